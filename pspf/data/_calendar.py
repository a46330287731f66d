"""Times that are written as plain numbers: 202001311230, 01.2020, a week, or a count of days.

Numbered weeks are read as ISO weeks, dated by their Mondays. If the file has a week that the ISO
calendar lacks, such as week 53 of 2014, they are read as epidemiological (MMWR) weeks, dated by
their Sundays. If that calendar does not fit either, they are counted from each 1 January.
"""

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

from . import _dates
from ._clocks import read_clocks
from ._errors import ReadError, quote
from ._names import names_time, roles_of
from ._rows import sample

_YEAR_AND_PART = re.compile(r"(1[6-9]\d\d|2[01]\d\d)(\d\d)")
#: A Unix time of the 2020s, such as 1701011200, can also be read as YYYYMMDDHH in a year before
#: 1900. If more rows than this can all be read that way, it is no coincidence.
_MOST_COINCIDENCES = 31
#: The fewest rows that are accepted as YYMMDD dates. Fewer numbers could fit that form by chance.
_FEWEST_SHORT_STAMPS = 8
#: A spreadsheet's day numbers from 1982 to 2119. Smaller numbers could as well be the day numbers
#: of R or Stata, which have other origins.
_SERIALS = 30_000, 80_000
#: The days in a week, a fortnight, four weeks or a month, a quarter, and a year.
_CALENDAR_STEPS = (7, 14, 28, 29, 30, 31, 90, 91, 92, 365, 366)


def numeric_spelling(name: str, cells: Sequence[str]) -> re.Pattern[str] | None:
    """The pattern, such as YYYYMMDD, by which a column of numbers holds dates; None if it does not.

    If the column's name suggests time, most cells must fit the pattern, and the others are reported
    later as errors. Under any other name all cells must fit. Months must then also be consecutive,
    since 1.2019 may be an exchange rate and not January 2019.
    """
    some, roles = sample(cells), roles_of(name)
    named = names_time(name) and bool(roles & {"date", "time", "month", "day"})

    def fit(matches: Sequence[object]) -> bool:
        count = sum(map(bool, matches))
        return count > 0 and (2 * count > len(matches) if named else count == len(matches))

    stamps = list(map(_is_compact_stamp, some))
    if fit(stamps) and not re.search("unix|epoch", name, re.I) and (named or len(set(some)) > 1):
        may_be_unix = len(some[0]) == 10 and some[0] < "19"
        if not may_be_unix or (all(stamps) and len(cells) > _MOST_COINCIDENCES):
            return _dates.COMPACT_DAY
    if "date" in roles and fit(list(map(_dates.COMPACT_EITHER_WAY.fullmatch, some))):
        return _dates.COMPACT_EITHER_WAY
    for spelling in _dates.COMPACT_MONTH, _dates.MONTH_DOT_YEAR, _dates.YEAR_DOT_MONTH:
        if not fit(list(map(spelling.fullmatch, some))):
            continue
        if spelling is not _dates.YEAR_DOT_MONTH and (named or any(c[0] == "0" for c in some)):
            return spelling
        matches = filter(None, map(spelling.fullmatch, cells))
        months = np.array([_dates.iso_day(m.groupdict(), False) for m in matches], "datetime64[M]")
        if name != "t" and _follow_each_other(months.astype(int)):
            return spelling
    return None


def _is_compact_stamp(cell: str) -> bool:
    """Whether a cell is YYYYMMDD, with or without HH, HHMM or HHMMSS."""
    if len(cell) not in (8, 10, 12, 14) or not _dates.COMPACT_DAY.fullmatch(cell[:8]):
        return False
    return cell.isdecimal() and not np.isnan(read_clocks([cell[8:]], [])).any()


def with_centuries(cells: Sequence[str]) -> list[str] | None:
    """Add the centuries to cells that clearly spell YYMMDD or YYMMDDHHMM; None for other cells.

    The dates must be in order, mostly no more than a week apart, and include a day that cannot be a
    month.
    """
    form = {6: "%y%m%d", 10: "%y%m%d%H%M"}.get(len(cells[0]))
    if not form or len(cells) < _FEWEST_SHORT_STAMPS or all(map(_is_compact_stamp, sample(cells))):
        return None
    for some in sample(cells), cells:
        if not all(cell.isdecimal() and len(cell) == len(cells[0]) for cell in some):
            return None
        times = pd.to_datetime(list(some), format=form, errors="coerce")
        if times.hasnans:
            return None
    steps = np.diff(times) / np.timedelta64(1, "D") * (1 if times[-1] > times[0] else -1)
    # Require enough days or hours to rule out other readings. Unix times within one hour, for
    # example, can look like YYMMDDHHMM.
    is_long = times.day.max() > 13 if len(cells[0]) == 6 else times.floor("h").nunique() > 2
    if not (is_long and (steps >= 0).all() and np.median(steps) <= 7):
        return None
    centuries = _dates.with_century(np.asarray(times.year) % 100) // 100
    return [f"{century}{cell}" for century, cell in zip(centuries, cells, strict=True)]


