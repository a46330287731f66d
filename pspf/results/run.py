"""The record of a whole run."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Protocol

import numpy as np

from pspf.numerics import checks
from pspf.numerics.linalg import Array, moments
from pspf.numerics.mixture import Mixture
from pspf.numerics.streams import Streams
from pspf.resampling.ordinary import resample
from pspf.statespace.model import Model, state_labels
from pspf.statespace.observation import LinearGaussian
from pspf.statespace.series import Series

from .index import continued, row_labels
from .pickling import Picklable
from .step import Step
from .summary import Summary, displays

if TYPE_CHECKING:
    import pandas as pd

_FORECAST_DRAWS = 20_000


class Loop(Protocol):
    """The time loop of one filter, model and seed, through which a run asks for more steps."""

    def steps(self, rows: Iterable[Array], first: int, previous: Mixture | None) -> Iterator[Step]:
        """Filter `rows`, from the start or from the posterior that came before row `first`."""


@dataclass(frozen=True, eq=False, repr=False)
class Run(Picklable):
    """What a filter made of a series.

    Attributes
    ----------
    filter, model
        What was run.
    increments : (T,) array
        log p(y_t | earlier rows); `loglik` is their sum.
    b, ess, guard : (T,) arrays
        As in `Step`.
    mean, cov : (T, d_x) and (T, d_x, d_x) arrays
        The moments of the state given y up to each row.
    posterior : Mixture
        The state given all of y.
    """

    filter: Any
    model: Model
    increments: Array
    b: Array
    ess: Array
    mean: Array
    cov: Array
    posterior: Mixture
    guard: Array = field(kw_only=True)
    _series: Series = field(kw_only=True)
    _key: int = field(kw_only=True)
    _warnings: tuple[Warning, ...] = field(kw_only=True)
    _loop_of: Callable[[Any, Model, int], Loop] = field(kw_only=True)

    def __post_init__(self) -> None:
        for array in (self.increments, self.b, self.ess, self.guard, self.mean, self.cov, self.y):
            array.flags.writeable = False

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
        return pd.DataFrame(columns, row_labels(self._series.labels, len(self.y)))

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
        loop, rows = self._loop_of(self.filter, self.model, self._key), []
        for step in loop.steps(unseen, T, self.posterior):
            mean, cov = self._predict_y(step)
            rows.append((step.mean, np.sqrt(step.cov.diagonal()), mean, np.sqrt(cov.diagonal())))
        mean, sd, mean_y, sd_y = (np.array(part) for part in zip(*rows, strict=True))
        names = ["y"] if d_y == 1 else [f"y{j + 1}" for j in range(d_y)]
        while set(names) & set(self._labels()):
            names = [f"observed_{name}" for name in names]
        columns = _moment_columns(self._labels(), mean, sd) | _moment_columns(names, mean_y, sd_y)
        index = continued(self._series.labels, steps)
        return pd.DataFrame(
            columns, pd.RangeIndex(T, T + steps, name="t") if index is None else index
        )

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

    def _describe(self) -> Summary:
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
        if self.guard.any():
            acted = np.count_nonzero(self.guard)
            facts["guard"] = f"acted at {acted} of the steps, most at t={self.guard.argmax()}"
        return f"{self.filter} on {self.model.name}", facts, None

    __repr__, _repr_html_ = displays(_describe)


def key_of(run: Run) -> int:
    """The seed that makes the same run again."""
    return run._key


def labels_of(run: Run) -> list[str]:
    """The names of the state's coordinates."""
    return run._labels()


def series_of(run: Run) -> Series:
    """The observations with their index and column names."""
    return run._series


def warnings_of(run: Run) -> list[str]:
    """What the run warned of, or would have if it had not been a quiet one."""
    return [str(warning) for warning in run._warnings]


def _moment_columns(labels: list[str], mean: Array, sd: Array) -> dict[str, Array]:
    parts = {"mean": mean, "sd": sd}
    return {
        f"{kind}_{label}": parts[kind][:, j] for j, label in enumerate(labels) for kind in parts
    }
