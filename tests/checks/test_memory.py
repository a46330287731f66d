"""An answer depends on what a model's functions return, and not on how they are written."""

import functools
import itertools
import mmap
import os
import pickle
import sys
import types
from concurrent.futures import ThreadPoolExecutor

import numba
import numpy as np
import pytest
from cases import each
from scipy import stats

import pspf
from pspf.checks import isolation

pytestmark = pytest.mark.filterwarnings("error", "ignore::pspf.CollapseWarning")
SEEN, PLUS = pspf.LinearGaussian(1, 0.1**2), pspf.PSPFPlus(128)
needs_fork = pytest.mark.skipif(sys.platform != "linux", reason="only a fork leaves no trace")


def initial(rng, n):
    return rng.standard_normal((n, 1))


def drift(x, shocks, t, phi=0.8):
    return phi * x + 2 * np.sin(t / 3) + 0.5 * shocks


def move(x, rng, t, phi=0.8):
    return drift(x, rng.standard_t(5, x.shape), t, phi)


PLAIN = pspf.Model(initial, move, SEEN)
Y = PLAIN.simulate(12, seed=1)[1]


class Mover:
    def __init__(self):
        self.log = []

    def __call__(self, x, rng, t):
        self.log.append(t)
        return move(x, rng, t)


def with_a_cache():
    cache = {}
    return lambda x, rng, t: move(x, rng, t, cache.setdefault("phi", 0.8))


def with_numba():
    compiled = numba.njit(drift)
    return lambda x, rng, t: compiled(x, rng.standard_t(5, x.shape), t, 0.8)


calls = 0


def with_a_global(x, rng, t):
    global calls
    calls += 1
    return move(x, rng, t)


WAYS = {
    "a lambda": lambda: lambda x, rng, t: move(x, rng, t),
    "a class that logs": Mover,
    "a partial": lambda: functools.partial(move, phi=0.8),
    "a cache": with_a_cache,
    "a Numba function": with_numba,
    "a global": lambda: with_a_global,
}


def saved_and_loaded(run, model, folder):
    run.save(folder / "run.npz")
    return pspf.load(folder / "run.npz", model)


def answers(make, folder, filter=PLUS):
    """The results of every way to filter Y, with the models that `make` gives."""
    halted = lambda: filter.run(make(), Y[:5], seed=0)  # noqa: E731
    return [
        filter.run(make(), Y, seed=0).loglik,
        sum(step.increment for step in filter.steps(make(), iter(Y), seed=0)),
        halted().extend(Y[5:]).loglik,
        saved_and_loaded(halted(), make(), folder).extend(Y[5:]).loglik,
        filter.run(make(), Y, seed=0).forecast(2).mean_y.iloc[-1],
    ]


def studies(make):
    """The results of the functions that make many runs.

    `make(level)` gives a model whose y is higher by `level`.
    """
    fit = pspf.fit(make, Y[:4], {"level": 0.0}, filter=pspf.PSPF(32, continuous=True))
    report = pspf.check(make(0.0), Y[:3], pspf.SIR(16), progress=False)
    return [fit.params["level"], report.error]


def raised(start, transition, **declared):
    def make(level=0.0):
        seen = pspf.NonlinearGaussian(lambda x, t: x + level, 1)
        return pspf.Model(start, transition, seen, **declared)

    return make


@functools.cache
def plain_studies():
    return [*studies(raised(initial, move)), PLUS.smooth(PLAIN, Y[:4], 8, seed=0).mean[0, 0]]


@each("way", WAYS)
def test_a_memoryless_model_gives_the_same_results_however_it_is_written(way, tmp_path):
    model = pspf.Model(initial, way(), SEEN)
    right = answers(lambda: pspf.Model(initial, move, SEEN, stateful=False), tmp_path)
    assert right[1:4] == pytest.approx([right[0]] * 3, abs=1e-9)
    assert answers(lambda: model, tmp_path) == pytest.approx(right, abs=1e-9)
    found = studies(raised(initial, model.transition)), PLUS.smooth(model, Y[:4], 8, seed=0)
    assert [*found[0], found[1].mean[0, 0]] == pytest.approx(plain_studies(), abs=1e-4)


