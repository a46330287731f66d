"""Curves, contours and a few representative points for a mixture of any size.

Components are binned on a grid and convolved with their shared kernel, so the cost is linear in
their number and does not depend on how many grid points are drawn.
"""

from collections.abc import Sequence
from functools import cache
from typing import Any, NamedTuple

import numpy as np
from contourpy import contour_generator

from pspf.numerics.linalg import Array
from pspf.numerics.mixture import Gridded, Mixture, squared_bandwidth
from pspf.resampling.ordinary import systematic

Interval = tuple[float, float]

_CURVE_CELLS, _CONTOUR_CELLS = 256, 64
#: A larger mixture is thinned to this many components to find its range, which saves sorting it.
_ENOUGH = 4096
#: Below this effective sample size, contours are not smoothed, so that the degeneracy shows.
_MANY = 20
#: A contour's kernel has at least this multiple of the variance from Silverman's rule. The rule's
#: own kernel leaves the contours wobbly.
_WIDTH = 1.5
#: Two lengths, in standard deviations of the mixture. The grid for contours reaches `_REACH` from
#: the mean. The grid is made twice as fine if a mode is narrower than `_NARROW`.
_REACH, _NARROW = 4.5, 0.35


class Curve(NamedTuple):
    """A path through points. NaN separates its pieces."""

    x: Array
    y: Array


def joined(pieces: Sequence[Array]) -> Curve:
    """One path from several, each (m, 2)."""
    gap = np.full((1, 2), np.nan)
    parts = [part for piece in pieces for part in (gap, piece)][1:]
    return Curve(*np.concatenate([np.empty((0, 2)), *parts]).T)


def thinned(mixture: Mixture, most: int) -> tuple[Array, Array]:
    """The means and weights of at most `most` components, which approximate the whole mixture.

    This is systematic resampling with the copies merged: heavy components keep their weight, and
    light components are pooled.
    """
    kept, copies = np.unique(systematic(mixture.weights, most, 0.5), return_counts=True)
    return mixture.means[kept], copies / most


def merged(particles: Mixture) -> Mixture:
    """The particles with all copies of a particle merged, and their weights added."""
    x = particles.means
    if len(np.unique(x[:, 0])) == len(x):  # no copies: a quick test for the usual case
        return particles
    means, which = np.unique(x, axis=0, return_inverse=True)
    return Mixture(np.bincount(which.ravel(), particles.weights), means, particles.cov)


def extent(mixture: Mixture, j: int, tail: float = 0.001, reach: float = 3.3) -> Interval:
    """An interval that holds nearly all the mass of coordinate j.

    It leaves out the share `tail` of the components on each side, and allows for `reach` standard
    deviations of their kernel.
    """
    means, weights = mixture.means[:, j], mixture.weights
    if len(means) > _ENOUGH:
        means, weights = thinned(Mixture(weights, means[:, None], mixture.cov), _ENOUGH)
        means = means[:, 0]
    order = means.argsort()
    low, high = means[order[np.searchsorted(weights[order].cumsum(), [tail, 1 - tail])]]
    # The components' spread and the kernel's add like standard deviations.
    half = float(np.hypot((high - low) / 2, reach * np.sqrt(mixture.cov[j, j])))
    # But a heavy component at the edge needs room of its own.
    half = max(half, (high - low) / 2 + 0.6 * reach * np.sqrt(mixture.cov[j, j]))
    middle = float(low + high) / 2
    half = max(half, 1e-12 * abs(middle)) or 1.0
    return middle - half, middle + half


def blurred(sample: Mixture, kept: Array | bool = False) -> Mixture:
    """A kernel density estimate of `sample` by Silverman's rule, with its variance preserved.

    A sample whose own kernel is wider is returned as it is. Coordinates that are true in `kept` are
    not smoothed. The rule is scaled to the sample's densest part, so that narrow modes far apart
    stay narrow.
    """
    d, sd = len(sample.cov), np.sqrt(sample.total_cov.diagonal())
    free = (sd > 0) & ~np.asarray(kept)
    if not free.any():
        return sample
    sharpest = min(min(_peak_scale(sample, int(j)) / sd[j], 1.0) for j in np.flatnonzero(free))
    g = min(squared_bandwidth(sample.ess, d), 1.0) * max(sharpest, 0.05) ** 2
    own = (sample.cov.diagonal()[free] / sd[free] ** 2).min()
    if own >= g:
        return sample
    shrink = np.where(free, np.sqrt(1 - (g - own)), 1.0)  # so the total variance is unchanged
    means = sample.mean + shrink * (sample.means - sample.mean)
    cov = sample.cov * np.outer(shrink, shrink) + (g - own) * sample.total_cov * np.outer(
        free, free
    )
    return Mixture(sample.weights, means, cov)


