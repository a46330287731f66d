"""The field's hard cases are the models of their sources, and their references are exact."""

import itertools

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.special import logsumexp
from scipy.stats import multivariate_normal, norm

import pspf
from pspf.models import Growth, Jumps, Lorenz63, Lorenz96


@pytest.mark.parametrize(("d", "xi"), [(2, 0.02), (2, 0.5), (1, 3.0), (3, 1.5)])
def test_jumps_is_the_average_over_every_history_of_signs(d, xi):
    model, T = Jumps(d, xi), 13
    y = model.simulate(T, seed=0)[1]
    y[3, 0] = y[6] = np.nan
    lags = np.subtract.outer(np.arange(T), np.arange(T))
    reach, start = np.tril(0.8**lags), 0.8 ** np.arange(1, T + 1)
    means = np.array(list(itertools.product([-1, 1], repeat=T))) @ reach.T
    cov = np.outer(start, start) + 0.25**2 * reach @ reach.T + xi**2 * np.eye(T)
    given_signs = sum(
        multivariate_normal(column[seen], cov[np.ix_(seen, seen)]).logpdf(means[:, seen])
        for column, seen in zip(y.T, ~np.isnan(y.T), strict=True)
    )
    expected = logsumexp(given_signs, b=0.5**T)
    assert pspf.Exact().run(model, y).loglik == pytest.approx(expected, abs=1e-4)


@pytest.mark.parametrize("xi", [1.0, 0.1])
def test_growth_has_the_likelihood_of_a_fixed_grid(xi):
    model = Growth(xi)
    y = model.simulate(40, seed=0)[1][:, 0]
    x = np.linspace(-40, 40, 4001)
    mass, increments = norm.pdf(x, 0, np.sqrt(5)) * 0.02, []
    for t, seen in enumerate(y, start=1):
        near, old = abs(seen - x**2 / 20) < 12 * xi, mass > 0
        moved = x[old] / 2 + 25 * x[old] / (1 + x[old] ** 2) + 8 * np.cos(1.2 * t)
        prior = np.exp(-((x[near, None] - moved) ** 2) / 20) @ mass[old] / np.sqrt(20 * np.pi)
        mass = np.zeros(len(x))
        mass[near] = prior * norm.pdf(seen, x[near] ** 2 / 20, xi) * 0.02
        increments.append(np.log(mass.sum()))
        mass /= mass.sum()
    run = pspf.Exact().run(model, y)
    np.testing.assert_allclose(run.increments, increments, atol=1e-5)
    assert run.mean[-1, 0] == pytest.approx(mass @ x, abs=1e-4)


def lorenz63(_, x):
    return [10 * (x[1] - x[0]), 28 * x[0] - x[1] - x[0] * x[2], x[0] * x[1] - 8 / 3 * x[2]]


def lorenz96(_, x):
    return [(x[(j + 1) % 40] - x[j - 2]) * x[j - 1] - x[j] + 8 for j in range(40)]


@pytest.mark.parametrize(
    ("model", "velocity", "error"), [(Lorenz63(), lorenz63, 5e-4), (Lorenz96(), lorenz96, 1e-2)]
)
def test_a_lorenz_model_follows_its_differential_equation(model, velocity, error):
    states, y = model.simulate(300, seed=0)
    for before, after in itertools.pairwise(states[-4:]):
        solved = solve_ivp(velocity, (0, model.dt), before, rtol=1e-9, atol=1e-9).y[:, -1]
        np.testing.assert_allclose(after, solved, atol=error)
    assert (y - states).std() == pytest.approx(model.xi, rel=0.08)
    assert model.suggest(y)["xi"] == pytest.approx(model.xi, rel=0.4)
