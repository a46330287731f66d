"""The whole dashboard as one Panel object."""

from collections.abc import Callable, Mapping, Sequence
from html import escape
from importlib import import_module
from typing import Any

import panel as pn

from pspf.sketches.colours import BLUE, FAINT
from pspf.statespace.model import Model
from pspf.ui.kit.widgets import banner, companions
from pspf.ui.lessons.cycle import CycleViews
from pspf.ui.lessons.plan import CYCLE
from pspf.ui.state.rules import named
from pspf.ui.state.state import State
from pspf.ui.step.tab import StepTab, way_in

from .kit import hooks, markup, theme
from .kit.assets import PAPER
from .sidebar import Controls
from .tabs import TABS
from .view import View

_SCROLLS = {"overflow-y": "auto", "overflow-x": "hidden", "min-height": "0"}
# The layout depends on the Explorer's own width, which in a notebook is less than the window's.
# Under 1180 px the sidebar is hidden until the button Settings slides it over the page. Under 760
# px a lesson's text stands above the plots. The "scrim" is the shade behind the open sidebar.
_MEASURED = {"container-type": "inline-size"}
_SIDEBAR = """@container (max-width: 1180px) {
  :host { position: absolute; inset: 0 auto 0 0; z-index: 50; width: min(300px, 86%) !important;
    box-shadow: 4px 0 16px #0004; }
  :host(:not(.open)) { display: none !important; } }"""
_OPENER = "@container (min-width: 1181px) { :host { display: none !important; } }"
_IF_WIDE = """:host { margin-left: 16px !important; }
@container (max-width: 880px) { :host { display: none !important; } }"""
_SCRIM = ":host { position: absolute; inset: 0; z-index: 40; width: 100%; height: 100%; }"
_TITLE = """:host { width: 224px; flex: none !important; white-space: nowrap; }
@container (max-width: 1180px) {
  :host { width: 64px; padding-left: 12px; } .muted { display: none; } }
@container (max-width: 480px) { :host { display: none !important; } }"""
_STATUS = """:host { text-align: right; }
span { display: block; }
@container (max-width: 900px) { :host { position: absolute; top: 100%; right: 0; z-index: 60; }
  span { padding: 4px 10px; background: #FFF6DF; } }"""
_STACKS = "@container (max-width: 760px) { :host { flex-direction: column !important; } }"
_LESSON = """@container (max-width: 760px) {
  :host { width: 100% !important; height: 40% !important; border-bottom: 1px solid #CFD5DD; } }"""


