"""From cells to floats, as people write them in different countries."""

import re
from collections.abc import Collection
from itertools import chain, compress

import numpy as np

from ._errors import ReadError, quote
from ._rows import Column, distinct

MISSING = frozenset(
    {"", ".", "..", "...", "…", ":", "?", "-", "--", "---", "–", "—", "−"}
    | {"na", "n/a", "n.a.", "<na>", "nan", "-nan", "nd", "null", "none", "missing"}
    | {"#n/a", "#n/a n/a", "#div/0!", "#value!", "#num!", "#ref!", "#name?", "#null!"}
)
ASCII = str.maketrans("−–‐‑－＋．，％’０１２３４５６７８９", "-----+.,%'0123456789")
NINES = str.maketrans("012345678", "9" * 9)
UNITS = re.compile(r"^([-+(]?) ?[$€£¥] ?| ?[%$€£¥](?=[-)]?$)")
PLAIN = re.compile(r"-?\d+(?:\.\d+)?")
INFINITE = re.compile(r"[-+]?(?:inf|infinity|∞)", re.IGNORECASE | re.ASCII)


def _grammar(decimal: str, thousands: str) -> re.Pattern[str]:
    mark = re.escape(decimal)
    grouped = rf"[1-9]\d{{0,2}}(?:[{thousands} ']\d{{3}})+"
    size = rf"(?:(?:\d+|{grouped})(?:{mark}\d*)?|{mark}\d+)(?:[eE][-+]?\d+)?"
    return re.compile(rf"[-+]? ?{size}|\({size}\)|{size}-", re.ASCII)


GRAMMARS = {".": _grammar(".", ","), ",": _grammar(",", ".")}


def decimal_marks(cell: str) -> str:
    """The decimal marks under which a cell is a number: both for 1,234 and neither for text."""
    if len(cell) > 400:
        return ""
    bare = UNITS.sub(r"\1", cell.translate(ASCII))
    if INFINITE.fullmatch(bare):
        return ".,"
    return "".join(mark for mark, grammar in GRAMMARS.items() if grammar.fullmatch(bare))


def _shapes(text: str) -> list[str]:
    """Each line with every digit replaced by 9, so that -3.14 becomes -9.99.

    A leading zero is kept, because it shows that the comma in 0,125 is a decimal mark.
    """
    marked = ("\n" + text.translate(ASCII)).replace("\n0", "\n\0").replace("-0", "-\0")
    return marked.translate(NINES).replace("\0", "0").split("\n")[1:]


def _signed_last(cell: str) -> float:
    """Parse a number whose minus sign may come last: accounts may write 5- for -5."""
    return -float(cell[:-1]) if cell[-1] == "-" else float(cell)


class NumberColumn:
    """A column's cells, sorted into missing values, numbers and text."""

    def __init__(
        self, name: str, cells: Column, lines: np.ndarray, missing: Collection[str]
    ) -> None:
        self.name, self.cells, self.lines = name, cells, lines
        self.present = ~np.fromiter(map(missing.__contains__, map(str.lower, cells)), bool)
        # A missing value that is a number may be spelt in several ways: -999 or -999.0.
        self._codes = [float(cell) for cell in missing if PLAIN.fullmatch(cell)]
        # A column has few shapes, such as -9.99, so judging those is quicker than judging each
        # cell.
        self._shapes, self._shape_of = distinct(chain.from_iterable(map(_shapes, cells.blocks)))
        self.marks = np.array(list(map(decimal_marks, self._shapes)), "U2")[self._shape_of]
        self.marks[~self.present] = ""
        self.is_number = self.marks != ""

    @property
    def is_numeric(self) -> bool:
        """Whether text is the exception here, and so a mistake to report."""
        texts = self.present & ~self.is_number
        # Count distinct texts, so that a column of numbers is still recognised if most of its rows
        # hold one marker such as "X".
        words = set(compress(self.cells, texts)) if texts.any() else set()
        return self.is_number.sum() >= max(len(words), 1)

    @property
    def evidence(self) -> set[str]:
        """The decimal marks that some cell proves. 3,96 proves a comma, and 1,234 neither."""
        return {mark for mark in ".," if (self.marks == mark).any()}

    def decimal_mark(self, elsewhere: set[str], point_is_usual: bool) -> str | None:
        """This column's decimal mark, or None if its numbers have neither a point nor a comma.

        `elsewhere` is the `evidence` of the other columns. `point_is_usual` says that the file's
        delimiter makes a decimal point likely.
        """
        evidence = self.evidence
        if len(evidence) == 2:
            raise ReadError(
                f"{self._cite(self.marks == '.')} has a decimal point. "
                f"{self._cite(self.marks == ',')} has a decimal comma. Write them alike."
            )
        if evidence:
            return evidence.pop()
        points, commas = self._has("."), self._has(",")
        if not (points | commas).any():
            return None
        if len(elsewhere) == 1:
            return next(iter(elsewhere))
        # 1.120 beside 963 looks more like thousands than like three decimals.
        hundreds = any(re.fullmatch(r"-?\d{3}", shape) for shape in self._shapes)
        if point_is_usual and not (commas.any() or hundreds or elsewhere):
            return "."
        raise ReadError(
            f"{self._cite(points | commas)} could have three decimals or a thousands separator. "
            "Name the decimal mark: decimal='.' or decimal=','.",
            "decimal",
        )

    def values(self, decimal: str, notes: list[str]) -> np.ndarray:
        if (bad := self.present & ~self.is_number).any():
            raise ReadError(
                f"{self._cite(bad)} is not a number. If it marks a missing value, list it in "
                "missing=[...]; or leave its column out with columns=[...].",
                "missing",
            )
        if (bad := self.is_number & (self.marks != ".,") & (self.marks != decimal)).any():
            raise ReadError(f"{self._cite(bad)} is not a number if {decimal=}.", "decimal")
        if (percent := self._has("%")).any():
            if (bad := self.is_number & ~percent).any():
                raise ReadError(
                    f"{self._cite(bad)} has no percent sign, unlike others in its column, so its "
                    "scale is unclear. Write them alike."
                )
            notes.append(f"Dropped the percent signs in {quote(self.name)}: 5% is read as 5.")
        dropped = " '%$€£¥)" + ("," if decimal == "." else ".")
        plain = {ord(decimal): ".", ord("("): "-"} | dict.fromkeys(map(ord, dropped))
        texts = (
            text.translate(ASCII).translate(plain).replace("∞", "inf").split("\n")
            for text in self.cells.blocks
        )
        cells = compress(chain.from_iterable(texts), self.is_number.tolist())
        values = np.full(len(self.cells), np.nan)
        parse = _signed_last if any("-" in shape[1:] for shape in self._shapes) else float
        values[self.is_number] = np.fromiter(map(parse, cells), float)
        values[np.isin(values, self._codes)] = np.nan
        if (bad := np.isinf(values)).any():
            raise ReadError(
                f"{self._cite(bad)} is infinite. To read it as a missing value, list it in "
                "missing=[...].",
                "missing",
            )
        return values

    def _has(self, sign: str) -> np.ndarray:
        return self.is_number & np.array([sign in shape for shape in self._shapes])[self._shape_of]

    def _cite(self, where: np.ndarray) -> str:
        row = int(where.argmax())
        return f"Line {self.lines[row]}: {quote(self.cells[row])} in column {quote(self.name)}"
