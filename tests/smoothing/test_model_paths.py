"""The model and the data allow every smoothed path, or else smoothing says why not."""

import numpy as np
import pytest
from cases import AR1, System, ar1, each
from scipy import stats

import pspf

pytestmark = pytest.mark.filterwarnings("error:.*smoothed paths")


def on_a_grid(grid, first, moves, likelihoods):
    """The smoothed mean and sd of a Markov chain, by the forward-backward recursions."""
    filtered, back, smoothed = [], np.ones(len(grid)), []
    for likelihood in likelihoods:
        first = first @ moves * likelihood
        filtered.append(first := first / first.sum())
    for likelihood, now in zip(likelihoods[::-1], filtered[::-1], strict=True):
        smoothed.insert(0, now * back / (now @ back))
        back = moves @ (back * likelihood)
        back /= back.max()
    mean = np.array(smoothed) @ grid
    return mean, np.sqrt(np.array(smoothed) @ grid**2 - mean**2)


@each("support", {"declared": ["count"] * 4, "undeclared": None})
def test_an_epidemics_paths_add_up(support):
    def spread(x, rng, t):
        well, ill, over, _ = x.T.astype(int)
        new, cured = rng.binomial(well, -np.expm1(-0.8 * ill / 300)), rng.binomial(ill, 0.3)
        return np.column_stack([well - new, ill + new - cured, over + cured, new])

    seen = pspf.NonGaussian(lambda s, t: stats.binom(s.astype(int), 0.6), [[0, 0, 0, 1]])
    model = pspf.Model(
        lambda rng, n: np.tile([295, 5, 0, 0], (n, 1)), spread, seen, support=support
    )
    y = model.simulate(20, seed=2)[1][:, 0]
    past = pspf.SIR(500).smooth(model, y, seed=0)
    well, ill, over, new = past.paths.transpose(2, 0, 1)
    assert (well + ill + over == 300).all() and (new >= y).all() and (np.diff(over) >= 0).all()
    assert (np.diff(well) == -new[:, 1:]).all()
    np.testing.assert_allclose(past.mean[:, :3].sum(axis=1), 300, atol=0.2)


def test_a_long_walk_on_the_integers_is_smoothed_exactly():
    step = lambda x, rng, t: x + rng.choice([-1, 1], x.shape)  # noqa: E731
    model = pspf.Model(lambda rng, n: np.zeros(n), step, pspf.LinearGaussian(1, 9))
    y, grid = model.simulate(80, seed=0)[1], np.arange(-60.0, 61)
    moves = (abs(grid - grid[:, None]) == 1) / 2
    mean, sd = on_a_grid(grid, grid == 0, moves, stats.norm.pdf(y, grid, 3))
    past = pspf.SIR(2000).smooth(model, y, seed=0)
    assert (abs(np.diff(past.paths, axis=1)) == 1).all()
    np.testing.assert_array_less(abs(past.mean[:, 0] - mean), 0.2 * sd + 0.05)
    np.testing.assert_allclose(past.paths.std(axis=0)[:, 0], sd, rtol=0.15, atol=0.1)


def test_shares_stay_on_their_simplex():
    def drift(x, rng, t):
        grown = x * np.exp(0.4 * rng.standard_normal(x.shape))
        return grown / grown.sum(axis=1, keepdims=True)

    seen = pspf.LinearGaussian([[1, 0, 0]], 0.01)
    model = pspf.Model(lambda rng, n: rng.dirichlet([3] * 3, n), drift, seen, support=[(0, 1)] * 3)
    paths = pspf.SIR(500).smooth(model, model.simulate(20, seed=0)[1], seed=0).paths
    np.testing.assert_allclose(paths.sum(axis=2), 1, atol=1e-9)
    assert paths.min() >= 0 and len(np.unique(paths[:, 0, 0])) > 100


def test_paths_of_a_rising_state_never_fall_and_can_all_produce_y():
    wear = lambda x, rng, t: x + rng.exponential(0.5, x.shape)  # noqa: E731
    seen = pspf.NonGaussian(lambda s, t: stats.uniform(s - 1, 2))
    model = pspf.Model(lambda rng, n: np.zeros(n), wear, seen)
    y, grid = model.simulate(30, seed=0)[1], np.linspace(0, 25, 1251)
    moves = stats.expon.cdf(grid - grid[:, None] + [[[0.01]], [[-0.01]]], scale=0.5)
    mean, sd = on_a_grid(grid, grid == 0, moves[0] - moves[1], abs(y - grid) < 1)
    past = pspf.SIR(2000).smooth(model, y, seed=0)
    assert (np.diff(past.paths, axis=1) >= 0).all() and (abs(past.paths - y) <= 1).all()
    np.testing.assert_array_less(abs(past.mean[:, 0] - mean), 0.25 * sd)


