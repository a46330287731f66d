"""A Monte Carlo study measures what its columns say, with honest errors."""

import numpy as np
import pytest
import references
from cases import AR1, ar1
from scipy.stats import norm

import pspf

FILTERS = {"few": pspf.SIR(50), "many": pspf.SIR(800), "exact": pspf.Exact()}


def compare(model=None, filters=FILTERS, **options):
    return pspf.compare(model or AR1.model(), filters, **{"progress": False} | options)


@pytest.fixture(scope="module")
def study():
    return compare(T=3, replications=400)


def test_the_summary_has_the_papers_columns_each_with_its_error(study):
    quantiles = [f"q{level}_{kind}" for level in (0.05, 0.2, 0.4) for kind in ("bias", "sd")]
    columns = [
        "bias",
        "sd",
        "rmse",
        "filter_rmse",
        *quantiles,
        "relative_time",
        "b",
        "ess",
        "guard",
    ]
    table = study.summary()
    assert list(table) == [column + suffix for column in columns for suffix in ("", "_se")]
    assert list(table.index) == list(FILTERS) and table.loc[:, :"relative_time_se"].notna().all(
        axis=None
    )
    assert study.replications == 400 and "Exact()" in repr(study)


def test_the_columns_summarise_the_replications(study):
    rows, found = study.to_frame().set_index("filter"), study.summary().loc["many"]
    many = rows.loc["many"]
    np.testing.assert_allclose(many.error, many.loglik.to_numpy() - rows.loglik["exact"].to_numpy())
    expected = {
        "bias": many.error.mean(),
        "sd": many.error.std(),
        "rmse": np.sqrt((many.error**2).mean()),
        "q0.2_bias": many["q0.2"].mean(),
        "q0.2_sd": many["q0.2"].std(),
        "relative_time": np.median(many.seconds.to_numpy() / rows.seconds["few"].to_numpy()),
    }
    assert dict(found[list(expected)]) == pytest.approx(expected, rel=1e-4)


def test_the_exact_filter_errs_only_by_the_posteriors_spread(study):
    exact = study.summary().loc["exact"]
    assert not exact.filter(regex="bias|sd|^rmse").any()
    sd = np.sqrt(references.kalman(np.zeros((3, 1)), *AR1)[2][-1].item())
    assert exact.filter_rmse == pytest.approx(sd, abs=3 * exact.filter_rmse_se)


def test_the_filter_rmse_is_the_distance_to_the_last_state_in_all_coordinates():
    model = pspf.models.LinearMixture(d=5, xi=0.01)
    found = compare(model, {"exact": pspf.Exact()}, T=3, replications=50).summary().loc["exact"]
    assert found.filter_rmse == pytest.approx(0.01 * np.sqrt(5), rel=3 / np.sqrt(2 * 5 * 50))


def test_sixteen_times_the_particles_give_a_quarter_of_the_error(study):
    # Medians, because the errors of so few particles have heavy tails.
    typical = (
        study.to_frame().set_index("filter")[["error", "q0.4"]].abs().groupby("filter").median()
    )
    np.testing.assert_allclose(typical.loc["few"] / typical.loc["many"], 4, rtol=0.25)


def test_the_monte_carlo_errors_are_those_of_a_bootstrap(study):
    rows, found = study.to_frame().query("filter == 'few'"), study.summary().loc["few"]
    picks = np.random.default_rng(0).integers(400, size=(2000, 400))
    error, state, q = (rows[name].to_numpy()[picks] for name in ("error", "state_error", "q0.05"))
    statistics = {
        "bias": error.mean(axis=1),
        "sd": error.std(axis=1),
        "rmse": np.sqrt((error**2).mean(axis=1)),
        "filter_rmse": np.sqrt((state**2).mean(axis=1)),
        "q0.05_sd": q.std(axis=1),
    }
    for name, values in statistics.items():
        assert found[f"{name}_se"] == pytest.approx(values.std(), rel=0.1)


def test_errors_on_a_given_series_are_the_filters_value_less_the_references():
    # With b = 0 and balanced draws the PSPF is the Kalman filter of the transition it is given.
    wider, y = AR1._replace(cov=[[1.0]]), np.array([[0.5], [np.nan], [2.0]])
    model = ar1(transition=wider.model().transition)
    filters = {"wider": pspf.PSPF(5000, bandwidth=0.0, draws="balanced")}
    found = compare(model, filters, y=y, replications=3, quantiles=[0.1]).summary().loc["wider"]
    (loglik, quantile), (true_loglik, true_quantile) = (
        (increments.sum(), norm.ppf(0.1, mean[-1, 0], np.sqrt(cov[-1, 0, 0])))
        for increments, mean, cov in (references.kalman(y, *system) for system in (wider, AR1))
    )
    assert found.bias == pytest.approx(loglik - true_loglik, abs=0.01)
    assert found["q0.1_bias"] == pytest.approx(quantile - true_quantile, abs=0.01)
    assert "filter_rmse" not in found


