"""Experiment 2 of the paper (section 4.2.2)."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pspf.exact.quadrature import Quadrature
from pspf.numerics.linalg import Array
from pspf.statespace.observation import NonlinearGaussian
from pspf.statespace.parametric import Parametric, parameter

from .common import first_column, noise, noise_cov


@dataclass(frozen=True)
class Quadratic(Parametric):
    """A Gaussian state that is seen only through its square, so its sign stays unknown.

    x_t = x_{t-1} / 2 + N(0, 3/4) from x_0 ~ N(0, 1), and y_t = curvature x_t² + N(0, xi²). At the
    paper's curvature of 1/20, y says little about x; at 0.5 the posterior often has two modes.
    """

    curvature: float = parameter(
        1 / 20,
        "curvature",
        "y is this times x², plus noise. Large values give a posterior with two modes.",
        constraint="positive",
        span=(0.01, 2.0),
    )
    xi: float = noise(0.5)

    def initial(self, rng: np.random.Generator, n: int) -> Array:
        return rng.standard_normal((n, 1))

    def transition(self, x: Array, rng: np.random.Generator, t: int) -> Array:
        return x / 2 + math.sqrt(0.75) * rng.standard_normal(x.shape)

    @cached_property
    def observation(self) -> NonlinearGaussian:
        # The paper splits the noise evenly between the augmented state and the observation.
        return NonlinearGaussian(
            lambda x, t: self.curvature * x**2, noise_cov(self.xi), split=math.sqrt(0.5)
        )

    def transition_mean(self, x: Array, t: int) -> Array:
        return x / 2

    def transition_cov(self, x: Array, t: int) -> Array:
        return np.full((len(x), 1), 0.75)

    @cached_property
    def exact(self) -> Quadrature:
        return Quadrature(self.transition_mean, self.transition_cov, initial_sd=1.0)

    def suggest(self, y: Array) -> dict[str, float]:
        # y has mean `curvature` and variance 2 curvature² + xi².
        values = first_column(y)
        size = float(np.sqrt(np.mean(values**2))) or 1.0
        curvature = max(float(values.mean()), size / 10)
        return {
            "curvature": curvature,
            "xi": math.sqrt(max(size**2 - 3 * curvature**2, size**2 / 9)),
        }
