"""The views of the Step tab. Each can stand alone on a `State`."""

from typing import Any, ClassVar

import panel as pn
import param

from pspf.inference.studies.experiment import MAIN
from pspf.sketches import series, step
from pspf.ui.kit import theme
from pspf.ui.kit.chart import Chart
from pspf.ui.kit.widgets import Player, link
from pspf.ui.state.state import State

from . import controls
from .text import describe


class View(pn.viewable.Viewer):
    """Draws a part of `state`, but only while it is `active`. Keywords lay it out."""

    active = param.Boolean(True)

    #: The parameters of the state that it draws.
    _follows: ClassVar[tuple[str, ...]] = ("moment",)
    _height: ClassVar[int | None] = 380

    def __init__(self, state: State, **layout: Any) -> None:
        if not isinstance(state, State):
            raise TypeError(f"state must be a pspf.ui.State, not {state!r}")
        super().__init__(active=layout.pop("active", True))
        self.state = state
        size = {} if "sizing_mode" in layout else {"height": self._height}
        self._layout = theme.column(*self._build(), gap=2, **size | layout)
        state.param.watch(self._refresh, list(self._follows), precedence=3)
        self.param.watch(self._refresh, "active")
        self._refresh()

    def __panel__(self) -> pn.Column:
        return self._layout

    def _refresh(self, *events: param.parameterized.Event) -> None:
        if self.active and self.state.moment is not None:
            self._draw()

    def _build(self) -> list[Any]:
        raise NotImplementedError

    def _draw(self) -> None:
        raise NotImplementedError


class TimeControl(View):
    """The player that moves through the steps."""

    _height = 34

    def _build(self) -> list[Any]:
        state = self.state
        self.player = Player(sizing_mode="stretch_width", margin=0)

        def read() -> dict[str, int]:
            end = len(state.results.experiment.y) if state.results else 1
            return {"end": end, "value": min(state.step or self.player.value, end)}

        link(self.player, state, ["step", "results"], read, lambda to: state.param.update(step=to))
        return [self.player]

    def _draw(self) -> None:
        self.player.drawn = self.state.moment.t + 1


class Sentence(View):
    """What happens at this step, in words."""

    _height = None

    def _build(self) -> list[Any]:
        self._text = theme.text(
            "No run has finished yet.", styles={"font-size": "14.5px"}, css_classes=["sentence"]
        )
        return [self._text]

    def _draw(self) -> None:
        self._text.object = describe(self.state.moment)


class UpdateView(View):
    """The swarm, its smoothed density, the likelihood and the posterior."""

    _follows = ("moment", "coordinates", "show_pilot")

    def _build(self) -> list[Any]:
        help = (
            "The predictive swarm is smoothed, then multiplied by the likelihood of y. Contours "
            "hold 50% and 90% of the mass; the likelihood is drawn out to two standard deviations."
        )
        self.chart = Chart("Update", help, lines=2)
        return [self.chart, controls.coordinates(self.state)]

    def _draw(self) -> None:
        state, moment = self.state, self.state.moment
        swarm = moment.steps[MAIN].swarm
        assert swarm is not None
        self.chart.sketch = step.update_sketch(
            swarm,
            moment.update,
            moment.measurement,
            moment.results.among(state.coordinates),
            moment.results.labels,
            moment.truth,
            state.show_pilot,
            self.chart.sketch,
        )


class PosteriorView(View):
    """The posterior of each filter, close up, over the exact one."""

    _follows = ("moment", "coordinates")

    def _build(self) -> list[Any]:
        help = (
            "The state given y, as each filter sees it. Larger dots and taller stems carry more "
            "weight; contours hold 50% and 90% of the mass."
        )
        self.chart = Chart("Posterior close-up", help, lines=2)
        return [self.chart, controls.outlier(self.state)]

    def _draw(self) -> None:
        moment = self.state.moment
        posteriors = {name: own.posterior for name, own in moment.steps.items()}
        own = posteriors.pop(MAIN)
        self.chart.sketch = step.posterior_sketch(
            moment.update.posterior if moment.update else own,
            posteriors,
            moment.results.among(self.state.coordinates),
            moment.results.labels,
            moment.truth,
            self.chart.sketch,
        )


