"""Swarms with finer structure than a kernel: many humps, or tied values. SIR is right on each.

python benchmarks/fine_structure.py [--set-aside] prints each filter's RMSE and how often it warned.
"""

import argparse
from typing import Any

import numpy as np
import pandas as pd
from accuracy import rmse, watched
from problems import MEMORY
from scipy import stats

import pspf
from pspf.numerics.linalg import Array


def _door(x: Array, t: int) -> Array:
    return np.abs(x % 4 - 2)


def _walk(low: float, high: float, drift: float, sd: float, seen: Any, d: int = 1) -> pspf.Model:
    return pspf.Model(
        lambda rng, n: rng.uniform(low, high, (n, d)),
        lambda x, rng, t: x + rng.normal(drift, sd, x.shape),
        seen,
    )


def _sharp(xi: float, matrix: Any = 1) -> pspf.LinearGaussian:
    return pspf.LinearGaussian(matrix, xi**2)


def _at_zero(rng: np.random.Generator, n: int) -> Array:
    return np.zeros((n, 1))


def _slipping_phase(x: Array, rng: np.random.Generator, t: int) -> Array:
    rate = 0.4 + 0.9 * (x[:, 1] - 0.4) + rng.normal(0, 0.02, len(x))
    return np.column_stack([x[:, 0] + rate + rng.normal(0, 0.05, len(x)), rate])


def _hidden_comb(x: Array, rng: np.random.Generator, t: int) -> Array:
    phase = x[:, 1] + rng.normal(0, 0.02, len(x))
    return np.column_stack([np.cos(phase) + rng.normal(0, 0.3, len(x)), phase])


TUNED_ON = {
    "a corridor of doors": _walk(0, 40, 0.25, 0.03, pspf.NonlinearGaussian(_door, 0.05**2)),
    "the same, with Student noise": _walk(
        0, 40, 0.25, 0.03, pspf.NonGaussian(lambda s, t: stats.t(5, s, 0.05), _door)
    ),
    "a sine": _walk(-30, 30, 0.3, 0.1, pspf.NonlinearGaussian(lambda x, t: np.sin(x), 0.05**2)),
    "a mirrored field": _walk(
        -4.5, 4.5, 0, 0.03, pspf.NonlinearGaussian(lambda x, t: np.abs(x), 0.05**2)
    ),
    "a few tied values": pspf.Model(
        _at_zero, lambda x, rng, t: rng.poisson(3, x.shape), _sharp(0.05)
    ),
    "whole numbers of either sign": pspf.Model(
        _at_zero, lambda x, rng, t: x + rng.integers(-15, 16, x.shape), _sharp(0.1)
    ),
    "a grid of tenths": pspf.Model(
        _at_zero,
        lambda x, rng, t: np.round(0.9 * x + rng.standard_normal(x.shape), 1),
        _sharp(0.01),
    ),
    "a blurred grid": pspf.Model(
        _at_zero,
        lambda x, rng, t: 0.37 * rng.binomial(60, 0.5, x.shape) + rng.normal(0, 0.02, x.shape),
        _sharp(0.03),
    ),
    "a comb that y sees one step late": pspf.Model(
        lambda rng, n: np.column_stack([np.zeros(n), 2 * np.pi * rng.binomial(20, 0.5, n)]),
        _hidden_comb,
        _sharp(0.05, [[1, 0]]),
    ),
}
#: These were first run after the filter took its present form: tune nothing on them.
SET_ASIDE = {
    "a tiled floor": _walk(0, 12, 0.2, 0.1, pspf.NonlinearGaussian(_door, 0.15**2 * np.eye(2)), 2),
    "a phase and its rate": pspf.Model(
        lambda rng, n: rng.normal([0, 0.4], [15, 0.05], (n, 2)),
        _slipping_phase,
        pspf.NonlinearGaussian(lambda x, t: np.cos(x[:, :1]), 0.1**2),
    ),
    "prices in eighths": pspf.Model(
        lambda rng, n: np.full((n, 1), 50.0),
        lambda x, rng, t: np.round(8 * x * rng.lognormal(0, 0.01, x.shape)) / 8,
        pspf.NonGaussian(lambda s, t: stats.laplace(s, 0.01)),
    ),
}
MODELS, ROWS, N = TUNED_ON | SET_ASIDE, 20, 2048


@MEMORY.cache
def series(name: str, seed: int) -> tuple[Array, float]:
    y = MODELS[name].simulate(ROWS, seed)[1]
    return y, pspf.SIR(200_000).run(MODELS[name], y, seed=0).loglik


def row(name: str, count: int) -> dict[str, float]:
    filters = pspf.PSPFPlus(N), pspf.SIR(N), pspf.PSPF(N), pspf.PSPF(N, bandwidth="robust")
    found = {}
    for title, filter in zip(["PSPFPlus", "SIR", "PSPF", "robust"], filters, strict=True):
        errors, warned = np.empty((2, count))
        for seed in range(count):
            y, right = series(name, seed)
            run, warned[seed] = watched(filter, MODELS[name], y, seed)
            errors[seed] = run.loglik - right
        found |= {title: rmse(errors), f"{title} warned": warned.sum()}
    return found


if __name__ == "__main__":
    command = argparse.ArgumentParser(description=__doc__)
    command.add_argument("--set-aside", action="store_true")
    command.add_argument("--series", type=int, default=10)
    options = command.parse_args()
    rows = {
        name: row(name, options.series) for name in (SET_ASIDE if options.set_aside else TUNED_ON)
    }
    print(pd.DataFrame(rows).T.to_string(float_format="{:.3g}".format))
