"""`State` as a Param object: its bounds, its events and its references."""

import panel as pn
import param
import pytest
from bokeh.document import Document

from pspf.ui import Controls, State, TrackView
from pspf.ui.state import links, settings


@pytest.fixture
def state():
    return State(n=100, T=5, step=2)


def test_a_step_beyond_the_run_is_not_kept(state):
    slider = pn.widgets.IntSlider.from_param(state.param.step)
    for _ in range(2):
        state.step = 999
        assert (state.step, slider.value, slider.start, slider.end) == (5, 5, 1, 5)
    state.T = 9
    assert (state.step, slider.end) == (5, 9)
    state.param.update(step=12, T=14)  # in the order in which the step does not yet exist
    assert (state.step, slider.value, state.moment.t) == (12, 12, 11)
    state.T = 3
    assert (state.step, slider.value, slider.end) == (3, 3, 3)


def test_panels_own_widgets_drive_the_state_and_follow_it(state):
    pane = pn.Param(state)
    pane.get_root(Document())
    widgets = {w._param_name: w for w in pane.layout if hasattr(w, "_param_name")}
    assert (widgets["n"].start, widgets["n"].end) == (20, 100_000) and "results" not in widgets
    widgets["n"].value = 70
    assert state.results.runs["PSPF"].filter.n == 70
    widgets["b"].value = 0.3
    assert state.moment.tried == 0.3
    widgets["step"].value = 4
    assert state.b is widgets["b"].value is None
    for change in lambda: setattr(state, "scene", "weak"), lambda: state.apply(n=50, T=4):
        change()
        assert all(widget.value == getattr(state, name) for name, widget in widgets.items())


def test_a_slider_of_b_hears_of_a_reset_and_then_stands_at_the_filters_own(state):
    slider = pn.widgets.FloatSlider.from_param(state.param.b)
    model = slider.get_root(Document())
    slider.value = 0.123
    state.step = 3
    assert state.b is slider.value is None and model.value == state.results.runs["PSPF"].b[2]


def test_bandwidth_takes_a_rule_as_the_filter_does():
    for bandwidth, name in ("silverman", "silverman"), (lambda c: 0.5, "lambda"):
        state = State(n=50, T=2, bandwidth=bandwidth)
        assert (state.rule, state.bandwidth, state.problem) == (name, None, "")


def test_a_setting_follows_a_widget():
    n, xi = pn.widgets.IntSlider(value=50), pn.widgets.FloatSlider(value=0.5)
    step = pn.widgets.IntSlider(value=9)
    state = State(n=n, xi=xi, step=step, T=4)
    assert state.step == 4
    n.value, xi.value, step.value = 60, 0.25, 2
    run = state.results.runs["PSPF"]
    assert (run.filter.n, run.model.xi, state.moment.t) == (60, 0.25, 1)


@pytest.mark.parametrize("name", ["results", "moment", "shown", "busy", "problem", "progress"])
def test_a_result_is_constant_also_to_a_watcher(state, name):
    def spoil(*events):
        with pytest.raises(TypeError, match="Constant"):
            setattr(state, name, {"busy": True, "problem": "x", "progress": 1}.get(name))

    state.param.watch(spoil, "results")
    state.seed = 2
    spoil()


def test_a_bad_value_changes_nothing(state):
    before = state.results
    with pytest.raises(ValueError, match="at least 20"):
        state.apply(seed=3, n=5)
    assert (state.seed, state.n, state.T) == (1, 100, 5) and state.results is before


def test_every_kind_of_watcher_sees_the_change_that_called_it(state):
    seen, view = [], TrackView(state)

    def look(*events):
        state.wait()
        steps = max(curve.range(0)[1] for curve in view.plot.traverse(specs=["Curve"]))
        seen.append((len(state.results.experiment.y), steps, state.moment.t + 1))

    class Mine(param.Parameterized):
        source = param.Parameter(state, instantiate=False)

        @param.depends("source.T", watch=True)
        def follow(self):
            look()

    mine = Mine()
    state.param.watch(look, ["step", "T"])
    pn.bind(look, state.param.T, watch=True)
    state.param.update(step=3, T=7)
    assert seen == [(7, 7, 3)] * 3 and mine.source is state


@pytest.mark.parametrize("name", sorted(set(settings.RUN) - {"model", "data", "rules"}))
def test_each_declared_setting_is_in_the_key_and_the_link(state, name):
    parameter, old = state.param[name], state.shown
    match value := getattr(state, name):
        case bool():
            new = not value
        case int():
            new = value + 1
        case str():
            new = list(parameter.objects)[1]
        case list():
            new = [list(parameter.objects)[2]]
        case _:
            new = {1: 2.0} if name == "edits" else 0.5
    setattr(state, name, new)
    assert getattr(state.shown, name) == new and state.shown.key != old.key
    assert f"{name}=" in links.query_of(state)


def test_a_number_beyond_its_bounds_is_refused_in_words(state):
    boxes = pn.panel(Controls(state)).select(pn.widgets.TextInput)
    [box] = [box for box in boxes if box.label == "n, particles"]
    box.value = "5"
    assert state.notice == "Not changed: n must be from 20 to 100,000, not 5."
    assert (state.n, box.value) == (100, "100")
    box.value = "40"
    assert state.shown.n == 40 and not state.notice
