"""The bias of p̂(y) that the swarm itself proves, as in Goldenshluger and Lepski (2011).

A less smoothed estimate has less bias and more noise. So the part of the gap between the two
estimates that noise cannot explain is bias of the smoother one.
"""

import math

import numpy as np

from pspf.numerics.compiler import compiled
from pspf.numerics.linalg import Array

#: The gap between two estimates is put down to chance up to this number of standard errors.
CHANCE = 2.0
#: A gap of `REFUTED` standard errors rules a b out, by a smooth step of width `REFUTED_BLUR`. Each
#: b has a dozen gaps, so a lower limit would rule out the best b by chance.
REFUTED, REFUTED_BLUR = 3.5, 0.3


def proven_bias(log_evidence: Array, ess: Array, n: int, favourite: float | None = None) -> Array:
    """The squared relative bias of each estimate, given their logs and effective sample sizes.

    The estimates are in order of rising b. `favourite` is the place among them, which may be a
    fraction, of the b that the pilots would pick. If the swarm refutes that b, the swarm has
    structure that the pilots miss, and no gap is put down to chance.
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
        out[i] = math.sqrt(total)  # the largest square, but with no kinks


@compiled
def _gap(log_one: float, log_other: float) -> float:
    """The difference between two estimates as a share of the larger, given their logs.

    The gap is at most 1, so an estimate that is near zero for lack of particles proves little.
    """
    return 1 - math.exp(-abs(log_one - log_other))


@compiled
def _standard_error(ess: float, n: int) -> float:
    return math.sqrt(abs(1 / ess - 1 / n) + 1e-12)
