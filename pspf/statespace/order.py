"""Rows and columns of a pandas object that are not in the order in which a filter reads them."""

from typing import Any

import numpy as np

from .calls import warn
from .model import Model
from .non_gaussian import NonGaussian
from .observation import LinearGaussian

_TIME_NAMES = {"year", "years", "date", "time", "day", "week", "month", "quarter", "period", "t"}


def in_time_order(y: Any) -> Any:
    """`y` with its oldest row first, if its index holds times. It warns of what it finds."""
    times = _times(y.index)
    if times is None or (times.is_monotonic_increasing and times.is_unique):
        return y
    known = times.dropna()
    if not known.is_unique:
        repeated = y.index[times.duplicated() & times.notna()][0]
        warn(
            UserWarning(f"y's index repeats {repeated}. Each row is filtered as a step of its own")
        )
    if known.is_monotonic_increasing:
        return y
    backward = known.is_monotonic_decreasing
    fault = "y has its newest row first" if backward else "y's rows are not in order of time"
    if not backward and (times.hasnans or not times.is_unique):  # as when the clocks go back
        warn(UserWarning(f"{fault}, and are filtered as they stand; y.sort_index() sorts them"))
        return y
    warn(
        UserWarning(
            f"{fault}, so the rows were sorted: the results, and the t that the model's functions "
            "are given, count from the oldest. Pass y.sort_index(), and sort any covariates too"
        )
    )
    return y.iloc[::-1] if backward else y.iloc[times.argsort()]


def _times(index: Any) -> Any:
    """The index as times, or None. Plain numbers may be only the row numbers of some file."""
    import pandas as pd

    if isinstance(index, pd.DatetimeIndex | pd.PeriodIndex | pd.TimedeltaIndex):
        return index
    if index.inferred_type in ("integer", "floating"):
        years = index.name is None and len(index) and 1800 <= index.min() <= index.max() <= 2100
        return index if years or str(index.name).lower() in _TIME_NAMES else None
    if isinstance(index, pd.MultiIndex):  # such as year and month
        if not {str(name).lower() for name in index.names} <= _TIME_NAMES:
            return None
        numbers = all(level.inferred_type == "integer" for level in index.levels)
        if numbers and str(index.names[0]).lower() == "year":
            return pd.Index(index.factorize(sort=True)[0])
    if index.inferred_type not in ("date", "datetime", "string"):
        return None
    for spellings in ["ISO8601"], ["%d/%m/%Y", "%m/%d/%Y"], ["%d.%m.%Y"], ["%d-%m-%Y", "%m-%d-%Y"]:
        read = (pd.to_datetime(index, format=f, errors="coerce", utc=True) for f in spellings)
        if valid := [times for times in read if not times.hasnans]:
            # Where day and month could be either way round, the rows are most likely in some order.
            return max(valid, key=lambda v: (v.is_monotonic_increasing, v.is_monotonic_decreasing))
    return None


def in_model_order(y: Any, model: Model) -> Any:
    """A frame whose columns bear the model's labels, in the order in which the model reads them."""
    names, labels = [str(name) for name in y.columns], [str(name) for name in model.labels or ()]
    if len(set(names)) < max(len(names), 2) or not set(names) <= set(labels):
        return y
    read = _coordinates_read(model.observation, len(labels))
    wanted = [labels[j] for j in read or ()]
    if sorted(wanted) == sorted(names):
        if wanted != names:
            warn(
                UserWarning(f"y's columns are {names}, and were put in the model's order, {wanted}")
            )
        return y.iloc[:, [names.index(name) for name in wanted]]
    if names != sorted(names, key=labels.index):
        warn(
            UserWarning(
                f"y's columns are {names}, but the model's labels are {labels}. Columns are read "
                "by position, so check that they are in the order of the observation equation"
            )
        )
    return y


def _coordinates_read(observation: Any, d_x: int) -> list[int] | None:
    """The one coordinate of the state that each entry of y measures, if that is how it is."""
    matrix: object = observation.matrix if isinstance(observation, LinearGaussian) else None
    if isinstance(observation, NonGaussian):
        matrix = np.eye(d_x) if observation.signal is None else observation.signal
    if not isinstance(matrix, np.ndarray) or matrix.shape[1] != d_x:
        return None
    rows, columns = np.nonzero(matrix)
    return columns.tolist() if rows.tolist() == list(range(len(matrix))) else None
