"""Which columns say when a row was observed, and the order of the rows."""

import re
from collections.abc import Sequence
from itertools import chain

import numpy as np
import pandas as pd

from ._calendar import (
    are_day_numbers,
    counts_periods,
    numeric_index,
    numeric_spelling,
    week_starts,
    with_centuries,
    year_and_part,
)
from ._dates import NUMERIC_SPELLINGS, is_date, parse_dates
from ._errors import ReadError, counted, listing, quote
from ._layout import Table
from ._names import DATE_NAME, YEAR_NAME, is_abbreviation, names_time, roles_of
from ._numbers import MISSING, NumberColumn
from ._parts import Parts, holds
from ._rows import sample


def find_time_column(table: Table) -> str | None:
    """The name of the column to index by, or of the year if other columns hold the rest."""
    filled = {name: cells for name, cells in table.columns.items() if any(cells)}
    roles = {name: roles_of(name) for name in filled}
    years = [name for name in filled if "year" in roles[name] and _is_year(table, name)]
    # A time of day such as 18.00.00 is spelt like a date, so a column whose name suggests a clock
    # is tried last.
    for name in sorted(filled, key=lambda name: roles[name] & {"clock", "date"} == {"clock"}):
        day_of_month = years and holds("day", filled[name])
        named = DATE_NAME.fullmatch(name) and len(filled) > 1 and not day_of_month
        if named or _mostly_dates(filled[name]):
            return name
    if len(filled) == 1:
        return None
    spelt = (name for name, cells in filled.items() if numeric_spelling(name, cells))
    counts = (
        name
        for position, (name, cells) in enumerate(filled.items())
        if _counts_time(name, cells, first=position == 0)
    )
    return next(chain(spelt, years, counts), None)


def _is_year(table: Table, name: str) -> bool:
    """Whether a column whose name may mean the year holds years."""
    cells = table.columns[name]
    if YEAR_NAME.fullmatch(name):
        return True
    full = all(re.fullmatch(r"(?:1[5-9]|2[01])\d\d", cell) for cell in sample(cells))
    if is_abbreviation(name) and not full:
        return False
    if full and not is_abbreviation(name) and len(set(cells)) == len(cells):
        return True
    return Parts(table, name, [], []).dates() is not None


def _counts_time(name: str, cells: Sequence[str], first: bool) -> bool:
    """Whether a column of plain numbers is time, judged by its name and by its steps."""
    roles = roles_of(name) if names_time(name) else set()
    named = bool(roles & {"date", "time", "day", "week", "month", "quarter"})
    hints_at_time = re.search(r"week|month|quarter|period|date", name, re.I)
    if not (first or named or hints_at_time):
        return False
    try:
        times = np.fromiter((float(cell.replace(",", ".")) for cell in cells if cell), float)
    except ValueError:
        return False
    if len(times) < 2 or not np.isfinite(times).all():
        return False
    if hints_at_time and are_day_numbers(times):
        return True
    steps = np.diff(times)
    even = len(times) > 2 and steps[0] != 0 and np.allclose(steps, steps[0])
    if named and ((steps > 0).all() or even):
        return True
    years = even and abs(steps[0]) == 1 and 1000 <= times.min() <= times.max() <= 2200
    return (first or named) and (years or counts_periods(cells))


def build_index(
    table: Table, names: list[str], dayfirst: bool | None, decimal: str | None, notes: list[str]
) -> tuple[pd.Index, list[str]]:
    """The index, and all the columns that went into it.

    If `names` has a single column, other columns that hold parts of the time are added.
    """
    name, cells = names[0], table.columns[names[0]]
    if "" in cells:
        line = table.lines[list(cells).index("")]
        raise ReadError(
            f"Line {line} has nothing in column {quote(name)}. Fill it in, "
            "or read the rows in the file's order with date=False.",
            "date",
        )
    position, parts = len(notes), Parts(table, name, names[1:], notes)
    index = parts.dates() if names[1:] or "year" in roles_of(name) else None
    if index is None:
        index = _read_column(table, name, dayfirst, decimal, notes)
    if isinstance(index, pd.DatetimeIndex):
        index = parts.refined(index)
    parts.check_all_used()
    notes.insert(position, f"Rows are indexed by {listing(parts.used)}.")
    return index.rename(name if len(parts.used) == 1 else "date"), parts.used


