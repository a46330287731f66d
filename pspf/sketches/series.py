"""Sketches of the data, of b and of the filters' errors over time. Steps are counted from 1."""

import math
from typing import Any

import numpy as np
import pandas as pd

from pspf.inference.studies.criterion import NOTABLE
from pspf.inference.studies.experiment import EXACT, Results
from pspf.numerics.linalg import Array
from pspf.numerics.stretch import stretch
from pspf.statespace.model import Model
from pspf.statespace.observation import LinearGaussian, measure

from . import observed
from .colours import GREY, GUARD, HEAT, INK, SERIES, colour_of, colours
from .labels import label_of, name_of_b, rule_beside_b
from .sketch import Axis, Mark, Sketch, Style, round_stride, span, stretch_axis, symlog, symlog_axis

_MOST = 3000  # points along a line


def row_name(index: Any, t: int) -> str:
    """A short label for row t of a series; empty if its rows are only counted."""
    if index is None or isinstance(index, pd.RangeIndex):
        return ""
    return str(index[t : t + 1].astype(str)[0])


def time_axis(index: Any, T: int) -> Axis:
    """An axis for the steps 1 to T, with a few round labels from their `index`."""
    limits = 0.5, T + 0.5
    if index is None or isinstance(index, pd.RangeIndex):
        few = {t + 1.0: str(t + 1) for t in range(T)} if T <= 5 else None
        return Axis("step", limits, few, "steps")
    ticks = _date_ticks(index) if isinstance(index, pd.DatetimeIndex) else _round_ticks(index)
    rows = np.linspace(T / 8, T * 7 / 8, 3).astype(int)
    ticks = ticks or {t + 1.0: row_name(index, t)[:12] for t in rows}
    names = [name[:30] for name in map(str, index.astype(str))] if T <= _MOST else []
    return Axis(str(index.name or "time")[:40], limits, ticks, "steps", names=names)


def _date_ticks(index: pd.DatetimeIndex) -> dict[float, str]:
    if ticks := _round_ticks(index.year):
        if index[0].day_of_year > 7:  # that year began before the series did
            ticks.pop(1.0, None)
        if len(ticks) > 1:
            return ticks
    for unit, form in ("month", "%b %Y"), ("day", "%d %b"), ("hour", "%H:%M"):
        if len(rows := np.flatnonzero(np.diff(getattr(index, unit))) + 1) > 1:
            return {t + 1.0: index[t].strftime(form) for t in rows[:: math.ceil(len(rows) / 4)]}
    return {}


def _round_ticks(index: pd.Index) -> dict[float, str]:
    """Round numbers, each at the first row that reaches it, if the index is of rising numbers."""
    if index.dtype.kind not in "if" or not index.is_monotonic_increasing or index[0] == index[-1]:
        return {}
    low, high = float(index[0]), float(index[-1])
    stride = max(round_stride((high - low) / 5.499), index.dtype.kind == "i")  # at most 6 ticks
    values = stride * np.arange(math.ceil(low / stride), math.floor(high / stride) + 1)
    return {np.searchsorted(index.to_numpy(float), v) + 1.0: f"{v:.10g}" for v in values}


def readings(model: Model, y: Array, j: int, d_x: int) -> Array:
    """Each row of y as a measurement of coordinate j; NaN if no entry of y observes j alone."""
    observation, found = model.observation, np.full(len(y), np.nan)
    if isinstance(observation, LinearGaussian):
        for t in range(0, len(y), math.ceil(len(y) / _MOST)):
            seen = measure(observation, y[t], t, d_x)
            if seen and (matrix := observed.reading(seen, [j])) is not None:
                found[t] = matrix[0] @ seen.y
    return found


def data_sketch(table: pd.DataFrame, used: range) -> Sketch:
    """The first few columns of `table`, grey outside the rows `used`, with a cross at each gap."""
    T, y = len(table), table.to_numpy(float)
    rows = np.arange(0, T, math.ceil(T / _MOST))
    inside = rows[(used.start <= rows) & (rows < used.stop)]
    limits, marks = span(y[:, : len(SERIES)], pad=0.08), []
    for j, (name, colour) in enumerate(zip(table.columns, SERIES, strict=False)):
        if len(used) < T:
            marks.append(Mark("not used", Style("line", GREY, 1, 0.6), rows + 1, y[rows, j]))
        points = inside + 1, y[inside, j]
        marks += [  # the space keeps a name such as _x in the legend
            Mark(f" {name}"[:30], Style("line", colour, 1.6, layer=1), *points),
            Mark("_values", Style("dots", colour, 5 if T < 150 else 2, layer=1), *points),
        ]
    if len(gaps := np.flatnonzero(np.isnan(y).any(axis=1))):
        gaps = gaps[:: math.ceil(len(gaps) / _MOST)]
        foot = np.full(len(gaps), limits[0] + (limits[1] - limits[0]) / 40)
        marks.append(Mark("missing", Style("dots", INK, 8, shape="cross"), gaps + 1, foot))
    return Sketch(time_axis(table.index, T), Axis("y", limits), marks)


