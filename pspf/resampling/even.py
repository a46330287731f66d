"""Draws that cover a mixture evenly, and have its mean and covariance exactly."""

import numpy as np

from pspf.numerics.compiler import compiled
from pspf.numerics.even import EvenGenerator
from pspf.numerics.linalg import Array, Indices, apply, moments, root, whiten
from pspf.numerics.mixture import Mixture

#: The path that orders the components winds through this many coordinates at most.
_WINDING = 3


def resample_evenly(mixture: Mixture, rng: EvenGenerator) -> Array:
    """`rng.n` draws, as (d, n). Neighbours in the result have ancestors that are neighbours."""
    smooth = mixture.cov.diagonal() > 0
    if len(mixture.weights) == 1:
        x = mixture.means.T.repeat(rng.n, axis=1)
    else:
        columns = np.ascontiguousarray(mixture.means.T)
        x = columns.take(_ancestors(mixture, columns, rng), axis=1)
        rng.given(x.copy())
    if not smooth.any():
        return x
    x += apply(root(mixture.cov), rng.normal_rows(len(x)))
    if rng.tilt is None and (len(mixture.weights) > 1 or not rng.exact):
        # Without this, sampling noise adds up over the steps of a model that has none of its own.
        free = slice(None) if smooth.all() else smooth
        white = whiten(*moments(x[free].T)[1:])[0]
        wanted = root(mixture.total_cov[free][:, free])
        if (rank := wanted.diagonal() > 0).sum() == len(white):
            x[free] = apply(wanted[:, rank], white) + mixture.mean[free, None]
    return x


def _ancestors(mixture: Mixture, columns: Array, rng: EvenGenerator) -> Indices:
    """Invert the weights' distribution function, along a path that keeps near points together."""
    m, sd = len(mixture.weights), np.sqrt(mixture.total_cov.diagonal())
    along = np.flatnonzero(sd)[:_WINDING]
    work, chosen = np.zeros((3, m + 1), np.intp), np.empty(rng.n, np.intp)
    side = int(m ** (1 / max(len(along), 1)))
    _order(columns, along, mixture.mean, sd, side, work[0, :m], work[1], work[2, :m])
    _invert(mixture.weights, work[2, :m], rng.uniform_rows(1)[0], chosen)
    return chosen


@compiled
def _order(
    columns: Array,
    along: Indices,
    mean: Array,
    sd: Array,
    side: int,
    cells: Indices,
    starts: Indices,
    order: Indices,
) -> None:
    """A counting sort by the cells of a grid, which are numbered as a plough would pass them."""
    for j in along:
        centre, scale = mean[j], 0.5 / sd[j]
        for p in range(len(cells)):
            u = (columns[j, p] - centre) * scale
            place = min(int((0.5 + 0.5 * u / (0.5 + abs(u))) * side), side - 1)
            cells[p] = cells[p] * side + (side - 1 - place if cells[p] & 1 else place)
    for cell in cells:
        starts[cell + 1] += 1
    for cell in range(len(cells)):
        starts[cell + 1] += starts[cell]
    for p in range(len(cells)):
        order[starts[cells[p]]] = p
        starts[cells[p]] += 1


@compiled
def _invert(weights: Array, order: Indices, levels: Array, chosen: Indices) -> None:
    """The component at each of the `levels`, which are nearly always in rising order."""
    at, below = 0, 0.0
    for i in range(len(levels)):
        while at > 0 and below > levels[i]:
            at -= 1
            below -= weights[order[at]]
        while at < len(order) - 1 and below + weights[order[at]] <= levels[i]:
            below += weights[order[at]]
            at += 1
        chosen[i] = order[at]
