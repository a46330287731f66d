"""Long jobs show progress, and other processes give the very same numbers."""

import io
import itertools
import os
import sys
import time
from contextlib import nullcontext
from functools import partial
from types import SimpleNamespace

import joblib
import pandas as pd
import pytest
from cases import each
from scipy import stats

import pspf
from pspf.inference import parallel
from pspf.models import LocalLevel

pytestmark = pytest.mark.xdist_group("workers")


def results(n_jobs, log):
    """A study, fits, a profile, a posterior and a check, and which processes ran each."""

    def initial(rng, n):
        (log / str(os.getpid())).touch()
        return rng.standard_normal((n, 1))

    def build(a=0.8, s=0.5):
        transition = lambda x, rng, t: a * x + s * rng.standard_normal(x.shape)  # noqa: E731
        return pspf.Model(initial, transition, pspf.LinearGaussian(lambda t: 1, 0.1))

    def elsewhere():
        paths = list(log.iterdir())
        for path in paths:
            path.unlink()
        return any(path.name != str(os.getpid()) for path in paths)

    options, filters = {"n_jobs": n_jobs, "progress": False}, {"PSPF": pspf.PSPF(200)}
    study = pspf.compare(build(), filters, 5, 8, reference=pspf.SIR(2000), **options)
    used = [elsewhere()]
    y = build().simulate(15, seed=0)[1]
    fit = pspf.fit(build, y, {"a": 0.7, "s": 0.6}, {"s": "positive"}, n=100, **options)
    used.append(elsewhere())
    profile = fit.profile("a", [0.5], n_jobs=n_jobs)
    used.append(elsewhere())
    options["filter"] = filters["PSPF"]
    noisy = pspf.fit(build, y[:8], {"s": 0.6}, {"s": "positive"}, **options)
    used.append(elsewhere())
    posterior = pspf.sample(build, y[:3], {"s": stats.lognorm(0.5)}, 50, **options)
    used.append(elsewhere())
    report = pspf.check(build(), y[:2], pspf.SIR(20), n_jobs=n_jobs, progress=False)
    used.append(elsewhere())
    tables = [report.summary(), fit.summary(), profile.to_frame(), noisy.summary(), posterior.draws]
    return [study.to_frame().drop(columns="seconds"), *tables], used


@pytest.fixture(params=["loky", pytest.param("dask", marks=pytest.mark.journeys)])
def n_jobs(request):
    if request.param == "loky":
        yield 2
        return
    from distributed import Client, LocalCluster

    options = {"host": "127.0.0.1", "dashboard_address": None, "threads_per_worker": 2}
    options["scheduler_kwargs"] = {"dashboard_address": "127.0.0.1:0", "dashboard": False}
    with (
        LocalCluster(n_workers=2, **options) as cluster,
        Client(cluster),
        joblib.parallel_config(backend="dask"),
    ):
        yield -1


@pytest.fixture(scope="module")
def expected(tmp_path_factory):
    with joblib.parallel_config(backend="sequential"):
        tables, used = results(1, tmp_path_factory.mktemp("log"))
    assert not any(used)
    return tables


def test_workers_change_no_number_for_a_model_made_of_lambdas(expected, n_jobs, tmp_path):
    found, used = results(n_jobs, tmp_path)
    assert all(used)
    for table, plain in zip(found, expected, strict=True):
        pd.testing.assert_frame_equal(table, plain, check_exact=True)


FEW = [900, 1300, 1000]
JOBS = {
    "compare": partial(pspf.compare, LocalLevel(), {"SIR": pspf.SIR(10)}, replications=12),
    "fit": partial(pspf.fit, LocalLevel, FEW, {"xi": 100}, filter=pspf.Exact()),
    "sample": partial(pspf.sample, LocalLevel, FEW, {"xi": stats.expon(0, 99)}, 9, pspf.Exact()),
}


@pytest.fixture
def clock(monkeypatch):
    """Each look at the clock finds it a tenth of a second later."""
    ticks = itertools.count(step=0.1)
    monkeypatch.setattr(parallel, "time", SimpleNamespace(monotonic=lambda: next(ticks)))


@pytest.mark.parametrize("name", JOBS)
@pytest.mark.parametrize("progress", [True, False])
def test_a_long_job_shows_its_progress_unless_told_not_to(name, progress, clock, capsys):
    JOBS[name](progress=progress)
    assert (f"{name}:" in capsys.readouterr().err) == progress


def test_a_log_gets_a_line_each_time_that_the_wait_has_doubled(clock, capsys):
    with parallel.progress_bar(True, desc="job", total=36_000) as advance:
        for _ in range(36_000):
            advance("so far")
    lines = capsys.readouterr().err.splitlines()
    assert len(lines) == 12 and all("so far" in line for line in lines)  # 2¹² seconds is an hour


@each(
    "stream", {"terminal": {"isatty": lambda self: True}, "notebook": {"__module__": "ipykernel"}}
)
def test_a_terminal_or_a_notebook_gets_a_bar_that_is_redrawn(stream, monkeypatch):
    monkeypatch.setattr(sys, "stderr", type("Stream", (io.StringIO,), stream)())
    with parallel.progress_bar(True, desc="job", total=2) as advance:
        time.sleep(1.05)
        advance("so far")
    assert "\rjob:  50%" in sys.stderr.getvalue() and "\n" not in sys.stderr.getvalue()


def test_the_one_thread_limit_reaches_a_blas_that_loads_later(monkeypatch):
    import threadpoolctl

    libraries, limited = ["early"], []

    class Controller:
        def __init__(self):
            self.found = list(libraries)

        def limit(self, **options):
            limited.append(self.found)
            return nullcontext()

    monkeypatch.setattr(threadpoolctl, "ThreadpoolController", Controller)
    parallel._thread_pools.cache_clear()
    with parallel.one_blas_thread():
        libraries.append("late")
        monkeypatch.setitem(sys.modules, "a_late_library", sys)
        with parallel.one_blas_thread():
            pass
    parallel._thread_pools.cache_clear()
    assert limited == [["early"], ["early", "late"]]
