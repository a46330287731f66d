"""The page changes no choice without saying so, and keeps nothing that is stale."""

import panel as pn
import pytest

import pspf
from pspf import ui
from pspf.ui.data.tab import DataTab
from pspf.ui.estimate.tab import EstimateTab

FILE = b"year,a,b\n" + b"".join(
    b"%d,%d,%d\n" % (2000 + t, t, -7 if t == 5 else 100 + t * t % 7) for t in range(9)
)


def controls(*views):
    box = pn.Column(*views)
    for fold in box.select(pn.widgets.Toggle):
        fold.value = True
    kinds = pn.widgets.Select, pn.widgets.TextInput, pn.widgets.Button
    return box, {part.label: part for kind in kinds for part in box.select(kind)}


@pytest.fixture
def tab():
    tab = DataTab(ui.State(n=50, T=3, tab="Data"))
    tab.uploader.upload.file = "file.csv", FILE
    return tab


def test_an_upload_says_that_it_changes_the_model(tab):
    assert "now Local level" in tab.state.notice and "three clusters" in tab.state.notice
    tab.columns.value = [0, 1]
    assert f"ξ = {tab.state.model.xi:.4g}" in tab.state.notice


def test_a_model_says_that_it_changes_the_data_and_drops_the_edits():
    state = ui.State(n=50, T=3, edits={1: 2.0})
    _box, widgets = controls(ui.Controls(state))
    widgets["Model"].value = "local-level"
    assert "now Nile flow" in state.notice and "put back" in state.notice
    widgets["Data"].value = "simulated"
    assert not state.notice


def test_another_reading_of_a_file_keeps_the_column_the_range_and_the_parameters(tab):
    tab.columns.value = [0, 1]
    tab.first.value, tab.last.value = "2002", "2007"
    tab.state.set_parameters(xi=3.0)
    state, model = tab.state, tab.state.model
    state.step = 2
    tab.uploader.options["missing"].value = "-7"
    assert state.data.frame["b"].isna().tolist() == [False] * 3 + [True] + [False] * 2
    assert (state.model, state.step, state.notice) == (model, 2, "")
    tab.uploader.options["date"].value = "False"  # the years become a column before the others
    assert (list(state.data.frame), state.data.rows, state.model) == (["b"], range(2, 8), model)


def test_values_that_were_only_suggested_follow_another_reading_and_say_so():
    tab = DataTab(state := ui.State(n=50, T=3, tab="Data"))
    tab.uploader.upload.file = "file.csv", b"v\n-500\n2\n3\n1\n2"
    tab.uploader.options["missing"].value = "-500"
    assert abs(state.model.x0) < 5 and "To suit these data" in state.notice


def test_a_fit_is_stale_on_other_data_and_its_estimates_cannot_be_used_there():
    state = ui.State("local-level", n=50, tab="Estimate")
    tab, nile = EstimateTab(state), state.data
    tab.method.value = "Exact"
    tab.start()
    use = controls(tab)[1]["Use the estimates"]
    while tab.estimates is None:
        assert not tab.job.problem and not state.closed.wait(0.05)
    tab.stop()

    def status():
        return "have changed since" in tab._status.object, use.disabled

    state.rivals = []
    assert status() == (False, False)
    use.clicks += 1
    assert status() == (False, False) and "sidebar now has" in tab._status.object
    state.switch(state.model, nile.between(last="1898"))
    assert status() == (True, True)
    state.switch(state.model, nile.between())
    assert status() == (False, False)
    state.apply("local-level", "tbill", n=50)
    assert status() == (True, True)


@pytest.mark.parametrize("label", ["Try b", "Fixed b"])
def test_a_refusal_is_in_plain_words_and_ends_with_the_next_valid_value(label):
    state = ui.State(n=50, T=3, step=1, b=0.5, bandwidth=0.5)
    _box, widgets = controls(ui.Controls(state), ui.CriterionView(state))
    for valid in "0.50", "0.3":  # the value that it has, and another
        widgets[label].value = "2"
        assert state.notice == f"Not changed: {label} must be from 0 to 1, not 2."
        widgets[label].value = valid
        assert not state.notice
    widgets[label].value = "half"
    assert "must be a number" in state.notice
    state.step = 2
    assert not state.notice


def test_a_tried_b_ends_with_its_model_but_not_with_a_parameter():
    state = ui.State(n=50, T=3, step=1, b=0.5)
    state.set_parameters(xi=0.3)
    assert state.moment.tried == 0.5
    state.model = pspf.models.Jumps()
    assert state.b is state.moment.tried is None
    state.param.update(model=pspf.models.Quadratic(), b=0.2)
    assert state.moment.tried == 0.2
    _box, widgets = controls(ui.Controls(state))
    widgets["Model"].value = "jumps"
    assert state.b is state.moment.tried is None
