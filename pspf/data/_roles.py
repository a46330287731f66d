"""Telling rows of data from the rows of words above and below them."""

import re
from collections import Counter
from collections.abc import Collection
from itertools import pairwise

from ._cells import is_value
from ._dates import is_date
from ._errors import ReadError
from ._numbers import decimal_marks
from ._rows import MARGIN, Row, Rows

SUMMARY = re.compile(r"(?:(?:grand |sub)?totals?|totalt|summ?e?|mean|average|gesamt)\b", re.I)
REMARK = re.compile(r"[#*©]|```|(?:sources?|notes?)\b", re.I)
# What tables commonly put in the place of a value that is withheld or unknown.
MARKER = re.compile(r"x{1,3}|\*+|[(\[]x[)\]]|[<>] ?\d+", re.I)
DECIMAL_IN_TEXT = re.compile(r"(?<![\w.])\d+[.,]\d+(?![\w.])")
#: In a wide table, only enough rows are studied to give about `_CELLS_STUDIED` cells, but at least
#: `_FEWEST_ROWS` rows.
_CELLS_STUDIED, _FEWEST_ROWS = 20_000, 8


class Roles:
    """Which columns hold values and which one holds dates, judged from a sample of the rows."""

    def __init__(self, rows: Rows, missing: Collection[str]) -> None:
        self.missing = missing
        values: Counter[int] = Counter()
        dates: Counter[int] = Counter()
        texts: Counter[int] = Counter()
        studied = min(max(_CELLS_STUDIED // int(rows.widths.max()), _FEWEST_ROWS), MARGIN)
        for row in rows.take(slice(None, None, 1 + len(rows) // studied)):
            kinds = {i: is_value(c) for i, c in enumerate(row.cells) if c.lower() not in missing}
            if any(kinds.values()):
                values.update(i for i in kinds if kinds[i])
                texts.update(i for i in kinds if not kinds[i])
                dates.update(i for i in kinds if is_date(row.cells[i]))
        self.values = sorted(i for i in values if values[i] >= texts[i])
        most = max(values.values(), default=0)
        self.date = next((i for i in self.values if 2 * dates[i] > most), None)
        if not self.values:
            raise ReadError("The file has no rows of numbers.")
        last = max(studied, len(rows) - studied)
        self.markers = self._markers([*rows.take(slice(studied)), *rows.take(slice(last, None))])

    def _markers(self, rows: list[Row]) -> set[str]:
        """Texts such as "X" that stand in for a value. A row that has them is still a row of data.

        A text counts if it repeats in one column of two neighbouring rows, or if it is a common
        marker and fills a whole row. It is reported as an error later, when its column is read.
        """
        found = set()
        for above, below in pairwise(map(self.cells, rows)):
            repeated = {upper for upper, lower in zip(above, below, strict=True) if upper == lower}
            beside_values = any(map(is_value, above)) and any(map(is_value, below))
            if beside_values or len(set(above + below)) == 1:
                found |= repeated
            if len(below) > 1 and len(set(below)) == 1 and MARKER.fullmatch(below[0]):
                found.add(below[0])
        return found

    def cells(self, row: Row) -> list[str]:
        return [row.cells[i] if i < len(row.cells) else "" for i in self.values]

    def is_data(self, row: Row) -> bool:
        if self.date is not None:
            return self.date < len(row.cells) and is_date(row.cells[self.date])
        cells = self.cells(row)
        if not "".join(cells).strip("-"):  # a row of dashes underlines the names, or says "no unit"
            return False
        return not self.texts(row)

    def is_label(self, row: Row) -> bool:
        """Whether a row has words, and no values, in the columns of values."""
        return not self.is_data(row) and not any(
            is_value(cell) or DECIMAL_IN_TEXT.search(cell) for cell in self.cells(row)
        )

    def texts(self, row: Row) -> list[str]:
        """What a row has in the columns of values that is no value, missing value or marker."""
        cells = [cell for cell in self.cells(row) if cell.lower() not in self.missing]
        return [cell for cell in cells if not is_value(cell) and cell not in self.markers]

    def is_footer(self, row: Row, first: Row) -> bool:
        """Whether a row at the end is a total or a footnote. `first` is the first row of data."""
        if self.date is not None and self.is_data(row):
            return False
        if any(map(SUMMARY.match, row.cells)) and not any(map(SUMMARY.match, first.cells)):
            return True
        if self.is_data(row):
            return False
        texts = list(filter(None, row.cells))
        if REMARK.match(texts[0]):
            return True
        # With one column, a word at the end may be a mistyped value, and must be reported.
        wordy = len(self.values) > 1 or len(texts[0].split()) > 2
        return wordy and not texts[0][0].isdigit() and not any(map(decimal_marks, texts))
