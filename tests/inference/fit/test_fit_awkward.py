"""The simulated fit is statsmodels' maximum, however awkward the model, the data or the units."""

import warnings
from functools import partial

import numpy as np
import pandas as pd
import pytest
import references
from cases import AR1, System, ar1, each
from scipy.optimize import minimize_scalar

import pspf

pytestmark = pytest.mark.filterwarnings("error::pspf.FitWarning")

fit = partial(pspf.fit, start={"s": 1.3}, constraints={"s": "positive"}, progress=False)
SHARP = System(noise=0.1 * np.eye(2))


def louder(system, s):
    """The system with its state's shocks s times as large."""
    cov = system.cov if callable(system.cov) else lambda t: system.cov
    return system._replace(cov=lambda t: s**2 * np.array(cov(t)))


def check(result, system, y):
    """Monte Carlo error at these n is about a tenth of a standard error."""

    def loss(log_s):
        return -references.kalman(y, *louder(system, np.exp(log_s)))[0].sum()

    best = minimize_scalar(loss, bounds=(-3, 9), options={"xatol": 1e-3}).x
    error = 0.01 / np.sqrt(loss(best + 0.01) + loss(best - 0.01) - 2 * loss(best))
    assert np.log(result.params["s"]) == pytest.approx(best, abs=0.4 * error)
    assert result.stderr["s"] / result.params["s"] == pytest.approx(error, rel=0.25)


SYSTEMS = {
    "time-varying": SHARP._replace(
        matrix=lambda t: [[0.7 * (-1) ** t, 0.3], [0, 0.5]],
        cov=lambda t: np.diag([0.3, 0.05 + t % 2]),
        design=lambda t: [[t % 2, 1 - t % 2], [0.1 * t, 0.5]],
    ),
    "known start": SHARP._replace(initial_cov=np.zeros((2, 2))),
    "rank-deficient noise": SHARP._replace(cov=np.full((2, 2), 0.2), initial_cov=np.zeros((2, 2))),
    "constant coordinate": SHARP._replace(
        matrix=[[1, 0], [0.3, 0.6]], cov=np.diag([0, 0.3]), initial_cov=np.diag([0, 1])
    ),
    "noise of a hundred millionth": SHARP._replace(noise=1e-16 * np.eye(2)),
}


@each("system", SYSTEMS)
def test_a_degenerate_or_time_varying_model_is_fitted(system):
    y = system.data(10)
    check(fit(lambda s: louder(system, s).model(), y, n=1000), system, y)


@each("filter", {"PSPF": pspf.PSPF(1000, continuous=True), "Exact": pspf.Exact()})
def test_a_series_with_missing_values_is_fitted(filter):
    y = SHARP.data(24)
    y[:2] = y[-2:] = y[8:15] = y[[3, 5, 17], [0, 1, 0]] = np.nan
    check(fit(lambda s: louder(SHARP, s).model(), y, filter=filter), SHARP, y)


@each("y", {"T = 1": [2.0, -3.0], "T = d_y": [[2.0, -3.0], [0.0, 1.0]]})
def test_a_very_short_series_is_fitted(y):
    check(fit(lambda s: louder(SHARP, s).model(), y, n=4000), SHARP, np.atleast_2d(y))


def test_a_series_with_an_outlier_of_a_thousand_sds_is_fitted():
    y = AR1.data(10)
    y[3] += 1000
    check(fit(lambda s: louder(AR1, s).model(), y, n=1000), AR1, y)


def walk(s, unit=1.0, origin=0.0):
    return pspf.models.LocalLevel(sigma=s, xi=0.5 * unit, x0=origin, spread=unit)


COUNTS = np.array([1, 2, np.nan, 5, 3, 4, 6, 5])
CONTAINERS = {
    "list with None": [1, 2, None, 5, 3, 4, 6, 5],
    "masked integers": np.ma.masked_equal([1, 2, -9, 5, 3, 4, 6, 5], -9),
    "float32 column": COUNTS.astype(np.float32)[:, None],
    "nullable": pd.Series(COUNTS).astype("Int64"),
}


@each("y", CONTAINERS)
def test_the_container_of_y_does_not_change_the_estimates(y):
    assert fit(walk, y, n=100).params == fit(walk, COUNTS, n=100).params


