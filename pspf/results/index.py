"""The pandas index of a forecast, and of a run that has been extended."""

from contextlib import suppress
from typing import Any

import numpy as np

from pspf.numerics.lazy_pandas import pd
from pspf.numerics.linalg import Array
from pspf.statespace.calls import warn
from pspf.statespace.labels import times_of
from pspf.statespace.series import Series

#: New rows of an irregular index get a warning if a gap is this many times the longest so far.
_LONG_STEP = 1.5


def row_labels(index: Any, T: int) -> "pd.Index":
    """The index that y had, or else row numbers."""
    return pd.RangeIndex(T, name="t") if index is None else index


def continued(index: Any, steps: int) -> "pd.Index | None":
    """The next labels of an index that moves in even steps, or else None."""
    ahead = np.arange(1, steps + 1)
    if index is None or isinstance(index, pd.MultiIndex) or index.hasnans:
        return None
    if isinstance(index, pd.DatetimeIndex):
        return _next_times(index, steps)
    if index.inferred_type == "date":
        times = _next_times(pd.DatetimeIndex(index), steps)
        return None if times is None else pd.Index(times.date, name=index.name)
    if isinstance(index, pd.PeriodIndex):
        if gap := _even_gap(index.asi8) if len(index) > 1 else index.freq.n:
            ordinals = index.asi8[-1] + gap * ahead
            return pd.PeriodIndex.from_ordinals(ordinals, freq=index.freq, name=index.name)
    elif index.dtype.kind in "iufm":
        values = index.to_numpy(np.int64 if index.dtype.kind in "iu" else None)
        if gap := len(index) > 1 and _even_gap(values):
            return pd.Index(values[-1] + gap * ahead, name=index.name)
    return None


def _even_gap(values: Array) -> Any:
    """The step between `values`, or zero if it varies by more than rounding."""
    gaps = np.diff(values)
    return gaps[0] if gaps[0] and np.abs(gaps / gaps[0] - 1).max() < 1e-9 else 0


def _next_times(index: "pd.DatetimeIndex", steps: int) -> "pd.DatetimeIndex | None":
    """The next times of a regular index, or None.

    Steps under a day follow elapsed time. Longer steps follow the local clock, across its changes.
    """

    def after(times: pd.DatetimeIndex, freq: Any) -> pd.DatetimeIndex:
        return pd.date_range(times[-1], periods=steps + 1, freq=freq, name=index.name)[1:]

    wall, freq = index.tz_localize(None), index.freq
    elapsed = index if index.tz is None else index.tz_convert("UTC")
    gap = freq if _is_elapsed(freq) else None
    if freq is None and len(index) > 1 and _even_gap(elapsed.asi8):
        gap = index[1] - index[0]
        if not gap % pd.Timedelta(days=1) and _even_gap(wall.asi8):
            gap = None
    if gap is not None and (freq is not None or len(index) > 2):
        times = after(elapsed, gap)
        return times if index.tz is None else times.tz_convert(index.tz)
    if (freq := freq or _calendar_step(wall)) is None:
        return None
    times = after(wall, freq)
    if index.tz is None:
        return times
    # Where the clocks repeat an hour, take its first occurrence.
    return times.tz_localize(index.tz, ambiguous=np.ones(steps, bool), nonexistent="shift_forward")


def _is_elapsed(freq: Any) -> bool:
    return isinstance(freq, pd.offsets.Tick) and not isinstance(freq, pd.offsets.Day)


def _calendar_step(times: "pd.DatetimeIndex") -> Any:
    """The calendar frequency of `times`, or None.

    pandas infers most frequencies, but misses whole months from a day in mid-month.
    """
    if len(times) < 3 or not times.is_unique:
        return None
    months = _even_gap(np.asarray(12 * times.year + times.month))
    same_day = len(set(zip(times.day, times.time, strict=True))) == 1
    if months and same_day and 1 < times[0].day <= 28 and not times.is_month_end.all():
        return pd.DateOffset(months=int(months))
    return pd.DatetimeIndex(times, freq="infer").freq


def joined(old: Series, new: Series) -> Series:
    """Append `new` to `old`, matching the columns by name and continuing the index."""
    values, names, given = new.values, old.columns, new.columns
    if names and given and len(names) > 1 and names != given:
        if sorted(names) != sorted(given) or len(set(names)) < len(names):
            raise ValueError(f"rows must have the run's columns {names}, not {given}")
        values = values[:, [given.index(name) for name in names]]
    labels = None if old.labels is None else _appended(old.labels, new.labels, len(values))
    return old._replace(values=np.vstack([old.values, values]), labels=labels)


def _appended(index: "pd.Index", new: Any, rows: int) -> "pd.Index | None":
    if new is None or (isinstance(new, pd.RangeIndex) and new.start == 0):  # pandas' default
        new = continued(index, rows)
        if new is None:
            message = (
                "the new rows have no index, and the run's is not regular enough to continue, so "
                "the extended run counts its rows; pass a Series or a DataFrame to keep the index"
            )
            warn(UserWarning(message))
            return None
    if getattr(index, "tz", None) and getattr(new, "tz", None):
        new = new.tz_convert(index.tz)
    both = index.append(new).set_names(index.names)
    ordered = index.dtype.kind in "iufmM" or isinstance(index, pd.PeriodIndex)
    if ordered and both.dtype == object:
        raise ValueError(f"rows must have an index of type {index.dtype}, not {new.dtype}")
    if ordered and index.is_monotonic_increasing and new[0] <= index[-1] and index.is_unique:
        raise ValueError(f"rows must come after the run's last, {index[-1]}, but start at {new[0]}")
    if (row := _first_after_gap(both, index)) is not None:
        message = (
            f"the new rows skip from {both[row - 1]} to {both[row]}, but each row is filtered as "
            "one step, as if no more time had passed. To take the steps between, give each a row "
            "of NaN, as rows.reindex(labels) does"
        )
        warn(UserWarning(message))
    if isinstance(both, pd.DatetimeIndex) and index.freq and not both.freq:
        with suppress(ValueError):  # the new rows do not keep to the frequency
            both = pd.DatetimeIndex(both, freq=index.freq)
    return both


def _first_after_gap(both: "pd.Index", index: "pd.Index") -> int | None:
    """The position in `both` of the first new row that seems to skip a time step, or None.

    `index` labels the old rows, and `both` the old rows followed by the new.
    """
    T, times = len(index), times_of(both)
    if times is None and both.dtype.kind in "iuf":
        times = both
    if times is None or not times.is_monotonic_increasing:
        return None
    old = index if times is both else times[:T]  # only `index` knows its frequency
    expected = continued(old, len(times) - T)
    if expected is not None and expected[0] > old[-1]:
        if expected.dtype.kind == "f":  # allow for rounding
            expected += 1e-6 * (expected[0] - old[-1])
        late = times[T:] > expected
    elif T > 1:
        dated = isinstance(times, pd.DatetimeIndex | pd.PeriodIndex | pd.TimedeltaIndex)
        steps = np.diff(times.asi8 if dated else times.to_numpy(float))
        late = steps[T - 1 :] > _LONG_STEP * steps[: T - 1].max()
    else:
        return None
    return T + int(late.argmax()) if late.any() else None
