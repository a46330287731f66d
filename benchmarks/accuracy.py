"""The errors of `PSPFPlus`, the paper's filter, SIR and the EnKF."""

import warnings
from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd
from joblib import Parallel, delayed
from problems import PROBLEMS, series

import pspf
from pspf.numerics.linalg import Array

KINDS = pspf.PSPFPlus, pspf.PSPF, pspf.SIR, pspf.EnKF


def watched(filter: Any, model: pspf.Model, y: Array, seed: int) -> tuple[pspf.Run, bool]:
    """A run, and whether it warned."""
    with warnings.catch_warnings(record=True, action="always") as caught:
        return filter.run(model, y, seed), bool(caught)


def errors(name: str, filter: Any, count: int) -> Array:
    """For each series, the error of the log-likelihood and whether the run warned."""
    rows = []
    for seed in range(count):
        y, right = series(name, seed)
        run, warned = watched(filter, PROBLEMS[name].model, y, seed)
        rows.append((run.loglik - right, warned))
    return np.array(rows)


def rmse(errors: Array) -> float:
    return float(np.sqrt(np.mean(errors**2)))


def _row(name: str, count: int) -> dict[str, float]:
    problem = PROBLEMS[name]
    found = {kind.__name__: errors(name, kind(problem.n), count) for kind in KINDS}
    row = {"n": problem.n} | {kind: rmse(each[:, 0]) for kind, each in found.items()}
    ours, warned = found["PSPFPlus"].T
    row["s.e. of PSPFPlus's"] = (ours**2).std(ddof=1) / count**0.5 / (2 * row["PSPFPlus"])
    return row | {"its warnings": warned.sum(), "PSPF's": found["PSPF"][:, 1].sum()}


def table(names: Iterable[str], count: int, jobs: int) -> pd.DataFrame:
    """The RMSE of the log-likelihood over `count` simulated series."""
    names = list(names)
    return pd.DataFrame(Parallel(jobs)(delayed(_row)(name, count) for name in names), names)


def by_n(names: Iterable[str], count: int) -> pd.DataFrame:
    """The RMSE of `PSPFPlus`'s log-likelihood as n grows."""
    sizes = 256, 1024, 4096, 16_384
    rows = {
        name: [rmse(errors(name, pspf.PSPFPlus(n), count)[:, 0]) for n in sizes] for name in names
    }
    return pd.DataFrame(rows, sizes).T


def nibor(rates: Array, count: int, jobs: int) -> pd.DataFrame:
    """The log-likelihood's error over seeds, at the paper's estimates."""
    filters = {kind.__name__: kind(2048) for kind in KINDS}
    filters["PSPF, continuous"] = pspf.PSPF(2048, continuous=True)
    result = pspf.compare(
        pspf.models.CEV(), filters, y=rates, replications=count, quantiles=(), n_jobs=jobs
    )
    return result.summary()[["bias", "sd", "rmse", "rmse_se"]].rename_axis(None)


def chaos() -> pd.DataFrame:
    """The mean error of the state after a burn-in. Above 1 the state is lost."""
    rows = {}
    for model, n, T, burn_in, count in (
        (pspf.models.Lorenz63(), 100, 1000, 64, 20),
        (pspf.models.Lorenz96(), 60, 1000, 200, 10),
    ):
        truths = [model.simulate(T, seed) for seed in range(count)]
        for kind in KINDS:
            scores, warned = np.empty((2, count))
            for seed, (x, y) in enumerate(truths):
                run, warned[seed] = watched(kind(n), model, y, seed)
                scores[seed] = np.sqrt(np.mean((run.mean - x)[burn_in:] ** 2, axis=1)).mean()
            lost = scores > 1
            rows[f"{model.name}, n = {n}", kind.__name__] = {
                "error": scores.mean(),
                "series": count,
                "lost": lost.sum(),
                "lost and warned": warned[lost].sum(),
                "tracked and warned": warned[~lost].sum(),
            }
    return pd.DataFrame(rows).T
