"""The Step tab: the scenes, the player and the sentence, above the six plots."""

from collections.abc import Sequence
from functools import partial
from html import escape
from typing import Any

import panel as pn

from pspf.ui.kit import markup, theme
from pspf.ui.kit.fields import Chips
from pspf.ui.kit.ties import Ties
from pspf.ui.lessons.plan import CYCLE, LESSONS
from pspf.ui.lessons.scenes import SCENES
from pspf.ui.state.state import State
from pspf.ui.view import View

from .bars import bandwidth
from .pictures import PICTURES, OfStep
from .player import Caption
from .views import (
    BandwidthView,
    CriterionView,
    PictureView,
    PosteriorView,
    Scoreboard,
    TrackView,
    UpdateView,
)

# A wide window has three plots to a row, and all six fit on the screen. A narrow window has fewer
# to a row and scrolls, with the player held at its foot.
_GRID = """
:host { display: grid !important; grid-template-columns: repeat(3, minmax(0, 1fr));
  grid-template-rows: minmax(270px, 9fr); grid-auto-rows: minmax(180px, 6.8fr);
  gap: 0 14px; }
@container (max-width: 840px) { :host { grid-template-rows: none; grid-auto-rows: auto;
  grid-template-columns: repeat(auto-fit, minmax(min(300px, 100%), 1fr)); row-gap: 16px; } }
"""
# On a low screen such as a projector's, the two pictures that have two panes take both rows.
_LOW = """@container (min-width: 841px) and (max-height: 700px) {
  :host { grid-template-columns: repeat(4, minmax(0, 1fr)); --button-padding: 3px;
    grid-template-rows: minmax(255px, 9fr); column-gap: 10px; }
  .view-2 { grid-area: 1 / 3 / span 2; }
  .view-5 { grid-area: 1 / 4 / span 2; } }"""
# A lesson shows one or two plots side by side above Try b. On a phone they are stacked, with Try b
# between them. The other plots are hidden by CSS, because Bokeh would lay out the whole page again
# for each plot that Python hid.
_NO_LESSON = ".try-b { display: none !important; }"
_LESSON = """
:host { --bars: none; grid-template-columns: repeat(2, minmax(0, 1fr)) !important;
  grid-template-rows: minmax(280px, 1fr) auto !important; row-gap: 4px !important; }
.view { display: none !important; }
.try-b { order: 1; max-width: 560px !important; grid-row: 2; grid-column: 1 / -1; }
@container (max-width: 560px) {
  :host { grid-template: none / minmax(0, 1fr) !important; }
  .view-2 { min-height: 330px !important; }
  .try-b { grid-row: auto; } }
"""
# `.view-2` above is the Criterion and `.view-5` the Scoreboard: the order is that of `PICTURES`.
# `--bars` and `--check` let a lesson hide the controls under each plot, and the button Check.
_BARS = """:host > div:nth-of-type(2) { display: var(--bars, flex) !important; }
@container (max-width: 840px) { :host > div:first-of-type { min-height: 290px !important; } }"""
_CHECK = ":host > div:last-of-type { display: var(--check, block) !important; }"
_CELL = "@container (max-width: 840px) { :host { min-height: 290px !important; } }"
_TOP = "@container (max-width: 840px) { :host { display: contents !important; } }"
_PLAYER = """
:host { flex: 0 0 clamp(270px, 28cqw, 330px) !important; }
@container (max-width: 840px) { :host { flex: none !important; order: 1; position: sticky;
  bottom: 0; z-index: 10; width: 100%; padding: 6px 0; background: white; } }
"""
_CAPTION = "@container (max-width: 840px) { :host { flex: none !important; width: 100%; } }"
# Hides the button to lesson 1 among the scenes when the header has room for it.
_IF_NARROW = "@container (min-width: 857px) { :host { display: none !important; } }"
_VIEWS = UpdateView, PosteriorView, CriterionView, BandwidthView, TrackView, Scoreboard


