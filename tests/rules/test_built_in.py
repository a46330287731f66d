"""Each built-in rule gives the b of a plain calculation from the public fields of Candidates."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import integrate, special, stats

import pspf
from pspf import rules
from pspf.models import LinearMixture, Quadratic

SEEN = pspf.LinearGaussian([[1.0, 0.5], [0.0, 1.0]], [[0.04, 0.01], [0.01, 0.09]])


def candidates(n=120, seed=0, **options):
    rng, held = np.random.default_rng(seed), []
    x = rng.standard_normal((n, 2)) * [0.4, 1] + rng.choice([-1, 1], (n, 1)) * [1.5, 0]
    pspf.update(x, [1.4, 0.3], SEEN, lambda c: held.append(c) or 1, **options)
    return held[0]


def log_densities(c, b, y):
    """log N(y; M m_i, R + M G M') for each particle, as the paper writes it."""
    means = (1 - b) * c.particles.mean(axis=0) + b * c.particles
    kernel = (1 - b * b) * np.cov(c.particles.T, bias=True)
    spread = c.cov + c.matrix @ kernel @ c.matrix.T
    return stats.multivariate_normal(cov=spread).logpdf(y - means @ c.matrix.T)


def estimate(c, b):
    weights = np.exp(log_densities(c, b, c.y))
    return weights.mean(), weights.sum() ** 2 / (weights**2).sum()


def test_candidates_hold_the_swarm_and_the_observation_equation():
    c = candidates(t=3)
    assert (c.t, c.n, c.continuous, c.particles.shape) == (3, 120, False, (120, 2))
    np.testing.assert_allclose([c.matrix, c.cov], [SEEN.matrix, SEEN.cov])
    assert (c.grid[0], c.grid[-1]) == (0, 1) and (np.diff(c.grid) > 0).all()
    right = np.transpose([estimate(c, b) for b in c.grid])
    one_by_one = np.transpose([(np.exp(c.at(b).log_evidence), c.at(b).ess) for b in c.grid])
    logs, ess = c.estimates(c.grid)
    np.testing.assert_allclose([one_by_one, [np.exp(logs), ess]], [right, right], rtol=1e-9)


def test_with_clusters_the_estimates_on_the_grid_match_full_updates():
    c = candidates(clusters=2)
    assert c.at(0.5).clusters == 2
    slow = np.transpose([(c.at(b).log_evidence, c.at(b).ess) for b in c.grid])
    np.testing.assert_allclose(c.estimates(c.grid), slow, rtol=1e-9)


def test_a_nonlinear_signal_is_appended_to_the_particles():
    x, held = np.linspace(-2, 2, 50), []
    seen = pspf.NonlinearGaussian(lambda x, t: x**2, [[0.01]])
    pspf.update(x, 1.0, seen, lambda c: held.append(c) or 1, seed=0)
    [c] = held
    np.testing.assert_allclose(c.particles, np.column_stack([x, x**2]), atol=0.05)
    assert c.matrix.tolist() == [[0, 1]] and c.at(0.5).posterior.means.shape == (50, 2)
    assert np.exp(c.at(0.5).log_evidence) == pytest.approx(estimate(c, 0.5)[0])


def test_mse_minimises_the_criterion():
    c, fine = candidates(), np.linspace(0, 1, 2001)
    assert rules.MSE()(c) == pytest.approx(fine[c.criterion(fine).total.argmin()], abs=1e-3)


def test_silverman_has_the_bandwidth_that_the_mise_filters_use_and_report():
    h = (4 / (4 * 120)) ** (1 / 6)
    assert rules.Silverman()(candidates()) == pytest.approx((1 + h * h) ** -0.5)
    for kind in pspf.MISEPre, pspf.MISEPost:
        run = kind(120).run(LinearMixture(2, xi=1), [[0.1, 0.2], [None, None]], seed=0)
        np.testing.assert_allclose(run.b, [(1 + h * h) ** -0.5, np.nan])


def test_liu_west_and_fixed_give_the_b_of_their_formulas():
    c = candidates()
    assert rules.LiuWest()(c) == pytest.approx(1.97 / 1.98)
    assert (rules.LiuWest(1 / 3)(c), rules.LiuWest(1)(c), rules.Fixed(0.3)(c)) == (0, 1, 0.3)


@pytest.mark.parametrize("share", [0.01, 0.1, 0.5, 1])
def test_target_ess_is_the_largest_b_that_keeps_its_share(share):
    c, fine = candidates(), np.linspace(0, 1, 401)
    right = max(b for b in fine if estimate(c, b)[1] >= share * c.n - 1e-9)
    assert rules.TargetESS(share)(c) == pytest.approx(right, abs=0.004)


@pytest.mark.parametrize("seed", range(3))
def test_cross_validation_has_the_best_leave_one_out_likelihood(seed):
    c = candidates(n=40, seed=seed)

    def score(b):
        signals = enumerate(c.particles @ c.matrix.T)
        return sum(special.logsumexp(np.delete(log_densities(c, b, y), i)) for i, y in signals)

    assert rules.CrossValidation()(c) == max(c.grid, key=score)


@pytest.mark.parametrize("seed", range(3))
def test_lepski_takes_the_most_smoothing_that_nothing_contradicts(seed):
    c = candidates(n=2000, seed=seed)
    found = {b: estimate(c, b) for b in c.grid}

    def contradicts(rough, smooth):
        (p, ess), q = found[rough], found[smooth][0]
        return abs(p - q) > 2 * max(p, q) * np.sqrt(1 / ess - 1 / c.n)

    right = min(b for b in c.grid if not any(contradicts(r, b) for r in c.grid[c.grid > b]))
    assert 0 < right == rules.Lepski()(c)


@pytest.mark.parametrize("seed", range(3))
def test_flury_shephard_has_nearly_the_least_leave_one_out_error_of_the_distribution(seed):
    c = candidates(n=150, seed=seed)
    bare, sd = c.at(1).posterior, np.sqrt(c.at(rules.Silverman()(c)).posterior.total_cov.diagonal())

    def error(b):
        posterior, total = c.at(b).posterior, 0
        for j in range(2):
            x = bare.mean[j] + sd[j] * np.linspace(-8, 8, 201)
            parts = stats.norm.cdf(x, posterior.means[:, [j]], posterior.cov[j, j] ** 0.5 + 1e-12)
            for i in np.flatnonzero(bare.weights > 1e-6):
                others = np.average(np.delete(parts, i, 0), 0, np.delete(posterior.weights, i))
                gap = others - (bare.means[i, j] <= x)
                total += bare.weights[i] * integrate.trapezoid(gap**2, x / sd[j])
        return total

    errors = np.array([error(b) for b in c.grid[::2]])
    # The rule's integral is coarse, so it may miss by a twentieth of what there is to gain.
    assert error(rules.FluryShephard()(c)) <= errors.min() + np.ptp(errors) / 20


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda: rules.LiuWest(0.2), "discount must be a number from 1/3 to 1"),
        (lambda: rules.TargetESS(0), "share must be above 0"),
        (lambda: rules.Fixed(np.nan), r"b must be a number in \[0, 1\]"),
        (lambda: pspf.PSPF(bandwidth="scott"), '"silverman".*not .scott.'),
        (lambda: pspf.PSPF(bandwidth=rules.Lepski), r"write Lepski\(\)"),
    ],
)
def test_a_bad_setting_is_named(make, words):
    with pytest.raises(ValueError, match=words):
        make()


