"""The filters and the linear Gaussian system that many tests share."""

from typing import Any, NamedTuple

import numpy as np
import pytest
import references
from hypothesis import settings
from hypothesis import strategies as st

import pspf


def particle_filters(n):
    return {
        "PSPF": pspf.PSPF(n),
        "continuous": pspf.PSPF(n, continuous=True),
        "extended": pspf.PSPF(n, clusters="auto", draws="balanced"),
        "PSPF+": pspf.PSPFPlus(n),
        "SIR": pspf.SIR(n),
        "EnKF": pspf.EnKF(n),
        "MISEPre": pspf.MISEPre(n),
        "MISEPost": pspf.MISEPost(n),
        "ASIR": pspf.ASIR(n),
        "FASIR": pspf.FASIR(n),
    }


def each(name, values):
    """Parametrise a test over a dict, whose keys name the cases."""
    return pytest.mark.parametrize(name, values.values(), ids=values)


def each_filter(n, without=()):
    filters = particle_filters(n) | {"Exact": pspf.Exact()}
    return each("filter", {name: f for name, f in filters.items() if name not in without})


#: The filters listed here never move a particle toward y, so they collapse when y is sharp or far
#: away.
WEIGHING = ("SIR", "MISEPost", "ASIR")
allow_collapse = pytest.mark.filterwarnings("ignore::pspf.CollapseWarning")


class System(NamedTuple):
    """A linear Gaussian system. The default is noisy enough for every filter to do well."""

    matrix: Any = ((0.7, 0.3), (-0.2, 0.6))
    cov: Any = ((0.3, 0.1), (0.1, 0.2))
    design: Any = ((1.0, 0.5), (-0.4, 1.0))
    noise: Any = ((1.5, 0.5), (0.5, 2.0))
    initial_mean: Any = (1.0, -2.0)
    initial_cov: Any = ((1.0, 0.3), (0.3, 0.5))

    def model(self):
        observation = pspf.LinearGaussian(self.design, self.noise)
        return pspf.models.Linear(self.matrix, self.cov, observation, *self[4:])

    def data(self, T=8):
        return self.model().simulate(T, seed=0)[1]

    def check(self, run):
        """Assert that a run is statsmodels' Kalman filter, up to the run's Monte Carlo error."""
        increments, mean, cov = references.kalman(run.y, *self)
        sd = np.sqrt(cov.diagonal(axis1=1, axis2=2))
        slack = tolerance(run)
        np.testing.assert_array_less(abs(run.increments - increments), slack)
        np.testing.assert_array_less(abs(run.mean - mean), slack[:, None] * sd + 1e-9)
        scale = np.einsum("t,ti,tj->tij", slack, sd, sd)
        np.testing.assert_array_less(abs(run.cov - cov), scale + 1e-9)


def tolerance(run):
    """The most that each step's increment or standardised moments may be off.

    The tolerance is five standard errors of a variance, √(2 / ESS), where resampling at least
    halves the ESS and a collapse is no excuse. The MISE filters also inflate the covariance by h²
    at each step, which adds up over a few steps.
    """
    if isinstance(run.filter, pspf.Exact):
        return np.full(len(run.y), 1e-8)
    n, d = run.filter.n, run.mean.shape[1]
    inflates = isinstance(run.filter, pspf.MISEPre | pspf.MISEPost)
    h2 = (4 / ((d + 2) * n)) ** (2 / (d + 4))
    return 5 * np.sqrt(2 / run.ess.clip(n / 25, n / 2)) + 4 * h2 * inflates


def ar1(**changes):
    """A user's own model, made of lambdas, with any part replaced."""
    parts = {
        "initial": lambda rng, n: rng.standard_normal((n, 1)),
        "transition": lambda x, rng, t: 0.8 * x + 0.5 * rng.standard_normal(x.shape),
        "observation": pspf.LinearGaussian([[1.0]], [[1.0]]),
        "transition_mean": lambda x, t: 0.8 * x,
        "transition_cov": lambda x, t: [[0.25]],
        "exact": pspf.Quadrature(lambda x, t: 0.8 * x, lambda x, t: 0.25 + 0 * x, initial_sd=1),
    }
    return pspf.Model(**parts | changes)


AR1 = System([[0.8]], [[0.25]], [[1.0]], [[1.0]], [0.0], [[1.0]])


def seeded(examples):
    """Settings under which hypothesis tries the same examples on every run."""
    return settings(max_examples=examples, derandomize=True, deadline=None, database=None)


@st.composite
def problems(draw, sizes=(1, 2, 5, 60)):
    """A skewed and perhaps singular swarm, y, M and a noise covariance, of any dimensions."""
    rng = np.random.default_rng(draw(st.integers(0, 2**32)))
    d_x, d_y, rank = (draw(st.integers(1, 4)) for _ in range(3))
    x = rng.exponential(size=(draw(st.sampled_from(sizes)), rank)) @ rng.normal(size=(rank, d_x))
    M, root = rng.normal(size=(d_y, d_x)), rng.normal(size=(d_y, d_y))
    return x, M @ x[0] + rng.normal(size=d_y), M, root @ root.T + 0.1 * np.eye(d_y)


def updated(x, y, M, noise, bandwidth="mse", **options):
    return pspf.update(x, y, pspf.LinearGaussian(M, noise), bandwidth, **options)
