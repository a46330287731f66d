"""Resampling for sequential quasi-Monte Carlo (Gerber and Chopin, 2015).

The components are put in an order in which neighbours are close, and their weights' distribution
function is inverted at the lattice's first coordinate. Gerber and Chopin order by a Hilbert curve;
a back-and-forth path through a grid does as well here, and needs only a counting sort.
"""

import numpy as np

from pspf.numerics.compiler import compiled
from pspf.numerics.linalg import (
    Array,
    Indices,
    apply,
    inverse_root,
    mean_and_cov,
    root,
    with_moments,
)
from pspf.numerics.mixture import Mixture
from pspf.numerics.qmc import QMCGenerator

from .ordinary import systematic

#: The ordering of the components uses at most this many of the state's coordinates.
_PATH_DIMENSION = 3


def ancestors_of(mixture: Mixture, rng: QMCGenerator) -> Indices:
    """The component that each of `rng.n` particles descends from."""
    m, sd = len(mixture.weights), np.sqrt(mixture.total_cov.diagonal())
    along = sd.nonzero()[0][:_PATH_DIMENSION]
    cells, order, starts = np.zeros(m, np.intp), np.empty(m, np.intp), np.zeros(m + 1, np.intp)
    side = int(m ** (1 / max(len(along), 1)))
    columns = np.ascontiguousarray(mixture.means.T)
    _sort_along_path(columns, along, mixture.mean, sd, side, cells, starts, order)
    weights, coordinate = mixture.weights.take(order), rng.dimension
    shift = rng.next_strata()
    if shift is None:
        return order.take(weights.cumsum()[:-1].searchsorted(rng.next_uniforms(1)[0], "right"))
    chosen = np.empty(rng.n, np.intp)
    rng.rule.deal(
        order.take(systematic(weights, rng.n, 1 - shift[1])), coordinate, shift[0], chosen
    )
    return chosen


def resample_qmc(mixture: Mixture, rng: QMCGenerator) -> tuple[Array, Indices | None]:
    """`rng.n` draws (n, d), and their ancestors if the mixture has no kernel (otherwise None).

    Unless `rng` has a proposal, draws from a kernel get exactly the mixture's mean and covariance.
    Otherwise sampling noise would add up over the steps of a model that has no state noise.
    """
    smooth, single = mixture.cov.diagonal() > 0, len(mixture.weights) == 1
    bare = not np.count_nonzero(smooth)
    ancestors = np.zeros(rng.n, np.intp) if single else ancestors_of(mixture, rng)
    if bare:
        return mixture.means.take(ancestors, axis=0), ancestors
    z, factor = rng.next_scores(len(smooth), centred=True), root(mixture.cov)
    if single and not rng.proposal and rng.n > len(z):
        centre, cov = mean_and_cov(z)
        move = factor.dot(inverse_root(cov)[0])
        x = apply(move, z)
        x += (mixture.mean - move.dot(centre))[:, None]
        return x.T, None
    x = np.ascontiguousarray(mixture.means.T).take(ancestors, axis=1) + apply(factor, z)
    if not rng.proposal:
        free = slice(None) if smooth.all() else smooth
        x[free] = with_moments(x[free], mixture.mean[free], mixture.total_cov[free][:, free])
    return x.T, None


@compiled
def _sort_along_path(
    columns: Array,
    along: Indices,
    mean: Array,
    sd: Array,
    side: int,
    cells: Indices,
    starts: Indices,
    order: Indices,
) -> None:
    """A counting sort by grid cell, with the cells numbered back and forth, row by row."""
    for j in along:
        row, centre, scale = columns[j], mean[j], 0.5 / sd[j]
        for p in range(len(cells)):
            u = (row[p] - centre) * scale
            # A cheap sigmoid gives each cell about an equal share of a Gaussian swarm.
            place = np.int32((0.5 + 0.4999 * u / (0.5 + abs(u))) * side)
            cells[p] = cells[p] * side + (side - 1 - place if cells[p] & 1 else place)
    for cell in cells:
        starts[np.uintp(cell + 1)] += 1
    total = 0
    for cell in range(len(starts)):
        total += starts[cell]
        starts[cell] = total
    for p in range(len(cells)):
        cell = np.uintp(cells[p])
        order[np.uintp(starts[cell])] = p
        starts[cell] += 1
