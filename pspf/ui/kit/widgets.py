"""The few widgets that Panel lacks. What they do in the browser is in js/."""

from base64 import b64decode
from collections.abc import Callable, Sequence
from importlib.resources import files
from typing import Any, ClassVar

import param
from panel.custom import JSComponent
from panel.widgets import WidgetBase

from pspf.sketches.colours import BLUE
from pspf.ui.state.state import State

from .theme import CSS, LINE, MUTED, PAPER


def _script(name: str) -> str:
    folder = files(__package__) / "js"
    return "".join((folder / f"{part}.js").read_text("utf-8") for part in ("echo", name))


class Dial(JSComponent, WidgetBase):
    """A slider with a number that can be typed over, also with one outside `start` to `end`."""

    value = param.Number(0.0)
    start, end = param.Number(0.0), param.Number(1.0)
    log, integer, disabled = param.Boolean(), param.Boolean(), param.Boolean()
    live = param.Boolean(doc="Whether the value follows the slider before it is let go.")
    description = param.String()

    _priority_changes: ClassVar = ["value"]  # others wait 50 ms for company
    _esm = _script("dial")
    _stylesheets: ClassVar = [
        CSS,
        f"""
        .top {{ display: flex; align-items: center; white-space: nowrap; }}
        .label {{ overflow: hidden; text-overflow: ellipsis; }}
        [type=text] {{ margin-left: auto; width: 68px; height: 17px; padding: 0 4px; flex: none;
          text-align: right; background: white; border: 1px solid {LINE}; border-radius: 4px; }}
        [type=range] {{ display: block; width: 100%; height: 16px; margin: 2px 0 0; }}
        input:disabled {{ color: {MUTED}; }}
        """,
    ]

    def __init__(self, **params: Any) -> None:
        width = {} if "width" in params else {"sizing_mode": "stretch_width"}
        super().__init__(**{"margin": 0, **width, **params})


class Player(JSComponent, WidgetBase):
    """Steps from 1 to `end`. While it plays it waits until `drawn` has caught up with `value`."""

    value, end, drawn = param.Integer(1), param.Integer(1), param.Integer(0)
    keys = param.Boolean(doc="Whether the arrow and page keys step from anywhere on the page.")

    _priority_changes: ClassVar = ["value"]
    _esm = _script("player")
    _stylesheets: ClassVar = [
        CSS,
        f"""
        div {{ display: flex; align-items: center; gap: 4px; }}
        button {{ width: 32px; height: 32px; padding: 7px; flex: none; }}
        button.play {{ background: {BLUE}; border-color: {BLUE}; color: white; }}
        svg {{ display: block; fill: currentColor; }}
        input {{ flex: 1; min-width: 0; margin: 0 6px; }}
        output {{ white-space: nowrap; text-align: right; font-size: 14px; }}
        """,
    ]


class Snippet(JSComponent):
    """A button that shows `code`, to be copied."""

    code = param.String()

    _esm = _script("snippet")
    _stylesheets: ClassVar = [
        CSS,
        f"""
        div > button {{ width: 100%; }}
        dialog {{ width: min(860px, 90vw); padding: 18px; border: none; border-radius: 8px; }}
        dialog::backdrop {{ background: #11182766; }}
        pre {{ padding: 12px; max-height: 60vh; overflow: auto; background: {PAPER}; }}
        """,
    ]

    def __init__(self, **params: Any) -> None:
        super().__init__(**{"margin": 0, **params})


class Upload(JSComponent):
    """A place to choose or drop a file, which then is `file`: its name and bytes, or None for them.

    The browser keeps back a file of over `most` bytes, which would break the connection.
    """

    most = param.Integer()
    file = param.Tuple(("", None))

    _rename: ClassVar = {"file": None}
    _esm = _script("upload")
    _stylesheets: ClassVar = [
        CSS,
        f"""
        label {{ display: block; position: relative; padding: 16px 10px; text-align: center;
          border: 1.5px dashed {BLUE}; border-radius: 6px; }}
        label:hover, label:focus-within {{ background: {PAPER}; border-style: solid; }}
        b {{ display: block; font-size: 14px; color: {BLUE}; }}
        input {{ position: absolute; inset: 0; width: 100%; opacity: 0; cursor: pointer; }}
        """,
    ]

    def _handle_msg(self, data: dict[str, Any]) -> None:
        content = data["content"] and b64decode(data["content"])
        fits = content is not None and len(content) <= self.most
        self.file = str(data["name"]), (content or b"") if fits else None


class Tabs(JSComponent, WidgetBase):
    """The names of the tabs, as `options`, with the question that each answers."""

    value, options = param.String(""), param.Dict({})

    _priority_changes: ClassVar = ["value"]
    _esm = _script("tabs")
    _stylesheets: ClassVar = [
        CSS,
        f"""
        div {{ white-space: nowrap; }}
        button {{ height: 40px; padding: 0 16px; font-size: 14px; color: {MUTED}; border: none;
          border-bottom: 3px solid transparent; border-radius: 0; outline-offset: -3px; }}
        [aria-selected=true] {{ color: {BLUE}; border-color: {BLUE}; }}
        """,
    ]


class Address(JSComponent):
    """Shows nothing. Keeps `query` in the address bar, and says when the visitor has `left`."""

    query, left = param.String(), param.Boolean()

    _priority_changes: ClassVar = ["left"]
    _esm = _script("address")


def link(
    widget: Any,
    state: State,
    names: Sequence[str],
    read: Callable[[], dict[str, Any]],
    write: Callable[[Any], Any] | None = None,
) -> Any:
    """Keep `widget` at the parameters that `read` gives, and pass a user's value to `write`.

    `read` is called when one of the state's `names` changes. A value that `write` refuses is taken
    back, with a notice.
    """
    showing = False

    def show(*events: param.parameterized.Event) -> None:
        nonlocal showing
        changes = {key: new for key, new in read().items() if _differs(getattr(widget, key), new)}
        if changes:
            showing = True
            try:
                widget.param.update(changes)
            finally:
                showing = False

    def take(event: param.parameterized.Event) -> None:
        if write and not showing:
            try:
                write(event.new)
            except ValueError as error:
                state.notice = f"Not changed: {error}"
                # Later, since Panel does not answer the change that it is handling.
                state.post(show)

    show()
    state.param.watch(show, list(names), precedence=2)
    if write:
        widget.param.watch(take, "value")
    return widget


def _differs(old: Any, new: Any) -> bool:
    return list(old.items()) != list(new.items()) if isinstance(old, dict) else old != new
