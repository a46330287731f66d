"""The filtering recursion, and the generic particle filter: resample, propagate, update.

This is the one time loop. A filter says only how it starts and how it takes a step. All that passes
from one step to the next is the posterior, a `Mixture`, which the next step begins by resampling.
"""

import math
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sized
from dataclasses import dataclass, replace
from functools import partial
from itertools import chain
from typing import Any, NamedTuple, TypeVar

import numpy as np

from pspf.checks.audit import Audit
from pspf.checks.divergence import CollapseWarning as CollapseWarning
from pspf.checks.divergence import DivergenceCheck
from pspf.checks.trial import probe, verdict_on
from pspf.checks.turns import Turns
from pspf.checks.undeclared import blame
from pspf.constraints.learnt import Constraints
from pspf.numerics import arguments
from pspf.numerics.balanced import BalancedGenerator
from pspf.numerics.linalg import Array
from pspf.numerics.mixture import Mixture, Regularised, Swarm
from pspf.numerics.streams import Seed, Streams, seed_key
from pspf.resampling.ordinary import resample
from pspf.results.columns import by_row, gather
from pspf.results.run import HISTORY, Run, carried_by, warnings_of
from pspf.results.smoothed import Smoothed
from pspf.results.step import Step
from pspf.smoothing.smoother import smooth
from pspf.statespace.calls import ModelError, warn
from pspf.statespace.model import Model, check_model, draw_initial, propagate, rehearse
from pspf.statespace.observation import Measurement, measure
from pspf.statespace.posterior import category_probabilities, on_support
from pspf.statespace.series import Series, as_series, rows_of
from pspf.statespace.support import support_of

T = TypeVar("T")


class Now(NamedTuple):
    """The step that is about to be taken. `measurement` is None if the whole row is missing."""

    model: Model
    t: int
    y: Array
    measurement: Measurement | None
    streams: Streams
    turns: Turns
    constraints: Constraints

    def rng(self, purpose: str) -> np.random.Generator:
        return self.streams(purpose, self.t)


@dataclass(frozen=True)
class Filter:
    """The base class of filters, which gives each of them `run`, `steps` and `smooth`."""

    def run(self, model: Model, y: Any, seed: Seed = None) -> Run:
        """Filter a whole series, keeping a summary of each step and no swarm but the last.

        Parameters
        ----------
        model : Model
        y : (T, d_y) array, list, Series or DataFrame
            NaN, None, pandas' NA and masked entries are missing.
        seed : int, Generator or None
        """
        return self._run(model, y, seed, warn=True)

    def steps(self, model: Model, y: Any, seed: Seed = None) -> Iterator[Step]:
        """Yield each `Step` as it is made. Here `y` may also be an endless iterable of rows."""
        self._check(model)
        rows, loop = rows_of(y, model.observation.d_y, model), Loop(self, model, seed_key(seed))
        return loop.steps(rows, monitor=DivergenceCheck(self, model, loud=True))

    def smooth(self, model: Model, y: Any, paths: int = 500, seed: Seed = None) -> Smoothed:
        """The state at each row given all of y, and whole paths. No transition density is needed.

        Besides the paths, it stores at most 100 MB of posteriors, or 2 √T posteriors if more.

        Parameters
        ----------
        model, y, seed
            As in `run`.
        paths : int
            How many paths to keep.

        Examples
        --------
        >>> import pspf
        >>> past = pspf.Exact().smooth(pspf.models.LocalLevel(), pspf.data.nile(), seed=0)
        >>> past.paths.shape, round(past.to_frame().loc[1898, "mean_level"])
        ((500, 100, 1), 1000)
        """
        return quiet_smooth(self, model, y, paths, seed, loud=True)

    def _run(self, model: Model, y: Any, seed: Seed, warn: bool) -> Run:
        loop, series = prepared(self, model, y, seed)
        return loop.run(series, DivergenceCheck(self, model, loud=warn))

    def _check(self, model: Model) -> None:
        """Refuse a model that this filter cannot run."""
        check_model(model)

    def _is_continuous(self) -> bool:
        """Whether, for a fixed seed, the likelihood is continuous in a model's parameters."""
        return False

    def _audit(self, model: Model) -> Audit | None:
        """The check, for one run, that a kernel blurs no fine structure. None if none is needed."""
        return None

    def _start(self, model: Model, rng: np.random.Generator) -> Mixture:
        raise NotImplementedError

    def _step(self, previous: Mixture, now: Now) -> Step:
        raise NotImplementedError


