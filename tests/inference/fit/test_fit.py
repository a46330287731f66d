"""Maximum likelihood finds the maximum and its errors, and says so when it has not."""

import pickle
import warnings
from functools import partial

import numpy as np
import pandas as pd
import pytest
from cases import ar1, each
from scipy import stats
from scipy.special import gammaincinv

import pspf
from pspf.models import CEV, LocalLevel

pytestmark = pytest.mark.filterwarnings("error::pspf.FitWarning")

fit = partial(pspf.fit, progress=False)
START, POSITIVE = {"sigma": 50, "xi": 100}, {"sigma": "positive", "xi": "positive"}
Y = np.random.default_rng(0).normal(0.4, 0.5, 20)
#: The estimates and standard errors of `iid` have closed forms.
MLE = {"mean": Y.mean(), "sd": Y.std()}
STDERR = {"mean": Y.std() / np.sqrt(20), "sd": Y.std() / np.sqrt(40)}


def iid(mean, sd):
    return LocalLevel(sigma=0, xi=sd, x0=mean, spread=0)


def fit_iid(build=iid, start=None, constraints=None, **options):
    start = start or {"mean": 0.1, "sd": 0.9}
    constraints = {"sd": "positive"} if constraints is None else constraints
    return fit(build, Y, start, constraints, filter=pspf.Exact(), **options)


def assert_near(result, params, stderr, within=0.1, rtol=0.03):
    """Estimates within a share of a standard error, and standard errors within `rtol`."""
    assert result.converged and result.message == "converged"
    for name, error in stderr.items():
        assert result.params[name] == pytest.approx(params[name], abs=within * error)
        assert result.stderr[name] == pytest.approx(error, rel=rtol)


@pytest.fixture(scope="module")
def nile():
    return fit(LocalLevel, pspf.data.nile(), START, POSITIVE, filter=pspf.Exact())


@pytest.mark.parametrize(
    "constraint", [None, "positive", "unit", (-3, 2), (-1, None), (None, 4)], ids=str
)
def test_any_constraint_gives_the_same_estimates_and_errors(constraint):
    result = fit_iid(constraints={"mean": constraint, "sd": constraint})
    assert_near(result, MLE, STDERR)
    assert result.loglik == pytest.approx(stats.norm.logpdf(Y, *MLE.values()).sum(), abs=0.005)


def test_correlated_estimates_have_the_errors_of_a_regression():
    X = np.column_stack([np.ones(20), 10 + np.arange(20)])

    def line(a, b):
        observation = pspf.LinearGaussian(lambda t: X[t], 0.25)
        return pspf.models.Linear(np.eye(2), np.zeros((2, 2)), observation, [a, b], 0 * np.eye(2))

    estimates, errors = np.linalg.lstsq(X, Y)[0], 0.5 * np.sqrt(np.linalg.inv(X.T @ X).diagonal())
    result = fit(line, Y, {"a": 0, "b": 0}, filter=pspf.Exact())
    assert_near(result, *(dict(zip("ab", v, strict=True)) for v in (estimates, errors)), rtol=1e-6)


def test_the_nile_has_its_known_variances(nile):
    assert nile.params["sigma"] ** 2 == pytest.approx(1469, rel=0.03)
    assert nile.params["xi"] ** 2 == pytest.approx(15099, rel=0.01)
    assert nile.model == LocalLevel(**nile.params) and nile.run.loglik == nile.loglik
    assert nile.run.to_frame().index.equals(pspf.data.nile().index)


@each(
    "options",
    {
        "default": {"n": 1024},
        "balanced": {"filter": pspf.PSPF(500, continuous=True, draws="balanced")},
        "EnKF": {"filter": pspf.EnKF(1000)},
    },
)
def test_the_simulated_fit_of_the_nile_is_the_exact_one(nile, options):
    result = fit(LocalLevel, pspf.data.nile(), START, POSITIVE, **options)
    assert_near(result, nile.params, nile.stderr, within=0.25, rtol=0.15)


@pytest.mark.parametrize("start", [(1, 1), (1e4, 1), (1e-3, 1e5)], ids=str)
def test_a_start_far_off_or_on_a_plateau_reaches_the_top(nile, start):
    start = dict(zip(START, start, strict=True))
    result = fit(LocalLevel, pspf.data.nile(), start, POSITIVE, filter=pspf.Exact())
    assert_near(result, nile.params, nile.stderr)


