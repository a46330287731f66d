"""The dashboard, and its views one by one.

`Explorer` is the whole of it, and `Laboratory` its Bandwidth tab. Each other view takes a `State`,
and views on one state stay linked.
In a notebook, call `panel.extension(inline=True)` first.
"""

from .bandwidth.tab import Laboratory
from .bandwidth.views import ErrorView, LabSentence, PriorView, RegretTable, SweepView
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
from .view import View

__all__ = [
    "BandwidthView",
    "Controls",
    "CriterionView",
    "ErrorView",
    "Explorer",
    "LabSentence",
    "Laboratory",
    "PosteriorView",
    "PriorView",
    "RegretTable",
    "Scoreboard",
    "Sentence",
    "State",
    "SweepView",
    "TimeControl",
    "TrackView",
    "UpdateView",
    "View",
]
