"""Draws from the posterior of a model's parameters.

The mode is found from the best of a few draws from the priors, and up to two more modes are sought.
Each round then draws from a mixture of Student distributions that is fitted to all the weighted
runs so far. The sample has not converged if its effective size is too small, if the last rounds
still changed a mean or a standard deviation, or if a few weights dominate.
"""

import warnings
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np

from pspf.filters.base import Filter, check_filter
from pspf.filters.plus import PSPFPlus
from pspf.inference.likelihood import (
    BestSoFar,
    Evaluator,
    FitWarning,
    Likelihood,
    Surface,
    by_scalars,
    derived_key,
    runs_at,
)
from pspf.inference.parallel import one_blas_thread, progress_bar, workers
from pspf.numerics import arguments
from pspf.numerics.lazy_pandas import pd
from pspf.numerics.linalg import Array
from pspf.numerics.streams import Seed, seed_key
from pspf.statespace.model import Model

from .importance import ShearedProposal, StudentMixture, WeightedSample
from .laplace import laplace
from .priors import Priors
from .result import Posterior

#: Sampling aims at an effective sample size of half the number of draws, and of at least this.
_LEAST = 100
#: Sampling gives up after this many runs of the filter for each effective draw that is sought.
_PATIENCE = 20


class Sampling(NamedTuple):
    """How far `sample` has come. It is done when `ess` reaches `wanted`."""

    evaluations: int
    ess: float
    wanted: int


def sample(
    build: Callable[..., Model],
    y: Any,
    priors: Mapping[str, Any],
    draws: int = 1000,
    filter: Filter | None = None,
    seed: Seed = 0,
    *,
    start: Mapping[str, Any] | None = None,
    n_jobs: int | None = None,
    progress: bool = True,
    callback: Callable[[Sampling], None] | None = None,
) -> Posterior:
    """Draw from the posterior of the parameters, by adaptive importance sampling.

    Sampling goes on until the effective sample size is half of `draws`, and warns if it does not
    get there. Any bias of the filter's likelihood carries over to the posterior; `SIR` has none.

    Parameters
    ----------
    build, y
        As in `fit`. The posterior is zero wherever the model fails.
    priors : dict
        A continuous SciPy distribution for each parameter, frozen or of the newer kind. Its support
        is the parameter's constraint. A prior with array parameters gives an array of independent
        entries, and so does any prior whose `start` is an array.
    draws : int
    filter : filter, optional
        Any filter; `PSPFPlus()` unless given.
    seed : int, Generator or None
    start : dict, optional
        Values at which the model runs, if such values are hard to find among draws from the priors.
    n_jobs : int, optional
        joblib workers; -1 takes every core. The result does not depend on the number.
    progress : bool
        Show a progress bar.
    callback : callable, optional
        Called after each run with the count of `evaluations`, and the effective sample size `ess`
        so far beside the size that is `wanted`. It may raise to stop.

    Examples
    --------
    >>> import pspf, scipy.stats
    >>> priors = {"xi": scipy.stats.halfnorm(scale=200)}
    >>> flows = pspf.data.nile()[:40]
    >>> posterior = pspf.sample(pspf.models.LocalLevel, flows, priors, 200, pspf.Exact())
    >>> posterior.converged, posterior.draws.shape, bool(135 < posterior.draws.xi.mean() < 155)
    (True, (200, 1), True)
    """
    prior = Priors(priors, start)
    draws, key = arguments.whole_number("draws", draws, 2), seed_key(seed)
    filter = PSPFPlus() if filter is None else filter
    check_filter("filter", filter)
    space, rng = prior.space, np.random.default_rng(derived_key(key, "sample", 0))
    build = by_scalars(build, space)
    p, wanted = len(space.names), max(draws // 2, _LEAST)
    candidates = np.vstack([space.start, prior.points(_latin_hypercube(8 + 4 * p, p, rng))])
    likelihood = Likelihood.checked(build, y, filter, key, space, candidates)
    pool = WeightedSample(p)
    with (
        workers(n_jobs) as parallel,
        progress_bar(progress, desc="sample", unit=" runs") as advance,
        one_blas_thread(),
    ):

        def report(state: BestSoFar) -> None:
            advance(f"effective draws {pool.ess:.0f} of {wanted}")
            if callback:
                callback(Sampling(state.evaluations, pool.ess, wanted))

        surface = Surface(likelihood, space, Evaluator(parallel, report))

        def evaluate(points: Array) -> Array:
            found = prior.log_density(points)
            possible = found > -np.inf
            found[possible] += surface.independent(space.box.values(points[possible]))
            return found

        first, count = laplace(evaluate, candidates, rng), 40 + 20 * p
        proposal: StudentMixture | ShearedProposal = first
        while True:
            points = proposal.draw(count, rng)
            pool.add(proposal, points, evaluate(points))
            spent, message = len(pool.points), _convergence_message(pool, wanted)
            if message == "converged" or spent >= _PATIENCE * wanted:
                break
            # The next round has as many runs as should reach the target at the efficiency so far.
            # It is kept short enough for the proposal to go on adapting.
            count = int(np.clip(spent * (wanted / pool.ess - 1), 30 + spent / 10, 30 + spent / 3))
            proposal = pool.proposal(first.modes, rng)

    model = build(**space.params(pool.points[pool.log_target.argmax()]))
    # Run once more, only so that the filter's warnings reach the user.
    runs_at(filter, model, y, key)
    if message != "converged":
        warnings.warn(message, FitWarning, stacklevel=2)
    values, failed = space.box.values(pool.points), np.isinf(pool.log_target).mean()
    return Posterior(
        pd.DataFrame(values[pool.resample(draws, rng)], columns=space.names),
        pool.ess,
        float(pool.log_evidence),
        surface.evaluator.progress.evaluations,
        message,
        _error_of_mean(values, pool.weights, draws),
        f"Posterior of {model.name} by {filter}",
        {"the model failed at": f"{failed:.1%} of the values tried"} if failed else {},
        space.packing,
    )


def _error_of_mean(values: Array, weights: Array, draws: int) -> Array:
    """The Monte Carlo error of the weighted mean, plus that of rounding each weight to draws."""
    values, weights = values[weights > 0], weights[weights > 0]
    fraction = draws * weights % 1
    squared_errors = weights**2 + fraction * (1 - fraction) / draws**2
    return np.sqrt(squared_errors @ (values - weights @ values) ** 2)


def _latin_hypercube(count: int, p: int, rng: np.random.Generator) -> Array:
    """A Latin hypercube (count, p) in the unit cube, to try each prior over its whole range."""
    middles = (np.arange(count) + 0.5) / count
    return rng.permuted(np.tile(middles, (p, 1)), axis=1).T


def _convergence_message(pool: WeightedSample, wanted: int) -> str:
    advice = (
        "the draws cannot be trusted. Either the likelihood is noisy (use more particles or "
        "another filter) or the posterior has an awkward shape (use other parameters or firmer "
        "priors)"
    )
    if pool.ess < wanted:
        return f"the effective sample is {pool.ess:.0f} where {wanted} was sought, so {advice}"
    if pool.drift > 0.03 + 1 / np.sqrt(pool.ess):
        return f"the last runs still changed the posterior, so {advice}"
    # Heavy-tailed weights matter only if the largest is a sizeable share of the total.
    if pool.weights.max() > 0.02 and pool.pareto_shape > 0.7:
        return f"a few weights dominate (Pareto shape {pool.pareto_shape:.2f}), so {advice}"
    return "converged"
