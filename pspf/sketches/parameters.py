"""Sketches of the posterior of a model's parameters."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from pspf.numerics.linalg import Array

from .colours import BLUE, INK, LIKELIHOOD
from .densities import histogram
from .sketch import Axis, Mark, Sketch, Style, log_axis, rule, span

_BINS = 22


def margin_sketch(draws: Array, prior: Any, estimate: float, label: str) -> Sketch:
    """A histogram of one parameter's draws, with its SciPy `prior` and its maximum likelihood."""
    across, x = _axis(draws, label)
    outline, at = histogram(x, span(x), _BINS), np.linspace(*across.limits, 201)
    density = prior.pdf(10**at) * 10**at * np.log(10) if across.scale == "log" else prior.pdf(at)
    up = Axis("density", (0, 1.08 * outline.y.max()))
    marks = [
        Mark("posterior", Style("area", BLUE, 1, 0.35, outlined=True), *outline),
        Mark("prior", Style("line", LIKELIHOOD, 2, layer=1), at, density),
    ]
    if across.limits[0] < (top := _placed(estimate, across)) < across.limits[1]:
        marks.append(rule("estimate", Style("line", INK, 1, shape="dashed"), top, up.limits))
    return Sketch(across, up, marks)


def pair_sketch(
    draws: pd.DataFrame, estimates: Mapping[str, float], labels: Mapping[str, str]
) -> Sketch:
    """The draws of the two parameters whose ranks are most correlated."""
    ranks = draws.rank().corr().fillna(0).to_numpy()
    i, j = max(zip(*np.triu_indices(len(ranks), 1), strict=True), key=lambda at: abs(ranks[at]))
    names = draws.columns[[i, j]]
    (across, x), (up, y) = (_axis(draws[name].to_numpy(), labels[name]) for name in names)
    top = [_placed(estimates[names[0]], across)], [_placed(estimates[names[1]], up)]
    marks = [
        Mark("draws", Style("dots", BLUE, 4.5, 0.35), x, y),
        Mark("estimate", Style("dots", INK, 9, layer=2), *top),
    ]
    return Sketch(across, up, marks, f"rank correlation {ranks[i, j]:.2f}".replace("-", "−"))


def _axis(draws: Array, label: str) -> tuple[Axis, Array]:
    """An axis and the draws on it. It is logarithmic if a long right tail would crush the bulk."""
    if draws.min() > 0 and draws.max() > 5 * np.median(draws):
        return log_axis(label, span(np.log10(draws), pad=0.06)), np.log10(draws)
    return Axis(label, span(draws, pad=0.06)), draws


def _placed(value: float, axis: Axis) -> float:
    return float(np.log10(max(value, 1e-300))) if axis.scale == "log" else value
