import os
import subprocess
import sys
import threading
import time
import types
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property

import psutil
import pytest

import pspf
from pspf.ui.jobs import process
from pspf.ui.jobs.process import Stopped, run_apart


def reports_of(job):
    found = []
    run_apart(job, found.append, threading.Event())
    return found


def test_a_job_made_of_a_users_own_class_runs_in_a_humble_process_of_its_own():
    @dataclass(frozen=True)
    class Walk(pspf.Parametric):
        def initial(self, rng, n):
            print("a model may talk")
            return rng.standard_normal((n, 1))

        def transition(self, x, rng, t):
            return x + rng.standard_normal(x.shape)

        @cached_property
        def observation(self):
            return pspf.LinearGaussian([[1.0]], [[1.0]])

    def job(report):
        report(pspf.SIR(n=100).run(Walk(), [0.0, 1.0], seed=3).loglik)
        report((os.getpid(), os.nice(0)))

    loglik, (pid, niceness) = reports_of(job)
    assert loglik == pspf.SIR(n=100).run(Walk(), [0.0, 1.0], seed=3).loglik
    assert pid != os.getpid() and niceness == min(os.nice(0) + 10, 19)
    assert not psutil.pid_exists(pid)


def test_stopping_ends_a_job_that_never_reports_again():
    stop, pids = threading.Event(), []

    def job(report):
        report(os.getpid())
        time.sleep(600)

    with pytest.raises(Stopped):
        run_apart(job, lambda pid: (pids.append(pid), stop.set()), stop)
    assert not psutil.pid_exists(pids[0])


def test_a_worker_ends_when_its_server_is_killed():
    script = (
        "import os, runpy, sys, threading, time\n"
        "job = lambda report: (report(os.getpid()), time.sleep(600))\n"
        "run_apart = runpy.run_path(sys.argv[1])['run_apart']\n"
        "run_apart(job, lambda pid: print(pid, flush=True), threading.Event())"
    )
    command = [sys.executable, "-c", script, process.__file__]
    with subprocess.Popen(command, stdout=subprocess.PIPE) as server:
        worker = psutil.Process(int(server.stdout.readline()))
        server.kill()
    deadline = time.monotonic() + 60
    with suppress(psutil.NoSuchProcess):
        while worker.status() != psutil.STATUS_ZOMBIE:  # in a container nobody may collect it
            assert worker.pid != server.pid and time.monotonic() < deadline
            time.sleep(0.05)


@pytest.mark.parametrize(
    ("job", "cause"),
    [(lambda report: 1 / 0, "division by zero"), (lambda report: os._exit(1), "process died")],
)
def test_a_failure_comes_back_with_its_cause(job, cause):
    with pytest.raises(RuntimeError, match=cause):
        reports_of(job)


def test_a_job_that_cannot_be_pickled_runs_here_and_still_stops():
    lock, stop, pids = threading.Lock(), threading.Event(), []

    def job(report):
        for _ in range(3):
            with lock:
                report(os.getpid())

    with pytest.raises(Stopped):
        run_apart(job, lambda pid: (pids.append(pid), stop.set()), stop)
    assert pids == [os.getpid()]


def test_a_job_from_a_module_that_only_this_process_knows_runs_here(monkeypatch):
    module = types.ModuleType("made_up_here")
    monkeypatch.setitem(sys.modules, module.__name__, module)
    exec("import os\ndef job(report): report(os.getpid())", vars(module))
    assert reports_of(module.job) == [os.getpid()]
