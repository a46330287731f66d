"""Whatever a transition does with its draws, its rows and its own memory, PSPFPlus is right."""

import itertools
import warnings

import chains
import numpy as np
import pytest
from cases import each
from scipy import special, stats

import pspf

PLUS, SHOCK = pspf.PSPFPlus(), stats.t(5)


def rejection(x, rng):
    kept = np.empty(0)
    while len(kept) < len(x):
        z = rng.standard_normal(len(x))
        kept = np.append(kept, z[z > -1])
    return 0.8 * x + kept[: len(x), None]


def regrouped(x, rng):
    shocks, up = rng.standard_t(5, x.shape), rng.random(len(x)) < 0.5
    return np.vstack([0.8 * x[group] + shocks[group] for group in (up, ~up)])


def reshaped(x, rng):
    """Each particle gets two neighbours from one row of the draw."""
    return 0.8 * x + rng.standard_normal((2, len(x))).reshape(-1, 2).sum(axis=1, keepdims=True)


def empty_mask(x, rng):
    far = x[:, 0] > 50
    x[far, 0] -= rng.exponential(x[far, 0])
    return 0.8 * x + rng.standard_t([5], x.shape)


MOVES = {
    "rejection": (rejection, stats.truncnorm(-1, np.inf)),
    "shuffled draws": (lambda x, rng: 0.8 * x + rng.permutation(rng.standard_t(5, x.shape)), SHOCK),
    "reversed draws": (lambda x, rng: 0.8 * x + rng.standard_t(5, x.shape)[::-1], SHOCK),
    "regrouped rows": (regrouped, SHOCK),
    "reshaped draws": (reshaped, stats.norm(0, 2**0.5)),
    "an empty mask": (empty_mask, SHOCK),
}


def sharply_seen(chain, transition):
    return pspf.Model(chain.model.initial, transition, pspf.LinearGaussian(1, 0.1**2))


@each("case", MOVES)
def test_draws_and_rows_may_change_places(case):
    move, shock = case
    chain = chains.shocked(shock, chains.noisy(0.1))
    y = chain.model.simulate(60, seed=0)[1]
    run = PLUS.run(sharply_seen(chain, lambda x, rng, t: move(x, rng)), y, seed=0)
    assert run.loglik == pytest.approx(chain.forward(y)[0], abs=0.7)  # SIR's sd is about 1


class Clock:
    ticks = 0

    def __call__(self):
        self.ticks += 1
        return self.ticks - 1


CLOCKS = {
    "an attribute": Clock,
    "a counter": lambda: itertools.count().__next__,
    "a generator": lambda: (t for t in range(1000)).__next__,
    "a list": lambda: list(range(1000, -1, -1)).pop,
}


@each("make", CLOCKS)
def test_a_transition_with_a_clock_is_called_once_a_row_and_is_not_blamed(make):
    chain, clock = chains.shocked(SHOCK, chains.noisy(0.1)), make()

    def move(x, rng, t):
        """A call out of turn would put every later state off by 100."""
        return 0.8 * x + rng.standard_t(5, x.shape) + 100 * (clock() - t)

    y = chain.model.simulate(40, seed=0)[1]
    with warnings.catch_warnings(action="error"):
        run = PLUS.run(sharply_seen(chain, move), y, seed=0)
    assert clock() == 40
    assert run.loglik == pytest.approx(chain.forward(y)[0], abs=0.7)


def test_a_clock_that_cycles_is_not_taken_for_none():
    """Further swarms are first wanted at row 3, when the season is again what it was."""
    season = [0]

    def move(x, rng, t):
        season[0] = (season[0] + 1) % 4
        return 5 * season[0] + rng.standard_t(5, x.shape)

    model = pspf.Model(lambda rng, n: np.zeros((n, 1)), move, pspf.LinearGaussian(1, 1))
    steps = list(PLUS.run(model, [5, 10, 15, 7, 5, 10], seed=0).mean[:, 0])
    assert steps[4:] == pytest.approx([5, 10], abs=0.1)


@pytest.mark.parametrize(
    "event",
    [
        lambda rng, n: rng.exponential(1000, n) < 1,
        lambda rng, n: rng.standard_normal(n) > stats.norm.isf(0.001),
    ],
)
def test_a_tail_beyond_every_particle_keeps_its_odds(event):
    model = pspf.Model(
        lambda rng, n: np.zeros((n, 1)),
        lambda x, rng, t: np.maximum(x, event(rng, len(x))[:, None]),
        pspf.LinearGaussian(1, 1),
    )
    failed = pspf.PSPFPlus(200).run(model, np.full(1000, np.nan), seed=0).mean[-1, 0]
    assert failed == pytest.approx(1 - np.exp(-1), abs=0.12)  # 3.5 binomial standard errors


@pytest.mark.parametrize(("kind", "slack"), [(pspf.PSPFPlus, 0.1), (pspf.PSPF, 0.6)])
def test_a_hundred_series_on_one_factor(kind, slack):
    loadings, chain = np.linspace(0.3, 1.2, 100), chains.autoregression(chains.poisson, cells=301)
    seen = pspf.NonGaussian(chains.poisson, loadings[:, None])
    model = pspf.Model(chain.model.initial, chain.model.transition, seen)
    y = model.simulate(10, seed=1)[1]
    logs = stats.poisson.logpmf(y[:, None], np.exp(chain.nodes * loadings)).sum(axis=2)
    right = chain._replace(see=lambda t, x: np.exp(logs[int(t)])).masses(np.arange(10.0))[0]
    assert kind().run(model, y, seed=0).loglik == pytest.approx(right, abs=slack)


def test_a_regime_may_set_the_noise():
    noise = np.array([0.05, 1, 0, 0, 0, 0.3])

    def log_likelihood(y, x, t):
        return stats.norm.logpdf(y[0], x[:, 1], noise[x[:, 0].astype(int)])

    def draw(x, rng, t):
        return rng.normal(x[:, 1], noise[x[:, 0].astype(int)])

    seen = pspf.CustomObservation(log_likelihood, draw)
    chain = chains.switching(seen, lambda y, x: np.exp(log_likelihood([y], x, 0)))
    chain.check(PLUS, chain.model.simulate(30, seed=0)[1], 0.4)


@pytest.mark.parametrize("as_signal", [False, True])
def test_a_vague_start_may_overflow_a_log_link(as_signal):
    y, grid = np.array([21, 17, 25, 30]), np.linspace(0, 6, 601)
    seen = pspf.NonGaussian(chains.poisson)
    if as_signal:
        seen = pspf.NonGaussian(lambda s, t: stats.poisson(s), lambda x, t: np.exp(x))
    model = pspf.Model(lambda rng, n: rng.normal(0, 1000, (n, 1)), lambda x, rng, t: x, seen)
    logs = stats.poisson.logpmf(y[:, None], np.exp(grid)).sum(axis=0)
    right = special.logsumexp(logs + stats.norm.logpdf(grid, 0, 1000), b=0.01)
    assert PLUS.run(model, y, seed=0).loglik == pytest.approx(right, abs=0.3)
