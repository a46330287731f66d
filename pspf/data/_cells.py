"""Splits delimited text or a workbook into rows of cells, and finds the text's delimiter."""

import csv
import io
import re
import warnings
import zipfile
from collections.abc import Iterable, Iterator
from dataclasses import replace
from datetime import timedelta
from decimal import Decimal
from itertools import chain, islice
from typing import Any

from ._dates import is_date
from ._errors import ReadError, listing, quote
from ._numbers import decimal_marks
from ._rows import MARGIN, Limits, Row, Rows, collect, tidied

SAMPLE = 65_536  # characters studied to find the delimiter
LINE_SAMPLE = 4096  # characters studied in any one line, so that a wide header leaves room for data
DELIMITERS = {"\t": "tabs", ";": "semicolons", "|": "bars", ",": "commas", " ": "spaces", "": ""}


def is_value(cell: str) -> bool:
    return bool(decimal_marks(cell)) or is_date(cell)


def text_rows(
    text: str, delimiter: str | None, decimal: str | None, limits: Limits, notes: list[str]
) -> tuple[Rows, str]:
    """The rows of a text table, and its delimiter."""
    # Spreadsheets can leave a million empty rows at the end. Counting lines is nearly free.
    end = text.find("\n", len(text.rstrip(" \t\n,;")))
    text = text[:end] if end >= 0 else text
    limits.check("max_rows", text.count("\n") // 2 - MARGIN, "rows")
    if declared := re.match(r'"?sep=(.)"?\n', text, re.IGNORECASE):
        text = text[declared.end() - 1 :]
        delimiter = declared[1] if delimiter is None else delimiter
    if delimiter is None:
        delimiter = _find_delimiter(text, decimal)
    if delimiter:
        notes.append(f"Columns are separated by {DELIMITERS.get(delimiter, repr(delimiter))}.")
    rows = collect(_split(text, delimiter), limits)
    if delimiter == " ":
        rows = replace(rows, as_typed=[line.expandtabs() for line in _first_lines(text)])
    return rows, delimiter


def _lines(text: str) -> Iterator[str]:
    """The lines of `text`, read in pieces since StringIO takes four bytes for each character."""
    pieces = re.finditer(r"(?s:.{1,65536}).*\n?", text)
    return chain.from_iterable(io.StringIO(piece[0]) for piece in pieces)


def _split(text: str, delimiter: str, whole: bool = True) -> Iterator[tuple[int, list[str]]]:
    # A control character is appended as a last line. If it does not come back as a row of its own,
    # a quotation mark was left open.
    lines: Iterable[str] = chain(_lines(text), ["\x1e"])
    if delimiter == " ":
        lines = (line.replace("\t", " ").strip(" \n") + "\n" for line in lines)
    reader = csv.reader(lines, delimiter=delimiter or "\x1f", skipinitialspace=True)
    start = line = 1
    try:
        for cells in reader:
            if cells == ["\x1e"]:
                return
            yield line, cells or [""]
            start, line = line, reader.line_num + 1
    except csv.Error:
        start = line
    if whole:
        raise ReadError(f"Line {start} has an unclosed quotation mark, or a cell far too long.")


def _digits(row: Row) -> int:
    return sum(sum(map(str.isdigit, cell)) for cell in row.cells if is_value(cell))


def _first_lines(text: str) -> list[str]:
    lines, room = [], SAMPLE
    for line in islice(_lines(text), MARGIN):
        start = line.removesuffix("\n")[:LINE_SAMPLE]
        cut_in_quotes = len(start) == LINE_SAMPLE and start.count('"') % 2
        lines.append(start + '"' * cut_in_quotes)
        if (room := room - len(start)) < 0:
            break
    return lines


def _find_delimiter(text: str, decimal: str | None) -> str:
    """The delimiter that puts the most digits into cells that are numbers or dates.

    `csv.Sniffer` only counts characters, so titles and decimal commas mislead it.
    """
    lines = _first_lines(text)
    sample = "\n".join(lines)
    scores, tables = {}, {}
    for delimiter in DELIMITERS:
        if delimiter not in sample:
            continue
        rows = [Row(line, tidied(cells)) for line, cells in _split(sample, delimiter, whole=False)]
        rows = [row for row in rows if any(row.cells)]
        digits = [0 if lines[row.line - 1].startswith("# ") else _digits(row) for row in rows]
        data = [row for row, count in zip(rows, digits, strict=True) if count]
        if not delimiter or 2 * sum(len(row.cells) > 1 for row in data) > len(data):
            scores[delimiter] = sum(digits)
            tables[delimiter] = rows, data
    # Digits in a title could decide a close contest wrongly, so every delimiter near the best score
    # goes on to the further tests.
    best = [d for d, score in scores.items() if score >= 0.7 * max(scores.values())]
    if best[0] in "\t;|" or best in ([","], [""]):
        return best[0]

    # Commas and spaces also occur inside numbers: 3,96 is one cell or two.
    def header_agrees(delimiter: str) -> bool:
        rows, data = tables[delimiter]
        if not data:
            return False
        widest = max(len(row.cells) for row in data[len(data) // 2 :])
        labels = [row for row in rows if row.line < data[len(data) // 2].line and row not in data]
        if not labels or re.match(r"\d+,", lines[labels[-1].line - 1]):  # data, such as 2,X
            return False
        # The header "Rate, %" over the value "3,96" is probably one column. If the commas were
        # delimiters, both or neither would be followed by a space.
        prose = ", " in lines[labels[-1].line - 1] and ", " not in lines[data[-1].line - 1]
        return len(labels[-1].cells) == widest and not prose

    def is_regular(delimiter: str) -> bool:
        return len({len(row.cells) for row in tables[delimiter][1]}) == 1

    def counts_up(delimiter: str) -> bool:
        firsts = [row.cells[0] for row in tables[delimiter][1]]
        if len(firsts) < 3 or not all(cell.isdecimal() and len(cell) < 10 for cell in firsts):
            return False
        return bool(delimiter) and {int(c) - i for i, c in enumerate(firsts)} == {int(firsts[0])}

    # In the row 1,Winter 2021,5 spaces find more digits than commas do, and the header decides.
    if best[0] == " " and "," in tables and header_agrees(",") and not header_agrees(" "):
        best = [","]
    best = [d for d in best if d != decimal] or best
    for test in (header_agrees, is_regular, counts_up):
        best = [d for d in best if test(d)] or best
        if test is header_agrees and best[0] and header_agrees(best[0]):
            return max(best, key=scores.__getitem__)  # a line with no delimiter always "agrees"
    best = [d for d in best if scores[d] == max(scores[d] for d in best)]
    if len(best) == 1 or not tables[best[0]][1]:
        return best[0]
    line = tables[best[0]][1][0].line
    raise ReadError(
        f"Line {line}: {quote(lines[line - 1])} could be one number or several. Set "
        f"delimiter={best[0]!r} for several columns, or delimiter='' for one.",
        "delimiter",
    )


def workbook_rows(data: bytes, sheet: str | None, limits: Limits, notes: list[str]) -> Rows:
    """The rows of one sheet of an .xlsx file, as the text that a CSV would hold."""
    import openpyxl

    try:
        # zipfile never unpacks more than the sizes that the archive declares.
        size = sum(part.file_size for part in zipfile.ZipFile(io.BytesIO(data)).infolist())
        limits.check("max_bytes", size, "bytes when unpacked")
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", module="openpyxl")  # about styles, which go unused
            book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
            return collect(_sheet_rows(_choose_sheet(book, sheet, notes), limits), limits)
    except ReadError:
        raise
    except Exception as error:  # a damaged workbook fails in a dozen ways inside openpyxl
        raise ReadError("This is a zip archive, but not a readable .xlsx workbook.") from error


def _choose_sheet(book: Any, name: str | None, notes: list[str]) -> Any:
    sheets = {sheet.title: sheet for sheet in book.worksheets}
    if name is None:
        names = [title for title, sheet in sheets.items() if _has_numbers(sheet)]
        if len(names) > 1:
            raise ReadError(
                f"Several sheets hold numbers: {listing(names)}. Choose one with sheet=...", "sheet"
            )
        name = (names or list(sheets))[0]
    if name not in sheets:
        raise ReadError(f"There is no sheet {name!r}, only {listing(list(sheets))}.", "sheet")
    notes.append(f"Read sheet {quote(name)} of an .xlsx workbook.")
    return sheets[name]


def _has_numbers(sheet: Any) -> bool:
    rows = sheet.iter_rows(max_row=MARGIN, max_col=MARGIN, values_only=True)
    return sheet.sheet_state == "visible" and any(
        value is not None and decimal_marks(str(value)) for row in rows for value in row
    )


def _sheet_rows(sheet: Any, limits: Limits) -> Iterator[Row]:
    sheet.reset_dimensions()  # the declared size is often wrong, and rows would be cut or padded
    seen = 0
    for line, cells in enumerate(sheet.iter_rows(), 1):
        seen += len(cells) + 1  # a tiny file can imply millions of empty cells
        limits.check("max_bytes", seen, "cells")
        yield Row(line, [_cell_text(cell) for cell in cells] or [""])


def _cell_text(cell: Any) -> str:
    value = cell.value
    if value is None:
        return ""
    if isinstance(value, timedelta):  # as a time of day is stored in the format [h]:mm
        minutes, seconds = divmod(round(value.total_seconds()), 60)
        return f"{minutes // 60}:{minutes % 60:02}:{seconds:02}"
    if type(value) not in (int, float):
        return str(value)
    percent = "%" in re.sub(r'"[^"]*"|\\.', "", cell.number_format or "")
    number = Decimal(repr(value)).scaleb(2 * percent)
    text = f"{number:f}".removesuffix(".0")
    if re.search(r"\.\d{3}$", text):
        text += "0"  # so that 1.234 is not later read as 1234
    return text + "%" * percent
