"""Bandwidth rules in the Step tab, built in or the user's own."""

import runpy
from urllib.parse import parse_qsl

import numpy as np
import panel as pn
import pytest
from numpy.testing import assert_allclose

import pspf
from pspf import cli, ui
from pspf.numerics.stretch import stretch
from pspf.ui.page import opened
from pspf.ui.state import downloads, links
from pspf.ui.state.catalogue import starting_point
from pspf.ui.step.text import describe

pytestmark = pytest.mark.filterwarnings("ignore::pspf.CollapseWarning")

SMALL = {"n": 100, "T": 5, "step": 2}


def mine(c):
    return 0.2 + 0.1 * c.rng.random()


def late(c):
    return 0.5 if c.t < 2 else 1 / 0


def marks(view):
    return {mark.name: mark for mark in view.sketch(view.state.moment).marks}


def widgets(state):
    box = pn.panel(ui.Controls(state))
    found = {widget.label: widget for widget in box.select(pn.widgets.Widget)}
    found["More settings"].value = True
    return box, {widget.label: widget for widget in box.select(pn.widgets.Widget)}


def test_each_rule_gives_the_librarys_run_and_is_drawn_where_b_is():
    state = ui.State(rule="ess", rival_rules=["mse", "mine", "ess"], rules={"mine": mine}, **SMALL)
    model, y = state.model, state.results.experiment.y
    over_time, scores = marks(ui.BandwidthView(state)), marks(ui.Scoreboard(state))
    for name, rule in ("chosen b", "ess"), ("Paper's MSE", "mse"), ("mine", mine):
        assert_allclose(over_time[name].y, stretch(pspf.PSPF(100, rule).run(model, y, seed=1).b))
    assert list(scores) == ["PSPF", "SIR", "EnKF", "Paper's MSE", "mine", "Exact"]
    assert len({mark.style.colour for mark in scores.values()}) == 6
    assert "mine" not in {**marks(ui.TrackView(state)), **marks(ui.PosteriorView(state))}
    assert "Target ESS rule's" in describe(state.moment)


def test_a_rule_is_marked_on_the_criterion_at_its_pick_for_this_swarm():
    state = ui.State(rule="silverman", rival_rules=["mse", "mine"], rules=[mine], **SMALL)
    drawn, update = marks(ui.CriterionView(state)), state.moment.update
    least = update.criterion(np.linspace(0, 1, 2001)).total.min()
    assert 10 ** drawn["Paper's MSE"].y[0] == pytest.approx(least, rel=1e-3)
    assert drawn["mine"].x == pytest.approx(stretch(state.results.runs["mine"].b[1:2]))


def test_check_marks_the_b_with_the_least_measured_error():
    state = ui.State(**SMALL)
    view = ui.CriterionView(state)
    assert "best b" not in marks(view)
    state.check_criterion()
    drawn = marks(view)
    measured = drawn["_measured C̄(b)"]
    assert drawn["best b"].x[0] == measured.x[np.argmin(measured.y)]


def test_a_fixed_b_wins_over_the_rule_and_is_not_called_chosen():
    state = ui.State(rule="lepski", bandwidth=0.4, **SMALL)
    assert (state.results.runs["PSPF"].b == 0.4).all()
    for view in ui.CriterionView(state), ui.BandwidthView(state):
        assert "fixed b" in marks(view) and "chosen b" not in marks(view)
    _box, controls = widgets(state)
    controls["Rule"].value = "liu-west"
    assert state.bandwidth is None and state.results.runs["PSPF"].filter.bandwidth == "liu-west"


