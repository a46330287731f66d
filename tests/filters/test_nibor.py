"""Section 5.1 of the paper, on its own data."""

import numpy as np
import pytest

import pspf


@pytest.fixture(scope="module")
def y(nibor_path):
    return pspf.read_series(nibor_path).dropna()


EXACT = 1051.619  # from an independent quadrature, at the paper's estimates


def test_the_exact_log_likelihood(y):
    assert pspf.Exact().run(pspf.models.CEV(), y).loglik == pytest.approx(EXACT, abs=1e-3)


def test_the_pspf_stays_close_and_smooths_more_on_large_moves(y):
    run = pspf.PSPF(2048).run(pspf.models.CEV(), y, seed=1)
    assert run.loglik == pytest.approx(EXACT - 1, abs=5)  # the paper's bias, and four of its sd
    moves = np.abs(np.diff(run.y[:, 0], prepend=3.96))
    assert run.b[moves > np.quantile(moves, 0.98)].mean() < np.median(run.b) - 0.15


def test_sir_falls_tens_behind(y):
    with pytest.warns(pspf.CollapseWarning):
        assert pspf.SIR(2048).run(pspf.models.CEV(), y, seed=1).loglik < EXACT - 20


@pytest.mark.parametrize("draws", ["independent", "balanced"])
def test_the_continuous_log_likelihood_has_steady_second_differences(y, draws):
    filter, sigma = pspf.PSPF(2048, continuous=True, draws=draws), pspf.models.CEV().sigma
    models = (pspf.models.CEV(sigma=sigma * np.exp(0.001 * i)) for i in range(-5, 6))
    second = np.diff([filter.run(model, y, seed=0).loglik for model in models], 2) / 0.001**2
    np.testing.assert_allclose(second, np.median(second), rtol=0.2)
    assert np.median(second) == pytest.approx(-770, rel=0.15)  # the exact curvature
