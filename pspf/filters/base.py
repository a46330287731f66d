"""The one time loop. A filter says only how it starts and how it takes a step.

All that passes from one step to the next is the posterior, a `Mixture`. Resampling it is the first
act of the next step.
"""

import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from pspf.numerics import checks
from pspf.numerics.linalg import Array
from pspf.numerics.mixture import Mixture, Swarm
from pspf.numerics.streams import Seed, Streams, seed_key
from pspf.resampling.ordinary import resample
from pspf.results.run import Run
from pspf.results.step import Step
from pspf.statespace.calls import ModelError
from pspf.statespace.model import Model, check_model, draw_initial, propagate, rehearse
from pspf.statespace.observation import Measurement, measure
from pspf.statespace.posterior import on_support
from pspf.statespace.series import Series, as_series, rows_of
from pspf.statespace.support import support_of

from .watch import CollapseWarning as CollapseWarning
from .watch import Watch


class Now(NamedTuple):
    """The step that is about to be taken. `measurement` is None if the whole row is missing."""

    model: Model
    t: int
    y: Array
    measurement: Measurement | None
    streams: Streams

    def rng(self, purpose: str) -> np.random.Generator:
        return self.streams(purpose, self.t)

    def augmentation_rng(self) -> np.random.Generator | None:
        """Random numbers to augment the state with, if the measurement calls for that."""
        linear = self.measurement is None or self.measurement.matrix is not None
        return None if linear else self.rng("augment")


@dataclass(frozen=True)
class Filter:
    """What every filter can do."""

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
        rows, loop = rows_of(y, model.observation.d_y), Loop(self, model, seed_key(seed))
        return loop.steps(rows, watch=Watch(self, model, loud=True))

    def _run(self, model: Model, y: Any, seed: Seed, warn: bool) -> Run:
        loop, series = prepared(self, model, y, seed)
        return loop.run(series, Watch(self, model, loud=warn))

    def _check(self, model: Model) -> None:
        """Refuse a model that this filter cannot run."""
        check_model(model)

    def _is_continuous(self) -> bool:
        """Whether, for a fixed seed, the likelihood is continuous in a model's parameters."""
        return False

    def _start(self, model: Model, rng: np.random.Generator) -> Mixture:
        raise NotImplementedError

    def _step(self, previous: Mixture, now: Now) -> Step:
        raise NotImplementedError


class Loop(NamedTuple):
    """The time loop of one filter, model and seed."""

    filter: Filter
    model: Model
    key: int

    def start(self) -> Mixture:
        """The state before the first transition."""
        return self.filter._start(self.model, Streams(self.key)("start", 0))

    def steps(
        self,
        rows: Iterable[Array],
        first: int = 0,
        previous: Mixture | None = None,
        watch: Watch | None = None,
    ) -> Iterator[Step]:
        """Filter `rows`, from the start or from the posterior that came before row `first`."""
        model, take_step, streams = self.model, self.filter._step, Streams(self.key)
        previous = previous or self.filter._start(model, streams("start", 0))
        observation, support, d_x = model.observation, support_of(model), len(previous.cov)
        for t, y in enumerate(rows, first):
            now = Now(model, t, y, measure(observation, y, t, d_x), streams)
            try:
                step = take_step(previous, now)
                if not math.isfinite(step.increment):
                    raise FloatingPointError(f"the log-likelihood is {step.increment}")
            except (FloatingPointError, np.linalg.LinAlgError) as error:
                raise ModelError(f"the numbers overflowed at t={t}: {error}") from error
            if support and len(support.angles):
                step = replace(step, posterior=on_support(step.posterior, support))
            if watch and now.measurement is not None:
                watch.see(previous, step, now.measurement, streams)
            previous = step.posterior
            yield step
            del step  # its swarms need not live through the next step

    def run(
        self, series: Series, watch: Watch, on_step: Callable[[Step], None] | None = None
    ) -> Run:
        """Reduce the steps to a Run as they come, so that memory does not grow with n times T."""
        rows = []
        for step in self.steps(series.values, watch=watch):
            rows.append((step.increment, step.b, step.ess, step.mean, step.cov, step.guard))
            posterior = step.posterior
            if on_step:
                on_step(step)
            del step
        increments, b, ess, mean, cov, guard = (
            np.array(part, dtype=float) for part in zip(*rows, strict=True)
        )
        return Run(
            *(self.filter, self.model, increments, b, ess, mean, cov, posterior),
            guard=guard,
            _series=series,
            _key=self.key,
            _warnings=tuple(watch.found),
            _loop_of=Loop,
        )


def prepared(filter: Filter, model: Model, y: Any, seed: Seed) -> tuple[Loop, Series]:
    """Check all that a user passes for a run."""
    filter._check(model)
    series = as_series(y, model.observation.d_y)
    return Loop(filter, model, seed_key(seed)), series


def check_suits(filter: Filter, model: Model) -> None:
    """Refuse a model that `filter` cannot run."""
    filter._check(model)


def is_continuous(filter: Filter) -> bool:
    """Whether, for a fixed seed, the filter's likelihood is continuous in a model's parameters."""
    return filter._is_continuous()


def quiet_run(filter: Filter, model: Model, y: Any, seed: Seed) -> Run:
    """`filter.run` for callers that make many runs. Its warnings are kept, but not given."""
    return filter._run(model, y, seed, warn=False)


def quiet_steps(filter: Filter, model: Model, rows: Iterable[Array], key: int) -> Iterator[Step]:
    """`filter.steps` with no watch at all, over rows that are checked already."""
    filter._check(model)
    return Loop(filter, model, key).steps(rows)


def check_filter(name: str, value: Any) -> None:
    if not isinstance(value, Filter):
        raise TypeError(f"{name} must be a filter, such as pspf.PSPF(n=2048), not {value!r}")


@dataclass(frozen=True)
class ParticleFilter(Filter):
    """A filter whose step is resample, propagate, update. A variant replaces a stage."""

    n: int = 2048

    def __post_init__(self) -> None:
        object.__setattr__(self, "n", checks.whole_number("n", self.n))

    def _start(self, model: Model, rng: np.random.Generator) -> Mixture:
        x = draw_initial(model, self._draws(rng, None), self.n)
        if self.n in (x.shape[1], model.observation.d_y):
            # A square array hides a transposition, so try the model on an oblong one.
            rehearse(model, max(x.shape[1], model.observation.d_y) + 1)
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


def predicted_swarm(
    filter: ParticleFilter, model: Model, previous: Mixture | None, t: int, key: int
) -> Array:
    """The swarm that the filter would move to row t under the seed `key`; None is the start."""
    streams = Streams(key)
    previous = previous or filter._start(model, streams("start", t))
    unseen = np.full(model.observation.d_y, np.nan)
    return filter._predict(previous, Now(model, t, unseen, None, streams))
