"""The divergence check: a predictive check of each y, so that no filter fails in silence.

A row is a *miss* if y lies outside the filter's own prediction of it. That takes a few hundred
draws of y to judge, so it is asked only when a row's log-likelihood falls well below the usual.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from pspf.numerics.linalg import LOG_2PI, Array, apply, moments, squared_norms, whiten
from pspf.numerics.mixture import Mixture
from pspf.numerics.streams import Streams
from pspf.resampling.ordinary import resample
from pspf.results.step import Step
from pspf.statespace.calls import ModelError, warn
from pspf.statespace.model import Model, propagate
from pspf.statespace.observation import Measurement, draw_y, y_periods
from pspf.statespace.support import circular_mean, nearest

from .audit import Audit
from .turns import Turns
from .undeclared import SupportCheck

#: The filter has lost track if `_MISSES` of the last `_WINDOW` observed rows are misses.
_MISSES, _WINDOW = 5, 30
#: A single miss is reported if it costs `_RUIN` units of log-likelihood, or `_STRANDED` units in a
#: filter whose particles have no kernel with which to follow y.
_RUIN, _STRANDED = 1000.0, 40.0
#: A step whose weight is all on one particle is reported if a Gaussian that is fitted to the
#: prediction gives y this much more log-likelihood than the filter does.
_SHORTFALL = 6.0
#: Below an effective sample size of `_THIN` the weights have degenerated. Below `_FEW`, particles
#: with no kernel count as stranded.
_THIN, _FEW = 1.5, 3
#: A row is examined if its log-likelihood is below the usual by `_DROP`, plus `_DROP_PER_ROOT`
#: times the root of its number of entries, which is how the noise of a log-likelihood grows.
_DROP, _DROP_PER_ROOT = 3, 1.5
#: After a row with a higher log-likelihood, the usual value rises by this share of the gap.
_RISE = 1 / 8
#: The usual log-likelihood is learnt afresh at row `_FIRST_RESET`, and then every `_RESET_EVERY`
#: rows. A low value from a vague start could otherwise hide misses for good.
_FIRST_RESET, _RESET_EVERY = 12, 128
#: The number of draws from the prediction that y is compared with, and the extra per entry of y.
_DRAWS, _DRAWS_PER_ENTRY = 500, 20
#: The normal score of a miss's χ², which chance exceeds a few times in a million.
_FAR = 4.5
#: The ranges in which a function may give an angle.
_STARTS = np.array([[-math.pi], [0], [-180], [0]])
_TURNS = np.array([[math.tau], [math.tau], [360], [360]])


class CollapseWarning(UserWarning):
    """The weights collapsed, y keeps falling where it had no chance, or a kernel blurs the state.

    It is given at most once in a run. `t` is the row from which the results are in doubt.
    """

    def __init__(self, message: str = "", t: int | None = None) -> None:
        super().__init__(message)
        self.t = t


class _Discrepancy(NamedTuple):
    """y beside draws of it, and beside the Gaussian that is fitted to them."""

    miss: bool
    distance: float  # in standard deviations
    log_density: float
    usual: float  # the mean log density of a draw


class DivergenceCheck:
    """Sees each step of one run. `found` holds the warnings, which are also given if `loud`."""

    def __init__(self, filter: Any, model: Model, loud: bool) -> None:
        self.filter, self.model, self.loud = filter, model, loud
        self.found: list[Warning] = []
        self._misses: list[tuple[int, int]] = []  # the recent ones, as (observed rows so far, t)
        self._rows = 0
        self._least_ess = min(_THIN, getattr(filter, "n", 0) / 10)
        self._usual: dict[int, float] = {}  # a row's log-likelihood, by its number of entries
        self._last: dict[int, float] = {}  # each entry of y, as it was last seen
        self._periods = {math.tau, 360.0}  # the periods that an undeclared angle may still have
        self._lost = False
        self._support_check = SupportCheck(model)
        self._audit: Audit | None = filter._audit(model)

    def see(
        self, previous: Mixture, step: Step, seen: Measurement, streams: Streams, turns: Turns
    ) -> None:
        """Take in a step at which some of y was observed."""
        audit = None if self._lost else self._audit
        if audit and audit.finds_blur(previous, step, seen, self._rows, streams):
            self._report_blur(audit)
        self._rows += 1
        if self._rows % _RESET_EVERY == _FIRST_RESET:
            self._usual.clear()
        if step.swarm is not None:
            unsmoothed = step.b == 1 and not step.posterior.cov.any()
            posterior = None if unsmoothed else step.posterior
            leak = self._support_check.see(step.swarm, posterior, step.t, turns.is_stateless)
            if leak:
                self.note(leak)
        entries = len(seen.y)
        usual = self._usual.get(entries)
        if usual is None:  # start from a perfect prediction
            usual = math.inf if seen.density else seen.noise.log_peak - entries / 2
        above = step.increment - usual
        if above > 0:  # it falls only when examined, or a slow loss of the state would go unseen
            self._usual[entries] = usual + above * _RISE
        thin = step.ess < self._least_ess
        low = above < -_DROP - _DROP_PER_ROOT * math.sqrt(entries)
        flipped = seen.matrix is None and self._periods and self._flips(step.y.tolist())
        suspect = (thin or low or flipped) and not self._lost
        if suspect and (step.swarm is not None or turns.is_stateless(step.t)):
            try:
                with np.errstate(all="ignore"):
                    self._examine(previous, step, seen, thin, streams("watch", step.t))
            except (ModelError, np.linalg.LinAlgError):
                # A model that cannot draw y, or takes only the filter's n, must still run.
                self._usual[entries] = step.increment
                if thin and seen.density and not step.posterior.cov.any():
                    self._collapse(step.t)

    def memory(self) -> dict[str, Any]:
        """What a later check needs to go on from here, in a form that JSON can hold."""
        usual, last = list(self._usual.items()), list(self._last.items())
        kept = {"rows": self._rows, "misses": self._misses, "usual": usual, "last": last}
        return kept | ({"audit": self._audit.memory()} if self._audit else {})

    def recall(self, memory: dict[str, Any]) -> None:
        self._rows, self._misses = memory["rows"], memory["misses"]
        self._usual, self._last = dict(memory["usual"]), dict(memory["last"])
        if self._audit and "audit" in memory:
            self._audit.recall(memory["audit"])

    def _flips(self, y: list[float]) -> bool:
        """Whether an entry has moved by about a whole turn since it was last seen."""
        last, flips = self._last, False
        for j, value in enumerate(y):
            if not math.isnan(value):
                jump, last[j] = abs(value - last.get(j, value)), value
                if jump > 5 and any(0.8 < jump / turn < 1.2 for turn in self._periods):
                    flips = True
        return flips

    def _examine(
        self, previous: Mixture, step: Step, seen: Measurement, thin: bool, rng: np.random.Generator
    ) -> None:
        observation, t, present = self.model.observation, step.t, ~np.isnan(step.y)
        periods = y_periods(observation)
        periods = np.zeros(len(seen.y)) if periods is None else periods[present]
        m = _DRAWS + _DRAWS_PER_ENTRY * len(seen.y)
        if step.swarm is None:
            x = propagate(self.model, resample(previous, m, rng), rng, t)
        else:
            x = step.swarm[(np.arange(m) * (len(step.swarm) / m)).astype(np.intp)]
        if seen.density:
            offsets, self._periods = draw_y(observation, x, rng, t)[:, present] - seen.y, set()
        else:
            signals = seen.predict(x)
            entry = self._on_a_cut(signals, periods) if seen.matrix is None else None
            if entry is not None:
                what = f"the prediction of entry {np.flatnonzero(present)[entry]} of y lies at both"
                return self._lose(
                    f"met an angle that wraps around at t={t}: {what} ends of its range. Declare "
                    "it in the observation, as support=[..., pspf.Angle()], or pspf.Angle(360)",
                    t,
                )
            noise = apply(np.linalg.inv(seen.noise.whitener), rng.standard_normal(signals.shape))
            offsets = (signals + noise).T - seen.y
        if periods.any():
            centre = nearest(circular_mean(offsets, periods), np.zeros(len(periods)), periods)
            offsets = nearest(offsets, centre, periods)

        discrepancy = _against_draws(offsets, may_count=seen.density is not None)
        self._usual[len(seen.y)] = discrepancy.usual
        cost = discrepancy.usual - step.increment
        # Bare particles cannot follow a y that lies beyond them, as a kernel can.
        bare = step.ess < _FEW and not (step.guard or step.posterior.cov.any())
        stranded = bare and discrepancy.miss and cost > _STRANDED
        if stranded or (thin and discrepancy.log_density - step.increment > _SHORTFALL):
            self._collapse(t)
        elif discrepancy.miss:
            self._misses = [miss for miss in self._misses if miss[0] > self._rows - _WINDOW]
            self._misses.append((self._rows, t))
            first, often = self._misses[0][1], len(self._misses) >= _MISSES
            if often or cost > _RUIN:
                self._lose(
                    f"lost track from t={first}: y {'keeps falling' if often else 'fell'} where "
                    f"the filter gave it no chance ({discrepancy.distance:,.0f} standard "
                    f"deviations out at t={t}). {self._advice()}",
                    first,
                )

    def _on_a_cut(self, signals: Array, periods: Array) -> int | None:
        """An entry, not declared an angle, whose predictions hug both ends of an angle's range."""
        low, high = signals.min(axis=1), signals.max(axis=1)
        within = (low >= _STARTS) & (high <= _STARTS + _TURNS) & (periods == 0)
        if len(signals) == self.model.observation.d_y:
            self._periods &= set(_TURNS[within.any(axis=1), 0].tolist())
        for j in np.flatnonzero((within & (high - low > 0.98 * _TURNS)).any(axis=0)):
            turn = high[j] - low[j]
            if (np.abs(signals[j] - low[j] - turn / 2) < turn / 4).mean() < 0.02:
                return int(j)
        return None

    def _collapse(self, t: int) -> None:
        what = "one particle carries nearly all the weight, so the log-likelihood is too low"
        self._lose(f"collapsed at t={t}: {what}. {self._advice()}", t)

    def _report_blur(self, audit: Audit) -> None:
        self._lose(
            "smooths away fine structure, such as narrow modes or tied values, from "
            f"t={audit.since} or earlier, so the posterior is too wide and the log-likelihood too "
            f"low. Use {audit.cure}",
            audit.since,
        )

    def _lose(self, what: str, t: int) -> None:
        self._lost = True
        self.note(CollapseWarning(f"{self.filter} {what}.", t))

    def _advice(self) -> str:
        causes = [
            "the model, its start or its noise does not fit these data (check their units and "
            "outliers, and run.residuals)",
            "an angle wraps around (declare it with support=[..., pspf.Angle()])",
        ]
        if hasattr(self.filter, "n"):
            plus = "" if type(self.filter).__name__ == "PSPFPlus" else "pspf.PSPFPlus, or "
            causes.insert(0, f"the swarm has lost the state (try {plus}more particles)")
        return f"The results from there on are in doubt. Likely causes: {'; '.join(causes)}"

    def note(self, warning: Warning) -> None:
        self.found.append(warning)
        if self.loud:
            warn(warning)


def _against_draws(offsets: Array, may_count: bool) -> _Discrepancy:
    """A miss lies beyond every draw, which allows for heavy tails, and far out for a Gaussian."""
    k = offsets.shape[1]
    mean, deviations, cov = moments(offsets)
    whole = may_count and (offsets % 1 == 0).all(axis=0)  # a count stands for a unit interval
    cov += np.diag(whole / 12 + 1e-9 * cov.diagonal() + 1e-20 * mean**2 + 1e-300)
    scores, factor = whiten(np.column_stack([mean, deviations]), cov)
    squares = squared_norms(scores)
    peak = -float(np.log(factor.diagonal()).sum()) - k * LOG_2PI / 2
    # The quantile of χ², by Wilson and Hilferty (1931).
    far = k * (1 - 2 / (9 * k) + _FAR * math.sqrt(2 / (9 * k))) ** 3
    miss = squares[0] > max(far, squares[1:].max())
    return _Discrepancy(miss, math.sqrt(squares[0]), peak - squares[0] / 2, peak - k / 2)