def test_pspf_plus_does_call_the_transition_again_on_this_series():
    counted = Mover()
    PLUS.run(pspf.Model(initial, counted, SEEN), Y, seed=0)
    assert len(counted.log) > len(Y)


def in_a_module():
    """Neither a deep copy nor a pickle of the model has a clock of its own."""
    module = sys.modules["simulator"] = types.ModuleType("simulator")
    exec("now = -1\ndef tick():\n global now; now += 1; return now", vars(module))
    return module.tick


def in_a_file():
    reading, writing = os.pipe()
    with open(writing, "wb") as out:
        out.write(bytes(range(100)))
    return lambda: os.read(reading, 1)[0]


CLOCKS = {
    "a counter": lambda: itertools.count().__next__,
    "a generator": lambda: (t for t in itertools.count()).__next__,
    "a list that runs out": lambda: list(range(len(Y) + 1, -1, -1)).pop,
    "a module": in_a_module,
}


def clocked(make_clock, resets=False, seen=SEEN, **declared):
    clock = [make_clock()]

    def start(rng, n):
        if resets:
            clock[0] = make_clock()
        return initial(rng, n)

    return pspf.Model(start, lambda x, rng, t: move(x, rng, clock[0]()), seen, **declared)


def once_a_row(seen=SEEN):
    return pspf.Model(initial, move, seen, stateful=True)


@needs_fork
@each("filter", {"PSPF+": PLUS, "PSPF": pspf.PSPF(64), "EnKF": pspf.EnKF(64)})
@each("clock", CLOCKS)
def test_no_trial_advances_a_clock(clock, filter, tmp_path):
    right = answers(once_a_row, tmp_path, filter)
    assert answers(lambda: clocked(clock), tmp_path, filter) == pytest.approx(right, abs=1e-9)


@pytest.mark.parametrize("declared", [True, None])
def test_a_clock_that_initial_resets_serves_for_everything_but_smoothing(declared, tmp_path):
    model = clocked(CLOCKS["a counter"], resets=True, stateful=declared)
    assert answers(lambda: model, tmp_path) == answers(once_a_row, tmp_path)
    run, right = PLUS.run(model, Y[:5], seed=0), PLUS.run(once_a_row(), Y[:5], seed=0)
    assert run.forecast(2).equals(run.forecast(2))
    ours, plain = (pspf.SIR(4000).run(each, Y[:2], seed=0).residuals for each in (model, PLAIN))
    assert ours == pytest.approx(plain, abs=0.15)
    assert pickle.loads(pickle.dumps(run)).extend(Y[5:]).loglik == right.extend(Y[5:]).loglik
    made = raised(model.initial, model.transition, stateful=declared)
    assert studies(made) == studies(raised(initial, move, stateful=True))
    with pytest.raises(pspf.ModelError, match="keeps a clock"):
        PLUS.smooth(model, Y)


@each(
    "use",
    {
        "extend": lambda run: run.extend(Y),
        "forecast": lambda run: run.forecast(1),
        "residuals": lambda run: run.residuals,
        "check": lambda run: pspf.check(run.model, Y, progress=False),
        "compare": lambda run: pspf.compare(run.model, {"one": PLUS}, reference=PLUS),
        "fit": lambda run: studies(raised(initial, run.model.transition)),
    },
)
@pytest.mark.parametrize("declared", [True, None])
def test_a_run_cannot_resume_once_the_models_clock_has_moved_past_it(use, declared):
    run = PLUS.run(clocked(CLOCKS["a counter"], stateful=declared), Y, seed=0)
    run.forecast(1)
    with pytest.raises(pspf.ModelError, match="remembers its calls"):
        use(run)


