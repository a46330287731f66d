"""Sketches of one step: the update, its posterior close up, and its criterion."""

import math
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from functools import partial

import numpy as np

from pspf.inference.studies import criterion
from pspf.numerics.linalg import Array
from pspf.numerics.mixture import Gridded, Mixture, Swarm
from pspf.presmoothing.update import Update
from pspf.statespace.calls import ModelError
from pspf.statespace.observation import Measurement

from . import densities, observed
from .colours import BIAS, BLUE, FILTER_COLOURS, GREY, INK, LIKELIHOOD, PILOT, VARIANCE
from .densities import Curve, Interval
from .sketch import Axis, Mark, Sketch, Style, log_axis, power_of_ten, rule, segments, span, steady

_TRUTH = Style("dots", INK, 13, shape="star", layer=9)
_SMOOTHED = Style("line", "#374151", 1.6, layer=3)
_PILOT = Style("line", PILOT, 2, shape="dashed", layer=4)
_LIKELIHOOD = Style("area", LIKELIHOOD, 1.5, 0.25, outlined=True, layer=2)
_POSTERIOR = Style("area", BLUE, 2, 0.3, outlined=True, layer=5)
_EXACT = Style("area", FILTER_COLOURS["Exact"], alpha=0.18)
_MASSES = (0.5, 0.9)
_DOTS, _RIVAL_DOTS, _STEMS, _HEAVIEST = 700, 150, 100, 6
_LN10 = math.log(10)


def update_sketch(
    swarm: Array,
    update: Update | None,
    measurement: Measurement | None,
    shown: Sequence[int],
    labels: Sequence[str],
    truth: Array | None = None,
    pilot: bool = False,
    before: Sketch | None = None,
) -> Sketch:
    """How the predictive `swarm` meets y, along the one or two coordinates `shown`.

    The pilot is a density of what y measures. Where that is not these coordinates, asking for the
    pilot turns the whole picture to that space.
    """
    note = "" if update else "y is missing here, so the swarm moves on unchanged."
    if pilot and update and observed.pilot_in(update, shown) is None:
        update, measurement = observed.as_y_sees_it(update)
        swarm, truth, k = observed.swarm_of(update), None, len(measurement.y)
        shown = range(min(k, len(shown)))
        labels = [f"prediction of y{j + 1 if k > 1 else ''}" for j in range(k)]
        note = "Drawn in the space of y, where the pilot is fitted."
    reading = None if measurement is None else observed.reading(measurement, shown)
    y = None if measurement is None or reading is None else reading @ measurement.y
    particles, axes = Swarm(swarm), []
    for i, j in enumerate(shown):
        wanted = span(
            densities.extent(particles, j),
            densities.extent(update.posterior, j, 0.01, 2.5) if update else [],
            [] if y is None else y[i],
            [] if truth is None else truth[j],
        )
        axes.append(steady(wanted, (before.x, before.y)[i] if before else None, labels[j]))

    if len(shown) == 1:
        marks, top = _update_curves(swarm, update, measurement, shown[0], axes[0].limits)
        axes.append(
            _density_axis(top, before, "density" + " (tall curves scaled down)" * bool(update))
        )
    else:
        marks = _update_contours(swarm, update, measurement, shown, [a.limits for a in axes])
        if update and marks[-1].style.kind == "dots":
            note = note or "The posterior is far smaller than its dot."
        elif any(mark.name == "likelihood" and not len(mark.x) for mark in marks):
            note = note or "The likelihood peaks out of frame."
    if pilot and update and (parts := observed.pilot_in(update, shown)):
        if len(shown) == 1:
            outline = densities.bells(parts.means[:, 0], parts.covs[:, 0, 0], parts.weights)
        else:
            outline = densities.ellipses(parts.means, parts.covs, 1.5)
        marks.append(Mark("pilot", _PILOT, *outline))
    if y is not None and len(y) == 1:
        marks.append(
            rule(
                "y", Style("line", INK, 1.2, shape="dotted", layer=4), y[0], (0, axes[1].limits[1])
            )
        )
    elif y is not None:
        marks.append(Mark("y", Style("dots", INK, 15, shape="cross", layer=8), y[:1], y[1:]))
    return Sketch(axes[0], axes[1], marks + _truth(truth, shown), note)


