"""Forecasts, one-step predictions and residuals."""

import numpy as np
import pandas as pd
import pytest
import references
from cases import AR1, System, allow_collapse, ar1, each, each_filter
from known import heading, independent
from scipy import stats

import pspf

SOME = {"Exact": pspf.Exact(), "PSPF": pspf.PSPF(4000), "EnKF": pspf.EnKF(4000)}


@each_filter(20_000, without=["MISEPre", "MISEPost"])
def test_a_forecast_is_the_kalman_prediction(filter):
    system = System(design=lambda t: [[1.0, 0.1 * t]], noise=lambda t: [[1.0 + t]])
    y = system.data(4)
    _, mean, cov = references.kalman(np.vstack([y, np.full((3, 1), np.nan)]), *system)
    found = filter.run(system.model(), y, seed=1).forecast(3)
    assert list(found.index) == [4, 5, 6]
    for t, row in found.iterrows():
        (m,), sd = np.array(system.design(t)), np.sqrt(cov[t].diagonal())
        of_y = [m @ mean[t], np.sqrt(m @ cov[t] @ m + 1 + t)]
        np.testing.assert_allclose(row, [mean[t, 0], sd[0], mean[t, 1], sd[1], *of_y], atol=0.04)


@each("filter", {"Exact": pspf.Exact(), "PSPF": pspf.PSPF(20_000)})
def test_a_forecast_through_a_nonlinear_observation(filter):
    # Long after the data, x is N(0, 1) again, so x² / 2 has mean 1/2 and variance 1/2.
    last = filter.run(pspf.models.Quadratic(0.5, xi=0.5), [1.0], seed=1).forecast(12).iloc[-1]
    np.testing.assert_allclose(last, [0, 1, 0.5, np.sqrt(0.75)], atol=0.04)


def hours(start):
    return pd.date_range(start, periods=5, freq="h", tz="Europe/Oslo")


def oslo(*times):
    wall = pd.to_datetime([f"2024-{time}" for time in times])
    return wall.tz_localize("Europe/Oslo", ambiguous=[True] * len(times))


INDEXES = {
    "years": pd.Index([1990, 1995, 2000, 2005, 2010], name="year"),
    "range": pd.RangeIndex(10, 15),
    "unsigned": pd.Index(np.arange(5, dtype="uint8")),
    "floats": pd.Index([1990.0, 1990.25, 1990.5, 1990.75, 1991.0]),
    "month ends": pd.DatetimeIndex(list(pd.date_range("2020-01-31", periods=5, freq="ME"))),
    "weekdays": pd.bdate_range("2024-01-03", periods=5, tz="Europe/Oslo"),
    "quarters": pd.period_range("2020Q3", periods=5, freq="Q"),
    "every other month": pd.period_range("2020-01", periods=10, freq="M")[::2],
    "mid-month": pd.to_datetime([f"2021-{month}-15" for month in range(7, 12)]),
    "month starts": pd.to_datetime([f"2021-{month}-01" for month in range(7, 12)]),
    "weekdays, inferred": pd.DatetimeIndex(list(pd.bdate_range("2024-01-04", periods=5))),
    "holidays": pd.bdate_range("2024-12-20", periods=5, freq="C", holidays=["2024-12-25"]),
    "plain dates": pd.Index(pd.date_range("2024-02-26", periods=5).date),
    "two-month periods": pd.period_range("2020-01", periods=5, freq="2M"),
    "hours, clocks back": hours("2024-10-27 00:00"),
    "hours, clocks forward": hours("2024-03-30 23:00"),
    "hours, inferred": pd.DatetimeIndex(list(hours("2024-10-27 01:00"))),
    "days, clocks forward": oslo("03-28 09:00", "03-29 09:00", "03-30 09:00", "03-31 09:00"),
    "days after a change": oslo("03-30 09:00", "03-31 09:00", "04-01 09:00", "04-02 09:00"),
    "a skipped hour": oslo("03-28 02:30", "03-29 02:30", "03-30 02:30", "03-31 03:00"),
    "a repeated hour": oslo("10-24 02:30", "10-25 02:30", "10-26 02:30", "10-27 02:30"),
    "durations": pd.to_timedelta([0, 2, 4, 6, 8], unit="s"),
}


@each("index", INDEXES)
def test_a_forecast_continues_a_regular_index(index):
    found = pspf.Exact().run(AR1.model(), pd.Series(0.0, index[:3])).forecast(len(index) - 3).index
    assert list(found) == list(index[3:]) and found.name == index.name


