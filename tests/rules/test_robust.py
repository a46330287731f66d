"""The parts of "robust" against plain calculations, and the rule where the paper's fails."""

import numpy as np
import pytest
from scipy import ndimage, stats

import pspf
from pspf.rules import pilots
from pspf.rules.pilot_error import pilot_error
from pspf.rules.proven_bias import proven_bias


def as_gaussians(components, k):
    """The weights, means and covariances in a table of components."""
    weights, m1, m2, v1, cov, v2 = components.T
    covs = np.array([[v1, cov], [cov, v2]]).transpose(2, 0, 1)
    return weights, np.column_stack([m1, m2])[:, :k], covs[:, :k, :k]


def principal(x):
    """The centred sample (k, n) on its principal axes, and its variances there."""
    x = x - x.mean(axis=0)
    spread, axes = np.linalg.eigh(np.atleast_2d(np.cov(x.T, bias=True)))
    return np.ascontiguousarray((x @ axes).T), spread


@pytest.mark.parametrize("k", [1, 2])
def test_the_core_and_halo_pilot_is_plain_em_on_blurred_particles(k):
    rng = np.random.default_rng(0)
    u, spread = principal(rng.standard_t(3, (60, k)) * [20, 30][:k] + rng.exponential(9, (60, k)))
    blur = pilots._BLUR * np.eye(k)
    weights, means = np.array([0.6, 0.4]), np.zeros((2, k))
    covs = np.array([0.08, 2.38])[:, None, None] * (np.diag(spread) + blur)
    for _ in range(pilots.effort(60, k).iterations):
        logs = [
            stats.multivariate_normal(m, c).logpdf(u.T) - np.trace(np.linalg.solve(c, blur)) / 2
            for m, c in zip(means, covs, strict=True)
        ]
        shares = weights[:, None] * np.exp(logs)
        shares /= shares.sum(axis=0)
        weights, means = shares.mean(axis=1), np.array([np.average(u, 1, s) for s in shares])
        covs = np.array([np.cov(u, aweights=s, bias=True) + blur for s in shares])
    found = as_gaussians(pilots.fit_pilots(u, spread).components[1:3], k)
    for ours, right in zip(found, (weights, means, covs - blur), strict=True):
        np.testing.assert_allclose(ours, right, rtol=1e-6)


@pytest.mark.parametrize(("k", "n"), [(1, 3000), (2, 500), (2, 3000)])
def test_every_pilot_has_the_mean_and_covariance_of_the_swarm(k, n):
    u, spread = principal(np.random.default_rng(1).gamma(2, 10, (n, k)) * [1, 3][:k])
    fitted = pilots.fit_pilots(u, spread)
    ends = np.cumsum(pilots.SIZES[: len(fitted.parameters)])
    for table in np.split(fitted.components, ends[:-1]):
        weights, means, covs = as_gaussians(table, k)
        second = np.einsum("j,jab->ab", weights, covs + means[:, :, None] * means[:, None])
        np.testing.assert_allclose(weights @ means, 0, atol=1e-9)
        np.testing.assert_allclose(second, np.diag(spread), atol=1e-7 * spread.max())
    assert fitted.log_likelihoods[-1] > fitted.log_likelihoods[0] + 50


@pytest.mark.parametrize("k", [1, 2])
def test_the_error_under_a_pilot_has_the_moments_of_the_weights_that_the_pilot_would_give(k):
    table = np.array([[1, 0, 0, 9, 0, 4], [0.5, 1, 0, 2, 1, 3], [0.5, -1, 0, 14, -1, 5]], float)
    table[:, 4:] *= k == 2
    y, spread, n = np.array([2.0, -1.0])[:k], np.array([9.0, 4.0])[:k], 50
    x = np.stack(np.meshgrid(*[np.linspace(-24, 24, 241)] * k), axis=-1).reshape(-1, k)
    parts = zip(*as_gaussians(table[1:], k), strict=True)
    masses = sum(w * stats.multivariate_normal(m, c).pdf(x) for w, m, c in parts) * 0.2**k

    def weights(b):
        return stats.multivariate_normal(y, np.diag(1 + (1 - b * b) * spread)).pdf(b * x)

    grid, right = np.array([0.9, 0.95, 1.0]), masses @ weights(1)
    error = pilot_error(grid, table, np.array([0.0, 1.0]), -y, spread, n)[0]
    for b, found in zip(grid, error, strict=True):
        mean, square = masses @ weights(b), masses @ weights(b) ** 2
        plain = ((mean - right) ** 2 + (square - mean**2) / n) / right**2
        # The swarm's own mean and covariance add less than (1 − b²)² / n.
        assert plain - 1e-9 <= found <= plain + (1 - b * b) ** 2 / n + 1e-9


