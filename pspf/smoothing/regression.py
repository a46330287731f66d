"""One step of backward simulation, by a piecewise linear regression on simulated moves.

Draw x from the filter's posterior at one row, and move it by the transition to x'. Many such
*pairs* (x, x') are a sample of two consecutive states, given y so far. A smoothed path that is at
x* in the later row needs a state in the earlier row. Take a pair whose x' is near x*, and slide its
x along the regression of x on x', whose slopes are K:

    x + K (x* − x')

If the pairs are Gaussian this is exact with one K and any pair. It is then the ensemble form of the
smoother of Rauch, Tung and Striebel (1965). Otherwise a regression tree splits the pairs by x' into
cells, and a path takes its K and its pair from the cell that holds x*. The BIC prunes the tree.

Each category gets its own tree, and K is estimated within each mode, so that no path falls between
two categories or modes.
"""

import math
from typing import NamedTuple

import numpy as np

from pspf.constraints.relations import LinearRelations
from pspf.constraints.transform import Transform
from pspf.numerics.linalg import Array, Indices, moments
from pspf.numerics.shape import shape_of
from pspf.statespace.support import Support

#: Each leaf (cell) of the regression tree holds at least this many simulated moves (x, x') for each
#: coefficient that is fitted in it.
_PAIRS_PER_TERM = 16
#: A tiny variance that is added to standardised residuals, so that an exact fit has a finite BIC.
_NOTHING = 1e-10
#: Residuals count as bimodal if their kurtosis less squared skewness is below this. That statistic
#: is 1 for two points, 1.8 for a uniform and 3 for a Gaussian.
_TWO_MODES = 1.6
#: A cell's regression is trusted out to this many standard deviations from the cell's centre.
_REACH = 4.0


def draw_back(
    x: Array,
    moved: Array,
    later: Array,
    support: Support | None,
    rng: np.random.Generator,
    keep_unchanged: bool,
) -> Array:
    """For each row of `later`, a state that may have come before it.

    `moved` (m, d) holds the transitions of the states `x`. Some transitions leave a coordinate
    exactly as it was, as between rare jumps. With `keep_unchanged` the paths do so too, as often as
    the pairs near them.
    """

    def slide(pairs: Indices | slice, later: Array) -> tuple[Array, Indices]:
        if support is None:
            return _slide(x[pairs], moved[pairs], later, np.empty(0, np.intp), rng)
        return _slide_on_support(x[pairs], moved[pairs], later, support, rng)

    found, pairs = slide(slice(None), later)
    unchanged = x == moved
    unchanged[:, unchanged.all(axis=0)] = False  # any regression keeps a constant
    if support:
        unchanged[:, support.whole] = False
    if not (keep_unchanged and unchanged.any()):
        return found
    # Group the pairs by which coordinates they leave unchanged. Each path joins the group of its
    # nearby pair, provided that it lies within that group's range, and is drawn again from that
    # group alone.
    patterns, kinds, sizes = np.unique(unchanged, axis=0, return_inverse=True, return_counts=True)
    for kind in np.flatnonzero(sizes >= _PAIRS_PER_TERM * (x.shape[1] + 1)):
        own, still = np.flatnonzero(kinds.ravel() == kind), patterns[kind]
        within = (x[own].min(axis=0) <= later) & (later <= x[own].max(axis=0))
        paths = (kinds.ravel()[pairs] == kind) & within[:, still].all(axis=1)
        if paths.any():
            found[paths] = np.where(still, later[paths], slide(own, later[paths])[0])
    return found


def _slide_on_support(
    x: Array, moved: Array, later: Array, support: Support, rng: np.random.Generator
) -> tuple[Array, Indices]:
    """`_slide` in unconstrained coordinates, and within each combination of categories."""
    before, after = Transform(support, x), Transform(support, np.vstack([moved, later]))
    groups = support.groups(np.vstack([moved, later]))
    groups = np.zeros(len(x) + len(later), np.intp) if groups is None else groups
    of_pairs, of_paths = groups[: len(x)], groups[len(x) :]
    x, moved, later = before.free(x), after.free(moved), after.free(later)
    found, pairs = np.empty(later.shape), np.empty(len(later), np.intp)
    for group in np.unique(of_paths):
        own, paths = np.flatnonzero(of_pairs == group), of_paths == group
        if not len(own):  # the category is so rare that no pair has it
            own = np.arange(len(x))
        found[paths], chosen = _slide(x[own], moved[own], later[paths], support.categories, rng)
        pairs[paths] = own[chosen]
    return before.legal(found), pairs


