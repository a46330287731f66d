"""The linear relations that the filters and the smoother read from a sample."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from pspf.constraints.relations import LinearRelations

ALL = np.ones(3, bool)


def test_a_regression_agrees_with_least_squares_on_the_sample():
    x = np.random.default_rng(0).normal(size=(200, 3)) @ [[1, 0.5, 20], [0, 1, 7], [0, 0, 3]] + 5
    coefficients, (squares,), *_ = np.linalg.lstsq(np.c_[x[:, :2], np.ones(200)], x[:, 2])
    sample = LinearRelations(x)
    assert_allclose(sample.slopes(2, [0, 1]), [*coefficients[:2], 0])
    assert sample.unexplained(2, [0, 1]) == pytest.approx(squares / 200 / x[:, 2].var())
    assert sample.least_unexplained([0, 1, 2])[2] == pytest.approx(sample.unexplained(2, [0, 1]))
    assert not sample.violation(ALL).any()


def test_a_fixed_total_is_found_as_a_regression_and_as_an_equation():
    sample = LinearRelations(np.random.default_rng(0).multinomial(50, [0.2, 0.3, 0.5], 100))
    assert sample.slopes(2, [0, 1]).tolist() == [-1, -1, 0]
    assert sample.unexplained(2, [0, 1]) < 1e-20
    normal = sample.sd / np.linalg.norm(sample.sd)
    assert_allclose(sample.violation(ALL), np.outer(normal, normal), atol=1e-12)


def test_a_small_shock_after_a_vague_start_is_not_taken_for_rounding():
    start, shock = np.random.default_rng(0).normal(size=(2, 1000))
    sample = LinearRelations(np.c_[1e9 * start, 1e9 * start + shock, np.full(1000, 0.1)])
    assert sample.unexplained(1, [0]) * 1e18 == pytest.approx(1, rel=0.2)
    assert sample.varies.tolist() == [True, True, False]
    assert not sample.violation(sample.varies).any()
