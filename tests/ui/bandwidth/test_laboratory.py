"""The Bandwidth tab without a browser: its numbers, its words, its links and its settings."""

import gc
import re
import weakref
from functools import cache
from urllib.parse import parse_qsl

import holoviews as hv
import numpy as np
import panel as pn
import param
import pytest
from bokeh.document import Document
from visitor import marks

import pspf
from pspf.inference.rule_study.prediction import prediction_at
from pspf.inference.rule_study.priors import normal_mixture
from pspf.numerics.stretch import unstretch
from pspf.sketches.laboratory import handles
from pspf.ui import ErrorView, Laboratory, PriorView, RegretTable, State, SweepView
from pspf.ui.bandwidth import reading, shape, text
from pspf.ui.bandwidth.bench import bench_of
from pspf.ui.bandwidth.plan import Setup
from pspf.ui.bandwidth.reading import Finished
from pspf.ui.bandwidth.settings import LabSettings
from pspf.ui.jobs.progress import COMPILING
from pspf.ui.kit.chart import Drag
from pspf.ui.page import opened
from pspf.ui.state import links
from pspf.ui.state.catalogue import starting_point
from pspf.ui.state.rules import offers

HOME, QUICK = starting_point(), {"n": 50, "T": 3, "rivals": []}


@cache
def finished(rules=("mse", "silverman", "ess"), **settings):
    lab = LabSettings(rules=list(rules), **settings)
    return Finished.of(Setup.of(lab, offers({})), swept=False)


def said(**settings):
    return re.sub("<.*?>|●|&nbsp;", "", text.sentence(finished(**settings).scores))


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"prior": "gaussian"}, r"pilot fits .* has 1\.0\d times .* It is the best here"),
        ({"prior": "kurtotic"}, r"misses the peak .* too much and has [56]\.\d+ .* Target ESS"),
        ({"prior": "claw", "y": 0.25}, "fills in the gap"),
        ({"prior": "skewed", "y": -2.5}, "misjudges the variance.* too little"),
        ({"prior": "outlier", "y": 9}, "No rule can mend that"),
        ({"rules": ("ess",), "n": 100}, "^The best b is .* Target ESS does best"),
        ({"rules": (), "n": 100}, "Tick a rule"),
    ],
)
def test_the_sentence_says_who_wins_and_why(settings, words):
    assert re.search(words, said(**settings))


def test_the_pictures_show_the_truth_and_this_swarms_criterion():
    found = finished(prior="gaussian", xi=0.1, y=1.0, b=0.9)
    prior, error = marks(found.drawn.sketch()), marks(found.scores.sketch())
    x, heights = prior["true prior"].x[1:-1], prior["true prior"].y[1:-1]
    assert heights == pytest.approx(np.exp(-(x**2) / 2) / np.sqrt(2 * np.pi))
    assert unstretch(error["b (drag it)"].x) == pytest.approx([0.9])

    # At b = 1, p̂(y) is a mean of n independent weights, whose variance has a closed form.
    def normal(variance):
        return np.exp(-0.5 / variance) / np.sqrt(2 * np.pi * variance)

    square = normal(1.005) / (0.2 * np.sqrt(np.pi))
    sd = np.sqrt((square / normal(1.01) ** 2 - 1) / 1000)
    assert 10 ** error["true error"].y[-1] == pytest.approx(sd, rel=3 / np.sqrt(2 * 400))
    assert 10 ** error["√C̄(b) of this swarm"].y[-1] == pytest.approx(sd, rel=0.1)


@pytest.mark.parametrize("settings", [{"prior": "claw"}, {"prior": "shaped", "d": 2, "y": 1.0}])
def test_the_python_and_the_csv_give_the_table(settings):
    scores = finished(n=100, xi=0.1, **settings).scores
    exec(scores.drawn.setup.code(scores.fixed.replications), names := {})
    study, saved = names["study"], text.frame(scores)
    assert study.evidence_method == "exact" and study.regret == scores.study.regret
    assert saved.regret.drop("fixed b").to_dict() == study.regret
    assert saved.rmse["fixed b"].to_numpy() == pytest.approx(np.sqrt(study.error[0]))


def test_as_n_grows_the_sweep_shows_less_smoothing():
    lab = {"prior": "separated", "along": "n", "rules": ["silverman"]}
    drawn = marks(SweepView(State(**QUICK, lab=lab)).result.sketch())
    n = 10 ** drawn["Silverman"].x
    assert unstretch(drawn["Silverman"].y) == pytest.approx((1 + (4 / 3 / n) ** 0.4) ** -0.5)
    # The best kernel's variance, 1 − b², falls as n^(-2/5), less what the noise supplies.
    slope = np.polyfit(np.log(n), np.log(1 - unstretch(drawn["best b"].y) ** 2), 1)[0]
    assert slope == pytest.approx(-0.4, abs=0.08)


def test_a_users_rule_is_scored_and_one_that_fails_late_leaves_the_rest():
    def shaky(c):
        return 0.9 if c.rng.random() > 0.02 else {}["key"]

    rules = {"mine": lambda c: 0.99, "<shaky>": shaky}
    lab = Laboratory(State(**QUICK), n=100, rules=rules)
    lab.rules = ["mse", *rules]
    seen = pspf.LinearGaussian([[1.0]], [[0.01**2]])
    expected = pspf.compare_rules(
        "claw", 0, seen, {"mse": "mse", "mine": 0.99}, n=100, replications=400
    )
    assert lab.study.regret == expected.regret
    html = RegretTable(lab.state).__panel__()[-1].object
    assert re.search("mine.*&lt;shaky&gt; fails.*KeyError.*on swarm [1-9]", html, re.DOTALL)


