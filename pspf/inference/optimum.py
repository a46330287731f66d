"""Where a search ended, and what to tell the user about it."""

from collections.abc import Sequence
from itertools import compress
from typing import Literal, NamedTuple

import numpy as np

from pspf.numerics.linalg import Array

#: How a search ended. "top": at a maximum. "ridge": on a level ridge. "flat": on a slope with no
#: curvature. "edge": where the model stops working. "unfinished": out of iterations. "rough": one
#: seed's likelihood has jumps. "noisy": the likelihood varies too much between seeds.
End = Literal["top", "ridge", "flat", "edge", "unfinished", "rough", "noisy"]


class Optimum(NamedTuple):
    """The end of a search, on the parameters' natural scale.

    `cov` is the inverse observed information and `mc_error` the Monte Carlo error of `values`; both
    are NaN where there is none to give. `held` marks the parameters at a bound, and `blamed` the
    parameters that caused the `end`. `noise` is the standard deviation of a run's log-likelihood,
    and is given only by the search that uses fresh random numbers for each run.
    """

    values: Array
    loglik: float
    end: End
    cov: Array
    mc_error: Array
    held: Array
    blamed: Array
    noise: float | None = None

    @classmethod
    def bare(cls, values: Array, loglik: float, end: End, along: Array | None = None) -> "Optimum":
        """An optimum with no standard errors.

        `along` is the direction in which the search had trouble. The parameters with a large part
        in that direction are `blamed`.
        """
        p = len(values)
        share = np.zeros(p) if along is None else np.abs(along)
        unknown = np.full((p, p), np.nan), np.full(p, np.nan)
        return cls(
            values, loglik, end, *unknown, np.zeros(p, bool), share > 0.3 * share.max(initial=0)
        )

    @property
    def converged(self) -> bool:
        return self.end in ("top", "ridge")

    @property
    def stderr(self) -> Array:
        return np.sqrt(self.cov.diagonal())

    def among(self, values: Array, held: Array) -> "Optimum":
        """Extend this optimum of the free parameters with the `held` entries of `values`."""
        whole = Optimum.bare(values.copy(), self.loglik, self.end)
        whole.values[~held], whole.mc_error[~held] = self.values, self.mc_error
        whole.cov[np.ix_(~held, ~held)], whole.blamed[~held] = self.cov, self.blamed
        whole.held[held], whole.held[~held] = True, self.held
        return whole._replace(noise=self.noise)

    def message(self, names: Sequence[str]) -> str:
        blamed, held = (" and ".join(compress(names, mask)) for mask in (self.blamed, self.held))
        match self.end:
            case "top":
                text = "converged"
            case "ridge" | "flat":
                text = (
                    "the information matrix is singular, so there are no standard errors: the "
                    f"likelihood is flat or still rising in {blamed}"
                )
            case "edge":
                text = (
                    "the likelihood is highest at the edge of the values at which the model runs, "
                    f"so there are no standard errors; give constraints for {blamed}"
                )
            case "unfinished":
                text = "max_iterations was reached before the maximum"
            case "rough":
                text = "the likelihood has a kink or a jump near its maximum, which was not found"
            case "noisy":
                text = (
                    "the likelihood is too rough for its maximum to be found: it varies by "
                    f"{self.noise:.2g} from run to run, so use more particles or another filter"
                )
        return text + f"; the estimate is at a bound in {held}" * bool(held)
