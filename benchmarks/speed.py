"""Running times beside two peers, their growth with n and T, and start-up costs."""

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

import pandas as pd
from threadpoolctl import threadpool_limits

import pspf
from pspf.models import (
    CEV,
    Counts,
    Epidemic,
    Growth,
    Jumps,
    LinearMixture,
    Lorenz63,
    Lorenz96,
    Quadratic,
    Tracking,
    Volatility,
)
from pspf.numerics.linalg import Array

ONE_THREAD = dict.fromkeys(["OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"], "1")
FILTERS = {kind.__name__: kind for kind in (pspf.PSPFPlus, pspf.PSPF, pspf.SIR)}
ROUNDS = 21


#: What each peer's virtual environment needs. `particles` 0.4 needs NumPy 1, and JAX NumPy 2.
PEERS = {"particles": ["particles==0.4", "numpy<2"], "cuthbert": ["cuthbert==0.1.1"]}


class Peer(subprocess.Popen):
    """`peer_<name>.py`, running in a virtual environment under `home`."""

    def __init__(self, home: Path, name: str = "particles") -> None:
        python = home / name / ("Scripts/python.exe" if os.name == "nt" else "bin/python")
        if not python.exists():
            venv.create(home / name, with_pip=True)
            install = [python, "-m", "pip", "install", "-q", "--disable-pip-version-check"]
            subprocess.run([*install, *PEERS[name]], check=True)
        pipes: dict[str, Any] = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
        script = Path(__file__).with_name(f"peer_{name}.py")
        super().__init__([python, script], env=os.environ | ONE_THREAD, **pipes)

    def run(self, model: Any, y: Array, n: int, sqmc: bool = False) -> tuple[float, float]:
        """The processor seconds and the log-likelihood of one run."""
        case = {"model": model.name, "parameters": asdict(model), "y": y.tolist(), "n": n}
        print(json.dumps(case | {"sqmc": sqmc}), file=self.stdin, flush=True)
        seconds, loglik = map(float, self.stdout.readline().split())
        return seconds, loglik

    def seconds(self, model: Any, y: Array, n: int) -> float:
        return self.run(model, y, n)[0]


def seconds(filter: Any, model: pspf.Model, y: Array) -> float:
    with threadpool_limits(1), warnings.catch_warnings(action="ignore"):
        started = time.process_time()
        filter.run(model, y, seed=0)
        return time.process_time() - started


def in_turns(timers: dict[str, Callable[[], float]], rounds: int = ROUNDS) -> pd.DataFrame:
    """Seconds in each round after a warm-up. Taking turns evens out the machine's load."""
    rows = [{name: timer() for name, timer in timers.items()} for _ in range(rounds + 1)]
    return pd.DataFrame(rows[1:])


def against(peers: dict[str, Peer], rates: Array) -> pd.DataFrame:
    """The median over rounds of our processor time over that of the quicker peer."""
    cases = {"NIBOR": (CEV(), rates, 2048)}
    for d in 2, 10:
        model = LinearMixture(d, xi=0.01)
        cases[f"Experiment 1, d = {d}"] = model, model.simulate(10, 0)[1], 10_000
    rows = {}
    for case, (model, y, n) in cases.items():
        timers = {name: partial(seconds, kind(n), model, y) for name, kind in FILTERS.items()}
        theirs = {name: partial(peer.seconds, model, y, n) for name, peer in peers.items()}
        times = in_turns(theirs | timers)
        medians = times[list(peers)].median()
        shares = times[list(timers)].div(times[medians.idxmin()], axis=0).median()
        rows[case] = {**(1000 * medians).add_suffix(", ms"), **shares}
    return pd.DataFrame(rows).T


def among_ourselves() -> pd.DataFrame:
    """Milliseconds on the built-in models, and the ratio of `PSPFPlus` to SIR."""
    cases = {
        "Jumps": (Jumps(), 30, 1000),
        "Growth": (Growth(), 100, 500),
        "Growth, xi = 0.1": (Growth(0.1), 100, 2000),
        "Tracking": (Tracking(), 40, 1000),
        "Lorenz63": (Lorenz63(), 100, 100),
        "Lorenz96": (Lorenz96(), 100, 60),
        "Counts": (Counts(), 50, 2048),
        "Counts, d = 5": (Counts(5), 50, 2048),
        "Volatility": (Volatility(), 200, 2048),
        "Epidemic": (Epidemic(cases=5), 14, 2048),
        "a weak signal": (Quadratic(), 100, 2048),
    }
    rows = {}
    for case, (model, T, n) in cases.items():
        y = model.simulate(T, 0)[1]
        times = in_turns({k: partial(seconds, f(n), model, y) for k, f in FILTERS.items()}, 7)
        ratio = (times.PSPFPlus / times.SIR).median()
        rows[case] = {"n": n, "T": T, **1000 * times.median(), "PSPFPlus / SIR": ratio}
    return pd.DataFrame(rows).T


def fresh(code: str, **environment: str) -> float:
    """The number that `code` prints in a new interpreter."""
    command = [sys.executable, "-c", f"import time; started = time.perf_counter()\n{code}"]
    return float(subprocess.check_output(command, env=os.environ | ONE_THREAD | environment))


_ELAPSED = "\nprint(time.perf_counter() - started)"
_FIRST_RUN = """import pspf
model = pspf.models.LinearMixture()
pspf.%s(600).run(model, model.simulate(3, 0)[1], 0)"""
_MILLION = """import pspf, pathlib, re
model = pspf.models.LinearMixture(10, 0.01)
pspf.%s(10**6).run(model, model.simulate(10, 0)[1], 0)
status = pathlib.Path("/proc/self/status").read_text()
print(int(re.search(r"VmHWM:\\s*(\\d+)", status)[1]) * 1024 / 1e9)"""


def sizes() -> pd.DataFrame:
    rows = {}
    usual = {
        "CEV": (CEV(), 2048, 732),
        "Experiment 1, d = 10": (LinearMixture(10, 0.01), 10_000, 10),
    }
    for name in "PSPFPlus", "PSPF":
        row = rows[name] = {}
        for case, (model, n, T) in usual.items():
            y = model.simulate(10 * T, seed=0)[1]
            timers = {
                size: partial(seconds, FILTERS[name](particles), model, y[:steps])
                for size, particles, steps in [("usual", n, T), ("n", 10 * n, T), ("T", n, 10 * T)]
            }
            times = in_turns(timers, rounds=3)
            for size in "nT":
                row[f"{case}: time grows with 10 {size} by"] = (times[size] / times.usual).median()
        if sys.platform == "linux":
            row["GB at n = 1,000,000 and d = 10"] = fresh(_MILLION % name)
        with tempfile.TemporaryDirectory() as empty:
            for run in "first", "second":
                took = fresh(_FIRST_RUN % name + _ELAPSED, NUMBA_CACHE_DIR=empty)
                row[f"seconds to import and run, the {run} time"] = took
    return pd.DataFrame(rows)
