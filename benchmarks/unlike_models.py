"""Models unlike the paper's, on which the extensions must do no harm."""

import numpy as np

import pspf
from pspf.numerics.linalg import Array

_JUMPS = np.array([[0, 0], [3, 0], [0, 4], [-3, -2], [5, 5]])
_CHANCES = np.array([0.5, 0.25, 0.15, 0.07, 0.03])
_WIDTHS = np.array([0.3, 0.5, 0.8, 0.4, 0.6])


def _jump(x: Array, rng: np.random.Generator, t: int) -> Array:
    kind = rng.choice(len(_JUMPS), size=len(x), p=_CHANCES)
    return 0.5 * x + _JUMPS[kind] + _WIDTHS[kind, None] * rng.standard_normal(x.shape)


def _surge(x: Array, rng: np.random.Generator, t: int) -> Array:
    moved = 0.6 * x + 0.3 * np.roll(x, 1, axis=1) + 0.1 * rng.standard_normal(x.shape)
    moved[:, 0] += rng.gamma(1.5, 0.6, len(x))
    return moved


def _well(x: Array, t: int) -> Array:
    return 2 * np.tanh(1.5 * x)


MODELS = {
    "five unequal clusters, d = 2": pspf.Model(
        lambda rng, n: rng.standard_normal((n, 2)),
        _jump,
        pspf.LinearGaussian(np.eye(2), 0.2**2 * np.eye(2)),
    ),
    "Student t shocks, 4 degrees of freedom": pspf.Model(
        lambda rng, n: rng.standard_normal((n, 1)),
        lambda x, rng, t: 0.8 * x + 0.5 * rng.standard_t(4, x.shape),
        pspf.LinearGaussian([[1.0]], [[0.2**2]]),
    ),
    "gamma shocks, d_x = 3, d_y = 1": pspf.Model(
        lambda rng, n: rng.standard_normal((n, 3)),
        _surge,
        pspf.LinearGaussian([[1.0, 1.0, 0.5]], [[0.2**2]]),
    ),
    "double well, weak signal": pspf.Model(
        lambda rng, n: rng.standard_normal((n, 1)),
        lambda x, rng, t: _well(x, t) + rng.normal(0, 0.8, x.shape),
        pspf.LinearGaussian([[1.0]], [[2.0**2]]),
        exact=pspf.Quadrature(_well, lambda x, t: np.full_like(x, 0.8**2), initial_sd=1.0),
    ),
}
