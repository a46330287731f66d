"""Smooth until a less smoothed estimate objects."""

from dataclasses import dataclass

import numpy as np

from pspf.presmoothing.candidates import Candidates

from .choice import first

#: Two estimates contradict each other if their gap exceeds this number of standard errors.
_CRITICAL = 2.0
#: With `continuous`, the test of a gap is a smooth step of this width, in standard errors.
_BLUR = 0.2


@dataclass(frozen=True)
class Lepski:
    """`"lepski"`: the least b whose p̂(y) is within two standard errors of that at each larger b.

    The method is Lepski's (1990), as Goldenshluger and Nemirovski (1997) apply it at one point. It
    needs no pilot, so no shape of the prior misleads it. But it sees a bias only once that is twice
    the noise, and one estimate in twenty objects by chance, so it is seldom near the best b.
    """

    def __call__(self, c: Candidates) -> float:
        log_evidence, ess = c.estimates(c.grid)
        # Row i sets b_i against each b_j. Gaps and errors are shares of the larger estimate, so
        # that an estimate which is near zero for lack of particles objects to nothing.
        gaps = -np.expm1(-np.abs(log_evidence[:, None] - log_evidence))
        errors = np.sqrt(np.maximum(1 / ess - 1 / c.n, 0) + 1e-12)
        margins = np.where(c.grid[:, None] < c.grid, _CRITICAL - gaps / errors, np.inf)
        return first(c.grid, margins, c.continuous, _BLUR)
