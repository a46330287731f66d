"""The result of `compare`."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from pspf.numerics.linalg import Array
from pspf.results.summary import Summary, displays

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, eq=False, repr=False)
class Comparison:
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
        """Each filter's b, averaged over steps and replications; NaN for one that has none."""
        import pandas as pd

        return pd.DataFrame(list(self._rows)).groupby("filter", sort=False).b.mean()

    def to_frame(self) -> "pd.DataFrame":
        """A row per filter and replication.

        The columns are `loglik`, its `error`, the `state_error` of the last mean (for simulated
        data), the error of each quantile (`q0.05`, ...) and the processor's `seconds`.
        """
        import pandas as pd

        return pd.DataFrame(list(self._rows)).drop(columns="b")

    def summary(self) -> "pd.DataFrame":
        """A row per filter, with the paper's columns.

        `bias`, `sd` and `rmse` are of the log-likelihood. `filter_rmse` is the distance from the
        last mean to the true state. `q0.05_bias`, `q0.05_sd`, ... are of the quantiles.
        `relative_time` is the median ratio to the first filter. Each is followed by its Monte Carlo
        standard error, `<column>_se`, which needs two replications or more.
        """
        import pandas as pd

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
            table[name] = {
                column + suffix: value
                for column, pair in found.items()
                for suffix, value in zip(("", "_se"), pair, strict=True)
            }
        return pd.DataFrame.from_dict(table, orient="index").rename_axis("filter")

    def _describe(self) -> Summary:
        facts = {
            "replications": f"{self.replications}",
            "T": f"{self._T}",
            "against": self._reference,
        }
        shown = self.summary().filter(
            ["bias", "sd", "rmse", "rmse_se", "filter_rmse", "relative_time"]
        )
        return f"Log-likelihood errors on {self._model}", facts, shown

    __repr__, _repr_html_ = displays(_describe)


def model_name(study: Comparison) -> str:
    return study._model


def _mean(values: Array) -> tuple[float, float]:
    spread = values.std(ddof=1) if len(values) > 1 else np.nan
    return float(values.mean()), float(spread / np.sqrt(len(values)))


def _root_mean_square(values: Array) -> tuple[float, float]:
    """The standard error is by the delta method, so it allows for heavy tails."""
    square, error = _mean(values**2)
    return square**0.5, error / (2 * square**0.5) if square else error


def _sd(values: Array) -> tuple[float, float]:
    correction = np.sqrt(len(values) / (len(values) - 1)) if len(values) > 1 else np.nan
    return _root_mean_square((values - values.mean()) * correction)


def _median(values: Array) -> tuple[float, float]:
    low, middle, high = np.quantile(values, [0.25, 0.5, 0.75])
    error = 0.93 * (high - low) / np.sqrt(len(values))  # as for a Gaussian with these quartiles
    return float(middle), float(error) if len(values) > 1 else np.nan
