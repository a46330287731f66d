"""The sketch of p̂(y), one swarm's estimate of the likelihood of y, against b."""

import math

import numpy as np

from pspf.inference.studies import criterion
from pspf.inference.studies.experiment import EXACT, Reference
from pspf.numerics.linalg import Array
from pspf.numerics.stretch import stretch
from pspf.presmoothing.result import Update

from .colours import INK, colour_of
from .criterion import b_axis, colour_of_update, picks
from .densities import between
from .labels import CHOSEN
from .sketch import Axis, Mark, Sketch, Style, power_of_ten, span

_LN10 = math.log(10)
_TRUTH = Style("line", colour_of(EXACT), 1.6, shape="dashed", layer=2)
#: The axis ends at this multiple of the true p(y), or one huge estimate would flatten the curve.
_TALLEST = 8
#: The axis spans at least this share of p(y) on either side, so that a small error looks small.
_LEAST_REACH = 0.1
#: A p(y) within this many powers of ten of 1 is drawn as it is. Any other is divided by a power of
#: ten, which the label gives.
_PLAIN = 3


def evidence_sketch(
    update: Update | None,
    reference: Reference | None = None,
    tried: Update | None = None,
    check: criterion.Check | None = None,
    name_of_b: str = CHOSEN,
) -> Sketch:
    """This swarm's p̂(y) at every b, beside the true p(y) of `reference`.

    It marks the chosen b and the b of a `tried` update, and adds a band for the new swarms of
    `check`. The axis is linear: on a log axis an unbiased estimate would seem too low on average.
    """
    if update is None:
        return Sketch(b_axis(), Axis("p̂(y)", (0, 1), {}))
    truth, truth_name = _truth(reference, check)
    anchor = update.log_evidence if truth is None else truth
    power = math.floor(anchor / _LN10) if abs(anchor) > _PLAIN * _LN10 else 0
    level = math.exp(anchor - power * _LN10)

    def height(logs: Array | float) -> Array:
        """Positions on the axis for these log p̂(y), cut off at `_TALLEST` times the truth."""
        return np.exp(np.minimum(logs, anchor + math.log(_TALLEST)) - power * _LN10)

    colour, across = colour_of_update(update), b_axis()
    grid, logs = criterion.estimates(update)
    curve = Style("line", colour, 2.2, layer=3)
    marks = [Mark("p̂(y)", curve, stretch(grid), height(logs))]
    if truth is not None:
        marks.append(Mark(truth_name, _TRUTH, across.limits, [level, level]))
    if check is not None:
        marks += _cloud(stretch(check.measured.b), height(check.estimates), colour)

    reach = level * np.array([1 - _LEAST_REACH, 1 + _LEAST_REACH])
    low, high = span(reach, height(update.log_evidence), *(mark.y for mark in marks))
    limits = span([0 if low < high / 3 else low, high], pad=0.1)
    for own in update, tried:
        if own is not None:
            at = float(height(own.log_evidence))
            marks += picks(own, own is tried, at, limits[1], "_", name_of_b)
    label = f"p̂(y) / {power_of_ten(power)}" if power else "p̂(y)"
    is_cut = np.nanmax(logs) > anchor + math.log(_TALLEST)
    note = f"p̂(y) is cut off at {_TALLEST} times the truth." if is_cut and truth is not None else ""
    return Sketch(across, Axis(label, limits), marks, note)


def _truth(reference: Reference | None, check: criterion.Check | None) -> tuple[float | None, str]:
    """The most accurate log p(y) at hand, or None, and its name in the legend."""
    if reference is not None and reference.particles is None:
        return reference.log_evidence, "exact p(y)"
    if reference is not None:
        return reference.log_evidence, f"p(y) by {reference.particles:,} particles"
    if check is not None:
        return check.log_evidence, "p(y) by all the new swarms"
    return None, ""


def _cloud(at: Array, heights: Array, colour: str) -> list[Mark]:
    """The band that holds 90% of the new swarms' estimates, (redraws, len(at)), and their mean."""
    outline = between(at, *np.quantile(heights, [0.05, 0.95], axis=0))
    return [
        Mark("90% of new swarms", Style("area", colour, alpha=0.2), *outline),
        Mark("their mean", Style("line", INK, 1.2, shape="dotted", layer=1), at, heights.mean(0)),
    ]
