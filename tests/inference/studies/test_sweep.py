import numpy as np
import pandas as pd
import pytest

import pspf
from pspf.inference.fit.slices import slice_filters
from pspf.inference.studies import sweep
from pspf.inference.studies.result import leaders
from pspf.inference.studies.sweep import Case, Study, at_equal_time
from pspf.models import LinearMixture, LocalLevel
from pspf.ui.estimate.work import Estimates, Estimation, Slicing

FILTERS = {"PSPF": pspf.PSPF(n=200), "SIR": pspf.SIR(n=200)}


def reports_of(job):
    found = []
    job(found.append)
    return found


def test_each_case_of_a_study_ends_on_the_numbers_of_compare(monkeypatch):
    monkeypatch.setattr(sweep, "_REPORT_SECONDS", -1)
    cases = [Case(LinearMixture(xi=xi), FILTERS, values=(xi,)) for xi in (0.1, 1.0)]
    study = Study(cases, T=2, y=None, replications=12, seed=2)
    reports = [standing for [standing] in reports_of(study)]
    order = [(standing.position, standing.replications) for standing in reports]
    assert order[:5] == [(0, 1), (0, 2), (1, 1), (1, 2), (0, 3)] and len(set(order)) == 24
    for case, standing in zip(cases, [r for r in reports if r.replications == 12], strict=True):
        expected = pspf.compare(case.model, FILTERS, T=2, replications=12, seed=2).summary()
        assert standing.values == case.values
        pd.testing.assert_series_equal(standing.summary.rmse, expected.rmse)


def test_the_mean_b_is_over_the_steps_that_have_a_y():
    filters = FILTERS | {"held": pspf.PSPF(50, bandwidth=0.3)}
    found = pspf.compare(LocalLevel(), filters, y=[1100, np.nan, 900], replications=2).mean_b
    assert 0 <= found["PSPF"] <= 1 and np.isnan(found["SIR"])
    assert found["held"] == pytest.approx(0.3)


def test_equal_time_allows_for_each_filters_overhead_and_keeps_to_the_limit(monkeypatch):
    costs = {pspf.PSPF: (4e-3, 3e-6), pspf.SIR: (1e-3, 1e-6), pspf.EnKF: (1e-3, 1e-9)}

    def clock(filter, model, y):
        overhead, each = costs[type(filter)]
        return overhead + each * filter.n

    monkeypatch.setattr(sweep, "seconds_of", clock)
    filters = {kind.__name__: kind(n=2000) for kind in costs}
    matched = at_equal_time(LinearMixture(), filters, np.zeros((5, 2)), 50_000)
    assert {name: f.n for name, f in matched.items()} == {"PSPF": 2000, "SIR": 9000, "EnKF": 50_000}


def test_a_lead_within_the_monte_carlo_error_is_a_tie():
    summary = pd.DataFrame({"rmse": [9, 1.2, 1.0], "rmse_se": [1, 0.1, 0.1]}, index=list("abc"))
    assert leaders(summary) == ["c", "b"]


def test_one_wild_run_does_not_make_a_poor_filter_tie_with_the_best():
    summary = pd.DataFrame({"rmse": [1000, 1.0], "rmse_se": [500, 0.1]}, index=["wild", "steady"])
    assert leaders(summary) == ["steady"]


def test_an_estimation_climbs_to_the_known_variances_and_its_slice_peaks_there():
    y, model = pspf.data.nile().to_numpy(), LocalLevel(sigma=80, xi=80)
    *_, climb, last = reports_of(Estimation(model, y, ["sigma", "xi"], pspf.Exact(), 100, 0))
    assert isinstance(last, Estimates) and last.message == "converged"
    assert climb[0].loglik == pytest.approx(pspf.Exact().run(model, y).loglik)
    assert (np.diff([point.loglik for point in climb]) >= 0).all()
    assert climb[-1].loglik == last.loglik
    assert last.summary.estimate["xi"] == pytest.approx(15099**0.5, abs=1.3)  # a tenth of its error

    fitted, grid = LocalLevel(**last.summary.estimate), last.grids["xi"][::8]
    filters = slice_filters(fitted, pspf.PSPF(n=100, continuous=True), 100)
    table = reports_of(Slicing(fitted, y, "xi", grid, filters, 0))[-1]
    assert list(table) == ["PSPF", "SIR", "Exact"] and table.notna().all(axis=None)
    assert table.Exact.idxmax() == pytest.approx(fitted.xi)
    assert table.Exact.max() == pytest.approx(last.loglik)
