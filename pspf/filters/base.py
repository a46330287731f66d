"""The one time loop. A filter says only how it starts and how it takes a step.

All that passes from one step to the next is the posterior, a `Mixture`. Resampling it is the first
act of the next step.
"""

import math
import warnings
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from pspf.numerics import checks
from pspf.numerics.linalg import Array
from pspf.numerics.mixture import Mixture, Swarm
from pspf.numerics.streams import Seed, Streams, seed_key
from pspf.resampling.ordinary import resample
from pspf.results.run import Run, collect
from pspf.results.step import Step
from pspf.statespace.calls import ModelError
from pspf.statespace.model import Model, check_model, draw_initial, propagate, rehearse
from pspf.statespace.observation import Measurement, measure
from pspf.statespace.series import as_series, rows_of


class CollapseWarning(UserWarning):
    """Nearly all the weight fell on one particle. Given at most once in a run."""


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
        rows = rows_of(y, model.observation.d_y)
        return self._watch(self._loop(model, rows, seed_key(seed)), stacklevel=2)

    def _run(self, model: Model, y: Any, seed: Seed, warn: bool) -> Run:
        """A warning points at the line that called this method's caller."""
        self._check(model)
        series, key = as_series(y, model.observation.d_y), seed_key(seed)
        steps = self._loop(model, series.values, key)
        return collect(self, model, series, key, self._watch(steps, 5) if warn else steps)

    def _loop(
        self,
        model: Model,
        rows: Iterable[Array],
        key: int,
        first: int = 0,
        previous: Mixture | None = None,
    ) -> Iterator[Step]:
        """Filter `rows`, from the start or from the posterior that came before row `first`."""
        streams = Streams(key)
        previous = previous or self._start(model, streams("start", 0))
        d_x = len(previous.cov)
        for t, y in enumerate(rows, first):
            now = Now(model, t, y, measure(model.observation, y, t, d_x), streams)
            try:
                step = self._step(previous, now)
                if not math.isfinite(step.increment):
                    raise FloatingPointError(f"the log-likelihood is {step.increment}")
            except (FloatingPointError, np.linalg.LinAlgError) as error:
                raise ModelError(f"the numbers overflowed at t={t}: {error}") from error
            previous = step.posterior
            yield step
            del step  # its swarms need not live through the next step

    def _watch(self, steps: Iterator[Step], stacklevel: int) -> Iterator[Step]:
        warned = False
        for step in steps:
            if not warned and step.ess < min(1.5, len(step.posterior.weights) / 10):
                warned = True
                warnings.warn(
                    f"{self} collapsed at t={step.t}: one particle carries nearly all the weight, "
                    "so the log-likelihood may be far too low",
                    CollapseWarning,
                    stacklevel=stacklevel,
                )
            yield step
            del step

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


def check_suits(filter: Filter, model: Model) -> None:
    """Refuse a model that `filter` cannot run."""
    filter._check(model)


def is_continuous(filter: Filter) -> bool:
    """Whether, for a fixed seed, the filter's likelihood is continuous in a model's parameters."""
    return filter._is_continuous()


def quiet_run(filter: Filter, model: Model, y: Any, seed: Seed) -> Run:
    """`filter.run` with no warning of a collapse, for callers that make many runs."""
    return filter._run(model, y, seed, warn=False)


def quiet_steps(filter: Filter, model: Model, rows: Iterable[Array], key: int) -> Iterator[Step]:
    """`filter.steps` with no such warning, over rows that are checked already."""
    filter._check(model)
    return filter._loop(model, rows, key)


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
