"""Every call from the library to a user's function, with checks of what it returns."""

import math
import sys
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np

from pspf.numerics import arguments
from pspf.numerics.linalg import Array


class ModelError(ValueError):
    """A model's function raised, or returned something unusable. The message names the step."""


def warn(warning: Warning) -> None:
    """Warn, and attribute the warning to the nearest calling line outside pspf."""
    frame, level = sys._getframe(), 1
    while frame.f_back and frame.f_globals.get("__name__", "").partition(".")[0] == "pspf":
        frame, level = frame.f_back, level + 1
    warnings.warn(warning, stacklevel=level)


def describe(name: str, t: int | None) -> str:
    return name if t is None else f"{name} at t={t}"


def call(name: str, t: int | None, function: Callable[..., Any], *args: Any) -> Any:
    """Call a user's function. If it raises, name the function and the step t in the error."""
    try:
        return function(*args)
    except Exception as error:
        raise ModelError(f"{describe(name, t)} raised {type(error).__name__}: {error}") from error


def call_for_rows(
    name: str,
    t: int | None,
    function: Callable[..., Any],
    *args: Any,
    n: int,
    d: int | None,
    finite: bool = True,
) -> Array:
    """Call a function that must return an (n, d) array, and check the result.

    The function may leave out an axis of length 1. If `finite`, NaN and inf are errors.
    """
    result = call(name, t, function, *args)
    if isinstance(result, np.ma.MaskedArray):  # masked entries count as NaN
        result = np.where(np.ma.getmaskarray(result), np.nan, result.data)
    try:
        # A copy, in case the function hands out a buffer that it writes to again.
        rows = arguments.floats("its result", result).copy()
    except ValueError as error:
        raise ModelError(f"{describe(name, t)}: {error}") from None
    if rows.shape == (n,) and d in (1, None):
        rows = rows[:, None]
    elif n == 1 and rows.ndim < 2 and result is not None:  # SciPy squeezes a single draw
        rows = rows.reshape(1, -1)
    if rows.ndim != 2 or not rows.size or rows.shape != (n, d or rows.shape[1]):
        raise ModelError(
            f"{describe(name, t)} must return shape ({n}, {d or 'd_x'}), one row per particle, "
            f"but returned {'None' if result is None else np.shape(result)}"
        )
    return check_finite(name, t, rows) if finite else rows


def check_finite(name: str, t: int | None, rows: Array) -> Array:
    if not math.isfinite(np.vdot(rows, rows)):
        count = (~np.isfinite(rows)).any(axis=1).sum()
        fault = (
            f"NaN or inf for {count} of {len(rows)} particles"
            if count
            else "values too large to square"
        )
        raise ModelError(f"{describe(name, t)} returned {fault}")
    return rows


def checked(name: str, t: int, value: Any, check: Callable[[str, Any], Array]) -> Array:
    """Validate a value that the model gave at row t by `check`. A failure is a `ModelError`."""
    try:
        return check(describe(name, t), value)
    except ValueError as error:
        raise ModelError(str(error)) from None


class InTime:
    """A matrix, or a function of t that returns a matrix, as a function of t that is `check`ed."""

    def __init__(self, name: str, value: Any, check: Callable[[str, Any], Array]) -> None:
        self._name, self._check = name, check
        self._value = value if callable(value) else check(name, value)

    def __call__(self, t: int) -> Array:
        if not callable(self._value):
            return self._value
        return checked(self._name, t, call(self._name, t, self._value, t), self._check)

    def as_given(self) -> Array | Callable[[int], Array]:
        """The matrix, read-only, if it is constant, and otherwise this function of t."""
        if callable(self._value):
            return self
        view = self._value.view()
        view.flags.writeable = False
        return view
