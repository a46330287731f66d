"""The bias pilots."""

import numpy as np
import pytest
from cases import each, updated
from numpy.testing import assert_allclose
from references import mean_and_cov
from scipy.linalg import sqrtm
from sklearn.mixture import GaussianMixture

import pspf


def moments(pilot):
    weights, means, covs = pilot
    mean = weights @ means
    return mean, np.tensordot(weights, covs, 1) + (means - mean).T * weights @ (means - mean)


@pytest.mark.parametrize("d", [1, 2, 5])
@pytest.mark.parametrize("iterations", [1, 4, 20])
@pytest.mark.parametrize("shape", [1, 30], ids=["heavy tails", "light tails"])
@pytest.mark.filterwarnings("ignore::sklearn.exceptions.ConvergenceWarning")
def test_the_em_pilot_is_scikit_learns_from_the_same_start(d, iterations, shape):
    rng, n = np.random.default_rng(d), 700
    x = rng.standard_t(shape + 4, (n, d)) @ rng.normal(size=(d, d)) + 3 * (rng.random((n, 1)) < 0.3)
    # The start is the swarm's Gaussian parted along its leading axis, the farther as the swarm is
    # skewed or flat there. It turns into a core and a halo as Mardia's kurtosis grows.
    mean, cov = mean_and_cov(x)
    kurtosis = np.mean(np.sum((x - mean) @ np.linalg.inv(cov) * (x - mean), axis=1) ** 2)
    z = max(kurtosis - d * (d + 2), 0) / np.sqrt(8 * d * (d + 2) / n)
    halo = z**4 / (z**4 + 4**4)
    axis = np.linalg.matrix_power(cov, 8) @ np.arange(1, d + 1) ** -0.5
    u = (x - mean) @ np.linalg.solve(sqrtm(cov), axis := axis / np.linalg.norm(axis))
    parted = (n * (np.mean(u**3) ** 2 / 6 + max(3 - np.mean(u**4), 0) ** 2 / 24) / 4**2) ** 2
    half = 0.4 * (1 + parted / (1 + parted)) * np.sqrt(1 - halo) * sqrtm(cov) @ axis
    precision = np.linalg.inv(cov - np.outer(half, half))
    peer = GaussianMixture(
        2,
        tol=0,
        reg_covar=0,
        max_iter=iterations,
        weights_init=[0.5 + 0.3 * halo, 0.5 - 0.3 * halo],
        means_init=[mean - half, mean + half],
        precisions_init=[precision / (1 - halo / 2), precision / (1 + 2 * halo)],
    ).fit(x)
    sharp = 1e-4 * np.eye(d)  # so that the floor which the noise puts under a variance is nothing
    pilot = updated(x, mean, np.eye(d), sharp, pilot=pspf.EMPilot(iterations)).pilot
    for found, expected in zip(pilot, (peer.weights_, peer.means_, peer.covariances_), strict=True):
        ours, theirs = pilot.weights.argsort(), peer.weights_.argsort()
        assert_allclose(found[ours], expected[theirs], rtol=1e-3, atol=1e-3)


PILOTS = {
    "EM": pspf.EMPilot(),
    "EM on a subsample": pspf.EMPilot(subsample=200),
    "three components": pspf.MixturePilot(3, subsample=200),
    "BIC": pspf.MixturePilot(subsample=200),
}


@each("pilot", PILOTS)
def test_a_pilot_has_the_moments_of_the_whole_swarms_prediction(pilot):
    x, M = np.random.default_rng(0).exponential(size=(3000, 3)), np.array([[1, 2, 0], [0, 1, -1]])
    fitted = updated(x, [1, 1], M, [[1, 0.3], [0.3, 2]], pilot=pilot).pilot
    for found, expected in zip(moments(fitted), mean_and_cov(x @ M.T), strict=True):
        assert_allclose(found, expected, rtol=1e-4, atol=1e-4)


@each("pilot", PILOTS)
@each("x", {"one": [[1, 2]], "equal": [[1, 2]] * 50, "two values": [[0, 0], [1, 2]] * 200})
def test_a_pilot_copes_with_a_degenerate_swarm(pilot, x):
    found = updated(x, [1, 2], np.eye(2), np.eye(2), pilot=pilot)
    assert found.log_evidence == pytest.approx(found.at(1).log_evidence, abs=0.1)


@pytest.mark.parametrize("centres", [[5], [-4, 4], [-6, 0, 7]])
def test_bic_finds_the_components(centres):
    rng = np.random.default_rng(0)
    x = rng.choice(centres, 900) + rng.standard_normal(900)
    pilot = updated(x, 0, 1, 0.01, pilot=pspf.MixturePilot()).pilot
    assert_allclose(np.sort(pilot.means[:, 0]), centres, atol=0.25)


def test_a_function_as_pilot_works_in_the_units_of_y():
    x, M, seen = np.random.default_rng(0).exponential(size=(50, 2)), np.array([[1, 2], [0, 3]]), []
    given = np.array([0.3, 0.7]), np.array([[1, 2], [4, 3]]), np.array([np.eye(2), M @ M.T])
    found = updated(x, [1, 1], M, [[1, 0.3], [0.3, 2]], pilot=lambda p: seen.append(p) or given)
    assert_allclose(seen[0], x @ M.T)
    for part, expected in zip(found.pilot, given, strict=True):
        assert_allclose(part, expected, atol=1e-12)


@pytest.mark.parametrize(
    ("result", "message"),
    [
        (([0.5, 0.6], [0, 1], [1, 1]), "weights must be probabilities"),
        (([1], [0], [-1]), "positive semi-definite"),
        (([1], [np.nan], [1]), "NaN"),
        (([1], [0, 1], [1]), "shapes"),
        (None, r"pilot must return \(weights, means, covs\)"),
        (([1], [0]), r"pilot must return \(weights, means, covs\)"),
    ],
)
def test_a_faulty_pilot_is_named(result, message):
    with pytest.raises(ValueError, match=message):
        updated([0, 1, 3], 0, 1, 1, pilot=lambda points: result)
