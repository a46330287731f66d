"""The watch that every run keeps, so that no filter fails in silence.

A row is a *miss* if y lies outside the filter's own prediction of it. That takes a few hundred
draws of y to judge, so it is asked only when a row's log-likelihood falls well below the usual.
"""

import math
import sys
import warnings
from typing import Any, NamedTuple

import numpy as np

from pspf.numerics.linalg import LOG_2PI, Array, apply, moments, squared_norms, whiten
from pspf.numerics.mixture import Mixture
from pspf.numerics.streams import Streams
from pspf.resampling.ordinary import resample
from pspf.results.step import Step
from pspf.statespace.calls import ModelError
from pspf.statespace.model import Model, propagate
from pspf.statespace.observation import Measurement, draw_y, y_periods
from pspf.statespace.support import circular_mean, nearest

#: The observations "keep" missing when this many do, among so many observed rows.
_MISSES, _WINDOW = 5, 30
#: A single miss is enough when it costs this much log-likelihood.
_RUIN = 1000.0
#: A step on one particle has collapsed if a plain Gaussian gives y this much more log-likelihood.
_SHORTFALL = 6.0


class CollapseWarning(UserWarning):
    """The weights collapsed, or y keeps falling where the filter gave it no chance.

    It is given at most once in a run. `t` is the row from which the results are in doubt.
    """

    def __init__(self, message: str = "", t: int | None = None) -> None:
        super().__init__(message)
        self.t = t


class _Verdict(NamedTuple):
    """y beside draws of it, and beside the Gaussian that is fitted to them."""

    miss: bool
    distance: float  # in standard deviations
    log_density: float
    usual: float  # the mean log density of a draw