def test_a_control_with_no_effect_on_the_followed_filter_is_disabled_and_says_why():
    box, controls = widgets(state := ui.State(**SMALL))

    def disabled():
        return {name for name in ("Rule", "Fixed b", "Pilot", "Guard") if controls[name].disabled}

    def says(words):
        return any(words in text.object for text in box.select(pn.pane.HTML) if text.visible)

    assert not disabled() and not says("no effect")
    state.bandwidth = 0.5
    assert disabled() == {"Guard"} and says("never guarded")
    state.filter = "PSPF+"
    assert disabled() == {"Rule", "Fixed b", "Pilot", "Guard"} and says("PSPF+ chooses b")


@pytest.mark.parametrize("chosen", [{"rule": "late"}, {"rival_rules": ["late", "cv"]}])
def test_a_rule_that_fails_says_so_and_the_rest_goes_on(chosen):
    state = ui.State(rules={"late": late}, **chosen, **SMALL)
    box, plain = pn.panel(ui.Explorer(state=state)), ui.State(**SMALL).results.runs
    [said] = [text.object for text in box.select(pn.pane.HTML) if "A rule fails" in text.object]
    assert "late at step 3 raised ZeroDivisionError" in said
    assert ("paper&#x27;s rule in its place" in said) == ("rule" in chosen)
    assert state.is_current and "late" in links.query_of(state)
    exec(downloads.snippet(state.shown), names := {})
    assert list(names["runs"]) == list(state.results.runs)
    assert all(run.loglik == state.results.runs[name].loglik for name, run in plain.items())
    state.T = 2
    assert not state.problem


def test_a_users_rules_outlast_a_scene_and_may_be_changed():
    state = ui.Explorer("jumps", rules={"mine": mine}).state
    _box, controls = widgets(state)
    state.apply(rule="mine", rival_rules=["mine"], **SMALL)
    assert controls["Rule"].value == "mine" and "mine" not in ui.State.param.rule.objects
    state.rules = {"half": 0.5}
    assert (state.rule, state.rival_rules) == ("mse", []) and "half" in controls["Rule"].options
    assert ui.State(rule=mine, **SMALL).rule == "mine"


@pytest.mark.parametrize(
    ("settings", "why"),
    [
        ({"rule": "silvermann"}, "silverman"),
        ({"rules": {"SIR": mine}}, "give your rule another"),
        ({"rules": {"a,b": mine}}, "no comma"),
        ({"rules": {"mine": "lambda c: 1"}}, "a function of pspf.Candidates"),
        ({"rules": mine}, "must be a dict"),
    ],
)
def test_what_is_no_rule_is_refused(settings, why):
    with pytest.raises(ValueError, match=why):
        ui.State(**settings)


def test_the_command_lines_rules_are_in_links_python_and_the_csv(tmp_path, capsys):
    (file := tmp_path / "it's mine.py").write_text("def half(c):\n    return 0.5\n")
    usual, home = cli._rules([f"{file}:half", "cv"]), starting_point()
    state = opened({"n": "100", "T": "4"}, home, usual=usual)
    assert (state.rule, state.rival_rules) == ("half", ["cv"])
    (script := tmp_path / "copied.py").write_text(downloads.snippet(state.shown))
    runs, table = runpy.run_path(str(script))["runs"], downloads.run_table(state.results, None)
    assert all((table[f"{name}_b"] == runs[name].b).all() for name in ("PSPF", "cv"))

    state.param.update(rule="mse", rival_rules=["half"])
    again = opened(dict(parse_qsl(links.query_of(state))), home, usual=usual)
    assert (again.rule, again.rival_rules, again.notice) == ("mse", ["half"], "")
    assert opened({"scene": "weak"}, home, usual=usual).rule == "mse"  # its words are about that
    for rule in "half", f"{file}:half":  # a link can name only what the server offers
        assert "was ignored" in opened({"rule": rule, "n": "20", "T": "2"}, home).notice

    for rule, why in ("lepsky", "lepski"), (f"{file}:third", "It has: half"):
        with pytest.raises(SystemExit):
            cli.main(["export", str(tmp_path / "page.html"), "--rule", rule])
        assert why in capsys.readouterr().err
