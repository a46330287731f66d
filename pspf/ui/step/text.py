"""The sentence that describes a step from its numbers, and the warnings of a run."""

import math
from html import escape

import numpy as np

from pspf.checks.divergence import CollapseWarning
from pspf.filters.enkf import EnKF
from pspf.filters.pspf import PSPF
from pspf.filters.sir import SIR
from pspf.inference.studies.criterion import NOTABLE
from pspf.inference.studies.experiment import EXACT, Moment, Results, distinct_ess
from pspf.numerics.mixture import Swarm
from pspf.plus.local.likelihood import LocalLikelihood
from pspf.presmoothing.result import Shortcut, Update, estimator_of
from pspf.results.prediction import Prediction
from pspf.sketches.colours import GUARD, colour_of
from pspf.sketches.densities import merged
from pspf.sketches.labels import PAPERS, label_of
from pspf.sketches.series import row_name
from pspf.sketches.sketch import power_of_ten
from pspf.statespace.calls import ModelError
from pspf.ui.state.remarks import failures_of, in_steps

#: The word for a y that lies at least this many standard deviations from its prediction.
_SURPRISE = ((4, "an outlier"), (2.5, "a surprise"))
_LN10 = math.log(10)


def describe(moment: Moment) -> str:
    """HTML that gives p̂(y) and its error for each filter, and then the effective sample size."""
    name = row_name(moment.results.experiment.index, moment.t)
    when = f"Step {moment.t + 1:,}" + (f" ({escape(name)}):" if name else ":")
    update = moment.update
    if update is None or moment.step.swarm is None:
        return f"{when} y is missing, so each filter only moves its particles on."
    parts = _estimate(moment, update), _counts(moment, update), _remark(moment, update)
    return " ".join([when, *filter(None, parts)])


def _estimate(moment: Moment, update: Update) -> str:
    reference, results = moment.reference, moment.results
    # SIR is the case b = 1, and the EnKF is close to b = 0.
    rivals = {name: moment.steps[name].increment for name in results.named(SIR, EnKF)}
    ours = f"<b>p̂(y) = {number(update.log_evidence)}</b> by {_name(results, results.main)}"
    ours += f" {_how(moment, update)}"
    if reference is None:
        others = [f"{number(log)} by {_name(results, name)}" for name, log in rivals.items()]
        return ", ".join([ours, *others]) + "."
    truth = reference.log_evidence
    source = "exact" if reference.particles is None else "reference"
    error = f"<b>{error_of(update.log_evidence, truth)}</b> ({source} {number(truth)})"
    others = [f"{_name(results, name)} is {error_of(log, truth)}" for name, log in rivals.items()]
    return f"{ours}, {error}" + "; " * bool(others) + ", ".join(others) + "."


def _how(moment: Moment, update: Update) -> str:
    """The phrase that gives b and says who chose it: the user, the guard or a rule."""
    b, rule = f"<b>b = {digits(update.b)}</b>", moment.results.experiment.rule
    if moment.tried is not None:
        return f"at your {b}"
    if update.guard >= NOTABLE:
        return f'at the <b style="color: {GUARD}">guard</b>\'s {b}'
    if moment.results.is_fixed:
        return f"at the fixed {b}"
    if isinstance(update, Shortcut):
        return f"with {'no smoothing needed' if update.b else 'a Kalman step'} ({b})"
    if rule not in (None, PAPERS):
        return f"at the {escape(label_of(rule))} rule's {b}"
    return f"at its chosen {b}"


def _counts(moment: Moment, update: Update) -> str:
    """The sentence with the followed filter's effective sample size, and that of one rival."""
    assert moment.step.swarm is not None
    n = len(moment.step.swarm)
    weighed = max(_weighed(update), n)
    ess = distinct_ess(moment.step) if moment.tried is None else update.ess
    text = f"<b>{ess:,.0f}</b> of {weighed:,} particles count"
    text += f" (it drew {round(weighed / n)} swarms)" * (weighed > n)
    # The EnKF has no weights, so its particles always count in full.
    results = moment.results
    unfit = results.main, EXACT, *results.named(EnKF)
    rival = next((name for name in (*results.named(SIR), *moment.steps) if name not in unfit), None)
    return text + (_against(moment, rival) if rival else "") + "."


