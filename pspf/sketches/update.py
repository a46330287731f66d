"""The sketch of one update: the predicted particles, the likelihood of y and the posterior."""

from collections.abc import Callable, Sequence
from contextlib import suppress

import numpy as np

from pspf.constraints.transform import Transform
from pspf.inference.studies.experiment import EXACT
from pspf.numerics.linalg import Array
from pspf.numerics.mixture import Mixture, Swarm
from pspf.paper.pilot import Components
from pspf.plus.local.likelihood import LocalLikelihood
from pspf.presmoothing.result import Shortcut, Update, estimator_of
from pspf.presmoothing.surrogate.linearise import CorrectedUpdate
from pspf.statespace.calls import ModelError
from pspf.statespace.observation import Measurement

from . import densities, observed
from .colours import BLUE, CLUSTERS, GREY, INK, LIKELIHOOD, PILOT, colour_of
from .criterion import colour_of_update
from .densities import Curve, Interval, under
from .posterior import ENOUGH
from .sketch import Mark, Sketch, Style, rule, span
from .view import View

_SMOOTHED = Style("line", "#374151", 1.6, layer=3)
_PILOT = Style("line", PILOT, 2, shape="dashed", layer=4)
_LIKELIHOOD = Style("area", LIKELIHOOD, 1.5, 0.25, outlined=True, layer=2)
_WINDOW = Style("line", "#C98600", 1.8, shape="dashed", layer=2)
_POSTERIOR = Style("area", BLUE, 2, 0.3, outlined=True, layer=5)
_LOOK = Style("dots", "#D9B8D4", 3, 0.7, layer=-1)
_START = Style("area", colour_of(EXACT), 1, 0.3, outlined=True, layer=1)
_DOTS = 700


def is_sample(update: Update) -> bool:
    """Whether the update's posterior is a large weighted sample, to be drawn as a density."""
    drawn = isinstance(update, CorrectedUpdate) and not update.posterior.cov.any()
    return (drawn or isinstance(estimator_of(update), LocalLikelihood)) and update.ess >= ENOUGH


