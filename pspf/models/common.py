"""What the built-in models share."""

from typing import Any

import numpy as np

from pspf.numerics.linalg import Array
from pspf.statespace.parametric import parameter


def noise(default: float, span: tuple[float, float] = (0.001, 3.0)) -> Any:
    """The parameter `xi`."""
    about = "Standard deviation of the observation noise. Small values make SIR collapse."
    return parameter(default, "ξ", about, constraint="positive", span=span)


def noise_cov(xi: float, d: int = 1) -> Array:
    if xi == 0:
        raise ValueError("xi must be positive; 1e-8 serves for observations without noise")
    return xi**2 * np.eye(d)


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
