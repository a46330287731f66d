"""The result of `compare`."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from pspf.numerics.lazy_pandas import pd
from pspf.numerics.linalg import Array
from pspf.results.summary import Described, Summary


@dataclass(frozen=True, eq=False, repr=False)
class Comparison(Described):
    """The errors of some filters over many replications."""

    _model: str
    _T: int
    _reference: str
    _rows: tuple[dict[str, Any], ...]

    @property
    def replications(self) -> int:
        return int(self._rows[-1]["replication"]) + 1

    @property
    def mean_b(self) -> "pd.Series":
        """Each filter's b, averaged over steps and replications; NaN for a filter with no b."""
        return self.to_frame().groupby("filter", sort=False).b.mean()

    @property
    def best(self) -> str:
        """The filter whose log-likelihood has the least RMSE."""
        return leaders(self.summary())[0]

    @property
    def reference_error(self) -> float:
        """The reference's own RMSE, from second runs with other seeds. It is 0 for `Exact`.

        Seeds show only noise, so any bias of the reference is left out.
        """
        gaps = np.array([row["reference_gap"] for row in self._rows])
        gaps = gaps[~np.isnan(gaps)]
        return float(np.sqrt(np.mean(gaps**2) / 2)) if len(gaps) else 0.0

    def to_frame(self) -> "pd.DataFrame":
        """A row per filter and replication.

        The columns are `loglik`, its `error`, the `state_error` of the last mean (for simulated
        data), the error of each quantile (`q0.05`, ...) and the processor's `seconds`. Then come
        the run's mean `b` and `ess`, and `guard`, the share of its steps on which the guard acted.
        """
        return pd.DataFrame(list(self._rows)).drop(columns="reference_gap")

    def summary(self) -> "pd.DataFrame":
        """A row per filter, with the paper's columns.

        `bias`, `sd` and `rmse` are of the log-likelihood. `filter_rmse` is the distance from the
        last mean to the true state. `q0.05_bias`, `q0.05_sd`, ... are of the quantiles.
        `relative_time` is the median ratio to the first filter. `b`, `ess` and `guard` are means
        of those in `to_frame`. Each is followed by its Monte Carlo standard error, `<column>_se`,
        which needs two replications or more.
        """
        groups = dict(list(self.to_frame().groupby("filter", sort=False)))
        baseline = next(iter(groups.values())).seconds.to_numpy()
        table = {}
        for name, rows in groups.items():
            errors = rows.error.to_numpy()
            found = {"bias": _mean(errors), "sd": _sd(errors), "rmse": _root_mean_square(errors)}
            if "state_error" in rows:
                found["filter_rmse"] = _root_mean_square(rows.state_error.to_numpy())
            for level in rows.filter(regex=r"^q\d"):
                found[f"{level}_bias"] = _mean(rows[level].to_numpy())
                found[f"{level}_sd"] = _sd(rows[level].to_numpy())
            # Medians, because a first run may include compilation; a clock may be too coarse.
            found["relative_time"] = _median((rows.seconds.to_numpy() + 1e-9) / (baseline + 1e-9))
            found |= {column: _mean(rows[column].to_numpy()) for column in ("b", "ess", "guard")}
            table[name] = {
                column + suffix: value
                for column, pair in found.items()
                for suffix, value in zip(("", "_se"), pair, strict=True)
            }
        return pd.DataFrame.from_dict(table, orient="index").rename_axis("filter")

    def _describe(self) -> Summary:
        summary, own = self.summary(), self.reference_error
        first, *tied = map(str, leaders(summary))
        facts = {
            "replications": f"{self.replications}",
            "T": f"{self._T}",
            "against": self._reference + f", whose own error is {own:.2g}" * bool(own),
            "best": first + f", and within two standard errors {', '.join(tied)}" * bool(tied),
        }
        if names := outdone(self):
            facts["too good to judge"] = ", ".join(map(str, names))
        columns = ["bias", "sd", "rmse", "rmse_se", "filter_rmse", "relative_time", "b", "guard"]
        return f"Log-likelihood errors on {self._model}", facts, summary.filter(columns)


def model_name(study: Comparison) -> str:
    return study._model


def leaders(summary: "pd.DataFrame") -> list[str]:
    """The filter with the least RMSE, then those within two standard errors of it.

    The RMSEs are compared as logarithms. One wild run gives an RMSE a standard error of half its
    size, so on the plain scale a filter that is a thousand times worse would pass for a tie.
    """
    ranked = summary.sort_values("rmse")
    rmse = np.maximum(ranked.rmse, np.finfo(float).tiny)
    heights, errors = np.log(rmse), ranked.rmse_se / rmse
    return list(ranked.index[~(heights - heights.iloc[0] > 2 * np.hypot(errors, errors.iloc[0]))])


def outdone(study: Comparison) -> list[str]:
    """The filters that are more accurate than the reference, and so cannot be judged against it."""
    rmse, own = study.summary().rmse, study.reference_error
    # If the reference's error is only rounding, no filter is said to beat it.
    return list(rmse.index[(rmse**2 < 2 * own**2) & (own > 1e-6)])


def _mean(values: Array) -> tuple[float, float]:
    spread = values.std(ddof=1) if len(values) > 1 else np.nan
    return float(values.mean()), float(spread / np.sqrt(len(values)))


def _root_mean_square(values: Array) -> tuple[float, float]:
    """The root mean square, and its standard error by the delta method."""
    square, error = _mean(values**2)
    return square**0.5, error / (2 * square**0.5) if square else error


def _sd(values: Array) -> tuple[float, float]:
    correction = np.sqrt(len(values) / (len(values) - 1)) if len(values) > 1 else np.nan
    return _root_mean_square((values - values.mean()) * correction)


def _median(values: Array) -> tuple[float, float]:
    low, middle, high = np.quantile(values, [0.25, 0.5, 0.75])
    error = 0.93 * (high - low) / np.sqrt(len(values))  # as for a Gaussian with these quartiles
    return float(middle), float(error) if len(values) > 1 else np.nan
