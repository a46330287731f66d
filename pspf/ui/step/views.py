"""The plots and controls of the Step tab. Each can also be shown by itself, on a `State`."""

from typing import Any

import holoviews as hv

from pspf.inference.studies.experiment import Moment
from pspf.plots.convert import plot_of
from pspf.sketches.sketch import Sketch
from pspf.ui.jobs.progress import Progress
from pspf.ui.kit.chart import Chart
from pspf.ui.view import View

from .bars import BARS
from .pictures import PICTURES, OfRun, options_of
from .player import Caption, look_of
from .reel import attempt, over_time


class TimeControl(View):
    """The player that moves through the steps."""

    title, _usual_height = "Time", None

    def content(self) -> list[Any]:
        return [self._played(deck=True)]


class Sentence(View):
    """A sentence that gives each filter's estimate of p(y) at this step, and its error."""

    _usual_height = None

    def content(self) -> list[Any]:
        return [Caption(channel=self._played().channel)]


class PictureView(View):
    """A view of the entry `title` of `PICTURES`, above that picture's controls.

    The browser is sent plain data at each step, which is quicker than a new HoloViews object.
    """

    def draw(self, moment: Moment) -> hv.Overlay | hv.Layout:
        return plot_of(self.sketch(moment), self.title)

    def sketch(self, moment: Moment) -> Sketch:
        """The picture as plain data, on the axes that it has on the screen."""
        picture, look = PICTURES[self.title], look_of(self.state)
        if isinstance(picture, OfRun):
            return over_time(picture, moment.results, look, Progress())
        reel = self._player.reel if self._player else None
        is_shown = reel is not None and (reel.results, reel.look) == (moment.results, look)
        before = reel.axes_near(moment.t).get(self.title) if reel and is_shown else None
        return attempt(picture.draw, moment, look._replace(check=self.state.check), before)

    def content(self) -> list[Any]:
        if type(self).draw is not PictureView.draw:  # a subclass that adds to the picture
            return super().content()
        self._pictures = (self.title,)
        channel = self._played().channel
        bar = [BARS[self.title](self.ties, channel)] if self.title in BARS else []
        return [Chart(**options_of(self.title), channel=channel), *bar]


class UpdateView(PictureView):
    """The swarm, its smoothed density, the likelihood and the posterior."""

    title = "Update"


class PosteriorView(PictureView):
    """Each filter's posterior, magnified, over the exact posterior."""

    title = "Posterior close-up"


class CriterionView(PictureView):
    """The criterion C̄(b) with its two parts, and a slider that tries another b."""

    title = "Criterion"


class BandwidthView(PictureView):
    """The chosen b at each step, over a heat map of the criterion."""

    title, _usual_height = "b over time", 300


class TrackView(PictureView):
    """The observations, the true state, and each filter's mean with its band."""

    title, _usual_height = "Track", 300


class Scoreboard(PictureView):
    """Each filter's running error in the log-likelihood, and its effective sample size."""

    title, _usual_height = "Scoreboard", 300
