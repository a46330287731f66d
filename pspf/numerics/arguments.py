"""Checks of what users pass in. Each error names the argument and what was given."""

import math
from numbers import Integral, Real
from typing import Any

import numpy as np

from .linalg import Array, root


def whole_number(name: str, value: Any, least: int = 1) -> int:
    """Return `value` as an int; 1e4 is accepted, and True is not."""
    whole = isinstance(value, Integral) or (isinstance(value, float) and value.is_integer())
    if isinstance(value, bool) or not whole or value < least:
        raise ValueError(f"{name} must be a whole number of at least {least}, not {value!r}")
    return int(value)


def is_number(value: Any) -> bool:
    """Whether `value` is one finite real number."""
    return isinstance(value, Real) and not isinstance(value, bool) and math.isfinite(value)


def floats(name: str, value: Any) -> Array:
    """Return `value` as a float64 array, which may hold NaN and may be `value` itself."""
    if type(value) is np.ndarray and value.dtype == float:
        return value
    try:
        if np.iscomplexobj(value):
            raise TypeError("complex numbers are not supported")
        return np.asarray(value, dtype=float)
    except (TypeError, ValueError) as error:
        raise ValueError(f"{name} must be an array of real numbers: {error}") from None


def finite(name: str, value: Any) -> Array:
    """Return a float64 copy of `value`, all of whose entries are finite."""
    array = floats(name, value).copy()
    if not np.isfinite(array).all():
        raise ValueError(f"{name} holds NaN or an infinite value")
    return array


def levels(name: str, value: Any) -> Array:
    """Return `value` as the levels of quantiles, each strictly between 0 and 1."""
    array = finite(name, value)
    if ((array <= 0) | (array >= 1)).any():
        raise ValueError(f"{name} must lie strictly between 0 and 1, not {value!r}")
    return array


def matrix(name: str, value: Any) -> Array:
    """Return a finite 2-D array. A number or a flat list is one row."""
    array = np.atleast_2d(finite(name, value))
    if array.ndim != 2 or not array.size:
        raise ValueError(f"{name} must be a matrix, but has shape {np.shape(value)}")
    return array


def covariance(name: str, value: Any, *, singular: bool = False) -> Array:
    """Return a symmetric positive definite matrix, or a semi-definite one if `singular`."""
    cov = matrix(name, value)
    if cov.shape[0] != cov.shape[1]:
        raise ValueError(f"{name} must be a square matrix, but has shape {np.shape(value)}")
    # Judged as a correlation matrix, so that the verdict does not depend on units.
    sd = np.sqrt(np.abs(cov.diagonal()))
    sd[sd == 0] = 1
    correlation = cov / np.outer(sd, sd)
    if np.abs(correlation - correlation.T).max() > 1e-6:
        raise ValueError(f"{name} must be symmetric")
    if np.linalg.eigvalsh(correlation)[0] <= (-1e-7 if singular else 1e-14):
        kind = "semi-definite" if singular else "definite"
        raise ValueError(f"{name} must be positive {kind}")
    return cov / 2 + cov.T / 2  # the sum would overflow near the largest float


def semi_definite(covs: Array) -> bool:
    """Whether each matrix of a stack is symmetric positive semi-definite."""
    factors = root(covs)
    sd = np.sqrt(np.abs(covs.diagonal(axis1=1, axis2=2)))
    error = np.abs(np.einsum("nij,nkj->nik", factors, factors) - covs)
    return bool((error <= 1e-6 * sd[:, :, None] * sd[:, None, :]).all())
