"""Buttons, fields and dials. Panel's own have help that the keyboard cannot reach."""

from base64 import b64encode
from collections.abc import Callable
from typing import Any, ClassVar

import param
from panel.custom import JSComponent
from panel.widgets import WidgetBase

from . import hooks
from .assets import css, script


class _Input(JSComponent, WidgetBase):
    description, disabled = param.String(), param.Boolean()

    _stylesheets: ClassVar = [css("fields")]
    __abstract = True

    def __init__(self, **params: Any) -> None:
        width = {} if "width" in params else {"sizing_mode": "stretch_width"}
        super().__init__(**{"margin": 0, **width, **params})


class Button(_Input):
    """Counts its `clicks`. Its `look` is "primary", "fold", "scrim" or plain."""

    clicks, look = param.Integer(0), param.String()
    pressed = param.Parameter(None, doc="True or False for a button that stays down.")

    _rename: ClassVar = {"clicks": None, "value": None}
    _esm = script("button")

    def __init__(self, **params: Any) -> None:
        super().__init__(**{"sizing_mode": None, **params})

    def on_click(self, callback: Callable[[Any], Any]) -> None:
        self.param.watch(callback, "clicks")

    def hand_over(self, name: str, content: bytes) -> None:
        """Have the browser save a file."""
        self._send_msg({"name": name, "content": b64encode(content).decode()})

    def _handle_msg(self, data: Any) -> None:
        self.clicks += 1


class Toggle(Button):
    """A button whose clicks turn its `value` on and off."""

    value = param.Boolean(False)

    def __init__(self, **params: Any) -> None:
        super().__init__(pressed=params.get("value", False), **params)
        self.param.watch(lambda event: self.param.update(pressed=event.new), "value")
        self.on_click(lambda event: self.param.update(value=not self.value))


class _Field(_Input):
    """The browser has an `entry`, which stands for the `value`."""

    kind, placeholder, entry, rows = param.String(), param.String(), param.Parameter(), param.List()

    _rename: ClassVar = {"value": None}
    _esm = hooks.with_no_echo("field")
    __abstract = True

    def __init__(self, **params: Any) -> None:
        super().__init__(**params)
        self._show()

    @param.depends("value", watch=True)
    def _show(self) -> None:
        self.entry = "" if self.value is None else self.value

    def _handle_msg(self, data: Any) -> None:
        self.value = data["entry"]


class TextInput(_Field):
    kind, value = param.String("text"), param.String("")


class Checkbox(_Field):
    kind, value = param.String("checkbox"), param.Boolean(False)


class IntInput(_Field):
    kind, value = param.String("number"), param.Integer(None, allow_None=True)
    step = param.Integer(1)

    def _handle_msg(self, data: Any) -> None:
        self.value = round(float(data["entry"])) if data["entry"] else None


class Select(_Field):
    """A menu of `options`: values, or values by label. `groups` has the headings, by label."""

    kind, options, groups = param.String("menu"), param.Parameter([]), param.Dict({})

    _rename: ClassVar = {"value": None, "options": None, "groups": None}

    @property
    def _values(self) -> dict[str, Any]:
        options = self.options
        return options if isinstance(options, dict) else {str(value): value for value in options}

    @param.depends("value", "options", "groups", watch=True)
    def _show(self) -> None:
        values = self._values
        if self.value not in values.values():
            self.value = next(iter(values.values()), None)
        entry = next((label for label, value in values.items() if value == self.value), "")
        rows = [[label, self.groups.get(label, "")] for label in values]
        self.param.update(rows=rows, entry=entry)

    def _handle_msg(self, data: Any) -> None:
        self.value = self._values.get(data["entry"], self.value)


class Dial(hooks.Prompt, _Input):
    """A slider with a number that can be typed over, also with one outside `start` to `end`."""

    value = param.Number(None)
    channel = param.String(doc="A player's, whose frames give the b that is shown for None.")
    start, end = param.Number(0.0), param.Number(1.0)
    log, integer = param.Boolean(), param.Boolean()
    live = param.Boolean(doc="Whether the value follows the slider before it is let go.")

    _esm = hooks.with_no_echo("dial")
