"""Bokeh figures under a title, a legend and buttons to zoom, enlarge and save them."""

from typing import Any, ClassVar, NamedTuple

import param
from panel.custom import Child

from pspf.plots.convert import overlays
from pspf.sketches.sketch import Sketch

from . import hooks
from .assets import css, script
from .figures import Figures, Stack
from .packing import needs_of, to_json

_MOST_PANES = 4


class Drag(NamedTuple):
    """A drag on a chart: its `start`, where it is `at` now, and the size of a `pixel`.

    All three are in the sketch's coordinates. For a click, `is_first` and `is_last` are both true.
    """

    start: tuple[float, float]
    at: tuple[float, float]
    pixel: tuple[float, float]
    is_first: bool
    is_last: bool


class Chart(hooks.Scripted):
    """Draws a `Sketch` under a title and a legend. The legend has room for `lines` lines.

    A `clickable` chart sets `tapped` at a click. A `draggable` chart sets `dragged`, and does not
    pan. A `windowed` chart of a long series shows only the steps around the current step at first.

    The Bokeh figures are rebuilt when a sketch needs more panes, or needs images or text. Giving
    `panes` and `maps` (see `Stack`) in advance avoids that. Other keywords are Panel's layout
    options.
    """

    sketch = param.ClassSelector(class_=Sketch)
    finished = param.Boolean(doc="Whether the sketch is final. If so, HoloViews draws it.")
    tapped = param.Tuple(None, length=2, doc="The x and y of the last click, as they are plotted.")
    dragged = param.ClassSelector(class_=Drag, doc="The latest move of a drag.")
    channel = param.String(
        doc="If set, the chart draws the frames of the `Player` of this channel."
    )
    options, packed, figures = param.Dict(), param.String("null"), Child()

    _rename: ClassVar = {"sketch": None, "finished": None, "tapped": None, "dragged": None}
    _esm = script("chart")
    _stylesheets: ClassVar = [css("figure")]

    def __init__(
        self,
        title: str = "",
        help: str = "",
        lines: int = 1,
        *,
        clickable: bool = False,
        draggable: bool = False,
        windowed: bool = False,
        panes: int = 1,
        maps: bool = False,
        **params: Any,
    ) -> None:
        options = {"title": title, "help": help, "lines": lines, "windowed": windowed}
        mode = "stretch_width" if "height" in params else "stretch_both"
        params = {
            "sizing_mode": mode,
            "margin": 0,
            "figures": Figures(Stack(panes, maps=maps)),
            **params,
        }
        options |= {"clickable": clickable, "draggable": draggable}
        super().__init__(options=options, **params)
        self._redraw()

    def draw(self, sketch: Sketch, finished: bool) -> None:
        self.param.update(sketch=sketch, finished=finished)

    @param.depends("sketch", "finished", watch=True)
    def _redraw(self) -> None:
        sketch, packed = self.sketch, to_json(self.sketch)
        if sketch is None:
            self.packed = packed
            return
        if not (self.finished and sketch.marks):
            self._make_room(needs_of(sketch))
        elif packed != self.packed or not self.figures.object.plots:
            plots = overlays(sketch, self.options["title"])
            self.figures.object = needs_of(sketch)._replace(plots=plots)
        self.packed = packed

    def _make_room(self, needs: Stack) -> None:
        """Make sure that there are enough empty Bokeh figures for the browser to fill with data."""
        old = self.figures.object
        new = old.joined(needs)
        if old.plots or new != old:
            self.figures.object = new

    def _handle_msg(self, data: Any) -> None:
        if "panes" in data:
            panes = min(int(data["panes"]), _MOST_PANES)
            return self._make_room(Stack(panes, bool(data["overview"]), bool(data["maps"])))
        if "start" in data:
            start, at, pixel = (
                (float(x), float(y)) for x, y in (data[k] for k in Drag._fields[:3])
            )
            self.dragged = Drag(start, at, pixel, bool(data["first"]), bool(data["last"]))
            return
        self.tapped = float(data["at"][0]), float(data["at"][1])
