"""Particle smoothers against the exact smoothers, and the exact smoothers against brute force."""

import tracemalloc
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from cases import AR1, System, ar1, each, each_filter
from known import forward_backward, heading, regimes
from scipy.linalg import block_diag

import pspf
from pspf.smoothing import checkpoints

VELOCITY = System([[1, 1], [0, 1]], [[0, 0], [0, 0.01]], [[1, 0]], [[0.25]], [0, 0], np.eye(2))
SYSTEMS = {
    "plain": System(),
    "singular noise": VELOCITY,
    "known start": VELOCITY._replace(initial_cov=np.zeros((2, 2))),
    "unlike units": VELOCITY._replace(
        matrix=[[1, 1e8], [0, 1]], cov=np.diag([0, 1e-18]), initial_cov=np.diag([1, 1e-16])
    ),
}


def with_gap(system, T):
    y = system.data(T)
    y[2:4] = y[5, 0] = np.nan
    return y


def whole_path(system, y):
    """The mean and covariance of all the states given all of y, by conditioning one Gaussian."""
    (A, Q, M, R, start, P), T = (np.array(part, float) for part in system), len(y)
    powers = [np.linalg.matrix_power(A, t) for t in range(T + 1)]
    moves = np.block([[powers[t - s] * (s <= t) for s in range(T + 1)] for t in range(1, T + 1)])
    mean, cov = moves[:, : len(A)] @ start, moves @ block_diag(P, *[Q] * T) @ moves.T
    seen = ~np.isnan(y.ravel())
    M, R = np.kron(np.eye(T), M)[seen], np.kron(np.eye(T), R)[seen][:, seen]
    gain = np.linalg.solve(M @ cov @ M.T + R, M @ cov).T
    return mean + gain @ (y.ravel()[seen] - M @ mean), cov - gain @ M @ cov


def assert_close(past, exact, mean=0.15, sd=0.1):
    np.testing.assert_array_less(abs(past.mean - exact.mean), mean * exact.sd + 1e-12)
    np.testing.assert_allclose(past.sd, exact.sd, rtol=sd, atol=1e-12)


@each("system", SYSTEMS)
def test_the_kalman_smoother_is_the_conditional_gaussian(system):
    y = with_gap(system, 8)
    past = pspf.Exact().smooth(system.model(), y, paths=10_000, seed=0)
    mean, cov = whole_path(system, y)
    sd = np.sqrt(cov.diagonal())
    np.testing.assert_allclose(past.mean.ravel(), mean, rtol=1e-7, atol=1e-20)
    np.testing.assert_allclose(past.sd.ravel(), sd, rtol=1e-7, atol=1e-20)
    found = np.cov(past.paths.reshape(10_000, -1).T)
    np.testing.assert_array_less(abs(found - cov), 0.06 * np.outer(sd, sd) + 1e-30)


@pytest.mark.parametrize("substeps", [1, 2])
def test_quadrature_smooths_as_the_kalman_smoother_does(substeps):
    rho = 0.8 ** (1 / substeps)
    variance = 0.25 / (1 + (substeps - 1) * rho**2)
    grid = pspf.Quadrature(lambda x, t: rho * x, lambda x, t: variance + 0 * x, 0, 1, substeps)
    y = with_gap(AR1, 8)
    past = pspf.Exact().smooth(ar1(exact=grid), y, paths=5000, seed=0)
    assert_close(past, pspf.Exact().smooth(AR1.model(), y), 1e-6, 1e-6)
    np.testing.assert_allclose(np.cov(past.paths[..., 0].T), whole_path(AR1, y)[1], atol=0.035)


def test_a_mixture_of_kalman_smoothers_weighs_its_components_by_all_the_data():
    model = pspf.models.LinearMixture(d=2, xi=1.5)
    y = model.simulate(4, seed=1)[1]
    assert_close(pspf.SIR(30_000).smooth(model, y, seed=0), pspf.Exact().smooth(model, y), 0.08)


@each_filter(8000, without=["Exact", "MISEPre", "MISEPost", "continuous"])
def test_every_filter_smooths_through_singular_noise_and_missing_rows(filter):
    y = with_gap(VELOCITY, 12)
    past = filter.smooth(VELOCITY.model(), y, paths=50, seed=0)
    assert past.paths.shape == (50, 12, 2)
    assert_close(past, pspf.Exact().smooth(VELOCITY.model(), y))
    position, velocity = past.paths.T
    np.testing.assert_allclose(np.diff(position, axis=0), velocity[:-1], atol=1e-8)


