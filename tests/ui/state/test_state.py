"""The dashboard's state, its links and its views, with no browser."""

import gc
import json
import math
import queue
import threading
import weakref
from urllib.parse import parse_qsl

import numpy as np
import pytest

import pspf
from pspf.ui import CriterionView, Explorer, PosteriorView, State, TrackView, UpdateView
from pspf.ui.data.upload import read
from pspf.ui.jobs.threads import Lane
from pspf.ui.lessons.scenes import SCENES
from pspf.ui.page import opened
from pspf.ui.state import catalogue, downloads, limits, links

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
        "T=4&filter=PSPF%2B&guard=0&smoothed=1&forecast=1",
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
        *("filter=SIR", "scene=x", "lesson=x", "guard=2"),
        *("rivals=Exact", "pilot=99", "_origin=x", "rows=9-2"),
    ],
)
def test_a_bad_value_in_a_link_gets_a_notice_and_the_default(bad):
    settings, ignored = links.read(dict(parse_qsl(bad)), HOME)
    assert settings == {"model": HOME[0], "data": "simulated", "lab": {}, "compare": {}}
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
    views = [view(state) for view in (UpdateView, PosteriorView, CriterionView, TrackView)]
    for step in range(1, len(state.results.experiment.y) + 1):
        for b in None, 0.0, 1.0:
            state.param.update(step=step, b=b, show_pilot=b == 0, coordinates=(0, 1)[: 1 + (not b)])
            assert (state.moment.t, state.moment.tried) == (step - 1, b)
            for sketch in (view.sketch(state.moment) for view in views):
                assert "cannot be drawn" not in sketch.note
                assert bool(sketch.marks) == ("there is no b to choose" not in sketch.note)
                for low, high in sketch.x.limits, sketch.y.limits:
                    assert -math.inf < low < high < math.inf


def test_a_hidden_tab_draws_nothing_until_it_is_opened():
    state = State(n=100, T=5, step=1)
    explorer = Explorer(state=state)
    explorer.__panel__()
    assert list(explorer._pages) == ["Step"]
    player = explorer.player
    state.tab, drawn = "Data", player.run
    state.param.update(seed=2, step=4)
    assert player.run is drawn
    state.tab = "Step"
    assert player.run != drawn and json.loads(player.run)["frame"]["step"] == player.at[0] == 4


@pytest.mark.parametrize("key", SCENES)
def test_a_scene_sets_the_controls_lives_in_the_link_and_ends_with_its_run(key):
    state = State(n=50, T=2)
    state.scene = key
    assert state.step == SCENES[key].settings["step"] and not state.problem
    assert links.query_of(state) == f"scene={key}"
    assert opened({"scene": key}, HOME).shown.key == state.shown.key
    state.step += 1
    assert state.scene == key
    state.n = 51
    again = opened(dict(parse_qsl(links.query_of(state))), HOME)
    assert state.scene == again.scene == "" and again.shown.key == state.shown.key


def test_a_link_holds_a_lesson_with_what_was_changed_in_it():
    state = opened({"lesson": "road"}, HOME)
    assert (state.tab, state.n, state.model.d, state.b) == ("Lessons", 100, 1, 1.0)
    state.param.update(n=1000, tab="Step")  # the usual values, which are not this lesson's
    again = opened(dict(parse_qsl(links.query_of(state))), HOME)
    assert (again.lesson, again.n, again.tab, again.model) == ("road", 1000, "Step", state.model)


def test_pages_share_a_run_only_if_all_that_decides_it_is_the_same():
    def page(query=""):
        return opened(dict(parse_qsl(f"n=50&T=2&{query}")), HOME)

    first = page()
    assert page("step=1&coordinates=2").results is first.results
    changes = "n=51 T=3 seed=2 xi=0.2 rivals=SIR pilot=1 bandwidth=0.5 guard=0 edits=1:2"
    nile = "model=local-level&rows=1-"
    others = [page(query) for query in (*changes.split(), "filter=PSPF+", f"{nile}3", f"{nile}4")]
    assert len({id(state.results) for state in (first, *others)}) == len(others) + 1
    assert State(n=50, T=2).results is not first.results  # a notebook's is its own

    twins = page(), page()
    for state in twins:
        state.switch(pspf.models.LocalLevel(), read("same.csv", b"v\n1\n2\n"))
    assert twins[0].results is not twins[1].results and not twins[0].problem


def test_a_server_keeps_only_a_few_runs_that_nobody_looks_at():
    runs = [
        weakref.ref(opened({"n": "50", "T": "1", "seed": str(seed)}, HOME).results)
        for seed in range(3 * limits.KEPT)
    ]
    gc.collect()
    assert all(run() is None for run in runs[: -limits.KEPT]) and runs[-1]() is not None


def test_of_work_that_waits_only_the_latest_is_done():
    posted, go, started, delivered = queue.Queue(), threading.Event(), [], []
    lane = Lane(lambda: posted.put)
    for i in range(50):

        def work(report, i=i):
            started.append(i)
            go.wait(60)
            report.proceed()
            return i

        lane.submit(work, delivered.append, print)
    go.set()
    while not delivered:
        posted.get(timeout=60)()
    assert started == [0, 49] and delivered == [49]
