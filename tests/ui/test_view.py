"""Views as guests in a user's notebook or app, and a user's own view."""

import gc
import json
import weakref

import holoviews as hv
import numpy as np
import panel as pn
import param
import pytest
from bokeh.document import Document

from pspf import ui

KINDS = (
    *(ui.UpdateView, ui.PosteriorView, ui.CriterionView, ui.BandwidthView, ui.TrackView),
    *(ui.Scoreboard, ui.Controls, ui.TimeControl, ui.Sentence),
)


class Weights(ui.View):
    most = param.Integer(50)

    def draw(self, moment):
        heaviest = np.sort(moment.update.posterior.weights)[::-1][: self.most]
        return hv.Curve(heaviest, "rank", "weight")


def whole(state, **layout):
    return ui.Explorer(state=state, **layout)


@pytest.fixture
def state():
    return ui.State(n=100, T=5, step=2)


def watchers(state):
    of_values = [found for own in state.param.watchers.values() for found in own.values()]
    of_slots = [found for name in state.param for found in state.param[name].watchers.values()]
    return sum(map(len, of_values + of_slots))


def drawn(box):
    return box.select(pn.pane.HoloViews)[0].object.dimension_values("weight")


def heaviest(state, most=50):
    return np.sort(state.moment.update.posterior.weights)[::-1][:most]


def test_a_view_lives_while_it_is_shown_and_then_leaves_nothing_on_its_state(state):
    before = watchers(state)
    views = [kind(state) for kind in (*KINDS, Weights, whole)]
    column, alive = pn.Column(*views), [weakref.ref(view) for view in views]
    for tab in state.param.tab.objects:
        state.tab = tab
    del views
    gc.collect()
    assert all(view() for view in alive) and watchers(state) > before
    del column
    gc.collect()
    assert [view() for view in alive if view()] == [] and watchers(state) == before


def test_close_lets_go_at_once(state):
    before = watchers(state)
    views = [kind(state) for kind in (*KINDS, Weights, whole)]
    column = pn.Column(*views)
    state.tab = "Compare"
    for view in views:
        view.close()
    assert watchers(state) == before and not any(box.objects for box in column)


def test_a_view_whose_output_is_cleared_rests_until_it_is_shown_again(state):
    box = pn.panel(Weights(state))
    root, old = box.get_root(Document()), heaviest(state)
    box._cleanup(root)  # as a notebook does when its cell is run again
    state.step = 4
    assert drawn(box) == pytest.approx(old)
    box.get_root(Document())
    assert drawn(box) == pytest.approx(heaviest(state))


def test_a_users_view_follows_the_step_the_run_b_and_its_own_parameters(state):
    box = pn.panel(view := Weights(state, most=20))
    for change in {"step": 4}, {"n": 60}, {"b": 0.1}:
        old = drawn(box)
        state.param.update(change)
        assert drawn(box) == pytest.approx(heaviest(state, 20)) and (drawn(box) != old).any()
    view.most = 5
    assert len(drawn(box)) == len(view.plot) == 5


def test_a_users_view_that_fails_says_so_and_the_rest_goes_on(state):
    box = pn.panel(explorer := ui.Explorer(views=[Weights(state)]))
    state.edits = {2: np.nan}  # so there is no update
    [said] = [text for text in box.select(pn.pane.HTML) if "cannot be drawn" in text.object]
    assert said.visible and "AttributeError" in said.object and not state.problem
    state.step = 3
    assert not said.visible and drawn(box) == pytest.approx(heaviest(state))
    assert json.loads(explorer.player.frame)["step"] == 3


def test_a_subclass_of_our_view_adds_to_its_picture(state):
    class Marked(ui.TrackView):
        def draw(self, moment):
            return super().draw(moment) * hv.VLine(moment.t + 1)

    [pane] = pn.panel(Marked(state)).select(pn.pane.HoloViews)
    state.step = 5
    assert [line.data for line in pane.object.traverse(specs=[hv.VLine])] == [5]


@pytest.mark.parametrize("kind", [ui.UpdateView, ui.Controls, Weights, whole])
def test_a_view_takes_panels_name_and_sizes(state, kind):
    view = kind(state, name="Mine", width=500, height=300)
    tabs = pn.Tabs(view)
    [box] = tabs
    assert [tab.title for tab in tabs.get_root(Document()).tabs] == ["Mine"]
    assert (box.width, box.height) == (500, 300) and "stretch" not in str(box.sizing_mode)
    view.height = 350
    assert box.height == 350
    box = pn.panel(kind(state, sizing_mode="stretch_both"))
    assert (box.width, box.height, box.sizing_mode) == (None, None, "stretch_both")
