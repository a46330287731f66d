"""The compiled loops give what plain NumPy gives."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.special import logsumexp, softmax

from pspf.numerics.linalg import moments, normalise
from pspf.numerics.streams import Streams


@pytest.mark.parametrize("shape", [3, 499, 500, (2000, 3)])
def test_a_streams_normals_and_what_follows_them_are_numpys(shape):
    quick = Streams(1)("predict", 4)
    plain = np.random.Generator(Streams(1)("predict", 4).bit_generator)
    assert_array_equal(quick.standard_normal(shape), plain.standard_normal(shape))
    assert quick.random() == plain.random()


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
