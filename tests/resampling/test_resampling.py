"""Every resampler draws from the mixture that it is given."""

from dataclasses import replace

import numpy as np
import pytest
from cases import each
from scipy.special import ndtr
from scipy.stats import kstest

from pspf import Mixture
from pspf.numerics.qmc import QMCGenerator
from pspf.resampling.continuous import resample_continuously
from pspf.resampling.ordinary import ancestors, resample
from pspf.resampling.qmc import resample_qmc

N = 4000


def mixture(d, kernel=0.3, thinness=1.0):
    """Unevenly weighted components in two tilted, curved groups, far from the origin."""
    rng = np.random.default_rng(d)
    means = rng.standard_normal((300, d)) + 4 * (rng.random((300, 1)) < 0.3)
    means[:, 1:] += np.abs(means[:, :1])
    shape = np.tri(d) * np.resize([1, thinness], d)
    tilted = kernel**2 * (0.5 + np.eye(d) / 2)
    return Mixture(rng.dirichlet(np.ones(300)), 100 + means @ shape.T, shape @ tilted @ shape.T)


def with_a_far_light_component(d):
    near = mixture(d)
    weights, far = np.append(0.99 * near.weights, 0.01), np.full(d, 150)
    return Mixture(weights, np.vstack([near.means, far]), near.cov)


MIXTURES = {
    "wide kernel": lambda d: mixture(d, 3.0),
    "moderate kernel": mixture,
    "narrow kernel": lambda d: mixture(d, 1e-6),
    "nearly singular": lambda d: mixture(d, thinness=1e-5),
    "one component": lambda d: replace(mixture(d), weights=np.eye(300)[7]),
    "far light component": with_a_far_light_component,
}
RESAMPLERS = {"ordinary": resample, "continuous": resample_continuously}


@each("resampler", RESAMPLERS)
@each("make", MIXTURES)
@pytest.mark.parametrize("d", [1, 2, 3])
@pytest.mark.parametrize("balanced", [False, True])
def test_every_projection_of_the_draws_has_the_right_distribution(resampler, make, d, balanced):
    target = make(d)
    x = resampler(target, N, np.random.default_rng(0), balanced)
    assert x.shape == (N, d)
    # Directions are taken after whitening, so that the thinnest direction is looked at as well.
    white = np.linalg.inv(np.linalg.cholesky(target.total_cov))
    for axis in np.vstack([np.eye(d), np.tri(d)[1:] * np.resize([1, -1], d)]) @ white:
        at, sd = np.sort(x @ axis)[19::20, None], np.sqrt(axis @ target.cov @ axis)
        levels = ndtr((at - target.means @ axis) / sd) @ target.weights
        # Independent draws would be this far off with a chance of 1e-5.
        assert np.abs(levels - np.arange(20, N + 1, 20) / N).max() < 2.5 / np.sqrt(N)


@pytest.mark.parametrize("kernel", [3.0, 0.3, 0.03])
def test_in_one_dimension_the_draws_are_evenly_spaced_quantiles(kernel):
    target = mixture(1, kernel)
    x = resample_continuously(target, N, np.random.default_rng(0))
    levels = np.sort(ndtr((x - target.means.T) / kernel) @ target.weights)
    assert np.ptp(levels - np.arange(N) / N) < 5e-4


@pytest.mark.parametrize("d", [2, 3])
def test_the_last_coordinate_follows_its_conditional_distribution(d):
    target = replace(mixture(d), cov=0.04 * np.eye(d))
    x = resample_continuously(target, N, np.random.default_rng(0))
    scores = (x[:, None] - target.means) / 0.2
    given = target.weights * np.exp(-0.5 * (scores[..., :-1] ** 2).sum(axis=2))
    levels = (given * ndtr(scores[..., -1])).sum(axis=1) / given.sum(axis=1)
    assert kstest(levels, "uniform").pvalue > 1e-4


@each("resampler", RESAMPLERS)
def test_constant_and_tied_coordinates_stay_so(resampler):
    line, lift = mixture(1), np.array([[0.0], [1], [-2]])
    target = Mixture(line.weights, line.means @ lift.T + [7, 0, 0], lift @ line.cov @ lift.T)
    x = resampler(target, N, np.random.default_rng(0))
    np.testing.assert_allclose(x, x[:, 1:2] @ lift.T + [7, 0, 0], rtol=1e-12)
    assert x[:, 1].var() == pytest.approx(line.total_cov[0, 0], rel=0.03)


@pytest.mark.parametrize("d", [1, 2, 3])
@pytest.mark.parametrize("kernel", [0.3, 0])
def test_draws_move_continuously_with_the_weights(d, kernel):
    target = mixture(d, kernel)

    def largest_move(step):
        weights = target.weights * np.exp(step * (target.means[:, 0] - 100))
        pair = target, replace(target, weights=weights / weights.sum())
        before, after = (resample_continuously(m, 1000, np.random.default_rng(0)) for m in pair)
        return np.median(np.abs(after - before)), np.abs(after - before).max()

    (typical, _), (smaller, worst) = largest_move(1e-7), largest_move(1e-9)
    assert smaller == pytest.approx(typical / 100, rel=0.1) and worst < 1e-3


@pytest.mark.parametrize("n", [1, 7, 1000])
def test_systematic_resampling_is_unbiased_and_never_off_by_a_whole_particle(n):
    weights, rng = np.array([0, 0.3, 0.05, 0, 0.45, 0.2, 0]), np.random.default_rng(0)
    counts = np.array([np.bincount(ancestors(weights, n, rng), minlength=7) for _ in range(2000)])
    assert (counts.sum(axis=1) == n).all() and np.abs(counts - n * weights).max() < 1
    np.testing.assert_allclose(counts.mean(axis=0), n * weights, atol=0.05)


def test_qmc_resampling_keeps_the_mean_and_covariance_exactly():
    rng = np.random.default_rng(0)
    mixture = Mixture(rng.dirichlet(np.ones(300)), rng.exponential(size=(300, 3)), 0.1 * np.eye(3))
    x, levels = resample_qmc(mixture, QMCGenerator(rng, 2000))[0], [0.1, 0.5, 0.9]
    np.testing.assert_allclose(x.mean(axis=0), mixture.mean)
    np.testing.assert_allclose(np.cov(x.T, bias=True), mixture.total_cov, atol=1e-12)
    np.testing.assert_allclose(np.quantile(x, levels, axis=0), mixture.quantile(levels), atol=0.08)