def _follow_each_other(periods: np.ndarray) -> bool:
    """Whether period numbers strictly rise or strictly fall, mostly in steps of three or less."""
    steps = np.diff(periods) * np.sign(periods[-1] - periods[0])
    return len(steps) > 1 and bool((steps > 0).all() and np.median(steps) <= 3)


def year_and_part(cells: Sequence[str]) -> np.ndarray | None:
    """Split cells such as 192607 into a row of years and a row of months or weeks, or give None."""
    if not all(map(_YEAR_AND_PART.fullmatch, cells)):
        return None
    years, parts = np.divmod(np.fromiter(map(int, cells), int), 100)
    return np.array([years, parts]) if 1 <= parts.min() <= parts.max() <= 53 else None


def counts_periods(cells: Sequence[str]) -> bool:
    """Whether cells such as 192607 run through months, quarters or weeks, in either direction."""
    found = year_and_part(cells)
    if found is None:
        return False
    years, parts = found
    return _follow_each_other(years * (12 if parts.max() <= 12 else 53) + parts)


def week_starts(year: np.ndarray, week: np.ndarray, notes: list[str]) -> pd.DatetimeIndex:
    """The first day of each numbered week, in the first calendar that has all those weeks."""

    def new_year(year: np.ndarray) -> np.ndarray:
        return (year - 1970).astype("datetime64[Y]").astype("datetime64[D]")

    def first_week(year: np.ndarray, weekday: str) -> np.ndarray:
        """The first day of week 1, which in both calendars is the week of 4 January."""
        return np.busday_offset(new_year(year) + 3, 0, roll="backward", weekmask=weekday)

    for weekday, note in (
        ("Mon", "Weeks are taken for ISO weeks, and dated by their Mondays."),
        ("Sun", "Weeks are taken for epidemiological (MMWR) weeks, and dated by their Sundays."),
    ):
        days = first_week(year, weekday) + 7 * (week - 1)
        if week.min() > 0 and (days < first_week(year + 1, weekday)).all():
            notes.append(note)
            break
    else:
        days = new_year(year) + np.minimum(7 * (week - min(week.min(), 1)), 364)
        notes.append("The weeks fit no standard calendar, and are counted from each 1 January.")
    return pd.DatetimeIndex(days).as_unit("us")


def are_day_numbers(times: np.ndarray) -> bool:
    """Whether `times` look like a spreadsheet's serial dates, a week, month or year apart."""
    if len(times) < 2 or not _SERIALS[0] <= times.min() <= times.max() < _SERIALS[1]:
        return False
    steps = np.diff(np.sort(times))
    return bool(np.isin(steps, _CALENDAR_STEPS).mean() > 0.5 and (times % 1 == 0).all())


def numeric_index(name: str, times: np.ndarray, notes: list[str]) -> pd.Index:
    """An index from numeric times: dates for spreadsheet or Unix times, and else the numbers."""
    low, high = times.min(), times.max()
    named_date = names_time(name) and "date" in roles_of(name)
    if _SERIALS[0] <= low <= high < _SERIALS[1]:
        dates = pd.to_datetime(times, unit="D", origin="1899-12-30").round("s").as_unit("us")
        if named_date or (are_day_numbers(times) and name.lower() not in ("t", "time", "step")):
            notes.append(f"{quote(name)} is read as spreadsheet serial dates.")
            return dates
        notes.append(
            f"{quote(name)} is kept as numbers. If they are a spreadsheet's day numbers, from "
            f"{dates.min():%Y-%m-%d} on, name the column 'date'."
        )
    for unit, scale in (("s", 1), ("ms", 1000)):
        if named_date and 1e8 * scale <= low <= high < 5e9 * scale:
            notes.append(f"{quote(name)} is read as Unix time.")
            return pd.to_datetime(times, unit=unit).as_unit("us")
    steps = np.diff(times)
    if named_date and low >= 10_000 and (steps > 0).any() and (steps < 0).any():
        raise ReadError(
            f"{quote(name)} has numbers such as {times[0]:.15g}, which are in no known spelling of "
            "dates and in no order. Write them like 2024-01-31, or keep the file's order with "
            "date=False.",
            "date",
        )
    whole = (times == np.round(times)).all() and max(-low, high) < 2**53
    return pd.Index(times.astype(np.int64) if whole else times)