class Loop(NamedTuple):
    """The time loop of one filter, model and seed."""

    filter: Filter
    model: Model
    key: int

    def checked(self, y: Any) -> Series:
        """A user's rows as a series, once the model is known to suit the filter."""
        self.filter._check(self.model)
        return as_series(y, self.model.observation.d_y, self.model)

    def steps(
        self,
        rows: Iterable[Array],
        first: int = 0,
        previous: Mixture | None = None,
        monitor: DivergenceCheck | None = None,
    ) -> Iterator[Step]:
        """Filter `rows`, from the start or from the posterior that came before row `first`."""
        model, take_step, streams = self.model, self.filter._step, Streams(self.key)
        length = first + (len(rows) if isinstance(rows, Sized) else 0)
        turns = self.turns(length, monitor.note if monitor else warn)
        if previous is None:
            if monitor:
                for warning in probe(model, particles_of(self.filter), length):
                    monitor.note(warning)
                turns.begin_run()
            previous = self.filter._start(model, streams("start", 0))
            turns.end_step(-1, previous)
        observation, support, d_x = model.observation, support_of(model), len(previous.cov)
        constraints = Constraints(model, turns.is_stateless)
        for t, y in enumerate(rows, first):
            if not self.is_due(turns, t, previous):
                raise turns.out_of_turn(t)
            now = Now(model, t, y, measure(observation, y, t, d_x), streams, turns, constraints)
            try:
                step = take_step(previous, now)
                if not math.isfinite(step.increment):
                    raise FloatingPointError(f"the log-likelihood is {step.increment}")
            except (FloatingPointError, np.linalg.LinAlgError) as error:
                raise ModelError(f"the numbers overflowed at t={t}: {error}") from error
            except ModelError as error:
                if not turns.verdict(t).is_stateful:
                    error.args = blame(error, model, previous, now.measurement, t).args
                raise
            if support and len(support.angles):
                step = replace(step, posterior=on_support(step.posterior, support))
            if monitor and now.measurement is not None:
                monitor.see(previous, step, now.measurement, streams, turns)
            previous = step.posterior
            turns.end_step(t, previous)
            yield step
            del step  # its swarms need not live through the next step

    def run(
        self,
        series: Series,
        monitor: DivergenceCheck,
        on_step: Callable[[Step], None] | None = None,
        earlier: Run | None = None,
    ) -> Run:
        """Reduce the steps to a Run as they come, so that memory does not grow with n times T."""
        support, rows, chances = support_of(self.model), [], []
        first, posterior = (len(earlier.y), earlier.posterior) if earlier else (0, None)
        for step in self.steps(series.values[first:], first, posterior, monitor):
            posterior = step.posterior
            rows.append(
                (step.increment, step.b, step.ess, posterior.mean, posterior.total_cov, step.guard)
            )
            if support:
                chances.append(category_probabilities(posterior, support))
            if on_step:
                on_step(step)
            del step
        parts = (np.array(part, dtype=float) for part in zip(*rows, strict=True))
        history, said = dict(zip(HISTORY, parts, strict=True)), [str(w) for w in monitor.found]
        if earlier:
            history = {k: np.concatenate([getattr(earlier, k), v]) for k, v in history.items()}
            chances = by_row(carried_by(earlier)[0], first) + chances
            said = list(dict.fromkeys(warnings_of(earlier) + said))[:10]
        assert posterior is not None
        return Run(
            self.filter,
            self.model,
            posterior=posterior,
            **history,
            _series=series,
            _key=self.key,
            _chances=gather(chances),
            _warnings=said,
            _watched=monitor.memory(),
            _loop_of=Loop,
        )

    def resume(self, run: Run, series: Series) -> Run:
        """The run over `series`, whose first rows `run` has filtered already."""
        monitor = DivergenceCheck(self.filter, self.model, loud=True)
        monitor.recall(carried_by(run)[1])
        self.return_to(run)
        return self.run(series, monitor, earlier=run)

    def return_to(self, run: Run) -> None:
        """Bring a transition that remembers its calls to where `run` left it."""
        if not self.is_due(self.turns(len(run.y)), len(run.y), run.posterior):
            deque(self._repeat(run), maxlen=0)

    def _repeat(self, run: Run) -> Iterator[Step]:
        """Repeat the steps of `run`, and check that a model with a memory reproduces them."""
        turns = self.turns(len(run.y))
        if turns.is_spent():
            raise turns.cannot_repeat()
        try:
            for step, increment in zip(self.steps(run.y), run.increments, strict=True):
                if not math.isclose(step.increment, increment, rel_tol=1e-6, abs_tol=1e-9):
                    raise ModelError(f"the log-likelihood of t={step.t} has changed")
                yield step
        except ModelError as error:
            raise turns.cannot_repeat() from error

    def predictions(self, run: Run) -> Iterator[Mixture]:
        """The state at each row, given the rows before it."""
        rows, streams = run.y, Streams(self.key)
        if isinstance(self.filter, ParticleFilter) and self.turns(len(rows)).verdict().is_stateful:
            for step in self._repeat(run):
                if step.swarm is None:
                    raise ModelError(
                        f"{self.filter} keeps no predictive particles, and {self.model.name}'s "
                        "transition remembers its calls, so none can be drawn. Use another filter"
                    )
                yield on_support(Swarm(step.swarm), support_of(self.model))
            return
        unseen = np.full((1, rows.shape[1]), np.nan)
        start = self.filter._start(self.model, streams("start", 0))
        posteriors = (step.posterior for step in self.steps(rows[:-1], 0, start))
        for t, previous in enumerate(chain([start], posteriors)):
            if isinstance(self.filter, ParticleFilter):
                rng = streams("prediction", t)
                moved = self.move(self.draw(previous, self.many, rng), t, rng)
                yield on_support(Swarm(moved), support_of(self.model))
            else:
                yield next(self.steps(unseen, t, previous)).posterior

    def turns(self, rows: int, note: Callable[[Warning], None] = warn) -> Turns:
        return Turns(self.model, particles_of(self.filter), self.key, rows, note)

    def is_due(self, turns: Turns, t: int, previous: Mixture) -> bool:
        """Whether row t may be filtered now. An exact filter never calls the transition."""
        return not isinstance(self.filter, ParticleFilter) or turns.is_due(t, previous)

    @property
    def many(self) -> int:
        """A number of draws from a posterior that adds little to the filter's own error."""
        n = particles_of(self.filter)
        return max(2048, min(4 * n, 16_384), min(n, 131_072))

    def move(self, x: Array, t: int, rng: np.random.Generator) -> Array:
        """Take states to row t, with moment-matched shocks."""
        return propagate(self.model, x, BalancedGenerator(rng, len(x), x), t)

    def draw(self, posterior: Mixture, m: int, rng: np.random.Generator) -> Array:
        """m moment-matched states from a posterior, within the model's support."""
        x, support = resample(posterior, m, rng, balanced=True), support_of(self.model)
        return support.snap(x) if support else x


