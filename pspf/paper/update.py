"""Kleppe and Skaug's update (their section 3): choose b, smooth the swarm, and update exactly.

Their b minimises the `criterion`, the estimated mean squared error of p̂(y). `kernel` has the
shrunk kernel estimate at a b, and its Kalman update. The `guard` is ours.
"""

from collections.abc import Callable

from pspf.presmoothing.result import Update

from .guard import tail, widened
from .kernel import ShrunkKernel


def update_with(
    estimator: ShrunkKernel, choose: Callable[[ShrunkKernel], float], guard: bool = True
) -> Update:
    """Update with the b that `choose` gives, unless the `guard` overrules it."""
    b = choose(estimator)
    posterior, log_evidence, ess = estimator.at(b)
    if not guard:
        return Update(b, log_evidence, posterior, estimator, ess=ess)
    b, shortfall = widened(estimator, b, ess)
    if shortfall:
        posterior, log_evidence, ess = estimator.at(b)
    student = tail(estimator)
    has_found_clusters = estimator.swarm.labels is not None and not estimator.swarm.given
    if student.share and has_found_clusters:  # the clusters may be pieces of one heavy tail
        unclustered = estimator.unclustered()
        whole = tail(unclustered)
        if whole.share >= student.share and whole.log_evidence > student.log_evidence:
            return update_with(unclustered, choose)
    if student.share:
        b *= 1 - student.share
        g = (1 - b) * (1 + b) * student.inflation**student.share
        posterior = estimator.posterior(b, g)[0]
        log_evidence += student.share * (student.log_evidence - log_evidence)
        ess = posterior.ess
    return Update(b, log_evidence, posterior, estimator, max(shortfall, student.share), ess=ess)
