"""The smoother's error, for docs/runs.md."""

import numpy as np

import pspf
from pspf import models

PSPF, PLUS = pspf.PSPF(), pspf.PSPFPlus()


def linear(matrix, shocks, seen):
    observation, d = pspf.LinearGaussian([seen], 0.25), len(seen)
    return models.Linear(matrix, np.diag(shocks), observation, np.zeros(d), np.eye(d))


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


if __name__ == "__main__":
    smoothing()
