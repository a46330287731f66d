"""Whatever a link says, its page opens on a run, and a value is either taken or refused aloud."""

from functools import cache
from urllib.parse import parse_qsl

import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from pspf.ui import Controls, Explorer, State
from pspf.ui.bandwidth.settings import LabSettings
from pspf.ui.compare.settings import CompareSettings
from pspf.ui.page import opened
from pspf.ui.state import links
from pspf.ui.state.catalogue import MODELS, starting_point

pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning")  # of overflow, in a model

HOME = starting_point()
#: All that a link may name beside a model's parameters, and the state's results, which it may not.
NAMES = sorted({*State.param, "columns", "rows", "empty"})
#: The settings of single tabs, with each one's tab.
OF_TABS = {f"lab.{name}": "Bandwidth" for name in LabSettings.names()}
OF_TABS |= {f"compare.{name}": "Compare" for name in CompareSettings.names()}
PARAMETERS = [(key, name) for key, entry in MODELS.items() for name in entry.model.parameters()]
NO_SETTING = ["²", "x", "nan", "-inf", "1e999", "9" * 5000, "[1", "{}", "\0", "<b>", "1,,", "-1:-1"]
EDGES = ["0", "-0.0", "-1", "5e-324", "1e-100", "1e12", "-1e150", "1e300", "1.7e308", "9" * 30]
VALUES = st.one_of(
    st.sampled_from([*EDGES, "", "1", "7", "0.5", "none", "2:5", "1-2", "2-1", "1,2"]),
    st.floats().map(repr),
    st.text(st.characters(exclude_categories=["Nd", "Cs"]), max_size=4),
)


def small(model):
    """A link to a quick run of that model."""
    length = {"T": "3"} if MODELS[model].data == "simulated" else {"rows": "1-3"}
    return {"model": model, "n": "20", "rivals": "SIR"} | length


@cache
def shown_by(*query):
    return links.query_of(opened(dict(query), HOME))


def check(link, name, text):
    """Returns the notice. A value that is refused leaves no trace, and one that is taken stays."""
    state = opened(link | {name: text}, HOME)
    assert state.results is not None and not state.problem
    shown = links.query_of(state)
    if "settings were ignored" in state.notice:
        assert shown == shown_by()
    elif state.notice:
        assert name in state.notice
        if "past the last step" not in state.notice:
            assert shown == shown_by(*(item for item in link.items() if item[0] != name))
    else:
        Controls(state).__panel__().get_root()  # a slider must be able to show the value
        again = opened(dict(parse_qsl(shown)), HOME)
        assert not again.notice and links.query_of(again) == shown
        if name in state.model.parameters():
            assert getattr(state.model, name) == float(text)
    return state.notice


def test_every_setting_and_parameter_refuses_what_is_no_value():
    for model, name in [*(("local-level", name) for name in (*NAMES, *OF_TABS)), *PARAMETERS]:
        usual = links.read({"model": model} if name != "model" else {}, HOME)[0]
        for text in NO_SETTING:
            found, ignored = links.read({"model": model} | {name: text}, HOME)
            assert len(ignored) == 1 and name in ignored[0], (model, name, text)
            assert found.keys() == usual.keys()
            assert all(found[key] == usual[key] for key in ("model", "lab", "compare"))


@settings(max_examples=60, deadline=None, derandomize=True)
@given(st.sampled_from(["linear-mixture", "local-level"]), st.sampled_from(NAMES), VALUES)
def test_any_value_of_a_setting_is_taken_or_gets_a_notice_and_the_default(model, name, text):
    check(small(model), name, text)


@settings(max_examples=40, deadline=None, derandomize=True)
@given(st.sampled_from(PARAMETERS), VALUES)
@example(("cev", "dt"), "0")
@example(("local-level", "x0"), "5e-324")
def test_any_value_of_a_parameter_is_taken_or_gets_a_notice_and_the_default(parameter, text):
    model, name = parameter
    check(small(model), name, text)


@settings(max_examples=40, deadline=None, derandomize=True)
@given(st.sampled_from(sorted(OF_TABS)), VALUES)
def test_any_value_of_a_tabs_setting_is_taken_or_gets_a_notice_and_the_default(name, text):
    check(small("linear-mixture"), name, text)


@pytest.mark.parametrize(
    "link",
    [
        "tab=Compare&compare.sweep=n&compare.values=-1,1e300&compare.across=n",
        "tab=Compare&compare.subject=rules&compare.rules=none&compare.across=b",
        "tab=Bandwidth&lab.n=20&lab.rules=none&lab.y=10&lab.xi=0.0001&lab.swarm=1000000",
    ],
)
def test_a_tab_opens_on_settings_that_are_each_legal_and_make_little_sense(link):
    state = opened(small("linear-mixture") | dict(parse_qsl(link)), HOME)
    Explorer(state=state).__panel__().get_root()
    assert state.results is not None and not state.problem


@pytest.mark.parametrize(
    ("model", "name", "text", "why"),
    [
        ("linear-mixture", "spread", "1e300", "too large"),
        ("cev", "gamma", "1e12", "NaN or inf"),  # which shows only in the run
        ("lorenz63", "dt", "1e12", "from 0 to 10"),  # its run would hold a core for years
        ("linear-mixture", "step", "4", "past the last step, 3"),
    ],
)
def test_the_notice_says_why(model, name, text, why):
    assert why in check(small(model), name, text)
