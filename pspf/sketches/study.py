"""Sketches of Monte Carlo comparisons and of fits."""

import math
from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from pspf.inference.likelihood import BestSoFar
from pspf.inference.studies.sweep import quartiles

from .colours import BLUE, GREY, INK, colours
from .labels import label_of
from .sketch import (
    Axis,
    Mark,
    Sketch,
    Style,
    jitter,
    log_axis,
    rule,
    segments,
    span,
    symlog,
    symlog_axis,
)

_DOTS = 400  # replications drawn for each filter
_RMSE = "RMSE of the log-likelihood"


def errors_sketch(frame: pd.DataFrame) -> Sketch:
    """A row for each filter of `Comparison.to_frame()`: its errors, their quartiles and range."""
    groups = {
        str(name): rows.error.to_numpy() for name, rows in frame.groupby("filter", sort=False)
    }
    # The symlog axis is linear over most of the best filter's errors. A log scale there would split
    # their one hump into two, on either side of zero.
    least = min(float(np.quantile(np.abs(errors), 0.9)) for errors in groups.values())
    unit = 10.0 ** math.ceil(math.log10(np.clip(least, 1e-3, 1e3)) - 0.4)
    up = (0.4 - len(groups), 0.6)
    marks = [rule("_zero", Style("line", INK, 1), 0, up)]
    for row, (name, colour) in enumerate(colours(groups).items()):
        errors = symlog(groups[name][:_DOTS], unit)
        heights = 0.6 * jitter(len(errors)) - row
        low, first, median, third, high = symlog(quartiles(groups[name]), unit)
        box = [first, third, third, first], -row + 0.14 * np.array([-1, -1, 1, 1])
        bars = segments(
            [low, third, median],
            -row - np.array([0, 0, 0.22]),
            [first, high, median],
            -row + np.array([0, 0, 0.22]),
        )
        marks += [
            Mark(f"_{name} errors", Style("dots", colour, 4.5, 0.4), errors, heights),
            Mark(f"_{name} box", Style("area", colour, 1.5, 0.3, outlined=True, layer=1), *box),
            Mark(f"_{name} bars", Style("line", INK, 1.5, layer=2), *bars),
        ]
    limits = span(*(mark.x for mark in marks), symlog([-unit, unit], unit), pad=0.05)
    across = symlog_axis("error of the log-likelihood (log scale far from zero)", limits, unit, 9)
    return Sketch(
        across, Axis("", up, {-row: label_of(name) for row, name in enumerate(groups)}), marks
    )


def cost_sketch(summary: pd.DataFrame) -> Sketch:
    """Each filter's RMSE, with two standard errors, against the time of a run."""
    x, marks = np.log10(np.maximum(summary.seconds, 1e-5) * 1000), []
    for name, colour in colours(summary.index).items():
        marks += _rmse_marks(name, colour, [x[name]], summary.loc[[name]], 12)
    across = log_axis("milliseconds for one run", span(x - 0.25, x + 0.25))
    return Sketch(across, _rmse_axis(marks), marks)


def sweep_sketch(
    summaries: Mapping[float, pd.DataFrame], values: Sequence[float], label: str
) -> Sketch:
    """Each filter's RMSE at those of the swept `values` that have a summary so far."""
    logarithmic = min(values) > 0 and max(values) >= 15 * min(values)
    at = dict(zip(values, np.log10(values) if logarithmic else values, strict=True))
    table, marks = pd.concat(summaries), []
    x = [at[value] for value in summaries]
    for name, colour in colours(table.index.unique(1)).items():
        marks += _rmse_marks(name, colour, x, table.xs(name, level=1), 8)
        marks.append(Mark(f"_{name} line", Style("line", colour, 2), x, marks[-1].y))
    ticks = {float(x): f"{value:,g}" for value, x in at.items()}
    across = Axis(label, span(list(ticks), pad=0.06), ticks, "log" if logarithmic else "linear")
    return Sketch(across, _rmse_axis(marks), marks)


def _rmse_marks(
    name: str, colour: str, x: Sequence[float], rows: pd.DataFrame, size: int
) -> list[Mark]:
    rmse = np.maximum(rows.rmse.to_numpy(), 1e-12)
    height, reach = np.log10(rmse), 2 * rows.rmse_se.to_numpy() / rmse / math.log(10)
    bars = segments(x, height - reach, x, height + reach)
    return [
        Mark(f"_{name} bars", Style("line", colour, 1.5), *bars),
        Mark(
            label_of(name), Style("dots", colour, size, layer=2 if colour == BLUE else 1), x, height
        ),
    ]


def _rmse_axis(marks: Sequence[Mark]) -> Axis:
    low, high = span(*(mark.y for mark in marks), pad=0.05)
    return log_axis(_RMSE, (low - 0.2, high + 0.2), most=8)


def climb_sketch(climb: Sequence[BestSoFar]) -> Sketch:
    """The best log-likelihood that a fit has found, against the number of runs of the filter."""
    _, logliks, evaluations = zip(*climb, strict=True)
    marks = [
        Mark("_best so far", Style("line", BLUE, 2.2), evaluations, logliks),
        Mark("_latest", Style("dots", BLUE, 9), evaluations[-1:], logliks[-1:]),
    ]
    across = Axis("runs of the filter", (0, 1.05 * max(evaluations[-1], 20)))
    heights = span(logliks, [logliks[-1] - 1], pad=0.08)  # at least 1, so noise looks flat
    return Sketch(across, Axis("log-likelihood", heights), marks)


def slice_sketch(table: pd.DataFrame, estimate: float, label: str) -> Sketch:
    """The log-likelihood along one parameter. `table` has a column for each filter.

    SIR's curve can lie thousands of units below the others. The scale is then logarithmic far below
    the maximum. If that scale would flatten SIR's curve, the curve is shifted up instead, and the
    note says by how much.
    """
    table, note = table.where(np.isfinite(table)), ""
    foot, top = span(table.drop(columns="SIR", errors="ignore"))
    depth = max(top - foot, 3)
    if "SIR" in table and (gap := top - table.SIR.max()) > max(3 * depth, np.ptp(span(table.SIR))):
        table, note = table.assign(SIR=table.SIR + gap), f"SIR's curve is raised by {gap:,.0f}"
    unit = 10.0 ** math.floor(math.log10(depth)) if top - span(table)[0] > 5 * depth else None
    values = table.index.to_numpy()
    logarithmic = values.min() > 0 and values.max() > 8 * values.min()
    x, peak = (np.log10(values), np.log10(estimate)) if logarithmic else (values, estimate)
    marks = []
    for name, colour in colours(table.columns).items():
        heights = symlog(table[name] - top, unit) if unit else table[name].to_numpy()
        if name == "Exact":
            marks.append(Mark("exact", Style("line", GREY, 7, 0.45), x, heights))
        elif name == "SIR":
            marks.append(Mark(name, Style("line", colour, 1.5, layer=1), x, heights))
            marks.append(Mark("_SIR", Style("dots", colour, 4, layer=1), x, heights))
        else:
            marks.append(Mark(name, Style("line", colour, 2.4, layer=2), x, heights))
    up = Axis("log-likelihood", span(*(mark.y for mark in marks), pad=0.06))
    if unit:
        up = symlog_axis("log-likelihood from the top (log scale)", up.limits, unit, most=8)
    marks.append(rule("estimate", Style("line", INK, 1, shape="dashed"), peak, up.limits))
    return Sketch((log_axis if logarithmic else Axis)(label, span(x, pad=0.02)), up, marks, note)
