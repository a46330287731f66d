"""The result of `check`: from the runs of a few filters to an error and some advice."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from pspf.filters.base import ParticleFilter
from pspf.filters.plus import PSPFPlus
from pspf.filters.sir import SIR
from pspf.numerics.lazy_pandas import pd
from pspf.numerics.linalg import Array
from pspf.results.summary import Described, Summary

from .compare import Outcome

#: The error of the log-likelihood that the advice aims for. It hardly moves a 95% likelihood
#: interval, which reaches 1.92 below the maximum.
TARGET = 0.25
#: If the bootstrap filter's log-likelihood has a larger standard deviation than this, the mean of a
#: few runs is usually too low, and serves only as a lower bound.
_TOO_NOISY = 1.5
#: With at least this many seeds, their standard deviation is trusted without `least_sd`.
_MANY = 10
#: A standard error that is estimated from five runs is multiplied by this, the standard deviation
#: of Student's t with four degrees of freedom.
_FEW_RUNS = math.sqrt(2)
#: A difference of this many standard errors is evidence of bias.
_CLEAR = 3.0
#: The cost of a `PSPFPlus` particle relative to a `SIR` particle, and the largest n to advise.
_PLUS_COST, _MOST = 2, 2**20


class Replicates(NamedTuple):
    """A filter's log-likelihoods over some seeds, and how many more of its runs failed.

    A few seeds can agree by chance, and so understate the noise. For the bootstrap filter,
    `least_sd` is a lower bound on the noise that comes from the variance of the weights.
    """

    filter: ParticleFilter
    logliks: Array
    failed: int
    least_sd: float

    @classmethod
    def of(cls, filter: ParticleFilter, outcomes: Sequence[Any]) -> "Replicates":
        ran = [each for each in outcomes if isinstance(each, Outcome)]
        variances = [each.weight_variance for each in ran if type(filter) is SIR]
        least_sd = math.sqrt(max(float(np.mean(variances)), 0)) if variances else 0.0
        logliks = np.array([each.loglik for each in ran])
        return cls(filter, logliks, len(outcomes) - len(ran), least_sd)

    @property
    def mean(self) -> float:
        return float(self.logliks.mean()) if len(self.logliks) else math.nan

    @property
    def sd(self) -> float:
        if len(self.logliks) < 2:
            return math.inf
        return max(
            float(self.logliks.std(ddof=1)), self.least_sd if len(self.logliks) < _MANY else 0
        )

    @property
    def mean_error(self) -> float:
        return self.sd / math.sqrt(max(len(self.logliks), 1))

    @property
    def log_mean(self) -> float:
        """The log of the mean likelihood, in which a run that failed counts as zero."""
        total = np.logaddexp.reduce(self.logliks, initial=-math.inf)
        return float(total) - math.log(len(self.logliks) + self.failed)

    def rmse(self, truth: float) -> float:
        if self.failed:
            return math.inf
        return math.sqrt(np.mean((self.logliks - truth) ** 2))


class _Estimate(NamedTuple):
    """An estimate of the true log-likelihood, with its standard error."""

    value: float
    error: float


@dataclass(frozen=True, eq=False, repr=False)
class CheckReport(Described):
    """How far one run's log-likelihood can be trusted.

    Attributes
    ----------
    filter
        The filter that was checked.
    error : float
        The estimated root mean square error of one run, bias included.
    noise, bias : float
        A run's standard deviation from seed to seed, and its estimated bias.
    loglik, loglik_error : float
        The best estimate of the true log-likelihood from all the runs, and its standard error.
    conclusive : bool
        Whether the bootstrap filter was precise enough to confirm `error`. If not, a bias that
        `PSPFPlus` keeps at every n would go unseen, and `error` may be too small.
    recommended : filter or None
        The filter and n that should keep the error under 0.25, if any does.
    message : str
        The verdict in words.
    """

    filter: ParticleFilter
    error: float
    noise: float
    bias: float
    loglik: float
    loglik_error: float
    conclusive: bool
    recommended: ParticleFilter | None
    _model: str
    _runs: tuple[Replicates, ...]

    @property
    def message(self) -> str:
        return " ".join(f"{name.capitalize()}: {text}." for name, text in findings(self).items())

    def summary(self) -> "pd.DataFrame":
        """A row per filter that was run: its `runs`, how many `failed`, their `mean` and `sd`."""
        rows = {
            repr(runs.filter): (len(runs.logliks) + runs.failed, runs.failed, runs.mean, runs.sd)
            for runs in self._runs
        }
        return pd.DataFrame.from_dict(rows, "index", columns=["runs", "failed", "mean", "sd"])

    def _describe(self) -> Summary:
        return f"Check of {self.filter} on {self._model}", findings(self), None


def verdict(model: str, runs: Sequence[Replicates]) -> CheckReport:
    """Estimate the error of the checked filter, `runs[0]`, from the larger filters after it."""
    own = runs[0]
    smoothed, unbiased = _from_smoothed(runs), _from_unbiased(_large(runs, SIR))
    truth = _combined(smoothed, unbiased, _large(runs, SIR))
    if truth is None:  # the other filters failed or were too noisy
        truth = _Estimate(runs[1].mean if len(runs[1].logliks) else own.mean, math.inf)
    bias = own.mean - truth.value
    # The square of the estimated bias overstates the squared bias by the estimate's variance. That
    # variance is subtracted, but the bias is never reduced by more than half.
    variance = own.mean_error**2 + (truth.error**2 if truth.error < math.inf else 0)
    squared_bias = max(bias**2 - variance, bias**2 / 4)
    error = math.inf if own.failed else math.sqrt(own.sd**2 + squared_bias)
    conclusive = unbiased is not None and unbiased.error <= max(error, TARGET / 2)
    recommended = own.filter if error <= TARGET else _cheapest(runs, truth, error)
    return CheckReport(
        own.filter, error, own.sd, bias, *truth, conclusive, recommended, model, tuple(runs)
    )


def _large(runs: Sequence[Replicates], kind: type) -> Replicates:
    return next(each for each in runs[1:] if type(each.filter) is kind)


def _from_unbiased(runs: Replicates) -> _Estimate | None:
    """Estimate the true log-likelihood from the bootstrap filter; None if it is too noisy."""
    if runs.failed or runs.sd > _TOO_NOISY:
        return None
    relative_variance = math.expm1(runs.sd**2)  # of a lognormal estimate
    return _Estimate(runs.log_mean, _FEW_RUNS * math.sqrt(relative_variance / len(runs.logliks)))


def _from_smoothed(runs: Sequence[Replicates]) -> _Estimate | None:
    """Estimate the truth from the large `PSPFPlus`, whose bias is taken to fall as 1 / √n."""
    own, large = runs[0], _large(runs, PSPFPlus)
    if len(large.logliks) < 2:
        return None
    error = math.hypot(_FEW_RUNS * large.mean_error, large.sd / 2)  # with room for a small bias
    if type(own.filter) is not PSPFPlus:
        return _Estimate(large.mean, error)
    shift = large.mean - own.mean
    remaining_bias = shift / (math.sqrt(large.filter.n / own.filter.n) - 1)
    clear = abs(shift) > math.hypot(large.mean_error, own.mean_error)
    return _Estimate(
        large.mean + (remaining_bias if clear else 0), math.hypot(error, remaining_bias)
    )


def _combined(
    smoothed: _Estimate | None, unbiased: _Estimate | None, bootstrap: Replicates
) -> _Estimate | None:
    """The precision-weighted mean of the two estimates; `unbiased` alone if they disagree."""
    if smoothed is None:
        return unbiased
    if unbiased is None:
        # By Markov's inequality, even a noisy unbiased estimate is seldom far too high.
        too_low = bootstrap.log_mean > smoothed.value + _CLEAR * max(smoothed.error, 1)
        return _Estimate(bootstrap.log_mean, bootstrap.sd) if too_low else smoothed
    gap, spread = unbiased.value - smoothed.value, math.hypot(smoothed.error, unbiased.error)
    if abs(gap) >= _CLEAR * spread:
        return unbiased
    share = (smoothed.error / spread) ** 2
    return _Estimate(smoothed.value + share * gap, smoothed.error * unbiased.error / spread)


def _cheapest(
    runs: Sequence[Replicates], truth: _Estimate, own_error: float
) -> ParticleFilter | None:
    """The `PSPFPlus` or `SIR` that should reach the target soonest, if errors fall as 1 / √n."""
    costs = {}
    for kind, cost in (PSPFPlus, _PLUS_COST), (SIR, 1):
        large = _large(runs, kind)
        error = max(large.rmse(truth.value), large.sd)
        needed = large.filter.n * (error / TARGET) ** 2
        if type(runs[0].filter) is kind:  # the checked filter has more seeds, so use it too
            needed = max(needed, min(runs[0].filter.n * (own_error / TARGET) ** 2, large.filter.n))
        if needed <= _MOST:
            n = 2 ** math.ceil(math.log2(max(needed, runs[0].filter.n)))
            costs[replace(large.filter, n=n)] = cost * max(needed, runs[0].filter.n)
    return min(costs, key=costs.__getitem__, default=None)


def findings(report: CheckReport) -> dict[str, str]:
    """The verdict, as a few lines by their headings."""
    own, runs = report._runs[0], len(report._runs[0].logliks)
    error = f"about {_rough(report.error)} in one run's log-likelihood"
    if own.failed:
        error = f"the filter failed with {own.failed} of {runs + own.failed} seeds"
    elif not report.conclusive:
        error += ", or more"
    best = f"{report.loglik:.{_decimals(report.loglik_error)}f}"
    if report.loglik_error < math.inf:
        best += f" ± {_rough(report.loglik_error)}"
    return {
        "error": error,
        "noise": f"{_rough(report.noise)} from seed to seed, over {runs} seeds",
        "bias": _bias(report),
        "best estimate": best,
        "advice": _advice(report),
    }


def _bias(report: CheckReport) -> str:
    own, larger, bootstrap = *report._runs[:2], _large(report._runs, SIR)
    spread = math.hypot(own.mean_error, report.loglik_error)
    found = f"about {_rough(report.bias, '+')}" if abs(report.bias) > 2 * spread else "none seen"
    if len(larger.logliks):
        found += f"; n = {larger.filter.n:,} moves it by {_rough(larger.mean - own.mean, '+')}"
    unbiased = _from_unbiased(bootstrap)
    if report.conclusive and unbiased is not None:
        gap = f"{_rough(unbiased.value - own.mean, '+')} ± {_rough(unbiased.error)}"
        return f"{found}, and the unbiased {bootstrap.filter} by {gap}"
    fault = "fails" if bootstrap.failed else f"varies by {_rough(bootstrap.sd)}"
    return f"{found}. The unbiased {bootstrap.filter} {fault}, and cannot tell if there is more"


def _advice(report: CheckReport) -> str:
    if report.recommended is None:
        return (
            f"no filter is likely to get under {TARGET} with a million particles; see whether the "
            "model fits these data, with run.residuals"
        )
    if report.recommended == report.filter:
        return f"keep {report.filter}"
    return f"use {report.recommended} for an error under {TARGET}, and check again"


def _rough(value: float, sign: str = "") -> str:
    """Two significant digits, with no exponent for a large number."""
    return f"{float(f'{value:.2g}'):{sign},.0f}" if abs(value) >= 10 else f"{value:{sign}.2g}"


def _decimals(error: float) -> int:
    return int(np.clip(1 - math.floor(math.log10(error)), 0, 4)) if 0 < error < math.inf else 2
