"""The error of the log-likelihood with this project's two extensions and without."""

import pandas as pd
from unlike_models import MODELS

import pspf
from pspf.numerics.linalg import Array

#: The reference where a model has no exact one.
LARGE = pspf.SIR(n=200_000)


def contenders(n: int) -> dict[str, pspf.PSPF]:
    return {
        "default": pspf.PSPF(n),
        "clusters": pspf.PSPF(n, clusters="auto"),
        "balanced": pspf.PSPF(n, draws="balanced"),
        "both": pspf.PSPF(n, clusters="auto", draws="balanced"),
    }


def rmse(model: pspf.Model, n: int, replications: int, jobs: int) -> dict[str, float]:
    """Each contender's RMSE over the same simulated series of ten steps."""
    reference = None if model.exact else LARGE
    table = pspf.compare(
        model, contenders(n), 10, replications, reference=reference, quantiles=(), n_jobs=jobs
    ).summary()
    return {**table.rmse, "its s.e.": table.rmse_se["both"]}


def experiment_1(replications: int, jobs: int) -> pd.DataFrame:
    rows = {
        f"d = {d}, xi = {xi}": rmse(pspf.models.LinearMixture(d, xi), 10_000, replications, jobs)
        | {"target": target}
        for xi in (0.01, 0.1)
        for d, target in {2: 0.12, 5: 0.20, 10: 0.30}.items()
    }
    return pd.DataFrame(rows).T


def nibor(rates: Array, replications: int, jobs: int) -> pd.DataFrame:
    """At the paper's estimates, over seeds."""
    filters = contenders(2048) | {
        "continuous": pspf.PSPF(2048, continuous=True),
        "continuous, balanced": pspf.PSPF(2048, continuous=True, draws="balanced"),
    }
    seeds = max(replications // 6, 2)
    result = pspf.compare(
        pspf.models.CEV(), filters, y=rates, replications=seeds, quantiles=(), n_jobs=jobs
    )
    table = result.summary()[["bias", "sd", "rmse", "rmse_se"]].rename_axis(None)
    table.loc["target for both"] = {"sd": 0.5, "rmse": 1.0}
    return table


def others(replications: int, jobs: int) -> pd.DataFrame:
    models = {
        "Quadratic": pspf.models.Quadratic(),
        "Quadratic, curvature 0.5": pspf.models.Quadratic(curvature=0.5),
        "DSGE": pspf.models.DSGE(),
    }
    rows = {name: rmse(m, 2048, replications, jobs) for name, m in (models | MODELS).items()}
    table = pd.DataFrame(rows).T
    return table.assign(**{"both / default": table.both / table.default, "target": 1.15})
