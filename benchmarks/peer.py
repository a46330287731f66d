"""The bootstrap filter of the `particles` package, timed on request.

`speed.py` runs this in a virtual environment of its own, since `particles` 0.4 needs NumPy 1. Each
line of input is a case as JSON, and each line of output its seconds and log-likelihood.
"""

import json
import sys
import time
from typing import Any

import numpy as np
import particles
from particles import distributions, state_space_models


class CEV(state_space_models.StateSpaceModel):
    def PX0(self) -> Any:
        return self.PX(0, self.x0)

    def PX(self, t: int, xp: Any) -> Any:
        sd = self.sigma * np.sqrt(self.dt) * np.maximum(xp, 0) ** self.gamma
        return distributions.Normal(xp + self.dt * (self.alpha - self.beta * xp), sd)

    def PY(self, t: int, xp: Any, x: Any) -> Any:
        return distributions.Normal(x, self.xi)


class LinearMixture(state_space_models.StateSpaceModel):
    """Experiment 1's dynamics, from a Gaussian start."""

    def PX0(self) -> Any:
        return distributions.MvNormal(np.zeros(self.d), cov=np.eye(self.d))

    def PX(self, t: int, xp: Any) -> Any:
        return distributions.MvNormal(0.95 * xp, cov=0.1 + 0.2 * np.eye(self.d))

    def PY(self, t: int, xp: Any, x: Any) -> Any:
        return distributions.MvNormal(x, cov=self.xi**2 * np.eye(self.d))


for line in sys.stdin:
    case = json.loads(line)
    model = {"CEV": CEV, "LinearMixture": LinearMixture}[case["model"]](**case["parameters"])
    y = np.array(case["y"])
    bootstrap = state_space_models.Bootstrap(ssm=model, data=y[:, 0] if y.shape[1] == 1 else y)
    run = particles.SMC(fk=bootstrap, N=case["n"], ESSrmin=1.0)
    started = time.process_time()
    run.run()
    print(time.process_time() - started, run.logLt, flush=True)
