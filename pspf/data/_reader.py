"""`read_series`: the stages of reading, in order."""

import os
import unicodedata
from collections.abc import Collection, Sequence
from typing import Any, BinaryIO, Literal

import numpy as np
import pandas as pd

from ._calendar import numeric_spelling
from ._cells import text_rows, workbook_rows
from ._codes import point_out_codes
from ._decoding import decode
from ._errors import ReadError, counted, listing, quote
from ._index import build_index, find_time_column, oldest_first
from ._layout import Table, find_table
from ._names import names_time, roles_of
from ._numbers import MISSING, NumberColumn
from ._rows import Limits
from ._unused import point_out_times, unused_times


def read_series(
    path: str | os.PathLike[str] | BinaryIO,
    columns: str | Sequence[str] | None = None,
    *,
    date: str | Sequence[str] | Literal[False] | None = None,
    dayfirst: bool | None = None,
    duplicates: Literal["first", "last", "mean"] | None = None,
    blanks: Literal["missing", "skip"] | None = None,
    decimal: Literal[".", ","] | None = None,
    missing: str | Sequence[str] = (),
    header: int | Literal[False] | None = None,
    delimiter: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
    max_rows: int | None = None,
    max_columns: int | None = None,
    max_bytes: int | None = None,
) -> pd.DataFrame:
    """Read a time series from a text table or an .xlsx workbook.

    The format is worked out from the content. The keyword options are for files that can be read in
    more than one way, and the error for such a file names the option to set.

    Parameters
    ----------
    path : str, path or binary file object
        A local file. URLs are not fetched, and a file object is only read.
    columns : str or sequence of str, optional
        The columns to return, in this order. By default, all that hold numbers.
    date : str, sequence of str or False, optional
        The column to index by; or the columns that make up the time, from the year or the date
        down to the second; or False to keep every row in the file's order.
    dayfirst : bool, optional
        Whether 01/02/2024 is in February.
    duplicates : {"first", "last", "mean"}, optional
        What to keep of rows with the same date. First and last go by the file's order.
    blanks : {"missing", "skip"}, optional
        What a blank row is in a table with no dates. In a dated table it is always skipped.
    decimal : {".", ","}, optional
        The decimal mark. The other mark then separates thousands.
    missing : str or sequence of str, optional
        Cells that mean a missing value, such as "-999", besides the usual markers.
    header : int or False, optional
        The line with the column names, counted from 1, or False if there is none.
    delimiter : str, optional
        One character. " " is any run of blanks, and "" means a single column.
    encoding : str, optional
        The encoding of a text file.
    sheet : str, optional
        The name of a workbook's sheet.
    max_rows, max_columns, max_bytes : int, optional
        Refuse a larger file, early. `max_bytes` also bounds a workbook's unpacked size.

    Returns
    -------
    pandas.DataFrame
        Floats, of shape (T, d_y), oldest first, with NaN where a value is missing. The index holds
        dates, or numbers such as years; without either it counts from 0. ``attrs["notes"]`` is a
        list of plain-text sentences on how the file was read.

    Raises
    ------
    ReadError
        If the file is faulty, ambiguous or past a limit.

    Warns
    -----
    UserWarning
        If a value such as -999.99 looks like a code for a missing value. It is read as it stands.
        Also if a column looks like time but was not understood, so that the rows may be backward.

    Examples
    --------
    >>> from io import BytesIO
    >>> frame = read_series(BytesIO(b"Dato;Rente\\n14.01.2009;3,87\\n13.01.2009;3,96"))
    >>> frame["Rente"].tolist()
    [3.96, 3.87]
    >>> frame.attrs["notes"][-1]
    'The newest row came first, so the order is reversed.'
    """
    for option, value, valid, expected in (
        ("decimal", decimal, decimal in (".", ","), "'.' or ','"),
        ("blanks", blanks, blanks in ("missing", "skip"), "'missing' or 'skip'"),
        ("dayfirst", dayfirst, dayfirst in (True, False), "True or False"),
        ("duplicates", duplicates, duplicates in ("first", "last", "mean"), "first, last or mean"),
        ("delimiter", delimiter, len(delimiter or "") < 2, "one character"),
        ("delimiter", delimiter, delimiter not in ('"', "\n", "\r"), "another character"),
    ):
        if value is not None and not valid:
            raise ReadError(f"{option} must be {expected}, not {value!r}.", option)
    markers = MISSING | {str(marker).strip().lower() for marker in _as_list(missing)}
    limits = Limits(max_rows, max_columns, max_bytes)
    notes: list[str] = []

    content: Any = _read_bytes(path, limits)
    if content[:4] == b"PK\x03\x04":
        rows, delimiter = workbook_rows(content, sheet, limits, notes), None
    else:
        content = decode(content, encoding, notes)
        rows, delimiter = text_rows(content, delimiter, decimal, limits, notes)
    del content  # free each form of a large file as soon as the next is made
    table = find_table(rows, header, delimiter, markers, limits, notes)
    del rows

    if date is None:
        names = list(filter(None, [find_time_column(table)]))
    else:
        names = [] if date is False else [_look_up(name, table, "date") for name in _as_list(date)]
    index, used = build_index(table, names, dayfirst, decimal, notes) if names else (None, [])
    unused = unused_times(table, used)
    # A second column of numeric dates, such as the end of each interval, is not returned as data.
    stamps = [n for n in unused if used and names_time(n) and numeric_spelling(n, table.columns[n])]
    values = _read_values(table, columns, used, stamps, decimal, delimiter, markers, notes)
    # An index that merely numbers the rows does not prove that the oldest row comes first.
    dated = isinstance(index, pd.DatetimeIndex) or any("year" in roles_of(name) for name in used)
    point_out_times(table, unused, date is None and not dated, notes)

    gaps = _find_gaps(table, blanks) if index is None else []
    if len(table.blanks) > len(gaps):
        notes.append(f"Skipped {counted(len(table.blanks) - len(gaps), 'blank line')}.")
    if gaps:
        limits.check("max_rows", len(table.lines) + len(gaps), "rows")
        values = {name: np.insert(column, gaps, np.nan) for name, column in values.items()}
        notes.append(f"Read {counted(len(gaps), 'blank line')} as missing values.")
    frame = pd.DataFrame(values, index=index)
    if index is None:
        notes.append("The rows are not dated, and stay in the file's order.")
    else:
        frame = oldest_first(frame, table, unused, duplicates, notes)
    frame.attrs["notes"] = notes
    return frame


