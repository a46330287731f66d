"""Joint residuals are white under the right model, and show what single columns hide."""

import holoviews as hv
import numpy as np
import pytest
from cases import System
from scipy import stats

import pspf

LOADINGS = np.column_stack([np.ones(4), np.linspace(0, 1, 4)])


def yields(noise):
    seen = pspf.LinearGaussian(LOADINGS, noise**2 * np.eye(4), offset=[1, 2, 3, 4])
    return pspf.models.Linear(0.9 * np.eye(2), np.eye(2), seen, [0, 0], np.eye(2))


def test_gaussian_joint_residuals_are_the_terms_of_the_log_likelihood():
    system = System()
    y = system.data(1)
    matrix, design = np.array(system.matrix), np.array(system.design)
    cov = design @ (matrix @ system.initial_cov @ matrix.T + system.cov) @ design.T + system.noise
    right = np.linalg.solve(np.linalg.cholesky(cov), y[0] - design @ matrix @ system.initial_mean)
    np.testing.assert_allclose(pspf.Exact().run(system.model(), y).joint_residuals[0], right)


def test_a_wrong_noise_level_passes_in_each_column_and_fails_jointly():
    y = yields(0.02).simulate(60, seed=0)[1]
    y[3, 1] = np.nan
    ours, exact = (f.run(yields(0.01), y, seed=0) for f in (pspf.PSPFPlus(500), pspf.Exact()))
    assert np.nanstd(ours.residuals, axis=0) == pytest.approx(1, abs=0.25)
    assert np.nanstd(ours.joint_residuals[:, 2:], axis=0) == pytest.approx(2, abs=0.5)
    assert np.nanstd(ours.joint_residuals - exact.joint_residuals) < 0.1
    assert np.isnan(ours.joint_residuals[3, 1])
    titles = [
        hv.render(pspf.plots.residuals(run).values()[1]).title.text
        for run in (ours, pspf.Exact().run(yields(0.02), y))
    ]
    assert "jointly 1." in titles[0] and "jointly" not in titles[1]
    assert len(pspf.plots.residuals(ours, joint=True)) == 4


def renewed(seen, T):
    """A run on a state that is N(0, 1) afresh at each row."""
    model = pspf.Model(
        lambda rng, n: np.zeros((n, 1)), lambda x, rng, t: rng.standard_normal(x.shape), seen
    )
    return pspf.SIR(2000).run(model, model.simulate(T, seed=0)[1], seed=0)


def test_joint_residuals_of_a_nonlinear_y_match_quadrature():
    curve = pspf.NonlinearGaussian(lambda x, t: np.c_[x, np.exp(x / 2)], 0.01 * np.eye(2))
    run, x = renewed(curve, 30), np.linspace(-6, 6, 2001)
    given_first = stats.norm.pdf(x) * stats.norm.pdf(run.y[:, :1], x, 0.1)
    below = stats.norm.cdf(run.y[:, 1:], np.exp(x / 2), 0.1)
    right = stats.norm.ppf(np.average(below, axis=1, weights=given_first))
    errors, far = np.abs(run.joint_residuals[:, 1] - right), np.abs(run.y[:, 0]) > 2.5
    assert errors[~far].max() < 0.2
    assert far.any() and errors[far].max() < 3  # a single Gaussian for the whole curve is off by 8


def test_joint_residuals_of_correlated_counts_are_white():
    run = renewed(pspf.NonGaussian(lambda s, t: stats.poisson(np.exp(2 + s / 2)), [[1], [1]]), 100)
    assert np.corrcoef(run.residuals.T)[0, 1] > 0.5
    np.testing.assert_allclose(np.cov(run.joint_residuals.T), np.eye(2), atol=0.4)  # 3 s.e.
