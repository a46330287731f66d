"""The dashboard, and the views that it is made of.

`Explorer` is the whole dashboard, and `Laboratory` is its Bandwidth tab. Every other view takes a
`State`, which holds the settings and the results. Views that are given the same `State` change
together. In a notebook, call `panel.extension(inline=True)` first.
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
