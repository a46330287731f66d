"""The look of the page, and the small pieces that every part of it uses."""

import warnings
from collections.abc import Callable, Iterable, Sequence
from html import escape
from typing import Any

import panel as pn
from bokeh.models.ui.tooltips import Tooltip

from pspf.sketches.colours import BLUE, FAINT, INK

MUTED, LINE, PAPER, RED = "#5B6472", "#CFD5DD", "#F6F7F9", "#B42318"

# A browser sends a new button back in full if a click on it is its next message. That is harmless.
warnings.filterwarnings("ignore", "reference already known")

_FONT = f"color: {INK}; font-family: Helvetica, Arial, sans-serif; font-size: 13px;"
_MARK = f"""display: inline-block; box-sizing: content-box; width: 12px; height: 12px;
  font: bold 9px/12px sans-serif; text-align: center; color: {MUTED}; border: 1px solid {LINE};
  border-radius: 50%;"""
_TIP = """padding: 6px 9px; border-radius: 4px; color: white; background: #273142;
  font: normal 12.5px/1.35 Helvetica, Arial, sans-serif; text-align: left; white-space: normal;
  pointer-events: none;"""

#: For text and for the widgets that are drawn here. It asks for no font or icon.
CSS = f"""
:host {{ {_FONT} line-height: 1.35; }}
h2 {{ font-size: 18px; margin: 0; }}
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
.help {{ {_MARK} margin-left: 5px; vertical-align: 1px; cursor: help; flex: none; }}
.help::before {{ content: "?"; }}
.help:hover::after, .help:focus::after {{ {_TIP} content: attr(aria-label); position: absolute;
  left: 0; top: 22px; z-index: 100; box-sizing: border-box; width: max(100%, 200px);
  max-width: 420px; }}
"""

#: For Panel's own widgets.
WIDGET_CSS = f"""
:host {{ {_FONT} --font-size: 13px; --surface-color: white;
  --primary-color: {BLUE}; }}
.bk-btn, .bk-btn a {{ font-size: 13px; }}
.bk-btn {{ padding: 0 10px; min-height: 28px; }}
.bk-btn a {{ padding: 0 10px; }}
:host(.solid) .bk-btn.bk-btn-default {{ border: 1px solid {LINE}; color: {INK}; }}
:host(.solid) .bk-btn.bk-btn-default:hover {{ background: {PAPER}; }}
:host(.solid) .bk-btn-group .bk-btn.bk-btn-default.bk-active {{ box-shadow: none;
  color: {BLUE}; border-color: {BLUE}; background: #E6F1F7; }}
.bk-btn[disabled] {{ opacity: 0.45; }}
.bk-input {{ min-height: 28px; height: 28px; padding-left: 8px; border-color: {LINE}; }}
.bk-description {{ cursor: help; }}
.bk-description > .bk-icon {{ {_MARK} margin: 0; background: none; mask: none; opacity: 1; }}
.bk-description > .bk-icon::before {{ content: "?"; }}
input {{ accent-color: {BLUE}; }}
:focus-visible, .bk-btn:focus-visible {{ outline: 2px solid {BLUE}; outline-offset: 1px; }}
"""


class _Tipped:
    """Gives a widget's tooltip the look of `hint`, and keeps it from catching clicks."""

    def _process_param_change(self, params: dict[str, Any]) -> dict[str, Any]:
        properties = super()._process_param_change(params)  # type: ignore[misc]
        for tip in properties.values():
            if isinstance(tip, Tooltip):
                css = f":host {{ {_TIP} max-width: 240px; border: none; opacity: 1; }}"
                css += "p { margin: 0; }"
                tip.update(interactive=False, show_arrow=False, stylesheets=[css])
                tip.update(position="bottom_center", attachment="below")
        return properties


class Button(_Tipped, pn.widgets.Button): ...


class Download(_Tipped, pn.widgets.FileDownload): ...


class Select(_Tipped, pn.widgets.Select): ...


class TextInput(_Tipped, pn.widgets.TextInput): ...


class IntInput(_Tipped, pn.widgets.IntInput): ...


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
    return Button(label=label, description=help, color=color, **styled(params))


def download(
    label: str, filename: str, callback: Callable[[], Any], **params: Any
) -> pn.widgets.FileDownload:
    """A button that saves the file object which `callback` returns."""
    return Download(label=label, filename=filename, callback=callback, **styled(params))


def select(label: str, help: str, **params: Any) -> pn.widgets.Select:
    if "width" not in params:
        params["sizing_mode"] = "stretch_width"
    return Select(label=label, description=help, **styled(params))


def field(label: str, help: str, **params: Any) -> pn.widgets.TextInput:
    if "width" not in params:
        params["sizing_mode"] = "stretch_width"
    return TextInput(label=label, description=help, **styled(params))


def fold(label: str) -> pn.widgets.Toggle:
    """A heading that is true while what lies under it is to be shown."""
    css = f"""
    :host(.solid) .bk-btn-group .bk-btn.bk-btn-default:is(.bk-btn, .bk-active) {{ padding: 0;
      min-height: 20px; border: none; background: none; color: {INK}; font-weight: bold; }}
    .bk-btn::before {{ content: "▸ " / ""; white-space: pre; }}
    .bk-active::before {{ content: "▾ " / ""; }}
    """
    return pn.widgets.Toggle(label=label, **styled({"stylesheets": [css]}))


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
