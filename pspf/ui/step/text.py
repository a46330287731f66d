"""One plain sentence about a step, made from its numbers."""

from html import escape

import numpy as np

from pspf.inference.studies.experiment import EXACT, MAIN, Moment
from pspf.numerics.mixture import Swarm
from pspf.presmoothing.local import Local
from pspf.presmoothing.update import Update, ess_of, smoother_of
from pspf.results.prediction import Prediction
from pspf.sketches.colours import FILTER_COLOURS, GUARD
from pspf.sketches.criterion import NOTABLE
from pspf.sketches.densities import merged
from pspf.sketches.series import row_name
from pspf.statespace.support import support_of

_SURPRISE = ((1.5, "about as expected"), (2.5, "a little unusual"), (4, "a surprise"))
_SMOOTHING = ((0.35, "close to a Gaussian update"), (0.85, "between a Gaussian update and SIR"))
_WINDOW = ((0.01, "a Gaussian update"), (0.85, "a wide window around y"))


def describe(moment: Moment) -> str:
    """How surprising y is, what b is used, and how many particles count; as HTML."""
    experiment, step, update = moment.results.experiment, moment.step, moment.update
    main, name = moment.results.main, row_name(experiment.index, moment.t)
    when = f"Step {moment.t + 1:,}" + (f" ({escape(name)}):" if name else ":")
    if update is None or step.swarm is None:
        return f"{when} y is missing, so each filter only moves its particles on."

    surprise, n, local = _surprise(moment, update), len(step.swarm), smoother_of(update)
    each = " per coordinate" * (moment.measurement is not None and len(moment.measurement.y) > 1)
    what = "the nearest cluster" if update.clusters > 1 else "its prediction"
    how = _word(_SURPRISE, surprise, "an outlier")
    seen = f"y is <b>{surprise:,.1f} sd</b>{each} from {what}, {how}"
    who, b = "the " * (main == MAIN) + _name(main), f"<b>b = {digits(update.b)}</b>"
    swarms = local.shares.shape[1] // n if isinstance(local, Local) else 1
    looks = f"draws {swarms} swarms, " * (swarms > 1)
    looks += f"finds {update.clusters} clusters, " * (update.clusters > 1)
    if moment.tried is not None:
        used = f"with your {b} in place of {digits(step.b)}, {who} makes"
    elif update.guard >= NOTABLE:
        used = f'the <b style="color: {GUARD}">guard</b> steps in and sets {b}, so {who} makes'
    else:
        held = getattr(experiment.filters[main], "bandwidth", "mse") != "mse"
        smoothing = _word(_SMOOTHING, update.b, "close to SIR")
        if isinstance(local, Local):
            smoothing = _word(_WINDOW, update.b, "a narrow window around y")
        used = f"{who} {looks}{'holds' if held else 'chooses'} {b}, {smoothing}, and makes"
    counts = f"<b>{ess_of(update):,.0f}</b> of {n * swarms:,} particles"
    # The EnKF has no weights, so its particles always count in full.
    others = (name for name in moment.steps if name not in (main, EXACT, "EnKF"))
    rival = "SIR" if "SIR" in moment.steps else next(others, None)
    return f"{when} {seen}; {used} {counts} count{_against(moment, rival) if rival else ''}."


def _against(moment: Moment, rival: str) -> str:
    """Copies weigh alike, so with no noise to part them the ESS would hide a collapse."""
    step, support = moment.steps[rival], support_of(moment.results.experiment.model)
    if not (step.posterior.cov.any() or (support and len(support.whole))):
        distinct = merged(step.posterior)
        if 2 * len(distinct.weights) <= len(step.posterior.weights):
            return f", while {_name(rival)} is down to copies of <b>{len(distinct.weights):,}</b>"
    return f", against <b>{step.ess:,.0f}</b> in {_name(rival)}"


def _surprise(moment: Moment, update: Update) -> float:
    """For a y that is not Gaussian, the normal score of how far out in its prediction it lies."""
    step, observation = moment.step, moment.results.experiment.model.observation
    if step.swarm is None or not (moment.measurement and moment.measurement.density):
        return update.surprise
    predicted = Prediction(observation, Swarm(step.swarm), step.t, np.random.default_rng(0))
    return float(np.sqrt(np.nanmean(predicted.residuals(step.y) ** 2)))


def digits(b: float) -> str:
    """Just under 1 is far from SIR if y is precise, so that is not rounded away."""
    return next((text for k in (2, 3, 4) if (text := f"{b:.{k}f}") < "1"), "1.00")


def _word(scale: tuple[tuple[float, str], ...], value: float, beyond: str) -> str:
    return next((word for bound, word in scale if value < bound), beyond)


def _name(filter: str) -> str:
    return f'<b style="color: {FILTER_COLOURS[filter]}">{filter}</b>'
