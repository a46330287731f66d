"""The dashboard's state, its links and its views, with no browser."""

import math
import queue
import threading
from urllib.parse import parse_qsl

import numpy as np
import pytest
from bokeh.document import Document

import pspf
from pspf.ui import CriterionView, Explorer, State, UpdateView
from pspf.ui.jobs.threads import Lane
from pspf.ui.page import opened
from pspf.ui.state import catalogue, downloads, links

pytestmark = pytest.mark.filterwarnings("ignore::pspf.CollapseWarning")

HOME = catalogue.starting_point()


def logliks(state):
    return {name: run.loglik for name, run in state.results.runs.items()}


@pytest.mark.parametrize(
    "link",
    [
        "d=3&xi=0.03&T=5&seed=7&rivals=PSPF%2B,FASIR&coordinates=3,1&step=2&b=0.25",
        "T=5&pilot=1&show_pilot=1&edits=2:3.5,4:none&tab=Data",
        "model=cev&rows=5-20&sigma=0.5&bandwidth=0.4&rivals=none",
        "model=local-level&data=tbill&rows=1-9&xi=0.5&x0=3&empty=drop",
        "model=dsge&T=4&rivals=ASIR,MISE-Pre,MISE-Post",
    ],
)
def test_a_link_and_a_snippet_give_the_same_numbers_again(link, capsys):
    state = opened(dict(parse_qsl(f"n=100&{link}")), HOME)
    assert not state.notice and not state.problem
    written = dict(parse_qsl(links.query_of(state)))
    assert dict(parse_qsl(link)).keys() <= written.keys()
    again = opened(written, HOME)
    assert logliks(again) == logliks(state) and links.query_of(again) == links.query_of(state)
    exec(downloads.snippet(state.shown), names := {})
    assert {name: run.loglik for name, run in names["runs"].items()} == logliks(state)


@pytest.mark.parametrize(
    "bad",
    [
        *("n=100001", "n=1e3", "T=0", "T=50001", "d=21", "d=1.5", "seed=-1", "step=x", "b=2"),
        *("xi=0", "xi=nan", "xi=inf", "xi=1e200", "bandwidth=nan", "edits=1:1e9", "coordinates=0"),
        *("model=mine.py:model", "model=own", "data=pyproject.toml", "data=own", "tab=x"),
        *("rivals=Exact", "pilot=99", "_origin=x", "rows=9-2"),
    ],
)
def test_a_bad_value_in_a_link_gets_a_notice_and_the_default(bad):
    settings, ignored = links.read(dict(parse_qsl(bad)), HOME)
    assert settings == {"model": HOME[0], "data": "simulated"}
    assert len(ignored) == 1 and bad.split("=")[0] in ignored[0]


def test_a_typed_link_gets_a_model_that_suits_its_data():
    assert links.read({"data": "nile"}, HOME)[0]["model"] == pspf.models.LocalLevel()
    assert links.read({"model": "local-level", "data": "tbill"}, HOME)[0]["model"].sigma < 2


def test_the_limits_hold_for_products_too():
    state = opened({"n": "100000", "d": "20", "T": "101"}, HOME)
    assert "n × d × T is 202,000,000" in state.notice and state.n == 1000
    before = state.results
    state.apply(n=100_000, d=20, T=2, rivals=["SIR", "EnKF", "ASIR"])
    assert "number of filters" in state.problem and state.results is before


def walk(observation, d_x, start=0.0, shock=1.0):
    return pspf.Model(
        lambda rng, n: np.full((n, d_x), start),
        lambda x, rng, t: np.abs(x + np.multiply(shock, rng.standard_normal(x.shape))),
        observation,
    )


HARD = {
    "fewer particles than needed": {"n": 50, "d": 20, "xi": 0.001},
    "no noise": {"d": 1, "xi": 1e-8},
    "outlier and gap": {"edits": {2: 1000.0, 3: math.nan}},
    "one step": {"T": 1, "model": "quadratic"},
    "constant data": {"data": [5.0, 5.0, 5.0]},
    "partly missing": {"model": "linear-mixture", "data": [[1, np.nan], [np.nan, 2]]},
    "nonlinear in two": {"model": "dsge", "edits": {2: 50.0}},
    "a single point": {"model": walk(pspf.LinearGaussian([[1.0]], [[1.0]]), 1, shock=0)},
    "a constant": {"model": walk(pspf.LinearGaussian([[1.0, 0]], [[0.1]]), 2, 1e8, [1, 0])},
    "undefined below zero": {
        "model": walk(pspf.NonlinearGaussian(lambda x, t: np.log(x[:, :1]), [[0.1]]), 2)
    },
}


@pytest.mark.parametrize("settings", HARD.values(), ids=HARD)
def test_hard_cases_are_drawn_in_a_finite_frame(settings):
    state = State(**{"n": 100, "T": 3, "rivals": list(catalogue.RIVALS)} | settings)
    assert not state.problem
    views = Explorer(state=state)._step._views[2:5]
    for step in range(1, len(state.results.experiment.y) + 1):
        for b in None, 0.0, 1.0:
            state.param.update(step=step, b=b, show_pilot=b == 0, coordinates=(0, 1)[: 1 + (not b)])
            assert (state.moment.t, state.moment.tried) == (step - 1, b) or b is None
            for sketch in (view.chart.sketch for view in views):
                assert sketch.marks or sketch.note
                for low, high in sketch.x.limits, sketch.y.limits:
                    assert -math.inf < low < high < math.inf


def test_a_hidden_tab_draws_nothing_until_it_is_opened():
    state = State(n=100, T=5, step=1)
    explorer = Explorer(state=state)
    assert list(explorer._pages) == ["Step"]
    chart = explorer._step._views[2].chart
    state.tab, drawn = "Data", chart.sketch
    state.param.update(seed=2, step=4)
    assert chart.sketch is drawn
    state.tab = "Step"
    assert np.array_equal(chart.sketch.marks[0].x, state.moment.steps["PSPF"].swarm[:, 0])


def test_a_step_changes_data_but_makes_no_new_figure():
    state, document = State(n=100, T=5, step=1), Document()
    for view in UpdateView, CriterionView:
        document.add_root(view(state).__panel__().get_root(document))
    models, source = set(document.models), document.get_model_by_name("chosen b").data_source
    state.step = 2
    assert source.data["x"][0] == state.results.runs["PSPF"].b[1]
    assert set(document.models) == models


def test_of_work_that_waits_only_the_latest_is_done():
    posted, go, started, delivered = queue.Queue(), threading.Event(), [], []
    lane = Lane(lambda: posted.put)
    for i in range(50):

        def work(proceed, i=i):
            started.append(i)
            go.wait(60)
            proceed()
            return i

        lane.submit(work, lambda result, current: delivered.append(result))
    go.set()
    while not delivered:
        posted.get(timeout=60)()
    assert started == [0, 49] and delivered == [49]
