"""The log-likelihood as a function of the parameters, with common random numbers."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from pspf.filters.base import Filter, quiet_steps
from pspf.inference.parallel import one_blas_thread
from pspf.numerics.linalg import Array
from pspf.statespace.model import Model

from .space import Space


class Progress(NamedTuple):
    """How far a fit has come: the best point so far, and the filter runs spent."""

    params: dict[str, float]
    loglik: float
    evaluations: int


@dataclass(frozen=True)
class Likelihood:
    """All that one evaluation needs; it travels to the workers."""

    build: Callable[..., Model]
    y: Array
    filter: Filter
    key: int
    fixed: Mapping[str, float] = field(default_factory=dict)

    def increments(self, params: Mapping[str, float]) -> Array:
        """The log-likelihood of each row; -inf throughout where the model cannot be run."""
        try:
            with np.errstate(all="ignore"), one_blas_thread():
                model = self.build(**self.fixed, **params)
                steps = quiet_steps(self.filter, model, self.y, self.key)
                found = np.array([step.increment for step in steps])
        except Exception:  # models refuse bad values in many ways; the start ran unguarded
            return np.full(len(self.y), -np.inf)
        return found if np.isfinite(found.sum()) else np.full(len(self.y), -np.inf)


class Surface:
    """Evaluates batches of points in parallel, never twice, and reports progress."""

    def __init__(
        self,
        likelihood: Likelihood,
        space: Space,
        parallel: Any,
        report: Callable[[Progress], None] = lambda progress: None,
    ) -> None:
        self.likelihood, self.space, self.parallel, self.report = (
            likelihood,
            space,
            parallel,
            report,
        )
        self.best, self.best_loglik = space.start, -np.inf
        self.evaluations = 0
        self._recent: dict[bytes, Array] = {}

    def increments(self, points: Iterable[Array]) -> Array:
        """A row of increments for each point."""
        from joblib import delayed

        wanted = list(points)
        new = {p.tobytes(): p for p in wanted if p.tobytes() not in self._recent}
        jobs = (delayed(self.likelihood.increments)(self.space.params(p)) for p in new.values())
        for found, (key, point) in zip(self.parallel(jobs), new.items(), strict=True):
            self._recent[key] = found
            self.evaluations += 1
            if found.sum() > self.best_loglik:
                self.best, self.best_loglik = point, float(found.sum())
            self.report(Progress(self.space.params(self.best), self.best_loglik, self.evaluations))
        rows = np.array([self._recent[p.tobytes()] for p in wanted]).reshape(len(wanted), -1)
        self._recent = dict(list(self._recent.items())[-100:])
        return rows

    def __call__(self, points: Iterable[Array]) -> Array:
        return self.increments(points).sum(axis=1)

    def scores(self, point: Array, steps: Array) -> tuple[float, Array]:
        """The log-likelihood, and how each row's share changes along each row of `steps`.

        Differences are forward ones, or backward where the model fails ahead.
        """
        centre, *ahead = self.increments([point, *(point + steps)])
        changes = np.zeros((len(steps), len(centre)))
        for j in range(len(steps) if np.isfinite(centre[0]) else 0):
            if np.isfinite(ahead[j][0]):
                changes[j] = ahead[j] - centre
            elif np.isfinite((behind := self.increments([point - steps[j]])[0])[0]):
                changes[j] = centre - behind
        return float(centre.sum()), changes
