"""A time that is spread over several columns, such as year, month, day and hour.

A column is taken for a part of the time if both its name and its values fit. Some names could also
be measurements: mm may be rainfall, and hour may be the hour of a daily peak. Such a column needs
one more piece of evidence:

- without it, several rows would have the same time; or
- its values are constant, or padded with zeros as 05 is; or
- it is called `min`, comes straight after the hour, and no column is called `max`.
"""

import math
import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

from ._calendar import week_starts, year_and_part
from ._clocks import as_duration, is_clock, read_times_of_day
from ._dates import check_century, month_number, with_century
from ._errors import ReadError, listing, quote
from ._layout import Table
from ._names import is_abbreviation, roles_of
from ._rows import distinct, sample

#: Each part's least and greatest value, and the letters that may stand before it, as in Q1.
_RANGES = {
    "year": (10, 2999, ""),
    "quarter": (1, 4, "qkt"),
    "month": (1, 12, "m"),
    "week": (0, 53, "w"),
    "day": (1, 31, ""),
    "day of year": (1, 366, ""),
    "hour": (0, 24, ""),
    "minute": (0, 59, ""),
    "second": (0, 60, ""),
}
_PART = re.compile(r"([a-z]?)(\d{1,4})([.,]\d*)?", re.I)


def read_part(role: str, cell: str) -> float:
    """The number of the month, day or other part that a cell holds, or NaN."""
    part, (least, greatest, letters) = _PART.fullmatch(cell), _RANGES[role]
    if not part:
        return (role == "month" and month_number(cell)) or math.nan
    number = float(part[2] + (part[3] or "").replace(",", "."))
    if role == "year" and len(part[2]) == 2:
        least = 0
    whole = number.is_integer() or role == "second"
    return (
        number if whole and least <= number <= greatest and part[1].lower() in letters else math.nan
    )


def holds(role: str, cells: Sequence[str]) -> bool:
    """Whether most cells can be that part of a time."""
    numbers = [read_part(role, cell) for cell in sample(cells)] if role in _RANGES else []
    return 2 * sum(not math.isnan(number) for number in numbers) > len(numbers)


