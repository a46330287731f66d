"""The grids of the continuous resamplers, for components whose kernel is N(0, 1)."""

import math

import numpy as np

from ..numerics.linalg import Array, compiled

#: Kernel widths of empty grid at each end, so that the FFT's wrap-around carries no mass.
_MARGIN = 7.0
#: Components lighter than this need not be on the grid.
_NEGLIGIBLE = 1e-15


class Lattice:
    """Nodes at whole multiples of `spacing` that cover the `centres`, out to `farthest`."""

    def __init__(self, weights: Array, centres: Array, spacing: float, farthest: float) -> None:
        low, high = _extent(weights, centres)
        self.centres, self.spacing = centres, spacing
        self.first = math.floor((max(low, -farthest) - _MARGIN) / spacing)
        needed = (min(high, farthest) + _MARGIN) / spacing - self.first
        quarter = 2 ** (math.ceil(math.log2(needed)) - 2)
        self.size = quarter * math.ceil(needed / quarter)  # 3 or 4 times a power of two

    def position(self, x: Array) -> Array:
        """Where `x` falls, counted in nodes."""
        return x * (1 / self.spacing) - self.first

    def at(self, position: Array) -> Array:
        """The point at a position on a distribution function, whose entries end the cells."""
        return (position + (self.first + 0.5)) * self.spacing

    def edges(self) -> Array:
        return self.at(np.arange(float(self.size)))

    def bin(self, weights: Array) -> Array:
        mass = np.zeros(self.size)
        _bin_line(weights, self.position(self.centres), _MARGIN / self.spacing, mass)
        return mass

    def bin_against(self, columns: "Lattice", weights: Array) -> Array:
        mass = np.zeros((self.size, columns.size))
        _bin_plane(weights, self.position(self.centres), columns.position(columns.centres), mass)
        return mass

    def transfer(self, full: bool = False) -> Array:
        """The kernel's Fourier transform, less the variance that binning and inversion add."""
        variance = self.spacing**-2 - 1 / 4 - 1 / 12
        cycles = np.arange(self.size if full else self.size // 2 + 1)
        if full:
            cycles = np.minimum(cycles, self.size - cycles)
        return np.exp(cycles * cycles * (-2 * math.pi**2 * variance / self.size**2))


@compiled
def _extent(weights: Array, centres: Array) -> tuple[float, float]:
    low = high = 0.0
    for i in range(len(weights)):
        if weights[i] > _NEGLIGIBLE:
            low, high = min(low, centres[i]), max(high, centres[i])
    return low, high


@compiled
def _shares(position: float, margin: float, size: int) -> tuple[int, tuple[float, float, float]]:
    """Quadratic spline binning: smooth in the position, and it always adds a variance of 1/4."""
    position = min(max(position, margin), size - 1 - margin)
    node = int(position + 0.5)
    offset = position - node
    return node - 1, (0.5 * (0.5 - offset) ** 2, 0.75 - offset**2, 0.5 * (0.5 + offset) ** 2)


@compiled
def _bin_line(weights: Array, positions: Array, margin: float, mass: Array) -> None:
    for p in range(len(weights)):
        node, (left, middle, right) = _shares(positions[p], margin - 1, len(mass))
        mass[node] += weights[p] * left
        mass[node + 1] += weights[p] * middle
        mass[node + 2] += weights[p] * right


@compiled
def _bin_plane(weights: Array, rows: Array, columns: Array, mass: Array) -> None:
    for p in range(len(weights)):
        row, down = _shares(rows[p], 1.0, mass.shape[0])
        column, across = _shares(columns[p], 1.0, mass.shape[1])
        for i in range(3):
            for j in range(3):
                mass[row + i, column + j] += weights[p] * down[i] * across[j]


@compiled
def invert_rows(cdfs: Array, rows: Array, u: Array) -> Array:
    """For each draw, where the unnormalised distribution function in its row reaches u.

    A fractional row is a blend of its two neighbours. The result is a fractional column.
    """
    found = np.empty(len(u))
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
    return found
