"""Gives Panel's widgets the dashboard's look and help, and defines `Chips` and `Dial`."""

import math
from collections.abc import Sequence
from contextlib import suppress
from functools import partial
from typing import Any

import numpy as np
import panel as pn
import param
from panel.widgets.base import CompositeWidget

from . import hooks
from .assets import css

#: A slider moves between round values, its "stops". These are the stops in each decade of a
#: logarithmic slider, and the largest number of stops of a linear slider.
_ROUND, _STOPS = (1, 1.5, 2, 3, 5, 7), 200


def styled(params: dict[str, Any], help: str = "", **tag: Any) -> dict[str, Any]:
    """`params` for one of Panel's widgets, extended with the dashboard's look and `help`.

    The help goes into the widget's `tags`, from which js/help.js makes a tooltip. Panel's own
    tooltips cannot be reached by keyboard.
    """
    tag = {"help": help, "name": params.get("label", ""), **tag}
    sheets = [css("fields"), *params.get("stylesheets", [])]
    return {"margin": 0, **params, "stylesheets": sheets, "tags": [tag]}


class Chips(CompositeWidget):
    """A row of small buttons, one for each key and label of `options`. A click sets `value`.

    Unlike in a radio group, a click on the chosen button fires an event too.
    """

    value, options = param.String(""), param.Dict()

    def __init__(self, options: dict[str, str], **params: Any) -> None:
        look = {"sizing_mode": "stretch_width", "margin": 0, "styles": {"min-width": "0"}}
        super().__init__(options=options, stylesheets=[css("chips")], **look, **params)
        self._buttons = {
            key: pn.widgets.Button(**styled({"label": label}), on_click=partial(self._choose, key))
            for key, label in options.items()
        }
        self._composite.objects = list(self._buttons.values())
        self._mark()

    def _choose(self, key: str, event: Any) -> None:
        with param.parameterized.discard_events(self):
            self.value = ""
        self.value = key

    @param.depends("value", watch=True)
    def _mark(self) -> None:
        for key, button in self._buttons.items():
            button.css_classes = ["chip", "chosen"] if key == self.value else ["chip"]


class Dial(CompositeWidget):
    """A slider with a box for typing a number, which may lie beyond `start` and `end`.

    Panel's editable sliders would not do: they are always linear, and round a typed number to their
    step.
    """

    value: Any = param.Number(0, allow_None=True)
    channel = param.String(doc="If `value` is None, show the b that this channel's player is at.")
    description = param.String()
    start, end = param.Number(0.0), param.Number(1.0)
    fixed_start = param.Number(-math.inf, allow_None=True, doc="The least that may be typed.")
    fixed_end = param.Number(math.inf, allow_None=True, doc="The most that may be typed.")
    refusal = param.String(doc="Why the last typed number was refused; empty if it was accepted.")
    log, integer = param.Boolean(), param.Boolean()
    stops = param.List(doc="The slider's values, in place of round ones from `start` to `end`.")
    live = param.Boolean(doc="Whether the value changes during a drag, or only at its end.")

    _composite_type = pn.Column

    def __init__(self, **params: Any) -> None:
        width = {} if "width" in params else {"sizing_mode": "stretch_width"}
        super().__init__(**{"margin": 0, **width, **params})
        wide = {"sizing_mode": "stretch_width", "css_classes": ["dial"]}
        self._box = hooks.PromptText(**styled(wide | {"label": self.label}))
        self._slider = hooks.PromptSlider(**styled(wide), show_value=False)
        self._composite.objects = [self._box, self._slider]
        self._showing = False
        self._lay_out()
        self._box.param.watch(self._type, "value")
        self._box.param.watch(self._retype, "value_input")
        self._slider.param.watch(self._slide, "value")
        self._slider.param.watch(self._let_go, "value_throttled", onlychanged=False)

    @param.depends("start", "end", "log", "stops", "label", "description", watch=True)
    def _lay_out(self) -> None:
        self._stops = self.stops or _stops(self.start, self.end, self.log, self.integer)
        tag = {"help": self.description, "name": self.label, "channel": self.channel}
        self._box.param.update(label=self.label, tags=[tag | {"values": []}])
        words = [self._format(stop) for stop in self._stops]
        self._slider.param.update(end=max(len(words) - 1, 1), tags=[tag | {"values": words}])
        self._show()

    @param.depends("value", "disabled", watch=True)
    def _show(self) -> None:
        index, text = -1, ""  # for None, js/help.js shows the b of the current frame
        if self.value is not None:
            index = int(np.abs(np.array(self._stops, float) - self.value).argmin())
            text = self._format(self.value)
        self._showing = True
        try:
            self._slider.param.update(value=index, disabled=self.disabled)
            self._box.param.update(value=text, disabled=self.disabled)
        finally:
            self._showing = False

    def _format(self, value: float) -> str:
        return str(round(value)) if self.integer else f"{value:.5g}".replace("e+", "e")

    def _stop(self, index: int) -> float:
        return self._stops[min(index, len(self._stops) - 1)]

    def _slide(self, event: Any) -> None:
        if self._showing:
            return
        if self.live:
            self.value = self._stop(event.new)
        else:
            self._showing = True
            self._box.value = self._format(self._stop(event.new))
            self._showing = False

    def _let_go(self, event: Any) -> None:
        if not self._showing and event.new >= 0:
            self.value = self._stop(event.new)

    def _type(self, event: Any) -> None:
        """Accept a typed number. A comma marks thousands in an integer, and otherwise decimals."""
        if self._showing:
            return
        text = "".join(event.new.split()).replace("−", "-")
        typed = math.nan
        with suppress(ValueError):
            typed = float(text.replace(",", "" if self.integer else "."))
        if math.isfinite(typed):
            self._take(round(typed) if self.integer else typed)
        elif text:
            self.refusal = f"{self.label.partition(',')[0]} must be a number, not {text[:30]!r}."
        self._show()

    def _retype(self, event: Any) -> None:
        """Clear the refusal if the current value is typed again, which fires no other event."""
        if self.value is not None and event.new.strip() == self._format(self.value):
            self.refusal = ""

    def _take(self, typed: float) -> None:
        low = -math.inf if self.fixed_start is None else self.fixed_start
        high = math.inf if self.fixed_end is None else self.fixed_end
        if low <= typed <= high:
            self.refusal = ""
            self.value = typed
        else:
            name = self.label.partition(",")[0]
            self.refusal = f"{name} must be from {low:,g} to {high:,.10g}, not {typed:,.10g}."


def _stops(start: float, end: float, log: bool, integer: bool) -> Sequence[float]:
    """Round values from `start` to `end`."""
    if log:
        decades = range(math.floor(math.log10(start)), math.floor(math.log10(end)) + 1)
        inner = [float(f"{m}e{k}") for k in decades for m in _ROUND]
        stops = [start, *(value for value in inner if start < value < end), end]
    else:
        stride = 10.0 ** math.ceil(math.log10(((end - start) or 1) / _STOPS))
        stride = max(stride, 1) if integer else stride
        counts = range(math.ceil(start / stride - 1e-9), math.floor(end / stride + 1e-9) + 1)
        stops = [float(f"{count * stride:.12g}") for count in counts]
    return [int(stop) for stop in stops if stop == int(stop)] if integer else stops