def test_a_named_reference_stands_in_for_the_exact_one():
    filters, options = {"few": FILTERS["few"]}, {"T": 3, "replications": 10}
    named = compare(ar1(exact=None), filters, reference=pspf.SIR(50_000), **options)
    exact = compare(ar1(), filters, **options).to_frame()
    assert named.to_frame().loglik.equals(exact.loglik) and "SIR(n=50000)" in repr(named)
    assert 0 < (named.to_frame().error - exact.error).abs().max() < 0.04


@pytest.mark.parametrize("data", [{"T": 3}, {"y": [0.1, 0.2]}], ids=str)
@pytest.mark.filterwarnings("ignore:.*cannot judge")
def test_the_reference_has_random_numbers_of_its_own(data):
    result = compare(filters={"SIR": pspf.SIR(50)}, reference=pspf.SIR(50), replications=3, **data)
    assert result.to_frame().error.all()


def test_a_replication_does_not_depend_on_the_other_filters_or_the_total(study):
    short = compare(filters={"many": FILTERS["many"]}, T=3, replications=5).to_frame()
    assert list(short.error) == list(study.to_frame().query("filter == 'many'").error[:5])
    other = compare(filters={"many": FILTERS["many"]}, T=3, replications=5, seed=1).to_frame()
    assert not set(other.error) & set(short.error)


def test_the_callback_sees_the_results_as_they_come():
    seen = []
    compare(replications=3, callback=seen.append)
    assert [so_far.replications for so_far in seen] == [1, 2, 3]
    first = seen[0].summary()
    assert first.bias.notna().all() and first.filter(like="_se").isna().all(axis=None)


def test_a_failure_names_the_filter_and_the_replication():
    model = ar1(transition_mean=lambda x, t: x * np.nan)
    with pytest.raises(pspf.ModelError, match="auxiliary, in replication 0: transition_mean at t"):
        compare(model, {"auxiliary": pspf.ASIR(50)})


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"filters": [pspf.SIR()]}, "filters must be a dict"),
        ({"filters": {"mine": pspf.SIR}}, "mine must be a filter"),
        ({"T": 3, "y": [0.0]}, "T or y, not both"),
        ({"replications": 0}, "replications must"),
        ({"quantiles": [5, 95]}, "quantiles must"),
    ],
)
def test_a_bad_argument_is_named(changes, message):
    with pytest.raises((TypeError, ValueError), match=message):
        compare(**changes)


def test_comparing_rules_reports_b_ess_and_the_share_of_guarded_steps():
    model, y = pspf.models.LinearMixture(5, xi=0.01), [[0.1] * 5, [None] * 5, [0.3] * 5]
    rules = {"bare": 1.0, "guarded": pspf.rules.Fixed(1.0), "smooth": pspf.rules.Fixed(0.0)}
    filters = {name: pspf.PSPF(100, bandwidth=rule) for name, rule in rules.items()}
    league = compare(model, filters, y=y, replications=4)
    table = league.summary()
    assert table.guard.tolist() == [0, 1, 0] and table.b["bare"] == 1 > table.b["guarded"]
    assert table.ess["smooth"] == pytest.approx(100) and table.ess["bare"] < 2
    assert {"b", "ess", "guard"} <= set(league.to_frame())
    assert league.best == table.rmse.idxmin() and f"best          {league.best}" in repr(league)


def test_with_no_exact_filter_the_reference_is_the_best_filter_and_shows_its_error():
    found = compare(pspf.models.Tracking(), {"plus": pspf.PSPFPlus(100)}, T=4, replications=8)
    assert "PSPFPlus(n=2000), whose own error is" in repr(found)
    assert 0 < found.reference_error < found.summary().rmse["plus"] / 2


def test_a_filter_more_accurate_than_the_reference_gets_a_warning():
    with pytest.warns(UserWarning, match=r"SIR\(n=50\) cannot judge many, exact") as said:
        filters = FILTERS | {"few": pspf.SIR(3)}
        found = compare(filters=filters, y=[0.1, 0.9, -0.4], replications=9, reference=pspf.SIR(50))
    assert len(said) == 1 and "too good to judge  many, exact" in repr(found)
