"""The pictures of the Step tab. A new view is a function and an entry in `PICTURES`.

From there it gets its place in the tab, in the frames that the browser plays, and in an export.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

from pspf.inference.studies.criterion import Check
from pspf.inference.studies.experiment import Moment, Results
from pspf.sketches import series, step
from pspf.sketches.sketch import Sketch


class Look(NamedTuple):
    """The parameters of the `State` that change what is drawn of a run."""

    coordinates: tuple[int, ...] = (0, 1)
    show_pilot: bool = False
    smoothed: bool = False
    forecast: bool = False
    check: Check | None = None


class OfStep(NamedTuple):
    """A picture of one step. `draw` also gets the axes of a step nearby, to keep if they suit."""

    draw: Callable[[Moment, Look, Sketch | None], Sketch]
    help: str


class OfRun(NamedTuple):
    """A picture over time. If `windowed`, a long run opens on the steps around the cursor."""

    draw: Callable[[Results, Look], Sketch]
    help: str
    windowed: bool = True


def _update(moment: Moment, look: Look, before: Sketch | None) -> Sketch:
    results, swarm = moment.results, moment.step.swarm
    assert swarm is not None
    return step.update_sketch(
        swarm,
        moment.update,
        moment.measurement,
        results.among(look.coordinates),
        results.labels,
        moment.truth,
        look.show_pilot,
        before,
    )


def _posterior(moment: Moment, look: Look, before: Sketch | None) -> Sketch:
    results = moment.results
    posteriors = {name: own.posterior for name, own in moment.steps.items()}
    own = posteriors.pop(results.main)
    return step.posterior_sketch(
        moment.update.posterior if moment.update else own,
        posteriors,
        results.among(look.coordinates),
        results.labels,
        moment.truth,
        before,
    )


def _criterion(moment: Moment, look: Look, before: Sketch | None) -> Sketch:
    return step.criterion_sketch(moment.step.update, moment.tried, look.check, before)


def _bandwidth(results: Results, look: Look) -> Sketch:
    return series.bandwidth_sketch(results)


def _track(results: Results, look: Look) -> Sketch:
    track = series.track_sketch(results, results.among(look.coordinates)[0])
    if any(mark.name == "y" for mark in track.marks):
        return track
    # y measures no coordinate directly, so it needs its own scale.
    return replace(track, below=series.observation_sketch(results))


def _scoreboard(results: Results, look: Look) -> Sketch:
    return replace(series.error_sketch(results), below=series.ess_sketch(results))


PICTURES: dict[str, OfStep | OfRun] = {
    "Update": OfStep(
        _update,
        "The predictive swarm is smoothed, then multiplied by the likelihood of y. Contours hold "
        "50% and 90% of the mass; the likelihood is drawn out to two standard deviations.",
    ),
    "Posterior close-up": OfStep(
        _posterior,
        "The state given y, as each filter sees it. Larger dots and taller stems carry more "
        "weight; contours hold 50% and 90% of the mass.",
    ),
    "Criterion": OfStep(
        _criterion,
        "The estimated mean squared error of the likelihood of this y. A small b adds bias, a "
        "large one adds variance, and the PSPF takes the b at which their sum is least. Check "
        "adds measured values, with bias² only where it stands out from the noise.",
    ),
    "b over time": OfRun(
        _bandwidth,
        "The b of each step, over a map of the criterion: white where it is least, dark where it "
        "is a hundred times that, grey where y is missing. Click to jump to a step.",
    ),
    "Track": OfRun(
        _track,
        "Each filter's mean, with a band of two standard deviations. Smoothed adds the state given "
        "all of y, later rows too, and forecast the steps after the last. Click to jump to a step.",
    ),
    "Scoreboard": OfRun(
        _scoreboard,
        "Above: the log-likelihood so far, less the exact one if there is one; the legend has "
        "each total. Below: the effective sample size (ESS), or how many particles count.",
        windowed=False,
    ),
}
