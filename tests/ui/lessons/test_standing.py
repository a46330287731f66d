"""A lesson's words are shown only over plots of which they are true."""

from urllib.parse import parse_qsl

import panel as pn
import pytest

from pspf.ui.lessons.claims import CLAIMS
from pspf.ui.lessons.plan import CYCLE, LESSONS
from pspf.ui.lessons.standing import settings_at, withdrawal
from pspf.ui.lessons.tab import Lessons
from pspf.ui.state import links
from pspf.ui.state.catalogue import starting_point
from pspf.ui.state.state import State
from pspf.ui.step.text import describe


def panel_of(**settings):
    state = State(**settings)
    return state, Lessons(state).__panel__()


def words(panel):
    return " ".join(pane.object for pane in panel.select(pn.pane.HTML) if pane.visible)


def press(panel, label):
    [button] = [b for b in panel.select(pn.widgets.Button) if b.visible and label in b.label]
    button.clicks += 1


def test_no_stop_of_a_lesson_is_taken_for_another_setting():
    assert set(LESSONS) - set(CLAIMS) == {CYCLE, "road"}  # whose claims hold for any numbers
    for key, lesson in LESSONS.items():
        for stop in lesson.stops:
            values = settings_at(lesson, stop, 5)
            assert not withdrawal(key, values | {"rivals": ["SIR", "EnKF", "ASIR"]})
            assert lesson.reached((values | lesson.at(stop, 5)).get) == stop


@pytest.mark.parametrize(
    ("change", "named"),
    [
        (lambda state: state.switch(*starting_point("quadratic")), "the model"),
        (lambda state: setattr(state, "data", starting_point(None, "nile")[1]), "the data"),
        (lambda state: state.set_parameters(xi=2), "ξ"),
        (lambda state: state.param.update(rule="silverman", edits={2: 3}), "y, Rule"),
        (lambda state: setattr(state, "rivals", []), "Compare with"),
    ],
)
def test_another_setting_withdraws_the_words_until_the_lesson_is_set_up_again(change, named):
    state, panel = panel_of(lesson="road")
    change(state)
    assert f"set up: {named}." in words(panel) and LESSONS["road"].question not in words(panel)
    press(panel, "Set the lesson up again")
    assert "withdrawn" not in words(panel) and LESSONS["road"].question in words(panel)


def test_a_claim_that_fails_on_the_run_at_hand_is_named_and_withdrawn():
    state, panel = panel_of(lesson="noise", xi=0.01)
    assert "Hundreds still count" in words(panel)
    state.n = 100
    assert "not so that hundreds of the PSPF's particles count." in words(panel)
    assert "Hundreds still count" not in words(panel)
    press(panel, "Try other data")
    assert (state.seed, state.n, state.model.xi) == (1, 2000, 0.01)
    assert "Hundreds still count" in words(panel) and "withdrawn" not in words(panel)


def test_at_another_step_the_lesson_offers_the_way_back():
    state, panel = panel_of(lesson="road")
    state.step = 3
    press(panel, "These words are about step 1.")
    assert state.step == 1


def test_p_of_y_at_zero_is_nowhere_to_be_read_before_it_is_asked_for():
    state = State(lesson="purpose")
    assert "Criterion" not in LESSONS["purpose"].pictures(state.answered)
    assert "EnKF" not in describe(state.moment)  # which is b = 0


def test_an_answered_lesson_stays_so_at_its_first_stop_and_in_its_link():
    state, panel = panel_of(lesson="road", b=0.0)
    assert state.answered and "answered" not in links.query_of(state)
    state.b = 1.0
    settings, ignored = links.read(dict(parse_qsl(links.query_of(state))), starting_point())
    assert not ignored and words(panel_of(**settings)[1]) == words(panel)
    assert "The answer: one Gaussian" in words(panel)
    state.lesson = "noise"
    assert not state.answered and "The answer" not in words(panel)


def test_the_buttons_of_the_stops_follow_b_and_set_it():
    state, panel = panel_of(lesson="road", b=0.42, answered=True)
    [stops] = panel.select(pn.widgets.RadioButtonGroup)
    panel.get_root()
    assert (stops.value, state.b) == (None, 0.42)
    stops.value = "b = 0.7"
    assert state.b == 0.7
    state.apply(lesson="noise", xi=0.1)
    assert (stops.value, stops.values) == ("ξ = 0.1", list(LESSONS["noise"].stops))
