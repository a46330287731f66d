"""Which columns say when a row was observed, and the order of the rows."""

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

from ._dates import (
    CLOCK,
    DATE_NAME,
    NUMERIC_SPELLINGS,
    TIME_NAME,
    YEAR_NAME,
    is_date,
    numeric_index,
    parse_dates,
)
from ._errors import ReadError, counted, listing, quote
from ._layout import Table
from ._numbers import MISSING, NumberColumn


def find_time_column(table: Table) -> str | None:
    """The name of the column to index by, if there is one."""
    filled = {name: [cell for cell in cells if cell] for name, cells in table.columns.items()}
    filled = {name: cells for name, cells in filled.items() if cells}
    for name, cells in filled.items():
        if _mostly_dates(cells) or (DATE_NAME.fullmatch(name) and len(filled) > 1):
            return name
    if len(filled) == 1:
        return None
    for name in filter(YEAR_NAME.fullmatch, filled):
        return name
    for position, (name, cells) in enumerate(filled.items()):
        if position > 0 and not TIME_NAME.fullmatch(name):
            continue
        times = pd.to_numeric(np.array(cells, object), errors="coerce").astype(float)
        if len(times) < 2 or not np.isfinite(times).all():
            continue
        steps = np.diff(times)
        counts = len(times) > 2 and ((steps == 1).all() or (steps == -1).all())
        if counts and 1000 <= times.min() <= times.max() <= 2200:
            return name
        if TIME_NAME.fullmatch(name) and ((steps > 0).all() or counts):
            return name
        if all(re.fullmatch(r"(19|20)\d\d(0[1-9]|1[0-2])[0-3]\d", cell) for cell in cells):
            return name
    return None


def build_index(
    table: Table, name: str, dayfirst: bool | None, decimal: str | None, notes: list[str]
) -> tuple[pd.Index, list[str]]:
    """The index that a column gives, and the names of all the columns that went into it."""
    cells, used = table.columns[name], [name]
    if "" in cells:
        raise ReadError(
            f"Line {table.lines[cells.index('')]} has nothing in column {quote(name)}. Fill it "
            "in, or read the rows in the file's order with date=False.",
            "date",
        )
    lower = {other.lower(): other for other in table.columns}
    if YEAR_NAME.fullmatch(name) and ("month" in lower or "quarter" in lower):
        parts = ["month", "day"] if "month" in lower else ["quarter"]
        used += [lower[part] for part in parts if part in lower]
        rows = zip(*(table.columns[part] for part in used), strict=True)
        joint = "-" if "month" in lower else "Q"
        cells = [joint.join(part.lstrip("Qq") for part in row) for row in rows]
    if _mostly_dates(cells) and not CLOCK.search(cells[0]):
        for other, clocks in table.columns.items():
            if all(map(CLOCK.fullmatch, clocks)) and re.match(r"time|tid|column \d", other, re.I):
                cells = [f"{day} {clock}" for day, clock in zip(cells, clocks, strict=True)]
                used.append(other)
                break
    notes.append(f"Rows are indexed by {listing(used)}.")
    compact = any(all(map(form.fullmatch, cells)) for form in NUMERIC_SPELLINGS)
    if not compact and not is_date(cells[0]):
        column = NumberColumn(name, cells, table.lines, MISSING)
        if column.is_number.all():
            mark = decimal or column.decimal_mark(set(), point_is_usual=True) or "."
            return numeric_index(name, column.values(mark, notes), notes).rename(name), used
        if column.is_numeric:
            row = int(column.is_number.argmin())
            raise ReadError(
                f"Line {table.lines[row]}: {quote(cells[row])} in column {quote(name)} is not a "
                "time. Correct it, or read the rows in the file's order with date=False.",
                "date",
            )
    index = parse_dates(cells, table.lines, dayfirst, notes)
    return index.rename(name if len(used) == 1 else "date"), used


def oldest_first(
    frame: pd.DataFrame, lines: Sequence[int], duplicates: str | None, notes: list[str]
) -> pd.DataFrame:
    """The frame with one row for each time, in order."""
    index = frame.index
    if (repeats := index.duplicated()).any():
        if duplicates is None:
            first, second = np.flatnonzero(index == index[repeats.argmax()])[:2]
            raise ReadError(
                f"Lines {lines[first]} and {lines[second]} are both dated "
                f"{str(index[first]).removesuffix(' 00:00:00')}. Set duplicates='first', 'last' "
                "or 'mean', index by another column with date=..., or keep every row with "
                "date=False.",
                "duplicates",
            )
        if duplicates == "mean":
            frame = frame.groupby(level=0, sort=False).mean()
        else:
            frame = frame[~index.duplicated(keep=duplicates)]
        merged = counted(repeats.sum(), "row")
        notes.append(f"Merged {merged} with a repeated date, keeping the {duplicates}.")
    if not frame.index.is_monotonic_increasing:
        notes.append(
            "The newest row came first, so the order is reversed."
            if frame.index.is_monotonic_decreasing
            else "The rows were out of order, and are sorted by date."
        )
    return frame.sort_index()


def _mostly_dates(cells: Sequence[str]) -> bool:
    sample = cells[:: 1 + len(cells) // 50]
    return 2 * sum(map(is_date, sample)) >= len(sample)
