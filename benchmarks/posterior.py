"""Effective draws per processor second on NIBOR: `pspf.sample` beside the PMMH of `particles`.

PMMH is given every help: it starts at the posterior's mean, its steps have the posterior's shape,
and nothing is discarded. `sample` starts from the priors, and pays for finding the mode.
"""

import json
import os
import subprocess
import time
from argparse import ArgumentParser
from pathlib import Path
from typing import Any

import arviz
import numpy as np
import pandas as pd
from scipy import stats
from speed import ONE_THREAD, Peer

import pspf

#: Each prior is lognormal about this, with a standard deviation of 1 in the log.
CENTRES = {"alpha": 3, "beta": 1.5, "sigma": 0.3, "gamma": 1, "xi": 0.05}
#: The peer's filters, their particles, and their share of the iterations. The guided filter needs
#: the transition's density. A short bootstrap chain shows that it sticks.
CHAINS = {"GuidedPF": (512, 1.0), "Bootstrap": (2048, 0.3)}


def row(logs: pd.DataFrame, runs: int, seconds: float) -> dict[str, float]:
    """Every sampler is judged alike: ArviZ's least bulk ESS, capped at its distinct draws."""
    ess = np.nanmin([len(logs.drop_duplicates()), *(arviz.ess(logs[n].to_numpy()) for n in logs)])
    found = {"runs": runs, "seconds": seconds, "effective draws": ess, "per second": ess / seconds}
    return found | {f"log {name}": mean for name, mean in logs.mean().items()}


def pmmh(python: Any, case: dict[str, Any]) -> dict[str, float]:
    command, text = [python, Path(__file__).with_name("peer_pmmh.py")], json.dumps(case)
    answer = subprocess.check_output(command, input=text, text=True, env=os.environ | ONE_THREAD)
    found = json.loads(answer)
    return row(pd.DataFrame(found["draws"]), case["iterations"], found["seconds"])


if __name__ == "__main__":
    command = ArgumentParser(description=__doc__)
    command.add_argument("path", help="the NIBOR series")
    command.add_argument("peer", type=Path, help="a folder for the peer's virtual environment")
    command.add_argument("--draws", type=int, default=400, help="default: %(default)s")
    command.add_argument("--iterations", type=int, default=500, help="default: %(default)s")
    options = command.parse_args()
    y = pspf.read_series(options.path).dropna().to_numpy()[:, 0]
    priors = {name: stats.lognorm(1, scale=centre) for name, centre in CENTRES.items()}
    filter, model = pspf.PSPFPlus(), pspf.models.CEV()
    filter.run(model, y, seed=0)  # so that compiling is not timed

    started = time.process_time()
    posterior = pspf.sample(pspf.models.CEV, y, priors, options.draws, filter)
    seconds, logs = time.process_time() - started, np.log(posterior.draws)
    rows = {f"sample, {filter}": row(logs, posterior.evaluations, seconds)}
    print(posterior, end="\n\n", flush=True)

    with Peer(options.peer) as peer:  # which makes the environment
        python = peer.args[0]
    case = {
        "y": y.tolist(),
        "fixed": {"x0": model.x0, "dt": model.dt},
        "prior": {name: np.log(centre) for name, centre in CENTRES.items()},
        "mean": logs.mean().tolist(),
        "cov": logs.cov().to_numpy().tolist(),
    }
    for kind, (n, share) in CHAINS.items():
        chain = {"filter": kind, "n": n, "iterations": round(share * options.iterations)}
        rows[f"PMMH, {kind}({n})"] = pmmh(python, case | chain)
    print(pd.DataFrame(rows).T.to_string(float_format="{:.3g}".format))