def test_a_gaussian_swarm_has_the_variance_of_its_mean_and_covariance_at_b_zero():
    seen = pspf.LinearGaussian([[1.0]], [[0.1**2]])
    study = pspf.compare_rules("gaussian", [0, 2], seen, [1.0], replications=400, progress=False)
    table, ends = np.array([[1.0, 0, 0, 100, 0, 0]]), np.array([0.0, 1.0])
    for y, measured in zip((0, 20), study.error, strict=True):
        error = pilot_error(ends, table, np.ones(1), np.array([-y * 1.0]), np.array([100.0]), 1000)
        np.testing.assert_allclose(error[0], measured[[0, -1]], rtol=0.25)


@pytest.mark.parametrize("prior", ["gaussian", "kurtotic", "claw", "smooth-comb"])
def test_the_regret_is_below_two_where_that_of_the_papers_rule_is_not(prior):
    seen, y = pspf.LinearGaussian([[1.0]], [[0.01**2]]), np.linspace(-0.9, 1, 9)
    study = pspf.compare_rules(prior, y, seen, ["mse", "robust"], replications=40, progress=False)
    assert study.regret["robust"] < 2
    assert (study.regret["mse"] > 2) == (prior != "gaussian")


@pytest.mark.parametrize(("favourite", "chance"), [(None, 2), (2.0, 2), (0.0, 0), (0.5, 0)])
def test_proven_bias_is_the_gap_beyond_chance_unless_the_favourite_is_refuted(favourite, chance):
    p, ess = np.array([0.2, 0.4, 0.9, 1.0]), np.array([900, 500, 200, 100])
    beyond = 1 - p[:, None] / p - chance * np.sqrt(1 / ess - 1 / 1000)
    right = np.sqrt((np.triu(beyond, 1).clip(0) ** 4).sum(axis=1))
    np.testing.assert_allclose(proven_bias(np.log(p), ess, 1000, favourite), right, atol=1e-6)


def errors(model, y, right, bandwidth):
    filter = pspf.PSPF(2048, bandwidth=bandwidth)
    return np.array([filter.run(model, y, seed).loglik - right for seed in range(4)])


def test_a_posterior_with_two_mirrored_modes_keeps_both():
    model = pspf.Model(
        lambda rng, n: rng.uniform(-4.5, 4.5, (n, 1)),
        lambda x, rng, t: x + rng.normal(0, 0.03, x.shape),
        pspf.NonlinearGaussian(lambda x, t: np.abs(x), [[0.05**2]]),
    )
    y, grid = model.simulate(20, seed=0)[1], np.arange(-6, 6, 0.005) + 0.0025
    masses, right = (np.abs(grid) < 4.5) / 1800, 0.0
    for value in y:
        masses = ndimage.gaussian_filter1d(masses, 6) * stats.norm.pdf(value, np.abs(grid), 0.05)
        right, masses = right + np.log(masses.sum()), masses / masses.sum()
    assert np.abs(errors(model, y, right, "robust")).max() < 0.8  # SIR's sd is 0.2


@pytest.mark.parametrize("rate", [3, 20])
def test_tied_particles_are_not_blurred(rate):
    seen, counts = pspf.LinearGaussian([[1.0]], [[0.05**2]]), np.arange(80)
    model = pspf.Model(
        lambda rng, n: np.zeros((n, 1)), lambda x, rng, t: rng.poisson(rate, x.shape), seen
    )
    y = model.simulate(20, seed=0)[1]
    right = np.log(stats.norm.pdf(y, counts, 0.05) @ stats.poisson.pmf(counts, rate)).sum()
    assert np.abs(errors(model, y, right, "robust")).max() < 1.5  # SIR's sd is 0.3 to 0.4
