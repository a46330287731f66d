"""Further swarms where few particles explain y, by adaptive importance sampling.

A proposal shifts and stretches the particles' normal scores, so it needs no transition density.
Its shift is the mean score of the best particles so far, as in the cross-entropy method
(Rubinstein, 1999). Each particle is weighed as a draw from the mixture of all the proposals (Veach
and Guibas, 1995; Cornuet and others, 2012), which includes the model's own and so is defensive
(Hesterberg, 1995): the weights are bounded.

That is right only if a particle's state follows from its own scores. So each further swarm repeats
a few particles of the first, and is dropped unless they come out as they did.
"""

import math
from typing import Literal

import numpy as np

from pspf.numerics.lazy import lazy
from pspf.numerics.linalg import Array, Indices, normalise
from pspf.numerics.mixture import Mixture
from pspf.numerics.qmc import Proposal
from pspf.plus import tuning
from pspf.statespace.calls import ModelError
from pspf.statespace.observation import Measurement

from .swarm import Prediction, Redraw

#: A steered swarm repeats this many particles of the first swarm. A few are enough, since a
#: transition that reorders its rows or its draws changes nearly every particle.
_REPEATS = 6

Kind = Literal["plain", "wider", "toward y"]


class WeightedSwarm:
    """The unsmoothed predictive particles of one step, weighed by y.

    Attributes
    ----------
    first : Prediction
    states : (m, d) array
        Those of the first swarm, and then those of any others.
    posterior, log_evidence, ess
        The weighted states, log p̂(y) and the effective sample size. If no state can give y, they
        are None, −inf and 0.
    attempts : int
        How many further swarms were drawn, dropped ones included.
    steerable : bool
        Whether each state so far is known to follow from its scores.
    is_exactly_gaussian : bool
        Whether each swarm so far came from a Gaussian by a linear Gaussian transition.
    """

    def __init__(self, first: Prediction, measurement: Measurement) -> None:
        self.first, self.measurement, self.states = first, measurement, first.after
        self.attempts, self.steerable = 0, first.qmc_dimension < math.inf
        self._log_likelihood = measurement.log_likelihood(first.after)
        self._proposals: list[Proposal] = []
        self.is_exactly_gaussian = first.is_exactly_gaussian
        self._weigh(-math.log(len(first.after)))

    @lazy
    def _scores(self) -> Array:
        return np.concatenate(self.first.rng.scores())

    @lazy
    def _density(self) -> Array:
        """At each state, the summed densities of all the proposals, over the model's own."""
        return np.ones(len(self.first.after))

    @property
    def prior_weights(self) -> Array:
        """The importance weights before y, which sum to one."""
        return 1 / (self._density * (1 / self._density).sum())

    @property
    def mean_log_likelihood(self) -> float:
        """The posterior mean of log p(y | x)."""
        assert self.posterior
        return float(self.posterior.weights.dot(np.maximum(self._log_likelihood, -1e300)))

    def _weigh(self, log_prior: Array | float) -> None:
        logs = self._log_likelihood + log_prior
        self.posterior, self.log_evidence, self.ess = None, -math.inf, 0.0
        if logs[logs.argmax()] > -math.inf:
            weights, self.log_evidence = normalise(logs)
            self.posterior = Mixture(weights, self.states, np.zeros((self.states.shape[1],) * 2))
            self.ess = self.posterior.ess

    def draw_more(self, redraw: Redraw, kind: Kind) -> None:
        """Add a swarm of the given `kind`, or a plain swarm if the model is not `steerable`."""
        self.attempts += 1
        try:
            if self.steerable and (kind != "plain" or self._proposals):
                self._draw_steered(redraw, toward_y=kind != "wider")
            elif not self._proposals:
                # The remaining swarms are drawn in one call, since most of a call is overhead.
                swarms = tuning.FURTHER_SWARMS - self.attempts + 1
                more = redraw(swarms * len(self.first.after), self.attempts, None, None)
                self.attempts = tuning.FURTHER_SWARMS
                self.is_exactly_gaussian = self.is_exactly_gaussian and more.is_exactly_gaussian
                self._add(more.after, np.ones(len(self.states) + len(more.after)))
                self.steerable = False
        except ModelError:  # the model may refuse draws so far in the tail
            self.steerable = False

    def _draw_steered(self, redraw: Redraw, toward_y: bool) -> None:
        proposal, log_ratios = self._toward_y() if toward_y and self.posterior else self._wider()
        n = len(self.first.after)
        repeated = np.linspace(0, n - 1, min(_REPEATS, n // 8)).astype(np.intp)
        more = redraw(n, self.attempts, proposal, (self.first, repeated))
        self.is_exactly_gaussian = self.is_exactly_gaussian and more.is_exactly_gaussian
        if not self._came_out_alike(more, repeated):
            self.steerable = False
            return
        new = np.delete(np.arange(n), repeated)
        scores, proposals = np.concatenate(more.rng.scores()).take(new, axis=1), self._proposals
        ratios = [_ratio(each.log_ratio(scores)) for each in (*proposals, proposal)]
        share = len(new) / n
        densities = self._density + share * _ratio(log_ratios), 1 + share * sum(ratios)
        self._add(more.after.take(new, axis=0), np.concatenate(densities))
        self._scores = np.concatenate([self._scores, scores], axis=1)
        proposals.append(proposal)

    def _add(self, states: Array, density: Array) -> None:
        log_likelihood = self.measurement.log_likelihood(states)
        self._log_likelihood = np.concatenate([self._log_likelihood, log_likelihood])
        self.states, self._density = np.concatenate([self.states, states]), density
        self._weigh(np.log(self.prior_weights))

    def _came_out_alike(self, more: Prediction, rows: Indices) -> bool:
        if more.qmc_dimension != self.first.qmc_dimension:
            return False
        before, now = self.first.after[rows], more.after[rows]
        return bool((np.abs(now - before) <= 1e-9 * np.abs(before).max(axis=0)).all())

    def _wider(self) -> tuple[Proposal, Array]:
        """A wider proposal, and its log density ratio to the model's at the states so far."""
        dimension = len(self._scores)
        scale = math.sqrt(1 + tuning.WIDENING / max(dimension, 3))
        proposal = Proposal(np.zeros(dimension), scale)
        return proposal, proposal.log_ratio(self._scores)

    def _toward_y(self) -> tuple[Proposal, Array]:
        """A proposal that is shifted toward y, and its log density ratio at the states so far.

        The shift is the best particles' mean score, wherever that exceeds two standard errors. A
        particle that helped to set the shift would get too little weight, a bias that would add up
        over the steps. So its ratio is taken under the shift that the other particles give.
        """
        scores, weights = self._scores, self._elite_weights()
        shift = scores @ weights
        clear = np.abs(shift) > 2 * math.sqrt(weights.dot(weights))
        proposal = Proposal(shift * clear, math.sqrt(1 + tuning.WIDENING / len(scores)))
        of_others = (shift[:, None] - scores * weights) / np.maximum(1 - weights, 1e-9)
        return proposal, proposal.log_ratio(scores, of_others * clear[:, None])

    def _elite_weights(self) -> Array:
        """The posterior's weights, or at a low ESS equal weights on the few likeliest particles."""
        assert self.posterior
        if self.ess > tuning.ENOUGH_ESS:
            return self.posterior.weights
        count = min(tuning.ENOUGH_ESS, len(self.states) // 4 + 1)
        elite = np.argpartition(self._log_likelihood, -count)[-count:]
        best = self._scores[:, self._log_likelihood.argmax()]
        elite = elite[best @ self._scores[:, elite] >= 0]  # y may lie out on two sides
        return np.bincount(elite, minlength=len(self.states)) / max(len(elite), 1)


def _ratio(log_ratio: Array) -> Array:
    return np.exp(np.minimum(log_ratio, 300))
