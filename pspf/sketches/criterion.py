"""The sketch of the criterion C̄(b): the filter's estimate of the mean squared error of p̂(y)."""

import math
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from pspf.inference.studies import criterion
from pspf.inference.studies.criterion import NOTABLE
from pspf.numerics.linalg import Array
from pspf.numerics.stretch import stretch
from pspf.plus.local.likelihood import LocalLikelihood
from pspf.presmoothing.result import Shortcut, Update, estimator_of

from .colours import BIAS, GUARD, INK, VARIANCE, colour_of
from .labels import CHOSEN, label_of
from .sketch import (
    Axis,
    Mark,
    Sketch,
    Style,
    log_axis,
    power_of_ten,
    rule,
    span,
    steady,
    stretch_axis,
)

_LN10 = math.log(10)
_PARTS = {
    "C̄(b)": ("log_total", Style("line", INK, 2.2, layer=2)),
    "bias²": ("log_squared_bias", Style("line", BIAS, 5, 0.45)),
    "variance": ("log_variance", Style("line", VARIANCE, 5, 0.55)),
}
#: The upright line at the b whose measured error is least.
BEST_B = Style("line", INK, 1.2, shape="dashed", layer=3)


def b_axis() -> Axis:
    """The axis of b, stretched near 1. Its ends are labelled "Gaussian" and "SIR"."""
    return stretch_axis(ends=("0\nGaussian", "1\nSIR"))


def colour_of_update(update: Update) -> str:
    """The colour of the filter that made `update`: the PSPF or PSPF+."""
    return colour_of("PSPF+" if isinstance(estimator_of(update), LocalLikelihood) else "PSPF")


def picks(
    update: Update, is_tried: bool, height: float, end: float, prefix: str = "", own: str = CHOSEN
) -> list[Mark]:
    """A dot at the update's b and at `height`, on a vertical stem that runs to the height `end`.

    The dot is named "your b" if the b `is_tried` by the user, "guard's b" if the guard set it, and
    otherwise `own`. A `prefix` of "_" keeps it out of the legend.
    """
    name, colour = "your b" if is_tried else own, colour_of_update(update)
    if update.guard >= NOTABLE:
        name, colour = "guard's b", GUARD
    at = float(stretch(update.b))
    dot = Style("dots", colour, 11, outlined=is_tried, layer=6 + is_tried)
    return [
        Mark(f"_stem of {name}", Style("line", colour, 1, 0.6, layer=1), [at, at], [end, height]),
        Mark(prefix + name, dot, [at], [height]),
    ]


def criterion_sketch(
    update: Update | None,
    tried: Update | None = None,
    check: criterion.Check | None = None,
    before: Sketch | None = None,
    name_of_b: str = CHOSEN,
) -> Sketch:
    """C̄(b) with its squared bias and variance, and the chosen b.

    It adds the b of a `tried` update, and the errors that `check` measured. The axes of `before`
    are kept where they fit.
    """
    across, label = b_axis(), "squared error of p̂(y)"
    values = criterion.curve(update) if update else None
    if update is None or values is None or not np.isfinite(values.log_total).any():
        why = "The swarm is a single point" if update else "y is missing here"
        up = before.y if before else log_axis(label, (-6, 0), 0)
        return Sketch(across, up, note=f"{why}, so there is no b to choose.")

    least, most = span(values.log_total / _LN10)
    # Toward b = 1 the curve may climb so far that its minimum would look flat. So the axis ends 4
    # powers of ten above the minimum, or 1 above the value at b = 0 if that is higher.
    top = min(most, max(least + 4, values.log_total[0] / _LN10 + 1))
    wanted = least - 1.3 - (top - least) / 20, max(top, least + 0.8) + 0.2
    measured = np.empty(0) if check is None else check.measured.log_total / _LN10
    chosen = update.criterion([update.b]).log_total / _LN10
    wanted = span(wanted, np.clip(measured, wanted[0] - 2, wanted[1] + 2), chosen + 0.2)
    low, high = steady(wanted, before.y if before else None, label).limits

    def height(logs: Array) -> Array:
        return np.maximum(logs / _LN10, 2 * low - high)  # finite even at b = 1, where the bias is 0

    marks = [
        Mark(name, style, stretch(values.b), height(getattr(values, part)))
        for name, (part, style) in _PARTS.items()
    ]
    local, guarded = estimator_of(update), update.guard >= NOTABLE
    if isinstance(local, LocalLikelihood):
        rungs = local.grid.b
        at = height(update.criterion(rungs).log_total)
        marks.append(Mark("tried", Style("dots", INK, 6, layer=3), stretch(rungs), at))
    for own in update, tried:
        if own is not None:
            level = height(update.criterion([own.b]).log_total)[0]
            marks += picks(own, own is tried, level, low, own=name_of_b)

    note = ""
    if guarded:
        note = "Too few particles lie near y to trust the curve, so the guard sets b."
    elif isinstance(update, Shortcut):
        why = "Enough bare particles count" if update.b else "The step is linear and Gaussian"
        note = f"{why}, so PSPF+ does not go by this curve."
    elif most > high:
        peak, times = values.b[values.log_total.argmax()], power_of_ten(round(most - least))
        note = f"Off the chart: at b = {peak:.4g} the error is {times} times the lowest."
    elif (values.log_squared_bias < low * _LN10).all():
        note = "The bias is too small to show."
    if check is not None:
        marks.append(rule("best b", BEST_B, float(stretch(check.best_b)), (low, high)))
        note = f"◆ measured on {check.redraws} new swarms"
        note += ", after the true density's correction" * check.corrected
        for name, (part, style) in _PARTS.items():
            keep, whole = check.resolved if name == "bias²" else slice(None), style.colour == INK
            dots = Style("dots", style.colour, 13 if whole else 8, 1, "diamond", whole, 5 - whole)
            at = height(getattr(check.measured, part))[keep]
            marks.append(Mark(f"_measured {name}", dots, stretch(check.measured.b[keep]), at))
    return Sketch(across, log_axis(label, (low, high), 0), marks, note)


def with_rules(
    sketch: Sketch, update: Update, chosen: Mapping[str, float], colours: Mapping[str, str]
) -> Sketch:
    """The criterion's `sketch` with a square at the b that each other rule has `chosen`.

    Each square has a stem through both panes, so that its p̂(y) can be read off too. A b of NaN
    means that the rule failed, which the note then says.
    """
    if not sketch.marks:
        return sketch
    low, high = sketch.y.limits
    marks, stems, failed = [], [], []
    for name, b in chosen.items():
        if math.isnan(b):
            failed.append(label_of(name))
            continue
        at, stem = float(stretch(b)), Style("line", colours[name], 1.2, 0.8, layer=1)
        level = np.clip(update.criterion([b]).log_total / _LN10, low, high - (high - low) / 30)
        dot = Style("dots", colours[name], 10, shape="square", layer=5)
        marks += [
            Mark(f"_stem of {name}", stem, [at, at], [low, level[0]]),
            Mark(label_of(name), dot, [at], level),
        ]
        if sketch.below:
            stems.append(rule(f"_lower stem of {name}", stem, at, sketch.below.y.limits))
    note = sketch.note + f" {', '.join(failed)} failed on this swarm." * bool(failed)
    below = sketch.below and replace(sketch.below, marks=[*sketch.below.marks, *stems])
    return replace(sketch, marks=[*sketch.marks, *marks], note=note.strip(), below=below)
