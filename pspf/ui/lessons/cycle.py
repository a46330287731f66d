"""The animation and controls of the first lesson, which replace the Step tab's plots."""

from functools import partial
from secrets import token_hex
from typing import Any, ClassVar

import param

from pspf.ui.kit import hooks, theme
from pspf.ui.kit.assets import css, script
from pspf.ui.kit.chart import Chart
from pspf.ui.kit.fields import Dial
from pspf.ui.kit.packing import to_json
from pspf.ui.state.state import State
from pspf.ui.step.bars import B_STOPS
from pspf.ui.step.player import Caption
from pspf.ui.view import View

from .plan import CYCLE, LESSONS
from .stages import HELP, TELLING, Y_STOPS, Y, cycle_frames

# On a phone the text about a stage gets a line of its own, and the player goes under the plots.
_TOP = "@container (max-width: 560px) { :host { display: contents !important; } }"
_DECK = """:host { flex: 0 0 clamp(240px, 28cqw, 300px) !important; }
@container (max-width: 560px) { :host { flex: none !important; order: 1; width: 100%; } }"""
_CAPTION = "@container (max-width: 560px) { :host { flex: none !important; width: 100%; } }"
_PLOTS = """:host { flex: 1 1 0 !important; min-height: 240px; }
@container (max-width: 560px) { :host { flex: 1 0 auto !important; height: auto !important;
  display: grid !important; grid-template-columns: repeat(2, minmax(0, 1fr));
  grid-auto-rows: minmax(270px, 1fr); } }"""

# On a phone the third plot needs scrolling, so the sliders stay at the foot of the screen.
_WHOLE = """@container (max-width: 560px) {
  :host { flex: 1 0 auto !important; height: auto !important; max-height: none !important; } }"""
_SLIDERS = """@container (max-width: 560px) {
  :host { position: sticky; bottom: 0; z-index: 10; background: white; } }"""


def _dial(label: str, help: str, stops: list[float]) -> Dial:
    bounds = {"fixed_start": stops[0], "fixed_end": stops[-1]}
    return Dial(label=label, description=help, live=True, stops=stops, **bounds)


class StagePlayer(hooks.Scripted):
    """Plays the `frames` of the animation, one for each stage of a filter's step."""

    channel, frames = param.String(), param.String()
    stage = param.Integer(1, doc="The stage to jump to, from 1. The user's moves do not set it.")
    keys = param.Boolean(doc="Whether the arrow and page keys step from anywhere on the page.")

    _esm = script("cycle")
    _stylesheets: ClassVar = [css("player")]


class CycleViews(View):
    """SIR beside the PSPF, with a player for the stages and sliders for b and y.

    The slider for b sets `state.b`, so links and the lesson's stops move it too. Answering the
    question adds a third plot, the PSPF at b = 0. With `keys`, the arrow and page keys step from
    anywhere on the page.
    """

    def __init__(self, state: State, keys: bool) -> None:
        super().__init__(state, styles={"gap": "4px"}, stylesheets=[_WHOLE])
        channel = token_hex(8)
        self._stages = StagePlayer(
            channel=channel, keys=keys, margin=0, align="center", stylesheets=[_DECK]
        )
        help = "How much of its distance from the mean each particle keeps."
        b = _dial("Try b", help, B_STOPS)
        self.ties.link(b, ["b"], lambda: {"value": self._b}, partial(setattr, state, "b"))
        help = "The reading. Move it to a gap in the swarm, or beyond its edge."
        y = _dial("Move y", help, Y_STOPS)
        self._y = Y
        self.ties.link(y, [], lambda: {"value": self._y}, self._set_y)
        self.ties.watch(self._refresh, ["b", "lesson", "answered"], precedence=3)
        self._refresh()

        caption = Caption(channel=channel, stylesheets=[_CAPTION])
        charts = [Chart(title, help, 2, channel=channel) for title, help in HELP.items()]
        self.ties.link(charts[-1], ["answered"], lambda: {"visible": state.answered})
        self._content = [
            theme.row(self._stages, caption, gap=16, min_height=42, stylesheets=[_TOP]),
            theme.row(*charts, gap=14, sizing_mode="stretch_both", stylesheets=[_PLOTS]),
            theme.row(y, b, gap=14, margin=(0, 0, 8, 0), stylesheets=[_SLIDERS]),
        ]

    def content(self) -> list[Any]:
        return self._content

    @property
    def _b(self) -> float:
        return LESSONS[CYCLE].opening["b"] if self.state.b is None else self.state.b

    def _set_y(self, y: float) -> None:
        self._y = y
        self._refresh()

    def _refresh(self, *events: Any) -> None:
        if self.state.lesson == CYCLE:
            frames = to_json(cycle_frames(self._b, self._y, tuple(HELP)))
            self._stages.param.update(frames=frames, stage=TELLING if self.state.answered else 1)
