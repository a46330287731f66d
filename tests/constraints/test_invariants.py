"""Smoothed states obey the model's constraints, though the model does not declare them."""

import numpy as np
import pytest
from cases import allow_collapse, each
from scipy import stats

import pspf

SMOOTHING = {"PSPF": pspf.PSPF(500), "PSPF+": pspf.PSPFPlus(500)}
pytestmark = allow_collapse


def smoothed_states(filter, model, T=25):
    """Draws from each posterior, of which some must have been smoothed."""
    steps = list(filter.steps(model, model.simulate(T, seed=1)[1], seed=0))
    assert min(step.b for step in steps) < 1
    return np.vstack([step.posterior.sample(500, seed=0) for step in steps])


def spread(x, rng, population):
    well, ill = x[:, :2].T.astype(int)
    new, cured = rng.binomial(well, -np.expm1(-0.8 * ill / population)), rng.binomial(ill, 0.2)
    waned = rng.binomial(np.maximum(population - well - ill, 0), 0.05)
    return well - new + waned, ill + new - cured, new


def sharply(*rows, sd):
    return pspf.LinearGaussian(rows, sd**2 * np.eye(len(rows)))


@each("filter", SMOOTHING)
def test_a_population_keeps_its_total_beside_an_incidence_counter(filter):
    def move(x, rng, t):
        well, ill, new = spread(x, rng, 20_000)
        return np.c_[well, ill, x[:, :3].sum(axis=1) - well - ill, new]

    seen, start = sharply([0, 1, 0, 0], [0, 0, 0, 1], sd=2), [19_900, 100, 0, 0]
    model = pspf.Model(lambda rng, n: np.tile(start, (n, 1)), move, seen, support=["count"] * 4)
    assert (smoothed_states(filter, model)[:, :3].sum(axis=1) == 20_000).all()


@each("filter", SMOOTHING)
def test_a_sum_of_counts_stays_within_its_limit(filter):
    model = pspf.Model(
        lambda rng, n: np.tile([1990, 10], (n, 1)),
        lambda x, rng, t: np.column_stack(spread(x, rng, 2000)[:2]),
        sharply([1, 0], [0, 1], sd=0.7),
        support=["count"] * 2,
    )
    assert smoothed_states(filter, model).sum(axis=1).max() <= 2000


@each("filter", SMOOTHING)
def test_shares_still_sum_to_one(filter):
    model = pspf.Model(
        lambda rng, n: rng.dirichlet([1, 1, 1], n),
        lambda x, rng, t: 0.75 * x + 0.25 * rng.dirichlet([2, 2, 2], len(x)),
        sharply([1, 0, 0], [0, 1, 0], sd=0.003),
        support=[(0, 1)] * 3,
    )
    x = smoothed_states(filter, model)
    np.testing.assert_allclose(x.sum(axis=1), 1, atol=1e-9)
    assert x.min() > 0


@each("filter", SMOOTHING)
def test_a_relation_that_changes_from_step_to_step_is_kept(filter):
    """At row t the states obey x₀ + (t + 1) x₁ = 10 + t, so no one equation fits two rows."""

    def move(x, rng, t):
        first = rng.uniform(1, 9, len(x))
        return np.c_[first, (10 + t - first) / (t + 1)]

    seen = sharply([1, 0], sd=0.003)
    model = pspf.Model(lambda rng, n: np.ones((n, 2)), move, seen, support=["positive"] * 2)
    x, t = smoothed_states(filter, model, T=8), np.arange(8).repeat(500)
    np.testing.assert_allclose(x[:, 0] + (t + 1) * x[:, 1], 10 + t, rtol=1e-9)


@each("filter", SMOOTHING)
def test_a_total_that_drifts_slowly_is_not_blurred(filter):
    def move(x, rng, t):
        flow = x * rng.uniform(0, 0.5, x.shape)
        return (x - flow + np.roll(flow, 1, axis=1)) * rng.lognormal(0, 1e-4, (len(x), 1))

    seen = sharply([1, 0, 0], sd=0.05)
    model = pspf.Model(
        lambda rng, n: np.tile([70, 20, 10], (n, 1)), move, seen, support=["positive"] * 3
    )
    assert smoothed_states(filter, model).sum(axis=1).std() < 0.1  # the model's own is 0.04


@pytest.mark.parametrize(
    ("filter", "support"), [(SMOOTHING["PSPF+"], None), (SMOOTHING["PSPF"], ["real", "positive"])]
)
def test_a_static_parameter_in_the_state_keeps_its_initial_range(filter, support):
    model = pspf.Model(
        lambda rng, n: np.c_[rng.normal(0, 1, n), rng.uniform(0.5, 0.9, n)],
        lambda x, rng, t: np.c_[rng.normal(x[:, 1] * x[:, 0]), x[:, 1]],
        sharply([1, 0], sd=0.05),
        support=support,
    )
    rates = smoothed_states(filter, model)[:, 1]
    assert rates.min() >= 0.5 and rates.max() <= 0.9
    assert len(np.unique(rates[-500:])) > 100  # SIR would be down to one or two effective particles


@each("filter", {"PSPF": pspf.PSPF(1000), "PSPF+": pspf.PSPFPlus(1000)})
def test_a_skewed_count_keeps_its_short_left_tail(filter):
    """A Gaussian's left tail would make this low report 1.8 times too likely."""
    counts, prior = np.arange(400), stats.nbinom(30, 0.375)
    seen = pspf.NonGaussian(lambda s, t: stats.nbinom(10, 10 / (10 + s / 2)))
    model = pspf.Model(
        lambda rng, n: np.zeros((n, 1)),
        lambda x, rng, t: prior.rvs(x.shape, random_state=rng),
        seen,
        support=["count"],
    )
    right = np.log(prior.pmf(counts) @ seen.distribution(counts, 0).pmf(1))
    errors = [filter.run(model, [1], seed).loglik - right for seed in range(10)]
    assert abs(np.mean(errors)) < 0.12


@each("filter", SMOOTHING)
def test_a_smoothed_state_that_the_model_refuses_gives_way_to_an_unsmoothed_state(filter):
    def move(x, rng, t):
        if (np.hypot(*x.T) > 1 + 1e-9).any():
            raise ValueError("outside the disc")
        x = np.abs(x + rng.normal(0, 0.2, x.shape))
        return x / np.maximum(np.hypot(*x.T), 1)[:, None]

    seen = sharply([1, 0], sd=0.02)
    model = pspf.Model(lambda rng, n: np.full((n, 2), 0.5), move, seen, support=["positive"] * 2)
    y = model.simulate(20, seed=1)[1]
    right = pspf.SIR(50_000).run(model, y, seed=0).loglik
    assert filter.run(model, y, seed=0).loglik == pytest.approx(right, abs=2)
