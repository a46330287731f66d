"""Any distribution for y, against the forward algorithm on a grid."""

from functools import cache

import chains
import numpy as np
import pytest
from cases import allow_collapse, ar1, each
from scipy import stats

import pspf
from pspf.models import Counts

PSPF, PLUS = pspf.PSPF(), pspf.PSPFPlus()
OURS = {"PSPF": PSPF, "PSPF+": PLUS}
OTHERS = {
    "continuous": pspf.PSPF(continuous=True),
    "extended": pspf.PSPF(clusters="auto", draws="balanced"),
    "fixed b": pspf.PSPF(bandwidth=0.3),
    "SIR": pspf.SIR(),
    "MISEPre": pspf.MISEPre(),
    "MISEPost": pspf.MISEPost(),
    "ASIR": pspf.ASIR(),
}
EVERY = OURS | OTHERS


def counted(**changes):
    return ar1(**{"observation": pspf.NonGaussian(chains.poisson)} | changes)


@each("make", chains.OBSERVATIONS | chains.ROBUST)
def test_awkward_densities(make):
    chain = make()
    y = chain.model.simulate(10, seed=0)[1]
    y[4] = np.nan
    chain.check(pspf.PSPF(8192), y, 0.5)
    chain.check(PLUS, y, 0.25)


@cache
def three_counts():
    chain = chains.autoregression(chains.poisson, 0.5, d=3, cells=301)
    return chain, np.array([[0, 2, 5], [np.nan, 0, 3], [np.nan] * 3, [1, np.nan, np.nan], [0] * 3])


@each("filter", EVERY)
def test_zero_counts_and_rows_that_are_partly_missing(filter):
    chain, y = three_counts()
    chain.check(filter, y, 0.3)


@each("filter", OURS)
def test_five_sharp_counts_that_no_particle_is_near(filter):
    chain = chains.autoregression(chains.poisson, 6, d=5)._replace(model=Counts(5, 6))
    chain.check(filter, chain.model.simulate(8, seed=0)[1], 0.5)


@each("filter", EVERY)
def test_a_return_of_exactly_zero(filter):
    chain = chains.autoregression(chains.returns, -1, rho=0.97, sigma=0.18, cells=301)
    chain.check(filter, np.array([0.4, 0.0, 0.0, -2.0, 0.0]), 0.2)


@each("filter", OURS)
@pytest.mark.parametrize("then", [2.4, 0.1], ids=["a shock", "an error"])
def test_with_heavy_tails_in_both_a_far_y_may_be_a_shock_or_an_error(filter, then):
    chain = chains.shocked(stats.t(3, 0, 0.3), lambda s, t: stats.cauchy(s, 0.05))
    y = np.array([0.1, 0.0, 3.0, then])
    errors = [filter.run(chain.model, y, seed).loglik for seed in range(15)] - chain.forward(y)[0]
    if filter is PLUS or then < 1:
        assert np.abs(errors).max() < 1
    else:  # hardly one particle of a swarm takes the shock, and only PSPFPlus draws more swarms
        assert -2.5 < np.median(errors) < 0.5


def test_both_roots_of_a_far_square_keep_their_weight():
    chain = chains.OBSERVATIONS["two modes in the signal"]()
    y = np.array([0.54, 1.84, 3.25, 2.08, 3.58])
    errors = [PLUS.run(chain.model, y, seed).loglik for seed in range(5)] - chain.forward(y)[0]
    assert np.sqrt(np.mean(errors**2)) < 0.3  # a lost root costs 1 or more


@each("filter", OURS)
def test_a_wild_value_under_heavy_tailed_noise_leaves_the_state_alone(filter):
    chains.autoregression(chains.student, d=2).check(filter, np.array([[0, 0], [40, 0.3]]), 0.25)


@each("kind", {"PSPF": pspf.PSPF, "PSPF+": pspf.PSPFPlus})
def test_the_error_falls_with_n_where_neither_prior_nor_likelihood_is_gaussian(kind):
    chain = chains.shocked(stats.dweibull(5), lambda s, t: stats.gumbel_r(s, 0.3))
    y = chain.model.simulate(3, seed=0)[1]
    right = chain.forward(y)[0]
    few, many = (
        np.mean([(kind(n).run(chain.model, y, seed).loglik - right) ** 2 for seed in range(8)])
        for n in (128, 8192)
    )
    assert many < min(few / 9, 0.06**2)


def test_b_minimises_a_criterion_with_a_bias_and_a_variance_part():
    x = np.random.default_rng(0).gamma(4, 0.3, (2000, 1)) + 3
    update = pspf.update(x, 45, pspf.NonGaussian(chains.poisson), seed=0)
    parts = update.criterion([0, update.b, 1])
    assert 0 < update.b < 1 and parts.total.argmin() == 1
    assert parts.squared_bias.argmax() == 0 and parts.variance.argmax() == 2


class Poisson:
    """No more than a distribution must have."""

    def __init__(self, s, t):
        self.rate = np.exp(s)

    def logpmf(self, y):
        return stats.poisson.logpmf(y, self.rate)

    def sample(self, rng):
        return rng.poisson(self.rate)


