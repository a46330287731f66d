"""Finding the header among titles, and the names in a header of several rows.

Where spaces separate the columns, a row with more or fewer words than columns is matched to the
columns by position.
"""

import re
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

from ._cells import is_value
from ._dates import LIKELY_YEAR, is_date
from ._errors import ReadError, counted, quote
from ._names import names_time, roles_of
from ._roles import MARKER, Roles
from ._rows import MARGIN, Row, Rows

#: Cells that are units beyond doubt, or that show how a date is written.
_UNIT = re.compile(
    r"-+|[(\[].*[)\]]|[%‰°º].*|units?:?|einheit|enhet|per ?cent|[ymdjt]{2,4}([-/.][ymdjt]{2,4})+",
    re.I,
)
#: Cells that may be units: SI symbols, quotients, powers, counts and currencies. They are taken for
#: units only if most cells of their row match.
_LIKE_A_UNIT = re.compile(
    r"(?:in )?(?:[\d.,^' ]+ ?)?(?:[kMGTchdmµμun]?(?:m|g|s|l|L|Wh?|Pa|V|A|J|Hz|bar|mol)[23²³]?|"
    r"[CFKth]|(?i:deg.*|celsius|kelvin|pp[mbt]|psu|ntu|mb|ft|in|kts?|knots|mph|nmi|cfs|pct|utc|"
    r"sec|min|hours|days|met(?:er|re)s|tonne?s|counts?|number|persons|index|thousands?|"
    r"[mb]illions?|mill?\.?|mio\.?|bn|usd|eur|gbp|nok|sek|dkk|chf|jpy)|\d+[sdn])(?:[ .].*)?|"
    r".*(?:\w/\w|[%°²³^=$€£¥]|[a-z]-[123]\b).*"
)
#: The most words of a column's name on one line. A line with more is taken for a sentence.
_MOST_WORDS = 3


class Header(NamedTuple):
    names: Row | None  # the names, with the line number of the header's main row
    lines: list[int]  # the line numbers of all the rows that the names were taken from
    start: int  # the position of the first row of data


def find_header(rows: Rows, line: int | bool | None, roles: Roles) -> Header:
    """The header on `line`, or wherever it is found if `line` is None."""

    def next_data(start: int) -> int:
        return next((i for i in range(start, len(rows)) if not roles.is_label(rows[i])), len(rows))

    def single(position: int, start: int) -> Header:
        row = _heading(rows, position, start)
        return Header(row, [row.line], start)

    if line is False:
        return Header(None, [], next_data(0))
    if line is not None:
        if line not in rows.lines:
            raise ReadError(f"There are no names on line {line}.", "header")
        position = int(rows.lines.searchsorted(line))
        return single(position, next_data(position + 1))

    start = _first_data(rows, roles)
    for position in range(max(start - 1, 0), min(start + 1, len(rows) - 1)):
        _refuse_time_across(rows[position], rows[position + 1])
    if start == 0:
        first = rows[0]
        if not first.cells[0] and _counts_columns(first.cells[1:]):
            return single(0, 1)  # pandas' default names, beside its index
        if _counts_columns(roles.cells(first)) and not any(
            all(map(str.isdecimal, roles.cells(row))) for row in rows.take(slice(1, MARGIN))
        ):
            raise _unclear_header(first)
        return Header(None, [], 0)

    stack = _stack(rows, start, roles)
    main = _main_row(stack, roles)
    head, position = stack[main], int(rows.lines.searchsorted(stack[main].line))
    if (
        rows.take(slice(position, start)).are_comments()[0]
        and len(head.cells) != rows.widths[start]
    ):
        return Header(None, [], start)  # a remark over a table with no header
    if not roles.is_label(rows[position]) and not names_time(head.cells[0]):
        if not head.cells[0] and _counts_columns(head.cells[1:]):
            return single(position, start)  # pandas' default names
        if position or any(map(is_value, roles.cells(head))):
            # This row has some values in it. If a row of names lies above it, it is a faulty row of
            # data, and the error is reported when its columns are read.
            names = next((i for i in reversed(range(position)) if roles.is_label(rows[i])), None)
            if names is not None and _filled(rows[names]) > 1:
                return single(names, names + 1)
            raise _unclear_header(head, roles.texts(head))
    if position and _may_be_marker(head, rows[position - 1]):
        raise _unclear_header(head, head.cells)
    alone = len(rows[position].cells) == 1 and len(roles.values) > 1
    if alone and (rows[start].line > head.line + 1 or roles.date is not None):
        return Header(None, [], start)  # a title over a table with no header
    if rows.as_typed:
        # A row with fewer words than columns does not show which columns the words are over.
        stack = [row for row in stack if len(row.cells) == len(head.cells)]
    levels = _levels(stack, stack.index(head), roles)
    return Header(Row(head.line, _joined(levels, head)), [row.line for row in levels], start)


