"""Sketches of a whole experiment over time. Steps are counted from 1."""

import math
from typing import Any

import numpy as np
import pandas as pd

from ..diagnostics import observed
from ..diagnostics.experiment import EXACT, MAIN, Results
from ..numerics.linalg import Array
from ..statespace.model import Model
from ..statespace.observation import LinearGaussian
from ._sketch import Axis, Mark, Sketch, Style, log_axis, span, symlog, symlog_axis
from ._style import BLUE, FILTER_COLOURS, GREY, HEAT, INK

_MOST = 3000  # points along a line


def row_names(index: Any, t: int | None = None) -> list[str] | None:
    """Short labels for the rows of a series, or for row t alone, unless they are only counted."""
    if index is None or isinstance(index, pd.RangeIndex):
        return None
    return [str(name) for name in (index if t is None else index[t : t + 1]).astype(str)]


def readings(model: Model, y: Array, j: int, d_x: int) -> Array:
    """What each row of y says of coordinate j; NaN where no entry observes it alone."""
    observation, found = model.observation, np.full(len(y), np.nan)
    if isinstance(observation, LinearGaussian):
        for t in range(0, len(y), math.ceil(len(y) / _MOST)):
            seen = observation._measure(y[t], t, d_x)
            if seen and (matrix := observed.reading(seen, [j])) is not None:
                found[t] = matrix[0] @ seen.y
    return found


def bandwidth_sketch(results: Results) -> Sketch:
    """The chosen b at each step, over a map of the criterion."""
    steps, rows, across = _time(results)
    b, heat = results.runs[MAIN].b[rows], results.criterion_map
    edges = 0.5, 0.5 + heat.shape[1] * results.stride
    marks = [
        Mark("chosen b", Style("dots", BLUE, 6 if len(b) < 80 else 3, layer=2), steps, b),
        Mark("C̄ from its least to 100×", Style("image", HEAT[-1]), edges, (0, 1), heat / 2),
        Mark("_path", Style("line", BLUE, *((1.8, 1) if len(b) < 300 else (1, 0.3))), steps, b),
    ]
    return Sketch(across, Axis("b", (-0.03, 1.03), {0: "0", 0.5: "0.5", 1: "1"}), marks)


def track_sketch(results: Results, j: int) -> Sketch:
    """Coordinate j: y, the truth, and each filter's mean with two standard deviations."""
    steps, rows, across = _time(results)
    experiment, marks = results.experiment, []
    for name, run in results.runs.items():
        mean, reach, colour = run.mean[rows, j], 2 * run.sd[rows, j], FILTER_COLOURS[name]
        band = np.concatenate([steps, steps[::-1]]), np.append(mean - reach, (mean + reach)[::-1])
        line = Style("line", colour, 2.2 if name == MAIN else 1.4, layer=3 + (name == MAIN))
        marks += [
            Mark(f"_{name} band", Style("area", colour, alpha=0.13), *band),
            Mark("exact" if name == EXACT else name, line, steps, mean),
        ]
    size, note = 6 if len(steps) < 150 else 2.5, ""
    y = readings(experiment.model, experiment.y, j, len(results.labels))[rows]
    if np.isnan(y).all():
        note = f"y does not measure {results.labels[j]} directly, so it is not drawn."
    else:
        style = Style("dots", INK if size > 3 else GREY, size + 2, shape="cross", layer=2)
        marks.append(Mark("y", style._replace(layer=6 if size > 3 else 2), steps, y))
    if experiment.states is not None:
        truth = experiment.states[rows, j]
        marks.append(Mark("true state", Style("dots", INK, size, 1, "star", layer=5), steps, truth))
    up = Axis(f"{results.labels[j]} ± 2 sd", span(*(mark.y for mark in marks), pad=0.05))
    return Sketch(across, up, marks, note)


def error_sketch(results: Results) -> Sketch:
    """The running error of the log-likelihood, or with no reference the log-likelihood itself."""
    steps, rows, across = _time(results)
    if errors := results.running_error():
        lines = {name: symlog(error, 0.1) for name, error in errors.items()}
        limits = span(*lines.values(), symlog([-0.12, 0.12], 0.1), pad=0.08)
        up = symlog_axis("error", limits, 0.1, most=5)
        lines[EXACT] = np.zeros(len(results.experiment.y))
    else:
        lines = results.running_loglik()
        up = Axis("log-likelihood", span(*lines.values(), pad=0.08))
    marks = [_line(name, steps, line[rows]) for name, line in lines.items()]
    totals = {name: _total(run.loglik) for name, run in results.runs.items()}
    return Sketch(across._replace(label="", ticks={}, names=None), up, marks, scores=totals)


def ess_sketch(results: Results) -> Sketch:
    """The effective sample size of each filter that has particles."""
    steps, rows, across = _time(results)
    sizes = {name: np.log10(run.ess) for name, run in results.runs.items() if name != EXACT}
    up = log_axis("ESS", span(*sizes.values(), [0], pad=0.1), most=3)
    marks = [_line(name, steps, size[rows]) for name, size in sizes.items()]
    return Sketch(across, up, [mark._replace(name=f"_{mark.name}") for mark in marks])


def _total(loglik: float) -> str:
    return (f"{loglik:.2f}" if abs(loglik) < 1e5 else f"{loglik:.3g}").replace("-", "−")


def _line(name: str, steps: Array, values: Array) -> Mark:
    width = (2.2 if name == MAIN else 1.6) * (1 if len(steps) < 300 else 0.6)
    style = Style("line", FILTER_COLOURS[name], 1 if name == EXACT else width, layer=name == MAIN)
    if len(steps) == 1:
        style = style._replace(kind="dots", size=7)
    return Mark(name, style, steps, values)


def _time(results: Results) -> tuple[Array, slice, Axis]:
    """The steps that are drawn, the rows that they are, and their axis."""
    T, index = len(results.experiment.y), results.experiment.index
    rows = slice(None, None, math.ceil(T / _MOST))
    names = row_names(index) if T <= 10_000 else None
    label = str(index.name or "time") if names else "step"
    return np.arange(1.0, T + 1)[rows], rows, Axis(label, (0.5, T + 0.5), names=names)
