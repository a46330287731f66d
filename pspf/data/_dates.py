"""Dates as people spell them, with or without a time of day.

Each spelling is rewritten in ISO form for pandas to parse. Left to guess, pandas calls on dateutil,
which swaps day and month from row to row, refuses 13:00 PM, and is several times slower.
"""

import datetime
import re
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd

from ._clocks import CLOCK, as_duration, read_clocks
from ._errors import ReadError, bad_time, quote
from ._rows import distinct

# How each month's name begins, in English, German, French, Spanish and the Nordic languages.
MONTHS = [
    "jan|jän|ene", "feb|fév", "mar|mär|mrz", "apr|avr|abr", "may|mai|maj", "jun|juin",
    "jul|juil", "aug|aoû|ago", "sep", "oct|okt", "nov", "dec|des|dez|déc|dic",
]  # fmt: skip
MONTH = rf"(?P<name>{'|'.join(MONTHS)})[a-zé]{{0,7}}\.?"
DAY = r"(?P<day>\d\d?)(?:st|nd|rd|th|\.)?"
YEAR, SHORT_YEAR = r"(?P<year>\d{4})", r"(?P<year>\d{4}|\d\d)"
EITHER_WAY = re.compile(rf"(?P<first>\d\d?)([-/.]) ?(?P<second>\d\d?)\2 ?{SHORT_YEAR}")
SPELLINGS = [EITHER_WAY] + [
    re.compile(pattern, re.I)
    for pattern in (
        rf"{YEAR}([-/.])(?P<month>\d\d?)\2(?P<day>\d\d?)",
        rf"{YEAR}年(?P<month>\d\d?)月(?:(?P<day>\d\d?)日)?",
        rf"{YEAR}(?:[-/]|[- ]?m)(?P<month>\d\d?)",
        rf"(?P<month>\d\d?)[-/]{YEAR}",
        rf"{YEAR}[-/: ]?[qk](?P<quarter>[1-4])",
        rf"{YEAR}[- ]?w(?P<week>\d\d?)",
        rf"q(?P<quarter>[1-4])[-/ ]?{YEAR}",
        rf"{DAY}[-/ ]?{MONTH}[-/, ]*{SHORT_YEAR}",
        rf"{MONTH}[- ]{DAY}[-, ]+{SHORT_YEAR}",
        rf"{MONTH}(?:[/ ](?=\d{{4}})|-){SHORT_YEAR}",
        rf"{YEAR}[-/ ]{MONTH}(?:[-/ ]{DAY})?",
    )
]
# The spellings below are also valid numbers, so the whole column has to show that they are dates.
_MM, _DD = r"(?P<month>0[1-9]|1[0-2])", r"(?P<day>0[1-9]|[12]\d|3[01])"
#: Four digits that are likely to be a year.
LIKELY_YEAR = re.compile(r"(?:1[89]|20)\d\d")
_YYYY, _UP_TO_31 = rf"(?P<year>{LIKELY_YEAR.pattern})", r"[0-2]\d|3[01]"
COMPACT_DAY = re.compile(rf"(?P<year>[12]\d{{3}}){_MM}{_DD}")
COMPACT_MONTH = re.compile(rf"(?P<year>(?:1\d|2[01])\d\d){_MM}")
COMPACT_EITHER_WAY = re.compile(rf"(?P<first>{_UP_TO_31}|\d)(?P<second>{_UP_TO_31}){_YYYY}")
MONTH_DOT_YEAR = re.compile(rf"(?P<month>0?[1-9]|1[0-2])\.{_YYYY}")
# A spreadsheet takes 2020.10 for a number, and drops the zero.
YEAR_DOT_MONTH = re.compile(rf"{_YYYY}\.(?:{_MM}|(?P<october>1))")
NUMERIC_SPELLINGS = {
    COMPACT_DAY: "a year, month and day, and then any time of day",
    COMPACT_MONTH: "a year and a month",
    COMPACT_EITHER_WAY: "a day and a month, and then a year",
    MONTH_DOT_YEAR: "a month and a year",
    YEAR_DOT_MONTH: "a year and a month",
}

