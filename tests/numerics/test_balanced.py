"""Balanced draws have exact moments, and change no model's distribution."""

import numpy as np
import pytest
from cases import ar1, each
from references import mean_and_cov
from scipy import stats

import pspf
from pspf.numerics.balanced import BalancedGenerator

N = 2000


def generator(d, seed=0):
    rng = np.random.default_rng(seed)
    x = rng.exponential(size=(N, d))
    return x, BalancedGenerator(rng, N, x)


@pytest.mark.parametrize("d", [1, 3])
def test_draws_are_exactly_standard_and_uncorrelated_with_all_before_them(d):
    x, rng = generator(d)
    draws = [rng.standard_normal(N), rng.standard_normal((N, 3)), rng.normal(x, 2) / 2 - x / 2]
    mean, cov = mean_and_cov(np.column_stack([x, *draws]))
    np.testing.assert_allclose(mean[d:], 0, atol=1e-10)
    np.testing.assert_allclose(cov[d:], np.eye(len(cov))[d:], atol=1e-10)


@pytest.mark.parametrize("d", [1, 3])
def test_successive_draws_are_jointly_normal_and_independent_of_the_swarm(d):
    x, rng = generator(d)
    z = np.column_stack([rng.standard_normal(N) for _ in range(5)])
    of_x = stats.norm.ppf(stats.expon.cdf(x[:, 0]))
    for a, b in [(of_x, z[:, 0]), *zip(z.T, np.roll(z, 1, axis=1).T, strict=True)]:
        assert stats.kstest(a**2 + b**2, "chi2", [2]).pvalue > 1e-4


SHOCKS = {
    "student": lambda rng, n: rng.standard_t(5, n),
    "gamma": lambda rng, n: rng.gamma(2, 0.5, n) - 1,
    "jumps": lambda rng, n: rng.normal(size=n) * np.where(rng.random(n) < 0.2, 2, 0.3),
    "product": lambda rng, n: rng.standard_normal(n) * np.exp(rng.standard_normal(n) / 2),
    "square": lambda rng, n: rng.standard_normal((n, 2, 2)).reshape(n, 4).max(axis=1),
    "transposed": lambda rng, n: rng.standard_normal((3, n)).sum(axis=0) / 2,
    "multivariate": lambda rng, n: rng.multivariate_normal([0, 1], np.eye(2) + 1, n).prod(1) / 3,
    "scipy": lambda rng, n: stats.skewnorm.rvs(4, size=n, random_state=rng),
    "float32": lambda rng, n: rng.standard_normal(n, dtype=np.float32),
    "out": lambda rng, n: rng.standard_normal(out=np.empty(n)),
    "many substeps": lambda rng, n: sum(rng.standard_normal(n) for _ in range(70)) / 9,
    "one by one": lambda rng, n: np.resize([rng.normal() for _ in range(n // 2)], n),
    "spawned": lambda rng, n: rng.spawn(1)[0].standard_normal(n),
}


@each("shock", SHOCKS)
def test_a_model_that_draws_in_any_other_way_stays_right(shock):
    model = ar1(transition=lambda x, rng, t: 0.8 * x[:, 0] + shock(rng, len(x)))
    y = [0.5, -0.5, 1.0, 1.5]
    run = pspf.PSPF(10_000, draws="balanced").run(model, y, seed=1)
    reference = pspf.SIR(30_000).run(model, y, seed=2)
    for name in ("increments", "mean", "sd"):  # the standard errors are about 0.01
        np.testing.assert_allclose(getattr(run, name), getattr(reference, name), atol=0.05)


@pytest.mark.parametrize("draws", ["independent", "balanced"])
def test_a_model_may_keep_or_spawn_its_generator(draws):
    """Spawned generators differ from step to step, and are fixed by the seed."""
    seen = []

    def transition(x, rng, t):
        if len(x) >= 100:  # not the small swarm on which a model's draws are tried out
            seen.append(rng.spawn(1)[0].random())
        return x

    model = ar1(transition=transition)
    filter = pspf.PSPF(100, draws=draws)
    run = filter.run(model, [0.0, 0.0], seed=1)
    run.forecast(1)
    filter.run(model, [0.0, 0.0, np.nan], seed=1)
    assert len(set(seen[:3])) == 3 and seen[:3] == seen[3:]


def test_the_error_is_smaller_than_with_independent_draws_and_falls_with_n():
    model = pspf.models.Quadratic(0.5)
    filters = {"independent": pspf.PSPF(300)}
    filters |= {f"{n}": pspf.PSPF(n, draws="balanced") for n in (300, 10_000)}
    y = [0.4, 1.5, 0.1, 2.0, 0.3]
    rmse = pspf.compare(model, filters, y=y, replications=40, progress=False).summary().rmse
    assert rmse["10000"] < rmse["300"] / 2 and rmse["300"] < rmse["independent"]