@pytest.mark.parametrize("name", rules.BY_NAME)
@pytest.mark.parametrize(
    "x",
    [[[0.3, 0.1]], [[0.3, 0.1]] * 9, [[0, 0], [1, 1]], [[k, 2 * k] for k in range(30)]],
    ids=len,
)
def test_a_degenerate_swarm_or_a_far_y_still_gets_a_b(name, x):
    for y in [0.5, 0.2], [1e6, 0]:
        found = pspf.update(x, y, SEEN, name, guard=False)
        assert 0 <= found.b <= 1 and np.isfinite(found.log_evidence)


@pytest.mark.parametrize("name", rules.BY_NAME)
def test_no_rule_depends_on_the_units(name):
    c, scale = candidates(n=300), np.array([1e4, 1e-3])
    seen = pspf.LinearGaussian(SEEN.matrix / scale * 7, SEEN.cov * 49)
    found = pspf.update(c.particles * scale, 7 * c.y, seen, name, guard=False)
    assert found.b == pytest.approx(rules.BY_NAME[name](c), abs=1e-6)


@pytest.mark.parametrize("name", rules.BY_NAME)
@pytest.mark.parametrize("model", [LinearMixture(1, xi=0.05), Quadratic(0.5)], ids=["d=1", "x²"])
def test_for_fit_a_named_rule_moves_smoothly_with_the_parameters(name, model):
    """A smooth curve's second differences fall fourfold when the step is halved. A jump's stay.

    One step is enough, and leaves out the slight kinks of continuous resampling.
    """
    y, filter = model.simulate(1, seed=0)[1], pspf.PSPF(60, bandwidth=name, continuous=True)
    scales = np.exp(np.linspace(-1, 1, 81))
    b = np.array([filter.run(replace(model, xi=model.xi * s), y, seed=1).b[0] for s in scales])
    fine, coarse = (np.abs(np.diff(values, 2)).max() for values in (b, b[::2]))
    assert fine <= 0.5 * coarse + 1e-9