def prepared(filter: Filter, model: Model, y: Any, seed: Seed) -> tuple[Loop, Series]:
    """Check all that a user passes for a run."""
    loop = Loop(filter, model, seed_key(seed))
    return loop, loop.checked(y)


def check_suits(filter: Filter, model: Model) -> None:
    """Refuse a model that `filter` cannot run."""
    filter._check(model)


def particles_of(filter: Filter) -> int:
    """The filter's number of particles. An exact filter counts as a large swarm."""
    return getattr(filter, "n", 32_768)


def is_continuous(filter: Filter) -> bool:
    """Whether, for a fixed seed, the filter's likelihood is continuous in a model's parameters."""
    return filter._is_continuous()


def quiet_run(filter: Filter, model: Model, y: Any, seed: Seed) -> Run:
    """`filter.run` for callers that make many runs. Warnings are recorded but not shown."""
    return filter._run(model, y, seed, warn=False)


def quiet_smooth(
    filter: Filter,
    model: Model,
    y: Any,
    paths: int,
    seed: Seed,
    on_step: Callable[[float], None] | None = None,
    loud: bool = False,
) -> Smoothed:
    """`filter.smooth`, with warnings only if `loud`. `on_step` gets the share that is done."""
    paths = arguments.whole_number("paths", paths)
    loop, series = prepared(filter, model, y, seed)
    forward = partial(loop.run, series, DivergenceCheck(filter, model, loud))
    reference = None if isinstance(filter, ParticleFilter) else model.exact
    if reference is None:
        loop.turns(len(series.values)).check_any_order("smooth")
    return smooth(loop, series.values, forward, reference, paths, on_step or (lambda _: None), loud)


