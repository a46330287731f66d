"""Moments and square roots that tolerate singular covariances and any choice of units.

Long arrays are handled as (d, n), a row per coordinate: NumPy is several times faster along a
long last axis than along a short one.
"""

import math
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .compiler import compiled, vectorised

Array = NDArray[Any]  # always float64, which NumPy's stubs lose track of
Indices = NDArray[np.intp]

LOG_2PI = math.log(2 * math.pi)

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
def exp_negative(x: float) -> tuple[float, float]:
    """exp(x) for x ≤ 0, as a numerator and a denominator, by Padé's approximant of order five.

    A call of the library's would stop a loop from being vectorised. The relative error is under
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

    A coordinate that the earlier ones determine, up to rounding, gets a column of zeros.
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
    factor = root(cov)
    if len(cov) == 1 and factor[0, 0] > 0:
        return deviations * (1 / factor[0, 0]), factor
    free = factor.diagonal() > 0
    if not free.all():
        factor, deviations = factor[:, free], deviations[free]
    square = factor[free]
    sd = square.diagonal()
    return (np.linalg.inv(square / sd[:, None]) / sd) @ deviations, factor


def apply(matrix: Array, columns: Array) -> Array:
    """`matrix @ columns`, which NumPy is slow at when the inner dimension is one."""
    if matrix.size == 1:
        return matrix.item() * columns
    return matrix * columns if len(columns) == 1 else matrix @ columns


def moments(x: Array, weights: Array | None = None) -> tuple[Array, Array, Array]:
    """The mean (d,), deviations (d, n) and covariance (divided by n) of the rows of `x`."""
    deviations = np.array(x.T, dtype=float, order="C")
    mean, cov = mean_and_cov(deviations, weights)
    _subtract(deviations, mean)
    return mean, deviations, cov


@compiled
def _subtract(columns: Array, mean: Array) -> None:
    for j in range(len(columns)):
        centre = mean[j]
        for p in range(columns.shape[1]):
            columns[j, p] -= centre


def mean_and_cov(columns: Array, weights: Array | None = None) -> tuple[Array, Array]:
    """The same mean and covariance, of the columns of a (d, n) array."""
    d = len(columns)
    mean, cov, work = np.empty(d), np.zeros((d, d)), np.empty((d + 1, BLOCK))
    weights = _EQUAL if weights is None else np.ascontiguousarray(weights, float)
    _mean_and_cov(np.ascontiguousarray(columns, float), weights, mean, cov, work)
    return mean, cov


@vectorised
def _mean_and_cov(columns: Array, weights: Array, mean: Array, cov: Array, work: Array) -> None:
    d, n = columns.shape
    for j in range(d):
        # Measuring from one of the points keeps a constant coordinate exactly constant.
        row, origin, offset = columns[j], columns[j, 0], 0.0
        for p in range(n):
            offset += _less(row[p], origin) * (weights[p] if len(weights) else 1 / n)
        mean[j] = origin + offset
    for start in range(0, n, BLOCK):
        m, share = min(BLOCK, n - start), weights[start:]
        for j in range(d):
            row, centre = columns[j, start:], mean[j]
            for p in range(m):
                work[j, p] = deviation = _less(row[p], centre)
                work[d, p] = deviation * (share[p] if len(weights) else 1 / n)
            for i in range(j + 1):
                cov[i, j] = cov[j, i] = cov[j, i] + dot(work[d, :m], work[i, :m])


@compiled
def _less(x: float, origin: float) -> float:
    """A difference that the compiler may not fold into a sum, where it would lose its digits."""
    return x - origin


def decorrelated(rows: Array, known: list[Array]) -> Array:
    """`rows` (r, n) made exactly standard, and uncorrelated with each other and all `known` rows.

    This is Gram and Schmidt's process, done on the covariance matrix.
    """
    r, n = rows.shape
    stack = np.concatenate([*known, rows, _ones(n)])
    stack[: -r - 1] -= stack[: -r - 1, :1].copy()  # or a large mean would swamp the spread
    gram, blend = stack.dot(stack.T), np.zeros((r, len(stack)))
    _standardiser(gram, blend)
    return blend.dot(stack)


@lru_cache(maxsize=4)
def _ones(n: int) -> Array:
    return np.ones((1, n))


@compiled
def _standardiser(gram: Array, blend: Array) -> None:
    """The last rows of the inverse Cholesky factor. `gram` ends with a row of ones' products."""
    m = len(gram) - 1
    n = gram[m, m]
    for j in range(m):
        for i in range(j + 1):
            gram[j, i] = (gram[j, i] - gram[m, j] * gram[m, i] / n) / n
    cholesky(gram[:m, :m], gram[:m, :m])
    for r in range(len(blend)):
        own = m - len(blend) + r
        for j in range(own, -1, -1):
            rest = 1.0 * (j == own)
            for i in range(j + 1, own + 1):
                rest -= blend[r, i] * gram[i, j]
            blend[r, j] = rest / gram[j, j] if gram[j, j] > 0 else 0.0
            blend[r, m] -= blend[r, j] * gram[m, j] / n


def squared_norms(columns: Array) -> Array:
    """The squared length of each column."""
    return columns[0] * columns[0] if len(columns) == 1 else np.einsum("ij,ij->j", columns, columns)


def normalise(log_weights: Array) -> tuple[Array, float]:
    """Weights that sum to one, and the log of their sum before that."""
    top = log_weights[log_weights.argmax()]  # quicker than max
    if not math.isfinite(top):
        raise FloatingPointError("the observation is too far from every particle to weigh them")
    weights = log_weights - top
    return weights, float(top) + math.log(_exponentiate(weights))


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
