"""Sketches of the state over time, and of a target's path in the plane."""

import math
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from pspf.inference.studies.experiment import EXACT, Results, counted
from pspf.numerics.linalg import Array
from pspf.results.smoothed import Smoothed
from pspf.statespace.calls import ModelError
from pspf.statespace.custom import can_draw_y
from pspf.statespace.non_gaussian import NonGaussian
from pspf.statespace.observation import measure, y_moments, y_periods
from pspf.statespace.support import nearest, support_of

from . import densities, observed
from .colours import GREY, HINDSIGHT, INK, colour_of
from .series import readings, timeline
from .sketch import Axis, Mark, Sketch, Style, segments, span
from .view import View, spaced, whole_ticks

_MAPS = {"east", "north"}, {"longitude", "latitude"}, {"lon", "lat"}
_Y, _TRUTH = (
    Style("dots", INK, 8, shape="cross", layer=6),
    Style("dots", INK, 6, 1, "star", layer=5),
)
#: The most rows at which the observation model is evaluated for a picture, since it may be slow.
_ASKED = 800


def is_target(results: Results, shown: tuple[int, ...]) -> bool:
    """Whether two coordinates are a place on a map: they are named so, or y has a bearing."""
    model, support = results.experiment.model, support_of(results.experiment.model)
    if len(shown) < 2 or (support and any(support.kinds[j] != "real" for j in shown)):
        return False
    bearing = y_periods(model.observation) is not None and not (support and len(support.angles))
    return bearing or {results.labels[j].lower() for j in shown} in _MAPS


def track_sketch(
    results: Results, j: int, past: Smoothed | None = None, ahead: pd.DataFrame | None = None
) -> Sketch:
    """Coordinate j by each filter, with the truth and y, the smoothed `past` and a forecast."""
    across = timeline(results)[2]
    experiment, support = results.experiment, support_of(results.experiment.model)
    later = len(experiment.y) + np.arange(1.0, 1 + (0 if ahead is None else len(ahead)))
    across = across._replace(limits=(across.limits[0], across.limits[1] + len(later)))
    if support and j in support.categories:
        marks, up = _category(results, j, past, ahead, later)
    else:
        marks, up = _level(results, j, past, ahead, later)
    below = None if any(mark.name == "y" for mark in marks) else _observed(results, j, ahead, later)
    return Sketch(across, up, marks, below=below and replace(below, x=across))


def _level(
    results: Results, j: int, past: Smoothed | None, ahead: pd.DataFrame | None, later: Array
) -> tuple[list[Mark], Axis]:
    """Each filter's mean, with two standard deviations."""
    (steps, rows, _), experiment = timeline(results), results.experiment
    label, support, main = (
        results.labels[j],
        support_of(experiment.model),
        results.runs[results.main],
    )
    period = support.periods[j] if support else 0.0
    bounds = (support.low[j], support.high[j]) if support else (-math.inf, math.inf)
    guide = np.unwrap(main.mean[:, j], period=period) if period else main.mean[:, j]

    def near(values: Array) -> Array:
        return nearest(values[:, None], guide[rows, None], np.array([period]))[:, 0]

    marks = []
    for name, run in results.compared.items():
        style = Style("line", colour_of(name), 1.4, layer=3)
        style = style._replace(size=2.2, layer=4) if run is main else style
        band = near(run.mean[rows, j]), run.sd[rows, j], bounds
        marks += _band("exact" if name == EXACT else name, style, steps, *band, run is main)
    if past is not None:
        band = near(past.mean[rows, j]), past.sd[rows, j], bounds
        marks += _band("smoothed", Style("line", HINDSIGHT, 2.2, layer=5), steps, *band)
    if ahead is not None:
        mean = np.append(guide[-1], ahead[f"mean_{label}"])
        mean = np.unwrap(mean, period=period) if period else mean
        sd, at = np.append(main.sd[-1, j], ahead[f"sd_{label}"]), np.append(later[0] - 1, later)
        marks += _band("forecast", _forecast_style(results), at, mean, sd, bounds)
    y = readings(experiment.model, experiment.y, j, len(results.labels))[rows]
    if np.isnan(y).all() and (k := _centred_on(results, j)) is not None:
        y = experiment.y[rows, k]
    if not np.isnan(y).all():
        marks.append(Mark("y", _Y, steps, near(y)))
    if experiment.states is not None:
        marks.append(Mark("true state", _TRUTH, steps, near(experiment.states[rows, j])))
    title = spaced(label) + (", unwrapped" if period else " ± 2 sd")
    return marks, Axis(title, span(*(mark.y for mark in marks), pad=0.05))


