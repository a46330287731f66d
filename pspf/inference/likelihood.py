"""The log-likelihood as a function of the parameters."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from pspf.checks.trial import Verdict, check_restarts, verdict_on
from pspf.filters.base import Filter, ParticleFilter, quiet_run, quiet_steps
from pspf.numerics.linalg import Array
from pspf.numerics.streams import Streams, seed_key
from pspf.results.run import Run
from pspf.rules.registry import RuleError
from pspf.statespace.calls import ModelError
from pspf.statespace.labels import as_pandas, library_of
from pspf.statespace.model import Model
from pspf.statespace.usage import usage_of

from .parallel import no_warnings, one_blas_thread
from .space import Space


class FitWarning(UserWarning):
    """A fit did not end at a maximum with standard errors, or a posterior cannot be trusted."""


class BestSoFar(NamedTuple):
    """How far a fit has come: the best point so far, and the filter runs spent."""

    params: dict[str, Any]
    loglik: float
    evaluations: int


def derived_key(key: int, purpose: str, count: int) -> int:
    """A seed derived from `key`, whose random numbers are independent of any user's seed."""
    return seed_key(Streams(key)(purpose, count))


def by_scalars(build: Any, space: Space) -> Callable[..., Model]:
    """A user's `build`, as a function that takes each entry of an array as its own argument."""
    if not callable(build):
        raise TypeError(f"build must be a function that returns a Model, not {build!r}")
    return partial(space.packing.call, build)


def each_series(y: Any, key: int) -> list[tuple[Any, Any, int]]:
    """The name, the rows and the seed of each series in `y`. A single series is called "y"."""
    named = y if isinstance(y, Mapping) else {"y": y}
    if not named:
        raise ValueError("y is empty: it must hold at least one series")
    return [
        (name, rows, derived_key(key, "series", i) if i else key)
        for i, (name, rows) in enumerate(named.items())
    ]


def _checked_rows(filter: Filter, model: Model, y: Any, key: int) -> dict[Any, Array]:
    """Run the filter once on each series, so that any error is raised, and return the rows.

    Later runs turn errors into a log-likelihood of −inf, which would hide a mistake in y or the
    model.
    """
    found, y = {}, _for_model(y, model)
    for name, rows, own_key in each_series(y, key):
        try:
            found[name] = quiet_run(filter, model, rows, own_key).y
        except (TypeError, ValueError) as error:
            if isinstance(y, Mapping):
                error.args = (f"in the series {name!r}: {error}",)
            raise
    if all(np.isnan(rows).all() for rows in found.values()):
        raise ValueError("y is wholly missing, so there is nothing to fit")
    return found


def _shared_verdict(
    build: Callable[..., Model], space: Space, filter: Filter, rows: Mapping[Any, Array]
) -> Verdict | None:
    """Test one model from `build` for a memory of its calls, so that the others need no test.

    The model is built slightly away from the start, since a starting value of zero might switch the
    memory off.
    """
    if not isinstance(filter, ParticleFilter):
        return None
    params, T = space.params(space.start + 1e-3), max(map(len, rows.values()))
    try:
        with no_warnings():
            model = build(**params)
    except Exception:  # models refuse bad values in many ways; each model then gets its own trial
        return None
    verdict = verdict_on(model, filter.n, T)
    if verdict.is_stateful:
        with no_warnings():
            check_restarts(partial(build, **params), filter.n, T, "estimation")
    return verdict


def _at_start(error: ModelError, params: Mapping[str, Any]) -> ModelError:
    """Reword an error at the starting values, to say that those values may be the cause."""
    shown = (f"{k}={np.array2string(np.asarray(v), precision=4)}" for k, v in params.items())
    return ModelError(
        f"the model cannot be run at the start, {', '.join(shown)}. Give a `start` at which it "
        f"can produce y; build(**start).simulate(T) shows what it does there. "
        f"The filter said: {error}"
    )


def runs_at(filter: Filter, model: Model, y: Any, key: int) -> dict[Any, Run]:
    """A run on each series, whose warnings reach the user."""
    series = each_series(_for_model(y, model), key)
    return {name: filter.run(model, rows, own_key) for name, rows, own_key in series}


def _for_model(y: Any, model: Model) -> Any:
    """Tell an xarray Dataset that is one multivariate series from a mapping of several series."""
    is_dataset = library_of(y) == "xarray" and isinstance(y, Mapping)
    return as_pandas(y) if is_dataset and 1 < len(y) == model.observation.d_y else y


