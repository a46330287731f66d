"""The compiled loops give what plain NumPy gives."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.special import logsumexp, softmax
from scipy.stats import kstest

from pspf.numerics.linalg import moments, normalise
from pspf.numerics.streams import Streams


def test_quick_normals_are_box_and_mullers_from_numpys_bits():
    z = Streams(1)("predict", 4).standard_normal((3, 100_001)).ravel()
    words = Streams(1)("predict", 4).bit_generator.random_raw(150_002)
    radius = np.sqrt(-2 * np.log(((words >> 24) + 0.5) / 2**40))
    angle = 2 * np.pi * ((words % 2**24 + 0.5) / 2**24 - 0.5)
    assert_allclose(z, (radius * [np.cos(angle), np.sin(angle)]).ravel()[:-1], rtol=0, atol=1e-9)
    assert kstest(z, "norm").pvalue > 0.001


def test_weights_are_the_softmax_down_to_negligible_ones():
    logs = np.random.default_rng(0).uniform(-1290, -1000, 5000)
    weights, log_sum = normalise(logs)
    assert_allclose(weights, softmax(logs), rtol=1e-12)
    assert log_sum == pytest.approx(logsumexp(logs), abs=1e-11)


@pytest.mark.parametrize("n", [2, 512, 1300])
@pytest.mark.parametrize("weighted", [False, True])
def test_moments_are_numpys_across_blocks(n, weighted):
    rng = np.random.default_rng(n)
    x, weights = rng.exponential(size=(n, 3)), rng.dirichlet(np.ones(n)) if weighted else None
    mean, deviations, cov = moments(x, weights)
    assert_allclose(mean, np.average(x, 0, weights))
    assert_allclose(deviations.T + mean, x)
    assert_allclose(cov, np.cov(x.T, aweights=weights, bias=True), atol=1e-13)
