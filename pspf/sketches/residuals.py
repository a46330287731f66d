"""The four usual checks of one-step residuals, which under the right model are N(0, 1) noise."""

import math
from typing import Any

import numpy as np
import scipy  # which loads scipy.stats, a slow import, only when it is used

from pspf.numerics.linalg import Array

from .colours import BLUE, GREY, INK
from .densities import between, histogram
from .series import time_axis
from .sketch import Axis, Mark, Sketch, Style, blank, segments, span

_BAND, _IDEAL = Style("area", GREY, alpha=0.18), Style("line", INK, 1.4, layer=3)
_LAGS, _MOST_POINTS = 20, 2000
#: The level of the two-sided χ² test in `joint_fault`.
_RARE = 0.01


def residual_sketches(errors: Array, index: Any = None) -> dict[str, Sketch]:
    """The four checks by title, for one entry of y (T,) or for joint residuals (T, d_y).

    Each grey band holds 95% of the values that the right model would give.
    """
    errors = errors.reshape(len(errors), -1)
    seen = np.sort(errors[~np.isnan(errors)])
    titles = "Residuals", "Histogram", "Normal quantiles", "Autocorrelation"
    if len(seen) < 2:
        return dict.fromkeys(titles, blank("Too few observations to check"))
    time = time_axis(index, len(errors))
    sketches = _over_time(errors, time), _histogram(seen), _quantiles(seen), _correlations(errors)
    return dict(zip(titles, sketches, strict=True))


def joint_fault(errors: Array) -> str | None:
    """A remark with the joint residuals' root mean square, if a χ² test rejects that it is 1."""
    seen = errors[~np.isnan(errors)]
    if not len(seen) or _RARE / 2 < scipy.stats.chi2.cdf(seen @ seen, len(seen)) < 1 - _RARE / 2:
        return None
    return f"jointly {math.sqrt(seen @ seen / len(seen)):.2f}"


def _band(x: Array, low: Array | float, high: Array | float) -> Mark:
    return Mark("_95%", _BAND, *between(x, low, high))


def _dots(x: Array, y: Array) -> Mark:
    return Mark("_residual", Style("dots", BLUE, 5 if len(x) < 300 else 3, layer=2), x, y)


def _over_time(errors: Array, time: Axis) -> Sketch:
    (rows, columns), ends = np.nonzero(~np.isnan(errors)), np.array(time.limits)
    marks = [_band(ends, -1.96, 1.96), Mark("_zero", _IDEAL, ends, [0, 0])]
    marks.append(_dots(rows + 1.0, errors[rows, columns]))
    note = f"{np.mean(np.abs(errors[rows, columns]) > 1.96):.0%} outside the band, against 5%"
    return Sketch(time, Axis("residual", span(errors.ravel(), [-3, 3], pad=0.05)), marks, note)


def _histogram(seen: Array) -> Sketch:
    reach = min(max(4, math.ceil(np.abs(seen).max())), 8)  # the end bars take what lies beyond
    width = 1 if len(seen) < 40 else 0.5 if len(seen) < 500 else 0.25
    outline = histogram(seen.clip(-reach, reach), (-reach, reach), round(2 * reach / width))
    z = np.linspace(-reach, reach, 161)
    marks = [
        Mark("_residuals", Style("area", BLUE, 1, 0.35, outlined=True), *outline),
        Mark("_N(0, 1)", _IDEAL, z, scipy.stats.norm.pdf(z)),
    ]
    up = Axis("density", (0, 1.08 * max(outline.y.max(), 0.4)))
    note = f"mean {seen.mean():.2f}, sd {seen.std():.2f}".replace("-", "−")
    return Sketch(Axis("residual", (-reach, reach)), up, marks, note)


def _quantiles(seen: Array) -> Sketch:
    n = len(seen)
    ranks = np.arange(1, n + 1)
    expected = scipy.stats.norm.ppf((ranks - 0.5) / n)
    if n > _MOST_POINTS:  # evenly along the axis, which keeps the tails
        at = np.linspace(expected[0], expected[-1], _MOST_POINTS)
        shown = np.unique(expected.searchsorted(at))
        ranks, expected, seen = ranks[shown], expected[shown], seen[shown]
    low, high = scipy.stats.norm.ppf(scipy.stats.beta.ppf([[0.025], [0.975]], ranks, n + 1 - ranks))
    across = span(expected, pad=0.05)
    marks = [_band(expected, low, high), Mark("_N(0, 1)", _IDEAL, across, across)]
    up = Axis("sorted residual", span(seen, low, high, pad=0.05))
    return Sketch(Axis("normal quantile", across), up, [*marks, _dots(expected, seen)])


def _correlations(errors: Array) -> Sketch:
    """The autocorrelations. With missing rows, each lag's band depends on its count of pairs."""
    present = 1.0 * ~np.isnan(errors)
    centred, n = np.nan_to_num(errors - np.nanmean(errors)), present.sum()
    lags = np.arange(1, min(_LAGS, max(len(errors) // 4, 1)) + 1)
    products, pairs = (np.array([np.vdot(v[k:], v[:-k]) for k in lags]) for v in (centred, present))
    found, sd = products / (np.vdot(centred, centred) or 1.0), np.sqrt(pairs / (n * (n + 2)))
    chance = scipy.stats.chi2.sf(((found[sd > 0] / sd[sd > 0]) ** 2).sum(), max((sd > 0).sum(), 1))
    edges, reach = np.append(lags - 0.5, lags[-1] + 0.5), 1.96 * sd.repeat(2)
    marks = [
        _band(edges.repeat(2)[1:-1], -reach, reach),
        Mark("_zero", _IDEAL, edges[[0, -1]], [0, 0]),
        Mark("_stems", Style("line", BLUE, 2, layer=1), *segments(lags, 0, lags, found)),
        _dots(lags, found),
    ]
    ticks = {float(k): str(k) for k in lags if len(lags) < 10 or k == 1 or k % 5 == 0}
    up = Axis("correlation", span(found, -found, reach, -reach, pad=0.15))
    note = "Ljung–Box p " + ("< 0.001" if chance < 0.001 else f"= {chance:.2g}")
    return Sketch(Axis("lag", (edges[0], edges[-1]), ticks), up, marks, note)