IRREGULAR = {
    "gaps": [1, 2, 7],
    "repeats": [4, 4, 4],
    "one missing": [1.0, np.nan, 3.0],
    "periods": pd.PeriodIndex(["2020Q1", "2020Q2", "2021Q1"], freq="Q"),
    "names": ["a", "b", "c"],
    "dates": pd.to_datetime(["2020-01-01", "2020-01-02", "2020-03-09"]),
    "pairs": pd.MultiIndex.from_tuples([(1, 1), (1, 2), (2, 1)], names=["day", "hour"]),
}


@each("index", IRREGULAR)
def test_a_forecast_counts_rows_after_any_other_index(index):
    run = pspf.Exact().run(AR1.model(), pd.Series(0.0, index))
    assert list(run.forecast(2).index) == [3, 4]


def test_a_state_called_y_does_not_hide_the_forecast_of_y():
    columns = pspf.SIR(50).run(ar1(labels=["y"]), [0.0]).forecast(1).columns
    assert list(columns) == ["mean_y", "sd_y", "mean_observed_y", "sd_observed_y"]


@each("filter", SOME)
def test_predictions_and_residuals_are_the_kalman_filters(filter):
    system = System(noise=[[0.02, 0.01], [0.01, 0.5]])
    y = system.data(8)
    y[2, 0] = y[4] = np.nan
    _, mean, cov = references.kalman(y, *system)
    A, Q, M, R = (np.array(part) for part in system[:4])
    mean = np.vstack([system.initial_mean, mean[:-1]]) @ A.T @ M.T
    cov = M @ (A @ np.concatenate([[system.initial_cov], cov[:-1]]) @ A.T + Q) @ M.T + R
    sd, slack = np.sqrt(cov.diagonal(axis1=1, axis2=2)), 1e-8 if filter == pspf.Exact() else 0.1
    run = filter.run(system.model(), y, seed=0)
    np.testing.assert_allclose(run.residuals, (y - mean) / sd, atol=slack)
    table = run.predictions(quantiles=0.9)
    np.testing.assert_allclose(table[["mean_y1", "mean_y2"]], mean, atol=slack / 2)
    upper = mean + stats.norm.ppf(0.9) * sd
    np.testing.assert_allclose(table[["q0.9_y1", "q0.9_y2"]], upper, atol=slack / 2)


@each("filter", SOME | {"SIR": pspf.SIR(20_000)})  # a score of 0.7 is then good to 0.01
@allow_collapse
@pytest.mark.parametrize("score", [-40, -6, 0.7, 1000])
def test_a_residual_stays_right_beyond_the_swarm_when_y_is_sharp(filter, score):
    model = ar1(observation=pspf.LinearGaussian(1, 1e-8))
    (found,) = filter.run(model, [score * np.sqrt(0.89)], seed=0).residuals[0]
    if filter == pspf.Exact() and abs(score) > 10:  # the grid ends there
        assert 10 < found * np.sign(score) < np.inf
    else:
        assert found == pytest.approx(score, rel=0.07)


def test_quadrature_forecasts_through_a_nonlinear_observation_without_monte_carlo_error():
    last = pspf.Exact().run(pspf.models.Quadratic(0.5, xi=0.5), [np.nan]).forecast(1).iloc[0]
    np.testing.assert_allclose(last, [0, 1, 0.5, np.sqrt(0.75)], atol=1e-7)


def test_an_absent_sensor_may_be_nan_in_the_model():
    y = [[0.3, np.nan], [1.0, np.nan]]
    both = pspf.NonlinearGaussian(lambda x, t: x * [1, np.nan], np.eye(2))
    found = pspf.SIR(4000).run(ar1(observation=both), y, seed=0).residuals
    np.testing.assert_allclose(found[:, :1], pspf.Exact().run(ar1(), [0.3, 1]).residuals, atol=0.03)
    assert np.isnan(found[:, 1]).all()


def test_forecast_quantiles_of_a_skewed_state_and_of_counts():
    run = pspf.SIR(20_000).run(independent(lambda s, t: stats.poisson(s)), [3.0], seed=0)
    levels = [0.05, 0.5, 0.95]
    (_, row), *_ = run.forecast(1, quantiles=levels).iterrows()
    found = [[row[f"q{level}_{name}"] for level in levels] for name in "xy"]
    np.testing.assert_allclose(found[0], stats.gamma(2, scale=2).ppf(levels), rtol=0.05)
    counts = stats.nbinom(2, 1 / 3)  # a Poisson whose rate is that gamma
    assert found[1] == list(counts.ppf(levels))
    assert [row["mean_y"], row["sd_y"]] == pytest.approx([counts.mean(), counts.std()], rel=0.03)


