"""The cells of a file, as rows and as columns.

`Rows` and `Column` join their cells into long strings, one cell to a line. A separate Python string
for each cell would take some fifty bytes more, many times the size of a number in a file.
"""

from collections import defaultdict
from collections.abc import Hashable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import chain, count, islice, repeat, zip_longest
from typing import Any, NamedTuple, TypeVar

import numpy as np

from ._errors import ReadError

#: The most rows of titles and footnotes, and the number of rows studied to find the layout.
MARGIN = 200
_BLOCK = 512  # rows that are handled at once
_SAMPLE = 50  # cells that are studied to tell what a column holds

Item = TypeVar("Item", bound=Hashable)


class Row(NamedTuple):
    line: int
    cells: list[str]


@dataclass(frozen=True)
class Limits:
    max_rows: int | None
    max_columns: int | None
    max_bytes: int | None

    def check(self, option: str, amount: int, what: str) -> None:
        limit = getattr(self, option)
        if limit is not None and amount > limit:
            raise ReadError(f"The file has more than {limit:,} {what}, which is the limit.", option)


@dataclass(frozen=True)
class Column(Sequence[str]):
    """A column's cells. Each of its `blocks` but the last has `_BLOCK` of them, one to a line."""

    blocks: list[str]
    length: int

    def __len__(self) -> int:
        return self.length

    def __iter__(self) -> Iterator[str]:
        return chain.from_iterable(block.split("\n") for block in self.blocks)

    def __getitem__(self, which: Any) -> Any:
        if isinstance(which, slice):
            if (which.step or 1) >= _BLOCK:  # most blocks need not be split
                return [self[position] for position in range(self.length)[which]]
            return list(islice(self, *which.indices(self.length)))
        block, position = divmod(range(self.length)[which], _BLOCK)
        return self.blocks[block].split("\n")[position]


@dataclass(frozen=True)
class Rows:
    """Rows of any widths. `text` has a line for each cell, and each array an entry for each row."""

    text: str
    starts: np.ndarray  # in the text
    sizes: np.ndarray  # in characters
    lines: np.ndarray  # in the file
    widths: np.ndarray
    reaches: np.ndarray  # the width without any empty cells at the end, so 0 for a blank row
    as_typed: Sequence[str] = ()  # the file's first lines, if spaces separate its columns

    def __len__(self) -> int:
        return len(self.lines)

    def __getitem__(self, position: int) -> Row:
        start = self.starts[position]
        cells = self.text[start : start + self.sizes[position]].split("\n")
        return Row(int(self.lines[position]), cells)

    def __iter__(self) -> Iterator[Row]:
        return map(self.__getitem__, range(len(self)))

    def take(self, which: slice | np.ndarray) -> "Rows":
        """The rows of a slice or a mask."""
        if isinstance(which, np.ndarray) and which.all():
            return self
        arrays = "starts", "sizes", "lines", "widths", "reaches"
        return replace(self, **{name: getattr(self, name)[which] for name in arrays})

    def are_comments(self) -> np.ndarray:
        """Which rows start with a # that stands alone."""
        if "#" not in self.text:
            return np.zeros(len(self), bool)
        starts = map(int, self.starts)
        return np.fromiter(map(self.text.startswith, repeat(("# ", "#\n")), starts), bool)

    def columns(self, width: int) -> list[Column]:
        """The first `width` columns. A row that is too short has empty cells in them."""
        blocks: list[list[str]] = [[] for _ in range(width)]
        for first in range(0, len(self), _BLOCK):
            some = self.take(slice(first, first + _BLOCK))
            cells = some._by_column()
            for column in blocks:
                column.append("\n".join(next(cells, [""] * len(some))))
        return [Column(column, len(self)) for column in blocks]

    def _by_column(self) -> Iterator[Sequence[str]]:
        ends, width = self.starts + self.sizes, self.widths[0]
        if (self.widths == width).all() and (self.starts[1:] == ends[:-1] + 1).all():
            cells = self.text[self.starts[0] : ends[-1]].split("\n")  # quicker than row by row
            return (cells[j::width] for j in range(width))
        spans = zip(self.starts.tolist(), ends.tolist(), strict=True)
        return zip_longest(*(self.text[a:b].split("\n") for a, b in spans), fillvalue="")


def collect(source: Iterable[tuple[int, list[str]]], limits: Limits) -> Rows:
    """Gather numbered rows, and give up as soon as there are clearly too many."""
    texts, measures = [], [np.empty((4, 0), np.int32)]
    source, seen, filled = iter(source), 0, 0
    while True:
        cells, lines, widths = list[str](), [], []
        for line, row in islice(source, _BLOCK):
            cells += row
            lines.append(line)
            widths.append(len(row))
        if not lines:
            break
        cells = tidied(cells)
        lengths, firsts = np.fromiter(map(len, cells), int), np.cumsum(widths) - widths
        last_filled = np.maximum.reduceat((lengths > 0) * np.arange(1, len(cells) + 1), firsts)
        reaches = np.maximum(last_filled - firsts, 0)
        if reaches.any():  # blank rows at the end do not count toward the limit
            filled += int(np.count_nonzero(reaches))
            # Halved, for files with a blank line after each row.
            spanned = (seen + int(np.flatnonzero(reaches)[-1])) // 2
            limits.check("max_rows", max(filled, spanned) - MARGIN, "rows")
            limits.check("max_columns", reaches.max(), "columns")
        seen += len(lines)
        texts.append("\n".join(cells) + "\n")
        sizes = np.add.reduceat(lengths + 1, firsts) - 1
        measures.append(np.array([sizes, lines, widths, reaches], np.int32))
    sizes, numbers, counts, reaches = np.hstack(measures)
    return Rows("".join(texts), np.cumsum(sizes + 1) - sizes - 1, sizes, numbers, counts, reaches)


def tidied(cells: list[str]) -> list[str]:
    """The cells with one plain space between words, and none around them."""
    joined = f"|{'|'.join(cells)}|"
    if joined.isprintable() and not any(spaces in joined for spaces in ("  ", " |", "| ")):
        return cells  # nearly always so, and tidying is slow
    return [" ".join(cell.split()) for cell in cells]


def distinct(items: Iterable[Item]) -> tuple[list[Item], np.ndarray]:
    """The distinct items, and each item's position among them. No other item is kept in memory."""
    positions: dict[Item, int] = defaultdict(count().__next__)
    codes = np.fromiter(map(positions.__getitem__, items), np.int32)
    return list(positions), codes


def sample(cells: Sequence[str]) -> list[str]:
    """A few of a column's cells that are not empty, from all along it and in its order."""
    some = list(filter(None, cells[:: 1 + len(cells) // _SAMPLE]))
    return some or list(islice(filter(None, cells), _SAMPLE))
