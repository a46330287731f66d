"""`fit` with nothing to tune, beside a reference, on models that the paper's method cannot fit."""

import time
import warnings
from argparse import ArgumentParser
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import stats
from scipy.linalg import block_diag
from scipy.optimize import minimize

import pspf


class Case(NamedTuple):
    """`reference` is a filter whose own fit stands for the truth, or an exact log-likelihood."""

    build: Callable[..., pspf.Model]
    y: Any
    start: dict[str, float]
    constraints: dict[str, Any]
    reference: Any


def seasonal(level: float, slope: float, season: float, noise: float) -> pspf.Model:
    """A trend and a quarterly season: five states."""
    matrix = block_diag([[1, 1], [0, 1]], [[-1, -1, -1], [1, 0, 0], [0, 1, 0]])
    shocks = np.diag([level, slope, season, 0, 0]) ** 2
    observation = pspf.LinearGaussian([[1, 0, 1, 0, 0]], [[noise**2]])
    return pspf.models.Linear(matrix, shocks, observation, np.zeros(5), np.eye(5))


def student(shape: float) -> pspf.Model:
    """NumPy draws a Student t by rejection, so the draws jump with its shape."""
    return pspf.Model(
        lambda rng, n: rng.standard_normal((n, 1)),
        lambda x, rng, t: 0.9 * x + rng.standard_t(shape, x.shape),
        pspf.LinearGaussian([[1.0]], [[0.01]]),
    )


def student_loglik(y: np.ndarray, shape: float) -> float:
    """By quadrature on a narrow grid about each observation."""
    nodes, total = np.linspace(-7, 7, 281), 0.0
    mass, near = 0.05 * stats.norm.pdf(nodes), np.linspace(-0.6, 0.6, 25)
    for value in y[:, 0]:
        mass = mass @ stats.t.pdf(value + near - 0.9 * nodes[:, None], shape)
        mass, nodes = mass * 0.05 * stats.norm.pdf(near, scale=0.1), value + near
        total, mass = total + np.log(mass.sum()), mass / mass.sum()
    return total


def cases() -> dict[str, Case]:
    models, scales = pspf.models, {"level": 1, "slope": 0.3, "season": 1, "noise": 1}
    return {
        "season": Case(
            seasonal,
            seasonal(0.5, 0.05, 0.2, 0.7).simulate(100, seed=0)[1],
            scales,
            dict.fromkeys(scales, "positive"),
            pspf.Exact(),
        ),
        "epidemic": Case(
            models.Epidemic,
            pspf.data.influenza(),
            {"beta": 1.5, "gamma": 0.7},
            {"beta": "positive", "gamma": "positive"},
            pspf.SIR(30_000),
        ),
        "volatility": Case(
            models.Volatility,
            models.Volatility().simulate(200, seed=0)[1],
            {"level": 0, "rho": 0.8, "sigma": 0.4},
            {"rho": (-1, 1), "sigma": "positive"},
            pspf.Exact(),
        ),
        "student": Case(
            student,
            student(5).simulate(250, seed=0)[1],
            {"shape": 10},
            {"shape": "positive"},
            student_loglik,
        ),
    }


def measure(case: Case, seeds: int, jobs: int) -> pd.DataFrame:
    *problem, reference = case
    if callable(reference):
        best = minimize(lambda v: -reference(case.y, *v), [*case.start.values()], bounds=[(1, 99)])
        top, centre, step = -best.fun, best.x, best.x[0] / 100
        fall = 2 * top - reference(case.y, centre[0] + step) - reference(case.y, centre[0] - step)
        stderr = step / np.sqrt([fall])
    else:
        truth = pspf.fit(*problem, filter=reference, n_jobs=jobs, progress=False)
        top, (centre, stderr) = truth.loglik, truth.summary()[["estimate", "stderr"]].T.to_numpy()
    rows = []
    for seed in range(seeds):
        started, processor = time.perf_counter(), time.process_time()
        result = pspf.fit(*problem, seed=seed, n_jobs=jobs, progress=False)
        row = {"seconds": time.perf_counter() - started, "runs": result.evaluations}
        if jobs == 1:
            row["processor seconds"] = time.process_time() - processor
        table = result.summary()
        row["converged"] = result.converged
        row["distance / s.e."] = ((table.estimate - centre) / stderr).abs().max()
        row["mc_error / s.e."] = (table.mc_error / stderr).max()
        row["error of s.e."] = (table.stderr / stderr - 1).abs().max()
        if isinstance(reference, pspf.Exact):
            row["below the maximum"] = top - reference.run(result.model, case.y).loglik
        rows.append(row)
    return pd.DataFrame(rows).rename_axis("seed")


if __name__ == "__main__":
    command = ArgumentParser(description=__doc__)
    command.add_argument("names", nargs="*", help="any of: " + ", ".join(known := cases()))
    command.add_argument("--seeds", type=int, default=3, help="default: %(default)s")
    command.add_argument("--jobs", type=int, default=2, help="default: %(default)s")
    options = command.parse_args()
    warnings.filterwarnings("ignore", "converged; the estimate is at a bound")
    for name in options.names or known:
        table = measure(known[name], options.seeds, options.jobs)
        print(f"{name}\n{table.to_string(float_format='{:.3g}'.format)}\n", flush=True)
