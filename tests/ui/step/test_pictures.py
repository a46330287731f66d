"""What the Step views draw of each kind of model, with either filter followed."""

import json

import numpy as np
import panel as pn
import pytest
from numpy.testing import assert_allclose
from scipy import special, stats
from visitor import marks

import pspf
from pspf.ui import Controls, State
from pspf.ui.jobs.progress import Progress
from pspf.ui.state.catalogue import MODELS
from pspf.ui.step.pictures import PICTURES, Look, OfStep
from pspf.ui.step.player import look_of
from pspf.ui.step.preview import preview
from pspf.ui.step.reel import Reel
from pspf.ui.step.text import describe

QUIET = Progress()
either_filter = pytest.mark.parametrize("filter", ["PSPF", "PSPF+"])


def sketch(state, title):
    if isinstance(picture := PICTURES[title], OfStep):
        return picture.draw(state.moment, look_of(state), None)
    return picture.draw(state.results, look_of(state))


def switch(x, rng, t):
    regime = np.where(rng.random(len(x)) < 0.2, 1 - x[:, 0], x[:, 0])
    return np.column_stack([regime, 2 * regime + rng.normal(0, 0.5, len(x))])


REGIMES = pspf.Model(
    lambda rng, n: np.zeros((n, 2)),
    switch,
    pspf.LinearGaussian([[0, 1]], [[0.5]]),
    labels=["regime", "growth"],
    support=["category", "real"],
)
HEADING = pspf.Model(
    lambda rng, n: rng.normal(350, 3, (n, 1)) % 360,
    lambda x, rng, t: x + rng.normal(5, 3, x.shape),
    pspf.LinearGaussian([[1]], [[16.0]], support=[pspf.Angle(360)]),
    support=[pspf.Angle(360)],
)


def assert_every_view_is_drawn(results, filter):
    for look in Look(smoothed=True, forecast=True), Look((0,), show_pilot=True):
        run = json.loads(Reel(results, look, QUIET).opening(2, QUIET))
        drawn = run["sketches"] | run["frame"]["sketches"]
        names = {title: {mark["name"] for mark in drawn[title]["marks"]} for title in PICTURES}
        assert all(names.values()), [one["note"] for one in drawn.values()]
        assert filter in names["Posterior close-up"] & names["Track"] & names["Scoreboard"]
        assert {"likelihood", "posterior"} <= names["Update"]
        assert ({"smoothed", "forecast"} <= names["Track"]) == look.smoothed


@either_filter
@pytest.mark.parametrize("model", [*MODELS, REGIMES, HEADING], ids=[*MODELS, "regimes", "heading"])
def test_every_view_of_every_kind_of_model_is_drawn(model, filter):
    assert_every_view_is_drawn(State(model, "simulated", n=20, T=4, filter=filter).results, filter)


@either_filter
@pytest.mark.parametrize(
    ("model", "law"),
    [
        ("counts", lambda y, x: stats.poisson.pmf(y, np.exp(x))),
        ("volatility", lambda y, x: stats.norm.pdf(y, 0, np.exp(x / 2))),
    ],
)
def test_the_update_draws_the_true_likelihood(model, law, filter):
    state = State(model, n=200, T=3, filter=filter)
    drawn = marks(sketch(state, "Update"))["likelihood"]
    true = law(state.moment.step.y[0], drawn.x[1:-1])
    assert_allclose(drawn.y[1:-1] / drawn.y.max(), true / true.max(), atol=1e-9)


@pytest.mark.parametrize("model", ["local-level", "jumps"])
def test_a_first_swarm_of_one_coordinate_or_two_needs_no_filter(model):
    drawn = json.loads(preview(State(model, n=20, T=1).setting))["sketches"]
    assert drawn["Update"]["marks"][0]["name"] == "swarm" and drawn["Track"]["marks"]


def test_counts_stand_on_zero_on_a_scale_of_their_own():
    state = State("counts", n=100, T=5, forecast=True)
    pane = sketch(state, "Track").below
    drawn, y = marks(pane), state.results.experiment.y[:, 0]
    assert pane.y.label == "count" and list(drawn["y"].y) == list(y)
    assert not drawn["_stems"].y[::3].any() and drawn["_forecast band"].y.min() >= 0


@pytest.mark.parametrize("by", [-10.0, 2.3])
def test_a_count_that_is_moved_stays_a_count(by):
    state = State("counts", n=100, T=5, step=2, edits={2: by})
    y, before = state.moment.step.y[0], state.shown.series()[1][1, 0]
    assert y >= 0 and y % 1 == 0 and (y - before) * by > 0