def update_sketch(
    swarm: Array,
    update: Update | None,
    measurement: Measurement | None,
    view: View,
    pilot: bool = False,
    before: Sketch | None = None,
) -> Sketch:
    """The predictive `swarm`, its smoothed density, the likelihood of y and the posterior.

    They are drawn in the coordinates of `view`. The pilot is a density of the predictions of y. If
    y does not measure those coordinates directly, `pilot=True` therefore draws the whole picture in
    the space of y. The axes of `before` are kept where they fit.
    """
    if update is None:
        axes = [view.axis(i, side, before) for i, side in enumerate(_extents(view, Swarm(swarm)))]
        marks = _swarm(swarm, None, view, axes[0].limits)
        up = axes[1] if axes[1:] else view.height_axis(1.25 * marks[0].y.max(), before)
        note = "y is missing here, so the swarm moves on unchanged."
        return Sketch(axes[0], up, marks + view.truth_marks(), note)

    note, plus = "", isinstance(estimator_of(update), LocalLikelihood)
    if pilot and observed.pilot_in(update, view) is None:
        what = "signal of y" if measurement and measurement.density else "prediction of y"
        update = observed.as_y_sees_it(update)
        swarm, measurement = (
            estimator_of(update).particles()[: len(swarm)],
            estimator_of(update).measurement,
        )
        k = len(measurement.y)
        labels = [f"{what}{j + 1 if k > 1 else ''}" for j in range(k)]
        view = View(range(min(k, len(view.shown))), labels, update.posterior.mean)
        note = "Drawn in the space of y, where the fit is made."
    reading = measurement and observed.reading(measurement, view.shown)
    y = np.empty((0, len(view.shown)))
    if measurement and reading is not None:
        y = view.opened((reading @ measurement.y)[None, :])
    elif measurement and measurement.periods is not None and len(view.shown) == 2:  # a bearing
        with suppress(ModelError):
            place = observed.place_of(measurement, view, 10 * view.dots(swarm).std(axis=0))
            y = y if place is None else place[None, :]
    posterior = view.part(update.posterior, is_sample(update))
    near = [densities.extent(posterior, i, 0.01, 2.5) for i in range(len(view.shown))]
    smoothed = view.part(prior := update.smoothed, plus or (not prior.cov.any() and update.b < 1))
    rings = Curve(np.empty(0), np.empty(0))
    if len(view.shown) == 2:
        fits = observed.pilot_in(update, view) if plus and update.clusters > 1 else None
        rings = _rings(fits) if fits else densities.rings(smoothed)
    axes = [
        view.axis(i, span(side, near[i], y[:, i], view.true_place[:, i], rings[i]), before)
        for i, side in enumerate(_extents(view, Swarm(swarm)))
    ]
    frame = [axis.limits for axis in axes]

    marks = _swarm(swarm, update, view, frame[0])
    name = "fit in the window" if plus and update.b else "smoothed"
    if len(view.shown) == 1:
        top = 1.25 * max(mark.y.max() for mark in marks if mark.style.kind == "area")
        axes.append(view.height_axis(top, before, " (tall curves scaled down)"))
        fit, ours = view.curve(smoothed), view.curve(posterior)
        marks.append(
            Mark(name, _SMOOTHED, fit.x, fit.y * (min(1, 0.92 * top / fit.y.max()) if plus else 1))
        )
        area = Mark("posterior", _POSTERIOR, *under(ours, min(1, top / ours.y.max())))

        def outline(seen: Measurement, within: Sequence[Interval]) -> Curve:
            at = np.union1d(np.linspace(*within[0], 200), ours.x.clip(*within[0]))
            return under(observed.likelihood_curve(seen, view, at), 0.85 * top)
    else:
        marks.append(Mark(name, _SMOOTHED, *rings))
        area = _region(posterior, frame)
        note = note or "The posterior's dot is enlarged to be seen." * (area.style.kind == "dots")

        def outline(seen: Measurement, within: Sequence[Interval]) -> Curve:
            return observed.likelihood_outline(seen, view, within, [span(a, pad=0.3) for a in near])

    if isinstance(update, Shortcut) and update.b == 1:
        marks = [mark for mark in marks if mark.name != name]
        note = note or "Nothing is smoothed: the particles are only weighed."
    if measurement:
        frames = frame, [span(column) for column in view.dots(swarm).T]
        marks += _outlined(
            "window", _WINDOW, observed.window_of(update, measurement), outline, frames
        )
        marks += _outlined("likelihood", _LIKELIHOOD, measurement, outline, frames)
        note = note or "The likelihood peaks out of frame." * (not len(marks[-1].x))
    marks.append(area._replace(style=area.style._replace(colour=colour_of_update(update))))
    if pilot and (parts := observed.pilot_in(update, view)):
        if len(view.shown) == 1:
            bells = densities.bells(parts.means[:, 0], parts.covs[:, 0, 0], parts.weights)
            shapes = Curve(bells.x, bells.y / max(np.nanmax(bells.y, initial=0) / top, 1))
        else:
            shapes = densities.ellipses(parts.means, parts.covs, 1.5)
        marks.append(Mark("fitted Gaussians" if plus else "pilot", _PILOT, *shapes))
    for at in y:
        dotted, cross = (
            Style("line", INK, 1.2, shape="dotted", layer=4),
            Style("dots", INK, 15, shape="cross", layer=8),
        )
        marks.append(
            Mark("y", cross, at[:1], at[1:])
            if len(at) > 1
            else rule("y", dotted, at[0], (0, axes[1].limits[1]))
        )
    scores = {}
    if measurement and not len(y) and len(measurement.y) == 1:
        seen = (measurement.y + measurement.offset)[0]
        scores["likelihood"] = f"of y = {seen:,.{6 if seen % 1 == 0 else 3}g}".replace("-", "−")
    return Sketch(axes[0], axes[1], marks + view.truth_marks(), note, scores)


