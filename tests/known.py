"""Small models with supports, whose right answers are known."""

import numpy as np
from scipy import stats

import pspf

SWITCH = np.array([[0.95, 0.05], [0.1, 0.9]])


def regimes():
    return pspf.Model(
        lambda rng, n: rng.integers(0, 2, (n, 1)),
        lambda x, rng, t: rng.random(x.shape) < SWITCH[x.astype(int), 1],
        pspf.LinearGaussian(2, 1),
        support=["category"],
        labels=["regime"],
    )


def forward_backward(y):
    """The probability of regime 1 at each row, given the rows so far and given all."""
    likelihoods, forward = stats.norm.pdf(y, [0, 2]), [np.full(2, 0.5)]
    for row in likelihoods:
        joint = forward[-1] @ SWITCH * row
        forward.append(joint / joint.sum())
    smoothed = [forward[-1]]
    for filtered in forward[-2:0:-1]:
        smoothed.insert(0, filtered * (SWITCH @ (smoothed[0] / (filtered @ SWITCH))))
    return np.array(forward)[1:, 1], np.array(smoothed)[:, 1]


def heading(start):
    """A random walk in degrees."""
    compass = [pspf.Angle(360)]
    return pspf.Model(
        lambda rng, n: rng.normal(start, 4, (n, 1)),
        lambda x, rng, t: rng.normal(x, 2),
        pspf.LinearGaussian(1, 9, support=compass),
        support=compass,
    )


def independent(distribution):
    """A state that is a new gamma draw at every step."""
    return pspf.Model(
        lambda rng, n: np.ones((n, 1)),
        lambda x, rng, t: rng.gamma(2, 2, x.shape),
        pspf.NonGaussian(distribution),
        support=["positive"],
    )