def _peak_scale(sample: Mixture, j: int) -> float:
    """The sd of a Gaussian whose densest 30% is as wide as the densest 30% of coordinate j."""
    order = sample.means[:, j].argsort()
    ranks = systematic(sample.weights[order], 20, 0.5)
    levels = sample.means[order[ranks], j]
    return float((levels[6:] - levels[:-6]).min()) / 0.7


def histogram(values: Array, window: Interval, bins: int, weights: Array | None = None) -> Curve:
    """The outline of a histogram, as a density."""
    masses, edges = np.histogram(values, bins, window, weights=weights)
    heights = masses / ((len(values) if weights is None else 1) * (edges[1] - edges[0]))
    return Curve(edges.repeat(2), np.concatenate([[0], heights.repeat(2), [0]]))


def under(curve: Curve, scale: float = 1.0) -> Curve:
    """The area between a curve and zero."""
    x, y = curve
    return Curve(np.concatenate([x[:1], x, x[-1:]]), np.concatenate([[0], scale * y, [0]]))


def between(x: Array, low: Array | float, high: Array | float) -> Curve:
    """The outline of the band from `low` to `high` over the points `x`."""
    x, bottom, top = np.broadcast_arrays(x, low, high)
    return Curve(np.append(x, x[::-1]), np.append(bottom, top[::-1]))


def density(mixture: Mixture, j: int) -> Curve:
    """The density of coordinate j over all its mass. Point masses are about one cell wide."""
    low, high = extent(mixture, j, tail=1e-5, reach=5.0)
    pad = max((high - low) * 0.03, 2 * np.sqrt(mixture.cov[j, j]))
    x, cell = np.linspace(low - pad, high + pad, _CURVE_CELLS, retstep=True)
    if isinstance(mixture, Gridded):
        x = np.union1d(x, thinned(mixture, _CURVE_CELLS)[0])  # a mode may fit between two cells
        return Curve(x, mixture.density(x))
    cells = (mixture.means[:, [j]] - x[0]) / cell
    cov = mixture.cov[j, j].reshape(1, 1) / cell**2
    return Curve(x, _smoothed(cells, mixture.weights, cov, _CURVE_CELLS) / cell)


def regions(
    plane: Mixture, masses: Sequence[float] = (0.5, 0.9), is_estimate: bool = False
) -> list[Curve]:
    """The outlines of the highest-density regions that hold each of `masses`, in two dimensions.

    If the mixture `is_estimate` from many particles, and its kernel is so narrow that outlines
    would circle single particles, the kernel is widened.
    """
    # Standardise the mixture first, so that a square grid resolves even a thin ridge.
    scale = np.sqrt(plane.total_cov.diagonal())
    scale = np.maximum(scale, 1e-12 * np.abs(plane.mean) + 1e-150)
    axes = scale[:, None] * np.linalg.cholesky(
        plane.total_cov / np.outer(scale, scale) + 1e-9 * np.eye(2)
    )
    back = np.linalg.inv(axes)
    points, kernel, size = (
        (plane.means - plane.mean) @ back.T,
        back @ plane.cov @ back.T,
        _CONTOUR_CELLS,
    )
    share = _WIDTH * plane.ess ** (-1 / 3)
    if is_estimate and plane.ess >= _MANY and np.linalg.eigvalsh(kernel)[0] < share:
        hump = _within_a_hump(points, plane.weights, share)
        lack, directions = np.linalg.eigh(share * hump - kernel)
        kernel = kernel + (directions * np.maximum(lack, 0)) @ directions.T
        if np.linalg.eigvalsh(hump + kernel)[0] < _NARROW**2:
            size *= 2
    mass = _on_grid(points, plane.weights, kernel, size)
    mass[[0, -1]] = mass[:, [0, -1]] = 0  # so that every outline closes
    nodes = np.linspace(-_REACH, _REACH, size)
    contours = contour_generator(nodes, nodes, mass.T, line_type="Separate")
    ranked = np.sort(mass[mass >= 1e-6 * mass.max()])[::-1]
    levels = ranked[np.minimum(np.searchsorted(ranked.cumsum(), masses), ranked.size - 1)]
    outlines: Any = map(contours.lines, levels)
    return [joined([plane.mean + line @ axes.T for line in lines]) for lines in outlines]


