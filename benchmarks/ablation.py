"""Switch each part of `PSPFPlus` off in turn, on the problems that it is there for."""

import argparse
import warnings
from collections.abc import Callable
from contextlib import ExitStack
from pathlib import Path
from typing import Any
from unittest.mock import patch

import fine_structure
import numpy as np
import pandas as pd
from joblib import Parallel, delayed
from problems import PROBLEMS, series
from published import ANALYSES, Analysis
from scipy import stats

import pspf
from pspf.numerics import lattice_rule
from pspf.numerics.linalg import Array

_LOCAL = "pspf.plus.local"
README = "Student shocks (the README's model)"


def _always(value: Any) -> Callable[..., Any]:
    return lambda *given, **named: value


def _no_lattice(n: int, index: int) -> lattice_rule.LatticeRule:
    rule = lattice_rule.LatticeRule(n, index)
    rule.dimension = 0
    return rule


#: For each part, the problem that shows it and what is replaced to switch it off.
PARTS: dict[str, tuple[str, dict[str, Any]]] = {
    "smoothing": ("Jumps", {f"{_LOCAL}.need.Need.smoothing": _always(False)}),
    "not smoothing": (
        "Volatility",
        {f"{_LOCAL}.need.Need.{name}": _always(True) for name in ("smoothing", "is_met_by")},
    ),
    "the test for fine structure": (
        "a fine grid",
        {f"{_LOCAL}.need.Need._has_fine_structure": _always(False)},
    ),
    "the lattice": ("a double well, weakly seen", {"pspf.numerics.lattice_rule.rule": _no_lattice}),
    "control variates": (
        "Tracking",
        {"pspf.plus.prediction.swarm.controlled_moments": _always(None)},
    ),
    "further swarms": ("rare large shocks", {"pspf.plus.tuning.FURTHER_SWARMS": 0}),
    "steering them": (README, {f"{_LOCAL}.need.Need.proposal": _always("plain")}),
    "the sign of a hidden mode": (
        "a shock or an error",
        {"pspf.plus.tuning.OUTLYING_WEIGHT": np.inf},
    ),
    "a kernel for constants": (
        "van drivers",
        {f"{_LOCAL}.renewal.Renewal.is_failing": _always(False)},
    ),
    "windows": (
        "Student shocks, d = 2",
        {f"{_LOCAL}.bandwidth._SQUARED_WIDTHS": np.full(2, np.inf)},
    ),
    "Edgeworth's correction": (
        "Student shocks, d = 2",
        {f"{_LOCAL}.posterior.log_correction": _always(0.0)},
    ),
    "its term in a Kalman step": (
        "NIBOR",
        {"pspf.plus.local.gaussian.skewness_term": _always(0.0)},
    ),
    "clusters": ("Jumps", {f"{_LOCAL}.stages.find_clusters": _always(None)}),
    "two roots": ("two sharp roots", {f"{_LOCAL}.likelihood.beyond_gap": _always(None)}),
    "the Student t": (
        "a far shock, shuffled",
        {f"{_LOCAL}.stages._student_update": _always(None)},
    ),
    "the narrowest kernel": ("Lorenz-63", {f"{_LOCAL}.posterior.squared_bandwidth": _always(0.0)}),
}


def _series_of(name: str, y: list[float]) -> Analysis:
    problem, rows = PROBLEMS[name], np.array(y)[:, None]
    return Analysis(problem.model, rows, problem.loglik(rows))


def _two_sharp_roots(folder: Path) -> Analysis:
    """A state that hardly moves, of which the square is seen."""
    model = pspf.Model(
        lambda rng, n: rng.normal(1, 3, (n, 1)),
        lambda x, rng, t: rng.normal(x, 0.003),
        pspf.NonlinearGaussian(lambda x, t: x**2, 0.01**2),
    )
    y, total = np.array([9.0, 9.01, 8.99, 9.0]), 0.0
    for root in -3, 3:
        grid = root + np.linspace(-0.03, 0.03, 301)
        masses, move = stats.norm.pdf(grid, 1, 3), stats.norm.pdf(grid, grid[:, None], 0.003)
        for t, seen in enumerate(y):
            masses = (masses @ move if t else masses) * stats.norm.pdf(seen, grid**2, 0.01) * 2e-4
        total += masses.sum()
    return Analysis(model, y, np.log(total))


def _nibor(folder: Path) -> Analysis:
    model, y = pspf.models.CEV(), pspf.read_series(folder / "nibor_1w.csv").dropna().to_numpy()
    return Analysis(model, y, pspf.Exact().run(model, y).loglik)


#: Some parts are there for a rare step, and get a short series that has one.
SERIES = ANALYSES | {
    "a shock or an error": lambda folder: _series_of("heavy shocks", [0.1, 0, 3, 2.4]),
    "a far shock, shuffled": lambda folder: _series_of("shuffled Student shocks", [0.1, 40, 36]),
    "a fine grid": lambda folder: Analysis(
        fine_structure.MODELS["a blurred grid"], *fine_structure.series("a blurred grid", 0)
    ),
    "NIBOR": _nibor,
    "two sharp roots": _two_sharp_roots,
}


def squared_errors(name: str, folder: Path, count: int) -> Array:
    """Each run's squared error in the log-likelihood, or for Lorenz-63 in the state."""
    if name in PROBLEMS:
        model, filter = PROBLEMS[name].model, pspf.PSPFPlus(PROBLEMS[name].n)
        cases = [series(name, seed) for seed in range(count)]
    elif name in SERIES:
        (model, y, reference), filter = SERIES[name](folder), pspf.PSPFPlus(1000)
        cases = [(y, reference)] * (count if len(y) < 50 else count // 4)
    else:
        model, filter = pspf.models.Lorenz63(), pspf.PSPFPlus(100)
        truths = [model.simulate(400, seed) for seed in range(count // 4)]
        return np.array([np.mean((filter.run(model, y, 0).mean - x)[64:] ** 2) for x, y in truths])
    errors = [filter.run(model, y, seed).loglik - right for seed, (y, right) in enumerate(cases)]
    return np.square(errors)


def row(part: str, folder: Path, count: int) -> dict[str, Any]:
    name, replacements = PARTS[part]
    with warnings.catch_warnings(action="ignore"), ExitStack() as stack:
        on = squared_errors(name, folder, count)
        for target, value in replacements.items():
            stack.enter_context(patch(target, value))
        off = squared_errors(name, folder, count)
    gains = np.sqrt(off) - np.sqrt(on)
    t = gains.mean() / (gains.std(ddof=1) / len(gains) ** 0.5 + 1e-300)
    return {"problem": name, "RMSE": on.mean() ** 0.5, "without": off.mean() ** 0.5, "paired t": t}


if __name__ == "__main__":
    command = argparse.ArgumentParser(description=__doc__)
    command.add_argument("folder", type=Path, help="of the series that published.py lists")
    command.add_argument("parts", nargs="*", default=list(PARTS))
    command.add_argument("--series", type=int, default=40)
    command.add_argument("--jobs", type=int, default=-1)
    options = command.parse_args()
    jobs = (delayed(row)(part, options.folder, options.series) for part in options.parts)
    table = pd.DataFrame(Parallel(options.jobs)(jobs), options.parts)
    print(table.to_string(float_format="{:.3g}".format))