def bandwidth_sketch(results: Results) -> Sketch:
    """Each rule's b at each step, over a heat map of the criterion C̄(b)."""
    steps, rows, across = timeline(results)
    run, colour = results.runs[results.main], colour_of(results.main)
    b, guarded = stretch(run.b[rows]), run.guard[rows] >= NOTABLE
    decades = results.criterion_map[np.isfinite(results.criterion_map)]
    darkest = max(2, 1.5 * np.quantile(decades, 0.9)) if len(decades) else 2
    shade = np.sqrt(results.criterion_map / darkest)  # the root shows small differences better
    edges = 0.5, 0.5 + shade.shape[1] * results.stride
    marks = [
        Mark(name_of_b(results), Style("dots", colour, 6, layer=2), steps, b),
        Mark("darker: larger error", Style("image", HEAT[-1]), edges, (0, 1), shade),
        Mark("_path", Style("line", colour, 1.6, layer=1), steps, b),
    ]
    if guarded.any():
        ring = Style("dots", GUARD, 13, outlined=True, layer=1)
        marks.append(Mark("guard", ring, steps[guarded], b[guarded]))
    for name in results.experiment.other_rules:
        line = _line(results, name, steps, stretch(results.runs[name].b[rows]))
        dots = line._replace(name=f"_{line.name} b", style=Style("dots", line.style.colour, 3.5))
        marks += [line, dots]  # dots too, since a step between two gaps in y has no line
    return Sketch(across, stretch_axis(pad=0.05), marks, scores=rule_beside_b(results))


def error_sketch(results: Results) -> Sketch:
    """Each filter's running log-likelihood, minus the exact filter's or the followed filter's."""
    steps, rows, across = timeline(results)
    logliks = results.running_loglik()
    base = logliks.get(EXACT, logliks[results.main])
    lines = {name: symlog(loglik - base, 0.1) for name, loglik in logliks.items()}
    limits = span(*lines.values(), symlog([-0.12, 0.12], 0.1), pad=0.08)
    label = "error" if EXACT in logliks else f"gap to {results.main}"
    up = symlog_axis(f"{label}, log scale", limits, 0.1, most=5)
    marks = [_line(results, name, steps, line[rows]) for name, line in lines.items()]
    scores = {name: _total(loglik[-1]) for name, loglik in logliks.items()}
    if EXACT in logliks:
        gaps = {name: abs(loglik[-1] - base[-1]) for name, loglik in logliks.items()}
        scores = {name: f"off by {_size(gap)}" for name, gap in gaps.items()}
        scores[EXACT] = f"log-likelihood {_total(base[-1])}"
    return Sketch(across, up, marks, scores={label_of(k): text for k, text in scores.items()})


def ess_sketch(results: Results) -> Sketch:
    """The effective sample size of each filter that has particles, with copies counted once."""
    steps, rows, across = timeline(results)
    sizes = {name: np.log10(ess) for name, ess in results.ess.items() if name != EXACT}
    n = results.runs[results.main].filter.n
    ticks = {
        math.log10(size): f"{size:,.0f}" if size < 10_000 else f"{size / 1000:.0f}k"
        for size in (1, float(f"{math.sqrt(n):.1g}"), n)
    }
    up = Axis("ESS, log", span(list(ticks), *sizes.values(), pad=0.12), ticks, "log")
    marks = [_line(results, name, steps, size[rows]) for name, size in sizes.items()]
    return Sketch(across, up, [mark._replace(name=f"_{mark.name}") for mark in marks])


def _size(gap: float) -> str:
    return f"{gap:{'.2f' if gap < 1 else '.1f' if gap < 10 else ',.0f' if gap < 1e8 else '.2g'}}"


def _total(loglik: float) -> str:
    size = abs(loglik)
    form = ".2f" if size < 100 else ",.1f" if size < 1e4 else ",.0f" if size < 1e8 else ".2g"
    return f"{loglik:{form}}".replace("-", "−")


def _line(results: Results, name: str, steps: Array, values: Array) -> Mark:
    is_main, colour = name == results.main, colours(results.runs)[name]
    style = Style("line", colour, 1 if name == EXACT else 2.2 if is_main else 1.6, layer=is_main)
    if len(steps) == 1:
        style = style._replace(kind="dots", size=7)
    return Mark(label_of(name), style, steps, values)


def timeline(results: Results) -> tuple[Array, slice, Axis]:
    """The steps that are drawn, counted from 1, the slice of their rows, and the axis of time."""
    T, index = len(results.experiment.y), results.experiment.index
    rows = slice(None, None, math.ceil(T / _MOST))
    return np.arange(1.0, T + 1)[rows], rows, time_axis(index, T)
