"""One plain sentence about a step, made from its numbers."""

from html import escape

from pspf.inference.studies.experiment import EXACT, MAIN, Moment
from pspf.sketches.colours import FILTER_COLOURS
from pspf.sketches.series import row_name

_SURPRISE = ((1.5, "about as expected"), (2.5, "a little unusual"), (4, "a surprise"))
_SMOOTHING = ((0.35, "close to a Gaussian update"), (0.85, "between a Gaussian update and SIR"))


def describe(moment: Moment) -> str:
    """How surprising y is, what b is used, and how many particles count; as HTML."""
    experiment, step, update = moment.results.experiment, moment.steps[MAIN], moment.update
    name = row_name(experiment.index, moment.t)
    when = f"Step {moment.t + 1:,}" + (f" ({escape(name)}):" if name else ":")
    if update is None:
        return f"{when} y is missing, so each filter only moves its particles on."

    surprise = _word(_SURPRISE, update.surprise, "an outlier")
    each = " per coordinate" * (moment.measurement is not None and len(moment.measurement.y) > 1)
    seen = f"y is <b>{update.surprise:,.1f} sd</b>{each} from its prediction, {surprise}"
    b = f"<b>b = {update.b:.2f}</b>"
    if moment.tried is not None:
        used = f"with your {b} in place of {step.b:.2f}, the {_name(MAIN)} makes"
    else:
        verb = "chooses" if experiment.filters[MAIN].bandwidth == "mse" else "holds"  # type: ignore
        smoothing = _word(_SMOOTHING, update.b, "close to SIR")
        used = f"the {_name(MAIN)} {verb} {b}, {smoothing}, and makes"
    counts = f"<b>{update.posterior.ess:,.0f}</b> of {len(update.posterior.weights):,} particles"
    # The EnKF has no weights, so its particles always count in full.
    others = (name for name in moment.steps if name not in (MAIN, EXACT, "EnKF"))
    rival = "SIR" if "SIR" in moment.steps else next(others, None)
    against = f", against <b>{moment.steps[rival].ess:,.0f}</b> in {_name(rival)}" if rival else ""
    return f"{when} {seen}; {used} {counts} count{against}."


def _word(scale: tuple[tuple[float, str], ...], value: float, beyond: str) -> str:
    return next((word for bound, word in scale if value < bound), beyond)


def _name(filter: str) -> str:
    return f'<b style="color: {FILTER_COLOURS[filter]}">{filter}</b>'
