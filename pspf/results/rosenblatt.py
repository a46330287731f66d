"""Residuals of a whole row of y, by Rosenblatt's (1952) transform.

Each entry is put through its distribution function given the entries before it, and then through
Φ⁻¹. Under the right model the results are independent N(0, 1).

Under Gaussian noise the distribution functions come from the predicted mixture, and from a Gaussian
fitted near y once an entry leaves too few particles. Otherwise a Gaussian copula approximates them.
"""

import math

import numpy as np

from pspf.numerics.linalg import Array, effective_size, mean_and_cov, normalise, whiten
from pspf.numerics.mixture import Mixture

#: The particles are conditioned on one entry of y after another by weighting them, for as long as
#: the effective sample size stays above this number.
_ENOUGH = 100


def through_mixture(y: Array, predicted: Mixture, is_sample: bool) -> Array:
    """The residuals of a row y (k,) that is predicted by a Gaussian mixture.

    `is_sample` says that the mixture's means are sampled particles, whose weights can degenerate.
    """
    errors = whiten((y - predicted.means).T, predicted.cov)[0]  # the rows are now independent
    with np.errstate(divide="ignore"):
        log_weights, found = np.log(predicted.weights), []
    for j, error in enumerate(errors):
        found.append(_normal_score(error, log_weights))
        if is_sample and j + 1 < len(y) and _ess(log_weights - error**2 / 2) < _ENOUGH:
            return np.append(found, _by_local_likelihood(errors[j:], log_weights))
        log_weights = log_weights - error**2 / 2
    return np.array(found)


def _by_local_likelihood(errors: Array, log_weights: Array) -> Array:
    """The residuals of the later entries, when weighting by the first entry would degenerate.

    The particles are weighted by the first entry's likelihood raised to a power below 1, which
    keeps enough of them. A Gaussian is fitted to the weighted particles. That Gaussian is then
    conditioned exactly on the remaining power of the likelihood, and on each later entry in turn.
    """
    logs = -(errors[0] ** 2) / 2
    powers = 0.5 ** np.arange(1, 60)
    power = next((p for p in powers if _ess(log_weights + p * logs) >= _ENOUGH), 0.0)
    mean, cov = mean_and_cov(errors, normalise(log_weights + power * logs)[0])
    noise = np.diag([1 / (1 - power), *np.ones(len(errors) - 1)])
    return np.linalg.solve(np.linalg.cholesky(cov + noise), mean)[1:]


def _ess(log_weights: Array) -> float:
    return effective_size(normalise(log_weights)[0])


def _normal_score(scores: Array, log_weights: Array) -> float:
    """Φ⁻¹ of the weighted mean of Φ(scores), from whichever tail is the smaller."""
    from scipy.special import log_ndtr, logsumexp, ndtri_exp

    log_weights = log_weights - logsumexp(log_weights)
    below = logsumexp(log_weights + log_ndtr(scores))
    if below < math.log(0.5):
        return float(ndtri_exp(below))
    return -float(ndtri_exp(logsumexp(log_weights + log_ndtr(-scores))))


def through_copula(residuals: Array, draws: Array, rng: np.random.Generator) -> Array:
    """Joint residuals from marginal `residuals` (k,), by the Gaussian copula of `draws` (m, k)."""
    from scipy.special import ndtri

    ranks = np.array(
        [np.lexsort((rng.random(len(column)), column)).argsort() for column in draws.T]
    )  # ties, as among counts, are broken at random
    return whiten(residuals[:, None], np.corrcoef(ndtri((ranks + 0.5) / len(draws))))[0][:, 0]
