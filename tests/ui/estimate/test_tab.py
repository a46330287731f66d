"""The Estimate tab without a browser: its numbers, its views and its limits."""

import threading
import time
from dataclasses import dataclass

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from visitor import until

import pspf
from pspf.sketches.parameters import margin_sketch, pair_sketch
from pspf.statespace.parametric import Parameter, bounds_of
from pspf.ui.estimate.plan import Plan
from pspf.ui.estimate.priors import wide_prior
from pspf.ui.estimate.tab import EstimateTab
from pspf.ui.state.catalogue import MODELS
from pspf.ui.state.state import State

pytestmark = pytest.mark.usefixtures("in_this_process")


def wait(tab, condition):
    until(lambda: condition() or tab.job.status == "failed")
    return tab


def fitted(method="Automatic", names=None, **settings):
    """The tab once it has estimates. The view that needs no more runs is opened at once."""
    tab = EstimateTab(State(tab="Estimate", **{"rivals": []} | settings))
    tab.method.value, tab.names.value = method, tab.names.value if names is None else names
    tab.start()
    tab.view.value = "Residuals"
    return wait(tab, lambda: tab.estimates and not tab.job.active)


@pytest.mark.parametrize("key", MODELS)
def test_every_built_in_model_is_fitted_and_checked(key):
    name = {"cev": "sigma", "jumps": "xi", "tracking": "range_sd"}.get(key)
    about = MODELS[key].model.parameters()
    name = name or next(name for name, p in about.items() if p.estimate)
    sharp = {"jumps": {"xi": 0.5}, "quadratic": {"curvature": 1.0}, "linear-mixture": {"xi": 1.0}}
    size = {"n": 1000 if key == "lorenz63" else 200, "T": 6}  # with fewer it says that it is rough
    tab = fitted(names=[name], model=key, data="simulated", **size, **sharp.get(key, {}))
    found, (row,) = tab.estimates, tab.estimates.summary.itertuples()
    assert found.converged, found.message
    # The data are simulated from the start, which the maximum beats by half a χ²₁.
    truth = found.filter.run(tab.state.model, tab.state.results.experiment.y, seed=1).loglik
    assert -1.5 < found.loglik - truth < 6
    assert found.at_bound == ([] if row.stderr > 0 else [name])  # a bound has no standard error
    drawn = tab._charts[0].sketch.marks[-1].y
    assert len(drawn) == 6 and np.array_equal(drawn, found.residuals[:, 0])


def test_the_pspf_has_no_limit_on_dimensions_and_is_never_quadratic_in_n():
    state = State(d=20, n=5000, T=2, rivals=[])
    assert Plan(state.shown, ("xi",), "PSPF").estimation(state.results).filter == pspf.PSPF(5000)


def test_each_entry_of_y_has_its_residuals():
    tab = fitted("Exact", d=3, xi=0.5, n=50, T=8)
    tab._entry.value = tab._entry.options["y3"]
    model = pspf.models.LinearMixture(d=3, xi=tab.estimates.summary.estimate.xi)
    expected = pspf.Exact().run(model, tab.state.results.experiment.y, seed=1).residuals[:, 2]
    assert tab._entry.visible and tab._charts[0].sketch.marks[-1].y == pytest.approx(expected)


def test_a_slow_drawing_on_another_thread_does_not_undo_a_later_choice():
    tab = fitted("Exact", d=3, xi=0.5, n=50, T=8)
    pictures, begun = tab._ran[2], threading.Event()
    draw = pictures.residuals

    def slowly(errors):
        if threading.current_thread() is other:
            begun.set()
            time.sleep(0.3)
        return draw(errors)

    other = threading.Thread(target=tab._refresh)
    pictures.residuals = slowly
    other.start()
    assert begun.wait(60)
    tab._entry.value = tab._entry.options["y3"]
    other.join()
    assert np.array_equal(tab._charts[0].sketch.marks[-1].y, tab.estimates.residuals[:, 2])


@pytest.mark.filterwarnings("ignore:.*at a bound")
def test_the_posterior_comes_on_request_and_its_python_repeats_it():
    tab = fitted("Exact", ["sigma"], model="local-level", data="simulated", T=5, n=50)
    assert tab.posterior is None
    tab.view.value = "Posterior"
    wait(tab, lambda: tab.posterior and not tab.job.active)
    exec(tab._snippet.code, names := {})
    draws = pd.read_csv(tab._csv(), index_col="draw")
    assert draws.sigma.to_numpy() == pytest.approx(names["posterior"].draws.sigma)
    assert "600 draws" in tab._verdict.object and "log-normal about 38.3" in tab._table.object
    tab.view.value = "Likelihood"
    wait(tab, lambda: tab.slices and not tab.job.active)
    assert "estimate" in pd.read_csv(tab._csv())