class StepTab(View):
    """The six built-in plots, and then the user's `views`. They are drawn only while visible.

    All share one `Player`. The browser changes step without waiting for Python, unless the user has
    given `views`: Python draws those, so they would lag behind the built-in plots.
    """

    def __init__(self, state: State, views: Sequence[View] = (), **layout: Any) -> None:
        super().__init__(state, **layout)
        self._views = [*(kind(state) for kind in _VIEWS), *views]
        self._pictures = tuple(PICTURES)

        def seen() -> dict[str, Any]:
            return {"active": state.tab in ("Step", "Lessons")}

        self.ties.link(self, ["tab"], seen)
        self.player = self._played(
            deck=True, ahead=not views, align="center", stylesheets=[_PLAYER]
        )

    def content(self) -> list[Any]:
        cells = [
            self.include(
                view,
                self.player,
                sizing_mode="stretch_both",
                css_classes=["view", f"view-{number}"],
                stylesheets=[_BARS if isinstance(view, PictureView) else _CELL],
            )
            for number, view in enumerate(self._views)
        ]
        self._try_b = theme.column(css_classes=["try-b"])
        self._grid = pn.Row(*cells, self._try_b, sizing_mode="stretch_both", margin=0)
        self.ties.watch(self._arrange, ["tab", "lesson", "answered"], precedence=2)
        self._arrange()
        self.param.update(stylesheets=[theme.GROWS], styles={"gap": "4px"})
        caption = Caption(channel=self.player.channel, stylesheets=[_CAPTION])
        top = theme.row(self.player, caption, gap=16, min_height=42, stylesheets=[_TOP])
        return [*_scenes(self.ties), top, self._grid]

    def _arrange(self, *events: Any) -> None:
        """Show all the pictures with their controls, or else a lesson's own and Try b."""
        state = self.state
        if state.tab != "Lessons" or state.lesson in ("", CYCLE):
            self._grid.stylesheets = [theme.GROWS, _GRID, _LOW, _NO_LESSON]
            return
        if not self._try_b.objects:
            bar = bandwidth(self.ties, self.player.channel)
            bar.stylesheets = [_CHECK]
            self._try_b.append(bar)
        views = LESSONS[state.lesson].pictures(state.answered)
        self._grid.stylesheets = [theme.GROWS, _GRID, _lesson_sheet(views)]


def _lesson_sheet(views: tuple[str, ...]) -> str:
    """The CSS that shows only `views`, in their order.

    Try b is shown if b changes any of them, and Check if the Criterion is among them.
    """
    rules = [
        f".view-{list(PICTURES).index(title)} {{ display: flex !important; order: {2 * place}; }}"
        for place, title in enumerate(views)
    ]
    if len(views) == 1:
        rules.append(".view { grid-column: 1 / -1; }")
    if not any(isinstance(PICTURES[title], OfStep) for title in views):
        rules.append(_NO_LESSON)
    if "Criterion" not in views:
        rules.append(":host { --check: none; }")
    return _LESSON + "\n".join(rules)


def way_in(ties: Ties, sheet: str) -> pn.widgets.Button:
    """The button that leads a newcomer to lesson 1. The CSS `sheet` hides it at some widths."""
    state = ties.state
    help = "Watch thirty particles go through one step. It assumes no knowledge of filters."
    look: dict[str, Any] = {"css_classes": ["chip"], "stylesheets": [sheet], "align": "center"}
    start = partial(state.apply, lesson=CYCLE)
    button = theme.button("New? Start with lesson 1", help, start, primary=True, **look)
    return ties.link(button, ["tab"], lambda: {"visible": state.tab == "Step"})


def _scenes(ties: Ties) -> list[Any]:
    """A button for each ready-made scene, and the text of the scene that is chosen."""
    state = ties.state

    def caption() -> str:
        return escape(SCENES[state.scene].text) if state.scene and state.tab == "Step" else ""

    def choose(key: str) -> None:
        state.apply(scene=key, lesson="")

    help = "Each scene sets the controls to a case worth seeing, and says what to look at."
    label = theme.text(f"<b>Scenes</b>{markup.hint(help)}", sizing_mode=None, align="center")
    buttons = Chips({key: scene.title for key, scene in SCENES.items()})
    ties.link(buttons, ["scene"], lambda: {"value": state.scene}, choose)
    chips = theme.row(way_in(ties, _IF_NARROW), label, buttons, gap=6)
    look = {"padding": "3px 10px", "background": "#E6F1F7", "border-radius": "4px"}
    return [
        ties.link(chips, ["tab"], lambda: {"visible": state.tab == "Step"}),
        ties.text(["scene", "tab"], caption, styles=look, css_classes=["scene"]),
    ]
