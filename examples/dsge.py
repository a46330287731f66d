"""Table 6 of the paper: the growth model fitted to a simulated series of consumption.

The paper's series is not available, so this simulates another from the same parameters. The model
has no exact likelihood, so the PSPF's bias is measured against a very large SIR.
"""

from argparse import ArgumentParser

import numpy as np
import pandas as pd
from scipy.special import expit
from study import parse, show, with_errors

import pspf

TRUTH = {"logit_rho": 2.0, "log_xi": np.log(0.1), "log_sigma_a": np.log(0.1)}
ROWS = ["estimate", "its Monte Carlo sd", "standard error"]
PAPER = {
    2048: [[1.89, -2.73, -2.13, 128.11], [0.02, 0.01, 0.01, 0.46], [0.32, 0.18, 0.09, None]],
    4096: [[1.89, -2.73, -2.13, 128.17], [0.01, 0.01, 0.0, 0.35], [0.33, 0.19, 0.09, None]],
}


def build(logit_rho: float, log_xi: float, log_sigma_a: float) -> pspf.Model:
    """The model in the paper's parameters, which need no constraints."""
    return pspf.models.DSGE(rho=expit(logit_rho), xi=np.exp(log_xi), sigma_a=np.exp(log_sigma_a))


def estimate(y: np.ndarray, n: int, seeds: int, jobs: int) -> pd.DataFrame:
    """Fit with each seed, starting from the truth, and print the means over the seeds."""
    rows = pspf.fit(build, y, TRUTH, n=n, replications=seeds, n_jobs=jobs).replicates
    estimates = rows[[*TRUTH, "loglik"]]
    errors = pd.DataFrame({name: rows[f"stderr_{name}"] for name in TRUTH})
    table = pd.DataFrame([estimates.mean(), estimates.std(), errors.mean()], ROWS)
    parts = {"here": table}
    if n in PAPER:
        parts["paper, on its series"] = pd.DataFrame(PAPER[n], ROWS, table.columns)
    show(f"n = {n}, {rows.converged.sum()} of {seeds} seeds converged", pd.concat(parts))
    return table


if __name__ == "__main__":
    options = parse(ArgumentParser(description=__doc__), replications=10, quick=2)
    T, sizes = (40, [256]) if options.quick else (250, [2048, 4096])
    seeds = options.replications
    _, y = build(**TRUTH).simulate(T, seed=0)
    show(f"{T} observations, simulated from", pd.Series(TRUTH))

    fits = {n: estimate(y, n, seeds, options.jobs) for n in sizes}

    model = build(**fits[sizes[-1]].loc["estimate", list(TRUTH)])
    reference = pspf.SIR(n=512 * sizes[0])
    filters = [pspf.PSPF(n, continuous=True) for n in sizes]
    filters += [pspf.SIR(sizes[0]), pspf.SIR(8 * sizes[0]), pspf.ASIR(8 * sizes[0])]
    errors = pspf.compare(
        model,
        {repr(f): f for f in filters},
        replications=4 * seeds,
        y=y,
        reference=reference,
        quantiles=(),
        n_jobs=options.jobs,
    ).summary()
    title = f"Errors of the log-likelihood at the estimates, against {reference}, {4 * seeds} seeds"
    show(title, with_errors(errors, ["bias", "sd", "relative_time"]))
