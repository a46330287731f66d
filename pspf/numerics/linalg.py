"""Moments and square roots that tolerate singular covariances and any choice of units.

Long arrays are handled as (d, n), a row per coordinate: NumPy is several times faster along a
long last axis than along a short one.
"""

import math
from typing import Any

import numpy as np
from numba import njit
from numpy.typing import NDArray

Array = NDArray[Any]  # always float64, which NumPy's stubs lose track of
Indices = NDArray[np.intp]

LOG_2PI = math.log(2 * math.pi)

compiled = njit(cache=True, nogil=True, error_model="numpy")
#: Also lets the compiler reorder sums, which it must do to use vector instructions.
vectorised = njit(cache=True, nogil=True, error_model="numpy", fastmath={"reassoc", "contract"})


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
    (cholesky if cov.ndim == 2 else _cholesky_of_each)(np.array(cov, order="C"), out)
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
    return matrix * columns if len(columns) == 1 else matrix @ columns


def moments(x: Array, weights: Array | None = None) -> tuple[Array, Array, Array]:
    """The mean (d,), deviations (d, n) and covariance (divided by n) of the rows of `x`."""
    # Measuring from one of the points keeps a constant coordinate exactly constant.
    origin = x[0 if weights is None else weights.argmax()]
    deviations = np.subtract(x.T, origin[:, None], order="C")
    offset = deviations.sum(axis=1) / len(x) if weights is None else deviations @ weights
    deviations -= offset[:, None]
    if weights is None:
        return origin + offset, deviations, deviations @ deviations.T / len(x)
    return origin + offset, deviations, (deviations * weights) @ deviations.T


def squared_norms(columns: Array) -> Array:
    """The squared length of each column."""
    return columns[0] * columns[0] if len(columns) == 1 else np.einsum("ij,ij->j", columns, columns)


def normalise(log_weights: Array) -> tuple[Array, float]:
    """Weights that sum to one, and the log of their sum before that."""
    top = log_weights.max()
    if not math.isfinite(top):
        raise FloatingPointError("the observation is too far from every particle to weigh them")
    # The floor spares the processor denormal numbers, which are very slow.
    weights = np.exp(np.maximum(log_weights - top, -300.0))
    total = weights.sum()
    weights *= 1 / total
    return weights, float(top + math.log(total))
