"""The look of the page, and the small pieces that every part of it uses."""

from collections.abc import Callable, Iterable, Sequence
from html import escape
from typing import Any

import panel as pn

from pspf.sketches.colours import BLUE, INK

from .assets import LINE, MUTED, PAPER, RED, css
from .fields import Button, IntInput, Select, TextInput, Toggle

__all__ = ["LINE", "MUTED", "PAPER", "RED", "IntInput"]

CSS = css()
#: For Panel's own widgets.
WIDGET_CSS = f"""
:host {{ font: 13px/1.35 Helvetica, Arial, sans-serif; color: {INK}; --font-size: 13px;
  --surface-color: white; --primary-color: {BLUE}; }}
.bk-btn {{ padding: 0 10px; min-height: 28px; font-size: 13px; }}
:host(.solid) .bk-btn.bk-btn-default {{ border: 1px solid {LINE}; color: {INK}; }}
:host(.solid) .bk-btn.bk-btn-default:hover {{ background: {PAPER}; }}
:host(.solid) .bk-btn-group .bk-btn.bk-btn-default.bk-active {{ box-shadow: none;
  color: {BLUE}; border-color: {BLUE}; background: #E6F1F7; }}
input {{ accent-color: {BLUE}; }}
:focus-visible, .bk-btn:focus-visible {{ outline: 2px solid {BLUE}; outline-offset: 1px; }}
@media (pointer: coarse) {{
  .bk-btn {{ min-height: 38px; }}
  .bk-input-group > label {{ display: flex; min-height: 32px; align-items: center; }}
  [type=checkbox] {{ width: 20px; height: 20px; }}
}}
"""


def text(html: str = "", **params: Any) -> pn.pane.HTML:
    """A piece of HTML. Whatever came from a visitor must have been escaped."""
    defaults = {"margin": 0, "sizing_mode": "stretch_width", "disable_math": True}
    params["stylesheets"] = [CSS, *params.get("stylesheets", [])]
    return pn.pane.HTML(html, **defaults | params)


def hint(help: str) -> str:
    """A question mark that shows `help` under the pointer or the keyboard's focus."""
    mark = 'class="help" role="note" tabindex="0" aria-label="Help"'
    return f'<span {mark} aria-description="{escape(help)}"></span>'


def button(label: str, help: str, primary: bool = False, **params: Any) -> Any:
    return Button(label=label, description=help, **{"look": "primary" * primary, **params})


def download(label: str, filename: str, callback: Callable[[], Any], **params: Any) -> Button:
    """A button that saves the `BytesIO` which `callback` returns."""
    made = Button(label=label, **params)
    made.on_click(lambda event: made.hand_over(filename, callback().getvalue()))
    return made


def select(label: str, help: str, **params: Any) -> Select:
    return Select(label=label, description=help, **params)


def field(label: str, help: str, **params: Any) -> TextInput:
    return TextInput(label=label, description=help, **params)


def fold(label: str) -> Toggle:
    """A heading that is true while what lies under it is to be shown."""
    return Toggle(label=label, look="fold")


def styled(params: dict[str, Any]) -> dict[str, Any]:
    """The arguments that give one of Panel's widgets the look of the page."""
    return {"margin": 0, **params, "stylesheets": [WIDGET_CSS, *params.get("stylesheets", [])]}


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
    """A table of cells that are HTML already. The first of each row names it."""
    top = "".join(f"<th>{cell}</th>" for cell in head)
    body = "".join(f"<tr>{''.join(f'<td>{cell}</td>' for cell in row)}</tr>" for row in rows)
    return f"<table><thead><tr>{top}</tr></thead><tbody>{body}</tbody></table>"
