"""The Compare tab's league of bandwidth rules, without a browser."""

import re
from urllib.parse import parse_qsl

import pandas as pd
import pytest
from visitor import until

import pspf
from pspf.ui import State
from pspf.ui.compare.tab import CompareTab
from pspf.ui.page import opened
from pspf.ui.state import links

pytestmark = pytest.mark.usefixtures("in_this_process")


def league(names, compare={}, **settings):  # noqa: B006
    compare = {"subject": "rules", "rules": names, "replications": 3} | compare
    tab = CompareTab(State(tab="Compare", compare=compare, **{"n": 100, "T": 4} | settings))
    tab.start()
    until(lambda: not tab.job.active)
    assert tab.job.status == "done", tab.job.problem
    return tab


def rows(tab):
    found = re.findall(r"<tr>(.*?)</tr>", tab._table.object)
    cells = [[re.sub("<.*?>|● ?", "", c).strip() for c in row.split("</t")[:-1]] for row in found]
    head, *body = [[re.sub(r"^[dh]>(● )?", "", cell).strip() for cell in row] for row in cells]
    return {row[0]: dict(zip(head, row, strict=True)) for row in body}


def test_a_league_is_the_librarys_comparison_with_every_rule_guarded_alike():
    rules = {"<i>bare</i>": lambda c: 1.0}
    tab = league(["mse", "silverman", *rules], {"replications": 10}, rules=rules, xi=0.01)
    filters = {name: pspf.PSPF(100, rule) for name, rule in ({"mse": "mse"} | rules).items()}
    summary = pspf.compare(tab.state.model, filters, T=4, replications=10, seed=1).summary()
    shown = rows(tab)
    assert list(shown)[-1] == "&lt;i&gt;bare&lt;/i&gt;" and summary.guard.iloc[1] > 0.5
    for row, name in (shown["Paper&#x27;s MSE"], "mse"), (list(shown.values())[-1], "<i>bare</i>"):
        assert float(row["RMSE"].split()[0]) == pytest.approx(summary.rmse[name], rel=0.05)
        assert float(row["guarded steps"][:-1]) == pytest.approx(100 * summary.guard[name], abs=0.5)
    assert "guarded alike" in tab._status.object and "<i>" not in tab._verdict.object
    exec(tab._snippet.code, names := {"rules": rules})
    saved = pd.read_csv(tab._csv())
    assert saved.error.to_numpy() == pytest.approx(names["result"].to_frame().error)


def test_the_sweep_over_a_fixed_b_is_unguarded_and_says_so():
    tab = league(["ess"], {"sweep": "b", "values": "0.5, 1"}, xi=0.01)
    assert "The fixed b is not guarded" in tab._status.object
    assert rows(tab)["fixed b"]["guarded steps"] == "unguarded"
    assert not pd.read_csv(tab._csv()).query("filter == 'fixed b'").guard.any()


def test_with_no_exact_answer_the_references_own_error_is_shown():
    tab = league(["mse"], model="dsge")
    own = tab.standings[0].reference_error
    assert own > 0 and f"own error is <b>{own:#.2g}</b>" in tab._table.object
    assert "own error" not in league(["mse"])._table.object


@pytest.mark.parametrize("equal_time", [False, True])
def test_a_rule_that_fails_in_one_cell_leaves_the_map_and_the_rest_go_on(equal_time):
    def fussy(c):
        return 0.5 if c.n == 50 else 1 / 0

    swept = {"sweep": "model.xi", "values": "0.1, 1", "across": "n", "across_values": "50, 60"}
    tab = league(["mse", "fussy"], swept | {"equal_time": equal_time}, rules={"fussy": fussy})
    assert re.search("fussy fails.*ZeroDivisionError", tab._verdict.object)
    assert pd.read_csv(tab._csv())["filter"].to_list() == ["mse"] * 12


def test_the_first_questions_are_about_rules_and_a_link_sets_them_up_again(monkeypatch):
    tab = CompareTab(state := State(tab="Compare", n=50, T=3))
    monkeypatch.setattr(tab.job, "start", lambda work, on_report: None)
    (_, first), (_, second), *_ = tab._questions
    first[0].clicks += 1
    assert first[0].label == "Which rule is best on this model?"
    assert tab._ran[0].rules == tuple(pspf.rules.BY_NAME)
    second[0].clicks += 1
    assert [sweep.key for sweep in tab._ran[0].sweeps] == ["model.xi", "n"]

    again = CompareTab(opened(dict(parse_qsl(links.query_of(state))), state.home))
    assert not again.state.notice and again._plan(again.state.shown).matches(tab._ran[0])


def test_a_rule_that_no_module_holds_goes_to_a_worker_and_back(monkeypatch):
    monkeypatch.undo()
    tab = league(["half"], rules={"half": lambda c: 0.5}, guard=False)
    assert rows(tab)["half"]["mean b"] == "0.500" and "No rule is guarded" in tab._status.object
