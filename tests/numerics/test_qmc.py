"""Lattice draws have NumPy's distributions, and draws from a proposal have their stated weights."""

import numpy as np
import pandas as pd
import pytest
from cases import each, seeded
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import special, stats

from pspf.numerics.normals import stratified_scores
from pspf.numerics.qmc import Proposal, QMCGenerator
from pspf.numerics.quantiles import FAMILIES, quantiles_at

N = 96
#: Each method's parameters, and SciPy's name for the same distribution with its arguments.
METHODS = {
    "standard_normal": ((), stats.norm()),
    "normal": ((1, 2), stats.norm(1, 2)),
    "lognormal": ((0.3, 0.5), stats.lognorm(0.5, scale=np.exp(0.3))),
    "random": ((), stats.uniform()),
    "uniform": ((-1, 3), stats.uniform(-1, 4)),
    "integers": ((2, 9), stats.randint(2, 9)),
    "poisson": ((3.5,), stats.poisson(3.5)),
    "binomial": ((20, 0.85), stats.binom(20, 0.85)),
    "standard_t": ((2.5,), stats.t(2.5)),
    "standard_cauchy": ((), stats.cauchy()),
    "standard_exponential": ((), stats.expon()),
    "exponential": ((2,), stats.expon(0, 2)),
    "standard_gamma": ((0.2,), stats.gamma(0.2)),
    "gamma": ((2.5, 3), stats.gamma(2.5, scale=3)),
    "chisquare": ((3,), stats.chi2(3)),
    "beta": ((0.5, 8), stats.beta(0.5, 8)),
    "pareto": ((3,), stats.lomax(3)),
    "weibull": ((1.5,), stats.weibull_min(1.5)),
    "laplace": ((1, 2), stats.laplace(1, 2)),
    "logistic": ((1, 2), stats.logistic(1, 2)),
    "gumbel": ((1, 2), stats.gumbel_r(1, 2)),
}


def lattice(seed=0, n=N, **options):
    return QMCGenerator(np.random.default_rng(seed), n, seed, **options)


def test_every_method_that_is_replaced_is_tried_here():
    replaced = {name for name in vars(QMCGenerator) if hasattr(np.random.Generator, name)}
    assert {name for name in replaced if not name.startswith("_")} == {*METHODS, "spawn"}


#: Ways to write an argument, valid or not.
FORMS = [
    lambda v: v,
    float,
    np.float32,
    np.array,
    lambda v: [v],
    lambda v: np.full(N, v),
    lambda v: np.full((N, 1), v),
    lambda v: np.full((2, N), v),
    lambda v: np.full(3, v),
    lambda v: np.full(0, v),
    lambda v: np.full(N, v, object),
    lambda v: pd.Series([v] * N),
    lambda v: np.ma.array([v] * N),
    lambda v: 0,
    lambda v: -v,
    lambda v: 1000 * v,
    lambda v: np.nan,
    lambda v: np.inf,
    lambda v: "one",
]
SIZES = [None, N, np.int32(N), (N,), [N, 1], (N, 3), (2, N), (N, 2, 2), (N, 0), (), 5, -1, 1.0 * N]


@seeded(1500)
@given(st.sampled_from(list(METHODS)), st.sampled_from(SIZES), st.data())
def test_any_call_succeeds_or_fails_as_numpys_does_with_the_same_shape_and_type(name, size, data):
    arguments = [data.draw(st.sampled_from(FORMS))(value) for value in METHODS[name][0]]

    def outcome(rng):
        try:
            with np.errstate(all="ignore"):
                drawn = getattr(rng, name)(*arguments, size=size)
        except (ValueError, TypeError, OverflowError) as error:
            return type(error)
        return type(drawn), np.shape(drawn), np.asarray(drawn).dtype

    assert outcome(lattice()) == outcome(np.random.default_rng(0))


def levels(law, values, rng):
    """The randomised probability integral transform, which is uniform if `values` follow `law`."""
    atoms = law.pmf(values) if hasattr(law, "pmf") else 0
    return law.cdf(values) - atoms * rng.random(values.shape)


