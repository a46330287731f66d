"""The tables of docs/bandwidth.md: each rule's regret, a league over whole runs, and the time.

python benchmarks/rules.py [regret | robust | league | seconds | study | figure]
"""

import argparse
import time
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from problems import MEMORY
from rule_priors import DEVELOPMENT, SET_ASIDE, values_of_y

import pspf
from pspf import models
from pspf.numerics.linalg import Array

N = 1000
#: Every built-in model that has defaults, with the length of its series.
LEAGUE: dict[str, tuple[pspf.Model, int]] = {
    "LinearMixture, d = 2": (models.LinearMixture(2, 0.01), 10),
    "LinearMixture, d = 5": (models.LinearMixture(5, 0.01), 10),
    "Quadratic": (models.Quadratic(), 10),
    "CEV": (models.CEV(), 50),
    "DSGE": (models.DSGE(), 30),
    "LocalLevel": (models.LocalLevel(), 50),
    "Jumps": (models.Jumps(), 30),
    "Growth": (models.Growth(), 50),
    "Tracking": (models.Tracking(), 30),
    "Volatility": (models.Volatility(), 50),
    "Counts": (models.Counts(), 30),
    "Epidemic": (models.Epidemic(), 14),
    "Lorenz63": (models.Lorenz63(), 20),
    "Lorenz96": (models.Lorenz96(), 10),
}


def show(title: str, table: pd.DataFrame) -> None:
    print(f"\n{title}\n{table.to_string(float_format='{:.3g}'.format)}", flush=True)


def regrets(
    priors: dict[str, Any], rules: Sequence[str], n: int, xi: float, swarms: int
) -> pd.DataFrame:
    """A row per prior and a column per rule, then their geometric mean and their worst."""
    rows = {}
    for name, prior in priors.items():
        y = values_of_y(prior)
        seen = pspf.LinearGaussian(np.eye(y.shape[1]), xi**2 * np.eye(y.shape[1]))
        study = pspf.compare_rules(prior, y, seen, rules, n=n, replications=swarms, progress=False)
        rows[name] = study.regret
    table = pd.DataFrame(rows).T
    totals = {"geometric mean": np.exp(np.log(table).mean()), "worst": table.max()}
    return pd.concat([table, pd.DataFrame(totals).T])


def regret(options: argparse.Namespace) -> None:
    for group, priors in ("development", DEVELOPMENT), ("set aside", SET_ASIDE):
        table = regrets(priors, options.rules, N, 0.01, options.replications)
        show(f"Regret at n = {N} and ξ = 0.01: {group}", table)


def robust(options: argparse.Namespace) -> None:
    for group, priors in ("development", DEVELOPMENT), ("set aside", SET_ASIDE):
        tables = {
            (n, xi): regrets(priors, ["mse", "robust"], n, xi, options.replications)
            for n in (250, 1000, 4000)
            for xi in (0.01, 0.1)
        }
        show(f"Regret by n and ξ: {group}", pd.concat(tables, axis=1))


@MEMORY.cache
def league_series(name: str, seed: int) -> tuple[Array, float]:
    """A simulated y, and its log-likelihood by the exact filter or else a large `PSPFPlus`."""
    model, T = LEAGUE[name]
    y = model.simulate(T, seed)[1]
    return y, (pspf.Exact() if model.exact else pspf.PSPFPlus(20 * N)).run(model, y, 0).loglik


def league(options: argparse.Namespace) -> None:
    errors, guards = {}, {}
    for name in options.models:
        found: dict[str, list[tuple[float, float]]] = {rule: [] for rule in options.rules}
        for seed in range(options.replications):
            y, right = league_series(name, seed)
            for rule, rows in found.items():
                run = pspf.PSPF(N, bandwidth=rule).run(LEAGUE[name][0], y, seed=1000 + seed)
                rows.append((run.loglik - right, np.mean(run.guard > 0)))
        errors[name] = {r: np.sqrt(np.mean(np.array(rows)[:, 0] ** 2)) for r, rows in found.items()}
        guards[name] = {r: np.array(rows)[:, 1].mean() for r, rows in found.items()}
    show(f"RMSE of the log-likelihood at n = {N}", pd.DataFrame(errors).T)
    show("Share of the steps on which the guard acted", pd.DataFrame(guards).T)


def seconds(options: argparse.Namespace) -> None:
    rows = {}
    for name in options.models:
        model, T = LEAGUE[name]
        y, taken = model.simulate(T, 0)[1], {rule: [] for rule in ["mse", *options.rules]}
        for _ in range(options.turns):  # in turn, so that a busy moment falls on every rule
            for rule, times in taken.items():
                start = time.thread_time()
                pspf.PSPF(options.n, bandwidth=rule).run(model, y, seed=1)
                times.append(time.thread_time() - start)
        rows[name] = pd.DataFrame(taken).div(taken["mse"], axis=0).median()
    table = pd.DataFrame(rows).T
    show(f"Time of a run over the paper's rule's, at n = {options.n}", table)
    show("Over the models", table.agg(["median", "max"]))


def study(options: argparse.Namespace) -> None:
    start, six = time.process_time(), dict(list(DEVELOPMENT.items())[:6])
    regrets(six, ["mse", "silverman", "liu-west", "ess", "lepski", "robust"], N, 0.01, 200)
    print(f"Six priors, 12 y, 200 swarms, six rules: {time.process_time() - start:.0f} s")


def figure(options: argparse.Namespace) -> None:
    seen = pspf.LinearGaussian([[1.0]], [[0.01**2]])
    found = pspf.compare_rules("kurtotic", 0.0, seen, n=N, replications=60)
    pspf.plots.save(pspf.plots.rules(found), Path(__file__).parents[1] / "docs/images/rules.png")


if __name__ == "__main__":
    parts = {f.__name__: f for f in (regret, robust, league, seconds, study, figure)}
    command = argparse.ArgumentParser(description=__doc__)
    command.add_argument("parts", nargs="*", default=list(parts), help=", ".join(parts))
    command.add_argument("--rules", nargs="+", default=list(pspf.rules.BY_NAME))
    command.add_argument("--models", nargs="+", default=list(LEAGUE))
    command.add_argument("--replications", type=int, default=60, help="swarms or series")
    command.add_argument("--n", type=int, default=N, help="particles, for `seconds`")
    command.add_argument("--turns", type=int, default=15, help="runs of each rule, for `seconds`")
    given = command.parse_args()
    warnings.simplefilter("ignore")
    for part in given.parts:
        parts[part](given)