class Explorer(View):
    """The dashboard, for a notebook or a Panel app of your own.

    Parameters
    ----------
    model, data
        As in `State`.
    state : State, optional
        A state that other views share, in place of `model` and `data`.
    height : int or None
        In pixels. None fills the parent.
    rules : dict, optional
        Bandwidth rules of your own by name, to be offered wherever the built-in ones are.
    views : list
        Views of your own, shown after the six plots of the Step tab: subclasses of `View`, or
        instances. The browser then waits for Python at each step, so that the views keep in step.
    standalone : bool
        Whether the dashboard is the whole page. If so, the arrow and page keys change the step
        wherever the focus is, and the page reloads when a lost server comes back.
    **layout
        As for any `View`.

    Examples
    --------
    >>> import pspf
    >>> explorer = Explorer(model=pspf.models.LocalLevel(), data=pspf.data.nile())
    >>> explorer.state.results.runs["PSPF"].b.shape
    (100,)
    """

    _usual_height = None

    def __init__(
        self,
        model: Model | str | None = None,
        data: Any = None,
        *,
        state: State | None = None,
        height: int | None = 760,
        rules: Mapping[str, Any] | None = None,
        views: Sequence[View | Callable[[State], View]] = (),
        standalone: bool = False,
        **layout: Any,
    ) -> None:
        state = state or next((view.state for view in views if isinstance(view, View)), None)
        if state is not None and not (model is None and data is None):
            raise ValueError("give either a state, or a model and data")
        if layout.get("sizing_mode") in ("stretch_both", "stretch_height"):
            height = None
        elif height is None:
            layout.setdefault(
                "sizing_mode", "stretch_height" if "width" in layout else "stretch_both"
            )
        if state is not None and rules:
            state.rules = state.rules | named(rules)
        super().__init__(state := state or State(model, data, rules=rules), height=height, **layout)
        self._standalone = standalone
        self._step = StepTab(state, [_view_on(state, view) for view in views])
        #: The player that all views of the Step tab share.
        self.player = self._step.player
        self.player.keys = standalone

    def content(self) -> list[Any]:
        state = self.state
        controls = self.include(Controls(state), width=None, sizing_mode="stretch_width")
        self._side = _panel(controls, 236, _SIDEBAR)
        opener = {"label": "Settings", "align": "center", "stylesheets": [_OPENER]}
        self._drawer = pn.widgets.Toggle(**theme.styled(opener), css_classes=["opener"])
        scrim = {"label": "Close the settings", "stylesheets": [_OPENER, _SCRIM]}
        self._scrim = pn.widgets.Button(
            **theme.styled(scrim, escape=True), css_classes=["scrim"], visible=False
        )
        self._scrim.on_click(lambda event: setattr(self._drawer, "value", False))
        self._drawer.param.watch(self._slide, "value")
        self._pages = {"Step": self._page(self._step)}
        self._body = theme.row(
            self._side,
            self._scrim,
            self._pages["Step"],
            gap=0,
            sizing_mode="stretch_both",
            styles={"min-height": "0"},
            stylesheets=[_STACKS],
        )
        self.ties.watch(self._open, ["tab", "lesson"], precedence=1)
        self.ties.watch(self._rewind, ["lesson", "answered"], precedence=3)
        self._open()
        return [self._header(), banner(self.ties), self._body]

    def _companions(self) -> list[Any]:
        return companions(self.state.scheduler.served, self._standalone)

    def _padding(self) -> dict[str, str]:
        return _MEASURED | {"gap": "0"}

    def _header(self) -> pn.Row:
        title = theme.text(
            f'<b style="font-size: 19px; color: {BLUE}">pspf</b>&ensp;'
            '<span class="muted">pre-smoothed particle filter</span>',
            sizing_mode=None,
            stylesheets=[_TITLE],
            align="center",
        )
        questions = [question for question, _ in TABS.values()]
        look = theme.styled({"css_classes": ["tabs"], "description": None}, options=questions)
        tabs = self.ties.control(hooks.PromptButtons, "tab", **look)
        status = theme.text(align="center", stylesheets=[_STATUS], css_classes=["status"])
        self.ties.link(status, ["progress"], self._status)
        styles = {"padding": "0 min(12px, 1.5cqw)", "border-bottom": f"1px solid {FAINT}"}
        start = way_in(self.ties, _IF_WIDE)
        return theme.row(self._drawer, title, tabs, start, status, gap=0, height=41, styles=styles)

    def _status(self) -> dict[str, Any]:
        if self.state.progress is None:
            return {"object": ""}
        text, share = self.state.progress
        bar = markup.progress(share or None)
        return {"object": f'<span role="status">{escape(text)}…&ensp;{bar}</span>'}

    def _open(self, *events: Any) -> None:
        """Show the tab that the state names. Each tab is built when it is first opened."""
        tab = self.state.tab
        if tab not in self._pages:
            module = import_module(f".{tab.lower()}.tab", __package__)
            content = getattr(module, TABS[tab][1])(self.state)
            if tab == "Lessons":
                self._pages[tab] = _panel(self.include(content), 340, _LESSON)
                self._body.insert(0, self._pages[tab])
            else:
                self._pages[tab] = self._page(content)
                self._body.append(self._pages[tab])
        shown = {tab}
        if tab == "Lessons":
            shown.add(CYCLE if self.state.lesson == CYCLE else "Step")
        if CYCLE in shown and CYCLE not in self._pages:
            self._pages[CYCLE] = self._page(CycleViews(self.state, self._standalone))
            self._body.append(self._pages[CYCLE])
        for name, page in self._pages.items():
            page.visible = name in shown
        self._side.visible = tab not in ("Lessons", "Bandwidth")
        self._drawer.param.update(value=False, disabled=not self._side.visible)

    def _rewind(self, *events: Any) -> None:
        """Scroll the Lessons panel to its top, for a new lesson or for a lesson's answer."""
        if "Lessons" in self._pages:
            self._pages["Lessons"].scroll_position = 0

    def _page(self, tab: View) -> pn.Column:
        styles = _SCROLLS | {"padding": "6px 10px 0 min(14px, 2.5vw)", "flex": "1 1 0"}
        styles["container-type"] = "size"  # a tab's layout depends on its height too
        box = self.include(tab, sizing_mode=tab.sizing_mode or "stretch_both")
        return theme.column(box, sizing_mode="stretch_both", styles=styles)

    def _slide(self, event: Any) -> None:
        self._side.css_classes = ["open"] * event.new
        self._scrim.visible = event.new


def _panel(content: Any, width: int, narrow: str) -> pn.Column:
    styles = _SCROLLS | {"padding": "10px 12px", "background": PAPER, "flex": "none"}
    return theme.column(
        content, width=width, sizing_mode="stretch_height", styles=styles, stylesheets=[narrow]
    )


def _view_on(state: State, view: Any) -> View:
    made = view(state) if callable(view) else view
    if not isinstance(made, View):
        raise TypeError(f"views must be subclasses or instances of pspf.ui.View, not {view!r}")
    return made
