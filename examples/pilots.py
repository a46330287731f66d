"""Do richer pilots help? The paper's pilot against Gaussian mixtures that are fitted in full.

The pilot stands in for the true prior when the PSPF estimates the bias of a bandwidth. Each pilot
runs on the same series with the same random numbers, so the comparison is paired.
"""

from argparse import ArgumentParser

import numpy as np
import pandas as pd
from study import parse, show, with_errors

import pspf

PILOTS = {
    "EM (the paper's)": pspf.EMPilot(),
    "2 components": pspf.MixturePilot(2),
    "3 components": pspf.MixturePilot(3),
    "5 components": pspf.MixturePilot(5),
    "BIC": pspf.MixturePilot("bic"),
}
MODELS = {
    "three clusters, d = 2": pspf.models.LinearMixture(d=2, xi=0.01),
    "three clusters, d = 5": pspf.models.LinearMixture(d=5, xi=0.01),
    "three clusters, d = 10": pspf.models.LinearMixture(d=10, xi=0.01),
    "quadratic, curvature 0.5": pspf.models.Quadratic(curvature=0.5),
}
# The clusters have merged after a few steps, and from then on a pilot has nothing to find.
T = 3


def rmse_ratios(errors: pd.DataFrame) -> pd.DataFrame:
    """Each column's RMSE over the first's, with the delta method's standard error for pairs."""
    squares = errors**2
    ratio = np.sqrt(squares.mean() / squares.mean().iloc[0])
    shares = squares / squares.mean()
    spread = shares.sub(shares.iloc[:, 0], axis=0).sem()
    return pd.DataFrame({"rmse_ratio": ratio, "rmse_ratio_se": ratio * spread / 2})


def contest(name: str, n: int, replications: int, jobs: int) -> pd.DataFrame:
    filters = {label: pspf.PSPF(n, pilot=pilot) for label, pilot in PILOTS.items()}
    result = pspf.compare(MODELS[name], filters, T, replications, quantiles=(), n_jobs=jobs)
    errors = result.to_frame().pivot(index="replication", columns="filter", values="error")
    table = result.summary().join(rmse_ratios(errors[list(PILOTS)])).rename_axis("pilot")
    title = f"Errors of the log-likelihood: {name}, n = {n}, {replications} replications"
    show(title, with_errors(table, ["bias", "rmse", "rmse_ratio", "relative_time"]))
    return table


if __name__ == "__main__":
    options = parse(ArgumentParser(description=__doc__), replications=200, quick=10)
    names, n = (list(MODELS)[:1], 500) if options.quick else (list(MODELS), 2000)

    results = {name: contest(name, n, options.replications, options.jobs) for name in names}