class _Level(NamedTuple):
    """One depth of the regression tree.

    `order` lists the pairs cell by cell, with equally many in each. `costs` is each cell's BIC.
    """

    order: Indices
    slopes: Array  # (cells, d, r)
    costs: Array  # (cells,)
    cell_of_path: Indices

    def pairs_in(self, cells: Indices, rng: np.random.Generator) -> Indices:
        """A random pair from each of `cells`."""
        size = len(self.order) // len(self.costs)
        return self.order[cells * size + rng.integers(size, size=len(cells))]


def _slide(
    x: Array, moved: Array, later: Array, labels: Indices, rng: np.random.Generator
) -> tuple[Array, Indices]:
    """The backward step for unconstrained states: the earlier states, and each path's near pair.

    The coordinates `labels` are categories, which are copied from the pair unchanged.
    """
    z, wanted = _whitened(moved, later)
    if not len(z):  # x' is constant, so it says nothing about x
        chosen = rng.integers(len(x), size=len(later))
        return x[chosen], chosen
    if len(x) < 4 * (len(z) + 1):  # too few for a regression, so take the nearest
        chosen = (np.vecdot(z.T, z.T) - 2 * wanted.T @ z).argmin(axis=1)
        return x[chosen], chosen
    _, deviations, cov = moments(x)
    sd = np.sqrt(cov.diagonal())
    levels = _grow(deviations / np.where(sd > 0, sd, 1)[:, None], z, wanted, labels, rng)

    # Prune from the leaves up. A cell is not split unless its two pruned halves have a lower BIC.
    least, kept = levels[-1].costs, [np.ones(len(levels[-1].costs), bool)]
    for level in levels[-2::-1]:
        halves = least[::2] + least[1::2]
        kept.insert(0, level.costs <= halves)
        least = np.minimum(level.costs, halves)

    found, open_paths = np.empty(later.shape), np.ones(len(later), bool)
    for level, keep in zip(levels, kept, strict=True):
        paths = np.flatnonzero(open_paths & keep[level.cell_of_path])
        open_paths[paths] = False
        cells = level.cell_of_path[paths]
        pairs = level.pairs_in(cells, rng)
        if len(paths):
            slide = _slide_freely if len(keep) == 1 else _slide_within
            found[paths] = x[pairs] + sd * slide(level, z, wanted[:, paths], pairs, cells)
    return found, levels[-1].pairs_in(levels[-1].cell_of_path, rng)


def _slide_freely(level: _Level, z: Array, wanted: Array, pairs: Indices, cells: Indices) -> Array:
    """K (x* − x') when the tree has a single cell, whose regression may be extrapolated.

    For Gaussian pairs, later data cannot increase the variance of a state. So if the x* vary much
    more than the x', the excess is the filter's Monte Carlo noise. It is damped, because going
    backward through a stable model would amplify it at every row.
    """
    spreads, axes = np.linalg.eigh(moments(wanted.T)[2])
    damped = (axes * (2 / np.maximum(spreads, 2))) @ axes.T @ wanted
    return (level.slopes[0] @ (damped - z[:, pairs])).T


def _slide_within(level: _Level, z: Array, wanted: Array, pairs: Indices, cells: Indices) -> Array:
    """K (x* − x') within a cell. It does not extrapolate along an axis where x* is outside."""
    parts = z[:, level.order].reshape(len(z), len(level.costs), -1).transpose(1, 0, 2)
    centres = parts.mean(axis=2)
    parts = parts - centres[:, :, None]
    spreads, axes = np.linalg.eigh(parts @ parts.mT / parts.shape[2])
    places = np.einsum("pji,pj->pi", axes[cells], wanted.T - centres[cells])
    gaps = np.einsum("pji,jp->pi", axes[cells], wanted - z[:, pairs])
    gaps[places**2 > _REACH**2 * spreads[cells]] = 0
    return np.einsum("pij,pj->pi", (level.slopes @ axes)[cells], gaps)


def _whitened(moved: Array, later: Array) -> tuple[Array, Array]:
    """`moved` and `later` as columns, whitened so that `moved` has a unit covariance.

    The whitening is symmetric where it can be, which keeps the axes close to the original axes.
    """
    sample = LinearRelations(moved)
    axes, spreads = sample.principal_axes(sample.varies)
    whitener = (axes / spreads).T
    if len(spreads) == len(axes):
        whitener = axes @ whitener
    later_scores = ((later - sample.mean) / sample.sd).T
    return whitener @ sample.scores[sample.varies], whitener @ later_scores[sample.varies]


