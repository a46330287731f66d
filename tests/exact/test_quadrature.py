"""The grid that follows the posterior, against Kalman's answer and a fine fixed grid."""

from dataclasses import replace

import numpy as np
import pytest
import references
from cases import AR1, ar1, each
from scipy.stats import norm

import pspf

SYSTEMS = {
    "plain": AR1,
    "sharp": AR1._replace(noise=[[1e-6]]),
    "noise-free": AR1._replace(noise=[[1e-16]]),
    "blunt": AR1._replace(noise=[[1e6]]),
    "known start": AR1._replace(initial_mean=[3.0], initial_cov=[[0.0]]),
    "wide start": AR1._replace(initial_cov=[[400.0]]),
    "no randomness": AR1._replace(cov=[[0.0]], initial_mean=[3.0], initial_cov=[[0.0]]),
    "two sensors": AR1._replace(design=[[1.0], [-2.0]], noise=[[1.0, 0.3], [0.3, 0.5]]),
    "time-varying": AR1._replace(
        matrix=lambda t: [[0.9 - 0.3 * t]], cov=lambda t: [[0.2 + t % 2]], design=lambda t: [[t]]
    ),
    "small units": AR1._replace(cov=[[0.25e-12]], noise=[[1e-12]], initial_cov=[[1e-12]]),
}


def by_quadrature(system, linear=True, substeps=1):
    plain = system.model()
    exact = pspf.Quadrature(
        plain.transition_mean,
        lambda x, t: plain.transition_cov(x, t) + 0 * x,
        system.initial_mean[0],
        np.sqrt(system.initial_cov[0][0]),
        substeps,
    )
    design = system.design if callable(system.design) else lambda t: system.design
    disguised = pspf.NonlinearGaussian(lambda x, t: x @ np.transpose(design(t)), system.noise)
    return ar1(observation=plain.observation if linear else disguised, exact=exact)


def assert_close(run, increments, mean, sd, slack=1e-6):
    np.testing.assert_allclose(run.increments, increments, atol=slack)
    np.testing.assert_array_less(abs(run.mean.ravel() - mean), slack * sd + 1e-12)
    np.testing.assert_allclose(run.sd.ravel(), sd, rtol=slack)


def kalman(y, system):
    run = pspf.Exact().run(system.model(), y)  # itself checked against statsmodels
    return run.increments, run.mean.ravel(), run.sd.ravel()


@each("system", SYSTEMS)
@each("linear", {"closed form": True, "refined": False})
def test_quadrature_agrees_with_the_kalman_filter(system, linear):
    y = system.data()
    y[2, 0] = y[4] = np.nan
    assert_close(pspf.Exact().run(by_quadrature(system, linear), y), *kalman(y, system))


@each("linear", {"closed form": True, "refined": False})
def test_an_outlier_beyond_the_predictions_reach(linear):
    system = AR1._replace(noise=[[0.01]])
    y = system.data()
    y[3] += 8  # sixteen standard deviations
    assert_close(pspf.Exact().run(by_quadrature(system, linear), y), *kalman(y, system))


def test_a_diffuse_start_with_a_sharp_observation():
    system = AR1._replace(noise=[[0.01]], initial_cov=[[1e8]])
    y = AR1.data()
    assert_close(pspf.Exact().run(by_quadrature(system), y), *kalman(y, system), slack=2e-3)


def test_a_shift_of_a_hundred_million_changes_nothing():
    walk = AR1._replace(matrix=[[1.0]])
    y = walk.data()
    run = pspf.Exact().run(by_quadrature(walk._replace(initial_mean=[1e8])), y + 1e8)
    increments, mean, sd = kalman(y, walk)
    assert_close(run, increments, mean + 1e8, sd)


def test_substeps_are_rows_with_nothing_observed():
    y = AR1.data(4)
    spread_out = np.full((12, 1), np.nan)
    spread_out[2::3] = y
    expected = (part[2::3] for part in kalman(spread_out, AR1))
    assert_close(pspf.Exact().run(by_quadrature(AR1, substeps=3), y), *expected)


@pytest.mark.parametrize("xi", [0.05, 1.0])
def test_a_nonlinear_model_with_two_modes(xi):
    def mean(x, t=None):
        return 0.3 + 1.5 * np.tanh(x)

    def sd(x):
        return 0.4 + 0.1 * np.cos(x)

    y = [1.0, 2.5, np.nan, 0.02, 3.0]
    model = ar1(
        observation=pspf.NonlinearGaussian(lambda x, t: x**2, xi**2),
        exact=pspf.Quadrature(mean, lambda x, t: sd(x) ** 2, initial_sd=1),
    )
    expected = references.grid_filter(
        y,
        np.linspace(-7, 7, 1401),
        norm.pdf,
        lambda to, x: norm.pdf(to, mean(x), sd(x)),
        lambda y, x: norm.pdf(y, x**2, xi),
    )
    assert_close(pspf.Exact().run(model, y), *expected)


def test_the_posterior_has_the_right_density_and_quantiles():
    y, levels = AR1.data(), [0.05, 0.5, 0.9]
    _, mean, sd = kalman(y, AR1)
    found, expected = pspf.Exact().run(ar1(), y).posterior, norm(mean[-1], sd[-1])
    at = expected.ppf(levels)
    np.testing.assert_allclose(found.quantile(levels).ravel(), at, atol=2e-3)
    np.testing.assert_allclose(found.density(at), expected.pdf(at), rtol=5e-3)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"mean": 0.8}, "^mean must be a function"),
        ({"initial_sd": -1}, "^initial_sd must"),
        ({"initial_mean": np.nan}, "^initial_mean must"),
        ({"substeps": 0}, "^substeps must"),
        ({"variance": lambda x, t: 0.5 - t + 0 * x}, "variance at t=1 is negative"),
        ({"mean": lambda x, t: x * np.nan}, "mean at t=0 returned NaN"),
    ],
)
def test_a_bad_part_is_named(changes, message):
    with pytest.raises((TypeError, ValueError), match=message):
        pspf.Exact().run(ar1(exact=replace(ar1().exact, **changes)), [0.0, 0.0])
