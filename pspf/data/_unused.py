"""Columns that look like time and are not the index. The rows may then be in the wrong order."""

import re
from collections.abc import Collection, Sequence
from itertools import pairwise

import numpy as np
import pandas as pd

from pspf.statespace.calls import warn

from ._calendar import numeric_spelling
from ._clocks import is_clock
from ._dates import LIKELY_YEAR, is_date, month_number
from ._errors import listing, quote
from ._layout import Table
from ._names import names_time, roles_of
from ._numbers import decimal_marks
from ._parts import holds
from ._rows import MARGIN, sample

#: Text with a year in it, a day and a month, a time of day, a numbered period, or a weekday.
_TIME_IN_TEXT = re.compile(
    r"(?<![\d.,])(?:1[89]|20)\d\d(?!\d)|^\d\d?[-/.]\d\d?(?:[-/.]|$)|\d:\d\d|"
    r"^(?:q|w|kw|fy|week|day|month|year) ?\d+\b|^(?:mon|tues?|wed(?:nes)?|thu(?:rs)?|fri|"
    r"sat(?:ur)?|sun)(?:day)?$",
    re.I,
)
#: Text such as 01.24 or 05.12. No measurement has that leading zero, so it is part of a date.
_PADDED = re.compile(r"0[1-9]\.\d\d")
#: The ranges of numbers that may be times: years, a spreadsheet's serial dates, Julian days, and
#: Unix times or timestamps such as 202401311230.
_CALENDAR_NUMBERS = (1500, 2200), (20_000, 80_000), (2.4e6, 2.5e6), (1e8, 1e19)
#: Fewer values than this may be evenly spaced by chance.
_ENOUGH = 4


def unused_times(table: Table, used: Collection[str]) -> list[str]:
    """The columns that look like time, other than those in `used`."""
    if len(table.columns) == 1:
        return []
    free = {name: cells for name, cells in table.columns.items() if name not in used}
    first = next(iter(table.columns))
    years = {
        a for pair in pairwise(free) for a, b in (pair, pair[::-1]) if _dated(free[a], free[b])
    }
    return [n for n, cells in free.items() if n in years or _looks_like_time(n, cells, n == first)]


def _dated(years: Sequence[str], months: Sequence[str]) -> bool:
    """Whether two columns hold years and months, whatever their names."""
    return all(map(LIKELY_YEAR.fullmatch, sample(years))) and holds("month", months)


def point_out_times(table: Table, names: list[str], order_at_risk: bool, notes: list[str]) -> None:
    """Add a note on columns that look like time, and warn if nothing else dates the rows."""
    if not names:
        return
    cells = table.columns[names[0]]
    looks, was = ("looks", "was") if len(names) == 1 else ("look", "were")
    note = (
        f"{listing(names)} {looks} like time, from {quote(cells[0])} to {quote(cells[-1])}, but "
        f"{was} not used as time."
    )
    if order_at_risk:
        note += (
            " If the newest row comes first, the series is backward. Name the time's columns with "
            "date=..., or write them like 2024-01-31 12:30; date=False accepts the file's order."
        )
        warn(UserWarning(note))
    notes.append(note)


def _looks_like_time(name: str, cells: Sequence[str], first: bool) -> bool:
    some = [cell for cell in sample(cells) if cell.strip("-.")]
    texts = [cell for cell in some if not decimal_marks(cell)]
    if 2 * len(texts) > len(some):
        timely = sum(map(_is_time_in_words, texts))
        return len(set(texts)) > 1 and (names_time(name) or 2 * timely > len(texts))
    if not some:
        return False
    if numeric_spelling(name, cells) or (first and any(map(_PADDED.fullmatch, some))):
        return True
    if names_time(name) and any(holds(role, cells) for role in roles_of(name)):
        return True
    times = pd.to_numeric([c.replace(",", ".") for c in cells[: 10 * MARGIN]], errors="coerce")
    times = times[np.isfinite(times)].astype(float)
    steps = np.diff(times)
    steps = steps[steps != 0]
    if not len(steps) or not ((steps > 0).all() or (steps < 0).all()):
        return False
    if any(map(names_time, [name, *re.split(r"[\W_]+", name)])) and (first or names_time(name)):
        return True
    usual = np.median(steps)
    # Steps count as even if most are within 15% of the median. That allows for months of unequal
    # length, and for gaps in the series.
    even = len(times) >= _ENOUGH and np.mean(abs(steps / usual - 1) < 0.15) > 0.7
    on_a_calendar = any(low <= times.min() <= times.max() < high for low, high in _CALENDAR_NUMBERS)
    if on_a_calendar and (first or times.max() < 2200 or times.min() >= 1e9):
        return bool(even or (first and times.min() >= 1e9 and len(times) >= _ENOUGH))
    return bool(even and first and usual < 0)


def _is_time_in_words(cell: str) -> bool:
    if len(cell) >= 64:
        return False
    months = any(map(month_number, re.findall(r"[^\W\d]+", cell)))
    return (
        is_date(cell)
        or months
        or bool(_TIME_IN_TEXT.search(cell) or (is_clock(cell) and "-" not in cell))
    )
