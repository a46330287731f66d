"""Compiles the PSPF on two cores while the dashboard starts for the first time.

In one process numba compiles one function at a time, and blocks Python meanwhile. So two worker
processes each compile half of the functions into numba's cache, where the server then finds them.
This module imports no part of the dashboard, so that the workers can start before Panel is loaded.
"""

import gc
import os
import subprocess
import sys
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from functools import cache
from typing import Any

import numpy as np
from numba.core import event

from pspf.filters.enkf import EnKF
from pspf.filters.pspf import PSPF
from pspf.filters.sir import SIR
from pspf.models import LinearMixture
from pspf.numerics.linalg import Array
from pspf.paper.em import two_component_em

_PARTICLES = 1000
_workers: list[subprocess.Popen] = []


def _run(*filters: Any) -> None:
    model = LinearMixture()
    y = model.simulate(2, seed=0)[1]
    for filter in filters:
        filter.run(model, y, seed=0)


def _one_gaussian(points: Array) -> tuple[Array, Array, Array]:
    return np.ones(1), points.mean(axis=0)[None], np.cov(points.T)[None]


def _criterion() -> None:
    """Compile the criterion. The pilot is plain NumPy, since the other worker compiles EM."""
    _run(PSPF(_PARTICLES, pilot=_one_gaussian))


def _pilot_and_update() -> None:
    """Compile EM and the update. b is fixed, since the other worker compiles the criterion."""
    points = np.random.default_rng(0).standard_normal((2, _PARTICLES))
    two_component_em(points, np.ones(2), np.array([1.0, 0.0]), 1)
    _run(PSPF(_PARTICLES, bandwidth=0.5), SIR(_PARTICLES), EnKF(_PARTICLES))


_HALVES = {"criterion": _criterion, "pilot": _pilot_and_update}


class _NotCached(BaseException):
    """A function is missing from numba's cache. The argument is the cache's folder.

    It does not derive from `Exception`, which a filter would catch inside a model and report as the
    model's fault.
    """


class _RefuseToCompile(event.Listener):
    def on_start(self, event: event.Event) -> None:
        raise _NotCached(event.data["dispatcher"].stats.cache_path)

    def on_end(self, event: event.Event) -> None:
        pass


@cache
def start() -> None:
    """Load the compiled functions from numba's cache, or start the workers if any is missing.

    Call this before any other thread may compile.
    """
    try:
        with event.install_listener("numba:compile", _RefuseToCompile()):
            _run(PSPF(_PARTICLES), SIR(_PARTICLES), EnKF(_PARTICLES))
    except _NotCached as missing:
        if missing.args[0] is None:  # with no folder to write to, the workers' code would be lost
            return
        # With -P and our whole `sys.path`, a worker imports the same modules as this process.
        path = os.pathsep.join(entry or os.getcwd() for entry in sys.path)
        for half in _HALVES:
            command = [sys.executable, "-P", "-m", __name__, half]
            # If a worker fails, the server compiles what is missing, and reports any error itself.
            streams: Any = {"stdout": subprocess.PIPE, "stderr": subprocess.DEVNULL}
            _workers.append(
                subprocess.Popen(command, env=os.environ | {"PYTHONPATH": path}, **streams)
            )


def finish(meanwhile: Callable[[], None]) -> None:
    """Wait until the workers have ended, calling `meanwhile` often. It may raise to give up."""
    pool = ThreadPoolExecutor(1)
    # Wait for each worker's output to close. Unlike `Popen.wait`, that also works in a server
    # process that was forked after the workers started.
    ends = [pool.submit(worker.stdout.read) for worker in _workers if worker.stdout]
    pool.shutdown(wait=False)
    while wait(ends, timeout=0.1).not_done:
        meanwhile()
    while _workers:
        _workers.pop().poll()


if __name__ == "__main__":
    if hasattr(os, "nice"):
        os.nice(10)  # so that the server can show its page meanwhile
    gc.disable()  # compiling makes many objects, and the process is about to end
    _HALVES[sys.argv[1]]()
    os._exit(0)  # the server is waiting, and a normal exit from numba is slow
