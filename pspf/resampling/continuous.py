"""Continuous resampling by the inverse CDF, as in appendix B of Kleppe and Skaug.

The draws move continuously with the mixture's weights, means and covariance, so a fixed seed gives
a likelihood that is continuous in the parameters (compare Malik and Pitt, 2011). Each coordinate is
drawn by inverting its distribution function given the coordinates before it.

The mixture is first whitened so that its kernel is N(0, I). Each grid is then in units of the
kernel's width, so a narrow kernel is resolved as well as a wide kernel. A grid has a node at the
mean and is as long as the components need. Lengthening it adds only empty nodes, and so changes no
draw.

One or two coordinates cost O(n) plus a convolution on the grid. Each coordinate of a longer state
costs O(n²) times the length of its grid.
"""

import math

import numpy as np

from pspf.numerics.lattice_rule import uniforms_along
from pspf.numerics.linalg import Array, apply, squared_norms, whiten
from pspf.numerics.mixture import Mixture, Swarm

from .grid import FLAT, SLOPED, Grid, invert_rows

#: The least width of the kernel, as a share of the spread of the means. It bounds the grid when b
#: is 1. A state of one coordinate can afford a far longer grid.
_NARROWEST, _NARROWEST_1D = 1e-2, 1e-3
#: The farthest that a component may lie from the mean, in kernel widths.
_FARTHEST, _FARTHEST_1D = 400.0, 2.0**16
#: The spacing of the first coordinate's grid, in kernel widths.
_SPACING = 1 / 4


def resample_continuously(
    mixture: Mixture, n: int, rng: np.random.Generator, balanced: bool = False
) -> Array:
    """n draws (n, d) from the mixture. A `Swarm` of n particles is returned unchanged."""
    if isinstance(mixture, Swarm) and len(mixture.means) == n:
        return mixture.means
    weights, d, offset = mixture.weights, len(mixture.cov), rng.random()
    if d == 1:
        return _one_coordinate(mixture, n, offset)
    u = uniforms_along(rng, n, range(d - 1)) if balanced else rng.random((d - 1, n))
    centres, factor = _unit_kernel(mixture)
    rank = len(centres)
    x = np.empty((rank, n))
    if rank:
        x[0] = Grid(weights, centres[0], _SPACING, _FARTHEST).quantiles(n, offset)
    if rank > 1:
        centres = centres.clip(-_FARTHEST, _FARTHEST)
        fill = _second_coordinate if rank == 2 else _later_coordinates
        fill(weights, centres, u, x)
    x = apply(factor, x)
    x += mixture.mean[:, None]
    return x.T


def _one_coordinate(mixture: Mixture, n: int, offset: float) -> Array:
    """The one-dimensional case, whitened as in `_unit_kernel` but in plain floats for speed."""
    kept, mean = 1 - _NARROWEST_1D**2, mixture.mean.item()
    sd = math.sqrt(kept * mixture.cov.item() + (1 - kept) * mixture.total_cov.item())
    if not sd:
        return np.full((n, 1), mean)
    centres, scale = mixture.means.ravel(), math.sqrt(kept) / sd
    grid = Grid(mixture.weights, (centres - mean) * scale, _SPACING, _FARTHEST_1D)
    return grid.quantiles(n, offset, mean, sd)[:, None]


def _unit_kernel(mixture: Mixture) -> tuple[Array, Array]:
    """Whitened means (rank, n), and the factor that undoes the whitening.

    A small share of the means' covariance moves into the kernel, by the paper's own shrinkage. The
    mixture keeps its mean and covariance, and the kernel gets the rank of the mixture's covariance.
    """
    # Distant components of small weight fit only on a coarser grid. The eighth moment of the means
    # detects them.
    deviations = np.subtract(mixture.means.T, mixture.mean[:, None], order="C")
    squares = squared_norms(whiten(deviations, mixture.total_cov)[0]) ** 2
    narrowest = min(_NARROWEST * (1 + mixture.weights @ squares**2) ** (1 / 8), 0.5)
    kernel = mixture.cov + narrowest**2 * (mixture.total_cov - mixture.cov)
    deviations *= math.sqrt(1 - narrowest**2)
    return whiten(deviations, kernel)


def _spacing(weights: Array, centres: Array) -> float:
    """The grid's spacing: 1/3 of a kernel width, rising to 1/2 for widely spread `centres`."""
    return math.hypot(1 / 3, min(math.sqrt(weights @ centres**2), 40) / 100)


def _second_coordinate(weights: Array, centres: Array, u: Array, x: Array) -> None:
    from scipy import fft

    rows, columns = (Grid(weights, c, _spacing(weights, c), _FARTHEST) for c in centres)
    spectrum = fft.rfft2(rows.bin_against(columns))
    spectrum *= np.outer(rows.transfer(SLOPED, full=True), columns.transfer(FLAT))
    mass = fft.irfft2(spectrum, (rows.size, columns.size))
    cdfs = np.maximum(mass, 0, out=mass).cumsum(axis=1)
    x[1] = columns.at(invert_rows(cdfs, rows.position(x[0]), u[0]))


def _later_coordinates(weights: Array, centres: Array, u: Array, x: Array) -> None:
    from scipy.special import ndtr

    log_weights = np.log(np.maximum(weights, 1e-300))
    for k in range(1, len(centres)):
        grid = Grid(weights, centres[k], _spacing(weights, centres[k]), _FARTHEST)
        # Linear interpolation supplies the remaining variance.
        sd = math.sqrt(1 - grid.spacing**2 / 6)
        table = ndtr((grid.edges() - centres[k][:, None]) / sd)
        levels = log_weights - squared_norms(centres[:k]) / 2
        step = max(2**18 // len(weights), 16)  # draws at a time, to bound the memory
        for start in range(0, x.shape[1], step):
            block = slice(start, start + step)
            given = np.dot(x[:k, block].T, centres[:k]) + levels
            given -= given.max(axis=1, keepdims=True)
            cdfs = np.exp(np.maximum(given, -100, out=given), out=given) @ table
            own_row = np.arange(len(cdfs), dtype=float)
            x[k, block] = grid.at(invert_rows(cdfs, own_row, u[k - 1, block]))
