"""Experiment 2 of the paper: a state that is seen through its square, as the swarm grows.

Errors are against exact filtering on a grid. The paper's curvature of 1/20 leaves the posterior
nearly Gaussian; 0.5 gives it two modes. As in the paper's Table 4, the EnKF and SIR also run with
five times the PSPF's particles.
"""

from argparse import ArgumentParser

import pandas as pd
from study import parse, show, verdict, with_errors

import pspf

COLUMNS = ["bias", "sd", "rmse", "relative_time"]
QUANTILES = [f"q{level}_{kind}" for level in (0.05, 0.2, 0.4) for kind in ("bias", "sd")]


def sweep(curvature: float, sizes: list[int], replications: int, jobs: int) -> pd.DataFrame:
    """A row for each filter and n. Every row is measured on the same series."""
    larger = [*sizes, 5 * sizes[-1]]
    filters = [*map(pspf.PSPF, sizes), *map(pspf.EnKF, larger), *map(pspf.SIR, larger)]
    model = pspf.models.Quadratic(curvature=curvature)
    result = pspf.compare(model, {repr(f): f for f in filters}, 10, replications, n_jobs=jobs)
    index = pd.MultiIndex.from_tuples([(type(f).__name__, f.n) for f in filters])
    table = result.summary().set_axis(index.set_names(["filter", "n"]))

    title = f"Curvature {curvature}, {replications} replications"
    show(f"{title}: errors of the log-likelihood", with_errors(table, COLUMNS))
    show(f"{title}: errors of the last posterior's quantiles", with_errors(table, QUANTILES))
    return table


if __name__ == "__main__":
    options = parse(ArgumentParser(description=__doc__), replications=200, quick=20)
    sizes = [80, 2000] if options.quick else [400, 2000, 10_000, 50_000]

    results = {c: sweep(c, sizes, options.replications, options.jobs) for c in (0.05, 0.5)}

    print()
    for curvature, table in results.items():
        falls = table.rmse["PSPF"].is_monotonic_decreasing
        verdict(f"at curvature {curvature} the PSPF's RMSE falls as n grows", falls)
    bimodal = results[0.5]
    first, last = bimodal.bias["EnKF"].iloc[[0, -1]]
    claim = f"at curvature 0.5 the EnKF's bias stays ({first:.2f}, then {last:.2f})"
    verdict(claim, abs(last) > abs(first) / 2)
    wins = (bimodal.rmse["SIR"][sizes] < bimodal.rmse["PSPF"]).all()
    verdict("at curvature 0.5 SIR has a smaller RMSE than the PSPF at each n", wins)
