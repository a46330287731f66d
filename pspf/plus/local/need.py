"""Whether a step of `PSPFPlus` needs more particles, and whether it needs smoothing.

Weighing the particles by y, with no kernel, gives an unbiased p̂(y). A bias adds up over the steps,
whereas noise partly cancels. So a step only weighs its particles, which is sequential quasi-Monte
Carlo, unless

- the effective sample size (ESS) is very small, even after further swarms;
- resampling is using up the distinct values of a coordinate that gets next to no noise; or
- the weights are uneven, and the swarm has a shape that smoothing would not harm.

As n grows, the ESS rises, the kernel narrows, and the tests of shape sharpen, so the bias falls.
"""

import math

import numpy as np

from pspf.constraints.transform import Transform
from pspf.numerics.lazy import lazy
from pspf.numerics.linalg import Array, inverse_root, mean_and_cov, moments, whiten
from pspf.numerics.shape import CHANCE, non_normality, shape_of
from pspf.numerics.spacings import clumping
from pspf.paper.guard import normal_score
from pspf.plus import tuning
from pspf.plus.prediction.importance import Kind, WeightedSwarm
from pspf.presmoothing.result import Update
from pspf.resampling.ordinary import resample
from pspf.statespace.support import Support

from .bandwidth import qmc_share
from .renewal import Renewal


