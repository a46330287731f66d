"""Lorenz's three equations of convection, the smallest chaotic test of data assimilation."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pspf.numerics.linalg import Array, compiled
from pspf.statespace.observation import LinearGaussian
from pspf.statespace.parametric import Parametric, parameter

from .common import noise, noise_cov, noise_of_flow, steps_in

START, LONGEST_STEP = (1.509, -1.531, 25.46), 0.01


@dataclass(frozen=True)
class Lorenz63(Parametric):
    """The butterfly: ẋ = sigma (y − x), ẏ = x (rho − z) − y, ż = x y − beta z, with no noise.

    It starts from N((1.509, −1.531, 25.46), 2 I), and the whole state is observed every `dt` with
    noise N(0, xi² I). The equations are Lorenz's (1963) and the setting is that of Sakov, Oliver
    and Bertino (2012). There is no exact filter.

    The usual score is the root mean square error of the state, averaged over the steps after the
    first 64. A score above 1 means that the filter has lost the state. With 100 particles, the
    DAPPER package publishes 0.56 for a tuned EnKF and 0.38 for a tuned regularised particle filter.
    docs/benchmarks.md has the scores of the filters here.
    """

    xi: float = noise(math.sqrt(2), span=(0.01, 10.0))
    rho: float = parameter(
        28.0, "ρ", "Heating from below. Chaos sets in near 25.", span=(1, 50), estimate=False
    )
    sigma: float = parameter(10.0, "σ", "Prandtl number.", constraint="positive", estimate=False)
    beta: float = parameter(8 / 3, "β", "Shape of a roll.", constraint="positive", estimate=False)
    dt: float = parameter(
        0.25,
        "Δ",
        "Time between observations. Longer makes the prediction less Gaussian.",
        constraint="positive",
        span=(0.01, 1.0),
        estimate=False,
    )

    labels = ("x", "y", "z")

    def initial(self, rng: np.random.Generator, n: int) -> Array:
        return np.array(START) + math.sqrt(2) * rng.standard_normal((n, 3))

    def transition(self, x: Array, rng: np.random.Generator, t: int) -> Array:
        return self.transition_mean(x, t)

    @cached_property
    def observation(self) -> LinearGaussian:
        return LinearGaussian(np.eye(3), noise_cov(self.xi, 3))

    def transition_mean(self, x: Array, t: int) -> Array:
        x, y, z = moved = np.array(np.transpose(x), dtype=float, order="C")
        steps = steps_in(self.dt, LONGEST_STEP)
        _runge_kutta(x, y, z, (self.sigma, self.rho, self.beta), self.dt / steps, steps)
        return moved.T

    def transition_cov(self, x: Array, t: int) -> Array:
        return np.zeros((3, 3))

    def suggest(self, y: Array) -> dict[str, float]:
        return noise_of_flow(self, y) if y.shape[1] == 3 else {}


Triple = tuple[float, float, float]


@compiled
def _velocity(x: float, y: float, z: float, constants: Triple) -> Triple:
    sigma, rho, beta = constants
    return sigma * (y - x), x * (rho - z) - y, x * y - beta * z


@compiled
def _runge_kutta(xs: Array, ys: Array, zs: Array, constants: Triple, h: float, steps: int) -> None:
    """Take classical fourth-order steps of length h, in place."""
    for _ in range(steps):
        for p in range(len(xs)):
            x, y, z = xs[p], ys[p], zs[p]
            a = _velocity(x, y, z, constants)
            b = _velocity(x + h / 2 * a[0], y + h / 2 * a[1], z + h / 2 * a[2], constants)
            c = _velocity(x + h / 2 * b[0], y + h / 2 * b[1], z + h / 2 * b[2], constants)
            d = _velocity(x + h * c[0], y + h * c[1], z + h * c[2], constants)
            xs[p] = x + h / 6 * (a[0] + 2 * (b[0] + c[0]) + d[0])
            ys[p] = y + h / 6 * (a[1] + 2 * (b[1] + c[1]) + d[1])
            zs[p] = z + h / 6 * (a[2] + 2 * (b[2] + c[2]) + d[2])