@pytest.mark.parametrize("model", ["local-level", "jumps", "quadratic"])
def test_a_steps_prediction_has_the_p_of_y_that_the_exact_filter_gives(model):
    state = State(model, n=2000, rivals=[], step=3, **{"T": 3, "d": 1} if model == "jumps" else {})
    lab = Laboratory(state, prior="step", n=50, rules=[])
    own = prediction_at(state.results.replays["PSPF"], 2)
    lab.xi = own.xi
    # The signal was divided by its sd, which is the noise that the kernel sees over the new ξ.
    noise = pspf.Candidates(state.moment.update._estimator).cov.item() ** 0.5
    found = lab.study.log_evidence.item() - np.log(noise / own.xi)
    assert found == pytest.approx(state.results.runs["Exact"].increments[2], abs=0.15)


def test_a_step_with_no_y_says_so():
    state = State(**QUICK, edits={2: np.nan}, step=2, lab={"prior": "step"})
    with pytest.raises(ValueError, match="y is missing at this step"):
        _ = PriorView(state).plot


def test_a_dragged_handle_lands_under_the_pointer():
    start = LabSettings().gaussians
    for kind, to in (0, (0.4, 0.6)), (1, (1.3, 0.0)):
        at = tuple(handles(normal_mixture(start))[kind][1])
        handle = shape.handle_under(start, Drag(at, to, (0.01, 0.002), True, False))
        moved = handles(normal_mixture(shape.dragged(start, handle, to)))[kind][1]
        assert moved[: 2 - kind] == pytest.approx(to[: 2 - kind], abs=0.003)
    assert shape.handle_under(start, Drag((-3, 0.5), to, (0.01, 0.002), True, False)) is None


def test_a_link_holds_every_setting():
    own = {"gaussians": [(1, 0, 1), (0.25, -1.5, 0.1)], "xi": 0.3, "n": 70, "d": 2, "y": -1.25}
    state = State(**QUICK, lab=own | {"b": 0.5, "swarm": 3, "rules": [], "along": "xi"})
    again = opened(dict(parse_qsl(links.query_of(state))), HOME)
    assert not again.notice and len(state.lab.changed_from({})) == len(LabSettings.names())
    assert again.lab.changed_from({}) == state.lab.changed_from({})


def test_a_bad_value_in_a_link_gets_a_notice_and_the_default():
    for prefix, group in State(**QUICK).groups.items():
        for name in group.names():
            for value in "x", "nan", "-1e9", "1e999", "1:2", "1:0:-1", "<b>", "":
                found, ignored = links.read({f"{prefix}.{name}": value}, HOME)
                assert found[prefix] == {} and f"{prefix}.{name}=" in ignored[0]


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"prior": "clw"}, "claw"),
        ({"xi": 0}, "xi"),
        ({"rules": ["mes"]}, "no rule 'mes'"),
        ({"gaussians": [(1, 0)]}, "a weight, a mean and an sd"),
    ],
)
def test_a_bad_argument_is_refused(settings, cause):
    with pytest.raises(ValueError, match=cause):
        Laboratory(State(**QUICK), **settings)


def test_the_laboratory_takes_functions_and_panels_own_widgets_and_warns_of_nothing(caplog):
    def half(c):
        return 0.5

    lab = Laboratory(State(**QUICK), n=20, rules=["silverman", half], y=1.0, b=0.5, active=False)
    assert list(lab.study.regret) == ["silverman", "half"]
    param.parameterized.get_logger().addHandler(caplog.handler)
    slider = pn.widgets.FloatSlider.from_param(lab.state.lab.param.b)
    pn.Column(lab, slider, pn.Param(lab, parameters=["y", "b"])).get_root(Document())
    lab.param.update(y=None, b=None)
    param.parameterized.get_logger().removeHandler(caplog.handler)
    assert slider.value is None and "WARNING" not in caplog.text


def test_the_laboratory_follows_a_widget_and_its_state_and_lets_go(monkeypatch):
    monkeypatch.setattr(reading, "SWEEP_SWARMS", 2)
    state, slider = State(**QUICK), pn.widgets.FloatSlider(value=0.5)
    lab = Laboratory(state, prior="bimodal", xi=slider, n=20, rules=[], along="d")
    lab.__panel__()
    state.lab.y, slider.value = 0.75, 0.25
    setup = bench_of(state).drawn.setup
    assert (lab.y, setup.prior, setup.xi, setup.y, state.lab.b) == (
        0.75,
        "bimodal",
        0.25,
        0.75,
        None,
    )
    assert isinstance(lab.plot, hv.Layout) and isinstance(ErrorView(state).plot, hv.Layout)
    bench = weakref.ref(bench_of(state))
    lab.close()
    del lab, slider
    gc.collect()
    assert bench() is None


def test_an_empty_plot_says_when_it_is_waiting_for_the_compiler(monkeypatch):
    state = State(**QUICK, lab={"n": 20, "rules": ["mse"]})
    bench, views = bench_of(state), [ErrorView(state), SweepView(state)]
    monkeypatch.setattr(bench, "_sharpen", lambda *times: None)  # no rule is ever scored
    pn.Column(*views)
    for progress in COMPILING, None:
        state._publish(progress=progress)
        for view in views:
            assert ("to be compiled" in view._chart.sketch.note) == bool(progress)
