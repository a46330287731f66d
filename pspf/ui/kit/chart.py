"""A plot that can be examined: hover, zoom, pan, enlarge and save. js/figure/ draws it."""

from typing import Any, ClassVar

import param
from panel.custom import JSComponent

from pspf.sketches.sketch import Sketch

from .assets import css, script
from .packing import to_json


class Chart(JSComponent):
    """Draws `sketch` under a title and a legend, for which `lines` are kept free.

    A `clickable` chart reports where it is `tapped`. A `windowed` one opens on the steps around
    its cursor, if there are too many to read. Other keywords lay it out, as anywhere in Panel.
    """

    sketch = param.ClassSelector(class_=Sketch)
    cursor = param.Integer(0, doc="The step that is marked in a series, if not 0.")
    tapped = param.Tuple(None, length=2, doc="The x and y of the last click, as they are plotted.")
    channel = param.String(doc="A player's, whose sketch of this title is drawn in place of one.")
    options, packed = param.Dict(), param.String("null")

    _rename: ClassVar = {"sketch": None, "tapped": None}
    _esm = script("chart")
    _stylesheets: ClassVar = [css("figure")]

    def __init__(
        self,
        title: str = "",
        help: str = "",
        lines: int = 1,
        *,
        clickable: bool = False,
        windowed: bool = False,
        **params: Any,
    ) -> None:
        options = {"title": title, "help": help, "lines": lines, "windowed": windowed}
        mode = "stretch_width" if "height" in params else "stretch_both"
        params = {"sizing_mode": mode, "margin": 0, **params}
        super().__init__(options=options | {"clickable": clickable}, **params)
        self._pack()

    @param.depends("sketch", watch=True)
    def _pack(self) -> None:
        self.packed = to_json(self.sketch)

    def _handle_msg(self, data: Any) -> None:
        with param.parameterized.discard_events(self):
            self.tapped = None  # so that a second click on one spot counts too
        self.tapped = float(data[0]), float(data[1])