def _update_curves(
    swarm: Array, update: Update | None, measurement: Measurement | None, j: int, window: Interval
) -> tuple[list[Mark], float]:
    bars = densities.histogram(swarm[:, j], window)
    marks, top = [Mark("swarm", Style("area", GREY, alpha=0.35), *bars)], 1.25 * bars.y.max()
    if update:
        posterior = densities.density(update.posterior, j)
        marks.append(Mark("smoothed", _SMOOTHED, *densities.density(update.smoothed, j)))

        def likelihood(seen: Measurement, frame: Sequence[Interval]) -> Curve:
            at = np.union1d(np.linspace(*frame[0], 200), posterior.x.clip(*frame[0]))
            curve = observed.likelihood_curve(seen, update.posterior.mean, j, at)
            return _under(curve, 0.85 * top)

        if measurement:
            marks += _likelihood(partial(likelihood, measurement), [window], swarm[:, [j]])
        area = _under(posterior, min(1, top / posterior.y.max()))
        marks.append(Mark("posterior", _POSTERIOR, *area))
    return marks, top


def _update_contours(
    swarm: Array,
    update: Update | None,
    measurement: Measurement | None,
    pair: Sequence[int],
    window: Sequence[Interval],
) -> list[Mark]:
    dots = swarm[:: math.ceil(len(swarm) / _DOTS), pair]
    marks = [Mark("swarm", Style("dots", GREY, 3.5, 0.55), *dots.T)]
    if update:
        marks.append(Mark("smoothed", _SMOOTHED, *_rings(update.smoothed, pair)))
        if measurement:
            outline = partial(observed.likelihood_outline, measurement, update.posterior.mean, pair)
            marks += _likelihood(outline, window, dots)
        [region] = densities.regions(update.posterior, pair, [0.9])
        sizes = [
            np.ptp(span(part)) / np.ptp(side) for part, side in zip(region, window, strict=True)
        ]
        if max(sizes) < 0.04:  # it would vanish under the mark of y
            centre = update.posterior.mean[list(pair), None]
            marks.append(Mark("posterior", Style("dots", BLUE, 24, 0.4, layer=5), *centre))
        else:
            marks.append(Mark("posterior", _POSTERIOR, *region))
    return marks


def _likelihood(
    draw: Callable[[Sequence[Interval]], Curve], window: Sequence[Interval], swarm: Array
) -> list[Mark]:
    """The likelihood across the window, or across the swarm if it is not defined further out."""
    for frame in window, [span(column) for column in swarm.T]:
        with suppress(ModelError), np.errstate(all="ignore"):
            return [Mark("likelihood", _LIKELIHOOD, *draw(frame))]
    return []


def posterior_sketch(
    posterior: Mixture,
    rivals: Mapping[str, Mixture],
    shown: Sequence[int],
    labels: Sequence[str],
    truth: Array | None = None,
    before: Sketch | None = None,
) -> Sketch:
    """The PSPF's `posterior` beside those of other filters, of which "Exact" lies behind."""
    rivals = dict(rivals)
    exact, axes = rivals.pop("Exact", None), []
    for i, j in enumerate(shown):
        core = span(*(densities.extent(m, j) for m in (posterior, exact) if m is not None))
        # A rival may widen the frame, but one that is far off would shrink the rest to a point.
        reach = span(core, pad=0.75)
        others = [np.clip(densities.extent(m, j, 0.02, 2), *reach) for m in rivals.values()]
        wanted = span(core, *(ends for ends in others if ends[0] < ends[1]))
        axes.append(steady(wanted, (before.x, before.y)[i] if before else None, labels[j]))
    lost = [name for name, m in rivals.items() if _share_inside(m, shown, axes) < 0.5]
    note = f"Mostly out of frame: {', '.join(lost)}." if lost else ""

    heaviest = np.argpartition(-posterior.weights, min(_HEAVIEST, len(posterior.weights)) - 1)
    heaviest = heaviest[:_HEAVIEST]
    parts = Mixture(posterior.weights[heaviest], posterior.means[heaviest], posterior.cov)
    if isinstance(posterior, Swarm):  # y is missing
        posterior = densities.blurred(posterior)
    if len(shown) == 1:
        marks, top = _posterior_curves(posterior, parts, exact, rivals, shown[0])
        axes.append(_density_axis(top, before, "density"))
    else:
        marks = _posterior_contours(posterior, parts.marginal(shown), exact, rivals, shown)
    marks = [mark for mark in marks if len(mark.x)]
    return Sketch(axes[0], axes[1], marks + _truth(truth, shown), note)


