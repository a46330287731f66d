"""Finding the table among titles, units, comments, totals and footnotes."""

import unicodedata
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from itertools import zip_longest
from typing import NamedTuple

import numpy as np

from ._dates import is_date
from ._errors import ReadError, bad_time, counted, quote
from ._header import find_header
from ._roles import Roles
from ._rows import Column, Limits, Row, Rows


class Blank(NamedTuple):
    """A row with nothing in it, inside the table."""

    line: int
    position: int  # the number of rows of data above it
    is_gap: bool | None  # whether it is a missing observation or only spacing; None if unclear


@dataclass(frozen=True)
class Table:
    columns: dict[str, Column]
    lines: np.ndarray  # where each row stands in the file
    blanks: list[Blank]

    def check_times(self, name: str, wrong: np.ndarray, what: str) -> None:
        """Refuse the first cell of column `name` that is marked `wrong`, for not being `what`."""
        if wrong.any():
            row = int(wrong.argmax())
            fault = f"in column {quote(name)} is not {what}"
            raise bad_time(self.lines[row], self.columns[name][row], fault)


def find_table(
    rows: Rows,
    header: int | bool | None,
    delimiter: str | None,
    missing: Collection[str],
    limits: Limits,
    notes: list[str],
) -> Table:
    """The table's cells by column. The delimiter is None for a workbook."""
    filled = rows.take(rows.reaches > 0)
    if not filled:
        raise ReadError("The file is empty.")
    roles = Roles(filled, missing)
    head, head_lines, start = find_header(filled, header, roles)
    stop = len(filled)
    while stop > start + 1 and roles.is_footer(filled[stop - 1], filled[start]):
        stop -= 1
    above, inside = filled.take(slice(start)), filled.take(slice(start, stop))
    comments = inside.are_comments()
    body = inside.take(~comments)
    if not body:
        raise ReadError("The file has no rows of numbers.")
    for where, skipped in (
        ("above the data", above.take(~np.isin(above.lines, head_lines))),
        ("of comment", inside.take(comments)),
        ("below the data", filled.take(slice(stop, None))),
    ):
        if skipped:
            first = quote(" ".join(filter(None, skipped[0].cells)))
            notes.append(
                f"Skipped {counted(len(skipped), 'line')} {where}, "
                f"from line {skipped[0].line}: {first}."
            )
    if head is None:
        notes.append("There is no header, so the columns are named by their position.")
    elif len(head_lines) > 1:
        notes.append(f"The names are joined from lines {' and '.join(map(str, head_lines))}.")

    limits.check("max_rows", len(body), "rows")
    width = _check_widths(head, body, delimiter, notes)
    limits.check("max_bytes", width * len(body), "cells")
    names = _unique_names(head.cells if head else [], width)
    columns = dict(zip(names, body.columns(width), strict=True))
    if head and not head.cells[0] and width > 1 and _counts_rows(columns[names[0]]):
        notes.append("Left out the first column, which numbers the rows.")
        del columns[names[0]]

    top = head_lines[-1] if start and filled[start - 1].line in head_lines else body.lines[0]
    empty = rows.take((top < rows.lines) & (rows.lines < body.lines[-1]) & (rows.reaches == 0))
    return Table(columns, body.lines, _classify_blanks(empty, body.lines, width, delimiter))


def _classify_blanks(
    rows: Rows, lines: np.ndarray, width: int, delimiter: str | None
) -> list[Blank]:
    positions = lines.searchsorted(rows.lines)
    between = positions[positions > 0]
    double_spaced = len(lines) > 3 and np.array_equal(between, np.arange(1, len(lines)))

    def is_gap(cells: int) -> bool | None:
        # In a text table of several columns, a row of missing values still has its delimiters. With
        # one column, or in a workbook, it looks the same as a blank line.
        if double_spaced:
            return False
        return None if width == 1 or delimiter is None else cells > 1

    gaps = map(is_gap, rows.widths.tolist())
    return list(map(Blank, rows.lines.tolist(), positions.tolist(), gaps))


def _check_widths(head: Row | None, body: Rows, delimiter: str | None, notes: list[str]) -> int:
    """The number of columns. A row of another length is refused if its values may be misplaced."""
    model = head or body[0]
    width, short = len(model.cells), []
    if delimiter is None:
        return max(width, int(body.widths.max()))
    for row in body.take((body.widths < width) | (body.reaches > width)):
        unplaced = (head is None or delimiter == " ") and not is_date(" ".join(row.cells))
        if unplaced or len(row.cells) > width:
            raise ReadError(
                f"Line {row.line} has {counted(len(row.cells), 'cell')} but line {model.line} has "
                f"{width}. Quote any cell that contains the delimiter and mark missing ones; or "
                "set delimiter=... or header=... if either was mistaken.",
                "delimiter",
            )
        if any(model.cells[len(row.cells) :]):
            short.append(row.line)
    if short:
        notes.append(
            f"Padded {counted(len(short), 'short row')} with missing values, from line {short[0]}."
        )
    return width


def _unique_names(labels: list[str], width: int) -> list[str]:
    names: dict[str, None] = {}
    for position, label in zip_longest(range(1, width + 1), labels[:width]):
        name = unicodedata.normalize("NFC", label or f"column {position}")
        while name in names:
            name += f" ({position})"
        names[name] = None
    return list(names)


def _counts_rows(cells: Sequence[str]) -> bool:
    return any(all(cell == str(i) for i, cell in enumerate(cells, first)) for first in (0, 1))