_ISO = re.compile(r"\d{4}-\d\d-\d\d(?:[ T]\d\d:\d\d(?::\d\d(?:\.\d+)?)?)?")
_WEEKDAY = re.compile(r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? ", re.I)
_BEFORE_CLOCK = re.compile(r"^(?:,? (?:at |kl\.? )?|[t_:-])", re.I)
#: Matches the date at the start of a timestamp, provided that a time of day follows.
_DAY_IN_STAMP = re.compile(
    r"\d{8}(?=[t_ :-]?\d\d)|"
    r".*?\d(?=t\d\d|(?:,? (?:at |kl\.? )?|[t_]|(?<=\d{4}):)"
    r"\d\d?(?:[:h]\d\d|\.\d\d\.\d\d| ?[ap]m))",
    re.I,
)


def _end_of_day(cell: str) -> int:
    """The position at which a timestamp's date ends, and any time of day begins."""
    day = _DAY_IN_STAMP.match(cell)
    return day.end() if day else len(cell)


def is_date(cell: str) -> bool:
    """Whether a cell is spelt like a date, and not like a number. It may be 31 February."""
    if len(cell) >= 64 or cell.isdecimal():
        return False
    cut = _end_of_day(cell)
    day, clock = _WEEKDAY.sub("", cell[:cut]), _BEFORE_CLOCK.sub("", cell[cut:])
    if clock and not CLOCK.fullmatch(clock):
        return False
    if COMPACT_DAY.fullmatch(day):
        return not re.fullmatch(r"\d+\.\d*| \d\d?(?:\.\d+)?", cell[8:])
    return any(form.fullmatch(day) for form in SPELLINGS)


def month_number(name: str) -> int | None:
    """The number of the month `name`, from 1, or None if it names no month."""
    if not re.fullmatch(MONTH, name, re.I):
        return None
    return next(i for i, start in enumerate(MONTHS, 1) if re.match(start, name, re.I))


def parse_dates(
    cells: Sequence[str],
    spelling: re.Pattern[str] | None,
    lines: np.ndarray,
    dayfirst: bool | None,
    notes: list[str],
) -> pd.DatetimeIndex:
    """The cells as dates, by default in the first cell's spelling.

    A week, month or quarter is dated by its first day.
    """
    if all(map(_ISO.fullmatch, cells)):  # the usual case, and NumPy does it far quicker
        with suppress(ValueError):  # an impossible date is named below
            return pd.DatetimeIndex(np.fromiter(cells, "datetime64[us]"))
    # Days and times of day both recur, so each distinct text is read once.
    cuts = list(map(_end_of_day, cells))
    days, day_of = distinct(cell[:cut] for cell, cut in zip(cells, cuts, strict=True))
    clocks, clock_of = distinct(cell[cut:] for cell, cut in zip(cells, cuts, strict=True))
    seconds = read_clocks([_BEFORE_CLOCK.sub("", clock) for clock in clocks], notes)
    time_of_day = as_duration(seconds)[clock_of]
    days = [_WEEKDAY.sub("", day) for day in days]
    # All rows must have the same date format. A mixture usually means that a spreadsheet has
    # swapped the day and the month in some rows, so it is an error.
    fitting = (form for form in [*SPELLINGS, COMPACT_DAY] if form.fullmatch(days[0]))
    spelling = spelling or next(fitting, EITHER_WAY)
    found, either_way = list(map(spelling.fullmatch, days)), "first" in spelling.groupindex

    def cite(row: int) -> str:
        return f"Line {lines[row]}: {quote(cells[row])}"

    def read(dayfirst: bool) -> pd.DatetimeIndex:
        iso = [iso_day(match.groupdict(), dayfirst) if match else "?" for match in found]
        dates = pd.to_datetime(iso, format="ISO8601", errors="coerce").as_unit("us")
        return dates[day_of] + time_of_day

    orders = [True, False] if either_way and dayfirst is None else [bool(dayfirst)]
    readings = {order: read(order) for order in orders}
    order = min(readings, key=lambda order: readings[order].isna().sum())
    index = readings[order]
    if index.hasnans:
        row = int(index.isna().argmax())
        if either_way and dayfirst is not None and found[day_of[row]]:
            raise ReadError(f"{cite(row)} is not a date if {dayfirst=}.", "dayfirst")
        like = f" like {quote(cells[int(index.notna().argmax())])}" if index.notna().any() else ""
        raise bad_time(lines[row], cells[row], f"is not a date{like}")
    other = readings.get(not order, index)
    if not other.hasnans and (other != index).any():
        raise ReadError(
            f"{cite(int((other != index).argmax()))} could have the day or the month first, and "
            "no other date tells which. Set dayfirst=True or dayfirst=False.",
            "dayfirst",
        )
    if either_way:
        notes.append(f"Dates have the {'day' if order else 'month'} first.")
    if any(match and len(match["year"]) == 2 for match in found):
        check_century(index, cite(0), notes)
    return index


def with_century(years: Any) -> Any:
    """Years of two digits, placed in 1950 to 2049."""
    return 1950 + (years - 50) % 100


def check_century(index: pd.Index, first_cell: str, notes: list[str]) -> None:
    """Refuse dates with two-digit years that are out of order.

    Sorting them would hide a wrong century, or a year that is written first.
    """
    if not (index.is_monotonic_increasing or index.is_monotonic_decreasing):
        raise ReadError(
            f"{first_cell} has a two-digit year, and the dates are out of order if the years "
            "are 1950 to 2049. Write four digits, or keep the file's order with date=False.",
            "date",
        )
    notes.append("Two-digit years are taken to lie in 1950 to 2049.")


def iso_day(parts: dict[str, str], dayfirst: bool) -> str:
    """The date YYYY-MM-DD from the named groups of one of the `SPELLINGS`; "?" for a bad week."""
    year = int(parts["year"])
    if len(parts["year"]) == 2:
        year = with_century(year)
    if "week" in parts:
        try:
            return datetime.date.fromisocalendar(year, int(parts["week"]), 1).isoformat()
        except ValueError:
            return "?"
    month: str | int | None
    day, month = parts.get("day") or "1", parts.get("month", "")
    if "first" in parts:
        day, month = (parts["first"], parts["second"])[:: 1 if dayfirst else -1]
    elif "quarter" in parts:
        month = 3 * int(parts["quarter"]) - 2
    elif "name" in parts:
        month = month_number(parts["name"])
    elif parts.get("october"):
        month = 10
    return f"{year:04}-{month:0>2}-{day:0>2}"
