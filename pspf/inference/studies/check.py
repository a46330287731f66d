"""`check`: the error of a filter's log-likelihood, for a model that has no exact filter.

Repeating a run with other seeds shows a filter's noise, but not its bias. So `check` also runs
three filters with more particles: the checked filter, `PSPFPlus`, and the bootstrap filter, whose
estimate of the likelihood is unbiased.

The true value is estimated from `PSPFPlus` and the bootstrap filter, weighted by their precisions,
and from the bootstrap filter alone if the two disagree.
"""

from dataclasses import replace
from functools import partial
from itertools import islice
from typing import Any

import numpy as np

from pspf.checks.trial import check_for_study
from pspf.filters.base import Filter, ParticleFilter, check_filter, check_suits
from pspf.filters.plus import PSPFPlus
from pspf.filters.sir import SIR
from pspf.inference.parallel import in_parallel, one_blas_thread
from pspf.numerics.linalg import Array
from pspf.numerics.streams import Seed, seed_key
from pspf.statespace.calls import ModelError
from pspf.statespace.model import Model, check_model
from pspf.statespace.series import as_series

from .compare import Outcome, Trial
from .verdict import CheckReport, Replicates, verdict

#: The checked filter is run with `_SEEDS` seeds. The larger filters have `LARGER` times its n.
_SEEDS, LARGER = 16, 8
#: The total number of runs of the larger filters. With the `_SEEDS` runs, they cost as much as 96
#: runs of the filter that is checked.
_LARGE_RUNS = 10


def check(
    model: Model,
    y: Any,
    filter: Filter = PSPFPlus(),  # noqa: B008 (a filter is immutable)
    seed: Seed = 0,
    n_jobs: int | None = None,
    progress: bool = True,
) -> CheckReport:
    """Estimate the error of a filter's log-likelihood of y, bias included.

    The check costs as much as about 100 runs of the filter, and makes no use of `model.exact`.

    Parameters
    ----------
    model : Model
    y : array, list, Series or DataFrame
    filter : filter
        Any filter that has particles.
    seed : int, Generator or None
    n_jobs : int, optional
        joblib workers; -1 takes every core. The result does not depend on the number.
    progress : bool
        Show a progress bar.

    Examples
    --------
    >>> import pspf
    >>> model = pspf.models.LinearMixture(xi=0.01)
    >>> report = pspf.check(model, model.simulate(10, seed=0)[1], pspf.SIR(500))
    >>> report.error > 10, type(report.recommended).__name__
    (True, 'PSPFPlus')
    """
    check_model(model)
    check_filter("filter", filter)
    if not isinstance(filter, ParticleFilter):
        raise TypeError(f"filter must have particles, as pspf.PSPFPlus(n) has, not be {filter!r}")
    check_suits(filter, model)
    rows = as_series(y, model.observation.d_y, model).values
    check_for_study(model, filter.n, len(rows), "check")

    plan = _plan(filter)
    trial = Trial(model, {}, filter, len(rows), np.empty(0), seed_key(seed))
    runs = [(each, i) for each, count in plan for i in range(count)]
    found = list(in_parallel(partial(_replicate, trial, rows), runs, n_jobs, progress, "check"))
    if all(isinstance(outcome, ModelError) for outcome in found[:_SEEDS]):
        raise found[0]
    rest = iter(found)
    return verdict(model.name, [Replicates.of(each, list(islice(rest, k))) for each, k in plan])


def _plan(filter: ParticleFilter) -> list[tuple[ParticleFilter, int]]:
    """The filters to run, with their numbers of runs.

    The checked filter comes first, then the checked filter with a larger n, then the other kinds.
    """
    n = LARGER * filter.n
    larger = replace(filter, n=n)
    others = [kind(n) for kind in (PSPFPlus, SIR) if type(filter) is not kind]
    each = 5 if len(others) == 1 else 4
    return [
        (filter, _SEEDS),
        (larger, _LARGE_RUNS - each * len(others)),
        *((other, each) for other in others),
    ]


def _replicate(trial: Trial, y: Array, run: tuple[ParticleFilter, int]) -> Outcome | ModelError:
    """A filter's run with its i-th seed. A run that fails is a finding, and no reason to stop."""
    filter, i = run
    purpose = f"{type(filter).__name__} {filter.n}"
    try:
        with one_blas_thread():
            return trial.measure(repr(filter), filter, y, i, purpose)
    except ModelError as error:
        return error