def test_a_level_that_seldom_jumps_is_otherwise_constant():
    def jump(x, rng, t):
        return x + (rng.random(x.shape) < 0.1) * rng.standard_normal(x.shape)

    model = ar1(transition=jump, observation=pspf.LinearGaussian(1, 0.25), exact=None)
    y, grid = model.simulate(40, seed=3)[1], np.linspace(-8, 8, 801)
    moves = 0.9 * np.eye(801) + 0.002 * stats.norm.pdf(grid - grid[:, None])
    mean, sd = on_a_grid(grid, stats.norm.pdf(grid), moves, stats.norm.pdf(y, grid, 0.5))
    past = pspf.SIR(2000).smooth(model, y, seed=0)
    assert 0.8 < np.mean(np.diff(past.paths, axis=1) == 0) < 0.95
    np.testing.assert_array_less(abs(past.mean[:, 0] - mean), 0.3 * sd)
    np.testing.assert_allclose(past.sd[:, 0], sd, rtol=0.3)


def test_a_lag_in_a_nonlinear_model_is_the_earlier_value():
    def move(x, rng, t):
        return np.column_stack(
            [2 * np.sin(x[:, 0]) - 0.3 * x[:, 1] + rng.normal(size=len(x)), x[:, 0]]
        )

    model = pspf.Model(lambda rng, n: rng.normal(size=(n, 2)), move, pspf.LinearGaussian([1, 0], 1))
    paths = pspf.PSPF(500).smooth(model, model.simulate(15, seed=0)[1], seed=0).paths
    np.testing.assert_allclose(paths[:, 1:, 1], paths[:, :-1, 0], atol=1e-9)


@pytest.mark.parametrize("variance", [1e6, 1e8])
def test_a_vague_start_loses_no_direction(variance):
    shocks, start = np.diag([1e-4, 1e-6]), variance * np.eye(2)
    trend = System([[1, 1], [0, 1]], shocks, [[1, 0]], [[4e-4]], [0, 0], start)
    y = trend._replace(initial_cov=np.eye(2)).data(12)
    # The first rows make the start irrelevant, so the reference uses a start that loses fewer
    # digits.
    exact = pspf.Exact().smooth(trend._replace(initial_cov=100 * np.eye(2)).model(), y)
    past = pspf.PSPFPlus().smooth(trend.model(), y, seed=0)
    np.testing.assert_array_less(abs(past.mean - exact.mean), 0.15 * exact.sd)
    np.testing.assert_allclose(past.sd, exact.sd, rtol=0.1)


def step(x, rng):
    return 0.8 * x + 0.5 * rng.standard_normal(x.shape)


def grouped(x, rng, share):
    first = rng.random(len(x)) < share
    return np.vstack([step(x[first], rng), step(x[~first], rng)])


REORDERING = {
    "stacked": lambda x, rng, t: grouped(x, rng, 0.98),
    "by state": lambda x, rng, t: step(np.vstack([x[x[:, 0] > 0], x[x[:, 0] <= 0]]), rng),
    "sorted": lambda x, rng, t: np.sort(step(x, rng), axis=0),
    "reversed": lambda x, rng, t: step(x, rng)[::-1],
}


@each("transition", REORDERING)
def test_a_transition_that_reorders_its_rows_is_refused(transition):
    with pytest.raises(pspf.ModelError, match="Keep the rows in order"):
        pspf.SIR(200).smooth(ar1(transition=transition), AR1.data(5), seed=0)


@pytest.mark.filterwarnings("ignore:Model's transition")
def test_a_transition_with_a_clock_of_its_own_is_refused():
    clock = []

    def initial(rng, n):
        clock.clear()
        return rng.standard_normal(n)

    def move(x, rng, t):
        clock.append(t)
        return step(x, rng) + (len(clock) > 3)

    with pytest.raises(pspf.ModelError, match="keeps a clock"):
        pspf.SIR(200).smooth(ar1(initial=initial, transition=move), AR1.data(5), seed=0)


@pytest.mark.filterwarnings("ignore:Model's transition")
def test_a_transition_with_its_own_generator_can_be_smoothed():
    own, y = np.random.default_rng(0), AR1.data(5)
    past = pspf.SIR(4000).smooth(ar1(transition=lambda x, rng, t: step(x, own)), y, seed=0)
    np.testing.assert_allclose(past.mean, pspf.Exact().smooth(AR1.model(), y).mean, atol=0.08)


def test_paths_with_few_distinct_ancestors_get_a_warning():
    def move(x, rng, t):
        return np.column_stack([step(x[:, 0], rng), x[:, 1] + rng.poisson(1, len(x))])

    model = pspf.Model(lambda rng, n: np.zeros((n, 2)), move, pspf.LinearGaussian([1, 0], 1e-4))
    with pytest.warns(UserWarning, match="descend from fewer than 10"):
        past = pspf.EnKF(200).smooth(model, model.simulate(100, seed=0)[1], seed=0)
    assert past.sd[8, 1] == pytest.approx(3, rel=0.2)