def test_a_large_outbreak_gets_a_model_that_the_limits_allow():
    state = State("epidemic", [400, 3000, 20_000, 90_000, 70_000], n=50)
    assert state.model.population > 90_000 and not state.problem


def test_a_target_is_a_path_with_the_places_that_the_radar_points_to():
    state = State("tracking", n=200, T=6)
    drawn, (bearing, reach) = marks(sketch(state, "Track")), state.results.experiment.y.T
    assert_allclose(np.c_[drawn["PSPF"].x, drawn["PSPF"].y], state.results.runs["PSPF"].mean[:, :2])
    assert_allclose(drawn["y"].x, reach * np.cos(bearing), atol=0.2)
    assert_allclose(drawn["y"].y, reach * np.sin(bearing), atol=0.2)


def test_a_category_is_drawn_by_its_probabilities():
    state = State(REGIMES, n=200, T=6)
    chances = state.results.runs["PSPF"].probabilities["regime"][1]
    lanes = marks(sketch(state, "Track"))["PSPF"].y
    assert_allclose(lanes[-12:-6], 1 + 0.45 * chances)


def test_an_angle_that_passes_a_full_turn_is_drawn_without_a_leap():
    state = State(HEADING, n=200, T=6, step=2)
    drawn = marks(sketch(state, "Track"))
    assert np.ptp(state.results.experiment.y) > 300
    assert max(np.ptp(drawn[name].y) for name in ("PSPF", "y", "true state")) < 60
    assert np.ptp(sketch(state, "Update").x.limits) < 60


def test_the_noise_is_offered_only_for_models_that_have_one():
    state = State(n=50, T=1)
    controls = Controls(state).__panel__()
    for model, offered in ("counts", False), ("jumps", True), ("volatility", False):
        state.apply(model, n=50, T=1)
        assert any("ξ" in dial.label for dial in controls.select(pn.widgets.TextInput)) == offered


def test_the_dots_that_are_drawn_of_an_even_swarm_stand_for_all_of_it():
    state = State("dsge", T=3, step=3, filter="PSPF+", rivals=[])
    swarm, dots = state.moment.step.swarm, marks(sketch(state, "Update"))["swarm"]
    for j, drawn in enumerate([dots.x, dots.y]):
        assert len(drawn) < 800 and stats.ks_2samp(swarm[:, j], drawn).statistic < 0.04


@pytest.mark.parametrize(
    ("model", "b", "words", "why"),
    [
        ("quadratic", 1, "no smoothing needed", "Enough bare particles count"),
        ("local-level", 0, "a Kalman step", "The step is linear and Gaussian"),
    ],
)
def test_pspf_plus_says_so_at_a_step_that_needs_no_kernel(model, b, words, why):
    state = State(model, "simulated", T=3, step=2, filter="PSPF+")
    assert state.moment.step.b == b and words in describe(state.moment)
    assert sketch(state, "Criterion").note.startswith(why)
    assert not {"fit in the window", "window"} & set(marks(sketch(state, "Update")))
    state.b = 0.5
    assert "at your" in describe(state.moment)
    assert "fit in the window" in marks(sketch(state, "Update"))


@either_filter
def test_an_observation_that_cannot_draw_y_is_shown_without_the_enkf(filter):
    seen = pspf.CustomObservation(lambda y, x, t: stats.t.logpdf(y[0], 3, x[:, 0], 0.1))
    model = pspf.Model(
        lambda rng, n: rng.normal(0, 1, (n, 1)), lambda x, rng, t: rng.normal(x, 1), seen
    )
    state = State(model, [0.3, 1.0], n=200, filter=filter)
    assert "SIR" in describe(state.moment) and "EnKF" not in state.results.runs
    assert "cannot be drawn" not in Reel(state.results, Look(), QUIET).opening(1, QUIET)


@either_filter
@pytest.mark.parametrize("drawn", [True, False])
def test_every_view_of_a_custom_observation_is_drawn(drawn, filter):
    def shares(x):
        return special.softmax(np.c_[x, np.zeros(len(x))], axis=1)

    seen = pspf.CustomObservation(
        lambda y, x, t: stats.multinomial.logpmf(y, 500, shares(x)),
        (lambda x, rng, t: rng.multinomial(500, shares(x))) if drawn else None,
        size=3,
    )
    model = pspf.Model(lambda rng, n: np.zeros((n, 2)), lambda x, rng, t: rng.laplace(x, 0.3), seen)
    y = [[150, 200, 150], [100, 250, 150], [90, 300, 110], [120, 280, 100]]
    state = State(model, np.array(y), n=100, filter=filter)
    assert not state.problem and ("EnKF" in state.results.runs) == drawn
    assert_every_view_is_drawn(state.results, filter)
