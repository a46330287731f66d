"""Linear interpolation between quantile knots, for a distribution that is slow to evaluate."""

import numpy as np

from pspf.numerics.linalg import Array, Indices

#: The quantiles that become knots. They are dense in the tails, where residuals are read.
_LEVELS = np.array([0, 1e-3, 0.01, 0.05, 0.15, 0.3, 0.5, 0.7, 0.85, 0.95, 0.99, 0.999, 1])


def knots(signals: Array, log_weights: Array) -> Indices:
    """Choose the knots: for each column of `signals` (n, d), the rows at some of its quantiles.

    Half are plain quantiles, and half are quantiles under `log_weights` (n, d). With the likelihood
    as the weight, the second half lie where the distribution function of y changes quickly, however
    sharp the likelihood is. The knots are returned in increasing order of the signal.
    """
    order, n = signals.argsort(axis=0), len(signals)
    logs = np.nan_to_num(np.take_along_axis(log_weights, order, axis=0), nan=-1e300, neginf=-1e300)
    mass = np.exp(logs - logs.max(axis=0)).cumsum(axis=0)
    levels = _LEVELS.clip(1e-6, 1 - 1e-6)
    weighted = np.column_stack([column.searchsorted(levels * column[-1]) for column in mass.T])
    plain = np.broadcast_to((_LEVELS * (n - 1)).astype(int)[:, None], weighted.shape)
    return np.take_along_axis(order, np.sort(np.vstack([plain, weighted]), axis=0), axis=0)


def interpolated(signals: Array, at: Array, values: Array) -> Array:
    """Interpolate, column by column, from `values` `at` the knots to all the `signals`."""
    columns = zip(signals.T, at.T, values.T, strict=True)
    return np.column_stack([np.interp(*column) for column in columns])
