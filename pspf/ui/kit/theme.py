"""The look of the page, and the small pieces that every part of it uses."""

from collections.abc import Callable, Iterable, Sequence
from html import escape
from typing import Any

import panel as pn

from pspf.sketches.colours import LINE, MUTED

from .assets import PAPER, RED, css
from .fields import styled

__all__ = ["LINE", "MUTED", "PAPER", "RED", "styled"]

CSS = css()
#: For a layout that takes its parent's spare height, but is never cut shorter than its content.
GROWS = ":host { flex: 1 0 auto !important; height: auto !important; max-height: none !important }"
#: The white background of a view that stands alone, so that it can be read in a dark theme too.
SHEET = {"background": "white", "color-scheme": "light"}


def text(html: str = "", **params: Any) -> pn.pane.HTML:
    """A piece of HTML. Whatever came from a visitor must have been escaped."""
    defaults = {"margin": 0, "sizing_mode": "stretch_width", "disable_math": True}
    params["stylesheets"] = [CSS, *params.get("stylesheets", [])]
    return pn.pane.HTML(html, **defaults | params)


def hint(help: str) -> str:
    """A question mark that shows `help` under the pointer or the keyboard's focus."""
    mark = 'class="help" role="note" tabindex="0" aria-label="Help"'
    return f'<span {mark} aria-description="{escape(help)}"></span>'


def button(label: str, help: str, primary: bool = False, **params: Any) -> pn.widgets.Button:
    colour = "primary" if primary else "default"
    return pn.widgets.Button(**styled({"label": label, "color": colour, **params}, help))


def download(
    label: str, help: str, filename: str, callback: Callable[[], Any], **params: Any
) -> pn.widgets.FileDownload:
    """A button that saves the file object which `callback` returns. It may be a coroutine."""
    params = styled({"label": label, **params}, help)
    return pn.widgets.FileDownload(callback=callback, filename=filename, **params)


def select(label: str, help: str, **params: Any) -> pn.widgets.Select:
    return pn.widgets.Select(**as_field(label, help, **params))


def offer(menu: pn.widgets.Select, options: dict[str, Any]) -> None:
    """Give a menu new options. Its value stays if it is among them, and else becomes the first."""
    values = list(options.values())
    value = menu.value if menu.value in values else next(iter(values), None)
    if list(options.items()) != list(dict(menu.options).items()) or value != menu.value:
        menu.param.update(options=options, value=value)


def field(label: str, help: str, **params: Any) -> pn.widgets.TextInput:
    return pn.widgets.TextInput(**as_field(label, help, **params))


def as_field(label: str, help: str, **params: Any) -> dict[str, Any]:
    """The arguments of a widget with a label over it. With no width, it stretches."""
    width = {} if "width" in params else {"sizing_mode": "stretch_width"}
    return styled({"label": label, "description": None, **width, **params}, help)


def fold(label: str) -> pn.widgets.Toggle:
    """A heading that opens and closes a section. Its value is True while the section is open."""
    return pn.widgets.Toggle(**styled({"label": label, "css_classes": ["fold"]}))


def row(*items: Any, gap: int = 8, **params: Any) -> pn.Row:
    return pn.Row(*items, **_box(gap, params))


def column(*items: Any, gap: int = 8, **params: Any) -> pn.Column:
    return pn.Column(*items, **_box(gap, params))


def _box(gap: int, params: dict[str, Any]) -> dict[str, Any]:
    styles = {"gap": f"{gap}px", "min-width": "0", **params.get("styles", {})}
    return {"sizing_mode": "stretch_width", "margin": 0, **params, "styles": styles}


def problem(html: str) -> str:
    return f'<div class="problem" role="alert">{html}</div>'


def table(head: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    """A table of cells that are HTML already. The first cell of a row is its name."""
    top = "".join(f"<th>{cell}</th>" for cell in head)
    body = "".join(f"<tr>{''.join(f'<td>{cell}</td>' for cell in row)}</tr>" for row in rows)
    return f"<table><thead><tr>{top}</tr></thead><tbody>{body}</tbody></table>"