class CriterionView(View):
    """The criterion C̄(b) with its two parts, and a slider that tries another b."""

    _follows = ("moment", "check")

    def _build(self) -> list[Any]:
        help = (
            "The estimated mean squared error of the likelihood of this y. A small b adds bias, a "
            "large one adds variance, and the PSPF takes the b at which their sum is least. Check "
            "adds measured values, with bias² only where it stands out from the noise."
        )
        self.chart = Chart("Criterion", help, lines=2)
        return [self.chart, controls.bandwidth(self.state)]

    def _draw(self) -> None:
        moment = self.state.moment
        self.chart.sketch = step.criterion_sketch(
            moment.steps[MAIN].update, moment.tried, self.state.check, self.chart.sketch
        )


class _OverTime(View):
    """Charts of a whole run. A step only moves their cursor, and a click jumps to a step."""

    _height = 300
    _drawn: Any = None

    def _build(self) -> list[Any]:
        self.charts = self._charts()
        for chart in self.charts:
            chart.canvas.param.watch(self._jump, "tapped", onlychanged=False)
        return list(self.charts)

    def _draw(self) -> None:
        moment = self.state.moment
        if (key := self._key()) != self._drawn:
            self._drawn = key
            for chart, sketch in zip(self.charts, self._sketches(), strict=True):
                chart.sketch = sketch
        for chart in self.charts:
            chart.canvas.cursor = moment.t + 1

    def _jump(self, event: param.parameterized.Event) -> None:
        if self.state.results is not None and event.new is not None:
            self.state.step = self.state.results.row(max(round(event.new), 1)) + 1

    def _key(self) -> Any:
        return self.state.shown

    def _charts(self) -> list[Chart]:
        raise NotImplementedError

    def _sketches(self) -> list[Any]:
        raise NotImplementedError


class BandwidthView(_OverTime):
    """The chosen b at each step, over a heat map of the criterion."""

    def _charts(self) -> list[Chart]:
        help = (
            "The b of each step, over a map of the criterion: white where it is least, dark where "
            "it is a hundred times that, grey where y is missing. Click to jump to a step."
        )
        return [Chart("b over time", help)]

    def _sketches(self) -> list[Any]:
        return [series.bandwidth_sketch(self.state.results)]


class TrackView(_OverTime):
    """The observations, the true state, and each filter's mean with its band."""

    _follows = ("moment", "coordinates")

    def _charts(self) -> list[Chart]:
        help = (
            "Each filter's mean, with a band of two standard deviations. Click to jump to a step."
        )
        upper = Chart("Track", help, styles={"flex": "3 1 40px"})
        return [upper, Chart(lines=0, styles={"flex": "2 1 30px"})]

    def _key(self) -> Any:
        return self.state.shown, self.state.coordinates[0]

    def _sketches(self) -> list[Any]:
        results = self.state.results
        track = series.track_sketch(results, results.among(self.state.coordinates)[0])
        apart = self.charts[1].__panel__().visible = all(mark.name != "y" for mark in track.marks)
        if apart:  # y measures no coordinate directly, so it needs its own scale
            return [series.above(track), series.observation_sketch(results)]
        return [track, None]


class Scoreboard(_OverTime):
    """Each filter's running error in the log-likelihood, and its effective sample size."""

    def _charts(self) -> list[Chart]:
        help = (
            "Above: the log-likelihood so far, less the exact one if there is one; the legend has "
            "each total. Below: the effective sample size (ESS), or how many particles count."
        )
        upper = Chart("Scoreboard", help, styles={"flex": "3 1 40px"})
        return [upper, Chart(lines=0, styles={"flex": "2 1 30px"})]

    def _sketches(self) -> list[Any]:
        results = self.state.results
        return [series.above(series.error_sketch(results)), series.ess_sketch(results)]
