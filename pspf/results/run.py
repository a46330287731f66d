"""The record of a whole run."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np

from pspf.numerics import checks
from pspf.numerics.linalg import Array, moments
from pspf.numerics.mixture import Mixture
from pspf.numerics.streams import Streams
from pspf.resampling.ordinary import resample
from pspf.statespace.model import Model, state_labels
from pspf.statespace.observation import LinearGaussian
from pspf.statespace.series import Series

from .step import Step
from .summary import Summarised

if TYPE_CHECKING:
    import pandas as pd

    from pspf.filters.base import Filter

_FORECAST_DRAWS = 20_000


@dataclass(frozen=True, eq=False, repr=False)
class Run(Summarised):
    """What a filter made of a series.

    Attributes
    ----------
    filter, model
        What was run.
    increments : (T,) array
        log p(y_t | earlier rows); `loglik` is their sum.
    b, ess : (T,) arrays
        As in `Step`.
    mean, cov : (T, d_x) and (T, d_x, d_x) arrays
        The moments of the state given y up to each row.
    posterior : Mixture
        The state given all of y.
    """

    filter: "Filter"
    model: Model
    increments: Array
    b: Array
    ess: Array
    mean: Array
    cov: Array
    posterior: Mixture
    _series: Series = field(kw_only=True)
    _key: int = field(kw_only=True)

    @property
    def loglik(self) -> float:
        return float(self.increments.sum())

    @property
    def y(self) -> Array:
        """The observations, (T, d_y), with NaN where missing."""
        return self._series.values

    @property
    def sd(self) -> Array:
        """The standard deviation of each coordinate of the state, (T, d_x)."""
        return np.sqrt(self.cov.diagonal(axis1=1, axis2=2))

    def to_frame(self) -> "pd.DataFrame":
        """A row per step, under the index that y had.

        The columns are `increment`, `b` and `ess` where the filter has them, and `mean_<label>`
        and `sd_<label>` for each coordinate of the state.
        """
        import pandas as pd

        optional = {"b": self.b, "ess": self.ess}
        columns = {"increment": self.increments}
        columns |= {name: values for name, values in optional.items() if not np.isnan(values).all()}
        columns |= _moment_columns(self._labels(), self.mean, self.sd)
        index = self._series.labels
        return pd.DataFrame(
            columns, pd.RangeIndex(len(self.y), name="t") if index is None else index
        )

    def forecast(self, steps: int) -> "pd.DataFrame":
        """The state and y for the next `steps` rows, given all of y.

        The columns are `mean_<label>` and `sd_<label>` for each coordinate of the state, then
        `mean_y` and `sd_y` (`mean_y1`, ... for several). The index continues that of y where it is
        regular, and counts rows otherwise. Functions of t are called beyond the end of y.
        """
        import pandas as pd

        steps = checks.whole_number("steps", steps)
        T, d_y = self.y.shape
        unseen = np.full((steps, d_y), np.nan)
        rows = []
        for step in self.filter._loop(self.model, unseen, self._key, T, self.posterior):
            mean, cov = self._predict_y(step)
            rows.append((step.mean, np.sqrt(step.cov.diagonal()), mean, np.sqrt(cov.diagonal())))
        mean, sd, mean_y, sd_y = (np.array(part) for part in zip(*rows, strict=True))
        names = ["y"] if d_y == 1 else [f"y{j + 1}" for j in range(d_y)]
        while set(names) & set(self._labels()):
            names = [f"observed_{name}" for name in names]
        columns = _moment_columns(self._labels(), mean, sd) | _moment_columns(names, mean_y, sd_y)
        return pd.DataFrame(columns, _continued(self._series.labels, T, steps))

    def _predict_y(self, step: Step) -> tuple[Array, Array]:
        observation, state = self.model.observation, step.posterior
        noise = observation._cov_at(step.t)
        if isinstance(observation, LinearGaussian):
            matrix = observation._matrix_at(step.t, len(state.cov))
            return matrix @ step.mean, matrix @ step.cov @ matrix.T + noise
        x, weights = state.means, state.weights
        if state.cov.any():
            x = resample(state, _FORECAST_DRAWS, Streams(self._key)("forecast", step.t))
            weights = np.full(len(x), 1 / len(x))
        mean, _, cov = moments(observation._mean(x, step.t).T, weights)
        return mean, cov + noise

    def _labels(self) -> list[str]:
        return state_labels(self.model, self.mean.shape[1])

    def _describe(self) -> tuple[str, dict[str, str], None]:
        missing = int(np.isnan(self.y).sum())
        facts = {
            "steps": f"{len(self.y)}" + (f" ({missing} values missing)" if missing else ""),
            "log-likelihood": f"{self.loglik:.3f}",
        }
        for name, values, form in ("b", self.b, ".2f"), ("effective sample size", self.ess, ",.0f"):
            if not np.isnan(values).all():
                facts[name] = (
                    f"median {np.nanmedian(values):{form}}, least {np.nanmin(values):{form}}"
                )
        return f"{self.filter} on {self.model.name}", facts, None


def collect(filter: "Filter", model: Model, series: Series, key: int, steps: Iterable[Step]) -> Run:
    """Reduce the steps to a Run as they come, so that memory does not grow with n times T."""
    rows = []
    for step in steps:
        rows.append((step.increment, step.b, step.ess, step.mean, step.cov))
        posterior = step.posterior
        del step
    increments, b, ess, mean, cov = (
        np.array(part, dtype=float) for part in zip(*rows, strict=True)
    )
    for array in (increments, b, ess, mean, cov, series.values):
        array.flags.writeable = False
    return Run(filter, model, increments, b, ess, mean, cov, posterior, _series=series, _key=key)


def _moment_columns(labels: list[str], mean: Array, sd: Array) -> dict[str, Array]:
    parts = {"mean": mean, "sd": sd}
    return {
        f"{kind}_{label}": parts[kind][:, j] for j, label in enumerate(labels) for kind in parts
    }


def _continued(index: Any, T: int, steps: int) -> "pd.Index":
    """The next labels of an index that moves in even steps, or else the next row numbers."""
    import pandas as pd

    ahead = np.arange(1, steps + 1)
    if isinstance(index, pd.DatetimeIndex):
        if freq := index.freq or pd.DatetimeIndex(index, freq="infer").freq:
            return pd.date_range(index[-1], periods=steps + 1, freq=freq, name=index.name)[1:]
    elif isinstance(index, pd.PeriodIndex):
        if gap := _even_gap(index.asi8) if T > 1 else 1:
            return pd.PeriodIndex.from_ordinals(
                index.asi8[-1] + gap * ahead, freq=index.freq, name=index.name
            )
    elif index is not None and index.dtype.kind in "iufm" and not index.hasnans:
        values = index.to_numpy(np.int64 if index.dtype.kind in "iu" else None)
        if gap := T > 1 and _even_gap(values):
            return pd.Index(values[-1] + gap * ahead, name=index.name)
    return pd.RangeIndex(T, T + steps, name="t")


def _even_gap(values: Array) -> Any:
    """The step between `values`, or zero if it varies by more than rounding."""
    gaps = np.diff(values)
    return gaps[0] if gaps[0] and np.abs(gaps / gaps[0] - 1).max() < 1e-9 else 0