def _first_data(rows: Rows, roles: Roles) -> int:
    """The position of the first row of data."""
    start = next((i for i, row in enumerate(rows) if roles.is_data(row)), len(rows))
    # A title such as "2024" looks like data. It is skipped if it is alone on its line and a row of
    # names follows.
    while len(roles.values) > 1 and start < len(rows) - 1 and _filled(rows[start]) == 1:
        after = next((i for i in range(start + 1, len(rows)) if roles.is_data(rows[i])), 0)
        if after <= start + 1 or not roles.is_label(rows[after - 1]):
            break
        start = after
    if start == len(rows):
        raise ReadError("The file has no rows of numbers.")
    return start


def _stack(rows: Rows, start: int, roles: Roles) -> list[Row]:
    """The rows that may be the header: those directly above the data, up to a blank line."""
    stack = [_heading(rows, start - 1, start)]
    for position in reversed(range(max(start - MARGIN, 0), start - 1)):
        row = _heading(rows, position, start)
        if row.line + 1 < stack[0].line or row.cells[0].endswith(":"):
            break
        stack.insert(0, row)
    return _with_index_name(stack, roles)


def _with_index_name(stack: list[Row], roles: Roles) -> list[Row]:
    """pandas writes the name of the index alone, below stacked names. Move it up beside them."""
    *upper, last = stack
    if not last.cells[0] or any(last.cells[1:]) or len(last.cells) == 1 or _is_units(last):
        return stack
    full = [i for i, row in enumerate(upper) if all(roles.cells(row)[1:]) and any(row.cells[1:])]
    if not full or names_time(upper[full[0]].cells[0]) or not roles.is_label(last):
        return stack
    top, *rest = upper[full[0] :]
    return [
        Row(top.line, [last.cells[0], *top.cells[1:]]),
        *(Row(row.line, ["", *row.cells[1:]]) for row in rest),
    ]


def _main_row(stack: list[Row], roles: Roles) -> int:
    """The position of the header's main row: the lowest that does not just extend a row above."""
    for position in reversed(range(1, len(stack))):
        row = stack[position]
        if not any(_adds_to(row, above, roles) for above in stack[max(position - 3, 0) : position]):
            return position
    return 0


def _adds_to(row: Row, above: Row, roles: Roles) -> bool:
    """Whether `row` has the units of the names in `above`, or the rest of those names."""
    if any(map(is_value, above.cells)) or (_filled(above) == 1 and _filled(row) > 1):
        return False
    named = (i for each in (row, above) for i, cell in enumerate(each.cells) if names_time(cell))
    at = next(named, 0) if roles.date is None else roles.date
    corner, upper_corner = ("".join(each.cells[at : at + 1]) for each in (row, above))
    if any(map(is_value, row.cells)):  # a row of data, or numbers that qualify the names
        undated = roles.date is not None and not re.search(r"\d", corner)
        says_more = any(roles.texts(Row(0, [*row.cells[:at], "", *row.cells[at + 1 :]])))
        return undated and names_time(upper_corner) and (says_more or _clashes([above], roles) > 0)
    if names_time(corner):
        return names_time(upper_corner) and _filled(above) >= _filled(row) and _is_units(row)
    if names_time(upper_corner) and _filled(above) > 1 and not re.search(r"\d[-/.]", corner):
        return len(above.cells) >= len(row.cells) or not corner
    if _filled(above) == 1:  # a lone word may as well be a title
        return all(map(_UNIT.fullmatch, filter(None, row.cells))) or (
            len(row.cells) == 1 and _is_units(row)
        )
    fewer = _filled(row) < _filled(above) and above.line + 1 == row.line
    return fewer or (_filled(row) <= _filled(above) and _is_units(row))


def _share_of_units(row: Row) -> float:
    """The share of a row's cells that are units, leaving aside the names of parts of a time."""
    cells = [
        cell for cell in row.cells if _LIKE_A_UNIT.fullmatch(cell) or (cell and not roles_of(cell))
    ]
    if any(map(_UNIT.fullmatch, row.cells)):
        return 1
    return sum(bool(_LIKE_A_UNIT.fullmatch(cell)) for cell in cells) / max(len(cells), 1)


def _is_units(row: Row) -> bool:
    """Whether a row holds units and not names. A row of single letters counts as names."""
    return _share_of_units(row) > 0.5 and any(
        cell[1:] or _UNIT.fullmatch(cell) for cell in row.cells
    )


def _levels(stack: list[Row], main: int, roles: Roles) -> list[Row]:
    """The rows that make up the names, from the top down.

    `stack` holds the header's rows, and `stack[main]` has the columns' names. Rows of words below
    it add to the names, as "temperature" under "Air", until a row of units is reached. The rows
    above it and the units are added only if two columns would otherwise have one name.
    """
    levels, spare = [stack[main]], stack[:main][::-1]
    for position, row in enumerate(stack[main + 1 :], main + 1):
        if _share_of_units(row) >= 0.5:
            spare += stack[position:]
            break
        # A word that stands under every name, such as the ticker of one stock, is left out, since
        # it does not tell the columns apart.
        if len(set(row.cells[1:])) > 1 or len(row.cells) == 2:
            levels.append(row)
    for row in spare:
        more = sorted([*levels, row])
        if any(row.cells[1:]) and _clashes(more, roles) < _clashes(levels, roles):
            levels = more
    return levels


