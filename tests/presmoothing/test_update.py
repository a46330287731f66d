"""One pre-smoothed update (section 3.1 of the paper)."""

import numpy as np
import pytest
import references
from cases import problems, seeded, updated
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import pspf


@seeded(60)
@given(problems(), st.floats(0, 1))
def test_the_update_is_the_papers_formula(problem, b):
    x, *observed = problem
    mu, Sigma = references.mean_and_cov(x)
    evidence, *posterior = references.mixture_update(
        (1 - b) * mu + b * x, (1 - b**2) * Sigma, *observed
    )
    found = updated(*problem, b)
    assert found.log_evidence == pytest.approx(np.log(evidence))
    for part, expected in zip(("weights", "means", "cov"), posterior, strict=True):
        assert_allclose(getattr(found.posterior, part), expected, atol=1e-9)
    assert_allclose(found.smoothed.mean, mu, atol=1e-10)
    assert_allclose(found.smoothed.total_cov, Sigma, atol=1e-10)


@seeded(20)
@given(problems())
def test_b_of_zero_is_kalmans_update_and_b_of_one_is_sirs(problem):
    x, y, M, noise = problem
    (mu, Sigma), chosen = references.mean_and_cov(x), updated(*problem)
    gaussian, sir = chosen.at(0), chosen.at(1)
    S = noise + M @ Sigma @ M.T
    gain = Sigma @ M.T @ np.linalg.inv(S)
    assert gaussian.log_evidence == pytest.approx(np.log(references.normal(y, M @ mu, S)))
    assert gaussian.posterior.ess == pytest.approx(len(x))
    assert_allclose(gaussian.posterior.mean, mu + gain @ (y - M @ mu), atol=1e-9)
    assert_allclose(gaussian.posterior.total_cov, Sigma - gain @ M @ Sigma, atol=1e-9)
    likelihoods = references.normal(y, x @ M.T, noise)
    assert sir.log_evidence == pytest.approx(np.log(likelihoods.mean()))
    assert_allclose(sir.posterior.means, x, atol=1e-12)
    assert not sir.posterior.cov.any() and sir.criterion(1).squared_bias == 0


@seeded(40)
@given(problems(sizes=[60]), st.sampled_from([1e-6, 1e6]), st.sampled_from([0, 1e8]))
def test_units_and_the_order_of_particles_change_nothing(problem, scale, shift):
    x, y, M, noise = problem
    of_x, of_y = np.resize([scale, 1], x.shape[1]), np.resize([1, scale], len(y))
    plain = updated(*problem, guard=False)
    moved = updated(
        of_x * (x[::-1] + shift),
        of_y * (y + shift * M.sum(axis=1)),
        of_y[:, None] * M / of_x,
        noise * np.outer(of_y, of_y),
        guard=False,
    )
    assert moved.b == pytest.approx(plain.b, abs=1e-3)
    moved = moved.at(plain.b)
    assert moved.log_evidence + np.log(of_y).sum() == pytest.approx(plain.log_evidence, abs=1e-4)
    assert_allclose(moved.posterior.mean / of_x - shift, plain.posterior.mean, atol=1e-4)


@seeded(20)
@given(problems(sizes=[60]))
def test_a_missing_entry_is_the_same_as_a_shorter_equation(problem):
    x, y, M, noise = problem
    longer = np.pad(noise, (1, 0), constant_values=0.01) + np.diag([1, *np.zeros(len(y))])
    partial = updated(x, [np.nan, *y], np.vstack([M[0] + 1, M]), longer)
    assert partial.log_evidence == pytest.approx(updated(*problem).log_evidence)


def test_the_evidence_is_the_integral_of_likelihood_times_smoothed_prior():
    found = updated(np.random.default_rng(0).exponential(size=200), 0.3, 2, 0.09, 0.8)
    grid = np.linspace(-5, 12, 4001)
    joint = found.smoothed.density(grid) * references.normal(0.3, 2 * grid[:, None], [[0.09]])
    evidence = np.trapezoid(joint, grid)
    assert found.log_evidence == pytest.approx(np.log(evidence))
    assert_allclose(found.posterior.density(grid), joint / evidence, atol=1e-9)


@pytest.mark.parametrize("distance", [0, 40, 1000])
def test_a_far_observation_is_measured_and_underflows_nothing(distance):
    x = np.random.default_rng(0).standard_normal(1000)
    found = updated(x, x.mean() + distance * np.sqrt(x.var() + 0.01), 1, 0.01)
    assert found.surprise == pytest.approx(distance, abs=1e-9)
    assert found.log_evidence == pytest.approx(-(distance**2) / 2 - 0.92, rel=0.1, abs=0.2)
    assert np.isfinite(found.criterion(np.linspace(0, 1, 11)).log_total).all()


def test_a_nonlinear_update_returns_only_the_state():
    x, observation = np.linspace(-2, 2, 2001), pspf.NonlinearGaussian(lambda x, t: t * x**2, 0.04)
    found = pspf.update(x, 2.0, observation, 1, t=2, seed=0)
    likelihoods = references.normal(2.0, 2 * x[:, None] ** 2, [[0.04]])
    assert found.log_evidence == pytest.approx(np.log(likelihoods.mean()), abs=0.02)
    assert_allclose(found.posterior.quantile([0.25, 0.75]), [[-1], [1]], atol=0.02)


@pytest.mark.parametrize(
    ("x", "y", "message"),
    [
        ([0, np.nan], 0, "x holds NaN"),
        ([], 0, r"x must have shape \(n, d_x\)"),
        ([[0, 1, 2]], 0, r"for a state of 3 coordinates, not \(1, 1\)"),
        ([0, 1], [0, 0], r"shape \(1,\), not \(2,\)"),
        ([0, 1], None, "y is wholly missing"),
        ([0, 1], np.inf, "infinite"),
    ],
)
def test_bad_arguments_are_named(x, y, message):
    with pytest.raises(ValueError, match=message):
        updated(x, y, 1, 1)


@pytest.mark.parametrize("method", ["at", "criterion"])
def test_b_stays_in_the_unit_interval(method):
    with pytest.raises(ValueError, match="b must"):
        getattr(updated([0, 1], 0, 1, 1), method)(1.01)
