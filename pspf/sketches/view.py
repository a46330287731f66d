"""The one or two coordinates that a picture shows: reals, counts, categories or angles."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from pspf.numerics.linalg import Array
from pspf.numerics.mixture import Gridded, Mixture
from pspf.statespace.support import Support, nearest

from . import densities
from .colours import INK
from .densities import Curve, Interval
from .sketch import Axis, Mark, Sketch, Style, span, steady

_TRUTH = Style("dots", INK, 13, shape="star", layer=9)
#: A coordinate that takes whole numbers has a bar for each, up to this many bars.
_BARS = 60
#: How wide a category is drawn in the plane, as a standard deviation.
_WIDTH = 0.1


def spaced(label: str) -> str:
    """A coordinate's label as words."""
    return re.sub(r"(?<=[a-z]{3})(\d+)$", r" \1", label).replace("_", " ")


def whole_ticks(limits: Interval) -> dict[float, str] | None:
    """A tick at each whole number, if there are few."""
    low, high = np.ceil(limits[0]), np.floor(limits[1])
    return {float(k): f"{k:z.0f}" for k in np.arange(low, high + 1)} if high - low < 9 else None


@dataclass(frozen=True, eq=False)
class View:
    """The one or two coordinates that are `shown` of a state with these `labels`.

    `centre` is a full state, usually the posterior mean. Coordinates that are not shown are held at
    its values, and an angle is drawn within half a turn of it. `truth` is the true state, and
    `support` says which coordinates are counts, categories or angles.
    """

    shown: Sequence[int]
    labels: Sequence[str]
    centre: Array
    truth: Array | None = None
    support: Support | None = None

    def _are(self, *kinds: str) -> Array:
        return np.array([bool(self.support and self.support.kinds[j] in kinds) for j in self.shown])

    def opened(self, values: Array) -> Array:
        """`values` (..., 1 or 2), with each angle moved to within half a turn of `centre`."""
        if not (self.support and len(self.support.angles)):
            return values
        shown = list(self.shown)
        return nearest(values, self.centre[shown], self.support.periods[shown])

    def dots(self, x: Array) -> Array:
        """Where to draw the states `x`. Categories are jittered, so that dots do not coincide."""
        at = self.opened(x[:, self.shown])
        if (categories := self._are("category")).any():
            spread = np.random.default_rng(0).standard_normal(at.shape)
            at = at + _WIDTH * spread * categories
        return at

    def part(self, mixture: Mixture, blur: bool = False) -> Mixture:
        """The marginal of `mixture` in the shown coordinates. With `blur`, a sample is smoothed."""
        part = mixture.marginal(self.shown)
        if isinstance(part, Gridded):
            return part
        part = Mixture(part.weights, self.opened(part.means), part.cov)
        if len(self.shown) == 1 and self._has_bars(part):
            return part
        least = 0.4 * self._are("count") + _WIDTH * self._are("category")
        part = densities.blurred(part, self._are("category")) if blur else part
        lacking = np.maximum(least**2 - part.cov.diagonal(), 0)
        return Mixture(part.weights, part.means, part.cov + np.diag(lacking))

    def curve(self, part: Mixture) -> Curve:
        """The density of a `part` in one coordinate, or the probability of each whole number."""
        if not self._has_bars(part):
            return densities.density(part, 0)
        values = np.rint(part.means[:, 0])
        window = values.min() - 0.5, values.max() + 0.5
        return densities.histogram(values, window, int(np.ptp(values)) + 1, part.weights)

    def histogram(self, x: Array, window: Interval) -> Curve:
        """The histogram of the states `x`. For whole numbers, the bars' edges lie between them."""
        values, bins = self.opened(x[:, self.shown])[:, 0], 48
        if self.is_whole:
            low, width = np.floor(window[0]) - 0.5, int(np.ptp(window) // _BARS) + 1
            bins = int(np.ptp(window) // width) + 3
            window = low, low + bins * width
        return densities.histogram(values, window, bins)

    @property
    def is_whole(self) -> bool:
        """Whether this is a view of one coordinate that takes whole numbers."""
        return len(self.shown) == 1 and bool(self._are("count", "category")[0])

    def _has_bars(self, part: Mixture) -> bool:
        return self.is_whole and bool(np.ptp(part.means) < _BARS or self._are("category")[0])

    def places(self, at: Array) -> Array:
        """The points `at`, rounded if they span more whole numbers than can have a bar each.

        A likelihood of whole numbers would be drawn as a fine staircase otherwise.
        """
        return np.unique(np.rint(at)) if self.is_whole and np.ptp(at) > _BARS else at

    def states(self, values: Array) -> tuple[Array, Array]:
        """The full states that have `values` in the shown coordinates and `centre` in the rest.

        Each is moved into the model's support. The second result says which of `values` lay within
        the support's bounds.
        """
        x = np.tile(self.centre, (len(values), 1))
        x[:, self.shown] = values
        if not self.support:
            return x, np.ones(len(x), bool)
        low, high = self.support.low[list(self.shown)], self.support.high[list(self.shown)]
        inside = (low - 0.5 * self._are("count") <= values) & (values <= high)
        return self.support.snap(x), inside.all(axis=1)

    def axis(self, i: int, wanted: Interval, before: Sketch | None) -> Axis:
        """The horizontal (0) or vertical (1) axis, with the limits of `before` if they suit."""
        whole = self._are("count", "category")[i]
        if whole:
            wanted = span(wanted, [wanted[0] - 0.5, wanted[1] + 0.5])
        known = (before.x, before.y)[i] if before else None
        axis = steady(wanted, known, spaced(self.labels[self.shown[i]]))
        return axis._replace(ticks=whole_ticks(axis.limits)) if whole else axis

    def height_axis(self, top: float, before: Sketch | None, remark: str = "") -> Axis:
        """The vertical axis of a plot of one coordinate, which shows a density up to `top`."""
        label, high = ("probability" if self.is_whole else "density") + remark, 1.12 * top
        if before and before.y.label == label and 0.65 < top / before.y.limits[1] < 0.98:
            high = before.y.limits[1]
        return Axis(label, (-0.045 * high, high))

    @property
    def true_place(self) -> Array:
        """Where the true state is drawn, as one row, or no row if it is not known."""
        known = np.empty((0, len(self.labels))) if self.truth is None else self.truth[None, :]
        return self.opened(known[:, self.shown])

    def truth_marks(self) -> list[Mark]:
        return [Mark("true state", _TRUTH, at[:1], [*at[1:], 0.0][:1]) for at in self.true_place]