@pytest.mark.parametrize("name", METHODS)
@seeded(2)
@given(st.sampled_from([(N,), (N, 2), (3, N)]), st.integers(0, N - 1))
def test_each_single_draw_has_the_distribution_asked_for(name, size, entry):
    arguments, law = METHODS[name]
    draws = np.array([getattr(lattice(s), name)(*arguments, size=size).ravel() for s in range(400)])
    u = levels(law, draws, np.random.default_rng(0))
    assert stats.kstest(u[:, entry], "uniform").pvalue > 1e-4
    # The far tails lie within the outermost strata, and get their share of all the draws.
    expected = 0.1 / N * u.size
    for tail in u < 0.1 / N, u > 1 - 0.1 / N:
        assert abs(tail.sum() - expected) < 4 * np.sqrt(expected)


DRAWS = {
    name: lambda rng, n, name=name: getattr(rng, name)(*METHODS[name][0], size=n)
    for name in METHODS
} | {
    "choice": lambda rng, n: rng.choice(3, n, p=[0.7, 0.2, 0.1]),
    "SciPy's": lambda rng, n: stats.fisk(3).rvs((n, 1), random_state=rng)[:, 0],
    "SciPy's t": lambda rng, n: stats.t(3).rvs((n, 1), random_state=rng)[:, 0],
    "multivariate": lambda rng, n: rng.multivariate_normal([0, 1], [[2, 0], [0, 1]], n)[:, 1],
}


@each("draw", DRAWS)
def test_a_swarms_draws_are_more_even_than_independent_ones(draw):
    plain = draw(np.random.default_rng(1), 300_000)
    # Independent draws would be some 0.02 from the distribution function.
    assert stats.ks_2samp(draw(lattice(n=2000), 2000), plain, method="asymp").statistic < 0.006


def test_draws_are_independent_across_calls_and_across_rows():
    rng = lattice(n=2000)
    z, u = rng.standard_normal((2000, 2)), rng.random(2000)
    joint = np.mean((z[:, 0] > 0.5) & (z[:, 1] < 0) & (u < 0.3))
    assert joint == pytest.approx(stats.norm.sf(0.5) * 0.5 * 0.3, abs=0.005)
    for lag in 1, 2, 1000:
        assert stats.kstest((z[:, 0] + np.roll(z[:, 0], lag)) / 2**0.5, "norm").pvalue > 1e-3


@pytest.mark.parametrize("within", [1e-14, 0.001, 0.5, 0.999])
def test_the_compiled_normal_quantile_is_scipys(within):
    exact = special.ndtri((np.arange(501) + within) / 501)
    assert_allclose(stratified_scores(501, within), exact, atol=1e-9)


@pytest.mark.parametrize("name", FAMILIES)
@pytest.mark.parametrize("shape", [0.05, 3.0])
def test_interpolated_quantiles_are_scipys(name, shape):
    z, shapes = np.linspace(-5.5, 5.5, 301), (shape,) * len(FAMILIES[name].shapes)
    exact = FAMILIES[name].standard(special, z, *shapes)
    assert_allclose(quantiles_at(z, name, shapes), exact, rtol=1e-6, atol=1e-9)


@pytest.mark.parametrize("name", ["standard_normal", "laplace"])
def test_a_steered_swarm_measures_a_tail_that_a_plain_one_never_reaches(name):
    (arguments, law), proposal = METHODS[name], Proposal(np.array([4.5]), 1.2)
    rng = lattice(n=2000, proposal=proposal)
    beyond = getattr(rng, name)(*arguments, size=2000) > law.isf(1e-6)
    weights = np.exp(-proposal.log_ratio(rng.scores()[0]))
    assert np.mean(weights * beyond) == pytest.approx(1e-6, rel=0.01)


@pytest.mark.parametrize("least", [0.05, 1.0, 30.0])
def test_gamma_draws_with_a_shape_for_each_particle_are_exact_and_even(least):
    n, means = 4096, []
    shapes = least * (1 + np.random.default_rng(0).random(n))
    for seed in range(10):
        rng = QMCGenerator(np.random.default_rng(seed), n)
        levels = stats.gamma.cdf(rng.gamma(shapes, 2.0), shapes, scale=2.0)
        assert rng.dimension == 2
        assert stats.kstest(levels, "uniform").statistic < 1.36 / np.sqrt(n)
        means.append(levels.mean())
    assert np.sqrt(np.mean((np.array(means) - 0.5) ** 2)) < 0.6 / np.sqrt(12 * n)
