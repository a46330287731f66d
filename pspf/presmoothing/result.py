"""The record of a pre-smoothed update, whichever filter made it."""

from collections.abc import Callable
from dataclasses import dataclass, field

from numpy.typing import ArrayLike

from pspf.numerics import arguments
from pspf.numerics.lazy import lazy
from pspf.numerics.mixture import Mixture
from pspf.paper.criterion import CriterionValues
from pspf.paper.kernel import ShrunkKernel
from pspf.paper.pilot import Components
from pspf.plus.local.likelihood import LocalLikelihood


@dataclass(frozen=True, eq=False)
class Update:
    """One pre-smoothed update.

    Attributes
    ----------
    b : float
        The smoothing that was used: 1 is SIR's update and 0 a Gaussian update.
    log_evidence : float
        log p̂(y).
    posterior : Mixture
        p̂(x | y), with one component per particle, or a single component where `PSPFPlus` makes a
        Gaussian update.
    guard : float
        From 0 to 1, how far the guard overruled the rule because y lay beyond the swarm.
    ess : float
        The effective sample size of the weights. Where a correction weighs the posterior a second
        time, this is the smaller of the two effective sample sizes.
    """

    b: float
    log_evidence: float
    posterior: Mixture
    _estimator: ShrunkKernel | LocalLikelihood = field(repr=False)
    guard: float = 0.0
    ess: float = field(kw_only=True)

    @staticmethod
    def _of(estimator: ShrunkKernel | LocalLikelihood, b: float) -> "Update":
        if not (arguments.is_number(b) and 0 <= b <= 1):
            raise ValueError(f"b must be a number in [0, 1], not {b!r}")
        posterior, log_evidence, ess = estimator.at(b)
        return Update(float(b), log_evidence, posterior, estimator, ess=ess)

    def criterion(self, b: ArrayLike) -> CriterionValues:
        """C̄ at each `b`: `squared_bias`, `variance` and `total`, and their logs."""
        return self._estimator.criterion(b)

    def at(self, b: float) -> "Update":
        """The unguarded update of the same swarm with this b, as `bandwidth=b` would make it.

        So `u.at(u.b)` lacks two safeguards that `u` may have. The guard's Student t tail, which
        replaces p̂(y) for a y beyond the swarm, is left out: `u.guard` is then above 0. And where a
        Gaussian stands in for the likelihood, the unsmoothed particles are not mixed in.
        """
        return Update._of(self._estimator, b)

    @property
    def smoothed(self) -> Mixture:
        """π̂, the shrunk kernel estimate of the prior. `PSPFPlus` estimates it only near y."""
        return self._estimator.smoothed(self.b)

    @property
    def pilot(self) -> Components:
        """The bias pilot's `weights`, `means` and `covs`, for the observed entries of M x.

        `PSPFPlus` has no pilot, and gives the Gaussians that it fitted near y.
        """
        return self._estimator.pilot_of_y(self.b)

    @property
    def clusters(self) -> int:
        """How many cluster means the particles were shrunk toward."""
        return self._estimator.clusters

    @property
    def surprise(self) -> float:
        """How many standard deviations y lies from its prediction.

        In several dimensions this is the Mahalanobis distance over √d_y. If the swarm was split
        into `clusters`, each predicts y, and the least of their distances is given.
        """
        return self._estimator.surprise


class Shortcut(Update):
    """An update that needed no kernel: Kalman's at b = 0, or a weighting of the particles at b = 1.

    The `full` update, with its criterion and any other b, is made only if it is asked for.
    """

    _make_full: Callable[[], Update]

    def __init__(
        self,
        b: float,
        log_evidence: float,
        posterior: Mixture,
        ess: float,
        full: Callable[[], Update],
    ) -> None:
        vars(self).update(
            b=b, log_evidence=log_evidence, posterior=posterior, ess=ess, _make_full=full
        )

    @lazy
    def full(self) -> Update:
        return self._make_full()

    @property
    def _estimator(self) -> ShrunkKernel | LocalLikelihood:  # type: ignore[override]
        return self.full._estimator

    def at(self, b: float) -> Update:
        return self if arguments.is_number(b) and b == self.b else self.full.at(b)

    @property
    def smoothed(self) -> Mixture:
        return self.full.at(self.b).smoothed


def estimator_of(update: Update) -> ShrunkKernel | LocalLikelihood:
    """The density estimator behind an update, with its swarm and its linear measurement."""
    return update._estimator