def _read_bytes(path: str | os.PathLike[str] | BinaryIO, limits: Limits) -> bytes:
    if isinstance(path, str | os.PathLike):
        with open(os.path.expanduser(path), "rb") as file:
            return _read_bytes(file, limits)
    if not hasattr(path, "read") or not isinstance(path.read(0), bytes):
        raise TypeError(
            f"Expected a path or a binary file such as io.BytesIO, not {type(path).__name__}."
        )
    data = path.read(-1 if limits.max_bytes is None else limits.max_bytes + 1)
    limits.check("max_bytes", len(data), "bytes")
    return data


def _read_values(
    table: Table,
    wanted: str | Sequence[str] | None,
    index_columns: list[str],
    stamps: list[str],
    decimal: str | None,
    delimiter: str | None,
    missing: Collection[str],
    notes: list[str],
) -> dict[str, np.ndarray]:
    columns = {
        name: NumberColumn(name, cells, table.lines, missing)
        for name, cells in table.columns.items()
        if name not in index_columns
    }
    numeric = [name for name, column in columns.items() if column.is_numeric and name not in stamps]
    if wanted is None:
        names = numeric
        rest = [name for name, column in columns.items() if not column.is_numeric]
        if texts := [name for name in rest if columns[name].present.any()]:
            notes.append(f"Left out {counted(len(texts), 'text column')}: {listing(texts)}.")
        if empty := [name for name in rest if not columns[name].present.any()]:
            notes.append(f"Left out {counted(len(empty), 'empty column')}: {listing(empty)}.")
        if stamps:
            notes.append(f"Left out {counted(len(stamps), 'column')} of dates: {listing(stamps)}.")
        if not names and texts:
            columns[texts[0]].values(decimal or ".", notes)  # reports its first faulty cell
    else:
        names = [_look_up(name, table, "columns") for name in _as_list(wanted)]
        for name in set(names) & set(index_columns):
            raise ReadError(f"{quote(name)} is the index. For its values, set date=False.", "date")
    if not names:
        raise ReadError("The file has no column of numbers, or none was chosen.")

    # The decimal mark is judged from all the numeric columns, so that a value does not depend on
    # which columns were asked for. A workbook stores numbers without any mark, so they are no
    # evidence about numbers that it holds as text.
    evidence = {
        mark for name in numeric for mark in columns[name].evidence if delimiter is not None
    }
    point_is_usual = delimiter not in (";", "\t", None)
    marks = {n: decimal or columns[n].decimal_mark(evidence, point_is_usual) for n in names}
    for mark, word in ((".", "point"), (",", "comma")):
        if mark in marks.values() and (delimiter is not None or mark == ","):
            notes.append(f"Numbers have a decimal {word}.")
    values = {name: columns[name].values(marks[name] or ".", notes) for name in names}
    point_out_codes(values, table, notes)
    return values


def _find_gaps(table: Table, blanks: str | None) -> list[int]:
    """Where an undated table has missing rows. A wrong guess would shift every later time."""
    if blanks is not None:
        return [blank.position for blank in table.blanks if blanks == "missing"]
    for blank in table.blanks:
        if blank.is_gap is None:
            raise ReadError(
                f"Line {blank.line} is blank, and with no dates it could be a missing observation "
                "or only spacing. Set blanks='missing' or blanks='skip'.",
                "blanks",
            )
    return [blank.position for blank in table.blanks if blank.is_gap]


def _look_up(name: str, table: Table, option: str) -> str:
    """The table's own spelling of a name, which may differ in case and spacing."""
    if name in table.columns:
        return name
    wanted = unicodedata.normalize("NFC", " ".join(str(name).split())).casefold()
    matches = [other for other in table.columns if other.casefold() == wanted]
    if len(matches) != 1:
        known = listing(list(table.columns))
        raise ReadError(f"There is no column {quote(str(name))}. The file has {known}.", option)
    return matches[0]


def _as_list(items: str | Sequence[str]) -> list[str]:
    return [items] if isinstance(items, str | int | float) else list(items)