def _weighed(update: Update) -> int:
    """How many particles PSPF+ weighed, counting its extra swarms; 0 for any other filter."""
    if isinstance(update, Shortcut):
        return len(update.posterior.weights)
    local = estimator_of(update)
    return local.shares.shape[1] if isinstance(local, LocalLikelihood) else 0


def _against(moment: Moment, rival: str) -> str:
    """The phrase that gives a rival's effective sample size, for comparison."""
    step = moment.steps[rival]
    ess = distinct_ess(step)
    if 2 * ess <= step.ess:
        distinct = len(merged(step.posterior).weights)
        return f", while {_name(moment.results, rival)} is down to copies of <b>{distinct:,}</b>"
    return f", against <b>{ess:,.0f}</b> in {_name(moment.results, rival)}"


def _remark(moment: Moment, update: Update) -> str:
    """A remark if y lies far from its prediction, or else if the swarm has several clusters."""
    surprise = _surprise(moment, update)
    each = " per coordinate" * (moment.measurement is not None and len(moment.measurement.y) > 1)
    for least, word in _SURPRISE:
        if surprise >= least:
            return f"y is {word}, {surprise:,.1f} sd out{each}."
    clusters = 1 if isinstance(update, Shortcut) else update.clusters
    return f"It finds {clusters} clusters." * (clusters > 1)


def _surprise(moment: Moment, update: Update) -> float:
    """How many standard deviations y lies from its prediction, per coordinate.

    If the update has no Gaussian prediction of y, this is the root mean square of y's quantile
    residuals.
    """
    step, observation = moment.step, moment.results.experiment.model.observation
    is_gaussian = not (moment.measurement and moment.measurement.density)
    if step.swarm is None or (is_gaussian and not isinstance(update, Shortcut)):
        return update.surprise
    try:
        predicted = Prediction(observation, Swarm(step.swarm), step.t, np.random.default_rng(0))
        return float(np.sqrt(np.nanmean(predicted.residuals(step.y) ** 2)))
    except ModelError:  # an observation need not be able to draw y
        return math.nan


def digits(b: float) -> str:
    """b as text, with more places near 1.

    If y is precise, b = 0.999 is far from SIR's b = 1, so a b under 1 is never rounded up to 1.
    """
    if b in (0, 1):
        return f"{b:g}"
    places = 2 + sum(b > limit for limit in (0.99, 0.999, 0.9999))
    return f"{min(b, 1 - 10**-places):.{places}f}".rstrip("0").rstrip(".")


def number(log: float) -> str:
    """exp(`log`) as HTML, even if it would underflow as a float."""
    if not math.isfinite(log):
        return "0"
    power = math.floor(log / _LN10)
    if -4 <= power < 4:
        return f"{math.exp(log):,.{max(2 - power, 0)}f}"
    return f"{math.exp(log - power * _LN10):.1f}&nbsp;×&nbsp;{power_of_ten(power)}"


def error_of(log_estimate: float, log_truth: float) -> str:
    """Words for how far off an estimate is, such as "12% too low" or "40 times too high"."""
    gap = log_estimate - log_truth
    side = "too high" if gap > 0 else "too low"
    if abs(gap) < 0.005:
        return "within 1%"
    if abs(gap) < math.log(2):
        return f"{abs(math.expm1(gap)):.0%} {side}"
    if abs(gap) < math.log(1000):
        factor = math.exp(abs(gap))
        return f"{factor:.{1 if factor < 10 else 0}f} times {side}"
    return f"{power_of_ten(round(min(abs(gap), 1e15) / _LN10))} times {side}"


def warnings_of(results: Results) -> list[str]:
    """The run's warnings, reworded for a reader who counts steps from 1.

    A warning of degeneracy loses its advice, which is about calls in Python. Other warnings are
    about the code of a user's model, so they keep their advice.
    """
    texts = [failures_of(results)] * bool(results.failures)
    for name, warning in results.warnings:
        text = str(warning).replace(str(results.runs[name].filter), label_of(name))
        if isinstance(warning, CollapseWarning):
            text = text.partition(" Likely causes:")[0]
        texts.append(in_steps(text))
    return list(dict.fromkeys(texts))


def _name(results: Results, filter: str) -> str:
    article = "the " * (filter in results.named(PSPF, EnKF))
    return f'{article}<b style="color: {colour_of(filter)}">{escape(filter)}</b>'