def _grow(
    x: Array, z: Array, wanted: Array, labels: Indices, rng: np.random.Generator
) -> list[_Level]:
    """Grow the tree that regresses `x` (d, m) on `z` (r, m), halving every cell at each depth.

    `wanted` holds the paths' later states, which are sorted into the same cells.
    """
    (d, m), r = x.shape, len(z)
    depth = max(0, math.floor(math.log2(m / (_PAIRS_PER_TERM * (r + 1)))))
    size = m >> depth << depth
    order = np.arange(m) if size == m else rng.permutation(m)[:size]
    # A tiny jitter lets tied values, such as counts, be divided between two halves.
    keys, path_keys = (v + 1e-9 * rng.random(v.shape) for v in (z, wanted))
    price = (d * (r + 1) + d * (d + 1) / 2) * math.log(m)
    slopes, prior = np.zeros((1, d, r)), np.zeros((1, r))
    levels, cell_of_path = [], np.zeros(wanted.shape[1], np.intp)
    for cells in (2**i for i in range(depth + 1)):
        own_x, own_z = (_by_cell(v, order, cells) for v in (x, z))
        slopes, errors = _regress(own_x, own_z, slopes, prior, labels)
        size = errors.shape[2]
        spread = errors @ errors.mT / size
        costs = size * np.linalg.slogdet(spread + 100 * _NOTHING * np.eye(d))[1] + price
        levels.append(_Level(order, slopes, costs, cell_of_path))
        if len(levels) > depth:
            break
        variances = np.vecdot(own_z, own_z) / size
        axis = _least_linear(errors, own_z, variances) if r > 1 else np.zeros(cells, int)
        members = order.reshape(cells, size)
        along = keys[axis[:, None], members]
        ranks = along.argpartition(size // 2, axis=1)
        order = np.take_along_axis(members, ranks, axis=1).ravel()
        cuts = along[np.arange(cells), ranks[:, size // 2]]
        position = path_keys[axis[cell_of_path], np.arange(len(cell_of_path))]
        cell_of_path = 2 * cell_of_path + (position >= cuts[cell_of_path])
        slopes, prior = slopes.repeat(2, axis=0), variances.repeat(2, axis=0)
    return levels


def _by_cell(columns: Array, order: Indices, cells: int) -> Array:
    """The deviations from each cell's mean, (cells, rows, pairs in a cell)."""
    parts = columns.take(order, axis=1).reshape(len(columns), cells, -1).transpose(1, 0, 2)
    return parts - parts.mean(axis=2, keepdims=True)


def _regress(
    x: Array, z: Array, slopes: Array, prior: Array, labels: Indices
) -> tuple[Array, Array]:
    """Each cell's slopes, shrunk toward its parent's `slopes`, and the residuals of x.

    A line fitted across two modes or two categories of x would slide states into the gap between
    them. So each mode or category gets its own intercept, and the slopes are estimated within them.
    """
    r = z.shape[1]

    def within(groups: Array) -> tuple[Array, Array]:
        terms = np.concatenate([z, groups], axis=1)
        gram = terms @ terms.mT
        ridge = np.pad(prior, [(0, 0), (0, groups.shape[1])]) + 1e-9
        gram += ridge[:, None, :] * np.eye(terms.shape[1])
        found = slopes + np.linalg.solve(gram, terms @ (x - slopes @ z).mT).mT[:, :, :r]
        found[:, labels] = 0
        return found, x - found @ z

    found, errors = within(x[:, labels])
    variances = errors.var(axis=2)
    rows = errors.reshape(-1, errors.shape[2])
    skewness, kurtosis = (part.reshape(variances.shape) for part in shape_of(rows))
    flatness = kurtosis + 3 - skewness**2
    flatness[variances < 1000 * _NOTHING] = flatness[:, labels] = np.inf
    cells, j = np.arange(len(x)), flatness.argmin(axis=1)
    split = flatness[cells, j] < _TWO_MODES
    if not split.any():
        return found, errors
    midway = skewness[cells, j] * np.sqrt(variances[cells, j]) / 2  # between two point masses
    mode = (errors[cells, j] > midway[:, None]) * split[:, None]
    mode = mode - mode.mean(axis=1, keepdims=True)
    return within(np.concatenate([x[:, labels], mode[:, None]], axis=1))


def _least_linear(errors: Array, z: Array, variances: Array) -> Indices:
    """For each cell, the axis of `z` to split: where the residuals' mean or spread varies most."""
    errors = errors / np.sqrt(np.vecdot(errors, errors) / errors.shape[2] + _NOTHING)[:, :, None]
    z = z / np.sqrt(variances + _NOTHING)[:, :, None]
    effects = np.concatenate([errors, np.abs(errors)], axis=1)
    effects -= effects.mean(axis=2, keepdims=True)
    return (((z @ effects.mT) ** 2 + (np.abs(z) @ effects.mT) ** 2).sum(axis=2)).argmax(axis=1)