def test_nibor_without_noise_has_the_papers_estimates(nibor_path):
    y = pspf.read_series(nibor_path).dropna()
    start = {"alpha": 6, "beta": 3, "sigma": 0.35, "gamma": 1.2}
    positive = dict.fromkeys(start, "positive")
    result = fit(partial(CEV, xi=1e-8), y, start, positive, filter=pspf.Exact())
    table = result.summary()
    assert result.converged and result.loglik == pytest.approx(1038.508, abs=1e-3)
    np.testing.assert_allclose(np.log(table.estimate), [2.084, 1.314, -0.970, 0.104], atol=0.01)
    np.testing.assert_allclose(table.stderr / table.estimate, [0.354, 0.355, 0.113, 0.123], 0.02)


def raising(mean, sd):
    raise RuntimeError("no solution here")


@each(
    "failure",
    {
        "build raises": raising,
        "no model": lambda mean, sd: None,
        "NaN states": lambda mean, sd: ar1(exact=pspf.Quadrature(*[lambda x, t: x * np.nan] * 2)),
        "overflow": lambda mean, sd: iid(1e200, sd),
    },
)
def test_an_infeasible_trial_point_does_not_end_the_search(failure):
    failed = []

    def build(mean, sd):
        if mean > MLE["mean"] + 0.1 or sd < 0.85 * MLE["sd"]:
            failed.append(mean)
            return failure(mean, sd)
        return iid(mean, sd)

    assert_near(fit_iid(build, {"mean": -1, "sd": 2}, {}), MLE, STDERR)
    assert failed


def test_a_failure_at_the_start_is_raised():
    with pytest.raises(RuntimeError, match="no solution here"):
        fit_iid(raising)


@pytest.mark.parametrize("start", [{"mean": 0.2, "sd": 0.3}, {"mean": 50, "sd": 0.01}], ids=str)
def test_running_out_of_iterations_is_reported(start):
    with pytest.warns(UserWarning) as caught:
        result = fit_iid(start=start, max_iterations=1)
    assert {warning.filename for warning in caught} == {__file__}
    assert "max_iterations was reached" in str(caught.pop(pspf.FitWarning).message)
    assert not result.converged and "NOT CONVERGED" in str(result.summary())
    assert result.message in repr(result)


SINGULAR = {
    "unused": (lambda mean, sd, k: iid(mean, sd), {}, "in k$"),
    "a product": (lambda mean, sd, k: iid(mean, sd * k), {"k": "positive"}, "in sd and k$"),
    "a sum": (lambda mean, sd, k: iid(mean + k, sd), {}, "in mean and k$"),
    "at a bound": (lambda mean, sd, k: iid(k, sd), {"k": (0.8, 2)}, "singular"),
}


@each("case", SINGULAR)
def test_a_singular_information_matrix_is_reported_with_its_parameters(case):
    build, constraints, message = case
    with pytest.warns(pspf.FitWarning, match=message):
        result = fit_iid(build, {"mean": 0.1, "sd": 0.9, "k": 1}, {"sd": "positive"} | constraints)
    assert np.isnan(list(result.stderr.values())).all() and "SINGULAR" in str(result.summary())


@each(
    "filter", {"BFGS": pspf.Exact(), "response surface": pspf.SIR(1)}
)  # one particle is exact here
def test_an_estimate_at_its_bound_is_reported_and_the_others_keep_their_errors(filter):
    with pytest.warns(pspf.FitWarning, match="at a bound in sd$"):
        result = fit(iid, Y, {"mean": 0.1, "sd": 0.9}, {"sd": (0.8, 2)}, filter=filter)
    assert result.converged and result.at_bound == ["sd"] and "AT A BOUND" in repr(result)
    assert 0.8 < result.params["sd"] < 0.801 and np.isnan(result.stderr["sd"])
    assert result.params["mean"] == pytest.approx(Y.mean(), abs=0.01)
    assert result.stderr["mean"] == pytest.approx(0.8 / np.sqrt(20), rel=0.02)
    assert result.slice("sd").is_monotonic_decreasing