def _category(
    results: Results, j: int, past: Smoothed | None, ahead: pd.DataFrame | None, later: Array
) -> tuple[list[Mark], Axis]:
    """A horizontal band for each category, whose thickness is that category's probability."""
    (steps, rows, _), label = timeline(results), results.labels[j]
    colour = colour_of(results.main)
    lanes = [
        (
            results.main,
            Style("area", colour, 1, 0.45, outlined=True),
            steps,
            {k: p[rows] for k, p in results.runs[results.main].probabilities[label].items()},
        )
    ]
    if past is not None:
        smoothed = {k: p[rows] for k, p in past.probabilities[label].items()}
        lanes.append(("smoothed", Style("line", HINDSIGHT, 1.6, layer=2), steps, smoothed))
    if ahead is not None:
        known = {k: ahead[c].to_numpy() for k in lanes[0][3] if (c := f"p{k}_{label}") in ahead}
        lanes.append(("forecast", Style("area", colour, alpha=0.2), later, known))
    marks = []
    for name, style, at, chances in lanes:
        bands = (densities.between(at, k + 0.45 * p, k - 0.45 * p) for k, p in chances.items())
        shapes = [np.column_stack(band) for band in bands]
        marks.append(Mark(name, style, *densities.joined(shapes)))
    for k, p in lanes[0][3].items():
        texts = [f"{spaced(label)} {k}: {chance:.0%}" for chance in p]
        marks.append(
            Mark(f"_{k}", Style("dots", colour, 0), steps, np.full(len(p), k), texts=texts)
        )
    if (states := results.experiment.states) is not None:
        marks.append(Mark("true state", _TRUTH, steps, states[rows, j]))
    limits = min(lanes[0][3]) - 0.55, max(lanes[0][3]) + 0.55
    return marks, Axis(f"{spaced(label)} (width: probability)", limits, whole_ticks(limits))


def _observed(results: Results, j: int, ahead: pd.DataFrame | None, later: Array) -> Sketch:
    """A lower pane with entry j of y, or its first entry if y is shorter. Counts get stems."""
    (steps, rows, across), d_y = timeline(results), results.experiment.y.shape[1]
    k = j if j < d_y else 0
    y, label = results.experiment.y[rows, k], f"y{k + 1 if d_y > 1 else ''}"
    marks = [Mark(label, _Y._replace(size=7), steps, y)]
    counts = counted(results.experiment.model, results.experiment.y)[k]
    bounds, colour = (0 if counts else -math.inf, math.inf), colour_of(results.main)
    if counts:
        marks = [Mark(label, Style("dots", INK, 4.5, layer=2), steps, y)]
        marks.append(Mark("_stems", Style("line", GREY, 1.5), *segments(steps + 0.0, 0, steps, y)))
    if expected := _expected(results):
        at, mean, sd = expected
        marks += _band(
            "_expected", Style("line", colour, 1.2), at + 1.0, mean[:, k], sd[:, k], bounds
        )
    if ahead is not None and can_draw_y(results.experiment.model.observation):
        mean, sd = (ahead[f"{kind}_{label}"].to_numpy() for kind in ("mean", "sd"))
        marks += _band("_forecast", _forecast_style(results), later, mean, sd, bounds)
    return Sketch(
        across, Axis("count" if counts else label, span(*(m.y for m in marks), pad=0.08)), marks
    )


def _expected(results: Results, most: int = _ASKED) -> tuple[Array, Array, Array] | None:
    """The mean and sd of a `NonGaussian` y, given the filtered mean of the state.

    The result is (rows, means, sds) for at most `most` rows, or None for any other observation.
    """
    model, x = results.experiment.model, results.runs[results.main].mean
    if not isinstance(model.observation, NonGaussian):
        return None
    rows, support = np.arange(0, len(x), math.ceil(len(x) / most)), support_of(model)
    x = support.snap(x) if support else x
    with suppress(ModelError), np.errstate(all="ignore"):  # a mean state may be an impossible one
        moments = np.array([y_moments(model.observation, x[[t]], int(t)) for t in rows])[:, :, 0]
        return rows, moments[:, 0], np.sqrt(moments[:, 1])
    return None


