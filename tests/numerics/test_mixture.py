"""Moments, densities and quantiles of a Gaussian mixture."""

import numpy as np
import pytest
import references
from numpy.testing import assert_allclose
from scipy.stats import norm

from pspf import Mixture

WEIGHTS, MEANS = np.array([0.2, 0.5, 0.3]), np.array([[-3.0, 1], [0, 0], [2, 5]])
COV = np.array([[0.25, 0.3], [0.3, 4]])
MIXTURE = Mixture(WEIGHTS, MEANS, COV)


def test_moments():
    assert_allclose(MIXTURE.mean, WEIGHTS @ MEANS, atol=1e-15)
    assert_allclose(MIXTURE.total_cov, COV + np.cov(MEANS.T, aweights=WEIGHTS, bias=True))
    assert MIXTURE.ess == pytest.approx(1 / 0.38)


def test_joint_and_marginal_densities():
    points = np.random.default_rng(0).normal(0, 2, (20, 2))
    joint = [references.normal(point, MEANS, COV) @ WEIGHTS for point in points]
    assert_allclose(MIXTURE.density(points), joint)
    assert_allclose(MIXTURE.marginal([1, 0]).density(points[:, ::-1]), joint)
    second = norm.pdf(points[:, 1:], MEANS[:, 1], 2) @ WEIGHTS
    assert_allclose(MIXTURE.marginal(1).density(points[:, 1]), second)


def test_quantiles_invert_each_marginal():
    levels = np.array([1e-6, 0.2, 0.5, 0.999])
    found = norm.cdf(MIXTURE.quantile(levels)[..., None], MEANS.T, [[0.5], [2]]) @ WEIGHTS
    assert_allclose(found, np.column_stack([levels, levels]))


def test_particles_have_quantiles_but_no_density():
    particles = Mixture(WEIGHTS, MEANS, np.zeros((2, 2)))
    assert_allclose(particles.quantile([0.1, 0.6, 0.9]), [[-3, 0], [0, 1], [2, 5]])
    with pytest.raises(ValueError, match="no density"):
        particles.density([0, 0])


def test_bad_arguments_are_named():
    with pytest.raises(ValueError, match=r"shape \(m, 2\), not \(4,\)"):
        MIXTURE.density(np.zeros(4))
    with pytest.raises(ValueError, match="q must lie strictly between"):
        MIXTURE.quantile(95)


def test_samples_have_the_mixtures_moments_and_repeat_with_a_seed():
    weights, means = np.array([0.2, 0.8]), np.array([[-3.0, 1.0], [2.0, 0.0]])
    mixture = Mixture(weights, means, np.array([[1.0, 0.6], [0.6, 0.5]]))
    x = mixture.sample(100_000, seed=0)
    assert_allclose(x.mean(axis=0), mixture.mean, atol=0.03)
    assert_allclose(np.cov(x.T), mixture.total_cov, atol=0.08)
    assert (mixture.sample(5, seed=1) == mixture.sample(5, seed=1)).all()
