"""The warning that a filter has lost track of the state, or that its weights have degenerated.

It rests on a predictive check. An observation is called a *miss* if it lies far outside the
filter's own prediction of it. Judging that takes a few hundred simulated values of y, so it is done
only when a row's log-likelihood falls well below that of the recent rows.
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
#: A single miss is reported if it lowers the log-likelihood by `_RUIN`. The limit is `_STRANDED`
#: for a filter with degenerate weights and no kernel, since its particles cannot move toward y.
_RUIN, _STRANDED = 1000.0, 40.0
#: When one particle has all the weight, the collapse is reported only if it matters: if a Gaussian
#: fitted to the predicted y gives the real y this much more log-likelihood than the filter does.
_SHORTFALL = 6.0
#: Below an effective sample size of `_THIN`, one particle is taken to have all the weight. Below
#: `_FEW`, the limit `_STRANDED` applies.
_THIN, _FEW = 1.5, 3
#: The predictive check is made if a row's log-likelihood is below its usual value by `_DROP` +
#: `_DROP_PER_ROOT` √k, for k entries of y. The noise of a log-likelihood grows as √k.
_DROP, _DROP_PER_ROOT = 3, 1.5
#: The usual log-likelihood is a running average. A higher row raises it by this share of the gap.
_RISE = 1 / 8
#: The usual log-likelihood is learnt afresh at row `_FIRST_RESET`, and then every `_RESET_EVERY`
#: rows. A low value from a vague start could otherwise hide misses for good.
_FIRST_RESET, _RESET_EVERY = 12, 128
#: y is compared with `_DRAWS` simulated values, and `_DRAWS_PER_ENTRY` more for each entry of y.
_DRAWS, _DRAWS_PER_ENTRY = 500, 20
#: A miss must have a Mahalanobis distance as unlikely as a normal deviate of this size, which
#: chance gives a few times in a million.
_FAR = 4.5
#: The start and the length (`_TURNS`) of each usual range of an angle, in radians and in degrees.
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
    """How far the real y lies from simulated values of y, and from a Gaussian fitted to them."""

    miss: bool
    distance: float  # in standard deviations
    log_density: float
    usual: float  # the mean log density of a draw


class DivergenceCheck:
    """Watches the steps of one run. `found` lists its warnings, which are shown only if `loud`."""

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
        """Check a step at which at least one entry of y was observed."""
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
        if usual is None:  # at first, expect what a known state would give
            usual = math.inf if seen.density else seen.noise.log_peak - entries / 2
        above = step.increment - usual
        # Only a predictive check may lower the usual value. If every row could, a filter that loses
        # the state gradually would never be checked.
        if above > 0:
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
                # The check is skipped for a model that cannot simulate y, or that refuses any
                # number of particles but the filter's own.
                self._usual[entries] = step.increment
                if thin and seen.density and not step.posterior.cov.any():
                    self._collapse(step.t)

    def memory(self) -> dict[str, Any]:
        """The state of the check as JSON values, for a run that is extended or saved."""
        usual, last = list(self._usual.items()), list(self._last.items())
        kept = {"rows": self._rows, "misses": self._misses, "usual": usual, "last": last}
        return kept | ({"audit": self._audit.memory()} if self._audit else {})

    def recall(self, memory: dict[str, Any]) -> None:
        self._rows, self._misses = memory["rows"], memory["misses"]
        self._usual, self._last = dict(memory["usual"]), dict(memory["last"])
        if self._audit and "audit" in memory:
            self._audit.recall(memory["audit"])

    def _flips(self, y: list[float]) -> bool:
        """Whether an entry of y has jumped by about 2π or 360, as an angle does when it wraps."""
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
        """The predictive check: compare y with simulated values, and warn if need be.

        `thin` says that one particle has nearly all the weight.
        """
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
        # A kernel can move particles toward a y that lies beyond them all. Weighting alone cannot.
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
        """An entry of y that seems to be an undeclared angle, or None.

        The sign is that its predictions lie at both ends of a range such as [0, 360), and not
        between.
        """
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
    """Compare y with simulated values, given their differences from y as `offsets` (m, k).

    y is a miss if it is improbable under a fitted Gaussian, and is also farther out than every
    simulated value. The second condition allows for heavy tails.
    """
    k = offsets.shape[1]
    mean, deviations, cov = moments(offsets)
    whole = may_count and (offsets % 1 == 0).all(axis=0)  # rounding adds a variance of 1 / 12
    cov += np.diag(whole / 12 + 1e-9 * cov.diagonal() + 1e-20 * mean**2 + 1e-300)
    scores, factor = whiten(np.column_stack([mean, deviations]), cov)
    squares = squared_norms(scores)
    peak = -float(np.log(factor.diagonal()).sum()) - k * LOG_2PI / 2
    # The quantile of χ², by Wilson and Hilferty (1931).
    far = k * (1 - 2 / (9 * k) + _FAR * math.sqrt(2 / (9 * k))) ** 3
    miss = squares[0] > max(far, squares[1:].max())
    return _Discrepancy(miss, math.sqrt(squares[0]), peak - squares[0] / 2, peak - k / 2)
