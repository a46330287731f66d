"""The response surface finds the top of functions with added noise, and knows its own error."""

import numpy as np
import pytest
from cases import each
from scipy import stats
from scipy.optimize import minimize_scalar

from pspf.inference.response_surface.quadratic import fit_quadratic
from pspf.inference.response_surface.search import maximise_noisy
from pspf.inference.space import Box

Y = np.random.default_rng(0).normal(0.4, 0.5, 20)
MLE, STDERR = np.array([Y.mean(), Y.std()]), Y.std() / np.sqrt([20, 40])


def iid(values):
    return stats.norm.logpdf(Y, values[:, :1], values[:, 1:2]).sum(axis=1)


def search(f=iid, start=(0.1, 0.9), low=(-np.inf, 0), noise=0.1, seed=0, rounds=200):
    rng, low = np.random.default_rng(seed), np.array(low, dtype=float)

    def evaluate(values):
        return f(values) + noise * rng.standard_normal(len(values))

    return maximise_noisy(
        evaluate, np.array(start, float), Box(low, np.full(len(low), np.inf)), rng, rounds
    )


def assert_top(found, values=MLE, stderr=STDERR):
    assert found.end == "top" and not found.held.any()
    assert (np.abs(found.values - values) < 0.25 * stderr).all()
    np.testing.assert_allclose(found.stderr, stderr, rtol=0.25)


def test_the_stated_monte_carlo_error_is_the_spread_about_the_true_maximum():
    fits = [search(noise=0.3, seed=seed) for seed in range(12)]
    scores = np.array([(found.values - MLE) / found.mc_error for found in fits])
    assert 0.6 < np.sqrt(np.mean(scores**2)) < 1.5  # of 24 standard normals, so 1 ± 0.15
    assert np.mean([found.noise for found in fits]) == pytest.approx(0.3, rel=0.3)
    for found in fits:
        assert_top(found)
        assert found.loglik == pytest.approx(iid(MLE[None])[0], abs=0.25)


@pytest.mark.parametrize("start", [(50, 0.01), (-1e4, 1e5)], ids=str)
def test_a_start_that_is_far_off(start):
    assert_top(search(start=start))


def test_a_scale_that_starts_on_the_plateau_near_zero_is_not_left_there():
    found = search(lambda v: iid(np.c_[v[:, 0], np.hypot(v[:, 1], 0.3)]), start=(0.1, 1e-7))
    assert found.end == "top" and np.hypot(found.values[1], 0.3) == pytest.approx(MLE[1], abs=0.03)


def test_eight_correlated_parameters_in_unlike_units():
    root = np.random.default_rng(1).normal(size=(8, 8)) * 10.0 ** np.arange(-4, 4)
    stderr = np.sqrt(np.linalg.inv(root.T @ root).diagonal())
    top = 10 * stderr

    def f(values):
        return -(((values - top) @ root.T) ** 2).sum(axis=1) / 2

    assert_top(search(f, np.zeros(8), [-np.inf] * 8), top, stderr)


def test_the_skewed_likelihood_of_a_student_shape():
    shocks = np.random.default_rng(2).standard_t(5, 300)

    def f(values):
        return stats.t.logpdf(shocks, values).sum(axis=1)

    top = minimize_scalar(lambda df: -f(np.array([[df]]))[0], bounds=(2, 30)).x
    stderr = 0.01 / np.sqrt(f(top + np.array([[-0.01], [0], [0.01]])) @ [-1, 2, -1])
    assert_top(search(f, [20], [0]), top, stderr)


@each("fault", {"loses the state": 3000, "fails": np.inf})
def test_the_maximum_is_found_though_one_run_in_twenty_is_far_too_low(fault):
    rng = np.random.default_rng(3)
    assert_top(search(lambda v: iid(v) - np.where(rng.random(len(v)) < 0.05, fault, 0)))


@each("f", {"unused": iid, "a sum": lambda v: iid(np.c_[v[:, 0] + v[:, 2], v[:, 1]])})
def test_a_parameter_that_is_not_identified_gets_no_standard_errors(f):
    found = search(f, (0.1, 0.9, 1), (-np.inf, 0, -np.inf), noise=0.02)
    assert found.end in ("ridge", "flat") and found.blamed[2] and not found.blamed[1]
    assert np.isnan(found.stderr).all()


def test_too_much_noise_or_too_few_rounds_is_not_converged():
    noisy, short = search(noise=10), search(start=(50, 0.01), rounds=2)
    assert not noisy.converged and "from run to run" in noisy.message(["mean", "sd"])
    assert not short.converged and "max_iterations" in short.message(["mean", "sd"])


def test_a_skew_does_not_tilt_the_fitted_quadratic():
    x = np.random.default_rng(0).normal(size=(60, 2))
    a, b = x.T
    found = fit_quadratic(x, 3 + a - a * a - a * b - 2 * b * b + 0.3 * a**3 - 0.1 * b**4)
    np.testing.assert_allclose([found.value, *found.gradient], [3, 1, 0], atol=0.05)
    np.testing.assert_allclose(found.information, [[2, 1], [1, 4]], atol=0.2)