@pytest.mark.parametrize("free", [["sigma"], ["sigma", "xi"]], ids=str)
def test_a_variance_of_zero_is_at_its_bound_and_not_rough(free):
    zigzag, build = np.resize([1.0, -1.0], 20), partial(LocalLevel, xi=1, x0=0, spread=0)
    with pytest.warns(pspf.FitWarning, match="^converged; .* at a bound in sigma$"):
        result = fit(
            build, zigzag, *(dict.fromkeys(free, v) for v in (0.5, "positive")), filter=pspf.Exact()
        )
    assert result.loglik == pytest.approx(stats.norm.logpdf(zigzag).sum(), abs=0.01)


def test_a_search_that_meets_the_models_edge_slides_along_it_to_the_top(nile):
    result = fit(LocalLevel, pspf.data.nile(), {"sigma": 1, "xi": 1000}, filter=pspf.Exact())
    assert_near(result, nile.params, nile.stderr)


@each("filter", {"BFGS": pspf.Exact(), "cloud": pspf.SIR(1)})
def test_a_maximum_on_a_slanting_edge_is_found_but_not_called_converged(filter):
    def build(mean, sd):
        return (iid if mean + sd < 0.6 else raising)(mean, sd)

    with pytest.warns(pspf.FitWarning, match="highest at the edge"):
        result = fit(build, Y, {"mean": -1, "sd": 0.9}, {"sd": "positive"}, filter=filter)
    best = max(stats.norm.logpdf(Y, 0.6 - sd, sd).sum() for sd in np.linspace(0.2, 1, 200))
    assert not result.converged and result.loglik == pytest.approx(best, abs=0.15)


def test_several_series_share_the_parameters_and_add_their_rows():
    parts = {"early": Y[:5], "late": pd.Series([*Y[5:], np.nan])}
    result = fit(iid, parts, {"mean": 0.1, "sd": 0.9}, {"sd": "positive"}, filter=pspf.Exact())
    assert_near(result, MLE, STDERR)
    assert [len(result.runs[name].y) for name in parts] == [5, 16]
    assert sum(run.loglik for run in result.runs.values()) == pytest.approx(result.loglik)
    misfit = -2 * stats.norm.logpdf(Y, *MLE.values()).sum()
    assert (result.aic, result.bic) == pytest.approx(
        (misfit + 4, misfit + 2 * np.log(20)), abs=0.01
    )
    with pytest.raises(AttributeError, match=r"use runs\[name\]"):
        _ = result.run


def test_each_series_has_random_numbers_of_its_own():
    twice = dict.fromkeys("ab", pspf.data.nile()[:15])
    runs = fit(LocalLevel, twice, {"xi": 100}, {"xi": "positive"}, n=50).runs
    assert runs["a"].loglik != runs["b"].loglik


def test_a_models_own_warning_is_given_once_at_the_estimate():
    def build(mean, sd):
        warnings.warn(f"mean is {mean}", stacklevel=1)
        return iid(mean, sd)

    with pytest.warns(UserWarning) as caught:
        result = fit_iid(build)
    assert [str(warning.message) for warning in caught] == [f"mean is {result.params['mean']}"]


def test_a_fit_of_lambdas_pickles_and_still_slices():
    result = fit_iid(lambda mean, sd: iid(mean, sd))
    copy = pickle.loads(pickle.dumps(result))
    assert repr(copy) == repr(result) and copy.slice("sd").equals(result.slice("sd"))


def shocked(draw, k):
    return ar1(transition=lambda x, rng, t: 0.5 * x + draw(rng, k, x.shape))


def test_a_gamma_shape_can_be_fitted_when_shocks_are_drawn_by_inversion():
    build = partial(shocked, lambda rng, k, shape: gammaincinv(k, rng.random(shape)) / 2)
    result = fit(build, build(2).simulate(30, seed=0)[1], {"k": 3}, {"k": "positive"}, n=200)
    assert result.params["k"] == pytest.approx(2, abs=3 * result.stderr["k"])
    assert 0.15 < result.stderr["k"] < 0.35  # as for the mean of thirty: √((k + 1) / 30) = 0.32


def test_a_model_that_ignores_its_generator_is_refused():
    own = np.random.default_rng(0)
    with pytest.raises(ValueError, match="different draws from the same seed"):
        fit(partial(shocked, lambda rng, k, shape: k * own.normal(size=shape)), Y, {"k": 1})


