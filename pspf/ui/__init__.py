"""The dashboard, and its views one by one.

`Explorer` is the whole of it. Each other view takes a `State`, and views on one state stay linked.
In a notebook, call `panel.extension(inline=True)` first.
"""

from .explorer import Explorer
from .sidebar import Controls
from .state.state import State
from .step.views import (
    BandwidthView,
    CriterionView,
    PosteriorView,
    Scoreboard,
    Sentence,
    TimeControl,
    TrackView,
    UpdateView,
)

__all__ = [
    "BandwidthView",
    "Controls",
    "CriterionView",
    "Explorer",
    "PosteriorView",
    "Scoreboard",
    "Sentence",
    "State",
    "TimeControl",
    "TrackView",
    "UpdateView",
]
