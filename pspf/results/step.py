"""The record of one step."""

import math
from dataclasses import dataclass, field

from pspf.numerics.linalg import Array
from pspf.numerics.mixture import Mixture
from pspf.presmoothing.result import Update

from .pickling import Picklable


@dataclass(frozen=True, eq=False)
class Step(Picklable):
    """One step of a filter.

    Attributes
    ----------
    t : int
        The row of y, from 0.
    y : (d_y,) array
    increment : float
        log p(y_t | earlier rows); zero if the whole row is missing.
    posterior : Mixture
        The state given y up to this row.
    ess : float
        The effective sample size of the weights. NaN for `Exact`, which has no particles.
    b : float
        The smoothing parameter, from 0 (a Gaussian) to 1 (no smoothing). NaN in a filter that has
        no kernel, and for a missing row.
    swarm : (n, d_x) array or None
        The predictive particles, in the filters that have them.
    update : Update or None
        The PSPF's update, with its criterion.
    guard : float
        The share of the update, from 0 to 1, that the PSPF's guard for outliers took over because
        y lay beyond the particles. Zero in other filters.
    """

    t: int
    y: Array
    increment: float
    posterior: Mixture
    ess: float = math.nan
    b: float = math.nan
    swarm: Array | None = field(default=None, repr=False)
    update: Update | None = field(default=None, repr=False)
    guard: float = 0.0

    def __post_init__(self) -> None:
        if guard := getattr(self.update, "guard", 0.0):
            object.__setattr__(self, "guard", guard)

    @property
    def mean(self) -> Array:
        return self.posterior.mean

    @property
    def cov(self) -> Array:
        return self.posterior.total_cov