@dataclass(frozen=True)
class Likelihood:
    """The log-likelihood of `y` for one filter and seed. It can be sent to worker processes.

    `y` is an array that has been checked, or a dict of such arrays. `fixed` holds parameters that
    do not vary, and `verdict` says whether the models remember their calls.
    """

    build: Callable[..., Model]
    y: Any
    filter: Filter
    key: int
    fixed: Mapping[str, float] = field(default_factory=dict)
    verdict: Verdict | None = None

    @classmethod
    def checked(
        cls,
        build: Callable[..., Model],
        y: Any,
        filter: Filter,
        key: int,
        space: Space,
        starts: Iterable[Array],
    ) -> "Likelihood":
        """The likelihood, once the filter has run at one of the points `starts`.

        If the model fails at all of them, the error at the first is raised.
        """
        faults = []
        for point in starts:
            try:
                with no_warnings():
                    rows = _checked_rows(filter, build(**space.params(point)), y, key)
            except Exception as fault:  # a prior may well reach values that the model refuses
                faults.append(fault)
            else:
                verdict = _shared_verdict(build, space, filter, rows)
                return cls(build, rows, filter, key, verdict=verdict)
        if isinstance(faults[0], ModelError):
            start = space.packing.arrays(space.params(space.start))
            raise _at_start(faults[0], start) from faults[0]
        raise faults[0]

    def increments(self, params: Mapping[str, float]) -> Array:
        """The log-likelihood of each row; -inf throughout where the model cannot be run."""
        series, found = each_series(self.y, self.key), []
        try:
            with np.errstate(all="ignore"), one_blas_thread():
                model = self.build(**self.fixed, **params)
                usage = usage_of(model)
                usage.verdict = usage.verdict or self.verdict
                for _, rows, key in series:
                    found += [step.increment for step in quiet_steps(self.filter, model, rows, key)]
        except RuleError:  # a bug in a user's rule must not pass for a bad parameter value
            raise
        # Any other error means that the model cannot run at these values. A mistake in the model
        # itself was raised by the run at the starting values.
        except Exception:
            found = [np.nan]
        if np.isfinite(sum(found)):
            return np.array(found)
        return np.full(sum(len(rows) for _, rows, _ in series), -np.inf)


def _trial(likelihood: Likelihood, params: Mapping[str, float]) -> Array:
    with no_warnings():
        return likelihood.increments(params)


class Evaluator:
    """Spreads runs of the filter over the workers, counts them, and reports after each."""

    def __init__(
        self, parallel: Any, report: Callable[[BestSoFar], None] = lambda progress: None
    ) -> None:
        self.parallel, self.report = parallel, report
        self.progress = BestSoFar({}, -np.inf, 0)

    def __call__(
        self, trials: list[tuple[Likelihood, dict[str, float]]], rank: bool
    ) -> list[Array]:
        """Run each (likelihood, parameters), and return the log-likelihood of each row of y.

        If `rank`, these runs also compete to be reported as the best so far.
        """
        from joblib import delayed

        rows = list[Array]()
        results = self.parallel(delayed(_trial)(*trial) for trial in trials) if trials else []
        for found, (likelihood, params) in zip(results, trials, strict=True):
            best, loglik, count = self.progress
            if not best or (rank and found.sum() > loglik):
                best, loglik = {**likelihood.fixed, **params}, float(found.sum())
            self.progress = BestSoFar(best, loglik, count + 1)
            self.report(self.progress)
            rows.append(found)
        return rows

    def forget_best(self) -> None:
        self.progress = BestSoFar({}, -np.inf, self.progress.evaluations)


class Surface:
    """The log-likelihood as a function of points in a `Space`, evaluated in batches.

    Calling the surface uses common random numbers at every point. `independent` uses new random
    numbers at each.
    """

    def __init__(self, likelihood: Likelihood, space: Space, evaluator: Evaluator) -> None:
        self.likelihood, self.space, self.evaluator = likelihood, space, evaluator
        self._recent: dict[bytes, Array] = {}
        self._drawn = 0

    def increments(self, points: Iterable[Array]) -> Array:
        """The log-likelihood of each row of y, (points, T). Recent results are reused."""
        wanted = list(points)
        new = {p.tobytes(): p for p in wanted if p.tobytes() not in self._recent}
        trials = [(self.likelihood, self.space.params(point)) for point in new.values()]
        self._recent |= zip(new, self.evaluator(trials, rank=True), strict=True)
        rows = np.array([self._recent[p.tobytes()] for p in wanted]).reshape(len(wanted), -1)
        self._recent = dict(list(self._recent.items())[-100:])
        return rows

    def __call__(self, points: Iterable[Array]) -> Array:
        return self.increments(points).sum(axis=1)

    def independent(self, values: Array) -> Array:
        """The log-likelihood at each row of parameter values, with independent errors."""
        trials = [
            (self._reseeded("pass", count), self.space.named(row))
            for count, row in enumerate(values, self._drawn)
        ]
        self._drawn += len(trials)
        return np.array([found.sum() for found in self.evaluator(trials, rank=True)])

    def with_other_seeds(self, points: list[Array], seeds: int) -> Array:
        """The log-likelihood at the points, (seeds, points), as other seeds would have it."""
        others = [self._reseeded("check", count) for count in range(seeds)]
        trials = [(other, self.space.params(point)) for other in others for point in points]
        return np.sum(self.evaluator(trials, rank=False), axis=1).reshape(seeds, -1)

    def holding(self, params: Mapping[str, float], held: Iterable[str]) -> "Surface":
        """The surface over all but the `held` parameters, which starts from `params`."""
        fixed = {**self.likelihood.fixed, **{name: params[name] for name in held}}
        space = self.space.restricted({n: v for n, v in params.items() if n not in fixed})
        return Surface(replace(self.likelihood, fixed=fixed), space, self.evaluator)

    def scores(self, point: Array, steps: Array) -> tuple[float, Array]:
        """The log-likelihood at `point`, and the change in each observation's term along each step.

        The differences are forward, or backward if the model fails at the forward point.
        """
        centre, *ahead = self.increments([point, *(point + steps)])
        changes = np.zeros((len(steps), len(centre)))
        for j in range(len(steps) if np.isfinite(centre[0]) else 0):
            if np.isfinite(ahead[j][0]):
                changes[j] = ahead[j] - centre
                continue
            behind = self.increments([point - steps[j]])[0]
            if np.isfinite(behind[0]):
                changes[j] = centre - behind
        return float(centre.sum()), changes

    def _reseeded(self, purpose: str, count: int) -> Likelihood:
        return replace(self.likelihood, key=derived_key(self.likelihood.key, purpose, count))
