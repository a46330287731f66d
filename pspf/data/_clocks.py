"""Times of day, as seconds since midnight."""

import math
import re
from collections.abc import Sequence

import numpy as np

HOUR, DAY = 3600, 86_400
CLOCK = re.compile(
    r"(?P<hour>\d\d?)(?:[:.h]?(?P<minute>\d\d)(?:[:.]?(?P<second>\d\d(?:[.,]\d+)?))?)?"
    r" ?(?:(?P<half>[ap])\.?m\.?|uhr|h)?"
    r" ?(?P<zone>z|utc|gmt|(?P<sign>[-+])(?P<hours>\d\d)(?::?(?P<minutes>\d\d))?)?",
    re.I,
)
_INTERVAL = re.compile(r"(\d\d?(?:[:.]\d\d){0,2}) ?[-–] ?(\d\d?(?:[:.]\d\d){0,2})")
_NUMBER = re.compile(r"\d+(?:[.,]\d*)?")
_PADDED = re.compile(r"\d{4}|\d{6}")


def is_clock(cell: str) -> bool:
    """Whether a cell is spelt like a time of day or an interval between two, not like a number."""
    return not _NUMBER.fullmatch(cell) and bool(CLOCK.fullmatch(cell) or _INTERVAL.fullmatch(cell))


def as_duration(seconds: np.ndarray) -> np.ndarray:
    """Seconds as NumPy durations. NaN becomes NaT."""
    return np.round(1e6 * seconds).astype("timedelta64[us]")


def read_clocks(texts: Sequence[str], notes: list[str]) -> np.ndarray:
    """The seconds of each text: 0 if it is empty, and NaN if it is no time of day."""
    seconds, offsets = np.array([_read_clock(text or "0") for text in texts]).T
    # The times are converted to UTC only if their offsets differ, as they do across a change to
    # daylight saving time.
    if len(set(offsets[np.array(list(map(bool, texts)))])) > 1:
        notes.append("The times have different offsets, and are converted to UTC.")
        return seconds - offsets
    return seconds


def _read_clock(text: str) -> tuple[float, float]:
    """The local time and its offset from UTC, in seconds. 24:00 is the end of the day."""
    clock = CLOCK.fullmatch(text)
    if not clock:
        return math.nan, 0
    hour, minute = int(clock["hour"]), int(clock["minute"] or 0)
    second = float((clock["second"] or "0").replace(",", "."))
    if clock["half"] and hour < 24:
        hour = hour % 12 + 12 * (clock["half"] in "pP")
    seconds = HOUR * hour + 60 * minute + second
    offset = HOUR * int(clock["hours"] or 0) + 60 * int(clock["minutes"] or 0)
    valid = minute < 60 and second < 60 and seconds <= DAY
    return seconds if valid else math.nan, -offset if clock["sign"] == "-" else offset


def read_times_of_day(texts: Sequence[str], notes: list[str]) -> np.ndarray:
    """The seconds of each distinct cell of a column of times of day, or NaN.

    Such a column may also hold intervals, such as 08:00-09:00, or plain numbers.
    """
    intervals = [match for match in map(_INTERVAL.fullmatch, texts) if match]
    # 08:00-09:00 could also be 08:00 at an offset of nine hours from UTC. An offset would be the
    # same in most rows, while the end of an interval varies.
    if 2 * len({interval[2] for interval in intervals}) > len(texts):
        notes.append("Each interval of the day is dated by its start.")
        texts = [re.split(" ?[-–]", text)[0] for text in texts]
    elif 2 * sum(map(is_clock, texts)) < len(texts) and not all(map(_PADDED.fullmatch, texts)):
        numbers = [text.replace(",", ".") if _NUMBER.fullmatch(text) else "nan" for text in texts]
        return _seconds_of_numbers(np.array(numbers, float))
    return read_clocks([text or "?" for text in texts], notes)


def _seconds_of_numbers(numbers: np.ndarray) -> np.ndarray:
    """Seconds since midnight, from times of day that are written as plain numbers.

    Half past two may be written 23000, 230, 2.30, 2.5, or as the share 0.104167 of a day.
    """
    known = numbers[~np.isnan(numbers)]
    if not len(known):
        return numbers
    if (known % 1 == 0).all():
        typical = np.quantile(known, 0.75)  # a quantile, so that one typo cannot decide
        digits = 2 if typical <= 24 else 4 if typical <= 2400 else 6
        return np.array([_read_clock(f"{number:0{digits}.0f}")[0] for number in numbers])
    hundredths = np.round(100 * (known % 1), 6)
    if known.max() <= 1 and (hundredths % 5 != 0).any():
        minutes = 24 * 60 * numbers
    elif hundredths.max() < 60 and (hundredths % 25 != 0).any():
        minutes = 60 * (numbers // 1) + 100 * (numbers % 1)
    else:
        minutes = 60 * numbers
    # Fractional numbers may be measurements, such as race times. They count as times of day only if
    # they are multiples of five minutes apart, or mostly one minute apart.
    minutes = np.round(minutes)
    gaps = np.diff(np.unique(minutes[~np.isnan(minutes)]))
    on_a_grid = len(gaps) > 1 and ((gaps % 5 == 0).all() or np.mean(gaps == 1) > 0.9)
    return np.where(on_a_grid & (numbers <= 24), 60 * minutes, np.nan)
