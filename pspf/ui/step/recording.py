"""Records a run for an exported page: the plots at each step, and at one step for many b."""

import json
import math
from bisect import bisect
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np

from pspf.inference.studies.criterion import CHECK_GRID, Check
from pspf.inference.studies.experiment import Results
from pspf.ui.jobs.progress import Progress
from pspf.ui.state import limits
from pspf.ui.state.inputs import Setting
from pspf.ui.state.state import State

from .pictures import PICTURES, Look, OfStep
from .player import look_of
from .reel import Reel
from .text import digits

#: The fewest steps of a long run that an exported page keeps.
_FEWEST = 20


class Shown(NamedTuple):
    """A copy of what a state shows, which a background thread can safely read.

    `t` is the row of the step on screen, and `b` is the value of the slider Try b, if it is set.
    """

    setting: Setting
    results: Results
    t: int
    b: float | None
    look: Look

    @classmethod
    def of(cls, state: State) -> "Shown":
        return cls(state.shown, state.results, state.moment.t, state.b, look_of(state))


def record(
    shown: Shown,
    check: Check | None,
    tried: Iterable[float | None],
    report: Progress,
    titles: Sequence[str] = tuple(PICTURES),
) -> dict[str, Any]:
    """The data from which js/playback.js plays a run. Of a long run it keeps only some steps.

    The page opens on the step that is `shown`. At that step only, the result of `check` is drawn,
    and the slider Try b offers the filter's own b, the values in `tried`, and a fixed grid.
    """
    results, t = shown.results, shown.t
    reel, T = Reel(results, shown.look, report, titles), len(results.experiment.y)
    opening = reel.opening(t, report)
    follows_b = any(isinstance(PICTURES[title], OfStep) for title in titles)
    others = [b for b in tried if b is not None] + CHECK_GRID.tolist() * follows_b
    grid = _grid(float(results.runs[results.main].b[t]), others)
    trials = [_trial(reel, t, b, check, report) for b, _ in grid]

    size = np.mean([len(reel.frame(T * k // 6, report).encode()) for k in range(1, 6)])
    taken = sum(len(text.encode()) for text in (opening, *trials))
    room = max(int((limits.EXPORT - taken) / size), _FEWEST)
    rows = sorted({t, *np.linspace(0, T - 1, min(T, room)).round().astype(int).tolist()})
    frames = []
    for done, row in enumerate(rows):
        report("Making the web page", done / len(rows))
        frames.append(json.loads(reel.frame(row, report)))
    run = json.loads(opening)
    del run["frame"]
    trials = list(map(json.loads, trials))
    return {"run": run, "frames": frames, "step": t + 1, "grid": grid, "trials": trials}


def thinning(recording: dict[str, Any]) -> str:
    """The notice for a page that does not hold every step, or else an empty string."""
    kept, T = len(recording["frames"]), recording["run"]["steps"]
    return f"This page is thinned: the player stops at {kept:,} of the {T:,} steps." * (kept < T)


def labelled(grid: Iterable[float]) -> list[list[Any]]:
    """Each b with its text, as a slider of js/playback.js takes them."""
    return [[b, digits(b)] for b in grid]


def _grid(chosen: float, others: Iterable[float]) -> list[list[Any]]:
    """The values of the slider Try b in order, each with its label.

    The value None stands for the b that the filter has `chosen`. Where y is missing, `chosen` is
    NaN and the slider has no other value.
    """
    if math.isnan(chosen):
        return [[None, ""]]
    others = sorted(set(others))
    grid = labelled(others)
    grid.insert(bisect(others, chosen), [None, f"{digits(chosen)} (the filter's)"])
    return grid


def _trial(reel: Reel, t: int, b: float | None, check: Check | None, report: Progress) -> str:
    """The frame of row t at b. If the model rejects the smoothed particles, the frame says so."""
    report.proceed()
    try:
        return reel.trial(t, b, check, report)
    except (ValueError, ArithmeticError):
        sentence = f"The model cannot take b = {digits(b or 0)} here. The plots are the filter's."
        return json.dumps(json.loads(reel.frame(t, report)) | {"sentence": sentence})
