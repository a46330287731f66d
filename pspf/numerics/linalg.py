"""Moments and square roots that tolerate singular covariances and any choice of units.

Long arrays are handled as (d, n), a row per coordinate: NumPy is several times faster along a long
last axis than along a short last axis.
"""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .compiler import compiled, vectorised

Array = NDArray[Any]  # always float64, which NumPy's stubs lose track of
Indices = NDArray[np.intp]

LOG_2PI = math.log(2 * math.pi)

#: A share of a sum or of a variance below this cannot be told from rounding error.
ROUNDING = 1e-10
#: Compiled loops take this many particles at a time, which keeps them in the fastest cache.
BLOCK = 512
#: Stands for equal weights in compiled code.
_EQUAL = np.empty(0)


@vectorised
def dot(a: Array, b: Array) -> float:
    total = 0.0
    for p in range(len(a)):
        total += a[p] * b[p]
    return total


@vectorised
def add_multiple(out: Array, factor: float, a: Array) -> None:
    for p in range(len(out)):
        out[p] += factor * a[p]


@vectorised
def add_products(a: Array, rows: Array, count: int, scale: float, out: Array) -> None:
    """out[i] += scale × a · rows[i] for i < count. Four rows at once save memory reads."""
    for i in range(0, count - 3, 4):
        b, c, d, e = rows[i], rows[i + 1], rows[i + 2], rows[i + 3]
        s = t = u = v = 0.0
        for p in range(len(a)):
            s, t, u, v = s + a[p] * b[p], t + a[p] * c[p], u + a[p] * d[p], v + a[p] * e[p]
        for k, total in enumerate((s, t, u, v)):
            out[i + k] += scale * total
    for i in range(count - count % 4, count):
        out[i] += scale * dot(a, rows[i])


@vectorised
def combine(factors: Array, rows: Array, count: int, out: Array) -> None:
    """out = Σ factors[i] × rows[i] over i < count, four rows at a time."""
    for p in range(len(out)):
        out[p] = 0.0
    for i in range(0, count - 3, 4):
        b, c, d, e = rows[i], rows[i + 1], rows[i + 2], rows[i + 3]
        s, t, u, v = factors[i], factors[i + 1], factors[i + 2], factors[i + 3]
        for p in range(len(out)):
            out[p] += s * b[p] + t * c[p] + u * d[p] + v * e[p]
    for i in range(count - count % 4, count):
        add_multiple(out, factors[i], rows[i])


@vectorised
def exp_negative(x: float) -> tuple[float, float]:
    """exp(x) for x ≤ 0, as a numerator and a denominator, by Padé's approximant of order five.

    Calling `math.exp` would stop a loop from being vectorised. The relative error is under
    1e-13. Below -300 it gives exp(-300), which spares the processor denormal numbers.
    """
    x = max(x, -300.0)
    twos = np.floor(x * (1 / math.log(2)) + 0.5)
    rest = x - twos * math.log(2)
    square = rest * rest
    even, odd = 30240 + square * (3360 + square * 30), rest * (15120 + square * (420 + square))
    return (even + odd) * np.int64((np.int32(twos) + 1023) << 52).view(np.float64), even - odd


@compiled
def cholesky(cov: Array, out: Array) -> None:
    """Write the Cholesky factor into the lower triangle of `out`, which may be `cov` itself.

    A coordinate that the earlier coordinates determine, up to rounding, gets a column of zeros.
    """
    for j in range(len(cov)):
        variance = cov[j, j]
        for i in range(j, len(cov)):
            rest = cov[i, j]
            for k in range(j):
                rest -= out[i, k] * out[j, k]
            if i == j:
                out[j, j] = math.sqrt(rest) if rest > 1e-13 * variance and rest > 0 else 0.0
            else:
                out[i, j] = rest / out[j, j] if out[j, j] > 0 else 0.0


@compiled
def _cholesky_of_each(covs: Array, out: Array) -> None:
    for i in range(len(covs)):
        cholesky(covs[i], out[i])


def root(cov: Array) -> Array:
    """A lower triangular C with C C' = cov, for a matrix or a stack of them.

    Unlike a root made from eigenvectors, it is continuous in `cov`.
    """
    out = np.zeros(cov.shape)
    (cholesky if cov.ndim == 2 else _cholesky_of_each)(np.array(cov, float, order="C"), out)
    return out


def whiten(deviations: Array, cov: Array) -> tuple[Array, Array]:
    """Return u (r, n) and C (d, r) with deviations = C u and cov = C C', where r is the rank."""
    inverse, factor = inverse_root(cov)
    return apply(inverse, deviations), factor


def inverse_root(cov: Array) -> tuple[Array, Array]:
    """The matrix (r, d) that `whiten` applies, and its C."""
    factor, inverse = np.zeros(cov.shape), np.zeros(cov.shape)
    if _invert_root(np.array(cov, float, order="C"), factor, inverse) < len(cov):
        free = factor.diagonal() > 0
        return inverse[free], factor[:, free]
    return inverse, factor


@compiled
def _invert_root(cov: Array, factor: Array, inverse: Array) -> int:
    """Fill in the Cholesky factor and its inverse on the free coordinates; return the rank."""
    cholesky(cov, factor)
    rank = 0
    for row in range(len(cov)):
        if factor[row, row] > 0:
            rank += 1
            for j in range(row + 1):
                rest = 1.0 * (j == row)
                for i in range(j, row):
                    rest -= factor[row, i] * inverse[i, j]
                inverse[row, j] = rest / factor[row, row]
    return rank


