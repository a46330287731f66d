"""What the built-in models share."""

import math
from functools import partial
from typing import Any

import numpy as np

from pspf.numerics.linalg import Array
from pspf.statespace.parametric import Parametric, parameter


def noise(default: float, span: tuple[float, float] = (0.001, 3.0)) -> Any:
    """Declare the parameter `xi`, the standard deviation of the observation noise."""
    about = "Standard deviation of the observation noise. Small values make SIR collapse."
    return parameter(default, "ξ", about, constraint="positive", span=span)


def noise_cov(xi: float, d: int = 1) -> Array:
    if xi == 0:
        raise ValueError("xi must be positive; 1e-8 serves for observations without noise")
    return xi**2 * np.eye(d)


class Law:
    """Acts as `scipy.stats.<family>(**parameters)`, which takes a millisecond to create."""

    def __init__(self, family: str, **parameters: Any) -> None:
        from scipy import stats

        self._family, self._parameters = getattr(stats, family), parameters

    def __getattr__(self, method: str) -> Any:
        return partial(getattr(self._family, method), **self._parameters)


def first_column(y: Array) -> Array:
    """The values that are present in the first column of y."""
    seen = y[~np.isnan(y[:, 0]), 0]
    if not len(seen):
        raise ValueError("y has no values")
    return seen


def typical_change(values: Array) -> float:
    """The root mean square change from one value to the next; never zero."""
    change = np.sqrt(np.mean(np.diff(values) ** 2)) if len(values) > 1 else 0
    return float(change or abs(values[0]) / 10 or 1)


def steps_in(dt: float, longest: float) -> int:
    """The fewest equal steps, none longer than `longest`, that add up to dt."""
    return max(math.ceil(dt / longest - 1e-9), 1)


def noise_of_flow(model: Parametric, y: Array) -> dict[str, float]:
    """A rough `xi` for a deterministic model whose whole state is observed.

    It comes from the errors of predicting each row of y from the row before it.
    """
    with np.errstate(all="ignore"):  # rows far from the attractor may overflow
        errors = np.abs(y[1:] - model.transition_mean(y[:-1], 0))
    errors = errors[np.isfinite(errors) & (errors > 0)]
    # The median size of a difference of two draws of the noise is 0.95 xi.
    return {"xi": float(np.median(errors))} if len(errors) else {}
