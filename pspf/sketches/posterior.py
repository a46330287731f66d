"""The sketch of each filter's posterior at one step, on axes that just hold the posteriors."""

from collections.abc import Collection, Mapping, Sequence

import numpy as np

from pspf.inference.studies.experiment import EXACT
from pspf.numerics.mixture import Gridded, Mixture, Swarm

from . import densities
from .colours import colour_of
from .densities import Curve, under
from .sketch import Axis, Mark, Sketch, Style, span
from .view import View

_EXACT = Style("area", colour_of(EXACT), alpha=0.18)
_DOTS, _KERNELS, _BARS = 150, 10, 40
#: The least effective sample size at which weighted particles are drawn as a smooth density. Below
#: it, smoothing would hide the degeneracy of the weights.
ENOUGH = 10


def posterior_sketch(
    posteriors: Mapping[str, Mixture],
    view: View,
    samples: Collection[str] = (),
    before: Sketch | None = None,
) -> Sketch:
    """The `posteriors` by filter, the followed filter first, over any exact posterior.

    In two coordinates, particles are drawn as dots, except that the filters named in `samples` get
    contours. In one coordinate a posterior is a curve, or a histogram if its weights degenerate.
    """
    main, flat = next(iter(posteriors)), len(view.shown) == 1
    parts, curved = {}, set()
    for name, mixture in posteriors.items():
        even = isinstance(mixture, Swarm)
        blur = name in samples or (even and name == main)
        # A rival filter's particles are smoothed for display. The main filter's weighted particles
        # are not, or its posterior would look smoother at b = 1 than at b = 0.999.
        bare = flat and not mixture.cov.any() and (even or name != main)
        blur |= bare and densities.merged(mixture).ess >= ENOUGH
        blur |= view.is_whole and name != EXACT
        blur |= name == EXACT and not (isinstance(mixture, Gridded) or mixture.cov.any())
        parts[name] = view.part(mixture, blur)
        if blur or name in (main, EXACT) or mixture.cov.any():
            curved.add(name)
    ours, exact = parts.pop(main), parts.pop(EXACT, None)

    axes = []
    for i in range(len(view.shown)):
        core = span(*(densities.extent(m, i) for m in (ours, exact) if m is not None))
        # A rival widens the axes by at most 75% a side, so a distant one cannot hide the rest.
        reach = span(core, pad=0.75)
        others = [np.clip(densities.extent(m, i, 0.02, 2), *reach) for m in parts.values()]
        axes.append(view.axis(i, span(core, *(a for a in others if a[0] < a[1])), before))
    lost = [
        name + _distance(part, ours if exact is None else exact)
        for name, part in parts.items()
        if _share_inside(part, axes) < 0.5
    ]
    note = f"Out of frame: {', '.join(lost)}." if lost else ""

    line, top = Style("line", colour_of(main), 2.4, layer=6), 0.0
    if flat:
        marks = [Mark(main, line, *view.curve(ours))]
        top = peak = marks[0].y.max()
        focus = float(marks[0].x[marks[0].y.argmax()]), float(peak)
        if exact is not None:
            behind = view.curve(exact)
            marks.insert(0, Mark("exact", _EXACT._replace(size=0.5, outlined=True), *under(behind)))
            # The exact density always fits. A spike of the filter's may be cut off, or it would
            # flatten the exact density.
            top = np.clip(peak, behind.y.max(), 2.5 * behind.y.max())
        axes.append(view.height_axis(top, before))
        top = min(top, peak)
    else:
        focus = _central_point(ours)
        regions = [] if exact is None else densities.regions(exact)
        marks = [Mark("exact", _EXACT, *region) for region in regions]
        marks.append(Mark(main, line, *densities.rings(ours)))
    has_kernels = main not in samples and posteriors[main].cov.any() and not view.is_whole
    if has_kernels and np.ptp(ours.means[:, 0]) > 1e-6 * np.sqrt(ours.cov[0, 0]):  # unless b = 0
        marks.append(_kernels(ours, line, top))
    for name, part in parts.items():
        if name in curved:
            dashed = Style("line", colour_of(name), 1.8, shape="dashed", layer=7)
            marks.append(Mark(name, dashed, *(view.curve(part) if flat else densities.rings(part))))
        elif flat:
            marks.append(_bars(name, part, axes[0]))
        else:
            x, weights = densities.thinned(densities.merged(posteriors[name]), _DOTS)
            dots = Style(
                "dots", colour_of(name), 6, 0.65, layer=3 - isinstance(posteriors[name], Swarm)
            )
            across, up = view.dots(x).T
            marks.append(Mark(name, dots, across, up, np.maximum(30 * np.sqrt(weights), 3.5)))
    marks = [mark for mark in marks if len(mark.x)]
    return Sketch(axes[0], axes[1], marks + view.truth_marks(), note, focus=focus)


def _central_point(ours: Mixture) -> tuple[float, float]:
    """The mean of the component that lies nearest to the mixture's mean.

    A zoomed plot follows this point, since the mixture's mean might lie between two modes.
    """
    means = densities.thinned(ours, _DOTS)[0]
    distances = ((means - ours.mean) ** 2 / (ours.total_cov.diagonal() + 1e-300)).sum(axis=1)
    across, up = means[distances.argmin()].tolist()
    return across, up


def _kernels(ours: Mixture, line: Style, top: float) -> Mark:
    """A few typical Gaussians of the mixture: ellipses, or bells scaled to the height `top`.

    They are picked at even quantiles from left to right, since the heaviest components would all
    lie in one place.
    """
    order = ours.means[:, 0].argsort()
    sorted_by_place = Mixture(ours.weights[order], ours.means[order], ours.cov)
    means, weights = densities.thinned(sorted_by_place, _KERNELS)
    if top:
        shapes = densities.bells(means[:, 0], ours.cov[0, 0], weights)
        shapes = Curve(shapes.x, shapes.y * 0.35 * top / np.nanmax(shapes.y, initial=1e-300))
    else:
        shapes = densities.ellipses(means, ours.cov, 1)
    what = "Gaussians, scaled" if top else f"{len(ours.weights):,} Gaussians"
    name = f"{len(means)} of its {what}"
    return Mark(name, line._replace(size=1, alpha=0.5, layer=1), *shapes)


def _bars(name: str, particles: Mixture, across: Axis) -> Mark:
    """The histogram of weighted particles, as a density. It may be taller than the frame."""
    bars = densities.histogram(particles.means[:, 0], across.limits, _BARS, particles.weights)
    return Mark(name, Style("area", colour_of(name), 1, 0.35, outlined=True, layer=2), *bars)


def _distance(part: Mixture, shown: Mixture) -> str:
    """Words for a posterior that is out of frame: how far its mean is from that of `shown`.

    A posterior whose mean is near is merely too wide for the frame.
    """
    sd = np.sqrt(shown.total_cov.diagonal())
    far = (np.abs(part.mean - shown.mean)[sd > 0] / sd[sd > 0]).max(initial=0)
    return f" ({far:,.0f} sd away)" if 2 < far < 1e6 else " (most of it)"


def _share_inside(part: Mixture, axes: Sequence[Axis]) -> float:
    x, weights = densities.thinned(part, _DOTS)
    low, high = np.array([axis.limits for axis in axes]).T
    return float(weights[((x >= low) & (x <= high)).all(axis=1)].sum())
