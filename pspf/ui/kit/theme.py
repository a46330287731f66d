"""Panel's widgets and layouts, made with the dashboard's look and with help for the keyboard."""

from collections.abc import Callable
from typing import Any

import panel as pn

from .assets import css
from .fields import styled
from .markup import hint

CSS = css()
#: CSS for a layout that fills its parent's spare height, but is never shorter than its content.
GROWS = ":host { flex: 1 0 auto !important; height: auto !important; max-height: none !important }"
#: The white background of a view that stands alone, so that it can be read in a dark theme too.
SHEET = {"background": "white", "color-scheme": "light"}


def text(html: str = "", **params: Any) -> pn.pane.HTML:
    """A piece of HTML. Whatever came from a visitor must have been escaped."""
    defaults = {"margin": 0, "sizing_mode": "stretch_width", "disable_math": True}
    params["stylesheets"] = [CSS, *params.get("stylesheets", [])]
    return pn.pane.HTML(html, **defaults | params)


def button(
    label: str, help: str, act: Callable[[], Any], primary: bool = False, **params: Any
) -> pn.widgets.Button:
    """A button that calls `act` at a click. A `primary` button is blue."""
    look = styled({"label": label, "color": "primary" if primary else "default", **params}, help)
    return pn.widgets.Button(on_click=lambda event: act(), **look)


def checkboxes(sheet: str, **params: Any) -> pn.widgets.CheckBoxGroup:
    """A group of checkboxes as wide as its parent, arranged by the CSS `sheet`."""
    look = styled({"sizing_mode": "stretch_width", "stylesheets": [sheet], **params})
    return pn.widgets.CheckBoxGroup(**look)


def labelled(label: str, help: str, widget: Any) -> pn.Column:
    """`widget` under a label with help, for a widget that shows no label itself."""
    return column(text(label + hint(help)), widget, gap=2)


def download(
    label: str, help: str, filename: str, callback: Callable[[], Any], **params: Any
) -> pn.widgets.FileDownload:
    """A button that saves the file object which `callback` returns. It may be a coroutine."""
    params = styled({"label": label, **params}, help)
    return pn.widgets.FileDownload(callback=callback, filename=filename, **params)


def select(label: str, help: str, **params: Any) -> pn.widgets.Select:
    return pn.widgets.Select(**as_field(label, help, **params))


def offer(menu: pn.widgets.Select, options: dict[str, Any]) -> None:
    """Give a menu new options. It keeps its value if that is among them, or takes the first."""
    values = list(options.values())
    value = menu.value if menu.value in values else next(iter(values), None)
    if list(options.items()) != list(dict(menu.options).items()) or value != menu.value:
        menu.param.update(options=options, value=value)


def field(label: str, help: str, **params: Any) -> pn.widgets.TextInput:
    return pn.widgets.TextInput(**as_field(label, help, **params))


def as_field(label: str, help: str, **params: Any) -> dict[str, Any]:
    """The arguments for a widget with a label above it. With no `width`, it fills its parent."""
    width = {} if "width" in params else {"sizing_mode": "stretch_width"}
    return styled({"label": label, "description": None, **width, **params}, help)


def fold(label: str) -> pn.widgets.Toggle:
    """A heading that opens and closes a section. Its value is True while the section is open."""
    return pn.widgets.Toggle(**styled({"label": label, "css_classes": ["fold"]}))


def row(*items: Any, gap: int | str = 8, wraps: bool = False, **params: Any) -> pn.Row:
    """A row with `gap` pixels between its items, or a gap in CSS such as "4px 8px".

    If the row `wraps`, the items that do not fit move to another line.
    """
    if wraps:
        params["styles"] = {"flex-wrap": "wrap", **params.get("styles", {})}
    return pn.Row(*items, **_box(gap, params))


def column(*items: Any, gap: int = 8, **params: Any) -> pn.Column:
    return pn.Column(*items, **_box(gap, params))


def _box(gap: int | str, params: dict[str, Any]) -> dict[str, Any]:
    spacing = {"gap": gap if isinstance(gap, str) else f"{gap}px", "min-width": "0"}
    styles = spacing | params.get("styles", {})
    return {"sizing_mode": "stretch_width", "margin": 0, **params, "styles": styles}