class Need:
    """The decisions of one step about its `swarm`. The first swarm's shape is judged only once."""

    def __init__(self, swarm: WeightedSwarm, support: Support | None) -> None:
        self._swarm, self._support, self._first_ess = swarm, support, swarm.ess
        self._n, self._d = swarm.first.after.shape
        self._axes = min(len(swarm.measurement.y), self._d)
        #: Whether the noise is Gaussian and the state has no bounds or counts. Otherwise smoothing
        #: needs a surrogate likelihood or a transform, whose bias the choice of b cannot see.
        self._closed_form = not (swarm.measurement.density or (support and len(support.bent)))

    def more_particles(self) -> bool:
        """Whether to draw a further swarm: the ESS is low, and smoothing would not mend that."""
        swarm = self._swarm
        if swarm.attempts >= tuning.FURTHER_SWARMS:
            return False
        if self._has_outlying_weight:
            return True
        if swarm.ess >= min(tuning.AMPLE_ESS, self._n / 2):
            return False
        if not self._suits_smoothing:
            return True
        if not swarm.steerable or (self._axes > 2 and not self._non_normality):
            return False  # a Gaussian swarm in many dimensions gets Kalman's update for any y
        # If y has one dimension, more particles in the window around y cut the error. In several
        # dimensions few of them would fall in the window, so they pay only for a y in the tail.
        windowed = self._axes == 1 and self._non_normality > 0
        return windowed or self._surprise > tuning.TAIL

    def proposal(self) -> Kind:
        """How to draw the next swarm. It is steered only if plain swarms would hardly reach y."""
        swarm = self._swarm
        if not (self._is_out_of_reach or self._has_outlying_weight or self._surprise > tuning.TAIL):
            return "plain"
        # A shift follows the likeliest particles so far. While those are very few they may have
        # missed the main way to y, such as a rare large shock, so only the last swarm is shifted.
        is_searching = self._is_out_of_reach and swarm.attempts < tuning.FURTHER_SWARMS - 1
        is_wider = is_searching or not swarm.attempts
        return "wider" if is_wider else "toward y"

    def smoothing(self) -> bool:
        """Whether to try a smoothed update."""
        swarm = self._swarm
        if swarm.ess < tuning.ENOUGH_ESS or self._is_impoverished:
            return True
        if swarm.ess > tuning.EVEN * self._n:
            return False
        # n times the variance of log p̂(y) without smoothing.
        noise = (self._n / swarm.ess - 1) * qmc_share(swarm.ess, swarm.first.qmc_dimension)
        is_noisy = noise > tuning.NEGLIGIBLE_SHARE
        return (is_noisy or not self._non_normality) and self._suits_smoothing

    def is_met_by(self, smoothed: Update, rng: np.random.Generator) -> bool:
        """Whether the `smoothed` update turned out better than weighing the particles."""
        swarm = self._swarm
        measurement, enough = swarm.measurement, swarm.ess >= tuning.ENOUGH_ESS
        if not swarm.ess:
            return True
        if enough and self._closed_form and measurement.matrix is None:
            # Smoothing treats h(x) as linear, so its posterior may not fit y.
            draws = resample(smoothed.posterior, tuning.AMPLE_ESS, rng)
            fit = measurement.log_likelihood(draws).mean()
            if swarm.mean_log_likelihood - fit > tuning.MOST_BLUR:
                return False
        if self._is_impoverished or (self._closed_form and not enough):
            return True
        return smoothed.ess >= swarm.ess and not (self._closed_form and smoothed.b == 1)

    @lazy
    def _suits_smoothing(self) -> bool:
        """Whether smoothing would add no bias that the choice of b is blind to.

        Under a linear Gaussian observation that choice sees the bias of any smooth shape. Under a
        nonlinear observation the swarm must be nearly Gaussian, unless its weights degenerated:
        plain weighting would then lose small modes. Under a surrogate likelihood the swarm must
        pass for Gaussian, unless y is surprising: a run of surprising y carries the posterior far
        beyond the particles, where only a kernel can follow. Fine structure always forbids it.
        """
        swarm = self._swarm
        is_linear = swarm.measurement.matrix is not None
        if self._closed_form and (is_linear or self._first_ess < tuning.ENOUGH_ESS):
            has_the_shape = True
        elif self._closed_form or self._surprise > tuning.SURPRISING:
            has_the_shape = self._non_normality <= tuning.NEARLY_NORMAL
        else:
            has_the_shape = swarm.ess < tuning.UNEVEN * self._n and not self._non_normality
        return has_the_shape and not self._has_fine_structure()

    def _has_fine_structure(self) -> bool:
        """Whether a coordinate or a predicted y has ties or narrow modes, which a kernel blurs."""
        first, measurement = self._swarm.first, self._swarm.measurement
        if first.is_exactly_gaussian:
            return False
        if self._axes > 1 and self._is_out_of_reach:
            return False  # the weights would degenerate, which is worse than any blur
        rows = first.after.T[self._renewal.renewed]
        if self._closed_form and self._d > 1 and not self._support:
            rows = np.vstack([rows, measurement.predict(first.after)])
        return clumping(rows) > tuning.MOST_BLUR or self._renewal.has_humps

    @lazy
    def _renewal(self) -> Renewal:
        return Renewal(self._swarm, self._support)

    @lazy
    def _is_impoverished(self) -> bool:
        return self._renewal.is_failing(cheap=self._closed_form)

    @property
    def _is_out_of_reach(self) -> bool:
        """Whether unsteered further swarms would still leave the ESS below `ENOUGH_ESS`."""
        return self._swarm.ess * (1 + tuning.FURTHER_SWARMS) < tuning.ENOUGH_ESS

    @property
    def _has_outlying_weight(self) -> bool:
        """Whether one weight stands far above the rest.

        Under heavy-tailed noise, that is a sign of a second mode of the posterior in the swarm's
        tail: y may be a large shock, and not a large error.
        """
        swarm = self._swarm
        if not (swarm.measurement.density and swarm.posterior):
            return False
        weights = swarm.posterior.weights
        return bool(weights[weights.argmax()] * swarm.ess > tuning.OUTLYING_WEIGHT)

    @lazy
    def _non_normality(self) -> float:
        """The non-normality of the least Gaussian coordinate, less what chance explains.

        A bounded coordinate is judged after the transform under which it would be smoothed.
        """
        x, support = self._swarm.first.after, self._support
        if support and support.groups(x) is not None:
            return math.inf
        if support:
            x = Transform(support, x).each_alone(x)
        # Transformed coordinates are not whitened. A fixed total is a curved surface among them,
        # and whitening would blow its slight curvature up into a far from Gaussian coordinate.
        rows = x.T if support and len(support.bent) else whiten(*moments(x)[1:])[0]
        worst = non_normality(*shape_of(rows)).max(initial=0) / (1 + math.log(len(rows) or 1))
        return max(worst - CHANCE / self._n, 0.0)

    @lazy
    def _surprise(self) -> float:
        """The normal score of y's Mahalanobis distance from its prediction."""
        swarm, x = self._swarm, self._swarm.first.after
        k = len(swarm.measurement.y)
        if swarm.measurement.density:
            if not swarm.posterior:
                return math.inf
            square = _implied_distance(x, swarm.posterior.mean, swarm.posterior.total_cov)
            return normal_score(square, self._axes)
        error, cov = mean_and_cov(swarm.measurement.residuals(x))
        distance = inverse_root(cov + np.eye(k))[0].dot(error)
        return normal_score(distance.dot(distance), k)


def _implied_distance(x: Array, mean: Array, cov: Array) -> float:
    """The squared Mahalanobis distance of a Gaussian y that would give `x` this posterior.

    Such a y moves the mean by δ standard deviations and removes a share ρ of the variance along
    that move, and δ² / ρ is its distance. A ρ near zero would be mostly noise, so it has a floor.
    """
    prior_mean, prior_cov = mean_and_cov(x.T)
    whitener = inverse_root(prior_cov)[0]
    move = whitener.dot(mean - prior_mean)
    square, along = move.dot(move) + 1e-300, move.dot(whitener)
    return float(square / max(1 - along.dot(cov).dot(along) / square, 0.25))