def _read_column(
    table: Table, name: str, dayfirst: bool | None, decimal: str | None, notes: list[str]
) -> pd.Index:
    """The times that one column gives by itself."""
    cells: Sequence[str] = table.columns[name]
    may_be_short = "date" in roles_of(name) and not re.search("unix|epoch", name, re.I)
    if may_be_short and (full := with_centuries(cells)):
        notes.append(f"Numbers such as {quote(cells[0])} are taken to start with a two-digit year.")
        return parse_dates(full, numeric_spelling("date", full), table.lines, dayfirst, notes)
    if (joined := year_and_part(cells)) is not None:
        years, parts = joined
        beyond_months = parts.max() > 13  # a lone 13 is as likely a mistyped month
        if "week" in roles_of(name) or (beyond_months and counts_periods(cells)):
            return week_starts(years, parts, notes)
    # This column has already been chosen as the index, so its numbers are read as they would be
    # under the name "date".
    title = name if names_time(name) else "date"
    spelling = numeric_spelling(title, cells)
    if spelling is None and not is_date(cells[0]):
        column = NumberColumn(name, table.columns[name], table.lines, MISSING)
        if column.is_number.all():
            mark = decimal or column.decimal_mark(set(), point_is_usual=True) or "."
            times = column.values(mark, notes)
            # A timestamp that a program has stored as a number may be written 202001311230.0, or
            # with thousands separators.
            if times.min() >= 1e5 and (times % 1 == 0).all():
                cells = list(map("{:.0f}".format, times))
                spelling = numeric_spelling(title, cells)
            if spelling is None:
                return numeric_index(name, times, notes)
        elif column.is_numeric:
            table.check_times(name, ~column.is_number, "a time")
    if spelling is not None:
        meaning = NUMERIC_SPELLINGS[spelling]
        notes.append(f"Numbers such as {quote(cells[0])} are read as {meaning}.")
    return parse_dates(cells, spelling, table.lines, dayfirst, notes)


def oldest_first(
    frame: pd.DataFrame, table: Table, unused: list[str], duplicates: str | None, notes: list[str]
) -> pd.DataFrame:
    """The frame with one row for each time, in order. `unused` are other columns of time."""
    index, lines = frame.index, table.lines
    if not index.is_unique:
        repeats, hint = index.duplicated(), _why_repeated(table, index, unused)
        if duplicates is None:
            first, second = np.flatnonzero(index == index[repeats.argmax()])[:2]
            raise ReadError(
                f"Lines {lines[first]} and {lines[second]} are both dated "
                f"{str(index[first]).removesuffix(' 00:00:00')}. Set duplicates='first', 'last' "
                "or 'mean', index by another column with date=..., or keep every row with "
                f"date=False.{hint}",
                "duplicates",
            )
        if duplicates == "mean":
            frame = frame.groupby(level=0, sort=False).mean()
        else:
            frame = frame[~index.duplicated(keep=duplicates)]
        merged = counted(repeats.sum(), "row")
        notes.append(f"Merged {merged} with a repeated date, keeping the {duplicates}.{hint}")
    if not frame.index.is_monotonic_increasing:
        notes.append(
            "The newest row came first, so the order is reversed."
            if frame.index.is_monotonic_decreasing
            else "The rows were out of order, and are sorted by date."
        )
    return frame.sort_index()


def _why_repeated(table: Table, index: pd.Index, unused: list[str]) -> str:
    """A hint for the error about repeated dates, naming a column that would tell them apart."""
    for name in dict.fromkeys([*unused, *table.columns]):
        cells = table.columns[name]
        units = len(set(cells))
        if name not in unused and (names_time(name) or 2 * units > len(cells)):
            continue
        if len(set(zip(cells, index.to_numpy().tolist(), strict=True))) == len(cells):
            if name in unused:
                return (
                    f" {quote(name)} looks like time too, but was not understood: write it like "
                    "12:30, or list all of the time's columns in date=[...]."
                )
            return (
                f" The table looks like a panel, with a series for each of the {units} values of "
                f"{quote(name)}: give each a file or a column of its own."
            )
    return ""


def _mostly_dates(cells: Sequence[str]) -> bool:
    some = sample(cells)
    return 2 * sum(map(is_date, some)) >= len(some)
