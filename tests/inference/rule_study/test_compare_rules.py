"""`compare_rules` measures the true error at every b, against a true p(y)."""

import numpy as np
import pytest
from scipy import integrate, stats

import pspf
from pspf.inference.rule_study.priors import MARRON_WAND, PRIORS, draw

XI = 0.1
SEEN = pspf.LinearGaussian([[1.0]], [[XI**2]])


def study(prior="gaussian", y=0.5, seen=SEEN, rules=("silverman",), **options):
    options = {"n": 100, "replications": 2, "progress": False} | options
    return pspf.compare_rules(prior, y, seen, rules, **options)


def test_the_errors_and_regrets_match_direct_updates_of_the_same_swarms():
    swarms, y = [], [0.0, 1.2]

    def spy(c):
        swarms.append(c.particles)
        return 0.9

    found = study("bimodal", y, rules={"spy": spy, "paper": "mse"}, replications=12)
    sd = np.hypot(2 / 3, XI)
    truth = (stats.norm.pdf(y, -1, sd) + stats.norm.pdf(y, 1, sd)) / 2

    def errors(rule, j):
        logs = [pspf.update(x, y[j], SEEN, rule, guard=False).log_evidence for x in swarms[::2]]
        return np.exp(logs) / truth[j] - 1

    np.testing.assert_allclose(np.exp(found.log_evidence), truth)
    for k in 0, 40, -1:
        at_b = errors(found.b[k], 1)
        np.testing.assert_allclose(
            [found.bias[1, k], found.variance[1, k]], [at_b.mean(), at_b.var()]
        )
    best = np.mean([errors(b, j) ** 2 for j, b in enumerate(found.best_b)])
    assert best == pytest.approx(found.error.min(axis=1).mean())
    papers = np.mean([errors("mse", j) ** 2 for j in range(2)])
    assert found.regret["paper"] == pytest.approx(np.sqrt(papers / best))
    assert found.picks["spy"].shape == (12, 2) and (found.picks["spy"] == 0.9).all()
    table = found.to_frame()
    assert table.rmse["paper"] == pytest.approx(np.sqrt(papers)) and table.median_b["spy"] == 0.9
    assert found.best == table.regret.idxmin() and "exact" in repr(found)


def test_at_b_1_the_estimate_is_unbiased_with_the_variance_of_importance_sampling():
    found = study(replications=2000, rules=[1.0])
    second = stats.norm.pdf(0.5, 0, np.hypot(1, XI / 2**0.5)) / (2 * XI * np.pi**0.5)
    variance = (second / stats.norm.pdf(0.5, 0, np.hypot(1, XI)) ** 2 - 1) / 100
    assert abs(found.bias[0, -1]) < 4 * np.sqrt(variance / 2000)
    assert found.variance[0, -1] == pytest.approx(variance, rel=4 * np.sqrt(2.2 / 2000))
    assert found.best_b[0] < 0.6


def test_the_regrets_standard_error_is_its_spread_over_seeds():
    found = [study(replications=40, seed=seed) for seed in range(30)]
    regrets, errors = np.transpose(
        [(s.regret["silverman"], s.regret_se["silverman"]) for s in found]
    )
    assert np.sqrt(np.mean(errors**2)) == pytest.approx(regrets.std(), rel=0.4)


def test_marron_and_wands_densities_fill_the_interval_that_they_were_made_for():
    """Marron and Wand put each density's extreme component three sds inside an end of (-3, 3)."""
    assert len(MARRON_WAND) == 15
    for name, (weights, means, covs) in MARRON_WAND.items():
        sds = np.sqrt(covs.ravel())
        inside = weights @ np.diff(stats.norm.cdf([[-3], [3]], means.ravel(), sds), axis=0)[0]
        assert inside > 0.99 and np.abs(means.ravel()).max() + 3 * sds.max() >= 2.8, name


@pytest.mark.parametrize("name", PRIORS)
def test_a_named_priors_draws_give_its_exact_evidence(name):
    x = draw(PRIORS[name], np.random.default_rng(0), 40_000)
    seen = pspf.LinearGaussian(np.eye(x.shape[1]), XI**2 * np.eye(x.shape[1]))
    weights = stats.norm.pdf(x[0], x, XI).prod(axis=1)
    exact = np.exp(study(name, x[0], seen).log_evidence[0])
    assert exact == pytest.approx(weights.mean(), abs=4 * weights.std() / 200)


