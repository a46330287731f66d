"""Lepski's method: smooth as much as possible without contradicting a less smoothed estimate."""

from dataclasses import dataclass

import numpy as np

from pspf.presmoothing.candidates import Candidates

from .choice import first

#: Two estimates contradict each other if their gap exceeds this number of standard errors.
_CRITICAL = 2.0
#: For a continuous likelihood, the test of a gap passes with a probability that falls from 1 to 0
#: over about this many standard errors.
_BLUR = 0.2


@dataclass(frozen=True)
class Lepski:
    """`"lepski"`: the least b whose p̂(y) is within two standard errors of that at each larger b.

    A smaller b smooths more. The method is Lepski's (1990), as Goldenshluger and Nemirovski (1997)
    apply it at one point. It needs no pilot density, so no shape of the prior misleads it. But it
    detects a bias only when the bias is twice the standard error, and each comparison fails by
    chance one time in twenty. So it is seldom near the best b.
    """

    def __call__(self, c: Candidates) -> float:
        log_evidence, ess = c.estimates(c.grid)
        # Entry (i, j) compares the estimates at b_i and b_j. Gaps and standard errors are relative
        # to the larger of the two estimates. A gap is then at most 1, so an estimate that rests on
        # a single particle, with a relative error near 1, rejects nothing.
        gaps = -np.expm1(-np.abs(log_evidence[:, None] - log_evidence))
        errors = np.sqrt(np.maximum(1 / ess - 1 / c.n, 0) + 1e-12)
        margins = np.where(c.grid[:, None] < c.grid, _CRITICAL - gaps / errors, np.inf)
        return first(c.grid, margins, c.continuous, _BLUR)
