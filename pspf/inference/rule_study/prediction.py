"""Turns one step of a run into a problem for `compare_rules`, which needs a known prior."""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from pspf.filters.base import Loop
from pspf.filters.pspf import PSPF
from pspf.filters.replay import Replay
from pspf.inference.parallel import no_warnings, one_blas_thread
from pspf.numerics.linalg import Array
from pspf.paper.kernel import ShrunkKernel
from pspf.paper.pilot import Components
from pspf.presmoothing.candidates import Candidates
from pspf.presmoothing.result import Update, estimator_of
from pspf.results.run import key_of

#: The number of predicted states, and the most components of the mixture that is fitted to them.
DRAWS, _MOST_PARTS = 8000, 8


class Problem(NamedTuple):
    """One update in standard form: y = signal + N(0, xi² I), for particles' `signals` (n, k)."""

    signals: Array
    y: Array
    xi: float


class Prediction(NamedTuple):
    """A Gaussian mixture `prior` for the signal of a `Problem`, at a `step` counted from 1."""

    prior: Components
    y: Array
    xi: float
    step: int


def standardised(update: Update | None) -> Problem:
    """A PSPF's update as a `Problem`. The signal's first entry gets mean 0 and variance 1."""
    if update is None:
        raise ValueError("y is missing at this step, so there is no update to study")
    kernel = estimator_of(update)
    assert isinstance(kernel, ShrunkKernel)
    seen, whitener = Candidates(kernel), kernel.measurement.noise.whitener
    signals = seen.particles @ (whitener @ seen.matrix).T
    centre, sd = signals.mean(axis=0), float(signals[:, 0].std())
    if sd < 1e-9:
        raise ValueError("the particles of this step all predict the same y")
    return Problem((signals - centre) / sd, (whitener @ seen.y - centre) / sd, 1 / sd)


def prediction_at(
    replay: Replay, t: int, report: Callable[[str, float], None] = lambda text, share: None
) -> Prediction:
    """Take row t of a PSPF's run again with many particles, and fit Gaussians to their signals.

    The number of Gaussians is chosen by the Bayesian information criterion.
    """
    from sklearn.mixture import GaussianMixture

    run = replay.run
    assert isinstance(run.filter, PSPF)
    loop = Loop(replace(run.filter, n=DRAWS, bandwidth="mse"), run.model, key_of(run) + 1)
    before = replay[t - 1].posterior if t else None
    signals, y, xi = standardised(next(loop.steps([run.y[t]], t, before)).update)
    fits, scores = [], []
    with no_warnings(), one_blas_thread():
        for count in range(1, _MOST_PARTS + 1):
            report("Fitting Gaussians to the step's prediction", count / _MOST_PARTS)
            fits.append(GaussianMixture(count, tol=1e-4, random_state=0).fit(signals))
            scores.append(fits[-1].bic(signals))
            if count - np.argmin(scores) > 2:  # the last two components added did not help
                break
    best = fits[int(np.argmin(scores))]
    return Prediction(Components(best.weights_, best.means_, best.covariances_), y, xi, t + 1)
