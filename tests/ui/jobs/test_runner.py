"""The Compare and Estimate tabs without a browser: their numbers, their limits and their jobs."""

import threading
import time

import numpy as np
import pandas as pd
import psutil
import pytest
from visitor import until

import pspf
from pspf.ui.compare.plan import TOTAL_WORK, Plan, Sweep, sweeps, usual_values
from pspf.ui.compare.tab import CompareTab
from pspf.ui.estimate.tab import EstimateTab
from pspf.ui.jobs import runner as job
from pspf.ui.state.state import State


def finish(tab, **choices):
    for name, value in choices.items():
        getattr(tab, name).value = value
    tab.start()
    until(lambda: not tab.job.active)
    return tab


def compare_tab(**settings):
    return CompareTab(State(tab="Compare", **{"n": 100, "T": 3} | settings))


def walk():
    return pspf.Model(
        initial=lambda rng, n: rng.standard_normal((n, 1)),
        transition=lambda x, rng, t: x + rng.standard_normal(x.shape),
        observation=pspf.LinearGaussian([[1.0]], [[0.25]]),
        name="<b>mine</b>",
    )


@pytest.mark.parametrize(
    ("settings", "choices"),
    [
        ({}, {"sweep": "model.d", "values": "3, 1"}),
        ({"model": "dsge"}, {"sweep": "n", "values": "50 100"}),
        ({"model": "local-level", "edits": {2: np.nan}}, {"sweep": "b", "values": "0, 0.9"}),
        ({}, {"sweep": "model.xi", "values": "0.1; 1", "equal_time": True}),
    ],
    ids=["d", "n with no exact filter", "b on real data", "xi at equal time"],
)
def test_the_snippet_of_a_sweep_gives_the_numbers_that_are_downloaded(
    settings, choices, in_this_process
):
    tab = finish(compare_tab(**settings), replications=3, **choices)
    assert tab.job.status == "done", tab.job.problem
    exec(tab._snippet.code, names := {})
    saved = pd.read_csv(tab._csv())
    swept = saved.groupby(f"swept_{choices['sweep'].removeprefix('model.')}")
    assert list(names["results"]) == list(swept.groups) and len(swept) == 2
    for value, rows in swept:
        assert rows.error.to_numpy() == pytest.approx(names["results"][value].to_frame().error)


def test_each_question_starts_its_sweeps_whatever_was_asked_before(monkeypatch):
    tab = compare_tab(model="dsge")
    monkeypatch.setattr(tab.job, "start", lambda work, on_report: None)
    for question, line in tab._questions:
        line[0].clicks += 1
        assert [sweep.key for sweep in tab._ran[0].sweeps] == list(question.sweeps)


def test_a_sweep_shows_where_the_pspf_loses(in_this_process):
    tab = compare_tab(rivals=["SIR", "FASIR"], T=5)
    finish(tab, replications=20, sweep="model.xi", values="0.01, 0.03")
    assert "<b>FASIR</b> at 0.01 to 0.03" in tab._verdict.object


@pytest.mark.parametrize("model", ["linear-mixture", "quadratic", "cev", "local-level", "dsge"])
def test_every_sweep_that_is_offered_has_values_that_are_accepted(model):
    state = State(model=model, n=50)
    for sweep in sweeps(state.shown):
        along = Sweep(sweep, "", tuple(usual_values(state.shown, sweep)))
        assert len(Plan(state.shown, 100, False, (along,)).study(state.results).cases) >= 4


