"""The result of `fit`."""

from dataclasses import dataclass, replace
from itertools import compress
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from pspf.filters.base import Filter, check_filter, check_suits
from pspf.filters.exact import Exact
from pspf.inference.likelihood import Evaluator, Likelihood, Surface
from pspf.inference.optimum import Optimum
from pspf.inference.parallel import no_warnings, workers
from pspf.inference.response_surface.search import maximise_noisy_likelihood
from pspf.inference.space import Space
from pspf.numerics import arguments
from pspf.numerics.lazy_pandas import pd
from pspf.numerics.linalg import Array
from pspf.results.pickling import Picklable
from pspf.results.run import Run
from pspf.results.summary import Described, Summary
from pspf.statespace.model import Model

from .bfgs import ascend


@dataclass(frozen=True, eq=False, repr=False)
class Fit(Described, Picklable):
    """Estimates and their errors, on the parameters' natural scale.

    Attributes
    ----------
    runs : dict of Run
        The filter's run at the estimates, for each series by name. A lone series is called "y".
    evaluations : int
        How many runs the fit took.
    """

    runs: dict[Any, Run]
    evaluations: int
    _likelihood: Likelihood
    _space: Space
    _optima: list[Optimum]

    @property
    def run(self) -> Run:
        """The filter's run at the estimates, if there is one series."""
        if len(self.runs) > 1:
            raise AttributeError(
                f"this fit has a run for each of {list(self.runs)}: use runs[name]"
            )
        return first_run(self)

    @property
    def model(self) -> Model:
        """The model at the estimates."""
        return first_run(self).model

    @property
    def params(self) -> dict[str, Any]:
        """The estimates. A parameter that started as an array is an array of that shape."""
        return self._shaped(self._optima[0].values)

    @property
    def stderr(self) -> dict[str, Any]:
        """Standard errors, from the observed information.

        They are NaN at a bound, and where `message` says that there are none.
        """
        return self._shaped(self._optima[0].stderr)

    @property
    def mc_error(self) -> dict[str, Any]:
        """The standard deviation of each estimate from seed to seed."""
        return self._shaped(self._mc_error())

    @property
    def at_bound(self) -> list[str]:
        """The parameters whose estimate lies at an end of its constraint."""
        return list(compress(self._space.names, self._optima[0].held))

    @property
    def loglik(self) -> float:
        """The maximum log-likelihood. If runs are noisy it is their average, not `run.loglik`."""
        return float(self._optima[0].loglik)

    @property
    def aic(self) -> float:
        """Akaike's criterion: 2 k − 2 loglik, for k parameters."""
        return 2 * len(self._space.names) - 2 * self.loglik

    @property
    def bic(self) -> float:
        """Schwarz's criterion: k log T − 2 loglik, for T rows that are not wholly missing."""
        rows = sum((~np.isnan(run.y)).any(axis=1).sum() for run in self.runs.values())
        return len(self._space.names) * float(np.log(rows)) - 2 * self.loglik

    @property
    def converged(self) -> bool:
        """Whether the search ended within 0.1 standard errors of a maximum, or on a ridge."""
        return self._optima[0].converged

    @property
    def message(self) -> str:
        """Either "converged" or what went wrong."""
        first, *others = (optimum.message(self._space.names) for optimum in self._optima)
        if first == "converged" and (failed := [m for m in others if m != first]):
            return f"converged, but with {len(failed)} of the other seeds: {failed[0]}"
        return first

    @property
    def replicates(self) -> "pd.DataFrame":
        """A row per seed: each estimate, its `stderr_<name>`, `loglik` and `converged`."""
        named = self._space.named
        return pd.DataFrame(
            named(optimum.values)
            | {f"stderr_{name}": error for name, error in named(optimum.stderr).items()}
            | {"loglik": optimum.loglik, "converged": optimum.converged}
            for optimum in self._optima
        )

    def summary(self) -> "pd.DataFrame":
        """A row per parameter: estimate, standard error, 95% interval and Monte Carlo error.

        The interval is symmetric on the log or logit scale, so it respects the constraint. A single
        fit with `Exact` has no column of Monte Carlo errors.
        """
        best, box = self._optima[0], self._space.box
        point, reach = box.point(best.values), 1.96 * best.stderr / box.slopes(best.values)
        low, high = self._space.params(point - reach), self._space.params(point + reach)
        stderr = self._space.named(best.stderr)
        table = pd.DataFrame(
            {"estimate": estimates(self), "stderr": stderr, "2.5%": low, "97.5%": high}
        )
        if len(self._optima) > 1 or not isinstance(first_run(self).filter, Exact):
            table["mc_error"] = self._mc_error()
        if not self.converged:
            table.columns.name = "NOT CONVERGED"
        elif best.end == "ridge" or self.at_bound:
            table.columns.name = "SINGULAR" if best.end == "ridge" else "AT A BOUND"
        return table

    def slice(
        self, name: str, values: ArrayLike | None = None, filter: Filter | None = None
    ) -> "pd.Series":
        """The log-likelihood along one parameter, with the others held at their estimates.

        An entry of an array is named as in `summary`.
        `values` defaults to 25 points over two and a half standard errors each way. `filter`, any
        at all, defaults to the fit's. The result is -inf where the model cannot be run.
        """
        likelihood = self._likelihood
        if filter is not None:
            check_filter("filter", filter)
            check_suits(filter, self.model)
            likelihood = replace(likelihood, filter=filter)
        at = slice_values(self, name, values, 25)
        with no_warnings():
            found = [likelihood.increments(estimates(self) | {name: value}).sum() for value in at]
        return pd.Series(found, pd.Index(at, name=name), name="loglik")

    def profile(
        self, name: str, values: ArrayLike | None = None, n_jobs: int | None = None
    ) -> "pd.Series":
        """The log-likelihood along one parameter, maximised over the others at each value.

        Each of the `values`, by default 9 over the range of `slice`, costs a short fit.
        """
        at = slice_values(self, name, values, 9)
        if len(self._space.names) == 1:
            return self.slice(name, at)
        found = []
        with workers(n_jobs) as parallel:
            whole = Surface(self._likelihood, self._space, Evaluator(parallel))
            for value in at:
                surface = whole.holding(estimates(self) | {name: value}, [name])
                start = surface.space.start
                if self._optima[0].noise is None or surface([start])[0] == -np.inf:
                    found.append(surface([ascend(surface, start, 100)[0]])[0])
                else:
                    start = surface.space.box.values(start)
                    found.append(maximise_noisy_likelihood(surface, start, 100).loglik)
        return pd.Series(found, pd.Index(at, name=name), name="loglik")

    def _mc_error(self) -> Array:
        if len(self._optima) == 1:
            return self._optima[0].mc_error
        return np.std([optimum.values for optimum in self._optima], axis=0, ddof=1)

    def _shaped(self, values: Array) -> dict[str, Any]:
        return self._space.packing.arrays(self._space.named(values))

    def _describe(self) -> Summary:
        noise = self._optima[0].noise
        facts = {
            "status": self.message,
            "log-likelihood": f"{self.loglik:.3f}",
            "AIC, BIC": f"{self.aic:.2f}, {self.bic:.2f}",
            "method": "BFGS" if noise is None else f"response surface; a run varies by {noise:.2g}",
            "runs of the filter": f"{self.evaluations}",
        }
        return f"{self.model.name} fitted with {first_run(self).filter}", facts, self.summary()


def estimates(result: Fit) -> dict[str, float]:
    """The estimates as scalars, with an array's entries named `beta[0]`, `beta[1]` and so on."""
    return result._space.named(result._optima[0].values)


def first_run(result: Fit) -> Run:
    """The run on the first series. All the runs have the same model and filter."""
    return next(iter(result.runs.values()))


def slice_values(result: Fit, name: str, values: ArrayLike | None, count: int) -> Array:
    """The user's `values`, or else `count` values within 2.5 standard errors of the estimate."""
    space, best = result._space, result._optima[0]
    if name not in space.names:
        raise ValueError(f"name must be one of {space.names}, not {name!r}")
    if values is not None:
        return arguments.finite("values", values).ravel()
    j, point = space.names.index(name), space.box.point(best.values)
    if best.held[j]:  # at a bound there is no standard error, so go from there to the start
        return np.sort(np.linspace(best.values[j], space.params(space.start)[name], count))
    sd = (best.stderr / space.box.slopes(best.values))[j]
    if np.isnan(sd):
        sd = 0.2 if space.bounded[j] else abs(point[j]) / 5 or 0.2
    return space.box.values(point + sd * np.linspace(-2.5, 2.5, count)[:, None])[:, j]
