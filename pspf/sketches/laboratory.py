"""The Bandwidth tab's sketches: a known prior, the error of p̂(y) against b, and a sweep."""

import math
from collections.abc import Mapping, Sequence

import numpy as np

from pspf.inference.rule_study.result import RuleComparison
from pspf.numerics.linalg import Array
from pspf.numerics.stretch import stretch
from pspf.paper.pilot import Components
from pspf.presmoothing.result import Update

from . import densities
from .colours import BIAS, BLUE, GREY, INK, LIKELIHOOD, PILOT, VARIANCE
from .criterion import BEST_B, b_axis
from .densities import Curve, Interval
from .labels import label_of
from .rules import Picks, picks_sketch
from .sketch import (
    Axis,
    Mark,
    Sketch,
    Style,
    jitter,
    log_axis,
    round_stride,
    rule,
    span,
    steady,
    stretch_axis,
)

#: The most particles that are drawn, and the most dots for the b that each rule picked.
_PARTICLES, _PICKS = 600, 120
#: The particles are drawn in a strip under the densities. This is its height, as a share of theirs.
_STRIP = 0.13
#: The handle that sets a Gaussian's width lies this many standard deviations right of its mean.
SHOULDER = 1.5
#: The legend's names for the two kinds of handle by which the user shapes a prior.
HANDLES = "drag a peak", "or a width"
_GREYS = "#FFFFFF", "#F1F3F6", "#DDE1E7", "#C3C9D2"
#: The sweep's background is darkest where the error is this multiple of that at the best b.
_DARKEST = 10


def marginal(mixture: Components, x: Array) -> Array:
    """The density of a mixture's first coordinate."""
    sds = np.sqrt(mixture.covs[:, 0, 0])
    scores = (np.asarray(x)[..., None] - mixture.means[:, 0]) / sds
    return np.exp(-(scores**2) / 2) @ (mixture.weights / sds) / math.sqrt(2 * math.pi)


def outline(mixture: Components, window: Interval) -> Curve:
    """The first coordinate's density over `window`, with extra points on narrow components."""
    sds = np.sqrt(mixture.covs[:, 0, 0])
    narrow = sds < np.ptp(window) / 50
    near = mixture.means[narrow, :1] + sds[narrow, None] * np.linspace(-4, 4, 33)
    x = np.union1d(np.linspace(*window, 321), near.clip(*window))
    return Curve(x, marginal(mixture, x))


def prior_sketch(
    prior: Components,
    update: Update,
    swarm: Array,
    y: float,
    xi: float,
    across: Axis,
    before: Axis | None = None,
) -> Sketch:
    """The true prior, a `swarm` from it, the smoothed swarm, the pilot and the likelihood.

    Only the first coordinate is drawn. The height of the axis `before` is kept if it still suits.
    """
    truth, pilot = outline(prior, across.limits), outline(update.pilot, across.limits)
    wanted = 1.12 * truth.y.max()
    # Keep the earlier height of the axis unless the prior's peak has changed much, so that the plot
    # does not jump while a peak is dragged.
    top = before.limits[1] if before and 0.6 < wanted / before.limits[1] < 1.1 else wanted
    at, smoothed = swarm[:_PARTICLES, 0], densities.density(update.smoothed, 0)
    scores = np.linspace(-4, 4, 49)
    likelihood = densities.under(Curve(y + xi * scores, np.exp(-(scores**2) / 2)), 0.9 * top)
    rug = -_STRIP * top * (0.55 + 0.7 * jitter(len(at)))
    marks = [
        Mark("true prior", Style("area", GREY, 1, 0.3, outlined=True), *densities.under(truth)),
        Mark("swarm", Style("dots", GREY, 3, 0.55), at, rug),
        Mark("smoothed", Style("line", BLUE, 2.6, layer=2), *smoothed),
        Mark("the paper's pilot", Style("line", PILOT, 2, shape="dashed", layer=3), *pilot),
        Mark("likelihood", Style("area", LIKELIHOOD, 1, 0.3, outlined=True), *likelihood),
        rule("_stem of y", Style("line", LIKELIHOOD, 1.5, layer=1), y, (-_STRIP * top, 0.94 * top)),
        Mark("y (drag it)", Style("dots", LIKELIHOOD, 15, layer=6), [y], [0.94 * top]),
    ]
    return Sketch(across, Axis("density", (-_STRIP * top, top), _heights(top)), marks)


def handles(prior: Components) -> tuple[Array, Array]:
    """The points (J, 2) by which each Gaussian is dragged: its peak, and its right shoulder."""
    means, sds = prior.means[:, 0], np.sqrt(prior.covs[:, 0, 0])
    heights = prior.weights / sds / math.sqrt(2 * math.pi)
    shoulders = means + SHOULDER * sds, heights * math.exp(-(SHOULDER**2) / 2)
    return np.column_stack([means, heights]), np.column_stack(shoulders)