def _posterior_curves(
    posterior: Mixture, parts: Mixture, exact: Mixture | None, rivals: Mapping[str, Mixture], j: int
) -> tuple[list[Mark], float]:
    ours = densities.density(posterior, j)
    marks, top = [], ours.y.max()
    if exact is not None:
        behind = densities.density(exact, j)
        marks.append(Mark("exact", _EXACT._replace(size=0.5, outlined=True), *_under(behind)))
        # The taller of the two sets the frame, unless it would flatten the other.
        lower, higher = sorted([top, behind.y.max()])
        top = min(higher, 2.5 * lower)
    bells = densities.bells(parts.means[:, j], parts.cov[j, j], parts.weights)
    if len(bells.y):
        bells = Curve(bells.x, bells.y * max(1, 0.3 * top / np.nanmax(bells.y)))
    marks += [
        Mark("PSPF", Style("line", BLUE, 2.5, layer=6), *ours),
        Mark("heaviest parts, enlarged", Style("line", BLUE, 1, 0.5, layer=1), *bells),
    ]
    for name, rival in rivals.items():
        colour = FILTER_COLOURS[name]
        if _is_weighted(rival):
            x, weights = densities.sampled(rival, _STEMS)
            heights = (0.9 if rival.ess < _STEMS / 2 else 0.5) * top * weights / weights.max()
            stems = segments(x[:, j], 0, x[:, j], heights)
            marks += [
                Mark(f"_{name}", Style("line", colour, 1, 0.45, layer=2), *stems),
                Mark(name, Style("dots", colour, 5, layer=2), x[:, j], heights),
            ]
        else:
            curve = densities.density(rival if rival.cov.any() else densities.blurred(rival), j)
            marks.append(Mark(name, Style("line", colour, 1.8, shape="dashed", layer=7), *curve))
    return marks, top


def _posterior_contours(
    posterior: Mixture,
    parts: Mixture,
    exact: Mixture | None,
    rivals: Mapping[str, Mixture],
    pair: Sequence[int],
) -> list[Mark]:
    regions = [] if exact is None else densities.regions(exact, pair, _MASSES)
    marks = [Mark("exact", _EXACT, *region) for region in regions]
    rings = densities.ellipses(parts.means, parts.cov, 1)
    marks += [
        Mark("PSPF", Style("line", BLUE, 2.2, layer=6), *_rings(posterior, pair)),
        Mark("heaviest parts", Style("line", BLUE, 1, 0.4, layer=1), *rings),
    ]
    for name, rival in rivals.items():
        x, weights = densities.thinned(rival, _RIVAL_DOTS)
        style = Style("dots", FILTER_COLOURS[name], 6, 0.65, layer=2 + _is_weighted(rival))
        marks.append(
            Mark(name, style, x[:, pair[0]], x[:, pair[1]], np.maximum(30 * np.sqrt(weights), 3.5))
        )
    return marks