def test_a_second_run_warns_if_initial_does_not_reset_the_clock():
    model = clocked(CLOCKS["a counter"])
    with pytest.warns(UserWarning, match="has been called before this run"):
        PLUS.run(model, model.simulate(5, seed=0)[1], seed=0)


def test_two_runs_cannot_share_a_clock():
    model = clocked(CLOCKS["a counter"], resets=True)
    with pytest.raises(pspf.ModelError, match="Give each run a model of its own"):
        list(zip(PLUS.steps(model, Y, seed=0), PLUS.steps(model, Y, seed=1), strict=True))


def test_the_checks_of_new_rows_do_not_reset_a_clock(tmp_path):
    """A `NonGaussian` learns the width of y from initial states, and so does `load`."""
    seen, sir = pspf.NonGaussian(lambda s, t: stats.norm(s)), pspf.SIR(50)
    model = clocked(CLOCKS["a counter"], resets=True, seen=seen)
    run = saved_and_loaded(sir.run(model, Y[:5], seed=0), model, tmp_path)
    assert run.extend(Y[5:]).loglik == sir.run(once_a_row(seen), Y, seed=0).loglik


def test_a_stateful_transition_is_called_exactly_once_for_each_row():
    counted = Mover()
    PLUS.run(pspf.Model(initial, counted, SEEN, stateful=True), Y[:5], seed=0).extend(Y[5:])
    assert counted.log == list(range(len(Y)))


def test_a_clock_that_matters_only_late_is_found():
    count, y = itertools.count(), np.zeros(60)
    late = pspf.Model(initial, lambda x, rng, t: move(x, rng, 3 * (next(count) > 50)), SEEN)
    right = pspf.Model(initial, lambda x, rng, t: move(x, rng, 3 * (t > 50)), SEEN, stateful=True)
    assert PLUS.run(late, y, seed=0).loglik == PLUS.run(right, y, seed=0).loglik


@needs_fork
def test_a_memory_outside_the_process_is_left_alone(tmp_path):
    path = tmp_path / "clock"
    path.write_text("")

    def tick():
        with open(path, "a") as file:
            return file.tell() + 0 * file.write(".")

    for clock in in_a_file, lambda: tick:
        with pytest.warns(UserWarning, match="may remember its calls.*stateful=True"):
            run = PLUS.run(clocked(clock), Y, seed=0)
        assert run.loglik == PLUS.run(once_a_row(), Y, seed=0).loglik


@needs_fork
def test_a_clock_in_shared_memory_is_left_alone():
    def shared():
        now = np.frombuffer(mmap.mmap(-1, 8), np.int64)
        return lambda: np.add(now, 1, out=now).item() - 1

    assert PLUS.run(clocked(shared), Y, seed=0).loglik == PLUS.run(once_a_row(), Y, seed=0).loglik


@needs_fork
def test_a_trial_that_hangs_on_a_missing_thread_is_abandoned(monkeypatch):
    monkeypatch.setattr(isolation, "_PATIENCE", 600)
    with ThreadPoolExecutor(1) as pool:
        pool.submit(int).result()
        with pytest.raises(isolation.NoFork):
            isolation.in_fork(lambda: pool.submit(int).result())


def test_without_a_fork_a_copy_is_tried_and_a_shared_clock_is_named(monkeypatch, tmp_path):
    monkeypatch.setattr(isolation, "_THREADED", ("numpy",))
    assert answers(lambda: clocked(CLOCKS["a counter"]), tmp_path) == answers(once_a_row, tmp_path)
    logged = pspf.Model(initial, Mover(), SEEN)
    assert PLUS.run(logged, Y, seed=0).loglik == PLUS.run(PLAIN, Y, seed=0).loglik
    with pytest.raises(pspf.ModelError, match=r"imported module.*stateful=True"):
        PLUS.run(clocked(in_a_module), Y, seed=0)


def test_stateful_takes_only_a_truth_value():
    with pytest.raises(TypeError, match="stateful must be True, False or None"):
        pspf.Model(initial, move, SEEN, stateful="yes")
