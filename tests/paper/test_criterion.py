"""The criterion C̄(b) of section 3.3, and its minimiser."""

import numpy as np
import pytest
from cases import updated
from numpy.testing import assert_allclose
from scipy.stats import norm

import pspf


def test_values_from_an_independent_implementation():
    x = [[-1.2, 0.3], [0.4, 0.9], [0.1, -0.7], [1.5, 1.1], [-0.6, -1.4]]
    found = updated(x, 0.8, [[1, 0.5]], 0.04, pilot=lambda _: ([0.4, 0.6], [-1, 0.8], [0.3, 0.5]))
    evidence, values = [found.at(b).log_evidence for b in (0, 0.6, 1)], found.criterion([0, 0.6, 1])
    assert_allclose(evidence, [-1.3235014125, -1.3735760842, -0.9501874621], rtol=0, atol=1e-10)
    assert_allclose(values.squared_bias, [0.0060251240, 0.0031709992, 0], rtol=0, atol=1e-10)
    assert_allclose(values.variance, [0.0055884910, 0.0041771743, 0.0612324003], rtol=0, atol=1e-10)


def standardised(rng, n):
    z = rng.standard_normal(n)
    return (z - z.mean()) / z.std()


def brute_force(x, other, b, y, noise):
    """p̃(y) for each row of `x`, with the mean and variance of `other`, as the paper assumes."""
    mu, variance = other.mean(axis=-1, keepdims=True), other.var(axis=-1, keepdims=True)
    return norm.pdf(y, (1 - b) * mu + b * x, np.sqrt(noise + (1 - b**2) * variance)).mean(axis=-1)


@pytest.mark.parametrize("b", [0, 0.5, 0.9, 1])
@pytest.mark.parametrize("y", [0.0, 1.5])
def test_the_variance_is_that_of_many_redrawn_swarms(b, y):
    rng, n = np.random.default_rng(0), 200
    estimates = brute_force(*rng.standard_normal((2, 8000, n)), b, y, 0.04)
    formula = updated(standardised(rng, n), y, 1, 0.04).criterion(b).variance
    assert formula == pytest.approx(estimates.var(), rel=0.08)  # a standard error is 1.6%


@pytest.mark.parametrize("b", [0, 0.5, 0.9])
def test_the_bias_is_that_of_many_redrawn_swarms(b):
    rng, shape = np.random.default_rng(0), (2, 2000, 400)
    draws = rng.choice([-1, 1], shape) + 0.3 * rng.standard_normal(shape)
    bias = brute_force(*draws, b, 0.9, 0.04).mean() - norm.pdf(0.9, [-1, 1], 0.13**0.5).mean()
    x = 1.09**0.5 * standardised(rng, 400)
    found = updated(x, 0.9, 1, 0.04, pilot=lambda _: ([0.5, 0.5], [-1, 1], [0.09, 0.09]))
    assert found.criterion(b).squared_bias == pytest.approx(bias**2, rel=0.05)


def test_the_variance_does_not_cancel_at_a_million_particles():
    x = standardised(np.random.default_rng(0), 100)
    small, large = (updated(np.tile(x, k), 0.7, 1, 0.04).criterion([0, 0.5]) for k in (100, 10_000))
    assert_allclose(100 * large.variance, small.variance, rtol=1e-3)


def test_the_chosen_b_is_the_global_minimiser():
    rng, dense, several = np.random.default_rng(0), np.sin(np.linspace(0, np.pi / 2, 4001)), 0
    for _ in range(300):
        n, d = rng.choice([50, 500, 3000]), rng.choice([1, 1, 2])
        x = rng.standard_normal((n, d)) + rng.uniform(0, 6) * (rng.random((n, 1)) < rng.random())
        noise = 10 ** rng.uniform(-4, 0.5) * np.eye(d)
        found = updated(x, x[0] + rng.standard_normal(d), np.eye(d), noise, guard=False)
        values = found.criterion(dense).log_total
        several += (np.diff(np.sign(np.diff([np.inf, *values, np.inf]))) > 0).sum() > 1
        assert found.criterion(found.b).log_total <= values.min() + 1e-3
    assert several > 20  # so a local search would not have done


def test_a_narrow_minimum_where_the_bias_changes_sign_is_found_between_grid_points():
    x = standardised(np.random.default_rng(0), 50_000)  # so that C̄ is nearly all bias
    pilot = [0.25] * 4, [-1.6, 0.3, -1.7, 0.2], [0.01] * 4  # on the grid, C̄ has no dip near 0.992
    found = updated(x, -1.8, 1, 1e-4, guard=False, pilot=lambda _: pilot)
    dense = found.criterion(np.linspace(0, 1, 4001))
    assert found.b == pytest.approx(dense.b[dense.total.argmin()], abs=5e-4)


def test_the_smooth_minimiser_costs_little_error():
    model = pspf.models.LinearMixture(xi=0.05)
    for step in pspf.PSPF(1000, continuous=True).steps(model, model.simulate(40, 0)[1], seed=1):
        best = step.update.criterion(np.linspace(0, 1, 500)).total.min()
        assert step.update.criterion(step.b).total < 1.5 * best


def test_more_particles_call_for_less_smoothing():
    rng = np.random.default_rng(0)
    swarms = [rng.choice([-1, 1], n) + 0.3 * rng.standard_normal(n) for n in (100, 1000, 100_000)]
    few, more, many = (updated(x, 1.0, 1, 1e-4).b for x in swarms)
    assert few < more < many < 1


def test_the_criterion_keeps_the_shape_of_b():
    criterion = updated([0, 1, 3], 0.5, 1, 1).criterion
    assert criterion(0.5).total.shape == ()
    assert criterion(np.full((2, 3), 0.5)).total.shape == (2, 3)