class Watch:
    """Sees each step of one run. `found` holds the warnings, which a `loud` watch also gives."""

    def __init__(self, filter: Any, model: Model, loud: bool) -> None:
        self.filter, self.model, self.loud = filter, model, loud
        self.found: list[Warning] = []
        self._misses: list[tuple[int, int]] = []  # the recent ones, as (observed rows so far, t)
        self._rows = 0
        self._usual: dict[int, float] = {}  # a row's log-likelihood, by its number of entries
        self._lost = False

    def see(self, previous: Mixture, step: Step, seen: Measurement, streams: Streams) -> None:
        """Take in a step at which some of y was observed."""
        self._rows += 1
        entries = len(seen.y)
        usual = self._usual.get(entries, math.inf)
        above = step.increment - usual
        if above > 0:  # it falls only on a verdict, or a slow loss of the state would go unseen
            self._usual[entries] = usual + above / 8
        thin = step.ess < 1.5 and step.ess < len(step.posterior.weights) / 10
        if (thin or above < -3 - 1.5 * math.sqrt(entries)) and not self._lost:
            self._examine(previous, step, seen, thin, streams("watch", step.t))

    def memory(self) -> dict[str, Any]:
        """What a later watch needs to go on from here, in a form that JSON can hold."""
        return {"rows": self._rows, "misses": self._misses, "usual": list(self._usual.items())}

    def recall(self, memory: dict[str, Any]) -> None:
        self._rows, self._misses = memory["rows"], memory["misses"]
        self._usual = dict(memory["usual"])

    def _examine(
        self, previous: Mixture, step: Step, seen: Measurement, thin: bool, rng: np.random.Generator
    ) -> None:
        entries = len(seen.y)
        try:
            with np.errstate(all="ignore"):
                verdict = _judge(self._offsets(previous, step, seen, rng), seen.density is not None)
        except ModelError:  # a model that takes no other number of particles must still run
            self._usual[entries] = step.increment
            return
        self._usual[entries] = verdict.usual
        shortfall = verdict.log_density - step.increment
        if thin and shortfall > _SHORTFALL:
            what = "one particle carries nearly all the weight, so the log-likelihood is too low"
            self._lose(f"collapsed at t={step.t}: {what}", step.t)
        elif verdict.miss:
            self._misses = [miss for miss in self._misses if miss[0] > self._rows - _WINDOW]
            self._misses.append((self._rows, step.t))
            first, far = self._misses[0][1], f"{verdict.distance:,.0f} standard deviations"
            if len(self._misses) >= _MISSES:
                what = f"y keeps falling where the filter gave it no chance ({far} at t={step.t})"
                self._lose(f"lost track from t={first}: {what}", first)
            elif verdict.usual - step.increment > _RUIN:
                what = f"y fell where the filter gave it no chance ({far} at t={step.t})"
                self._lose(f"lost track from t={first}: {what}", first)

    def _offsets(
        self, previous: Mixture, step: Step, seen: Measurement, rng: np.random.Generator
    ) -> Array:
        """Draws of the observed entries of y from the filter's prediction, less y itself."""
        observation, m, present = self.model.observation, 500 + 20 * len(seen.y), ~np.isnan(step.y)
        if step.swarm is None:
            x = propagate(self.model, resample(previous, m, rng), rng, step.t)
        else:
            x = step.swarm[(np.arange(m) * (len(step.swarm) / m)).astype(np.intp)]
        if seen.density:
            offsets = draw_y(observation, x, rng, step.t)[:, present] - seen.y
        else:
            noise = apply(np.linalg.inv(seen.noise.whitener), rng.standard_normal((len(seen.y), m)))
            offsets = (seen.predict(x) + noise).T - seen.y
        if (periods := y_periods(observation)) is None:
            return offsets
        periods = periods[present]
        centre = nearest(circular_mean(offsets, periods), np.zeros(len(periods)), periods)
        return nearest(offsets, centre, periods)

    def _lose(self, what: str, t: int) -> None:
        self._lost = True
        self.note(CollapseWarning(f"{self.filter} {what}. {self._advice()}", t))

    def _advice(self) -> str:
        causes = [
            "the model, its start or its noise does not fit these data (check their units and "
            "outliers, and run.residuals)",
            "an angle wraps around (declare it with support=[..., pspf.Angle()])",
        ]
        if hasattr(self.filter, "n"):
            plus = "" if type(self.filter).__name__ == "PSPFPlus" else "pspf.PSPFPlus, or "
            causes.insert(0, f"the swarm has lost the state (try {plus}more particles)")
        return f"The results from there on are in doubt. Likely causes: {'; '.join(causes)}."

    def note(self, warning: Warning) -> None:
        self.found.append(warning)
        if self.loud:
            warnings.warn(warning, stacklevel=_outside())


def _judge(offsets: Array, may_count: bool) -> _Verdict:
    """A miss lies beyond every draw, which allows for heavy tails, and far out for a Gaussian."""
    k = offsets.shape[1]
    mean, deviations, cov = moments(offsets)
    whole = may_count and (offsets % 1 == 0).all(axis=0)  # a count stands for a unit interval
    cov += np.diag(whole / 12 + 1e-9 * cov.diagonal() + 1e-20 * mean**2 + 1e-300)
    scores, factor = whiten(np.column_stack([mean, deviations]), cov)
    squares = squared_norms(scores)
    peak = -float(np.log(factor.diagonal()).sum()) - k * LOG_2PI / 2
    # Wilson and Hilferty's cube gives the point that χ² exceeds about once in a million times.
    far = k * (1 - 2 / (9 * k) + 4.5 * math.sqrt(2 / (9 * k))) ** 3
    miss = squares[0] > max(far, squares[1:].max())
    return _Verdict(miss, math.sqrt(squares[0]), peak - squares[0] / 2, peak - k / 2)


def _outside() -> int:
    """The `stacklevel`, for the caller, of the nearest line that is not the library's own."""
    frame, level = sys._getframe(1), 1
    while frame.f_back and frame.f_globals.get("__name__", "").partition(".")[0] == "pspf":
        frame, level = frame.f_back, level + 1
    return level
