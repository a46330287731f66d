"""The smoother's error, for docs/runs.md, and how often a run warns.

python benchmarks/runs.py [smoothing | warnings]
"""

import sys
import warnings

import numpy as np

import pspf
from pspf import models

PSPF, PLUS = pspf.PSPF(), pspf.PSPFPlus()


def linear(matrix, shocks, seen):
    observation, d = pspf.LinearGaussian([seen], 0.25), len(seen)
    return models.Linear(matrix, np.diag(shocks), observation, np.zeros(d), np.eye(d))


def student(degrees, noise):
    return pspf.Model(
        lambda rng, n: rng.standard_normal((n, 1)),
        lambda x, rng, t: 0.9 * x + rng.standard_t(degrees, x.shape),
        pspf.LinearGaussian(1, noise**2),
    )


def smoothing(series=4):
    season = np.eye(5, k=-1)
    season[:3] = [[1, 1, 0, 0, 0], [0, 1, 0, 0, 0], [0, 0, -1, -1, -1]]
    cases = {
        "Nile": models.LocalLevel(),
        "constant velocity": linear([[1, 1], [0, 1]], [0, 0.01], [1, 0]),
        "trend and season": linear(season, [0.1, 0.001, 0.05, 0, 0], [1, 0, 1, 0, 0]),
        "Volatility": models.Volatility(),
        "Growth": models.Growth(),
    }
    print("Errors of the mean in exact sds (rms, largest), and of the sd (rms, largest)")
    for name, model in cases.items():
        found = {PSPF: [], PLUS: []}
        for seed in range(series):
            y = np.array(pspf.data.nile() if name == "Nile" else model.simulate(60, seed)[1], float)
            y[20:28] = np.nan
            exact = pspf.Exact().smooth(model, y, seed=seed)
            for filter, errors in found.items():
                past = filter.smooth(model, y, seed=seed)
                errors.append([(past.mean - exact.mean) / exact.sd, past.sd / exact.sd - 1])
        for filter, errors in found.items():
            mean, sd = ((np.sqrt(np.mean(e**2)), abs(e).max()) for e in np.stack(errors, axis=1))
            print(
                f"{name:18} {filter!s:17}", *(f"{e:5.2f}" for e in mean), *(f"{e:5.0%}" for e in sd)
            )


def warned(filter, model, y, seed):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        filter.run(model, y, seed)
    return any(warning.category is pspf.CollapseWarning for warning in caught)


def false_alarms():
    cases = {  # the model, its rows, and the number of series
        "Student-5": (student(5, 0.1), 250, 40),
        "Student-3": (student(3, 1.0), 250, 20),
        "Growth": (models.Growth(), 100, 40),
        "Jumps": (models.Jumps(), 30, 40),
        "Counts": (models.Counts(level=1), 50, 20),
        "Epidemic": (models.Epidemic(), 14, 30),
        "Tracking": (models.Tracking(), 40, 20),
        "LocalLevel": (models.LocalLevel(), 5000, 2),
    }
    print("Runs that warn, on series from the right model")
    for name, (model, T, count) in cases.items():
        series = [model.simulate(T, seed)[1] for seed in range(count)]
        for filter in PSPF, PLUS:
            alarms = sum(warned(filter, model, y, seed) for seed, y in enumerate(series))
            print(f"{name:11} T={T:<5} {filter!s:17} {alarms} of {count}", flush=True)


if __name__ == "__main__":
    parts = {"smoothing": smoothing, "warnings": false_alarms}
    for part in sys.argv[1:] or parts:
        parts[part]()