def criterion_sketch(
    update: Update | None,
    tried: float | None = None,
    check: criterion.Check | None = None,
    before: Sketch | None = None,
) -> Sketch:
    """C̄(b) and its parts, with the chosen b, a `tried` one and the measured errors of `check`."""
    ticks = {0.0: "0\nGaussian", 0.25: "0.25", 0.5: "0.5", 0.75: "0.75", 1.0: "1\nSIR"}
    across, label = Axis("b", (-0.03, 1.03), ticks), "squared error of p̂(y)"
    values = criterion.curve(update) if update else None
    if update is None or values is None or not np.isfinite(values.log_total).any():
        why = "The swarm is a single point" if update else "y is missing here"
        up = before.y if before else log_axis(label, (-6, 0), 0)
        return Sketch(across, up, note=f"{why}, so there is no b to choose.")

    least, most = span(values.log_total / _LN10)
    # Toward SIR the curve may climb so far that the least of it would look flat.
    top = min(most, max(least + 4, values.log_total[0] / _LN10 + 1))
    wanted = least - 1.3 - (top - least) / 20, max(top, least + 0.8) + 0.2
    measured = np.empty(0) if check is None else check.measured.log_total / _LN10
    wanted = span(wanted, np.clip(measured, wanted[0] - 2, wanted[1] + 2))
    low, high = steady(wanted, before.y if before else None, label).limits

    def height(logs: Array) -> Array:
        return np.maximum(logs / _LN10, 2 * low - high)  # the bias is zero at b = 1

    parts = {
        "C̄(b)": ("log_total", Style("line", INK, 2.2, layer=2)),
        "bias²": ("log_squared_bias", Style("line", BIAS, 5, 0.45)),
        "variance": ("log_variance", Style("line", VARIANCE, 5, 0.55)),
    }
    marks = [
        Mark(name, style, values.b, height(getattr(values, part)))
        for name, (part, style) in parts.items()
    ]
    for name, b, hollow in ("chosen b", update.b, False), ("your b", tried, True):
        if b is not None:
            at = height(update.criterion([b]).log_total)
            marks += [
                Mark(f"_{name}", Style("line", BLUE, 1, 0.6, layer=1), [b, b], [low, at[0]]),
                Mark(name, Style("dots", BLUE, 11, outlined=hollow, layer=6 + hollow), [b], at),
            ]
    note = f"It climbs to {power_of_ten(round(most - least))} × its least." * bool(most > high)
    if (values.log_squared_bias < low * _LN10).all():
        note += " The bias² lies below the frame."
    if check is not None:
        note = f"◆ measured on {check.redraws} new swarms"
        for name, (part, style) in parts.items():
            keep = check.resolved if name == "bias²" else slice(None)
            dots = Style("dots", style.colour, 13 if style.colour == INK else 8, shape="diamond")
            at = height(getattr(check.measured, part))[keep]
            dots = dots._replace(outlined=style.colour == INK, layer=5 - (style.colour == INK))
            marks.append(Mark(f"_measured {name}", dots, check.measured.b[keep], at))
    return Sketch(across, log_axis(label, (low, high), 0), marks, note)


def _is_weighted(mixture: Mixture) -> bool:
    return not (isinstance(mixture, Swarm | Gridded) or mixture.cov.any())


def _share_inside(mixture: Mixture, shown: Sequence[int], axes: Sequence[Axis]) -> float:
    x, weights = densities.thinned(mixture, _RIVAL_DOTS)
    low, high = np.array([axis.limits for axis in axes]).T
    return float(weights[((x[:, shown] >= low) & (x[:, shown] <= high)).all(axis=1)].sum())


def _rings(mixture: Mixture, pair: Sequence[int]) -> Curve:
    rings = densities.regions(mixture, pair, _MASSES)
    return densities.joined([np.column_stack(ring) for ring in rings])


def _under(curve: Curve, scale: float = 1.0) -> Curve:
    """The area between a curve and zero."""
    x, y = curve
    return Curve(np.concatenate([x[:1], x, x[-1:]]), np.concatenate([[0], scale * y, [0]]))


def _density_axis(top: float, before: Sketch | None, label: str) -> Axis:
    high = 1.12 * top
    if before and before.y.label == label and 0.65 < top / before.y.limits[1] < 0.98:
        high = before.y.limits[1]
    return Axis(label, (-0.045 * high, high))


def _truth(truth: Array | None, shown: Sequence[int]) -> list[Mark]:
    if truth is None:
        return []
    return [Mark("true state", _TRUTH, [truth[shown[0]]], [truth[shown[1]] if shown[1:] else 0.0])]
