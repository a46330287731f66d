"""`PSPFPlus` on published and compartment models, beside SIR at equal n and at equal time."""

import argparse
import time
import warnings
from pathlib import Path
from typing import Any, NamedTuple

import compartments
import numpy as np
import pandas as pd
import published
from published import Analysis
from threadpoolctl import threadpool_limits

import pspf

N = 1000
TUNED_ON = published.ANALYSES | compartments.TUNED_ON


class Score(NamedTuple):
    rmse: float
    bias: float
    seconds: float  # the median, which a run that compiles does not move
    smoothed: float  # the share of steps


def score(filter: Any, analysis: Analysis, seeds: int) -> Score:
    model, y, reference = analysis
    runs, seconds = [], []
    with threadpool_limits(1), warnings.catch_warnings(action="ignore"):
        for seed in range(seeds):
            started = time.process_time()
            runs.append(filter.run(model, y, seed))
            seconds.append(time.process_time() - started)
    errors = np.array([run.loglik for run in runs]) - reference
    smoothed = np.mean([run.b < 1 for run in runs])
    return Score(np.sqrt(np.mean(errors**2)), errors.mean(), np.median(seconds), smoothed)


def row(analysis: Analysis, seeds: int, larger: int) -> dict[str, float]:
    ours, plain = (score(kind(N), analysis, seeds) for kind in (pspf.PSPFPlus, pspf.SIR))
    per_particle = (score(pspf.SIR(5 * N), analysis, 3).seconds - plain.seconds) / (4 * N)
    n = N + int(max(ours.seconds - plain.seconds, 0) / max(per_particle, plain.seconds / (20 * N)))
    found = ours._asdict() | {"over SIR's": ours.seconds / plain.seconds, "SIR": plain.rmse}
    found |= {"n at equal time": n, "SIR there": score(pspf.SIR(n), analysis, seeds).rmse}
    if larger:
        found["8 n"] = score(pspf.PSPFPlus(8 * N), analysis, larger).rmse
    return found


if __name__ == "__main__":
    command = argparse.ArgumentParser(description=__doc__)
    command.add_argument("folder", type=Path, help="of the series that published.py lists")
    command.add_argument("names", nargs="*", default=[""], help="parts of the models' names")
    command.add_argument("--seeds", type=int, default=20)
    command.add_argument("--larger", type=int, default=6, help="seeds at eight times the particles")
    command.add_argument("--set-aside", action="store_true", help="the models never tuned on")
    options = command.parse_args()
    rows = {
        name: row(make(options.folder), options.seeds, options.larger)
        for name, make in (compartments.SET_ASIDE if options.set_aside else TUNED_ON).items()
        if any(part in name for part in options.names)
    }
    print(pd.DataFrame(rows).T.to_string(float_format="{:.3g}".format))
