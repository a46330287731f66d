"""The observations y, from whatever container they arrive in to rows of floats."""

import sys
from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

import numpy as np

from pspf.numerics import arguments
from pspf.numerics.linalg import Array

from .custom import CustomObservation
from .labels import as_pandas, indexed_by_time
from .model import Model
from .non_gaussian import NonGaussian
from .order import in_model_order, in_time_order


class Series(NamedTuple):
    """Observations (T, d_y) with NaN where missing, and any pandas index and column names."""

    values: Array
    labels: Any = None
    columns: list[str] | None = None


def as_series(y: Any, d_y: int, model: Model | None = None) -> Series:
    """Check a whole series. A 1-D series is a column if d_y is 1, and otherwise a single row.

    A labelled series is put in order of time, and its columns in the order of the `model`'s labels.
    """
    if isinstance(y, Iterator):
        raise TypeError("y must be an array, list, Series or DataFrame; steps() takes iterators")
    y = as_pandas(y)
    if _labels(y)[0] is not None:
        if y.ndim == 2:
            y = indexed_by_time(y, d_y)
            y = in_model_order(y, model) if model else y
        y = in_time_order(y)
    labels, columns = _labels(y)
    if columns and y.ndim == 2:  # column by column, so that an error names the column at fault
        y = np.column_stack([_numbers(f"y's column {name!r}", part) for name, part in y.items()])
    values = _numbers("y", y)
    if values.shape[:1] == (0,):
        raise ValueError("y is empty")
    if values.ndim == 1 and d_y == 1:
        values = values[:, None]
    elif values.shape == (d_y,) and labels is None:
        values = values[None, :]
    if values.ndim != 2 or values.shape[1] != d_y:
        hint = _hint(values, d_y, model)
        raise ValueError(f"y must have shape (T, {d_y}), a row per step, not {values.shape}{hint}")
    if np.isinf(values).any():
        raise _infinite(int(np.isinf(values).any(axis=1).argmax()))
    return Series(values, labels, columns)


def as_row(y: Any, d_y: int, t: int) -> Array:
    """Check one observation. A lone missing value stands for a whole missing row."""
    row = _numbers(f"y at t={t}", y)
    if row.ndim == 0 and (d_y == 1 or np.isnan(row)):
        row = np.full(d_y, row)
    if row.shape != (d_y,):
        raise ValueError(f"y at t={t} must have shape ({d_y},), not {row.shape}")
    if np.isinf(row).any():
        raise _infinite(t)
    return row


def rows_of(y: Any, d_y: int, model: Model | None = None) -> Iterable[Array]:
    """The rows of a series, checked at once, or of an endless iterable, checked as they come."""
    if hasattr(y, "__len__") or not isinstance(y, Iterable):
        return as_series(y, d_y, model).values
    return (as_row(row, d_y, t) for t, row in enumerate(y))


def _hint(values: Array, d_y: int, model: Model | None) -> str:
    """The likely cause of a wrong shape."""
    if values.ndim == 2 and len(values) == d_y:
        return "; is it transposed?"
    if model and isinstance(model.observation, NonGaussian):
        return (
            ". A NonGaussian has an entry of y for each entry of its signal, which by default is "
            "the whole state: give it a `signal`, or use a CustomObservation"
        )
    if model and isinstance(model.observation, CustomObservation):
        return ". Tell the CustomObservation how many entries a row has, as its `size`"
    return ""


def _infinite(t: int) -> ValueError:
    return ValueError(f"y at t={t} is infinite; mark a missing value with NaN")


def _labels(y: Any) -> tuple[Any, list[str] | None]:
    pandas = sys.modules.get("pandas")  # y can be a pandas object only if pandas is loaded
    if pandas and isinstance(y, pandas.DataFrame):
        return y.index, [str(column) for column in y.columns]
    if pandas and isinstance(y, pandas.Series):
        return y.index, None if y.name is None else [str(y.name)]
    return None, None


def _numbers(name: str, y: Any) -> Array:
    """A float copy of `y` in which masked entries, None and pandas' NA are NaN."""
    if isinstance(y, np.ma.MaskedArray):
        return np.where(np.ma.getmaskarray(y), np.nan, _numbers(name, y.data))
    if isinstance(y, list | tuple) and not all(isinstance(item, int | float) for item in y):
        items = [_numbers(name, item) for item in y]
        shapes = {item.shape for item in items if item.ndim or not np.isnan(item)}
        if len(shapes) > 1:
            raise ValueError(f"{name} has rows of different shapes: {sorted(shapes)}")
        return np.stack(np.broadcast_arrays(*items))
    array = np.asarray(y)
    if array.dtype.kind in "mM":
        raise ValueError(f"{name} must hold numbers, not dates")
    if array.dtype == object and (pandas := sys.modules.get("pandas")):
        array = np.where(pandas.isna(array), np.nan, array)
    return arguments.floats(name, array).copy()
