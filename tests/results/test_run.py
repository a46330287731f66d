"""What a user gets back from a filter, and what a filter leaves alone."""

import itertools
import pickle
import tracemalloc

import numpy as np
import pandas as pd
import pytest
from cases import AR1, System, ar1, each, each_filter
from known import forward_backward, regimes

import pspf
from pspf.filters.replay import Replay


@each_filter(100)
def test_steps_are_the_run_and_take_an_endless_iterable(filter):
    model, y = System().model(), System().data()
    y[2, 0] = y[4] = np.nan
    run = filter.run(model, y, seed=3)
    endless = filter.steps(model, itertools.cycle(y.tolist()), seed=3)
    steps = list(itertools.islice(endless, len(y)))
    assert [step.t for step in steps] == list(range(len(y)))
    for name in ("y", "b", "ess", "mean", "cov"):
        np.testing.assert_array_equal([getattr(step, name) for step in steps], getattr(run, name))
    assert sum(step.increment for step in steps) == pytest.approx(run.loglik)


def test_steps_ask_for_a_row_only_when_it_is_needed():
    feed = iter([0.1, None, 0.3, [1, 2]])
    steps = pspf.PSPF(50).steps(ar1(), feed)
    assert [next(steps).increment == 0 for _ in range(3)] == [False, True, False]
    with pytest.raises(ValueError, match=r"y at t=3 must have shape \(1,\), not \(2,\)"):
        next(steps)


@each_filter(100, without=["Exact"])
def test_the_seed_fixes_the_run_and_global_state_is_untouched(filter):
    def loglik(seed):  # of a curved model, since on a linear model PSPFPlus is exact for any seed
        return filter.run(pspf.models.CEV(x0=2, sigma=2), [2.3, 1.9, 2.1, 2.0], seed).loglik

    before = pickle.dumps(np.random.get_state())  # noqa: NPY002
    rng = np.random.default_rng(5)
    assert loglik(7) == loglik(np.int64(7)) != loglik(8)
    assert loglik(np.random.default_rng(5)) == loglik(rng) != loglik(rng)
    assert loglik(None) != loglik(None)
    assert pickle.dumps(np.random.get_state()) == before  # noqa: NPY002


def test_two_runs_of_one_filter_can_be_interleaved():
    filter, y = pspf.PSPF(100), AR1.data()
    pairs = zip(filter.steps(ar1(), y, seed=1), filter.steps(ar1(), y, seed=2), strict=True)
    assert [one.increment for one, _ in pairs] == list(filter.run(ar1(), y, seed=1).increments)


def test_the_seed_that_made_the_data_tells_the_filter_nothing():
    states, y = ar1().simulate(1, seed=0)
    assert states[0, 0] not in next(pspf.SIR(100).steps(ar1(), y, seed=0)).swarm


@each_filter(5000, without=["Exact"])
def test_memory_does_not_grow_with_n_times_t(filter):
    def peak(T):
        tracemalloc.start()
        try:
            filter.run(ar1(), np.zeros(T), seed=0)
            return tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()

    filter.run(ar1(), np.zeros(3), seed=0)  # compiles
    assert peak(55) - peak(5) < 5 * 8 * filter.n  # five swarms' worth, for fifty more steps


def test_to_frame_keeps_the_index_and_names_the_coordinates():
    y = pd.Series([0.3, None, 1.0], pd.date_range("2020-01-01", periods=3, name="day"))
    run = pspf.PSPF(100).run(ar1(labels=["gap"]), y, seed=0)
    columns = {"increment": run.increments, "b": run.b, "ess": run.ess}
    columns |= {"mean_gap": run.mean[:, 0], "sd_gap": np.sqrt(run.cov[:, 0, 0])}
    pd.testing.assert_frame_equal(run.to_frame(), pd.DataFrame(columns, y.index))
    plain = pspf.Exact().run(System().model(), System().data()).to_frame()
    assert list(plain) == ["increment", "mean_x1", "sd_x1", "mean_x2", "sd_x2"]


def test_a_run_is_frozen_and_does_not_share_the_users_y():
    y = np.array([[0.3], [1.0]])
    run = pspf.SIR(50).run(ar1(), y)
    y[0] = 9
    assert run.y[0] == 0.3
    with pytest.raises(ValueError, match="read-only"):
        run.mean[0] = 0


def test_a_run_shows_a_short_summary_in_which_names_stay_text():
    run = pspf.PSPF(100).run(ar1(name="<b>mine"), [0.3, None, 1.0], seed=0)
    assert f"{run.loglik:.3f}" in repr(run) and "PSPF(n=100) on <b>mine" in repr(run)
    assert "&lt;b&gt;mine" in run._repr_html_()


@each_filter(200)
@pytest.mark.parametrize("budget", [1, 20_000, 10**8])
def test_replay_gives_any_step_as_it_first_was(filter, budget):
    model, y = System().model(), System().data(12)
    y[4] = np.nan
    first = []
    replay = Replay(filter, model, y, seed=2, budget=budget, on_step=first.append)
    assert replay.run.loglik == filter.run(model, y, seed=2).loglik
    for t in (11, 0, 5, 5, 6, 9, 4):
        assert (replay[t].t, replay[t].increment) == (t, first[t].increment)
        np.testing.assert_array_equal(replay[t].posterior.means, first[t].posterior.means)
    with pytest.raises(IndexError):
        replay[len(replay)]


def test_replay_keeps_to_its_budget():
    filter, budget = pspf.PSPF(5000), 400_000  # five of the sixty posteriors
    filter.run(ar1(), [0.0, 0.0])  # compiles
    tracemalloc.start()
    replay = Replay(filter, ar1(), np.zeros(60), seed=0, budget=budget)
    kept = tracemalloc.get_traced_memory()[0]
    tracemalloc.stop()
    assert len(replay) == 60 and budget / 2 < kept < 1.5 * budget


def test_the_guard_is_recorded_and_shown_only_where_it_acted():
    model, y = AR1._replace(noise=[[0.01]]).model(), [0.1, 0.2, 6.0, 5.0]
    run, plain = pspf.PSPF(500).run(model, y, seed=0), pspf.EnKF(500).run(model, y, seed=0)
    assert list(run.guard) == [step.update.guard for step in pspf.PSPF(500).steps(model, y, seed=0)]
    assert run.guard[2] > 0.9 and "most at t=2" in repr(run)
    assert not plain.guard.any() and "guard" not in repr(plain)


@each("filter", {"PSPF": pspf.PSPF(5000), "SIR": pspf.SIR(5000)})
def test_a_categorys_probabilities_are_the_forward_algorithms(filter):
    y = regimes().simulate(15, seed=1)[1]
    run = filter.run(regimes(), y, seed=0)
    np.testing.assert_allclose(run.probabilities["regime"][1], forward_backward(y)[0], atol=0.05)
    table = run.to_frame()
    np.testing.assert_allclose(table["p0_regime"] + table["p1_regime"], 1)
    assert run.forecast(40)["p1_regime"].iloc[-1] == pytest.approx(1 / 3, abs=0.03)