def _clashes(levels: list[Row], roles: Roles) -> int:
    """How many columns of values have no name, or the name of an earlier column."""
    names = roles.cells(Row(0, _joined(levels, levels[0])))
    names = names[1:] if roles.values[0] == 0 and not names[0] else names  # an unnamed index
    return len(names) - len(set(names) - {""})


def _joined(levels: list[Row], main: Row) -> list[str]:
    """Each column's name, from its words in the header's rows.

    A word also applies to the empty cells on its right, as it does in a merged cell.
    """
    if len(levels) == 1:
        return main.cells
    width = max(len(row.cells) for row in levels)
    grid = [row.cells + [""] * (width - len(row.cells)) for row in levels]
    names, reaching = [], [""] * len(grid)
    for words in zip(*grid, strict=True):
        said = [level for level, word in enumerate(words) if word]
        top = said[0] if said else 0
        reaching = [*reaching[:top], *words[top:]]
        time = words[levels.index(main)]
        if names_time(time):
            names.append(time)
            reaching = ["" if names_time(word) else word for word in reaching]
        else:
            names.append(" ".join(dict.fromkeys(filter(None, reaching))))
    return names


def _heading(rows: Rows, position: int, start: int) -> Row:
    """A row above the data, without the # that numpy.savetxt and many agencies put before names."""
    line, cells = rows[position]
    name = cells[0].lstrip("# ")
    if cells[0][:2] in ("#", "# ") or (cells[0].startswith("#") and roles_of(name)):
        cells = ([name] * bool(name or not rows.as_typed) + cells[1:]) or [""]
    if (
        start < len(rows)
        and rows.lines[start] <= len(rows.as_typed)
        and len(cells) != rows.widths[start]
    ):
        typed, data = rows.as_typed[line - 1], rows.as_typed[rows.lines[start] - 1]
        cells = _by_position(re.sub("^#", " ", typed), data) or cells
    return Row(line, cells)


def _by_position(words: str, data: str) -> list[str]:
    """Match a header's `words` to the cells of a line of `data` that they stand above.

    This is for tables that are aligned by spaces. The result is empty if the words are not aligned.
    """
    if "  " not in words.rstrip() or "  " not in data.rstrip() or '"' in words + data:
        return []
    spans = [cell.span() for cell in re.finditer(r"\S+", data)]
    above: list[list[str]] = [[] for _ in spans]
    for word in re.finditer(r"\S+", words):
        overlaps = [min(word.end(), end) - max(word.start(), start) for start, end in spans]
        above[overlaps.index(max(overlaps))].append(word[0])
    prose = any(len(name) > _MOST_WORDS for name in above) or is_date(" ".join(data.split()[:2]))
    return [] if prose else [" ".join(name) for name in above]


def _refuse_time_across(row: Row, below: Row) -> None:
    """Refuse a table whose columns, and not its rows, are dated."""
    cells = [cell for cell in row.cells if cell][-MARGIN:]
    dates = [cell for cell in cells if is_date(cell)]
    years = [int(cell) for cell in cells if LIKELY_YEAR.fullmatch(cell)]
    counts = all(abs(later - year) == 1 for year, later in pairwise(years))
    times = max(len(dates), len(years) * counts)
    if times > 3 and 2 * times > len(cells) and not any(map(is_date, below.cells[-MARGIN:])):
        raise ReadError(
            f"Line {row.line} has times across its {counted(len(row.cells), 'column')}, up to "
            f"{quote(cells[-1])}, but a series needs a row for each time. Transpose the table; or "
            f"set header={row.line} if these are the names of separate series.",
            "header",
        )


def _unclear_header(row: Row, texts: Sequence[str] = ()) -> ReadError:
    problem = (
        f"Line {row.line}: {quote(' '.join(filter(None, row.cells)))} could be column names or "
        f"data. Give the line that has the names, as in header={row.line}, or set header=False."
    )
    if len(set(texts)) != 1:
        return ReadError(problem, "header")
    problem += f" If {quote(texts[0])} marks a missing value, list it in missing=[...]."
    return ReadError(problem, "missing" if MARKER.fullmatch(texts[0]) else "header")


def _may_be_marker(row: Row, above: Row) -> bool:
    """Whether a row like "X" under a one-word row may be a missing value and not the name."""
    lone = len(row.cells) == len(above.cells) == 1 and row.line == above.line + 1
    word = " " not in above.cells[0] and not above.cells[0].startswith("#")
    return lone and word and bool(MARKER.fullmatch(row.cells[0]))


def _filled(row: Row) -> int:
    return sum(map(bool, row.cells))


def _counts_columns(cells: list[str]) -> bool:
    """Whether cells run 0, 1, 2 or 1990, 1991, 1992, as the names of columns do."""
    if not cells or not re.fullmatch(r"0|(19|20)\d\d", cells[0]):
        return False
    return cells == [str(int(cells[0]) + i) for i in range(len(cells))]