def start_marks(start: Mixture, view: View) -> list[Mark]:
    """Ellipses for the initial distribution's clusters, which the first transition may blur."""
    if not (1 < len(start.weights) <= len(CLUSTERS) and start.cov.any() and len(view.shown) == 2):
        return []
    part = view.part(start)
    name = f"the {len(start.weights)} clusters it started in"
    return [Mark(name, _START, *densities.ellipses(part.means, part.cov, 2))]


def _extents(view: View, mixture: Mixture) -> list[Interval]:
    part = view.part(mixture)
    return [densities.extent(part, i) for i in range(len(view.shown))]


def _swarm(swarm: Array, update: Update | None, view: View, across: Interval) -> list[Mark]:
    """The particles, coloured by cluster, and any extra swarms that `PSPFPlus` drew."""
    n, local = len(swarm), update and estimator_of(update)
    groups, more = {"swarm": (GREY, swarm)}, swarm[:0]
    if isinstance(local, LocalLikelihood):
        if local.clusters > 1:
            own = local.shares[:, :n].argmax(axis=0)
            # Numbered from left to right, so that a cluster keeps its colour from step to step.
            parts = sorted(
                (swarm[own == c] for c in np.unique(own)), key=lambda x: x[:, view.shown[0]].mean()
            )
            groups = {
                f"cluster {c + 1}": (CLUSTERS[c % len(CLUSTERS)], x) for c, x in enumerate(parts)
            }
        if len(more := local.particles()[n:]) and view.support:
            more = Transform(view.support, swarm).legal(more)
    flat, marks = len(view.shown) == 1, []
    for c, (name, (colour, x)) in enumerate(groups.items()):
        name = "_" * (c >= 3) + name
        if flat:
            bars = view.histogram(x, across)
            marks.append(Mark(name, Style("area", colour, alpha=0.4), bars.x, bars.y * len(x) / n))
        else:
            dots = view.dots(_some(x, _DOTS / n))
            marks.append(Mark(name, Style("dots", colour, 3.5, 0.6), *dots.T))
    if len(more):
        name = f"{round(len(more) / n)} more swarms" if len(more) > n else "second swarm"
        dots = view.dots(_some(more, _DOTS / len(more))).T
        look = _LOOK._replace(kind="line", colour="#BF8FB8", size=1.2, alpha=1) if flat else _LOOK
        marks.append(Mark(name, look, *(view.histogram(more, across) if flat else dots)))
    return marks


def _some(x: Array, share: float) -> Array:
    """A random `share` of the particles. Every k-th of a quasi-random swarm would show stripes."""
    return x[np.random.default_rng(0).random(len(x)) < share]


def _rings(fits: Components) -> Curve:
    """The contours that hold 50% and 90% of each Gaussian whose weight is over 1%."""
    kept = fits.weights > 0.01
    radii = np.sqrt(-2 * np.log([0.5, 0.1]))
    rings = (densities.ellipses(fits.means[kept], fits.covs[kept], radius) for radius in radii)
    return densities.joined([np.column_stack(ring) for ring in rings])


def _region(posterior: Mixture, frame: Sequence[Interval]) -> Mark:
    [region] = densities.regions(posterior, [0.9], is_estimate=True)
    sizes = [np.ptp(span(part)) / np.ptp(side) for part, side in zip(region, frame, strict=True)]
    if max(sizes) < 0.04:  # the cross at y would hide so small a region
        return Mark("posterior", Style("dots", BLUE, 24, 0.4, layer=5), *posterior.mean[:, None])
    return Mark("posterior", _POSTERIOR, *region)


def _outlined(
    name: str,
    style: Style,
    seen: Measurement | None,
    draw: Callable[[Measurement, Sequence[Interval]], Curve],
    frames: Sequence[Sequence[Interval]],
) -> list[Mark]:
    """The outline of the likelihood `seen`, over the first of `frames` that the model accepts.

    A model may raise an error for states far from its particles. So the callers give the whole plot
    first, and then a smaller frame around the particles.
    """
    for frame in frames if seen else ():
        assert seen is not None
        with suppress(ModelError), np.errstate(all="ignore"):
            return [Mark(name, style, *draw(seen, frame))]
    return []
