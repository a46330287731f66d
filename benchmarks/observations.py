"""Error and time for non-Gaussian observations and constrained states.

python benchmarks/observations.py [--series 24] [part of a case's name ...]

The error is the RMSE of the log-likelihood against a grid, over simulated series. CPU time is
divided by 2 × SIR's + that of a PSPF which observes the same state with Gaussian noise.
"""

import argparse
import sys
import time
import warnings
from functools import partial
from pathlib import Path

import numpy as np

import pspf
from pspf.models import Counts, Volatility

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
import chains

FILTERS = {"SIR": pspf.SIR(), "PSPF": pspf.PSPF(), "PSPF+": pspf.PSPFPlus()}


def counts(d, level):
    return chains.autoregression(chains.poisson, level, d)._replace(model=Counts(d, level))


def volatility():
    return chains.autoregression(chains.returns, -1, 1, 0.97, 0.18)._replace(model=Volatility())


CASES = {
    **{f"Counts({d}, {level})": partial(counts, d, level) for level in (6, 1) for d in (1, 5)},
    **{f"Student, d = {d}": partial(chains.autoregression, chains.student, d=d) for d in (1, 5)},
    "Volatility()": volatility,
    **chains.OBSERVATIONS,
    **chains.ROBUST,
    **chains.SUPPORTS,
}


def timed(filter, model, y, seed):
    start = time.process_time()
    return filter.run(model, y, seed).loglik, time.process_time() - start


def measure(chain, T, series):
    model, errors, times = chain.model, [], []
    d = len(model.initial(np.random.default_rng(0), 2)[0])
    for seed in range(series):
        states, y = model.simulate(T, seed)
        noise = 0.1 * np.eye(d) * (states.std(axis=0) + 0.1)
        plain = pspf.Model(
            model.initial,
            model.transition,
            pspf.LinearGaussian(np.eye(d), noise**2),
            support=model.support,
        )
        found = [timed(filter, model, y, seed) for filter in FILTERS.values()]
        errors.append(np.array(found)[:, 0] - chain.forward(y)[0])
        times.append([*np.array(found)[:, 1], timed(pspf.PSPF(), plain, states, seed)[1]])
    sir, *ours, gaussian = np.median(times, axis=0)
    rmse = np.sqrt(np.mean(np.square(errors), axis=0))
    return rmse, np.mean(errors, axis=0), np.array(ours) / (2 * sir + gaussian), sir / T


if __name__ == "__main__":
    parser = argparse.ArgumentParser()
    parser.add_argument("cases", nargs="*", default=[""])
    parser.add_argument("--series", type=int, default=24)
    options = parser.parse_args()
    warnings.simplefilter("ignore")
    print(f"{'':24} RMSE (bias) of", ", ".join(FILTERS), "| time of the last two | SIR's step")
    for name, make in CASES.items():
        if any(part in name for part in options.cases):
            rmse, bias, times, step = measure(make(), 200 if "Vol" in name else 50, options.series)
            errors = (f"{e:7.3f} ({b:+.2f})" for e, b in zip(rmse, bias, strict=True))
            ratios = (f"{ratio:5.2f}" for ratio in times)
            print(f"{name:24}", *errors, "|", *ratios, f"| {1000 * step:.2f} ms", flush=True)