def convolved(density, y, low, high):
    return integrate.quad(lambda x: density(x) * stats.norm.pdf(y, x, XI), low, high, points=[y])[0]


@pytest.mark.parametrize(
    ("prior", "y", "right", "method"),
    [
        (stats.norm(1, 2), 30, stats.norm.pdf(30, 1, np.hypot(2, XI)), "exact"),
        (
            stats.poisson(3),
            2.1,
            stats.poisson.pmf(range(9), 3) @ stats.norm.pdf(range(9), 2.1, XI),
            "exact",
        ),
        (stats.expon(), -0.2, stats.exponnorm.pdf(-0.2, 1 / XI, scale=XI), "quadrature"),
        (stats.cauchy(), 50, convolved(stats.cauchy.pdf, 50, 48, 52), "quadrature"),
        (stats.gamma(0.5), 0.1, convolved(stats.gamma(0.5).pdf, 0.1, 0, 2), "quadrature"),
        (stats.Uniform(a=0, b=2), 2, 0.25, "quadrature"),
        (lambda rng, n: rng.uniform(0, 2, n), 2, 0.25, "Monte Carlo"),
    ],
)
def test_the_true_evidence_is_within_its_stated_error(prior, y, right, method):
    found = study(prior, y)
    assert found.evidence_method.startswith(method) and found.evidence_error[0] < 0.002
    allowed = 4 * found.evidence_error[0] + 1e-5
    assert np.exp(found.log_evidence[0]) == pytest.approx(right, rel=allowed, abs=0)


def test_a_multivariate_prior_and_a_likelihood_that_is_not_gaussian():
    plane = pspf.LinearGaussian([[1.0, 1.0]], [[1.0]])
    found = study(stats.multivariate_normal([1, 0], np.eye(2)), [0, 1], plane)
    np.testing.assert_allclose(found.log_evidence, stats.norm.logpdf([0, 1], 1, 3**0.5))
    counts = study(
        stats.gamma(3), 4, pspf.NonGaussian(lambda s, t: stats.poisson(np.abs(s))), n=400
    )
    assert counts.log_evidence[0] == pytest.approx(stats.nbinom.logpmf(4, 3, 0.5), abs=1e-4)
    assert counts.to_frame().rmse["silverman"] < 0.1


def test_the_guard_is_off_unless_asked_for_and_is_counted():
    bare, guarded = (study(y=5, rules={"1": pspf.rules.Fixed(1)}, guard=on) for on in (False, True))
    assert (bare.to_frame().guard["1"], guarded.to_frame().guard["1"]) == (0, 1)
    np.testing.assert_array_equal(bare.error, guarded.error)


def test_by_default_every_named_rule_takes_part():
    assert list(study(rules=None, n=30).regret) == list(pspf.rules.BY_NAME)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"prior": "clause"}, "no prior named 'clause'.*claw"),
        ({"prior": 3}, "prior must be a name"),
        ({"prior": "ring"}, "state of 2 coordinates"),
        ({"prior": lambda rng, n: np.zeros(3)}, "the prior"),
        ({"y": []}, "y is empty"),
        ({"y": [0, np.nan]}, "wholly missing"),
        ({"y": [[0, 1]]}, "1"),
        ({"rules": []}, "rules is empty"),
        ({"rules": ["scott"]}, "not 'scott'"),
        ({"rules": [lambda c: 0, lambda c: 1]}, "the same name"),
        ({"rules": {"mine": lambda c: 1.2}}, "rule mine at t=0 returned 1.2.*swarm 0"),
        ({"replications": 1}, "replications must be"),
    ],
)
def test_bad_input_is_named(options, words):
    with pytest.raises((ValueError, TypeError), match=words):
        study(**options)


def test_the_plot_has_the_error_above_a_row_of_picks_for_each_rule():
    found = study("claw", [0.0, 0.3], rules=["mse", "ess"], replications=5)
    errors, picks = pspf.plots.rules(found, 1)
    [curve] = (each for each in errors if each.label == "true error")
    np.testing.assert_allclose(curve.array().T, [found.b, found.error[1]], atol=1e-9)
    drawn = [each.dimension_values(0) for each in picks if len(each) == 5]
    ranked = sorted(found.regret, key=found.regret.get)
    np.testing.assert_allclose(drawn, [found.picks[name][:, 1] for name in ranked])
    with pytest.raises(ValueError, match="below 2"):
        pspf.plots.rules(found, 2)
