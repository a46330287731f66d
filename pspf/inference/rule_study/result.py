"""The result of `compare_rules`."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from pspf.numerics.lazy_pandas import pd
from pspf.numerics.linalg import Array
from pspf.results.summary import Described, Summary

from .truth import Truth

#: log(p̂ / p) is capped here, so that the fourth power of p̂ / p does not overflow.
_MOST_LOG_RATIO = 150


class Outcome(NamedTuple):
    """What one swarm gave: log p̂(y) at each b of `grid`, and each rule's update."""

    grid: Array
    curves: Array  # (y, b)
    picks: Array  # (rule, y): each rule's b. The next two fields have the same shape
    log_evidence: Array
    guard: Array


class RuleComparison(Described):
    """How near each bandwidth rule came to the best fixed b.

    Errors are relative: p̂(y) / p(y) − 1. The error of a b is their mean square over the swarms.

    Attributes
    ----------
    y : (count, d_y) array
    b : (B,) array
        The fixed values that were tried.
    bias, variance, error : (count, B) arrays
        For each y and fixed b. `error` is bias² + variance.
    best_b : (count,) array
        For each y, the fixed b with the least error. No rule can know it.
    picks : dict of (replications, count) arrays
        Each rule's b.
    regret, regret_se : dicts of float
        The square root of the ratio of each rule's error to the error of `best_b`, both averaged
        over y; and the regret's Monte Carlo standard error. A rule that adapts to the swarm can
        come in below 1.
    best : str
        The rule with the least regret.
    log_evidence, evidence_error : (count,) arrays
        The true log p(y), and the relative error with which p(y) is known.
    evidence_method : str
        How p(y) was found: "exact", "quadrature", or Monte Carlo with the number of draws.
    prior : str
    n, replications : int
    """

    def __init__(
        self,
        prior: str,
        n: int,
        y: Array,
        names: Sequence[str],
        truth: Truth,
        outcomes: Sequence[Outcome],
    ) -> None:
        self.prior, self.n, self.y, self.replications = prior, n, y, len(outcomes)
        self.log_evidence, self.evidence_error, self.evidence_method = truth
        grids, curves, picks, logs, guards = (
            np.array(part) for part in zip(*outcomes, strict=True)
        )

        fixed = _relative(curves - self.log_evidence[:, None])
        self.b, self.bias, self.variance = grids[0], fixed.mean(axis=0), fixed.var(axis=0)
        self.error = self.bias**2 + self.variance
        best = self.error.argmin(axis=1)
        self.best_b = self.b[best]

        def by_rule(values: Array) -> dict[str, Array]:
            return dict(zip(names, values.swapaxes(0, 1), strict=True))

        self.picks, self._guards = by_rule(picks), by_rule(guards)
        self._errors = by_rule(_relative(logs - self.log_evidence))
        at_best = fixed[:, np.arange(len(y)), best]
        regrets = {name: _regret(errors, at_best) for name, errors in self._errors.items()}
        self.regret = {name: value for name, (value, _) in regrets.items()}
        self.regret_se = {name: se for name, (_, se) in regrets.items()}
        self.best = min(self.regret, key=self.regret.__getitem__, default="")

    def is_behind(self, name: str, other: str) -> bool:
        """Whether rule `name` is worse than `other` by two standard errors, in a paired test."""
        ratio, se = _regret(self._errors[name], self._errors[other])
        return ratio - 1 > 2 * se

    def to_frame(self) -> "pd.DataFrame":
        """A row per rule: `median_b`, `bias`, `sd`, `rmse`, `regret`, `regret_se` and `guard`.

        `bias` is the mean over y, and `sd` and `rmse` are root mean squares over y. `guard` is the
        share of the updates on which the guard acted.
        """
        rows = {
            name: {
                "median_b": np.median(self.picks[name]),
                "bias": errors.mean(),
                "sd": np.sqrt(errors.var(axis=0).mean()),
                "rmse": np.sqrt(np.mean(errors**2)),
                "regret": self.regret[name],
                "regret_se": self.regret_se[name],
                "guard": np.mean(self._guards[name] > 0),
            }
            for name, errors in self._errors.items()
        }
        return pd.DataFrame.from_dict(rows, orient="index").rename_axis("rule")

    def _describe(self) -> Summary:
        low, high, worst = self.best_b.min(), self.best_b.max(), self.evidence_error.max()
        best_b = f"{low:.4g}" if low == high else f"from {low:.4g} to {high:.4g}"
        facts = {
            "swarms": f"{self.replications} of {self.n:,} particles",
            "values of y": f"{len(self.y)}",
            "p(y)": self.evidence_method + (f", to a relative error of {worst:.1g}" * bool(worst)),
            "best b": f"{best_b}, where p̂(y) is {least_error(self):.2%} off",
            "best rule": str(self.best),
        }
        return f"Bandwidth rules on {self.prior}", facts, self.to_frame()


def least_error(study: RuleComparison) -> float:
    """The root mean square relative error of p̂(y) at the best fixed b."""
    return float(np.sqrt(study.error.min(axis=1).mean()))


def _relative(log_ratios: Array) -> Array:
    return np.expm1(np.minimum(log_ratios, _MOST_LOG_RATIO))


def _regret(errors: Array, at_best: Array) -> tuple[float, float]:
    """The ratio of two root mean square errors, and its standard error by the delta method."""
    ours, least = ((each**2).mean(axis=1) + 1e-300 for each in (errors, at_best))
    regret = np.sqrt(ours.mean()) / np.sqrt(least.mean())
    shares = ours / ours.mean() - least / least.mean()
    return float(regret), float(regret / 2 * shares.std() / np.sqrt(max(len(ours) - 1, 1)))