SPELLINGS = {
    "frozen": pspf.NonGaussian(chains.poisson),
    "a class of one's own": pspf.NonGaussian(Poisson),
    "a matrix": pspf.NonGaussian(lambda s, t: Poisson(s / 2, t), [[2]]),
    "a function": pspf.NonGaussian(lambda s, t: stats.poisson(s), lambda x, t: np.exp(x[:, 0])),
}
if hasattr(stats, "Binomial"):  # SciPy has had discrete distributions of the newer kind since 1.16
    newer = stats.make_distribution(stats.poisson)
    SPELLINGS["newer"] = pspf.NonGaussian(lambda s, t: newer(mu=np.exp(s)))


@each("observation", SPELLINGS)
def test_any_spelling_simulates_filters_and_forecasts(observation):
    model, y = counted(observation=observation), [0, 4, 2]
    right = pspf.Exact().run(counted(), y)
    assert pspf.Exact().run(model, y).loglik == pytest.approx(right.loglik, abs=1e-6)
    run = PLUS.run(model, y, seed=0)
    assert run.loglik == pytest.approx(right.loglik, abs=0.05)
    mean = np.exp(0.8 * right.mean[-1, 0] + (0.64 * right.cov[-1, 0, 0] + 0.25) / 2)
    assert run.forecast(1).mean_y.item() == pytest.approx(mean, rel=0.05)
    by_moments = [pspf.EnKF().run(m, y, seed=0).loglik for m in (model, counted())]
    assert np.ptp(by_moments) < 0.1
    drawn = model.simulate(20, seed=0)[1]
    assert drawn.shape == (20, 1) and set(drawn.flat) < set(range(50))


@each("make", {name: chains.OBSERVATIONS[name] for name in list(chains.OBSERVATIONS)[2:]})
def test_quadrature_takes_them_too(make):
    chain = make()
    y = chain.model.simulate(4, seed=0)[1]
    chain.check(pspf.Exact(), y, 0.02)


def test_the_enkf_uses_the_mean_and_variance_and_so_is_right_for_a_gaussian():
    y = ar1().simulate(8, seed=0)[1]
    normal = ar1(observation=pspf.NonGaussian(lambda s, t: stats.Normal(mu=s, sigma=1)))
    ours, right = pspf.EnKF(20_000).run(normal, y, seed=0), pspf.Exact().run(ar1(), y)
    np.testing.assert_allclose([ours.mean, ours.sd], [right.mean, right.sd], atol=0.03)
    assert ours.loglik == pytest.approx(right.loglik, abs=0.06)


def test_the_enkf_takes_noise_without_a_variance():
    model = ar1(observation=pspf.NonGaussian(lambda s, t: stats.cauchy(s, 0.02)))
    run = pspf.EnKF(500).run(model, [0.5, 1.0], seed=0)
    np.testing.assert_allclose(run.mean[:, 0], [0.5, 1.0], atol=0.05)


@each("filter", EVERY | {"EnKF": pspf.EnKF(), "Exact": pspf.Exact()})
@pytest.mark.parametrize("value", [-1, 2.5])
def test_an_impossible_y_names_its_row(filter, value):
    with pytest.raises(pspf.ModelError, match=rf"t=2 is impossible: row 2, \[{value}"):
        filter.run(counted(), [1, 0, value, 3], seed=0)


@each("filter", OURS | {"SIR": pspf.SIR(), "EnKF": pspf.EnKF(), "Exact": pspf.Exact()})
def test_invalid_parameters_are_not_taken_for_an_impossible_y(filter):
    model = ar1(observation=pspf.NonGaussian(lambda s, t: stats.poisson(s)))
    with pytest.raises(pspf.ModelError, match=r"t=0.*parameters valid"):
        filter.run(model, [1], seed=0)


def test_a_filter_that_cannot_take_it_names_those_that_can():
    with pytest.raises(
        ValueError, match=r"FASIR needs a LinearGaussian.*PSPFPlus, PSPF, SIR, EnKF"
    ):
        pspf.FASIR().run(counted(), [1])


@pytest.mark.parametrize(
    ("distribution", "signal", "message"),
    [
        (stats.poisson, None, "must be a function of the signal and t"),
        (stats.poisson(3), None, "must be a function of the signal and t"),
        (lambda s, t: np.exp(s), None, "must return a SciPy distribution"),
        (lambda s: stats.poisson(np.exp(s)), None, "distribution at t=0 raised TypeError"),
        (lambda s, t: stats.norm(np.c_[s, s]), None, "must return shape"),
        (chains.poisson, [[1, 1]], r"signal must have shape \(1, 1\)"),
    ],
)
def test_a_bad_part_is_named(distribution, signal, message):
    with pytest.raises((TypeError, pspf.ModelError), match=message):
        PSPF.run(ar1(observation=pspf.NonGaussian(distribution, signal)), [1], seed=0)


@allow_collapse
def test_a_comparison_shows_the_gain_over_sir():
    filters = {"PSPF": pspf.PSPF(500), "SIR": pspf.SIR(500), "EnKF": pspf.EnKF(500)}
    rmse = pspf.compare(Counts(3), filters, T=3, replications=4).summary().rmse
    assert rmse["PSPF"] < 0.5 and rmse["SIR"] > 2 and rmse["EnKF"] > rmse["PSPF"]
