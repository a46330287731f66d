"""The models of counts, returns, bearings and outbreaks are those that their docstrings state."""

import numpy as np
import pytest
import references
from scipy import stats

import pspf
from pspf.models import Counts, Epidemic, Tracking, Volatility


def on_a_grid(y, level, rho, sigma, see):
    spread = sigma / np.sqrt(1 - rho**2)
    return references.grid_filter(
        y,
        level + spread * np.linspace(-7, 7, 601),
        stats.norm(level, spread).pdf,
        lambda to, x: stats.norm.pdf(to, level + rho * (x - level), sigma),
        see,
    )


@pytest.mark.parametrize(("d", "level"), [(1, 6.0), (3, 1.0)])
def test_counts_have_the_likelihood_of_a_grid_for_each_coordinate(d, level):
    model = Counts(d, level)
    y = model.simulate(6, seed=0)[1]
    y[1, 0] = y[3] = np.nan
    grids = [
        on_a_grid(c, level, 0.8, 0.4, lambda y, x: stats.poisson.pmf(y, np.exp(x))) for c in y.T
    ]
    increments, mean, sd = np.transpose(grids, (1, 2, 0))
    run = pspf.Exact().run(model, y)
    np.testing.assert_allclose(run.increments, increments.sum(axis=1), atol=1e-6)
    np.testing.assert_allclose([run.mean, run.sd], [mean, sd], atol=1e-6)


def test_the_exact_posterior_of_several_counts_is_the_product_of_its_marginals():
    y, at, levels = np.array([[0, 7], [2, 12]]), np.array([[0.5, 2.0], [1.0, 2.2]]), [0.01, 0.7]
    both = pspf.Exact().run(Counts(2, 1.0), y).posterior
    each = [pspf.Exact().run(Counts(1, 1.0), column).posterior for column in y.T]
    np.testing.assert_allclose(
        both.density(at), each[0].density(at[:, 0]) * each[1].density(at[:, 1])
    )
    np.testing.assert_allclose(both.quantile(levels), np.hstack([p.quantile(levels) for p in each]))
    np.testing.assert_allclose(both.marginal([1, 0]).mean, both.mean[::-1])
    mean, cov = references.mean_and_cov(both.means)
    np.testing.assert_allclose(mean, both.mean, atol=1e-3)
    np.testing.assert_allclose(cov, both.total_cov, atol=0.01)


def test_volatility_has_the_likelihood_of_a_grid_with_a_return_of_zero_too():
    y = [0.4, 0.0, -2.5, np.nan, 0.1]
    expected = on_a_grid(y, -1, 0.97, 0.18, lambda y, x: stats.norm.pdf(y, 0, np.exp(x / 2)))
    run = pspf.Exact().run(Volatility(), y)
    np.testing.assert_allclose([run.increments, run.mean[:, 0], run.sd[:, 0]], expected, atol=1e-6)


def test_the_target_is_pushed_by_white_acceleration_and_its_bearing_crosses_pi():
    states, y = Tracking().simulate(400, seed=0)
    position, velocity = states[:, :2], states[:, 2:]
    np.testing.assert_allclose(np.diff(position, axis=0), (velocity[1:] + velocity[:-1]) / 2)
    assert np.diff(velocity, axis=0).std() == pytest.approx(0.1, rel=0.1)
    place = position @ [1, 1j]
    errors = np.angle(np.exp(1j * y[:, 0]) / place), y[:, 1] - abs(place)
    np.testing.assert_allclose(np.std(errors, axis=1), [0.01, 1], rtol=0.12)
    assert y[0, 0] > 2.9 and y[:60, 0].min() < -3.1 and abs(y[:, 0]).max() <= np.pi


@pytest.mark.parametrize(
    ("dispersion", "count"),
    [(0, stats.poisson), (0.5, lambda mean: stats.nbinom(2, 2 / (2 + mean)))],
)
def test_a_small_epidemic_has_the_likelihood_of_the_forward_algorithm(dispersion, count):
    people, y = 12, [3, 0, np.nan, 5]
    s, i = np.indices((people + 1,) * 2).reshape(2, -1)
    ill = s[:, None] - s
    move = stats.binom.pmf(ill, s[:, None], 1 - np.exp(-2 / 4 * i[:, None] / people))
    move *= stats.binom.pmf(i[:, None] + ill - i, i[:, None], 1 - np.exp(-0.5 / 4))
    mass = 1.0 * ((s == people - 1) & (i == 1))
    for seen in y:
        mass = mass @ np.linalg.matrix_power(move, 4) * (np.isnan(seen) or count(i).pmf(seen))
    run = pspf.SIR(50_000).run(Epidemic(dispersion=dispersion, population=people), y, seed=0)
    assert run.loglik == pytest.approx(np.log(mass.sum()), abs=0.06)
    np.testing.assert_allclose(run.mean[-1], [mass @ s, mass @ i] / mass.sum(), atol=0.1)


def test_the_default_epidemic_follows_the_boarding_schools():
    y = pspf.data.influenza()
    run = pspf.SIR(2000).run(Epidemic(), y, seed=0)
    assert y.in_bed.sum() == 1559 and not Epidemic().suggest(y.to_numpy())
    assert np.abs(run.mean[:, 1] - y.in_bed).max() < 60


@pytest.mark.parametrize(
    ("true", "usual"),
    [
        (Counts(2, 2.0), Counts()),
        (Volatility(-9.0), Volatility()),
        (Tracking(30, -80), Tracking()),
        (Epidemic(population=20_000, cases=10), Epidemic()),
    ],
)
def test_suggested_values_do_nearly_as_well_as_the_true_ones(true, usual):
    y = true.simulate(12, seed=0)[1]
    suggested = type(usual)(**usual.suggest(y))
    best, found = (pspf.SIR(2000).run(model, y, seed=0).loglik for model in (true, suggested))
    assert found > best - 10


def test_values_that_make_no_model_are_named():
    with pytest.raises(ValueError, match="rho must lie strictly inside"):
        Counts(rho=1.0)
    with pytest.raises(ValueError, match="cases must be at most the population"):
        Epidemic(population=5, cases=6)