@pytest.mark.parametrize("constraint", [None, "positive", (-1, 1), (-2, None), (None, 3)])
def test_a_prior_fills_the_constraint_and_is_not_small_at_the_start(constraint):
    prior = wide_prior(Parameter(0.5, "a", "", constraint, None, True), 0.5)
    for law in prior.distribution, eval(prior.code, {"stats": stats}):
        assert law.support() == bounds_of("a", constraint) and 0.2 < law.cdf(0.5) < 0.8


@pytest.mark.parametrize("prior", [stats.norm(5, 2), stats.lognorm(1.5)])
def test_draws_from_the_prior_are_drawn_under_its_curve(prior):
    draws = prior.ppf((np.arange(2000) + 0.5) / 2000)
    sketch = margin_sketch(draws, prior, prior.median(), "a")
    bars, curve, estimate = sketch.marks
    middles = (bars.x[1:-1:2] + bars.x[2:-1:2]) / 2
    assert bars.y[1:-1:2] == pytest.approx(np.interp(middles, curve.x, curve.y), abs=0.01)
    assert estimate.x[0] == pytest.approx(curve.x[curve.y.argmax()], abs=0.05)


def test_the_pair_that_is_drawn_is_the_most_dependent():
    a, b, c = np.random.default_rng(0).normal(size=(3, 200))
    draws, labels = pd.DataFrame({"a": a, "b": b, "c": c / 9 - a}), {k: k.upper() for k in "abc"}
    sketch = pair_sketch(draws, dict.fromkeys("abc", 0.0), labels)
    assert (sketch.x.label, sketch.y.label, sketch.note) == ("A", "C", "rank correlation −0.99")


def test_an_estimate_at_its_bound_is_said_to_be_so():
    tab = fitted("Exact", model="local-level", data=np.resize([1.0, -1], 12), n=50)
    assert "Converged" in tab._verdict.object and "standard error: σ." in tab._verdict.object


def test_a_fit_that_finds_no_maximum_says_so():
    tab = fitted("Exact", ["x0", "spread", "sigma", "xi"], model="local-level", data=[3.0], n=50)
    assert 'class="problem"' in tab._verdict.object
    assert pd.read_csv(tab._csv()).status[0] == tab.estimates.message != "converged"


@pytest.mark.parametrize(
    ("settings", "cause"),
    [({"d": 20, "n": 25_001, "T": 1}, "is 500,000"), ({"n": 50, "names": []}, "at least one")],
)
def test_a_fit_that_cannot_be_done_is_refused(settings, cause):
    assert cause in fitted(**settings)._status.object


def test_an_example_starts_when_its_setting_has_run_and_fits_what_it_names():
    tab = EstimateTab(State(tab="Estimate"))
    tab.method.value = "Exact"
    said = []
    tab._status.param.watch(lambda event: said.append(event.new), "object")
    tab._guide[1][0].clicks += 1
    wait(tab, lambda: tab.job.status == "done" and tab.slices)
    assert tab.estimates.summary.estimate.to_dict() == pytest.approx(
        {"sigma": 1469**0.5, "xi": 15099**0.5}, rel=0.02
    )
    assert "Searching" in said[0]
    assert list(tab.slices) == ["xi"]  # of the two, the better determined


def test_a_likelihood_with_no_sample_is_fitted_without_residuals():
    @dataclass(frozen=True)
    class Own(pspf.Parametric):
        mean: float = pspf.parameter(0.0, "mean", "The level of y.")

        def initial(self, rng, n):
            return np.zeros(n)

        def transition(self, x, rng, t):
            return rng.normal(self.mean, 0.1, x.shape)

        @property
        def observation(self):
            return pspf.CustomObservation(lambda y, x, t: -((y - x[:, 0]) ** 2) / 2)

    tab = fitted(names=["mean"], model=Own(), data=np.array([0.5, 1.5, 1.0]), n=100)
    assert tab.estimates.summary.estimate["mean"] == pytest.approx(1, abs=0.1)
    [chart] = tab._charts.objects
    assert "need draws of y" in chart.sketch.note
