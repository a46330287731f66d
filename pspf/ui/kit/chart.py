"""A canvas under its title and its legend. The legend is HTML, so it wraps and covers no data."""

from html import escape
from typing import Any

import panel as pn
import param

from pspf.sketches.colours import HEAT
from pspf.sketches.sketch import Mark, Sketch, Style

from . import theme
from .canvas import Canvas

_CSS = """
.legend { display: flex; flex-wrap: wrap; align-content: start; gap: 0 9px; font-size: 12px; }
.legend > span { white-space: nowrap; }
svg { vertical-align: -2px; margin-right: 3px; }
"""
_DASHES = {"dashed": "5 2", "dotted": "2 2"}
_MARKERS = {
    "cross": "M8 1v10M3 6h10",
    "star": "M8 0l1.5 4.3H14l-3.6 2.7 1.3 4.4L8 8.7 4.3 11.4 5.6 7 2 4.3h4.5z",
    "diamond": "M8 1l4 5-4 5-4-5z",
}
_CIRCLE = "M4.5 6a3.5 3.5 0 1 0 7 0a3.5 3.5 0 1 0-7 0"


class Chart(pn.viewable.Viewer):
    """Draws `sketch` in place. `lines` of legend are kept free, so that the figure does not jump.

    Other keywords lay it out, as for a `panel.Column`.
    """

    sketch = param.ClassSelector(class_=Sketch)

    def __init__(self, title: str = "", help: str = "", lines: int = 1, **layout: Any) -> None:
        super().__init__(sketch=layout.pop("sketch", None))
        self._title = f"<h3>{escape(title)}{theme.hint(help) if help else ''}</h3>" if title else ""
        self._lines = lines
        self._heading = theme.text(stylesheets=[_CSS])
        self.canvas = Canvas(title)
        mode = "stretch_width" if "height" in layout else "stretch_both"
        self._layout = theme.column(
            self._heading, self.canvas, gap=0, **{"sizing_mode": mode, **layout}
        )
        self._draw()

    def __panel__(self) -> pn.Column:
        return self._layout

    @param.depends("sketch", watch=True)
    def _draw(self) -> None:
        marks, note = (self.sketch.marks, self.sketch.note) if self.sketch else ((), "")
        named = {mark.name: mark for mark in marks if not mark.name.startswith("_")}
        scores = self.sketch.scores if self.sketch else {}
        items = "".join(_entry(mark, scores.get(name, "")) for name, mark in named.items())
        if note:
            items += f'<i class="muted">{escape(note)}</i>'
        height = f"min-height: {1.35 * self._lines:.2f}em"
        heading = f'{self._title}<div class="legend" style="{height}">{items}</div>'
        if heading != self._heading.object:
            self._heading.object = heading
        self.canvas.object = self.sketch


def _entry(mark: Mark, score: str) -> str:
    swatch = f'<svg width="16" height="12">{_swatch(mark.style)}</svg>'
    return f"<span>{swatch}{escape(f'{mark.name} {score}'.strip())}</span>"


def _swatch(style: Style) -> str:
    colour = style.colour
    if style.kind == "image":
        shades = enumerate(HEAT[1::2])
        return "".join(f'<path d="M{4 * i} 1h4v10h-4z" fill="{shade}"/>' for i, shade in shades)
    if style.kind == "line":
        path, width, alpha = "M0 6h16", style.size, style.alpha
        paint = f'stroke-dasharray="{_DASHES.get(style.shape, "")}" opacity="{alpha}"'
    elif style.kind == "area":
        path, width = "M1 2h14v8H1z", float(style.outlined)
        paint = f'fill="{colour}" fill-opacity="{style.alpha}"'
    else:
        path, width = _MARKERS.get(style.shape, _CIRCLE), 1.5 * (style.shape != "star")
        paint = f'fill="{"white" if style.outlined else colour}"'
    return f'<path d="{path}" stroke="{colour}" stroke-width="{width}" {paint}/>'