def apply(matrix: Array, columns: Array) -> Array:
    """`matrix @ columns`, which NumPy is slow at when the inner dimension is one."""
    if matrix.size == 1:
        return matrix.item() * columns
    return matrix * columns if len(columns) == 1 else matrix @ columns


def copy_rows(x: Array) -> Array:
    """`x.copy()`, which NumPy is slow at when `x` is the transpose of a few long rows."""
    if x.flags.c_contiguous or x.shape[1] > 4:
        return x.copy()
    out = np.empty(x.shape, x.dtype)
    for j in range(x.shape[1]):
        out[:, j] = x[:, j]
    return out


def moments(x: Array, weights: Array | None = None) -> tuple[Array, Array, Array]:
    """The mean (d,), deviations (d, n) and covariance (divided by n) of the rows of `x`."""
    return centred(np.array(x.T, dtype=float, order="C"), weights)


def centred(columns: Array, weights: Array | None) -> tuple[Array, Array, Array]:
    """`moments` for a C-ordered (d, n) array, which is overwritten with the deviations."""
    mean, cov = mean_and_cov(columns, weights)
    _subtract(columns, mean)
    return mean, columns, cov


@compiled
def _subtract(columns: Array, mean: Array) -> None:
    for j in range(len(columns)):
        centre = mean[j]
        for p in range(columns.shape[1]):
            columns[j, p] -= centre


def mean_and_cov(columns: Array, weights: Array | None = None) -> tuple[Array, Array]:
    """The mean (d,) and covariance (divided by n) of the columns of a (d, n) array."""
    d = len(columns)
    mean, cov, work = np.empty(d), np.zeros((d, d)), np.empty((d + 1, BLOCK))
    weights = _EQUAL if weights is None else np.ascontiguousarray(weights, float)
    _mean_and_cov(np.ascontiguousarray(columns, float), weights, mean, cov, work)
    return mean, cov


def stacked_mean_and_cov(arrays: list[Array]) -> tuple[Array, Array]:
    """`mean_and_cov` of these (dᵢ, n) arrays, stacked. Long ones go in halves, to save memory."""
    n = arrays[0].shape[1]
    if n <= BLOCK**2:
        return mean_and_cov(np.concatenate(arrays))
    first, first_cov = stacked_mean_and_cov([array[:, : n // 2] for array in arrays])
    second, second_cov = stacked_mean_and_cov([array[:, n // 2 :] for array in arrays])
    share, gap = n // 2 / n, first - second
    within = share * first_cov + (1 - share) * second_cov
    return second + share * gap, within + share * (1 - share) * np.outer(gap, gap)


@vectorised
def _mean_and_cov(columns: Array, weights: Array, mean: Array, cov: Array, work: Array) -> None:
    d, n = columns.shape
    for j in range(d):
        if len(weights):
            row, origin, offset = columns[j], columns[j, 0], 0.0
            for p in range(n):
                offset += _less(row[p], origin) * weights[p]
            mean[j] = origin + offset
        else:
            mean[j] = _mean(columns[j])
    for start in range(0, n, BLOCK):
        m, share = min(BLOCK, n - start), weights[start:]
        for j in range(d):
            row, centre, own, weighted = columns[j, start:], mean[j], work[j, :m], work[d, :m]
            for p in range(m):
                own[p] = _less(row[p], centre)
            if len(weights):
                for p in range(m):
                    weighted[p] = own[p] * share[p]
                add_products(weighted, work, j + 1, 1.0, cov[j])
            else:
                add_products(own, work, j + 1, 1 / n, cov[j])
    for j in range(d):
        for i in range(j):
            cov[i, j] = cov[j, i]


@vectorised
def _mean(row: Array) -> float:
    """The mean, summed as offsets from the first value so that a constant row's mean is exact."""
    origin, total = row[0], 0.0
    for p in range(len(row)):
        total += _less(row[p], origin)
    return origin + total / len(row)


@compiled
def _less(x: float, origin: float) -> float:
    """A difference that the compiler may not fold into a sum, where it would lose its digits."""
    return x - origin


def with_moments(columns: Array, mean: Array, cov: Array) -> Array:
    """The `columns` (d, n) under the triangular affine map that gives them `mean` and `cov`.

    The columns are returned unchanged if their covariance and `cov` are singular in different
    coordinates.
    """
    _, deviations, own = moments(columns.T)
    (whitener, factor), wanted = inverse_root(own), root(cov)
    free = wanted.diagonal() > 0
    if len(whitener) != free.sum() or not factor[free].diagonal().all():
        return columns
    matched = apply(wanted[:, free].dot(whitener), deviations)
    matched += mean[:, None]
    return matched


def squared_norms(columns: Array) -> Array:
    """The squared length of each column."""
    return columns[0] * columns[0] if len(columns) == 1 else np.einsum("ij,ij->j", columns, columns)


def normalise(log_weights: Array) -> tuple[Array, float]:
    """Weights that sum to one, and the log of the sum of exp(`log_weights`)."""
    top = log_weights[log_weights.argmax()]  # quicker than max
    if not math.isfinite(top):
        raise FloatingPointError("the observation is too far from every particle to weigh them")
    weights = log_weights - top
    return weights, float(top) + math.log(_exponentiate(weights))


def effective_size(weights: Array) -> float:
    """The effective sample size of weights that sum to one, 1 / Σ w²."""
    return 1 / float(weights.dot(weights))


@vectorised
def _exponentiate(weights: Array) -> float:
    total = 0.0
    for p in range(len(weights)):
        above, below = exp_negative(weights[p])
        weights[p] = above / below
        total += weights[p]
    for p in range(len(weights)):
        weights[p] *= 1 / total
    return total
