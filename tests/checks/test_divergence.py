"""A filter that loses the state warns, and a filter that keeps it does not."""

import warnings

import numpy as np
import pytest
from cases import AR1, System, ar1, each, each_filter
from scipy import stats

import pspf
from pspf.filters.base import quiet_run
from pspf.results.run import warnings_of

pytestmark = pytest.mark.filterwarnings("error::pspf.CollapseWarning")


@each_filter(500)
def test_a_collapse_gets_one_warning_at_the_users_line(filter):
    model = pspf.models.LinearMixture(d=4, xi=0.001)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        filter.run(model, model.simulate(6, seed=0)[1], seed=1)
    collapses = isinstance(filter, pspf.SIR | pspf.MISEPost | pspf.ASIR)
    assert [(w.category, w.filename) for w in caught] == collapses * [
        (pspf.CollapseWarning, __file__)
    ]
    assert all("t=0" in str(w.message) for w in caught)


@each_filter(200)
def test_a_sensor_that_turns_wild_gets_one_warning_with_its_row(filter):
    y = AR1.data(40)
    y[20:, 0] += 9 * (-1) ** np.arange(20)
    with pytest.warns(pspf.CollapseWarning, match="t=2.*Likely causes.*pspf.Angle") as caught:
        run = filter.run(AR1.model(), y, seed=0)
    ((warning, file),) = [(w.message, w.filename) for w in caught]
    assert file == __file__ and 20 <= warning.t <= 24
    assert warnings_of(run) == [str(warning)] == warnings_of(quiet_run(filter, AR1.model(), y, 0))
    assert ("more particles" in str(warning)) == hasattr(filter, "n")
    assert f"t={warning.t}" in repr(run)


def test_a_wide_start_does_not_hide_the_misses_after_it():
    eye = np.eye(10)
    model = System(eye, 0 * eye, eye, eye, np.zeros(10), 1e40 * eye).model()
    with pytest.warns(pspf.CollapseWarning, match="keeps falling"):
        pspf.Exact().run(model, np.random.default_rng(0).normal(0, 4, (30, 10)))


def test_misses_add_up_over_steps_and_over_extensions():
    y = np.append(AR1.data(10), 9 * (-1) ** np.arange(5))
    with pytest.warns(pspf.CollapseWarning, match="from t=10"):
        list(pspf.Exact().steps(AR1.model(), iter(y)))
    run = pspf.Exact().run(AR1.model(), y[:-1])
    with pytest.warns(pspf.CollapseWarning, match="from t=10"):
        run.extend(y[-1])


def test_the_warning_names_the_row_at_which_an_ensemble_lost_lorenz96():
    model = pspf.models.Lorenz96()
    states, y = model.simulate(250, seed=0)
    with pytest.warns(pspf.CollapseWarning, match="lost track") as caught:
        run = pspf.EnKF(8).run(model, y, seed=0)
    errors = np.sqrt(((run.mean - states) ** 2).mean(axis=1))
    assert abs(caught[0].message.t - (errors > 1).argmax()) < 25


@pytest.mark.parametrize("seed", range(3))
def test_a_bearing_that_wraps_warns_unless_it_is_declared(seed):
    def model(support):
        return pspf.Model(
            lambda rng, n: rng.normal([-50, 0], 1, (n, 2)),
            lambda x, rng, t: x + 0.2 * rng.standard_normal(x.shape),
            pspf.NonlinearGaussian(lambda x, t: np.angle(x @ [1, 1j]), 4e-4, support=support),
        )

    y = model([pspf.Angle()]).simulate(40, seed=0)[1]
    assert np.ptp(y) > 6
    pspf.SIR(500).run(model([pspf.Angle()]), y, seed=seed)
    for filter in pspf.PSPF(500), pspf.EnKF(500):
        with pytest.warns(pspf.CollapseWarning, match="pspf.Angle"):
            filter.run(model(None), y, seed=seed)


def test_counts_far_above_the_prediction_get_a_warning():
    model = ar1(observation=pspf.NonGaussian(lambda s, t: stats.poisson(np.exp(s / 10))))
    with pytest.warns(pspf.CollapseWarning, match="from t=3"):
        pspf.SIR(500).run(model, [1, 0, 2, 14, 15, 13, 16, 14], seed=0)


RIGHT = {
    "heavy tails": (
        pspf.PSPF(500),
        ar1(transition=lambda x, rng, t: 0.9 * x + rng.standard_t(3, x.shape)),
    ),
    "two modes": (pspf.SIR(2000), pspf.models.Quadratic(0.5)),
    "forty sensors": (
        pspf.EnKF(200),
        AR1._replace(design=np.ones((40, 1)), noise=np.eye(40)).model(),
    ),
    "diffuse start": (pspf.Exact(), System(initial_cov=1e12 * np.eye(2)).model()),
}


@each("case", RIGHT)
def test_a_right_model_gets_no_warning_in_a_long_run(case):
    filter, model = case
    y = model.simulate(600, seed=0)[1]
    y[np.random.default_rng(0).random(y.shape) < 0.02] = np.nan
    assert not warnings_of(filter.run(model, y, seed=0))


def test_one_outlier_or_data_that_are_too_good_get_no_warning():
    y = np.zeros(50)
    y[20] = 12
    assert not warnings_of(pspf.EnKF(500).run(AR1.model(), y, seed=0))


def test_a_model_that_takes_only_its_own_number_of_particles_still_runs():
    model = ar1(observation=pspf.NonlinearGaussian(lambda x, t: x.reshape(64, 1), 1))
    assert np.isfinite(pspf.SIR(64).run(model, [0.1, 0.2], seed=0).loglik)
