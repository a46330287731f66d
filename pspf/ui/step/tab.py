"""The Step tab: the player and the sentence, over one step and the whole run."""

from typing import Any

import panel as pn
import param

from pspf.ui.kit import theme
from pspf.ui.state.state import State

from . import views


class StepTab(pn.viewable.Viewer):
    """The six views on one screen. They draw nothing unless it is `active`."""

    active = param.Boolean(True)

    def __init__(self, state: State) -> None:
        super().__init__()
        self.time = views.TimeControl(state, width=330, height=34, sizing_mode=None, align="center")
        sentence = views.Sentence(state, align="center")
        cell: dict[str, Any] = {"sizing_mode": "stretch_both", "styles": {"flex": "1 1 0"}}
        upper = [
            view(state, **cell)
            for view in (views.UpdateView, views.PosteriorView, views.CriterionView)
        ]
        lower = [
            view(state, **cell) for view in (views.BandwidthView, views.TrackView, views.Scoreboard)
        ]
        self._views = [self.time, sentence, *upper, *lower]
        self._layout = theme.column(
            theme.row(self.time, sentence, gap=20, min_height=42),
            _band(upper, "9 1 70px", 290),
            _band(lower, "8 1 0", 220),
            sizing_mode="stretch_both",
        )

    def __panel__(self) -> pn.Column:
        return self._layout

    @param.depends("active", watch=True)
    def _wake(self) -> None:
        for view in self._views:
            view.active = self.active


def _band(cells: list[Any], flex: str, least: int) -> pn.Row:
    styles = {"flex": flex, "min-height": f"{least}px", "height": "auto"}
    return theme.row(*cells, gap=14, sizing_mode="stretch_both", styles=styles)
