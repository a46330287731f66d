"""A lower bound on the bias of p̂(y) that needs no pilot, as in Goldenshluger and Lepski (2011).

A less smoothed estimate has less bias and more noise. So whatever part of the gap between two
estimates is too large to be noise is taken for bias of the more smoothed estimate.
"""

import math

import numpy as np

from pspf.numerics.compiler import compiled
from pspf.numerics.linalg import Array

#: The gap between two estimates is put down to chance up to this number of standard errors.
CHANCE = 2.0
#: A gap of `REFUTED` standard errors shows that a b is wrong. The test is a smooth step of width
#: `REFUTED_BLUR`. Each b is compared with about a dozen others, so a lower limit would often reject
#: the best b by chance.
REFUTED, REFUTED_BLUR = 3.5, 0.3


def proven_bias(log_evidence: Array, ess: Array, n: int, favourite: float | None) -> Array:
    """The squared relative bias of each estimate, given their logs and effective sample sizes.

    The estimates are in order of increasing b. `favourite` is the position among them, which may be
    fractional, of the b that the pilot densities would pick. If the gaps show that b to be wrong,
    the prior has structure that the pilots miss. Every gap then counts in full as bias.
    """
    squares = np.empty(len(ess))
    _prove(log_evidence, ess, n, -1.0 if favourite is None else favourite, squares)
    return squares


@compiled
def _prove(log_evidence: Array, ess: Array, n: int, favourite: float, out: Array) -> None:
    doubt = 0.0
    for i in range(len(out)):
        nearness, survival = 1 - abs(i - favourite), 1.0
        for j in range(i + 1, len(out) if nearness > 0 else 0):
            score = _gap(log_evidence[i], log_evidence[j]) / _standard_error(ess[j], n)
            survival *= (1 + math.tanh((REFUTED - score) / REFUTED_BLUR)) / 2
        doubt += nearness * (1 - survival)
    for i in range(len(out)):
        total = 0.0
        for j in range(i + 1, len(out)):
            allowed = (1 - doubt) * CHANCE * _standard_error(ess[j], n)
            total += max(_gap(log_evidence[i], log_evidence[j]) - allowed, 0.0) ** 4
        out[i] = math.sqrt(total)  # a smooth stand-in for the largest squared gap


@compiled
def _gap(log_one: float, log_other: float) -> float:
    """The difference between two estimates as a share of the larger, given their logs.

    The gap is at most 1, so an estimate that is near zero for lack of particles proves little.
    """
    return 1 - math.exp(-abs(log_one - log_other))


@compiled
def _standard_error(ess: float, n: int) -> float:
    return math.sqrt(abs(1 / ess - 1 / n) + 1e-12)