def handle_marks(prior: Components) -> list[Mark]:
    peaks, shoulders = handles(prior)
    bells = densities.bells(prior.means[:, 0], prior.covs[:, 0, 0], prior.weights)
    diamond = Style("dots", INK, 15, shape="diamond", outlined=True, layer=7)
    return [
        Mark("_Gaussians", Style("line", INK, 1, 0.5, layer=1), *bells),
        Mark(HANDLES[0], Style("dots", INK, 13, outlined=True, layer=7), *peaks.T),
        Mark(HANDLES[1], diamond, *shoulders.T),
    ]


def true_error_sketch(
    fixed: RuleComparison,
    study: RuleComparison | None,
    rules: Mapping[str, str],
    update: Update,
    before: Axis | None = None,
) -> Sketch:
    """The true error of p̂(y) at each b and one swarm's C̄(b), above each rule's picks.

    `fixed` measured the error at each fixed b, and `study` holds the picks so far of the `rules`,
    which map a name to a colour. Every curve is the root of a mean square, divided by p(y). So a
    value divided by the least true error is a regret.
    """

    def height(squares: Array) -> Array:
        return np.log10(squares + 1e-300) / 2

    at, total, here = stretch(fixed.b), height(fixed.error[0]), float(stretch(update.b))
    estimated = (update.criterion(fixed.b).log_total / 2 - fixed.log_evidence[0]) / math.log(10)
    least = float(total.min())
    lowest = float(np.clip(estimated.min(), least - 1, least))
    wanted = min(least - 0.45, lowest - 0.15), min(max(total.max(), least + 0.5), least + 2) + 0.15
    label = "relative error of p̂(y)"
    up = steady(wanted, before, label, fill=0.7).limits

    def line(name: str, style: Style, heights: Array) -> Mark:
        return Mark(name, style, at, heights.clip(2 * up[0] - up[1], 2 * up[1] - up[0]))

    best, on_curve = float(at[total.argmin()]), min(np.interp(here, at, total), up[1])
    is_resolved = fixed.bias[0] ** 2 > 9 * fixed.variance[0] / fixed.replications
    bias = np.where(is_resolved, height(fixed.bias[0] ** 2), np.nan)  # hide what may be noise
    marks = [
        line("true error", Style("line", INK, 2.4, layer=2), total),
        line("bias", Style("line", BIAS, 5, 0.4), bias),
        line("√variance", Style("line", VARIANCE, 5, 0.55), height(fixed.variance[0])),
        line("√C̄(b) of this swarm", Style("line", BLUE, 2, shape="dashed", layer=3), estimated),
        rule("best b", BEST_B, best, up),
        rule("_stem of b", Style("line", BLUE, 1.5, 0.7, layer=1), here, up),
        Mark("b (drag it)", Style("dots", BLUE, 15, layer=6), [here], [on_curve]),
    ]
    picks = {}
    for name, colour in rules.items():
        b = study.picks[name][:, 0] if study is not None and name in study.picks else np.empty(0)
        picks[label_of(name)] = Picks(label_of(name), colour, b)
    below = picks_sketch(picks, best, _PICKS)
    return Sketch(b_axis(), _percentages(label, up), marks, below=below)


def sweep_sketch(
    across: Axis,
    values: Sequence[float],
    now: float,
    fixed: Sequence[RuleComparison | None],
    studies: Sequence[RuleComparison | None],
    rules: Mapping[str, str],
) -> Sketch:
    """The best b and each rule's median b, against a setting that takes the `values`.

    `fixed` and `studies` hold, for each value, the study of fixed b and the study of the rules, or
    None if that has yet to run. The values are evenly spaced on `across`, and a line marks the
    setting's value `now`.
    """
    x, up = across.positions(values), stretch_axis(pad=0.05)
    marks = [
        rule(
            "_now", Style("line", LIKELIHOOD, 1.5, layer=1), float(across.positions(now)), up.limits
        )
    ]
    if known := [each for each in fixed if each is not None]:
        errors = (
            np.array([each.error[0] if each else 0 * known[0].b + 1 for each in fixed]) + 1e-300
        )
        excess = np.log(errors / errors.min(axis=1, keepdims=True)) / (2 * math.log(_DARKEST))
        edges, shades = span(x, pad=0.5 / (len(x) - 1)), Style("image", GREY, shades=_GREYS)
        best = [stretch(each.best_b[0]) if each else np.nan for each in fixed]
        marks += [
            Mark("best b", Style("line", INK, 2.4, layer=4), x, best),
            Mark("darker: larger error", shades, edges, (0, 1), np.sqrt(excess.clip(0, 1)).T[::2]),
        ]
    for name, colour in rules.items():
        picks = [s.picks[name] if s and name in s.picks else np.nan for s in studies]
        medians = stretch([np.median(each) for each in picks])
        marks.append(Mark(label_of(name), Style("line", colour, 2, layer=2), x, medians))
    return Sketch(across, up, marks)


def _heights(top: float) -> dict[float, str]:
    """Round ticks from 0 to `top`. The strip of particles below 0 gets none."""
    return {float(at): f"{at:g}" for at in np.arange(0, top, round_stride(top / 5))}


def _percentages(label: str, limits: Interval) -> Axis:
    axis = log_axis(label, limits)
    if axis.ticks is None or not -4 < limits[0] < limits[1] < 2:
        return axis
    return axis._replace(ticks={at: f"{100 * 10**at:,.4g}%" for at in axis.ticks})
