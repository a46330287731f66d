"""The time labels of a series, wherever its container carries them.

xarray, polars and Arrow are recognised by their classes' modules, and never imported.
"""

import re
from typing import Any

import numpy as np

from pspf.numerics.lazy_pandas import pd

_TIME_NAME = re.compile(
    r"(?:iso|epi|mmwr)?[ _]?(?:year|date|datetime|time|timestamp|day|week|month|quarter|period"
    r"|season|hour|minute|second)s?|t",
    re.I,
)
_SPELLINGS = ["ISO8601"], ["%d/%m/%Y", "%m/%d/%Y"], ["%d.%m.%Y"], ["%d-%m-%Y", "%m-%d-%Y"]


def library_of(y: Any) -> str:
    """The package that defines the class of `y`."""
    return type(y).__module__.partition(".")[0]


def as_pandas(y: Any) -> Any:
    """Convert a labelled container to pandas, with time down the rows; leave any other y."""
    match library_of(y):
        case "xarray":
            return _from_xarray(y)
        case "polars" if hasattr(y, "to_numpy"):
            return _from_polars(y)
        case "pyarrow":
            return y.to_pandas()
        case "numpy" if y.dtype.names and y.ndim == 1:
            return pd.DataFrame(y)
    return y


def _from_xarray(y: Any) -> Any:
    def is_time(name: Any) -> bool:
        if name not in y.coords:
            return bool(_TIME_NAME.fullmatch(str(name)))
        values = y[name].values
        return values.ndim < 2 and times_of(pd.Index(values.ravel(), name=name)) is not None

    if not hasattr(y, "coords"):
        return y
    if not any(map(is_time, y.dims)):
        # The times may be a coordinate along another dimension, or the one label of a single row.
        for name in sorted(filter(is_time, y.coords), key=lambda name: -y[name].ndim)[:1]:
            y = y.swap_dims({y[name].dims[0]: name}) if y[name].ndim else y.expand_dims(name)
    dims = sorted(y.dims, key=lambda name: not is_time(name))
    if hasattr(y, "data_vars"):
        return y.to_dataframe(dims)[list(y.data_vars)]
    if not 1 <= y.ndim <= 2 or not (y.indexes or is_time(dims[0])):
        return y.values
    return y.transpose(*dims).to_pandas()


def _from_polars(y: Any) -> Any:
    """Convert column by column, since polars' own `to_pandas` needs Arrow."""

    def converted(column: Any) -> pd.Series:
        values = pd.Series(column.to_numpy())
        zone = getattr(column.dtype, "time_zone", None)
        return values.dt.tz_localize("UTC").dt.tz_convert(zone) if zone else values

    if not hasattr(y, "get_columns"):
        return y.to_numpy()  # a polars Series has no labels
    return pd.DataFrame({column.name: converted(column) for column in y.get_columns()})


def indexed_by_time(frame: Any, d_y: int) -> Any:
    """Move a DataFrame's time columns into its index, if exactly `d_y` columns then remain."""
    if frame.shape[1] <= d_y or not frame.columns.is_unique:
        return frame
    names = [name for name, column in frame.items() if times_of(pd.Index(column)) is not None]
    return frame.set_index(names) if frame.shape[1] - len(names) == d_y else frame


def times_of(index: Any) -> Any:
    """The index as times, or None if it does not hold times.

    Plain numbers may be mere row numbers, so they count only as years or under a name for time.
    """
    if isinstance(index, pd.MultiIndex):
        return _times_of_levels(index)
    if isinstance(index, pd.DatetimeIndex | pd.PeriodIndex | pd.TimedeltaIndex):
        return index
    if index.inferred_type in ("integer", "floating"):
        years = index.name is None and len(index) and 1800 <= index.min() <= index.max() <= 2100
        return index if years or _TIME_NAME.fullmatch(str(index.name)) else None
    if index.inferred_type not in ("date", "datetime", "string"):
        return None
    for spellings in _SPELLINGS:
        read = (pd.to_datetime(index, format=f, errors="coerce", utc=True) for f in spellings)
        if valid := [times for times in read if not times.hasnans]:
            # If the dates can be read with either the day or the month first, prefer the reading
            # that puts the rows in order.
            return max(valid, key=lambda v: (v.is_monotonic_increasing, v.is_monotonic_decreasing))
    return None


def _times_of_levels(index: Any) -> Any:
    """The times in a MultiIndex: its one level that varies, or a year and its parts."""
    levels = _varying_levels(index)
    if len(levels) == 1 and times_of(levels[0]) is not None:
        return times_of(levels[0])
    names = [str(name).lower() for name in index.names]
    numbers = all(level.inferred_type == "integer" for level in index.levels)
    if names[0] != "year" or not numbers or not all(map(_TIME_NAME.fullmatch, names)):
        return None
    if names[1:] in (["month"], ["quarter"]):
        year, part = (index.get_level_values(i).to_numpy(np.int64) for i in (0, 1))
        per_year, freq = (12, "M") if names[1] == "month" else (4, "Q")
        return pd.PeriodIndex.from_ordinals((year - 1970) * per_year + part - 1, freq=freq)
    return pd.Index(index.factorize(sort=True)[0])


def units_of(index: Any) -> Any:
    """The level of a panel's index that tells its series apart, or None if there is one series."""
    levels = _varying_levels(index) if isinstance(index, pd.MultiIndex) else []
    if len(levels) < 2:
        return None
    others = [
        level
        for level in levels
        if times_of(level) is None and not _TIME_NAME.fullmatch(str(level.name))
    ]
    return others[0] if others else None


def _varying_levels(index: Any) -> list[Any]:
    levels = map(index.get_level_values, range(index.nlevels))
    return [level for level in levels if level.nunique() > 1]
