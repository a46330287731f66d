"""The result of `fit`."""

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from pspf.filters.base import Filter, check_filter, check_suits
from pspf.inference.parallel import workers
from pspf.numerics import checks
from pspf.numerics.linalg import Array
from pspf.results.run import Run
from pspf.results.summary import Summarised
from pspf.statespace.model import Model

from .likelihood import Likelihood, Surface
from .search import Optimum, climb
from .space import Space

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, eq=False, repr=False)
class Fit(Summarised):
    """Estimates and their errors, on the parameters' natural scale.

    Attributes
    ----------
    run : Run
        The filter's run at the estimates.
    evaluations : int
        How many runs the fit took.
    """

    run: Run
    evaluations: int
    _likelihood: Likelihood
    _space: Space
    _optima: list[Optimum]

    @property
    def params(self) -> dict[str, float]:
        return self._space.params(self._optima[0].point)

    @property
    def stderr(self) -> dict[str, float]:
        """From the observed information; NaN if that is singular, as `message` then says."""
        return self._stderr(self._optima[0])

    @property
    def loglik(self) -> float:
        return self._optima[0].loglik

    @property
    def converged(self) -> bool:
        """Whether the search ended at a maximum, to a tenth of a standard error, or on a ridge."""
        return self._optima[0].converged

    @property
    def message(self) -> str:
        """Either "converged" or what went wrong."""
        first, *others = (optimum.message for optimum in self._optima)
        if first == "converged" and (failed := [m for m in others if m != first]):
            return f"converged, but with {len(failed)} of the other seeds: {failed[0]}"
        return first

    @property
    def model(self) -> Model:
        return self.run.model

    @property
    def replicates(self) -> "pd.DataFrame":
        """A row per seed: each estimate, its `stderr_<name>`, `loglik` and `converged`."""
        import pandas as pd

        return pd.DataFrame(
            self._space.params(optimum.point)
            | {f"stderr_{name}": error for name, error in self._stderr(optimum).items()}
            | {"loglik": optimum.loglik, "converged": optimum.converged}
            for optimum in self._optima
        )

    def summary(self) -> "pd.DataFrame":
        """A row per parameter: estimate, standard error, 95% interval and Monte Carlo error.

        The interval is symmetric on the log or logit scale, so it respects the constraint. The
        Monte Carlo error, the standard deviation over seeds, needs `replications`.
        """
        import pandas as pd

        best = self._optima[0]
        reach = 1.96 * np.sqrt(best.cov.diagonal())
        low, high = self._space.params(best.point - reach), self._space.params(best.point + reach)
        table = pd.DataFrame(
            {"estimate": self.params, "stderr": self.stderr, "2.5%": low, "97.5%": high}
        )
        if len(self._optima) > 1:
            table["mc_error"] = self.replicates[self._space.names].std()
        if self.message != "converged":
            table.columns.name = "SINGULAR" if self.converged else "NOT CONVERGED"
        return table

    def slice(
        self, name: str, values: ArrayLike | None = None, filter: Filter | None = None
    ) -> "pd.Series":
        """The log-likelihood along one parameter, with the others held at their estimates.

        `values` defaults to 25 points over two and a half standard errors each way. `filter`, any
        at all, defaults to the fit's. The result is -inf where the model cannot be run.
        """
        import pandas as pd

        likelihood = self._likelihood
        if filter is not None:
            check_filter("filter", filter)
            check_suits(filter, self.model)
            likelihood = replace(likelihood, filter=filter)
        at = self._values(name, values, 25)
        found = [likelihood.increments(self.params | {name: value}).sum() for value in at]
        return pd.Series(found, pd.Index(at, name=name), name="loglik")

    def profile(
        self, name: str, values: ArrayLike | None = None, n_jobs: int | None = None
    ) -> "pd.Series":
        """The log-likelihood along one parameter, maximised over the others at each value.

        Each of the `values`, by default 9 over the range of `slice`, costs a short fit.
        """
        import pandas as pd

        at = self._values(name, values, 9)
        others = {other: value for other, value in self.params.items() if other != name}
        if not others:
            return self.slice(name, at)
        rules = self._space.constraints
        space = Space(others, {other: rules[other] for other in others if other in rules})
        found = []
        with workers(n_jobs) as parallel:
            for value in at:
                surface = Surface(replace(self._likelihood, fixed={name: value}), space, parallel)
                climb(surface, space.start, 100)
                found.append(surface.best_loglik)
        return pd.Series(found, pd.Index(at, name=name), name="loglik")

    def _values(self, name: str, values: ArrayLike | None, count: int) -> Array:
        if name not in self._space.names:
            raise ValueError(f"name must be one of {self._space.names}, not {name!r}")
        if values is not None:
            return checks.finite("values", values).ravel()
        best, j = self._optima[0], self._space.names.index(name)
        sd = np.sqrt(best.cov[j, j])
        if np.isnan(sd):
            sd = 0.2 if self._space.bounded[j] else abs(best.point[j]) / 5 or 0.2
        points = (best.point + z * sd for z in np.linspace(-2.5, 2.5, count))
        return np.array([self._space.params(point)[name] for point in points])

    def _stderr(self, optimum: Optimum) -> dict[str, float]:
        errors = np.sqrt(optimum.cov.diagonal()) * self._space.slopes(optimum.point)
        return dict(zip(self._space.names, errors.tolist(), strict=True))

    def _describe(self) -> tuple[str, dict[str, str], "pd.DataFrame"]:
        facts = {
            "status": self.message,
            "log-likelihood": f"{self.loglik:.3f}",
            "runs of the filter": f"{self.evaluations}",
        }
        return f"{self.model.name} fitted with {self.run.filter}", facts, self.summary()
