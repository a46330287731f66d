"""Long jobs show progress, and other processes give the very same numbers."""

import os
import time
from functools import partial

import joblib
import pandas as pd
import pytest

import pspf
from pspf.models import LocalLevel

pytestmark = pytest.mark.xdist_group("workers")


def results(n_jobs, log):
    """A study, a fit and a profile, and which processes ran the model for each."""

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
    return [study.to_frame().drop(columns="seconds"), fit.summary(), profile.to_frame()], used


@pytest.fixture(params=["loky", "dask"])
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


def test_workers_change_no_number_for_a_model_made_of_lambdas(n_jobs, tmp_path):
    found, used = results(n_jobs, tmp_path)
    assert all(used)
    with joblib.parallel_config(backend="sequential"):
        expected, used = results(1, tmp_path)
    assert not any(used)
    for table, plain in zip(found, expected, strict=True):
        pd.testing.assert_frame_equal(table, plain, check_exact=True)


JOBS = {
    "compare": partial(pspf.compare, LocalLevel(), {"SIR": pspf.SIR(10)}, replications=2),
    "fit": partial(pspf.fit, LocalLevel, [900, 1300, 1000], {"xi": 100}, filter=pspf.Exact()),
}


@pytest.mark.parametrize("name", JOBS)
@pytest.mark.parametrize("progress", [True, False])
def test_a_job_that_takes_a_second_shows_a_progress_bar_unless_told_not_to(name, progress, capsys):
    pauses = [1.1]
    JOBS[name](progress=progress, callback=lambda _: pauses and time.sleep(pauses.pop()))
    assert (f"{name}:" in capsys.readouterr().err) == progress
