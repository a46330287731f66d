"""Warns of numbers such as -999.99 that may stand for a missing value. They are read as data."""

import re
from collections.abc import Mapping

import numpy as np

from pspf.statespace.calls import warn

from ._errors import counted, listing, quote
from ._layout import Table

#: The usual codes: repeated 9s, 8s or 7s, the limits of 16-bit and 32-bit integers, and huge values
#: such as 1e+20.
_CODE = re.compile(
    r"-9|-?9[9.]*9[0.]*|-?(?:888+|777+)(?:\.[78]+)?|-?3276[78]|65535|-?214748364[78]|.*e\+[2-9]\d+"
)
#: If a column has this many other values and none is negative, a negative code stands out.
_ENOUGH = 10
#: Only this many of the least and of the greatest values are examined.
_EXTREMES = 3


def point_out_codes(values: Mapping[str, np.ndarray], table: Table, notes: list[str]) -> None:
    """Add a note, and warn, if some columns hold codes."""
    marked = {name: _is_code(column) for name, column in values.items()}
    found = {name: np.flatnonzero(mask).tolist() for name, mask in marked.items() if mask.any()}
    if not found:
        return
    cells = [table.columns[name][row] for name, rows in found.items() for row in rows]
    codes, first = list(dict.fromkeys(cells)), min(rows[0] for rows in found.values())
    notes.append(
        f"{' and '.join(map(quote, codes[:_EXTREMES]))} in {listing(list(found))} may mark missing "
        f"values, and is read as data in {counted(len(cells), 'cell')}, from line "
        f"{table.lines[first]}. If so, set missing={codes[:8]}."
    )
    warn(UserWarning(notes[-1]))


def _is_code(column: np.ndarray) -> np.ndarray:
    """Which values are spelt like a code, and lie well apart from the rest."""
    distinct = np.unique(column[~np.isnan(column)])
    extremes = {*distinct[:_EXTREMES].tolist(), *distinct[-_EXTREMES:].tolist()}
    suspects = [value for value in extremes if value == -1 or _CODE.fullmatch(f"{value:.12g}")]
    rest = column[~np.isnan(column) & ~np.isin(column, suspects)]
    if not suspects or len(rest) < 2:  # with no data to compare, flag only -99 and below
        return np.isin(column, [value for value in suspects if value <= -99])
    low, high = rest.min(), rest.max()

    def stands_apart(value: float) -> bool:
        repeated = (column == value).sum() > 1
        if value == -1:  # -1 is a code only if it recurs among large positive values
            return bool(repeated and low >= 0 and len(rest) >= _ENOUGH and np.median(rest) >= 10)
        if value < 0 <= low and len(rest) >= _ENOUGH:
            return True
        distance = max(low - value, value - high)
        return bool(distance > max(high - low, abs(value) / 5) * (0.5 if repeated else 1))

    return np.isin(column, list(filter(stands_apart, suspects)))
