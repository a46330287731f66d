"""Sketches of a comparison of bandwidth rules."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from pspf.inference.rule_study.result import RuleComparison
from pspf.numerics.linalg import Array
from pspf.numerics.stretch import stretch

from .colours import BIAS, INK, VARIANCE, colours
from .criterion import BEST_B, b_axis
from .sketch import Axis, Mark, Sketch, Style, jitter, log_axis, rule


class Picks(NamedTuple):
    """A rule's label and colour, and the `b` that the rule picked on each swarm."""

    label: str
    colour: str
    b: Array


def trade_off_sketch(study: RuleComparison, j: int | None = None) -> Sketch:
    """The true error of p̂(y) against b, above the b that each rule picked on each swarm.

    The sketch is of the study's value of y number j. With no j, it averages over the values of y.
    """
    rows = slice(None) if j is None else [j]

    def height(values: Array) -> Array:
        return np.log10(values[rows].mean(axis=0) + 1e-300)

    total = height(study.error)
    least = float(total.min())
    up = least - 1.2, min(max(total.max(), least + 0.8), least + 4) + 0.25
    at, floor = stretch(study.b), 2 * up[0] - up[1]  # the bias is zero at b = 1
    best = float(at[total.argmin()])
    is_one_y = j is not None or len(study.y) == 1
    marks = [
        Mark("bias²", Style("line", BIAS, 5, 0.45), at, height(study.bias**2).clip(floor)),
        Mark("variance", Style("line", VARIANCE, 5, 0.55), at, height(study.variance).clip(floor)),
        Mark("true error", Style("line", INK, 2.2, layer=2), at, total),
        rule("best b" if is_one_y else "best b for all y", BEST_B, best, up),
    ]
    colour = colours(study.regret)
    picks = {
        name: Picks(f"{name}  {regret:.2f}", colour[name], study.picks[name][:, rows].ravel())
        for name, regret in sorted(study.regret.items(), key=lambda item: item[1])
    }
    below = picks_sketch(picks, best, most=300, label="rule and regret")
    return Sketch(b_axis(), log_axis("relative squared error of p̂(y)", up, 0), marks, below=below)


def picks_sketch(picks: Mapping[str, Picks], best: float, most: int, label: str = "") -> Sketch:
    """A row for each rule, with a dot at up to `most` of its picks and a ring at their median.

    A dashed line marks the best b, whose position on the stretched axis is `best`.
    """
    up = 0.4 - max(len(picks), 1), 0.6
    marks = [rule("_best b", BEST_B, best, up)]
    for row, (name, (_, colour, b)) in enumerate(picks.items()):
        if len(b):
            at, ring = stretch(b), Style("dots", colour, 10, outlined=True, layer=4)
            heights = 0.6 * jitter(len(at[:most])) - row
            marks += [
                Mark(f"_{name} picks", Style("dots", colour, 4.5, 0.35), at[:most], heights),
                Mark(f"_{name} median", ring, [np.median(at)], [-row]),
            ]
    names = {-float(row): each.label for row, each in enumerate(picks.values())}
    return Sketch(b_axis(), Axis(label, up, names, "places"), marks)
