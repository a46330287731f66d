"""A map over two settings that shows the mean b and the most accurate filter in each cell."""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from pspf.numerics.linalg import Array

from .colours import INK, colours
from .labels import label_of
from .sketch import Axis, Mark, Sketch, Style, power_of_ten, segments

#: The cells' shades, from no smoothing to the most. No common filter is drawn in this hue.
_TINTS = "#F7F4FB", "#E4DCF1", "#CDC0E5", "#B2A0D6"
#: The width of a winner's label, and its bottom and top above the cell's middle, in cells.
_WIDE, _FOOT, _TOP = 0.8, 0.02, 0.32


class Cell(NamedTuple):
    """One cell of the map: the mean `b`, the filters with the least error, and a tooltip.

    `margin` is the second smallest error divided by the smallest.
    """

    b: float
    best: Sequence[str]
    margin: float
    about: str


def map_sketch(
    cells: Mapping[int, Cell],
    filters: Sequence[str],
    across: tuple[str, Sequence[float]],
    up: tuple[str, Sequence[float]],
) -> Sketch:
    """A grid of the `cells` that have run so far, numbered row after row.

    `across` and `up` are each a setting's label and its values.
    """
    x, y = _axis(*across), _axis(*up)
    shape = len(up[1]), len(across[1])
    b, about = np.full(shape, np.nan), np.full(shape, "Not run yet", dtype=object)
    for position, cell in cells.items():
        b.flat[position], about.flat[position] = cell.b, cell.about
    rows, columns = np.nonzero(~np.isnan(b))
    numbers = [f"b = {value:.2f}|{value:.2f}" for value in b[rows, columns]]
    # Shade by the kernel's width √(1 − b²), which changes fastest near b = 1.
    width, shades = np.sqrt(1 - b**2), Style("image", _TINTS[-1], shades=_TINTS)
    walls, room = Style("line", "#FFFFFF", 3, layer=1), np.full(len(rows), 0.8)
    late_rows, late_columns = np.nonzero(np.isnan(b))
    late = _boxes(late_columns - 0.5, np.ones(len(late_rows)), late_rows, -0.5, 0.5)
    marks = [
        Mark("darker: more smoothing", shades, x.limits, y.limits, width, list(about.flat)),
        Mark("_not run yet", Style("area", "#F1F3F5"), *late),
        Mark("_columns", walls, *segments(at := np.arange(shape[1] + 1) - 0.5, -1, at, shape[0])),
        Mark("_rows", walls, *segments(-1, at := np.arange(shape[0] + 1) - 0.5, shape[1], at)),
        Mark("_b", Style("text", INK, 13, layer=3), columns, rows - 0.2, room, numbers),
    ]
    for name, colour in colours(filters).items():
        won = {divmod(i, shape[1]): cell for i, cell in cells.items() if name in cell.best}
        marks += _labels(name, colour, won) if won else []
    alone = any(len(cell.best) == 1 for cell in cells.values())
    return Sketch(x, y, marks, "×3: the next best has 3 times the error" * alone)


def position_at(point: Sequence[float], columns: int, rows: int) -> int:
    """The number of the cell of `map_sketch` that is nearest to `point`."""
    column, row = np.clip(np.round(point), 0, [columns - 1, rows - 1]).astype(int).tolist()
    return row * columns + column


def _axis(label: str, values: Sequence[float]) -> Axis:
    ticks = {float(i): f"{value:,g}" for i, value in enumerate(values)}
    return Axis(label, (-0.5, len(values) - 0.5), ticks, "places")


def _labels(name: str, colour: str, won: Mapping[tuple[int, int], Cell]) -> list[Mark]:
    """A filter's label in each cell that it leads. Filters that tie share the cell's width."""
    (rows, columns), cells = np.array(list(won)).T, won.values()
    width = _WIDE / np.array([len(cell.best) for cell in cells])
    left = columns - _WIDE / 2 + width * [list(cell.best).index(name) for cell in cells]
    label = label_of(name)
    short = "|".join(dict.fromkeys([label, min(label, name, key=len)]))
    words = [f"{label} ×{_times(c.margin)}|{short}" if len(c.best) == 1 else short for c in cells]
    letters = Style("text", INK if _is_light(colour) else "#FFFFFF", 13, shape="bold", layer=3)
    middle = left + width / 2, rows + (_FOOT + _TOP) / 2
    return [
        Mark(label, Style("area", colour, layer=2), *_boxes(left, width, rows, _FOOT, _TOP)),
        Mark(f"_{name} wins", letters, *middle, 0.92 * width, words),
    ]


def _is_light(colour: str) -> bool:
    """Whether a colour is so bright that letters on it must be dark."""
    return bool(np.dot(list(bytes.fromhex(colour[1:])), [0.299, 0.587, 0.114]) > 148)


def _boxes(left: Array, width: Array, rows: Array, foot: float, top: float) -> tuple[Array, Array]:
    x = left[:, None] + width[:, None] * [0, 1, 1, 0, np.nan]
    return x.ravel(), (rows[:, None] + np.array([foot, foot, top, top, np.nan])).ravel()


def _times(margin: float) -> str:
    if margin < 1e4:
        return f"{float(f'{margin:.2g}'):,g}"
    return power_of_ten(math.floor(math.log10(min(margin, 1e300))))