class Parts:
    """Finds the columns that hold the parts of a time, and lists those that it has `used`.

    `first` is the column of years or dates. `chosen` are further columns that the user named, in
    order from the longest part to the shortest.
    """

    def __init__(self, table: Table, first: str, chosen: Sequence[str], notes: list[str]) -> None:
        self.used = [first]
        self._table, self._chosen, self._notes = table, chosen, notes
        self._roles = {name: roles_of(name) for name in chosen or table.columns}

    def dates(self) -> pd.DatetimeIndex | None:
        """The dates, if the first column holds years and others hold months, weeks or the like."""
        columns, first = self._table.columns, self.used[0]
        if not holds("year", columns[first]):
            return None
        # If no year repeats, a column of weeks or days is a measurement, such as the week of that
        # year's peak, and is no part of the time.
        several = len(set(columns[first])) < len(columns[first])
        month, day = self._find("month", several), None
        if month is None and self._find("day", several):
            month = self._find("month", needed=True)
        if month:
            day = self._find("day", needed=True, after=month)
        week = self._find("week", True) if several or len(columns[first]) < 3 else None
        day_of_year = self._find("day of year", True) if several and not day else None
        if day_of_year and month and "day" in self._roles[day_of_year]:
            day_of_year = None  # a faulty day of the month
        quarter = self._find("quarter", several)
        if not (month or week or day_of_year or quarter):
            return None

        years = self._read("year", first)
        short = years < 100
        years = np.where(short, with_century(years), years).astype(int)
        january = (years - 1970).astype("datetime64[Y]")
        if day_of_year:
            dates = self._with_days(january, "day of year", day_of_year)
        elif week and not day:
            dates = self._weeks(years, week)
        elif month:
            months = january + (self._read("month", month) - 1).astype("timedelta64[M]")
            dates = self._with_days(months, "day", day) if day else _index(months)
        elif quarter:
            dates = _index(january + (3 * self._read("quarter", quarter) - 3).astype("m8[M]"))
        if short.any():
            first_cell = f"Line {self._table.lines[0]}: {quote(columns[first][0])}"
            check_century(dates, first_cell, self._notes)
        return dates

    def refined(self, times: pd.DatetimeIndex) -> pd.DatetimeIndex:
        """`times` with any day, time of day, minute and second that other columns add."""
        if (times == times.normalize()).all():
            months = (times.day == 1).all() and times.has_duplicates and times.nunique() > 1
            if months and (day := self._find("day", needed=True)):
                times = self._with_days(times.to_numpy("datetime64[M]"), "day", day)
            seconds = self._time_of_day(times.has_duplicates)
            if seconds is None:
                return times
            times = times + as_duration(seconds)
        for role, unit in ("minute", 60), ("second", 1):
            if (times.asi8 % (60 * unit * 10**6)).any():
                continue  # the times have this part already
            name = self._find(role, times.has_duplicates) or self._next_in_line(role)
            if name is None or (len(self.used) == 1 and times.is_unique):
                break
            times = times + as_duration(unit * self._read(role, name))
        return times

    def check_all_used(self) -> None:
        if left := [name for name in self._chosen if name not in self.used]:
            raise ReadError(
                f"{listing(left)} cannot be read as part of the time. List a year, month and day, "
                "or a date, and then a time of day or an hour, minute and second.",
                "date",
            )

    def _candidates(self, after: str | None = None) -> list[str]:
        """The columns that are still free, with full names before abbreviations."""
        free = [name for name in self._roles if name not in self.used and name != after]
        if self._chosen:
            return free[:1]
        if len(self._table.columns) - len(self.used) - bool(after) < 2:
            return []  # the last column is the data
        return sorted(free, key=is_abbreviation)

    def _is_named(self, name: str, *roles: str) -> bool:
        return bool(self._roles[name] & {*roles}) or bool(self._chosen and not self._roles[name])

    def _find(self, role: str, needed: bool, after: str | None = None) -> str | None:
        """The column that holds the part `role`, or None.

        `needed` says that several rows would have the same time without that part.
        """
        for name in self._candidates(after):
            if not self._is_named(name, role):
                continue
            cells = self._table.columns[name]
            if "time" in self._roles[name] and role != "week" and cells[0][:1].lower() != role[0]:
                continue  # a "period" is a month if it is M01, and a quarter if it is Q01
            fits = holds(role, cells) or (role == "week" and year_and_part(cells) is not None)
            if fits and (needed or self._chosen or not is_abbreviation(name) or _is_set(cells)):
                return name
        return None

    def _next_in_line(self, role: str) -> str | None:
        """A "min" right after the hour, or a "sec" after the minute, unless there is a "max"."""
        names, longer = list(self._table.columns), {"minute": "hour", "second": "minute"}[role]
        name = self._find(role, needed=True)
        if (
            name is None
            or name.lower() in ("m", "mm", "s")
            or longer not in roles_of(self.used[-1])
        ):
            return None
        is_next = names.index(name) == names.index(self.used[-1]) + 1
        return name if is_next and not any("max" in other.lower() for other in names) else None

    def _time_of_day(self, needed: bool) -> np.ndarray | None:
        """The seconds since midnight, from a column of times of day or of hours."""
        columns, free = self._table.columns, self._candidates()
        named = [name for name in free if self._is_named(name, "clock", "hour")]
        for name in dict.fromkeys(named + free):
            cells, some = columns[name], sample(columns[name])
            if 2 * sum(map(is_clock, some)) > len(some):
                # In a daily table, a clock under another name is a measurement, such as sunrise.
                wanted = needed or name in named or name.startswith("column ")
            else:
                wanted = name in named and (needed or bool(self._chosen) or _is_set(cells))
            if not wanted:
                continue
            texts, codes = distinct(self._with_half_of_day(cells))
            notes: list[str] = []
            seconds = read_times_of_day(texts, notes)[codes]
            if np.isnan(seconds).mean() < 0.5 and (needed or not np.isnan(seconds).any()):
                self._notes += notes
                return self._use("time of day", name, seconds)
        return None

    def _with_half_of_day(self, clocks: Sequence[str]) -> Sequence[str]:
        """The clocks with their AM or PM, if that has a column of its own."""
        for halves in self._table.columns.values():
            if all(half.upper() in ("AM", "PM") for half in halves):
                return [f"{clock} {half}" for clock, half in zip(clocks, halves, strict=True)]
        return clocks

    def _weeks(self, years: np.ndarray, name: str) -> pd.DatetimeIndex:
        """The first day of each week in a column. A week may have its own year, as 202405 does."""
        joined = year_and_part(self._table.columns[name])
        if joined is None:
            return week_starts(years, self._read("week", name).astype(int), self._notes)
        return week_starts(joined[0], self._use("week", name, joined[1]), self._notes)

    def _with_days(self, periods: np.ndarray, role: str, name: str) -> pd.DatetimeIndex:
        """The days that a column numbers within months or years."""
        days = periods + (self._read(role, name) - 1).astype("timedelta64[D]")
        beyond = days.astype(periods.dtype) != periods
        self._table.check_times(name, beyond, f"a day of {periods[beyond.argmax()]}")
        return _index(days)

    def _read(self, role: str, name: str) -> np.ndarray:
        texts, codes = distinct(self._table.columns[name])
        return self._use(
            role, name, np.array([read_part(role, text) for text in texts], float)[codes]
        )

    def _use(self, role: str, name: str, numbers: np.ndarray) -> np.ndarray:
        self._table.check_times(name, np.isnan(numbers), f"a {role}")
        if name not in self.used:
            self.used.append(name)
        return numbers


def _index(dates: np.ndarray) -> pd.DatetimeIndex:
    return pd.DatetimeIndex(dates.astype("datetime64[us]"))


def _is_set(cells: Sequence[str]) -> bool:
    """Whether numbers look like a clock's and not measured: all equal, or padded like 05."""
    texts = set(cells)
    alike = len(texts) == 1 and len(cells) > 2 and len(cells[0]) > 1
    return all(map(str.isdecimal, texts)) and (alike or any(t[0] == "0" and t[1:] for t in texts))
