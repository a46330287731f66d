"""The pictures of the Step tab. Each is a function and an entry in `PICTURES`.

The player and the exported pages draw every picture that has an entry.
"""

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any, NamedTuple

from pspf.exact.kalman import Kalman
from pspf.filters.plus import PSPFPlus
from pspf.filters.pspf import PSPF
from pspf.inference.studies.criterion import Check
from pspf.inference.studies.experiment import Moment, Results
from pspf.sketches import series, track
from pspf.sketches.colours import colours
from pspf.sketches.criterion import criterion_sketch, with_rules
from pspf.sketches.evidence import evidence_sketch
from pspf.sketches.labels import name_of_b, rule_beside_b
from pspf.sketches.posterior import posterior_sketch
from pspf.sketches.sketch import Sketch
from pspf.sketches.update import is_sample, start_marks, update_sketch
from pspf.sketches.view import View
from pspf.statespace.posterior import on_support
from pspf.statespace.support import support_of

from .text import digits


class Look(NamedTuple):
    """The parameters of the `State` that change what is drawn of a run."""

    coordinates: tuple[int, ...] = (0, 1)
    show_pilot: bool = False
    smoothed: bool = False
    forecast: bool = False
    check: Check | None = None


class OfStep(NamedTuple):
    """A picture of one step: the function that draws it, its help, and options for its `Chart`.

    The last argument of `draw` is the sketch of an adjacent step, or None. That sketch's axes are
    reused where they fit, so that they do not jump from step to step.
    """

    draw: Callable[[Moment, Look, Sketch | None], Sketch]
    help: str
    chart: Mapping[str, Any] = {}


class OfRun(NamedTuple):
    """A picture of the whole run. Of a long run, only the nearby steps are in view at first."""

    draw: Callable[[Results, Look], Sketch]
    help: str
    chart: Mapping[str, Any] = {}


def options_of(title: str) -> dict[str, Any]:
    """The arguments of the `Chart` that shows the picture `title`."""
    picture = PICTURES[title]
    usual = {"lines": 2} if isinstance(picture, OfStep) else {"clickable": True, "windowed": True}
    return {"title": title, "help": picture.help, **usual, **picture.chart}


def _view(moment: Moment, look: Look) -> View:
    results, support = moment.results, support_of(moment.results.experiment.model)
    centre = on_support((moment.update or moment.step).posterior, support).mean
    return View(results.among(look.coordinates), results.labels, centre, moment.truth, support)


def _update(moment: Moment, look: Look, before: Sketch | None) -> Sketch:
    assert moment.step.swarm is not None
    parts = moment.step.swarm, moment.update, moment.measurement
    view, exact = _view(moment, look), moment.results.experiment.model.exact
    sketch = update_sketch(*parts, view, look.show_pilot, before)
    if moment.t or look.show_pilot or not isinstance(exact, Kalman):
        return sketch
    return replace(sketch, marks=[*sketch.marks, *start_marks(exact.initial, view)])


def _posterior(moment: Moment, look: Look, before: Sketch | None) -> Sketch:
    main, update = moment.results.main, moment.update
    posteriors = {main: (update or moment.step).posterior}
    posteriors |= {name: own.posterior for name, own in moment.steps.items() if name != main}
    # The posterior of a PSPF or PSPF+ may be a weighted sample with no kernel. That sample stands
    # for a smooth density, so it is drawn as a density.
    samples = set(moment.results.named(PSPF, PSPFPlus)) - {main}
    samples |= {main} if update and is_sample(update) else set()
    return posterior_sketch(posteriors, _view(moment, look), samples, before)


def _criterion(moment: Moment, look: Look, before: Sketch | None) -> Sketch:
    chosen, tried = moment.step.update, None if moment.tried is None else moment.update
    results, name = moment.results, name_of_b(moment.results)
    sketch = criterion_sketch(chosen, tried, look.check, before, name)
    scores = dict(rule_beside_b(results))
    if look.check is not None:
        scores["best b"] = f"measured: {digits(look.check.best_b)}"
    below = evidence_sketch(chosen, moment.reference, tried, look.check, name)
    sketch = replace(sketch, scores=scores, below=below)
    return with_rules(sketch, chosen, moment.picks, colours(results.runs)) if chosen else sketch


def _track(results: Results, look: Look) -> Sketch:
    shown = results.among(look.coordinates)
    past = results.past if look.smoothed else None
    ahead = results.forecast if look.forecast else None
    if track.is_target(results, shown):
        return track.path_sketch(results, shown, past, ahead)
    return track.track_sketch(results, shown[0], past, ahead)


def _scoreboard(results: Results, look: Look) -> Sketch:
    return replace(series.error_sketch(results), below=series.ess_sketch(results))


PICTURES: dict[str, OfStep | OfRun] = {
    "Update": OfStep(
        _update,
        "The predicted swarm is smoothed, then multiplied by the likelihood of y. PSPF+ smooths "
        "each cluster apart and only in a window around y, and draws more swarms if few particles "
        "lie there. Contours hold 50% and 90% of the mass; the likelihood and the window reach two "
        "standard deviations. Kernels too narrow to give a smooth contour are widened for it.",
    ),
    "Posterior close-up": OfStep(
        _posterior,
        "The state given y, as each filter sees it. Larger dots carry more weight, and contours "
        "hold 50% and 90% of the mass. Along one coordinate, SIR's weighted particles are drawn "
        "as a smooth curve, or as bars if fewer than ten count. The PSPF's posterior is a mixture "
        "with a Gaussian for each particle, and ten that stand for the rest are drawn.",
    ),
    "Criterion": OfStep(
        _criterion,
        "Below: p̂(y), this swarm's estimate of how likely y was, at each b. Above: its mean "
        "squared error C̄, as the filter judges it without knowing the truth. A small b adds bias, "
        "a large one adds variance, and the paper's rule takes the b at which their sum is least. "
        "A square is where another rule would put b. The "
        "variance first falls with b because the formula treats the swarm's mean and covariance "
        "as a second, independent sample, whose noise averages out against the particles'. "
        "Measured, it is flat there. The formula also takes the swarm for one Gaussian, so near "
        "b = 1 it is off by as much as that Gaussian is at y. Check measures it on new swarms: "
        "bias is their offset from p(y), and variance their spread. An offset that is left at "
        "b = 1 comes from earlier steps. The axis of b is stretched near 1.",
        {"panes": 2},
    ),
    "b over time": OfRun(
        lambda results, look: series.bandwidth_sketch(results),
        "Each rule's b at each step, over a map of the criterion: white where it is least, dark "
        "where it is a hundred times that or more, grey where y is missing. A ring marks where the "
        "guard overruled the PSPF's rule, since too few particles lay near y. Click to jump to a "
        "step.",
        {"maps": True},
    ),
    "Track": OfRun(
        _track,
        "Each filter's mean, with a band of two standard deviations. A y on another scale has a "
        "pane below, and a target is a path in the plane. Smoothed adds the state given all of y, "
        "later rows too, and forecast the steps after the last. Click to jump to a step.",
    ),
    "Scoreboard": OfRun(
        _scoreboard,
        "Above: the log-likelihood so far, less the exact one or else the followed filter's; the "
        "legend has each one's error at the end, or else its total. The scale is linear within "
        "0.1 of zero and logarithmic beyond. Below: the effective sample size (ESS), or how many "
        "particles count. Copies of one particle count once.",
        {"panes": 2, "windowed": False},
    ),
}
