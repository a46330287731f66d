"""What a filter is given for one step, and what it gives back."""

import math
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from ..numerics.linalg import Array
from ..numerics.mixture import Mixture
from ..numerics.streams import Streams
from ..presmoothing.update import Update
from ..statespace.model import Model
from ..statespace.observation import Measurement


@dataclass(frozen=True, eq=False)
class Step:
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
        The smoothing. NaN where none was applied: in other filters, and for a missing row.
    swarm : (n, d_x) array or None
        The predictive particles, in the filters that have them.
    update : Update or None
        The PSPF's update, with its criterion.
    """

    t: int
    y: Array
    increment: float
    posterior: Mixture
    ess: float = math.nan
    b: float = math.nan
    swarm: Array | None = field(default=None, repr=False)
    update: Update | None = field(default=None, repr=False)

    @property
    def mean(self) -> Array:
        return self.posterior.mean

    @property
    def cov(self) -> Array:
        return self.posterior.total_cov


class Now(NamedTuple):
    """The step that is about to be taken. `measurement` is None if the whole row is missing."""

    model: Model
    t: int
    y: Array
    measurement: Measurement | None
    streams: Streams

    def rng(self, purpose: str) -> np.random.Generator:
        return self.streams(purpose, self.t)

    def augmentation_rng(self) -> np.random.Generator | None:
        """Random numbers to augment the state with, if the measurement calls for that."""
        linear = self.measurement is None or self.measurement.matrix is not None
        return None if linear else self.rng("augment")