def _within_a_hump(points: Array, weights: Array, variance: float) -> Array:
    """The covariance within one mode of the standardised points, however far apart the modes lie.

    It is estimated as the inverse of the Fisher information for location. For a Gaussian that
    equals the covariance, and for well-separated modes it is about the covariance of one mode. The
    information comes from a kernel density estimate, whose kernel `variance` is subtracted at the
    end.
    """
    kernel = variance * np.eye(2)
    root = np.sqrt(_on_grid(points, weights, kernel, _CONTOUR_CELLS))
    slopes = np.reshape(np.gradient(root, 2 * _REACH / (_CONTOUR_CELLS - 1)), (2, -1))
    return np.linalg.pinv(4 * slopes @ slopes.T) - kernel


def _on_grid(points: Array, weights: Array, kernel: Array, size: int) -> Array:
    """The probability at each node of a square grid, for weighted points under `kernel`."""
    cell = 2 * _REACH / (size - 1)
    return _smoothed((points + _REACH) / cell, weights, kernel / cell**2, size)


def rings(plane: Mixture) -> Curve:
    """The contours that hold 50% and 90% of a mixture in two dimensions, as one path."""
    return joined([np.column_stack(ring) for ring in regions(plane, is_estimate=True)])


def ellipses(means: Array, covs: Array, radius: float) -> Curve:
    """The points at `radius` standard deviations from each of `means` (m, 2)."""
    angle = np.linspace(0, 2 * np.pi, 49)
    values, vectors = np.linalg.eigh(np.broadcast_to(covs, (len(means), 2, 2)))
    axes = radius * vectors * np.sqrt(np.maximum(values, 0))[:, None, :]
    rings = axes @ np.array([np.cos(angle), np.sin(angle)]) + means[:, :, None]
    return joined([ring.T for ring in rings])


def bells(means: Array, variances: Array | float, weights: Array) -> Curve:
    """Each weighted Gaussian of a mixture in one dimension, as a piece of one path."""
    z, sds = np.linspace(-3.5, 3.5, 41), np.broadcast_to(np.sqrt(variances), means.shape)
    bell = np.exp(-0.5 * z**2) / np.sqrt(2 * np.pi)
    return joined(
        [
            np.column_stack([mean + sd * z, weight / sd * bell])
            for mean, sd, weight in zip(means, sds, weights, strict=True)
            if sd > 0
        ]
    )


def _smoothed(cells: Array, weights: Array, cov: Array, size: int) -> Array:
    """A mixture's probability at each node of a grid, by linear binning and an FFT.

    The means `cells` and the kernel's `cov` are in units of the grid's spacing.
    """
    d = len(cov)
    inside = ((cells >= 0) & (cells < size - 1)).all(axis=1)
    if not inside.all():
        cells, weights = cells[inside], weights[inside]
    index, shares = np.zeros((1, len(cells)), dtype=np.intp), weights[None, :]
    for column in cells.T:  # share each weight between the nodes on either side
        below = column.astype(np.intp)
        above = column - below
        index = np.concatenate([index * size + below, index * size + below + 1])
        shares = np.concatenate([shares * (1 - above), shares * above])
    mass = np.bincount(index.ravel(), shares.ravel(), size**d).reshape((size,) * d)

    # Linear binning has already added a variance of 1/6 of a squared cell. A kernel much narrower
    # than a cell would make the FFT oscillate, so 0.7 is the least variance.
    values, vectors = np.linalg.eigh(cov)
    kernel = (vectors * np.maximum(values - 1 / 6, 0.7)) @ vectors.T
    padded = size * 3 // 2
    exponent = _frequency_products(padded, d) @ kernel.ravel()
    shape, every = (padded,) * d, tuple(range(d))
    spectrum = np.fft.rfftn(mass, shape, every) * np.exp(np.maximum(-2 * np.pi**2 * exponent, -60))
    return np.maximum(np.fft.irfftn(spectrum, shape, every)[(slice(size),) * d], 0)


@cache
def _frequency_products(size: int, d: int) -> Array:
    """f fᵀ, flattened, at each frequency f of a real FFT."""
    along = [*[np.fft.fftfreq(size)] * (d - 1), np.fft.rfftfreq(size)]
    f = np.meshgrid(*along, indexing="ij")
    return np.stack([first * second for first in f for second in f], axis=-1)
