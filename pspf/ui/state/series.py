"""Real data: a table, and the columns and rows of it that are filtered."""

import os
import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cache, cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from pspf.data import influenza, nile, read_series, tbill
from pspf.numerics.linalg import Array
from pspf.statespace.model import Model, observed_width
from pspf.statespace.parametric import Parametric
from pspf.statespace.series import as_series

from . import limits

SIMULATED, OWN, UPLOAD = "simulated", "own", "upload"
BUNDLED = {
    "nile": ("Nile flow", nile),
    "tbill": ("Treasury bill rate", tbill),
    "influenza": ("Influenza in a school", influenza),
}

_DATE, _NUMBER = r"\d{4}(-\d\d(-\d\d([ T][\d:.+-]+)?)?)?", r"-?\d+(\.\d+)?(e[+-]?\d+)?"


@dataclass(frozen=True, eq=False)
class Data:
    """A `table`, of which the `columns` (by position) and the `rows` (a range) are observed.

    `key` names it in the menu and in links, and `code` is Python that gives the table. With `drop`,
    rows that are wholly empty are taken out; otherwise they are gaps.
    """

    key: str
    name: str
    code: str
    table: pd.DataFrame
    columns: tuple[int, ...]
    rows: range
    drop: bool = False

    def __post_init__(self) -> None:
        if not self.columns or not set(self.columns) <= set(range(self.table.shape[1])):
            raise ValueError(f"Choose at least one of the {self.table.shape[1]} columns.")
        if not 0 <= self.rows.start < self.rows.stop <= len(self.table):
            raise ValueError("The range must run from an earlier row of the table to a later one.")
        if np.isnan(self.y).all():
            raise ValueError("These columns have no value in this range.")
        if np.nanmax(np.abs(self.y)) > limits.VALUE:
            raise ValueError(f"A value is beyond ±{limits.VALUE:g}, which is too large to filter.")

    @classmethod
    def whole(cls, key: str, name: str, code: str, table: pd.DataFrame) -> "Data":
        return cls(key, name, code, table, tuple(range(table.shape[1])), range(len(table)))

    @cached_property
    def frame(self) -> pd.DataFrame:
        frame = self.table.iloc[self.rows.start : self.rows.stop, list(self.columns)]
        return frame.dropna(how="all") if self.drop else frame

    @cached_property
    def y(self) -> Array:
        return self.frame.to_numpy(float)

    def between(self, first: str | None = None, last: str | None = None) -> "Data":
        """These data with a new `first` or `last` row, each given as a date or a number.

        None keeps the present row, and an empty string means the start or the end of the table.
        """
        start = self.rows.start if first is None else self._rows_of(first)[0]
        stop = self.rows.stop if last is None else self._rows_of(last)[1]
        return replace(self, rows=range(start, stop))

    def _rows_of(self, label: str) -> tuple[int, int]:
        """The start and stop of the rows with this date or number. Unlabelled rows count from 1."""
        index, label = self.table.index, label.strip()
        if not label:
            return 0, len(index)
        if isinstance(index, pd.RangeIndex) or not is_ordered(index):
            index = pd.RangeIndex(1, len(index) + 1)
        dated = isinstance(index, pd.DatetimeIndex)
        if re.fullmatch(_DATE if dated else _NUMBER, label):
            with suppress(KeyError, TypeError, ValueError):
                return index.slice_locs(*[label if dated else float(label)] * 2)
        form = "a date such as 2024-01-31, 2024-01 or 2024" if dated else "a number"
        raise ValueError(f"{label[:30]!r} is not {form}.")

    def chosen_as(self, old: "Data") -> tuple["Data", list[str]]:
        """These data with the columns and range of `old`, an earlier reading of the same file.

        Columns and rows are matched by label, or else by position if their number is unchanged. The
        second result names the choices that could not be matched: "columns" or "range".
        """
        new, lost = replace(self, drop=old.drop), []
        columns = _found_again(old.table.columns, old.columns, self.table.columns)
        try:
            new = replace(new, columns=tuple(sorted(columns)))
        except ValueError:
            lost.append("columns")
        if len(old.rows) < len(old.table):
            ends = _found_again(old.table.index, (old.rows[0], old.rows[-1]), self.table.index)
            try:
                new = replace(new, rows=range(ends[0], ends[1] + 1))
            except (IndexError, ValueError):
                lost.append("range")
        return new, lost

    def for_model(self, model: Model) -> "Data":
        """These data with the first few of their columns, if the model cannot observe them all."""
        most = most_columns(model)
        return self if len(self.columns) <= most else replace(self, columns=self.columns[:most])


def _found_again(old: pd.Index, places: Sequence[int], new: pd.Index) -> list[int]:
    """The positions in `new` of the labels at `places` in `old`; empty if there is no match."""
    found = new.get_indexer(old[list(places)]).tolist() if new.is_unique else [-1]
    return found if min(found) >= 0 else list(places) * (len(new) == len(old))


def is_ordered(index: pd.Index) -> bool:
    """Whether an index holds dates or numbers that never fall."""
    return index.dtype.kind in "ifM" and index.is_monotonic_increasing


def most_columns(model: Model) -> int:
    """How many columns `model` can observe. A model with a dimension parameter d adapts to them."""
    d_y = observed_width(model)
    free = isinstance(model, Parametric) and "d" in model.suggest(np.ones((2, d_y)))
    return limits.D if free else d_y


@cache
def bundled(key: str) -> Data:
    name, load = BUNDLED[key]
    return Data.whole(key, name, f"pspf.data.{key}()", load())


def own(source: Any) -> Data:
    """The data that the dashboard was started with: a path, or any y that a filter takes."""
    if isinstance(source, str | os.PathLike):
        path = os.fspath(source)
        return Data.whole(OWN, Path(path).name, f"pspf.read_series({path!r})", read_series(path))
    series = as_series(source, np.shape(source)[1] if np.ndim(source) > 1 else 1)
    d_y = series.values.shape[1]
    names = series.columns or [f"y{j + 1 if d_y > 1 else ''}" for j in range(d_y)]
    table = pd.DataFrame(series.values, series.labels, names)
    return Data.whole(OWN, "Your data", "pd.DataFrame(data)  # the data that you gave", table)
