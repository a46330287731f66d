"""The filter in plain NumPy, which reads like the paper, agrees with the compiled one."""

import numpy as np
import plain_filter as plain
import plain_local_likelihood
import pytest
from cases import problems, seeded, updated
from hypothesis import given
from numpy.testing import assert_allclose

import pspf
from pspf.plus.local.likelihood import LocalLikelihood
from pspf.statespace.observation import measure


@seeded(25)
@given(problems(sizes=[8, 60, 1000]))
def test_the_update_and_the_criterion_are_the_same_in_any_dimensions(problem):
    for b in 0, 0.3, 0.9, 0.999, 1:
        fast = updated(*problem, b)
        evidence, weights, means, cov = plain.update(*problem, b)
        assert fast.log_evidence == pytest.approx(np.log(evidence))
        assert_allclose(fast.posterior.weights, weights, atol=1e-9)
        assert_allclose(fast.posterior.means, means, atol=1e-8)
        assert_allclose(fast.posterior.cov, cov, atol=1e-8)
        bias, variance = plain.criterion(*problem, list(zip(*fast.pilot, strict=True)), b)
        assert fast.criterion(b).variance == pytest.approx(variance, rel=1e-6)
        assert_allclose(fast.criterion(b).squared_bias, bias, rtol=1e-5, atol=1e-8 * variance)


@pytest.mark.parametrize("y", [[1.2, 0.3], [0.0, 0.0], [-2.0, 1.0]])
def test_the_pilot_and_the_choice_of_b_are_the_same_for_two_clusters(y):
    rng, M, R = np.random.default_rng(0), np.eye(2), 0.01 * np.eye(2)
    x = rng.standard_normal((1000, 2)) * 0.5 + np.outer(rng.random(1000) < 0.3, [3, 1]) - [1, 0]
    fast, pilot = updated(x, y, M, R, pilot=pspf.EMPilot(60)), plain.fit_pilot(x, 60)
    pilot.sort(key=lambda component: component[0])
    for slow, quick in zip(zip(*pilot, strict=True), fast.pilot, strict=True):
        assert_allclose(slow, quick[fast.pilot.weights.argsort()], atol=1e-4)
    b = plain.choose_b(x, np.array(y), M, R, pilot)
    assert np.arcsin(b) == pytest.approx(np.arcsin(fast.b), abs=np.pi / 2 / 49)


def test_the_whole_filter_errs_as_the_librarys_does():
    model, n, seeds = pspf.models.LinearMixture(d=2, xi=0.1), 500, range(16)
    y = [[0.9, 1.2], [0.4, 1.5], [-0.3, 0.8]]
    slow = [plain.log_likelihood(model, np.array(y), n, np.random.default_rng(s)) for s in seeds]
    fast = [pspf.PSPF(n, guard=False).run(model, y, seed).loglik for seed in seeds]
    error = np.sqrt((np.var(slow) + np.var(fast)) / len(seeds))
    assert abs(np.mean(slow) - np.mean(fast)) < 4 * error < 0.3
    assert 0.5 < np.std(slow) / np.std(fast) < 2


@pytest.mark.parametrize("b", [0, 0.3, 0.9, 0.999, 1])
def test_the_plain_local_likelihood_is_the_librarys(b, monkeypatch):
    monkeypatch.setattr("pspf.plus.local.posterior.log_correction", lambda *given: 0.0)
    x, y, noise = np.random.default_rng(0).gamma(2, size=500), 1.3, 0.04
    seen = measure(pspf.LinearGaussian(1, noise), np.array([y]), 0, 1)
    local = LocalLikelihood(x[:, None], seen, 1, np.inf)
    posterior, log_evidence, _ = local.at(b)
    expected, moved, weights = plain_local_likelihood.local_update(x, y, noise, b)
    assert log_evidence == pytest.approx(expected)
    assert posterior.mean[0] == pytest.approx(weights @ moved)
    # The library inflates the variance by up to n / (n - 1).
    assert posterior.total_cov.item() == pytest.approx(
        np.cov(moved, aweights=weights, ddof=0), rel=3e-3
    )
    on_grid = [plain_local_likelihood.local_update(x, y, noise, at)[0] for at in local.grid.b]
    np.testing.assert_allclose(local.grid.log_evidence + seen.noise.log_peak, on_grid)


def test_the_plain_filter_with_local_likelihood_agrees_with_pspf_plus():
    model = pspf.models.Jumps(d=1, xi=0.02)
    y = model.simulate(10, seed=0)[1]
    loglik = plain_local_likelihood.log_likelihood(
        lambda rng, n: model.initial(rng, n)[:, 0],
        lambda x, rng, t: model.transition(x[:, None], rng, t)[:, 0],
        0.02**2,
        y[:, 0],
        20_000,
        np.random.default_rng(0),
    )
    assert loglik == pytest.approx(pspf.PSPFPlus().run(model, y, seed=0).loglik, abs=0.25)