def test_monte_carlo_errors_are_the_spread_over_seeds():
    y = pspf.data.nile().iloc[:30]
    one = partial(fit, LocalLevel, y, {"xi": 100}, {"xi": "positive"}, n=100)
    result, singles = one(seed=5, replications=3), [one(seed=seed) for seed in (5, 6, 7)]
    estimates = [single.params["xi"] for single in singles]
    assert list(result.replicates.xi) == estimates and result.params == singles[0].params
    assert list(result.replicates.stderr_xi) == [single.stderr["xi"] for single in singles]
    assert 0 < result.summary().mc_error["xi"] == pytest.approx(np.std(estimates, ddof=1))
    assert result.evaluations == sum(single.evaluations for single in singles)


def test_the_summary_has_intervals_that_respect_the_constraints():
    result = fit_iid()
    (mean, sd), (of_mean, of_sd) = result.params.values(), result.stderr.values()
    z = np.array([-1.96, 1.96])
    rows = [[mean, of_mean, *(mean + z * of_mean)], [sd, of_sd, *(sd * np.exp(z * of_sd / sd))]]
    expected = pd.DataFrame(rows, ["mean", "sd"], ["estimate", "stderr", "2.5%", "97.5%"])
    pd.testing.assert_frame_equal(result.summary(), expected)
    assert f"{result.loglik:.3f}" in repr(result) and "<table" in result._repr_html_()


def test_a_profile_maximises_over_the_other_parameters_and_a_slice_does_not():
    result = fit_iid()
    profile, cut = result.profile("mean"), result.slice("mean")
    best = [stats.norm.logpdf(Y, m, np.sqrt(np.mean((Y - m) ** 2))).sum() for m in profile.index]
    np.testing.assert_allclose(profile, best, atol=0.005)
    held = [stats.norm.logpdf(Y, m, result.params["sd"]).sum() for m in cut.index]
    np.testing.assert_allclose(cut, held)
    assert np.ptp(cut.index) == pytest.approx(5 * result.stderr["mean"])


def test_a_slice_takes_any_filter_and_marks_what_is_infeasible(nile):
    exact, rough = (nile.slice("sigma", [-1, 40], filter) for filter in (None, pspf.SIR(2000)))
    assert exact[-1] == rough[-1] == nile.profile("sigma", [-1]).item() == -np.inf
    assert 0 < abs(rough[40] - exact[40]) < 1.5
    with pytest.raises(ValueError, match="name must be one of"):
        nile.slice("rho")


def test_the_callback_sees_every_run_and_may_stop_the_fit():
    seen = []
    result = fit_iid(callback=seen.append)
    assert [state.evaluations for state in seen] == list(range(1, result.evaluations + 1))
    assert np.diff([state.loglik for state in seen]).min() >= 0
    with pytest.raises(ZeroDivisionError):
        fit_iid(callback=lambda state: 1 / (5 - state.evaluations))


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"build": LocalLevel()}, "build must be a function"),
        ({"build": lambda sigma, xi: None}, "must be an instance of pspf.Model"),
        ({"start": [50, 100]}, "start must map"),
        ({"start": {"sigma": 0, "xi": 1}}, r"sigma must lie strictly in \(0, inf\)"),
        ({"constraints": "positive"}, "constraints must map"),
        ({"constraints": {"rho": "unit"}}, r"constraints names \['rho'\]"),
        ({"constraints": {"xi": "negative"}}, "the constraint on xi"),
        ({"constraints": {"xi": (2, 1)}}, "the constraint on xi"),
        ({"filter": pspf.SIR}, "filter must be a filter"),
        ({"n": 0}, "n must"),
        ({"y": {}}, "at least one series"),
        ({"y": {"north": Y, "south": [0, np.inf]}}, "in the series 'south': y at t=1 is infinite"),
        ({"filter": pspf.Exact(), "n": 100}, "n or filter, not both"),
        ({"replications": 0}, "replications must"),
    ],
)
def test_a_bad_argument_is_named(changes, message):
    arguments = {"build": LocalLevel, "y": Y, "start": START, "constraints": POSITIVE}
    with pytest.raises((TypeError, ValueError), match=message):
        fit(**arguments | changes)