@pytest.mark.parametrize(
    ("choices", "cause"),
    [
        ({"replications": 10_001}, "from 2 to 10,000"),
        ({"replications": 10_000, "sweep": "n", "values": "50, 100000"}, "limit is 20,000,000,000"),
        ({"sweep": "n", "values": "50, 1e9"}, "n must be from 20 to 100,000"),
        ({"sweep": "n", "values": "50, 60.5"}, "whole number"),
        ({"sweep": "model.d", "values": "1, 5000"}, "d must be from 1 to 20"),
        ({"sweep": "model.xi", "values": "-1, 1"}, "xi must be a number in"),
        ({"replications": 10_000, "sweep": "model.xi", "across": "n"}, "limit is 120,000"),
        ({"sweep": "b", "values": "0, 2"}, "bandwidth"),
        ({"sweep": "b", "values": "0, nan"}, "2 to 12 different numbers"),
        ({"sweep": "b", "values": "low, high"}, "2 to 12 different numbers"),
    ],
)
def test_a_comparison_past_the_limits_is_refused_before_it_starts(choices, cause):
    tab = finish(compare_tab(T=10), **choices)
    assert cause in tab._status.object and tab._ran is None


def test_a_sweep_cannot_reach_a_swarm_that_would_take_too_much_memory():
    tab = finish(compare_tab(d=10), sweep="n", values="100, 50001")
    assert "n × d is 500,010" in tab._status.object and tab._ran is None


def test_equal_time_cannot_raise_n_past_the_limit_on_the_whole_work():
    state = State(n=10_000, T=10, rivals=["SIR"])
    [case] = Plan(state.shown, 10_000, equal_time=True).study(state.results).cases
    assert 10_000 < case.most <= TOTAL_WORK / (10_000 * 2 * 2 * 10)


def test_a_users_model_is_compared_with_a_larger_filter_and_told_what_a_fit_needs():
    tab = finish(compare_tab(model=walk()), replications=4, reference="SIR")
    expected = pspf.compare(
        walk(), {"PSPF": pspf.PSPF(100)}, 3, 4, tab.state.seed, reference=pspf.SIR(5000)
    )
    assert tab.standings[0].summary.rmse["PSPF"] == pytest.approx(expected.summary().rmse["PSPF"])
    assert "SIR(n=5000)" in tab._status.object and "&lt;b&gt;mine" in tab._status.object
    tab.state.tab = "Estimate"
    estimate = EstimateTab(tab.state)
    assert "pspf.Parametric" in estimate._status.object and estimate._run.disabled


def test_a_hidden_tab_draws_nothing_until_it_is_seen_and_says_when_it_is_out_of_date(
    in_this_process,
):
    tab = compare_tab()
    tab.state.tab = "Step"
    finish(tab, replications=2)
    assert tab.standings and tab._errors.sketch is None
    tab.state.tab = "Compare"
    assert tab._errors.sketch.marks and "changed" not in tab._status.object
    tab.state.n = 200
    assert "The settings have changed" in tab._status.object


def test_jobs_take_turns_and_end_with_their_page(monkeypatch):
    monkeypatch.setattr(job, "_turns", threading.BoundedSemaphore(1))
    states, pids = [State(n=50, T=1) for _ in range(2)], []
    first, second = (job.Job(state.scheduler) for state in states)

    def work(report):
        report(psutil.Process().pid)
        time.sleep(600)

    first.start(work, pids.append)
    until(lambda: pids)
    second.start(work, pids.append)
    until(lambda: second.status == "queued")
    states[0].close()
    until(lambda: len(pids) == 2)
    assert second.status == "running" and not psutil.pid_exists(pids[0])
    second.stop()
    until(lambda: not psutil.pid_exists(pids[1]))


def test_the_second_job_of_a_page_waits_for_the_first(in_this_process):
    state, release, reports = State(n=50, T=1), threading.Event(), []
    first, second = job.Job(state.scheduler), job.Job(state.scheduler)
    first.start(lambda report: (report("first"), release.wait(120)), reports.append)
    until(lambda: reports)
    second.start(lambda report: report("second"), reports.append)
    until(lambda: second.status == "queued")
    assert reports == ["first"]
    release.set()
    until(lambda: second.status == "done")
    assert reports == ["first", "second"] and first.status == "done"


def test_a_job_that_runs_too_long_is_ended(monkeypatch):
    monkeypatch.setattr(job, "MINUTES", 0.001)
    slow = job.Job(State(n=50, T=1).scheduler)
    slow.start(lambda report: time.sleep(600), print)
    until(lambda: slow.status == "failed")
    assert "the limit for a job" in slow.problem
