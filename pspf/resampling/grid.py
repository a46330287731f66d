"""A binned kernel density estimate, by the FFT (Silverman, 1982), and the inverse of its CDF.

These are the grids of the continuous resampler, for components whose kernel is N(0, 1).
"""

import math
from functools import cache

import numpy as np

from pspf.numerics.compiler import compiled, vectorised
from pspf.numerics.linalg import Array, add_multiple

#: Kernel widths of empty grid at each end, so that the FFT's wrap-around carries no mass.
_MARGIN = 7.0
#: The grid need not cover components whose weight is below this.
_NEGLIGIBLE = 1e-15
#: Up to this many nodes a direct convolution is quicker than the FFT.
_SHORT = 1024
#: The variance, in squared node spacings, that the grid itself adds. Binning adds 1/4. Reading the
#: density as linear between nodes adds 1/6 more, and reading it as flat around each adds 1/12.
SLOPED, FLAT = 1 / 4 + 1 / 6, 1 / 4 + 1 / 12


class Grid:
    """Nodes at whole multiples of `spacing` that cover the `centres`, out to `farthest`."""

    def __init__(self, weights: Array, centres: Array, spacing: float, farthest: float) -> None:
        low, high = _extent(weights, centres)
        self.weights, self.centres, self.spacing = weights, centres, spacing
        self.first = math.floor((max(low, -farthest) - _MARGIN) / spacing)
        needed = (min(high, farthest) + _MARGIN) / spacing - self.first
        quarter = 2 ** (math.ceil(math.log2(needed)) - 2)
        self.size = quarter * math.ceil(needed / quarter)  # 3 or 4 times a power of two

    def position(self, x: Array) -> Array:
        """Where `x` falls, counted in nodes."""
        return x * (1 / self.spacing) - self.first

    def at(self, position: Array) -> Array:
        """The x at a fractional index into a CDF, whose entry i is at cell i's upper edge."""
        return (position + (self.first + 0.5)) * self.spacing

    def edges(self) -> Array:
        return self.at(np.arange(float(self.size)))

    def quantiles(self, n: int, offset: float, mean: float = 0.0, sd: float = 1.0) -> Array:
        """mean + sd × the mixture's quantile, at each of the n levels (i + offset) / n."""
        binned, out, cell = np.zeros(self.size), np.empty(n), sd * self.spacing
        _bin_line(self.weights, self.centres, 1 / self.spacing, self.first, binned)
        if self.size > _SHORT:
            mass = np.fft.irfft(np.fft.rfft(binned) * self.transfer(SLOPED), self.size)
        else:
            mass = np.zeros(self.size)
            _convolve(binned, _taps(self.spacing), mass)
        _invert_evenly(mass, offset, mean + self.first * cell, cell, out)
        return out

    def bin_against(self, columns: "Grid") -> Array:
        """The components' weights binned in two dimensions, with this grid as the rows."""
        mass = np.zeros((self.size, columns.size))
        positions = self.position(self.centres), columns.position(columns.centres)
        _bin_plane(self.weights, *positions, mass)
        return mass

    def transfer(self, added: float, full: bool = False) -> Array:
        """The Fourier transform of the kernel, less the variance that the grid has `added`."""
        cycles = np.arange(self.size if full else self.size // 2 + 1)
        if full:
            cycles = np.minimum(cycles, self.size - cycles)
        variance = self.spacing**-2 - added
        return np.exp(cycles * cycles * (-2 * math.pi**2 * variance / self.size**2))


@cache
def _taps(spacing: float) -> Array:
    reach, variance = int(_MARGIN / spacing) - 3, spacing**-2 - SLOPED
    return np.exp(np.arange(-reach, reach + 1) ** 2 / (-2 * variance))


@compiled
def _convolve(binned: Array, taps: Array, mass: Array) -> None:
    """Convolve `binned` with `taps`, into `mass`.

    Each end of `binned` must be empty for at least half the length of `taps`.
    """
    reach = len(taps) // 2
    inside = binned[reach : len(binned) - reach]
    for k in range(len(taps)):
        add_multiple(mass[k : k + len(inside)], taps[k], inside)


@vectorised
def _invert_evenly(density: Array, offset: float, first: float, width: float, out: Array) -> None:
    """Fill `out` with evenly spaced quantiles of a density that is linear between nodes.

    A piecewise constant density would put a kink in the likelihood whenever a draw passes from one
    cell to the next.
    """
    total = 0.0
    for node in range(len(density)):
        density[node] = max(density[node], 1e-100)
        total += density[node]
    below, done, scale = -offset, 0, len(out) / total  # masses are counted in draws
    for node in range(len(density) - 1):
        left, right = density[node] * scale, density[node + 1] * scale
        above = below + (left + right) / 2
        stop = len(out) if node == len(density) - 2 else min(math.ceil(above), len(out))
        for p in range(done, stop):
            rest = p - below
            root = math.sqrt(max(left * left + 2 * (right - left) * rest, 0.0))
            out[np.uintp(p)] = first + (node + min(2 * rest / (left + root), 1.0)) * width
        below, done = above, max(stop, done)


@compiled
def _extent(weights: Array, centres: Array) -> tuple[float, float]:
    low = high = 0.0
    for i in range(len(weights)):
        if not low <= centres[i] <= high and weights[i] > _NEGLIGIBLE:
            low, high = min(low, centres[i]), max(high, centres[i])
    return low, high


@vectorised
def _shares(position: float, margin: float, size: int) -> tuple[int, tuple[float, float, float]]:
    """Quadratic spline binning: smooth in the position, and it always adds a variance of 1/4."""
    position = min(max(position, margin), size - 1 - margin)
    node = np.rint(position)
    offset = position - node
    return int(node) - 1, (0.5 * (0.5 - offset) ** 2, 0.75 - offset**2, 0.5 * (0.5 + offset) ** 2)


@vectorised
def _bin_line(weights: Array, centres: Array, density: float, first: int, mass: Array) -> None:
    margin = _MARGIN * density - 1
    for p in range(len(weights)):
        node, (left, middle, right) = _shares(centres[p] * density - first, margin, len(mass))
        weight = weights[p]  # unsigned indices below spare the test for negative ones
        mass[np.uintp(node)] += weight * left
        mass[np.uintp(node + 1)] += weight * middle
        mass[np.uintp(node + 2)] += weight * right


@compiled
def _bin_plane(weights: Array, rows: Array, columns: Array, mass: Array) -> None:
    for p in range(len(weights)):
        row, down = _shares(rows[p], 1.0, mass.shape[0])
        column, across = _shares(columns[p], 1.0, mass.shape[1])
        for i in range(3):
            for j in range(3):
                mass[row + i, column + j] += weights[p] * down[i] * across[j]


def invert_rows(cdfs: Array, rows: Array, u: Array) -> Array:
    """For each draw, where the unnormalised distribution function in its row reaches u.

    A fractional row is a blend of its two neighbours. The result is a fractional column.
    """
    found = np.empty(len(u))
    _bisect_rows(cdfs, rows, u, found)
    return found


@compiled
def _bisect_rows(cdfs: Array, rows: Array, u: Array, found: Array) -> None:
    for p in range(len(u)):
        row = min(max(rows[p], 0.0), len(cdfs) - 1.0)
        near, far = cdfs[int(row)], cdfs[min(int(row) + 1, len(cdfs) - 1)]
        blend = row - int(row)
        low, high = 0, len(near) - 1
        below, above = 0.0, near[high] + blend * (far[high] - near[high])
        target = u[p] * above
        while high - low > 1:
            middle = (low + high) // 2
            value = near[middle] + blend * (far[middle] - near[middle])
            if value <= target:
                low, below = middle, value
            else:
                high, above = middle, value
        found[p] = low + ((target - below) / (above - below) if above > below else 0.0)