def test_a_counts_residual_lies_anywhere_in_its_jump():
    y = np.array([0.0] * 40 + [7, 300])
    run = pspf.SIR(500).run(independent(lambda s, t: stats.poisson(s)), y[:-1], seed=0)
    levels, counts = stats.norm.cdf(run.residuals[:, 0]), stats.nbinom(2, 1 / 3)
    assert stats.kstest(levels[:40] / counts.cdf(0), "uniform").pvalue > 0.001
    assert counts.cdf(6) - 0.02 < levels[40] < counts.cdf(7) + 0.02
    with pytest.warns(pspf.CollapseWarning):
        assert 10 < run.extend(y[-1]).residuals[-1, 0] < np.inf


def test_an_angles_residuals_and_forecast_are_unaffected_by_wrapping():
    y = np.array([358.0, 3, 355, 1, 6])
    north, south = (
        pspf.SIR(4000).run(heading(start), (y + start) % 360, seed=0) for start in (0, 180)
    )
    np.testing.assert_allclose(north.residuals, south.residuals, atol=0.01)
    assert 0.5 < np.abs(north.residuals).max() < 3
    north, south = (run.forecast(1, [0.1]).iloc[0] for run in (north, south))
    np.testing.assert_allclose((north - south + 90) % 180, 90, atol=0.05)
    assert north["sd_y"] < 10


@pytest.mark.parametrize("quantiles", [[0], [0.5, 95], "median", [np.nan]])
def test_bad_quantiles_are_named(quantiles):
    with pytest.raises(ValueError, match="quantiles"):
        pspf.Exact().run(AR1.model(), [0.0]).forecast(1, quantiles)


class Censored:
    """A normal that is recorded as 0 below 0, and as 1 above 1."""

    def __init__(self, s):
        self.law = stats.norm(s, 0.5)

    def logpdf(self, y):
        ends = np.where(y <= 0, self.law.logcdf(0), self.law.logsf(1))
        return np.where((y > 0) & (y < 1), self.law.logpdf(y), ends)

    def rvs(self, size, random_state):
        return self.law.rvs(size, random_state=random_state).clip(0, 1)


class WithCdf(Censored):
    def cdf(self, y):
        return np.where(y >= 1, 1, self.law.cdf(y) * (y >= 0))


class WithCdfThatHidesItsJumps(Censored):
    def cdf(self, y):
        return self.law.cdf(y)


def white_noise(law, d=1):
    draw = lambda x, rng, t: rng.standard_normal(x.shape)  # noqa: E731
    return pspf.Model(lambda rng, n: np.zeros((n, d)), draw, pspf.NonGaussian(law))


@pytest.mark.parametrize("law", [Censored, WithCdf, WithCdfThatHidesItsJumps])
def test_a_censored_residual_is_uniform_within_its_atom(law):
    run = pspf.SIR(50).run(white_noise(lambda s, t: law(s)), [0.0, 1.0] * 25 + [0.4], seed=0)
    levels, whole = stats.norm.cdf(run.residuals[:, 0]), stats.norm(0, 1.25**0.5)
    assert stats.kstest(levels[:-1:2] / whole.cdf(0), "uniform").pvalue > 0.001
    assert stats.kstest((1 - levels[1::2]) / whole.sf(1), "uniform").pvalue > 0.001
    assert levels[-1] == pytest.approx(whole.cdf(0.4), abs=0.01)


class OnlyADensity(stats.rv_continuous):
    integrals = 0

    def _pdf(self, x):
        return np.exp(-x * x / 2) / np.sqrt(2 * np.pi)

    def _ppf(self, q):
        return stats.norm.ppf(q)

    def _cdf_single(self, x):
        OnlyADensity.integrals += 1
        return stats.norm.cdf(x)


@pytest.mark.parametrize("noise", [0.02, 0.3, 3])
def test_a_cdf_that_needs_integration_is_evaluated_at_few_signals(noise):
    law = OnlyADensity(name="slow")
    scores = np.array([[-2.2, 0.1], [0.6, 1.7]])
    model = white_noise(lambda s, t: law(s, noise), d=2)
    run = pspf.SIR(4000).run(model, scores * np.hypot(1, noise), seed=0)
    OnlyADensity.integrals = 0
    np.testing.assert_allclose(run.residuals, scores, atol=0.06)
    assert 0 < OnlyADensity.integrals <= 26 * scores.size


def test_residuals_need_no_moments_of_the_distribution(monkeypatch):
    law = lambda s, t: stats.truncnorm(-s / 0.3, np.inf, s, 0.3)  # noqa: E731
    grid = np.linspace(-6, 6, 601)
    right = np.average(law(grid, 0).cdf(0.4), weights=stats.norm.pdf(grid))
    monkeypatch.setattr("pspf.statespace.distribution.Distribution.moments", None)
    found = pspf.SIR(500).run(white_noise(law), [0.4], seed=0).residuals[0, 0]
    assert found == pytest.approx(stats.norm.ppf(right), abs=0.02)
