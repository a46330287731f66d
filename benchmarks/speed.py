"""Running times beside the `particles` package, their growth with n and T, and start-up costs."""

import json
import os
import subprocess
import sys
import tempfile
import time
import venv
import warnings
from collections.abc import Callable
from dataclasses import asdict
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

import pspf
from pspf.numerics.linalg import Array

ONE_THREAD = dict.fromkeys(["OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"], "1")
BOTH: dict[str, Any] = {"clusters": "auto", "draws": "balanced"}
START = {"alpha": 3, "beta": 1.5, "sigma": 0.3, "gamma": 1, "xi": 0.05}
ROUNDS = 21


class Peer(subprocess.Popen):
    """`peer.py`, running in the virtual environment `home`."""

    def __init__(self, home: Path) -> None:
        python = home / ("Scripts/python.exe" if os.name == "nt" else "bin/python")
        if not python.exists():
            venv.create(home, with_pip=True)
        install = [python, "-m", "pip", "install", "-q", "particles==0.4", "numpy<2"]
        subprocess.run([*install, "--disable-pip-version-check"], check=True)
        pipes: dict[str, Any] = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
        script = Path(__file__).with_name("peer.py")
        super().__init__([python, script], env=os.environ | ONE_THREAD, **pipes)

    def seconds(self, model: Any, y: Array, n: int) -> float:
        case = {"model": model.name, "parameters": asdict(model), "y": y.tolist(), "n": n}
        print(json.dumps(case), file=self.stdin, flush=True)
        return float(self.stdout.readline().split()[0])


def seconds(filter: Any, model: pspf.Model, y: Array) -> float:
    with threadpool_limits(1), warnings.catch_warnings(action="ignore"):
        started = time.process_time()
        filter.run(model, y, seed=0)
        return time.process_time() - started


def in_turns(timers: dict[str, Callable[[], float]], rounds: int = ROUNDS) -> pd.DataFrame:
    """Seconds in each round but a first, to warm up. Taking turns evens out a machine's moods."""
    rows = [{name: timer() for name, timer in timers.items()} for _ in range(rounds + 1)]
    return pd.DataFrame(rows[1:])


def against(peer: Peer, rates: Array) -> pd.DataFrame:
    """The median over rounds of our processor time over the peer's."""
    cases = {"NIBOR": (pspf.models.CEV(), rates, pspf.PSPF(2048, continuous=True), 0.6)}
    for d in 2, 10:
        model = pspf.models.LinearMixture(d, xi=0.01)
        cases[f"Experiment 1, d = {d}"] = model, model.simulate(10, 0)[1], pspf.PSPF(10_000), 1.0
    rows = {}
    for case, (model, y, plain, target) in cases.items():
        filters = {"PSPF": (plain, target), "both options": (pspf.PSPF(plain.n, **BOTH), 3.0)}
        filters["SIR"] = pspf.SIR(plain.n), 0.5
        timers = {name: partial(seconds, f, model, y) for name, (f, _) in filters.items()}
        times = in_turns({"peer": partial(peer.seconds, model, y, plain.n)} | timers)
        for name, (_, most) in filters.items():
            rows[case, name] = _row(times[name], times.peer, most)

    def fit() -> float:
        started = time.perf_counter()
        positive = dict.fromkeys(START, "positive")
        result = pspf.fit(pspf.models.CEV, rates, START, positive, n_jobs=2, progress=False)
        assert result.converged and np.isfinite(list(result.stderr.values())).all()
        return time.perf_counter() - started

    def passes() -> float:
        return float(np.median([peer.seconds(pspf.models.CEV(), rates, 2048) for _ in range(7)]))

    times = in_turns({"peer": passes, "fit": fit}, rounds=3)
    rows["NIBOR", "fit on two cores, by the clock"] = _row(times.fit, times.peer, 120)
    return pd.DataFrame(rows).T


def _row(ours: pd.Series, peers: pd.Series, target: float) -> dict[str, float]:
    ratio = (ours / peers).median()
    return {"seconds": ours.median(), "peer's": peers.median(), "ratio": ratio, "target": target}


def fresh(code: str, **environment: str) -> float:
    """The number that `code` prints in a new interpreter."""
    command = [sys.executable, "-c", f"import time; started = time.perf_counter()\n{code}"]
    return float(subprocess.check_output(command, env=os.environ | ONE_THREAD | environment))


_ELAPSED = "\nprint(time.perf_counter() - started)"
_EVERY_KERNEL = """import pspf
for d in 1, 2, 3:
    model = pspf.models.LinearMixture(d)
    for options in {}, {"continuous": True}, {"clusters": "auto", "draws": "balanced"}:
        pspf.PSPF(600, **options).run(model, model.simulate(3, 0)[1], 0)"""
_MILLION = """import pspf, pathlib, re
model = pspf.models.LinearMixture(10, 0.01)
pspf.PSPF(10**6, **%r).run(model, model.simulate(10, 0)[1], 0)
status = pathlib.Path("/proc/self/status").read_text()
print(int(re.search(r"VmHWM:\\s*(\\d+)", status)[1]) * 1024 / 1e9)"""


def limits() -> pd.DataFrame:
    rows = {}
    usual = {
        "CEV, continuous": (pspf.models.CEV(), 2048, 732, {"continuous": True}),
        "DSGE, continuous": (pspf.models.DSGE(), 2048, 50, {"continuous": True}),
        "Experiment 1, d = 10": (pspf.models.LinearMixture(10, 0.01), 10_000, 10, {}),
    }
    for case, (model, n, T, options) in usual.items():
        y = model.simulate(10 * T, seed=0)[1]
        sizes = {"usual": (n, T), "n": (10 * n, T), "T": (n, 10 * T)}
        timers = {
            name: partial(seconds, pspf.PSPF(particles, **options), model, y[:steps])
            for name, (particles, steps) in sizes.items()
        }
        times = in_turns(timers, rounds=5)
        for name in "nT":
            rows[f"{case}: time grows with 10 {name} by"] = (times[name] / times.usual).median(), 10
    if sys.platform == "linux":
        for name, options in {"default": {}, "both options": BOTH}.items():
            rows[f"GB at n = 1,000,000 and d = 10, {name}"] = fresh(_MILLION % options), 1.5
    rows["seconds to import"] = np.median([fresh("import pspf" + _ELAPSED) for _ in range(5)]), 1
    with tempfile.TemporaryDirectory() as empty:
        rows["seconds to compile"] = fresh(_EVERY_KERNEL + _ELAPSED, NUMBA_CACHE_DIR=empty), 15
    return pd.DataFrame(rows, ["measured", "target"]).T
