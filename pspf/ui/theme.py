"""The look of the page, and the small pieces that every part of it uses."""

from collections.abc import Callable
from html import escape
from typing import Any

import panel as pn

from ..plots._style import BLUE, FAINT, INK

MUTED, LINE, PAPER, RED = "#5B6472", "#CFD5DD", "#F6F7F9", "#B42318"

#: For text and for the widgets that are drawn here. It asks for no font or icon.
CSS = f"""
:host {{ color: {INK}; font-size: 13px; line-height: 1.35; }}
h3 {{ font-size: 14px; margin: 0; }}
p, ul {{ margin: 0.3em 0; }}
ul {{ padding-left: 1.2em; }}
.muted {{ color: {MUTED}; }}
.problem, .notice {{ padding: 6px 12px; border-radius: 4px; overflow-wrap: anywhere; }}
.problem {{ color: {RED}; background: #FEF1F0; }}
.notice {{ background: #FFF6DF; }}
table {{ border-collapse: collapse; font-variant-numeric: tabular-nums; }}
th, td {{ padding: 3px 10px; text-align: right; border-bottom: 1px solid {FAINT}; }}
th:first-child, td:first-child {{ text-align: left; padding-left: 0; }}
button {{ font: inherit; color: inherit; cursor: pointer; background: white; padding: 0 10px;
  height: 28px; border: 1px solid {LINE}; border-radius: 4px; }}
button:hover {{ background: {PAPER}; }}
input {{ font: inherit; color: inherit; accent-color: {BLUE}; }}
:focus-visible {{ outline: 2px solid {BLUE}; outline-offset: 1px; }}
.help {{ display: inline-block; width: 12px; height: 12px; margin-left: 5px; vertical-align: 1px;
  font: bold 9px/12px sans-serif; text-align: center; cursor: help; color: {MUTED};
  border: 1px solid {LINE}; border-radius: 50%; flex: none; }}
.help::before {{ content: "?"; }}
.help:hover::after, .help:focus::after {{ content: attr(aria-label); position: absolute;
  left: 0; top: 22px; z-index: 100; box-sizing: border-box; width: max(100%, 200px);
  max-width: 420px; padding: 6px 9px; border-radius: 4px; color: white; background: #273142;
  font: normal 12.5px/1.35 Helvetica, Arial, sans-serif; text-align: left; white-space: normal;
  pointer-events: none; }}
"""

#: For Panel's own widgets.
WIDGET_CSS = f"""
:host {{ color: {INK}; font-size: 13px; --font-size: 13px; }}
.bk-btn, .bk-btn a {{ font-size: 13px; }}
.bk-btn {{ padding: 0 10px; min-height: 28px; }}
.bk-btn-default {{ border-color: {LINE}; color: {INK}; }}
.bk-btn-primary, .bk-btn-primary:hover {{ background-color: {BLUE}; border-color: {BLUE}; }}
.bk-input {{ min-height: 28px; height: 28px; padding-left: 8px; border-color: {LINE}; }}
input {{ accent-color: {BLUE}; }}
:focus-visible, .bk-btn:focus-visible {{ outline: 2px solid {BLUE}; outline-offset: 1px; }}
"""


def text(html: str = "", **params: Any) -> pn.pane.HTML:
    """A piece of HTML. Whatever came from a visitor must have been escaped."""
    defaults = {"margin": 0, "sizing_mode": "stretch_width", "disable_math": True}
    params["stylesheets"] = [CSS, *params.get("stylesheets", [])]
    return pn.pane.HTML(html, **defaults | params)


def hint(help: str) -> str:
    """A question mark that shows `help` under the pointer or the keyboard's focus."""
    return f'<span class="help" role="note" tabindex="0" aria-label="{escape(help)}"></span>'


def button(label: str, help: str, primary: bool = False, **params: Any) -> pn.widgets.Button:
    color = "primary" if primary else "default"
    return pn.widgets.Button(label=label, description=help, color=color, **styled(params))


def download(
    label: str, filename: str, callback: Callable[[], Any], **params: Any
) -> pn.widgets.FileDownload:
    """A button that saves the file object which `callback` returns."""
    return pn.widgets.FileDownload(
        label=label, filename=filename, callback=callback, **styled(params)
    )


def select(label: str, help: str, **params: Any) -> pn.widgets.Select:
    if "width" not in params:
        params["sizing_mode"] = "stretch_width"
    return pn.widgets.Select(label=label, description=help, **styled(params))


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
