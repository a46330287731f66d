"""The one gate through which the library calls a user's functions."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from ..numerics import checks
from ..numerics.linalg import Array


class ModelError(ValueError):
    """A model's function raised, or returned something unusable. The message names the step."""


def describe(name: str, t: int | None) -> str:
    return name if t is None else f"{name} at t={t}"


def call(name: str, t: int | None, function: Callable[..., Any], *args: Any) -> Any:
    """Call a user's function, and say which one and when if it raises."""
    try:
        return function(*args)
    except Exception as error:
        raise ModelError(f"{describe(name, t)} raised {type(error).__name__}: {error}") from error


def call_for_rows(
    name: str, t: int | None, function: Callable[..., Any], *args: Any, n: int, d: int | None
) -> Array:
    """Call a function that owes a finite (n, d) array; (n,) will do where d is or may be one."""
    result = call(name, t, function, *args)
    try:
        # A copy, in case the function hands out a buffer that it writes to again.
        rows = checks.floats("its result", result).copy()
    except ValueError as error:
        raise ModelError(f"{describe(name, t)}: {error}") from None
    if rows.shape == (n,) and d in (1, None):
        rows = rows[:, None]
    if rows.ndim != 2 or not rows.size or rows.shape != (n, d or rows.shape[1]):
        raise ModelError(
            f"{describe(name, t)} must return shape ({n}, {d or 'd_x'}), one row per particle, "
            f"but returned {'None' if result is None else np.shape(result)}"
        )
    if not (math.isfinite(np.vdot(rows, rows)) or np.isfinite(rows).all()):  # the first is quicker
        count = (~np.isfinite(rows)).any(axis=1).sum()
        raise ModelError(f"{describe(name, t)} returned NaN or inf for {count} of {n} particles")
    return rows


def in_time(name: str, value: Any, check: Callable[[str, Any], Array]) -> Callable[[int], Array]:
    """Turn a matrix, or a function of t that gives one, into a checked function of t."""
    return _Varying(name, value, check) if callable(value) else _Constant(check(name, value))


class _Constant:
    def __init__(self, value: Array) -> None:
        self.value = value

    def __call__(self, t: int) -> Array:
        return self.value


class _Varying:
    def __init__(self, name: str, function: Any, check: Callable[[str, Any], Array]) -> None:
        self.name, self.function, self.check = name, function, check

    def __call__(self, t: int) -> Array:
        value = call(self.name, t, self.function, t)
        try:
            return self.check(describe(self.name, t), value)
        except ValueError as error:
            raise ModelError(str(error)) from None
