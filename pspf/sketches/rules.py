"""Sketches of a comparison of bandwidth rules."""

from dataclasses import replace

import numpy as np

from pspf.inference.rule_study.result import RuleComparison
from pspf.numerics.linalg import Array
from pspf.numerics.stretch import stretch

from .colours import BIAS, INK, VARIANCE, colours
from .criterion import BEST_B, b_axis
from .sketch import Axis, Mark, Sketch, Style, jitter, log_axis, rule, span

_DOTS = 300  # picks drawn for each rule


def trade_off_sketch(study: RuleComparison, j: int | None = None) -> Sketch:
    """The true error of p̂(y) against b, above the b that each rule picked on each swarm.

    It is for the study's observation number j, or averaged over all its observations.
    """
    return replace(error_sketch(study, j), below=picks_sketch(study, j))


def error_sketch(study: RuleComparison, j: int | None = None) -> Sketch:
    """The measured error with its squared bias and variance, averaged over y unless j is given."""
    rows = slice(None) if j is None else [j]

    def height(values: Array) -> Array:
        return np.log10(values[rows].mean(axis=0) + 1e-300)

    total = height(study.error)
    least = float(total.min())
    up = least - 1.2, min(max(total.max(), least + 0.8), least + 4) + 0.25
    at, floor = stretch(study.b), 2 * up[0] - up[1]  # the bias is zero at b = 1
    marks = [
        Mark("bias²", Style("line", BIAS, 5, 0.45), at, height(study.bias**2).clip(floor)),
        Mark("variance", Style("line", VARIANCE, 5, 0.55), at, height(study.variance).clip(floor)),
        Mark("true error", Style("line", INK, 2.2, layer=2), at, total),
        rule(_best_name(study, j), BEST_B, float(at[total.argmin()]), up),
    ]
    return Sketch(b_axis(), log_axis("relative squared error of p̂(y)", up, 0), marks)


def picks_sketch(study: RuleComparison, j: int | None = None) -> Sketch:
    """A row for each rule, the best on top, with a dot at each b that it picked."""
    rows = slice(None) if j is None else [j]
    ranked = sorted(study.regret, key=study.regret.__getitem__)
    up, colour = (0.4 - len(ranked), 0.6), colours(study.regret)
    best = stretch(study.b[study.error[rows].mean(axis=0).argmin()])
    marks = [rule("_best b", BEST_B, float(best), up)]
    for row, name in enumerate(ranked):
        picks = stretch(study.picks[name][:, rows].ravel())
        shown = picks[:_DOTS]
        heights = 0.6 * jitter(len(shown)) - row
        median = Style("dots", colour[name], 11, outlined=True, layer=2)
        marks += [
            Mark(f"_{name} picks", Style("dots", colour[name], 4.5, 0.35), shown, heights),
            Mark(f"_{name} median", median, [np.median(picks)], [-row]),
        ]
    names = {-float(row): f"{name}  {study.regret[name]:.2f}" for row, name in enumerate(ranked)}
    return Sketch(b_axis(), Axis("rule and regret", span(up), names, "places"), marks)


def _best_name(study: RuleComparison, j: int | None) -> str:
    return "best b" if j is not None or len(study.y) == 1 else "best b for all y"
