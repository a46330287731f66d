"""The record of a whole run."""

import os
import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from pspf.numerics import arguments
from pspf.numerics.lazy import lazy
from pspf.numerics.lazy_pandas import pd
from pspf.numerics.linalg import Array
from pspf.numerics.mixture import Mixture
from pspf.numerics.streams import Streams
from pspf.statespace.custom import can_draw_y
from pspf.statespace.labels import as_pandas
from pspf.statespace.model import Model, state_labels
from pspf.statespace.posterior import category_probabilities
from pspf.statespace.series import Series
from pspf.statespace.support import support_of

from . import saved_index, saving
from .columns import Chances, columns, gather
from .index import continued, joined, row_labels
from .loop import Loop
from .pickling import Picklable
from .prediction import Prediction
from .summary import Described, Summary

#: What a run holds for each row.
HISTORY = ("increments", "b", "ess", "mean", "cov", "guard")


@dataclass(frozen=True, eq=False, repr=False)
class Run(Described, Picklable):
    """The result of running a filter over a series.

    Attributes
    ----------
    filter, model
        The filter and the model that made the run.
    increments : (T,) array
        log p(y_t | earlier rows); `loglik` is their sum.
    b, ess, guard : (T,) arrays
        As in `Step`.
    mean, cov : (T, d_x) and (T, d_x, d_x) arrays
        The moments of the state given y up to each row. An angle's are circular.
    posterior : Mixture
        The distribution of the last state, given all of y.

    Examples
    --------
    >>> import pspf
    >>> flow = pspf.data.nile()
    >>> run = pspf.Exact().run(pspf.models.LocalLevel(), flow.iloc[:90]).extend(flow.iloc[90:])
    >>> run.residuals.shape, round(run.forecast(1, quantiles=[0.95]).loc[1971, "q0.95_y"])
    ((100, 1), 1034)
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
    _chances: Chances = field(kw_only=True)
    _warnings: list[str] = field(kw_only=True)
    _watched: dict[str, Any] = field(kw_only=True)
    _loop_of: Callable[[Any, Model, int], Loop] = field(kw_only=True)

    def __post_init__(self) -> None:
        for name in (*HISTORY, "y"):
            getattr(self, name).flags.writeable = False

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

    @property
    def probabilities(self) -> dict[str, dict[int, Array]]:
        """For each "category" of the state, by its label: each value's probability at each row."""
        return {labels_of(self)[j]: dict(p) for j, p in self._chances.items()}

    @lazy
    def residuals(self) -> Array:
        """One-step errors on the standard normal scale, (T, d_y), and NaN where y is missing.

        Each is Φ⁻¹ of the entry's predicted distribution function, given the earlier rows, so under
        the right model a column is white Gaussian noise. The first use runs the filter again.
        """
        return self._residuals(Prediction.residuals)

    @lazy
    def joint_residuals(self) -> Array:
        """As `residuals`, but each entry is also conditioned on the entries before it in its row.

        Under the right model all these residuals are independent N(0, 1), across the columns too.
        They can reveal a wrong noise level that the correlated columns of `residuals` hide. The
        first use runs the filter again.
        """
        if self.y.shape[1] == 1:
            return self.residuals
        return self._residuals(Prediction.joint_residuals)

    def _residuals(self, of_row: Callable[[Prediction, Array], Array]) -> Array:
        states, streams = self._loop.predictions(self), Streams(self._key)
        found = np.full(self.y.shape, np.nan)
        for t, (state, y) in enumerate(zip(states, self.y, strict=True)):
            if not np.isnan(y).all():
                rng = streams("residual", t)
                found[t] = of_row(Prediction(self.model.observation, state, t, rng, y), y)
        found.flags.writeable = False
        return found

    def to_frame(self) -> "pd.DataFrame":
        """A row per step, under the index that y had.

        The columns are `increment`, `b` and `ess` where the filter has them, and `mean_<label>`
        and `sd_<label>` for each coordinate of the state. A category also has `p0_<label>`,
        `p1_<label>` and so on, the probabilities of its values.
        """
        optional = {"b": self.b, "ess": self.ess}
        table = {"increment": self.increments}
        table |= {name: values for name, values in optional.items() if not np.isnan(values).all()}
        table |= columns(labels_of(self), {"mean": self.mean, "sd": self.sd}, self._chances)
        return pd.DataFrame(table, row_labels(self._series.labels, len(self.y)))

    def forecast(self, steps: int, quantiles: ArrayLike | None = None) -> "pd.DataFrame":
        """The state and y for the next `steps` rows, given all of y.

        The columns are the state's, as in `to_frame`, then `mean_y` and `sd_y` (`mean_y1`, ... for
        several). The index continues that of y where it is regular, and counts rows otherwise.
        Functions of t are called beyond the end of y. A `CustomObservation` with no `sample` gives
        only the state's columns.

        Parameters
        ----------
        steps : int
        quantiles : list of floats between 0 and 1, optional
            Adds columns such as `q0.05_y`. They do not assume that the forecast is Gaussian.
        """
        steps, (T, d_y) = arguments.whole_number("steps", steps), self.y.shape
        self._loop.return_to(self)
        ahead = self._loop.steps(np.full((steps, d_y), np.nan), T, self.posterior)
        table = self._predicted((step.posterior for step in ahead), T, quantiles)
        index = continued(self._series.labels, steps)
        return pd.DataFrame(
            table, pd.RangeIndex(T, T + steps, name="t") if index is None else index
        )

    def predictions(self, quantiles: ArrayLike | None = None) -> "pd.DataFrame":
        """The state and y at each row given the rows before it, in the columns of `forecast`.

        This runs the filter again.
        """
        table = self._predicted(self._loop.predictions(self), 0, quantiles)
        return pd.DataFrame(table, row_labels(self._series.labels, len(self.y)))

    def extend(self, rows: Any) -> "Run":
        """A new run that continues over `rows`. It equals one run over all rows with this seed.

        Parameters
        ----------
        rows : array, list, Series or DataFrame
            In any form that y takes in `run`. Rows with no index continue the index of y. Each row
            is one step, so labels that skip steps give a warning.
        """
        rows = as_pandas(rows)
        if rows is None or np.isscalar(rows) or getattr(rows, "shape", None) == ():
            rows = [rows]
        elif hasattr(rows, "__len__") and not len(rows):
            return self
        elif hasattr(rows, "to_frame") and self.y.shape[1] > 1:  # one row of a DataFrame
            rows = rows.to_frame().T
        return self._loop.resume(self, joined(self._series, self._loop.checked(rows)))

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write all but the model to a NumPy `.npz` file, which `pspf.load` reads.

        The file holds no code, and every later release opens it. If the writing is cut short, a
        file that was at `path` is left whole.
        """
        if not saving.is_own(type(self.posterior)):
            raise TypeError(f"save cannot hold a {type(self.posterior).__name__}; use pickle")
        index, support = self._series.labels, support_of(self.model)
        contents = {name: getattr(self, name) for name in (*HISTORY, "y", "posterior", "filter")}
        contents |= {
            "model": {"name": str(self.model.name), "support": support and support.kinds},
            "seed": self._key,
            "index": None if index is None else saved_index.flatten(index),
            "columns": self._series.columns,
            "probabilities": self._chances,
            "warnings": self._warnings,
            "watch": self._watched,
        }
        saving.write(path, contents)

    @property
    def _loop(self) -> Loop:
        return self._loop_of(self.filter, self.model, self._key)

    def _predicted(
        self, states: Iterable[Mixture], first: int, quantiles: ArrayLike | None
    ) -> dict[str, Array]:
        """The columns that describe predicted `states`, from row `first` on, and their y."""
        levels = arguments.levels("quantiles", [] if quantiles is None else quantiles).ravel()
        streams, support = Streams(self._key), support_of(self.model)
        of_x, of_y, chances = [], [], []
        for t, state in enumerate(states, first):
            sd = np.sqrt(state.total_cov.diagonal())
            of_x.append([state.mean, sd, *(state.quantile(levels) if len(levels) else ())])
            if can_draw_y(self.model.observation):
                y = Prediction(self.model.observation, state, t, streams("forecast", t))
                of_y.append([y.mean, y.sd, *y.quantile(levels)])
            chances.append(category_probabilities(state, support))
        labels, d_y = labels_of(self), self.y.shape[1]
        names = ["y"] if d_y == 1 else [f"y{j + 1}" for j in range(d_y)]
        while set(names) & set(labels):
            names = [f"observed_{name}" for name in names]
        kinds = ["mean", "sd", *(f"q{level:.10g}" for level in levels)]
        table = columns(labels, dict(zip(kinds, np.stack(of_x, 1), strict=True)), gather(chances))
        if of_y:
            table |= columns(names, dict(zip(kinds, np.stack(of_y, 1), strict=True)))
        return table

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
        if acted := np.count_nonzero(self.guard):
            facts["guard"] = f"acted at {acted} of the steps, most at t={self.guard.argmax()}"
        if self._warnings:
            facts["warning"] = "; ".join(re.split("[:.] ", text)[0] for text in self._warnings)
        return f"{self.filter} on {self.model.name}", facts, None


def key_of(run: Run) -> int:
    """The seed that reproduces the run."""
    return run._key


def labels_of(run: Run) -> list[str]:
    """The names of the state's coordinates."""
    return state_labels(run.model, run.mean.shape[1])


def series_of(run: Run) -> Series:
    """The observations with their index and column names."""
    return run._series


def warnings_of(run: Run) -> list[str]:
    """The run's warnings, including any that a quiet run recorded without showing."""
    return list(run._warnings)


def carried_by(run: Run) -> tuple[Chances, dict[str, Any]]:
    """What resuming a run needs: the category probabilities and the divergence check's state."""
    return run._chances, run._watched
