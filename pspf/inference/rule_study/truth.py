"""The true p(y) under a known prior: in closed form, by quadrature, or by Monte Carlo."""

import math
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
import scipy  # which loads scipy.stats, a slow import, only when it is used

from pspf.exact.kalman_update import KalmanAxes
from pspf.numerics.linalg import Array
from pspf.paper.pilot import Components
from pspf.statespace.observation import Measurement

#: Quadrature starts from cells between the prior's quantiles at these log-odds.
_LOG_ODDS = np.linspace(-36, 36, 4001)
#: Quadrature halves every cell that holds more than the share `_HEAVY_CELL` of p(y), for at most
#: `_HALVINGS` rounds.
_HEAVY_CELL, _HALVINGS = 1e-4, 40
#: The most values of a discrete prior that are summed over.
_MOST_ATOMS = 1_000_000
#: Monte Carlo draws batches of this size, until the relative error of every p(y) is under the
#: target or the batches run out.
_BATCH, _MOST_BATCHES, _TARGET = 100_000, 200, 0.001


class Truth(NamedTuple):
    """log p(y) for each y, the relative error of each p(y), and how they were found."""

    log_evidence: Array
    error: Array
    method: str


def true_evidence(prior: Any, seen: Sequence[Measurement], sample: Callable[[int], Array]) -> Truth:
    """p(y) for each measurement, by the best method for `prior`. `sample(n)` draws from it."""
    mixture = _as_mixture(prior)
    if mixture and all(each.matrix is not None and each.periods is None for each in seen):
        logs = np.array([_closed_form(mixture, each) for each in seen])
        return Truth(logs, np.zeros(len(seen)), "exact")
    if atoms := _atoms(prior):
        logs = np.array([_log_sum(*atoms, each) for each in seen])
        return Truth(logs, np.zeros(len(seen)), "exact")
    if _is_continuous(prior):
        logs, errors = np.transpose([_quadrature(prior, each) for each in seen])
        return Truth(logs, errors, "quadrature")
    return _monte_carlo(seen, sample)


def _as_mixture(prior: Any) -> Components | None:
    if isinstance(prior, type(scipy.stats.multivariate_normal())):
        return Components(np.ones(1), prior.mean[None], prior.cov[None])
    if isinstance(getattr(prior, "dist", None), type(scipy.stats.norm)):
        return Components(
            np.ones(1), np.full((1, 1), prior.mean()), np.full((1, 1, 1), prior.var())
        )
    return prior if isinstance(prior, Components) else None


def _closed_form(prior: Components, seen: Measurement) -> float:
    logs = KalmanAxes(prior.covs, seen).innovations(prior.means)[1]
    return float(scipy.special.logsumexp(logs, b=prior.weights))


def _log_sum(x: Array, masses: Array, seen: Measurement) -> float:
    return float(scipy.special.logsumexp(seen.log_likelihood_or_zero(x[:, None]), b=masses))


def _atoms(prior: Any) -> tuple[Array, Array] | None:
    """The values and probabilities of a discrete SciPy distribution, if there are not too many."""
    if not isinstance(getattr(prior, "dist", prior), scipy.stats.rv_discrete):
        return None
    low, high = prior.support()
    if not math.isfinite(low):
        low = prior.median() - _MOST_ATOMS // 2
    x = low + np.arange(min(high - low + 1, _MOST_ATOMS), dtype=float)
    masses = prior.pmf(x)
    return (x[masses > 0], masses[masses > 0]) if masses.sum() > 1 - 1e-9 else None


def _is_continuous(prior: Any) -> bool:
    if hasattr(prior, "icdf"):
        return not prior.pmf(prior.median()) if hasattr(prior, "pmf") else True
    return isinstance(getattr(prior, "dist", prior), scipy.stats.rv_continuous)


def _quadrature(prior: Any, seen: Measurement) -> tuple[float, float]:
    """log p(y) by the midpoint rule over the prior's cells, and its relative error.

    The error is the change when every cell is halved. A cell's mass comes from the distribution
    function, so a jump or a pole of the prior's density does no harm.
    """
    newer = hasattr(prior, "icdf")
    quantile, above = (prior.icdf, prior.ccdf) if newer else (prior.ppf, prior.sf)

    def log_terms(edges: Array) -> Array:
        lower, upper = prior.cdf(edges), above(edges)
        masses = np.where(lower[1:] < 0.5, np.diff(lower), -np.diff(upper))
        middles = (edges[1:] + edges[:-1])[:, None] / 2
        return np.log(np.maximum(masses, 0)) + seen.log_likelihood_or_zero(middles)

    def halved(edges: Array, cells: Any = slice(None)) -> Array:
        return np.union1d(edges, ((edges[1:] + edges[:-1]) / 2)[cells])

    with np.errstate(all="ignore"):
        edges = quantile(scipy.special.expit(_LOG_ODDS))
        if seen.matrix is not None and seen.matrix.any():  # y may lie beyond every quantile
            slope, target = seen.noise.whitener @ seen.matrix[:, 0], seen.noise.whitener @ seen.y
            near = (slope @ target + np.linspace(-40, 40, 801) * math.hypot(*slope)) / (
                slope @ slope
            )
            edges = np.append(edges, near)
        edges = np.unique(edges[np.isfinite(edges)])
        for _ in range(_HALVINGS):
            heavy = scipy.special.softmax(log_terms(edges)) > _HEAVY_CELL
            if not heavy.any():
                break
            edges = halved(edges, np.convolve(heavy, np.ones(3), "same") > 0)  # neighbours too
        coarse, fine = (scipy.special.logsumexp(log_terms(each)) for each in (edges, halved(edges)))
        return float(fine), float(abs(np.expm1(coarse - fine)))


def _monte_carlo(seen: Sequence[Measurement], sample: Callable[[int], Array]) -> Truth:
    """The mean of p(y | x) over draws from the prior, which is unbiased, and its standard error."""
    sums = np.full((2, len(seen)), -np.inf)  # the logs of Σ w and of Σ w²
    draws, errors = np.zeros(len(seen)), np.full(len(seen), np.inf)
    for _ in range(_MOST_BATCHES):
        if not len(unsettled := np.flatnonzero(errors > _TARGET)):
            break
        x = sample(_BATCH)
        for j in unsettled.tolist():
            logs = seen[j].log_likelihood_or_zero(x)
            draws[j] += len(x)
            if (top := logs.max()) > -np.inf:
                weights = np.exp(logs[logs > top - 40] - top)
                batch = np.log([weights.sum(), weights @ weights]) + top * np.array([1, 2])
                sums[:, j] = np.logaddexp(sums[:, j], batch)
                errors[j] = math.sqrt(max(math.exp(sums[1, j] - 2 * sums[0, j]) - 1 / draws[j], 0))
    return Truth(sums[0] - np.log(draws), errors, f"Monte Carlo, up to {draws.max():,.0f} draws")
