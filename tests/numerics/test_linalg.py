import numpy as np
import pytest

from pspf.numerics import linalg


def test_long_arrays_that_are_stacked_in_halves_keep_their_moments():
    n = 2 * linalg.BLOCK**2 + 3
    x = np.random.default_rng(0).standard_normal((3, n)) + np.linspace(0, 5, n)
    mean, cov = linalg.stacked_mean_and_cov([x[:2], x[2:]])
    assert mean == pytest.approx(x.mean(axis=1), rel=1e-10)
    assert cov == pytest.approx(np.cov(x, bias=True), rel=1e-10)
