"""`pspf.sample` at its defaults, beside the exact posterior on a grid of the parameters."""

from argparse import ArgumentParser

import numpy as np
import pandas as pd
from scipy import stats
from scipy.special import logsumexp

import pspf


def local_level(y: np.ndarray, sigma: np.ndarray, xi: np.ndarray) -> np.ndarray:
    """The Kalman filter's log-likelihood, for arrays of parameters."""
    mean, variance, total = 1120.0, 1e6, 0.0
    for value in y:
        variance = variance + sigma**2
        total = total + stats.norm.logpdf(value, mean, np.sqrt(whole := variance + xi**2))
        mean, variance = mean + variance / whole * (value - mean), variance * xi**2 / whole
    return total


def counts(y: np.ndarray, level: np.ndarray, sigma: np.ndarray, rho: float = 0.8) -> np.ndarray:
    """The log-likelihood by the forward algorithm, on a grid of the standardised log rate."""
    z = np.linspace(-6, 6, 201)
    move = stats.norm.pdf(z, rho * z[:, None], np.sqrt(1 - rho**2)) * (z[1] - z[0])
    rates = np.exp(level[:, None] + np.outer(sigma, z) / np.sqrt(1 - rho**2))
    mass, total = stats.norm.pdf(z) * (z[1] - z[0]), 0.0
    for value in y:
        mass = mass @ move * stats.poisson.pmf(value, rates)
        total, mass = total + np.log(mass.sum(axis=1)), mass / mass.sum(axis=1, keepdims=True)
    return total


CASES = {  # build, y, its exact log-likelihood, the priors, and the grid's ranges
    "Nile": (
        pspf.models.LocalLevel,
        pspf.data.nile().to_numpy(),
        local_level,
        {"sigma": stats.halfnorm(scale=100), "xi": stats.halfnorm(scale=300)},
        [(0.1, 160), (50, 200)],
    ),
    "Counts": (
        pspf.models.Counts,
        pspf.models.Counts(level=1).simulate(50, seed=0)[1],
        counts,
        {"level": stats.norm(0, 2), "sigma": stats.halfnorm()},
        [(-1.5, 3.5), (0.005, 1.2)],
    ),
}


def measure(name: str, seed: int, jobs: int) -> dict[str, float]:
    build, y, loglik, priors, ranges = CASES[name]
    axes = [np.linspace(*ends, 81) for ends in ranges]
    values = np.stack(np.meshgrid(*axes), axis=-1).reshape(-1, 2)
    logs = loglik(y[:, 0], *values.T)
    logs += sum(prior.logpdf(v) for prior, v in zip(priors.values(), values.T, strict=True))
    mean = (weights := np.exp(logs - logsumexp(logs))) @ values
    sd = np.sqrt(weights @ (values - mean) ** 2)
    evidence = logsumexp(logs) + np.log([axis[1] - axis[0] for axis in axes]).sum()

    posterior = pspf.sample(build, y, priors, seed=seed, n_jobs=jobs, progress=False)
    table = posterior.summary()
    return {
        "runs": posterior.evaluations,
        "converged": posterior.converged,
        "error of a mean / sd": (abs(table["mean"] - mean) / sd).max(),
        "mc_error / sd": (table.mc_error / sd).max(),
        "error of an sd": abs(table.sd / sd - 1).max(),
        "error of the log evidence": posterior.log_evidence - evidence,
    }


if __name__ == "__main__":
    command = ArgumentParser(description=__doc__)
    command.add_argument("--seeds", type=int, default=2, help="default: %(default)s")
    command.add_argument("--jobs", type=int, default=2, help="default: %(default)s")
    options = command.parse_args()
    for name in CASES:
        table = pd.DataFrame(measure(name, seed, options.jobs) for seed in range(options.seeds))
        print(f"{name}\n{table.to_string(float_format='{:.3g}'.format)}\n", flush=True)