def test_paths_keep_to_the_modes_and_choose_between_them():
    model = pspf.models.Growth()
    y = model.simulate(25, seed=1)[1]
    past, exact = pspf.SIR(50_000).smooth(model, y, seed=0), pspf.Exact().smooth(model, y)
    assert abs((exact.run.mean - exact.mean) / exact.sd).max() > 3  # the later rows matter
    assert_close(past, exact, sd=0.3)
    assert (abs(past.paths**2 / 20 - y) > 4).mean() < 0.005


def test_going_back_through_a_chaotic_model_without_noise_cuts_the_error():
    model = pspf.models.Lorenz63()
    states, y = model.simulate(40, seed=1)
    past = pspf.PSPF(300).smooth(model, y, seed=0)
    assert np.abs(past.mean - states).mean() < 0.75 * np.abs(past.run.mean - states).mean()


def test_categories_stay_labels_and_get_their_probabilities():
    y = regimes().simulate(30, seed=1)[1]
    past = pspf.SIR(4000).smooth(regimes(), y, seed=0)
    assert set(np.unique(past.paths)) == {0, 1}
    np.testing.assert_allclose(past.probabilities["regime"][1], forward_backward(y)[1], atol=0.05)
    assert list(past.to_frame()) == ["mean_regime", "sd_regime", "p0_regime", "p1_regime"]


def test_an_angle_is_smoothed_across_its_cut():
    y = np.array([-2.0, 3, -5, 1, 6, -1])
    past = pspf.SIR(4000).smooth(heading(0), y % 360, seed=0)
    exact = pspf.Exact().smooth(System([[1]], [[4]], [[1]], [[9]], [0], [[16]]).model(), y)
    assert past.paths.min() >= 0 and 350 < past.paths.max() < 360
    np.testing.assert_allclose((past.mean + 180) % 360 - 180, exact.mean, atol=0.2)
    np.testing.assert_allclose(past.sd, exact.sd, rtol=0.1)


def test_an_epidemics_paths_are_whole_numbers_that_follow_the_data():
    y = pspf.data.influenza()
    past = pspf.SIR(2000).smooth(pspf.models.Epidemic(), y, seed=0)
    assert (past.paths == past.paths.round()).all() and past.paths.min() >= 0
    assert (np.diff(past.paths[..., 0]) > 0).mean() < 0.01  # nobody becomes susceptible again
    assert past.sd[1:6, 1].sum() < past.run.sd[1:6, 1].sum()
    assert past.to_frame().index.equals(y.index)


@each("filter", {"one particle": pspf.SIR(1), "PSPF": pspf.PSPF(50), "Exact": pspf.Exact()})
@pytest.mark.parametrize("T", [1, 3])
def test_a_deterministic_state_is_smoothed_to_its_only_path(filter, T):
    model = AR1._replace(cov=[[0]], initial_mean=[1], initial_cov=[[0]]).model()
    past = filter.smooth(model, pd.Series(0.5, range(T)), paths=2)
    np.testing.assert_allclose(past.paths[..., 0], [0.8 ** np.arange(1, T + 1)] * 2)


def test_beyond_the_memory_budget_fewer_posteriors_give_the_same_paths(monkeypatch):
    def smoothed():
        tracemalloc.start()
        past = pspf.Exact().smooth(model, np.zeros((144, 20)), paths=1, seed=0)
        now, peak = tracemalloc.get_traced_memory()
        tracemalloc.stop()
        return past, peak - now

    weights, means = np.full(500, 1 / 500), np.random.default_rng(0).standard_normal((500, 20))
    model = System(*[np.eye(20)] * 4, np.zeros(20), np.eye(20)).model()
    model.exact = replace(model.exact, initial=pspf.Mixture(weights, means, np.eye(20)))
    whole, all_kept = smoothed()
    monkeypatch.setattr(checkpoints, "BUDGET", 1_000_000)
    lean, few_kept = smoothed()
    np.testing.assert_array_equal(lean.paths, whole.paths)
    assert few_kept < 40 * means.nbytes < 130 * means.nbytes < all_kept


def test_the_seed_fixes_the_paths_and_bad_paths_are_named():
    paths = [pspf.SIR(50).smooth(ar1(), [0, 1], 3, seed).paths for seed in (1, 1, 2)]
    assert (paths[0] == paths[1]).all() and (paths[0] != paths[2]).all()
    with pytest.raises(ValueError, match="paths must be a whole number"):
        pspf.SIR(50).smooth(ar1(), [0, 1], paths=0)