def _centred_on(results: Results, j: int) -> int | None:
    """The entry of a `NonGaussian` y whose mean is coordinate j itself, if there is one."""
    if not (expected := _expected(results, 8)):
        return None
    rows, means, _ = expected
    x, support = results.runs[results.main].mean[rows], support_of(results.experiment.model)
    same = np.isclose(means, (support.snap(x) if support else x)[:, [j]], 1e-6, 0).all(axis=0)
    return int(same.argmax()) if same.any() else None


def path_sketch(
    results: Results,
    pair: tuple[int, ...],
    past: Smoothed | None = None,
    ahead: pd.DataFrame | None = None,
) -> Sketch:
    """Each filter's path in the plane, with the truth and the place that each y points to."""
    experiment, main, both = results.experiment, results.runs[results.main], list(pair)
    colour, marks = colour_of(results.main), []
    for name, run in results.compared.items():
        style = Style("line", colour_of(name), *((2.2, 1, "", False, 4) if run is main else (1.3,)))
        marks.append(Mark("exact" if name == EXACT else name, style, *run.mean[:, both].T))
    path, labels = main.mean[:, both], [results.labels[j] for j in pair]
    texts = [
        f"Step {t + 1}\n{labels[0]}: {x:.4g}\n{labels[1]}: {y:.4g}" for t, (x, y) in enumerate(path)
    ]
    marks.append(Mark("_steps", Style("dots", colour, 0), path[:, 0], path[:, 1], texts=texts))
    marks.append(Mark("start", Style("dots", colour, 9, 1, "square", layer=5), *path[:1].T))
    if past is not None:
        marks.append(
            Mark("smoothed", Style("line", HINDSIGHT, 2.2, layer=5), *past.mean[:, both].T)
        )
    if ahead is not None:
        mean, sd = (
            ahead[[f"{kind}_{label}" for label in labels]].to_numpy() for kind in ("mean", "sd")
        )
        reach = densities.ellipses(mean, sd[:, :, None] ** 2 * np.eye(2), 2)
        marks.append(Mark("_forecast band", Style("area", colour, alpha=0.15), *reach))
        marks.append(Mark("forecast", _forecast_style(results), *np.vstack([path[-1], mean]).T))
    if len(fixes := _fixes(results, pair)):
        marks.append(Mark("y", _Y._replace(colour=GREY, size=7, layer=1), *fixes.T))
    if experiment.states is not None:
        marks.append(Mark("true state", _TRUTH, *experiment.states[:, both].T))
    across = Axis(spaced(labels[0]), span(*(mark.x for mark in marks), pad=0.06))
    return Sketch(across, Axis(spaced(labels[1]), span(*(m.y for m in marks), pad=0.06)), marks)


def _fixes(results: Results, pair: tuple[int, ...]) -> Array:
    """The position that each row of y implies, for the rows that determine both coordinates."""
    experiment, run, found = results.experiment, results.runs[results.main], []
    for t in range(0, len(run.y), math.ceil(len(run.y) / _ASKED)):
        seen = measure(experiment.model.observation, run.y[t], t, len(results.labels))
        view = View(pair, results.labels, run.mean[t], None, support_of(experiment.model))
        place = seen and observed.place_of(seen, view, 100 * run.sd[t, list(pair)])
        found += [] if place is None else [place]
    return np.array(found)


def _forecast_style(results: Results) -> Style:
    return Style("line", colour_of(results.main), 2, shape="dashed", layer=4)


def _band(
    name: str, line: Style, at: Array, mean: Array, sd: Array, bounds: Any, filled: bool = True
) -> list[Mark]:
    """A mean with a band of two standard deviations, cut off at `bounds`.

    Rivals' bands are not `filled`, because several fills on top of each other turn grey.
    """
    x, y = densities.between(at, *np.clip([mean - 2 * sd, mean + 2 * sd], *bounds))
    style = Style("area", line.colour, alpha=0.2)
    if not filled:
        style = Style("line", line.colour, 0.7, 0.4, layer=1)
        x, y = (np.insert(part, len(at), np.nan) for part in (x, y))
    return [Mark(f"_{name.lstrip('_')} band", style, x, y), Mark(name, line, at, mean)]