@pytest.mark.parametrize(("unit", "origin"), [(1e-6, 0), (1e6, 0), (1, 1e8)])
@pytest.mark.parametrize("constraint", ["positive", None])
def test_units_change_only_the_scale_and_the_jacobian(unit, origin, constraint):
    plain = fit(walk, COUNTS, constraints={"s": constraint}, n=200)
    build, y = partial(walk, unit=unit, origin=origin), origin + unit * COUNTS
    result = fit(build, y, start={"s": 1.3 * unit}, constraints={"s": constraint}, n=200)
    assert result.params["s"] / unit == pytest.approx(plain.params["s"], rel=0.01)
    assert result.stderr["s"] / unit == pytest.approx(plain.stderr["s"], rel=0.02)
    assert result.loglik + 7 * np.log(unit) == pytest.approx(plain.loglik, abs=1e-3)


def test_a_location_far_from_zero_is_estimated_as_well_as_one_near_it():
    def located(origin):
        start = {"x0": origin + 3.0}
        return fit(lambda x0: walk(1, origin=x0), origin + COUNTS, start=start, constraints={})

    far, near = located(1e8), located(0)
    assert far.params["x0"] - 1e8 == pytest.approx(near.params["x0"], abs=0.1 * near.stderr["x0"])
    assert far.stderr["x0"] == pytest.approx(near.stderr["x0"], rel=0.02)


def test_a_transition_with_a_covariate_that_works_in_place_is_fitted():
    u, sharp = np.resize([5.0, 0, -4], 12), AR1._replace(noise=[[0.1]])

    def build(s):
        def transition(x, rng, t):
            x *= 0.8
            x += u[t] + 0.5 * s * rng.standard_normal(x.shape)
            return x[:, 0]

        return ar1(transition=transition, observation=pspf.LinearGaussian(1, 0.1))

    y = sharp.data(12)
    check(fit(build, y + np.convolve(u, 0.8 ** np.arange(12))[:12, None], n=1000), sharp, y)


@pytest.mark.parametrize("n", [1, 2])
def test_no_more_particles_than_dimensions_is_not_called_converged(n):
    with pytest.warns(UserWarning) as caught:
        result = fit(lambda s: louder(System(), s).model(), System().data(), n=n, max_iterations=4)
    assert caught.pop(pspf.FitWarning) and np.isfinite(result.loglik)


def test_a_rate_driven_to_zero_has_the_exact_filters_estimate():
    def build(s):
        return pspf.models.CEV(alpha=0.01, beta=2, sigma=s, gamma=0.5, xi=0.02, x0=0.5, dt=1 / 12)

    y = [0.6, 0.3, 0.35, 0.1, 0.15, 0.02, 0, -0.02, 0, 0.01, 0]
    result, exact = fit(build, y, n=2000), fit(build, y, filter=pspf.Exact())
    assert result.params["s"] == pytest.approx(exact.params["s"], abs=0.4 * exact.stderr["s"])


def test_a_collapse_gets_one_warning_however_many_runs_there_are():
    y = AR1.data(10)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        filter = pspf.PSPF(100, bandwidth=1.0, continuous=True)
        fit(lambda s: pspf.models.LocalLevel(s, 1e-4, 0, 1), y, filter=filter, max_iterations=2)
    assert [w.filename for w in caught if w.category is pspf.CollapseWarning] == [__file__]


@pytest.mark.parametrize(
    ("changes", "y", "message"),
    [
        ({}, np.ones((1, 5)), r"shape \(T, 1\).* not \(1, 5\); is it transposed"),
        ({}, [0, np.inf], "y at t=1 is infinite"),
        ({}, [None, None], "wholly missing"),
        ({"transition": lambda x, rng, t: x[1:]}, [0], r"shape \(50, 1\).* \(49, 1\)"),
        ({"transition": lambda x, rng, t: x * [1, np.nan][t]}, [0, 0], "t=1 returned NaN"),
        ({"transition": lambda x, rng, t: [x][t]}, [0, 0], "t=1 raised IndexError"),
        ({"observation": pspf.LinearGaussian(1, lambda t: 1 - t)}, [0, 0], "cov at t=1 must be"),
    ],
)
def test_a_fault_in_the_model_or_in_y_is_not_taken_for_an_infeasible_point(changes, y, message):
    with pytest.raises(ValueError, match=message):
        fit(lambda s: ar1(**changes), y, n=50)


def test_a_whole_number_is_refused_with_the_models_own_reason():
    with pytest.raises(ValueError, match=r"population cannot be estimated.* whole number"):
        pspf.fit(pspf.models.Epidemic, [3, 8], {"beta": 2, "population": 763}, n=50)