def quiet_steps(filter: Filter, model: Model, rows: Iterable[Array], key: int) -> Iterator[Step]:
    """`filter.steps` with no divergence check, over rows that are checked already."""
    filter._check(model)
    return Loop(filter, model, key).steps(rows)


def or_from_bare(predict: Callable[[Mixture], T], previous: Mixture, now: Now) -> T:
    """`predict(previous)`; if the model refuses a smoothed state, use the unsmoothed ones."""
    try:
        return predict(previous)
    except ModelError:
        if not (isinstance(previous, Regularised) and now.turns.may_call_again(now.t)):
            raise
    return predict(previous.bare)


def check_filter(name: str, value: Any) -> None:
    if not isinstance(value, Filter):
        raise TypeError(f"{name} must be a filter, such as pspf.PSPF(n=2048), not {value!r}")


@dataclass(frozen=True)
class ParticleFilter(Filter):
    """A filter whose step is resample, propagate, update. A variant replaces a stage."""

    n: int = 2048

    def __post_init__(self) -> None:
        object.__setattr__(self, "n", arguments.whole_number("n", self.n))

    def _start(self, model: Model, rng: np.random.Generator) -> Mixture:
        x = draw_initial(model, self._draws(rng, None), self.n)
        is_square = self.n in (x.shape[1], model.observation.d_y)
        if is_square and verdict_on(model, self.n, 0).memory == "none":
            # A square array hides a transposed result, so try the model with a number of particles
            # that matches no dimension.
            rehearse(model, max(x.shape[1], model.observation.d_y) + 1)
        # Once glibc has freed a large block it keeps smaller blocks for reuse. Without this
        # allocation, each step's arrays would take fresh pages from the system, which is slow.
        np.empty(min(16 * x.nbytes, 30_000_000), np.uint8)
        return Swarm(x)

    def _step(self, previous: Mixture, now: Now) -> Step:
        x = self._predict(previous, now)
        if now.measurement is None:
            return Step(now.t, now.y, 0.0, Swarm(x), ess=self.n, swarm=x)
        return self._update(x, now.measurement, now)

    def _predict(self, previous: Mixture, now: Now) -> Array:
        rng = now.rng("predict")
        x = self._resample(previous, rng)
        return propagate(now.model, x, self._draws(rng, x), now.t)

    def _resample(self, previous: Mixture, rng: np.random.Generator) -> Array:
        return resample(previous, self.n, rng)

    def _draws(self, rng: np.random.Generator, x: Array | None) -> np.random.Generator:
        """The generator that the model gets for the swarm `x`."""
        return rng

    def _update(self, x: Array, measurement: Measurement, now: Now) -> Step:
        raise NotImplementedError
