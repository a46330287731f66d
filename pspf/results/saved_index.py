"""Converts a pandas index to plain arrays, numbers and text for a saved run, and back."""

import datetime as dt
from contextlib import suppress
from typing import Any

import numpy as np

from pspf.numerics.lazy_pandas import pd


def flatten(index: "pd.Index") -> dict[str, Any]:
    """Describe an index for `rebuild`. A label of an unknown type is stored as its text."""
    found: dict[str, Any]
    if isinstance(index, pd.MultiIndex):
        found = {"levels": [flatten(index.get_level_values(i)) for i in range(index.nlevels)]}
    elif isinstance(index, pd.RangeIndex):
        found = {"range": [index.start, index.stop, index.step]}
    elif isinstance(index, pd.PeriodIndex):
        found = {"periods": index.asi8, "freq": _flat_offset(index.freq)}
    elif isinstance(index, pd.DatetimeIndex | pd.TimedeltaIndex):
        zone = _zone(index)
        times = (index if zone is None else index.tz_convert(None)).to_numpy()
        found = {"times": times, "zone": zone, "freq": _flat_offset(index.freq)}
    elif isinstance(index, pd.CategoricalIndex):
        found = {"codes": index.codes, "of": flatten(index.categories), "ordered": index.ordered}
    elif isinstance(index, pd.IntervalIndex):
        found = {"ends": [flatten(index.left), flatten(index.right)], "closed": index.closed}
    elif isinstance(index.dtype, np.dtype) and index.dtype.kind in "biuf":
        found = {"numbers": index.to_numpy()}
    else:
        found = {"labels": [_flat_label(label) for label in index], "dtype": str(index.dtype)}
    return found | {"name": _flat_label(index.name)}


def rebuild(saved: dict[str, Any]) -> "pd.Index":
    match saved:
        case {"levels": levels}:
            return pd.MultiIndex.from_arrays([rebuild(level) for level in levels])
        case {"range": ends}:
            index = pd.RangeIndex(*ends)
        case {"periods": ordinals, "freq": freq}:
            index = pd.PeriodIndex.from_ordinals(ordinals, freq=_offset(freq))
        case {"times": times, "zone": zone, "freq": freq}:
            index = pd.Index(times)
            if zone is not None:
                zone = zone if isinstance(zone, str) else dt.timezone(dt.timedelta(seconds=zone))
                index = index.tz_localize("UTC").tz_convert(zone)
            with suppress(ValueError, TypeError):  # the dates matter more than their frequency
                index = type(index)(index, freq=freq and _offset(freq))
        case {"codes": codes, "of": categories, "ordered": ordered}:
            index = pd.Index(pd.Categorical.from_codes(codes, rebuild(categories), ordered))
        case {"ends": [left, right], "closed": closed}:
            index = pd.IntervalIndex.from_arrays(rebuild(left), rebuild(right), closed)
        case {"numbers": numbers}:
            index = pd.Index(numbers)
        case _:
            labels = [_label(label) for label in saved["labels"]]
            index = pd.Index(labels, dtype=object, tupleize_cols=False)
            with suppress(ValueError, TypeError, ImportError):
                index = index.astype(saved["dtype"])
    return index.rename(_label(saved["name"]))


def _zone(index: Any) -> str | float | None:
    """The name of a time zone, or the seconds by which an unnamed zone is ahead of UTC."""
    zone = getattr(index, "tz", None)
    if zone is None:
        return None
    if type(zone).__name__ == "tzfile":  # dateutil shows a zone's name only in its repr
        return "dateutil/" + repr(zone).split("'")[1].rpartition("zoneinfo/")[2]
    if name := getattr(zone, "key", None) or getattr(zone, "zone", None):
        return name
    return index.dropna()[-1].utcoffset().total_seconds()


def _flat_offset(freq: Any) -> dict[str, Any] | None:
    """Describe a frequency by its class, since pandas renames the short codes now and then."""
    if freq is None:
        return None
    options = {name: value for name, value in freq.kwds.items() if name != "calendar"}
    if "holidays" in options:
        options["holidays"] = [str(day) for day in options["holidays"]]
    options = {name: _flat_label(value) for name, value in options.items()}
    return {"kind": type(freq).__name__, "n": freq.n, "options": options}


def _offset(saved: dict[str, Any]) -> Any:
    kind = getattr(pd.offsets, saved["kind"], None)
    if not (isinstance(kind, type) and issubclass(kind, pd.offsets.BaseOffset)):
        raise ValueError(f"pandas has no frequency {saved['kind']!r}")
    return kind(saved["n"], **{name: _label(value) for name, value in saved["options"].items()})


_TIMES: dict[str, Any] = {"datetime": dt.datetime, "date": dt.date, "time": dt.time}


def _flat_label(label: Any) -> Any:
    if isinstance(label, tuple | list):
        return [_flat_label(part) for part in label]
    if isinstance(label, int | float | str | np.number | None):
        return label
    if label is pd.NA or label is pd.NaT:
        return None
    if isinstance(label, dt.timedelta):
        return {"seconds": label.total_seconds()}
    kinds = (name for name, kind in _TIMES.items() if isinstance(label, kind))
    return {name: label.isoformat()} if (name := next(kinds, None)) else str(label)


def _label(saved: Any) -> Any:
    if isinstance(saved, dict):
        ((kind, text),) = saved.items()
        return dt.timedelta(seconds=text) if kind == "seconds" else _TIMES[kind].fromisoformat(text)
    return tuple(map(_label, saved)) if isinstance(saved, list) else saved
