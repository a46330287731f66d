"""A run as frames for the browser. A frame is one step's sketches and sentence, as JSON."""

import math
from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import replace
from functools import partial
from secrets import token_hex
from typing import Any

from pspf.inference.studies.criterion import Check
from pspf.inference.studies.experiment import Moment, Results
from pspf.sketches.sketch import Sketch, blank
from pspf.ui.jobs.progress import Progress
from pspf.ui.jobs.shelf import turn
from pspf.ui.kit.packing import to_json
from pspf.ui.state import limits

from .pictures import PICTURES, Look, OfRun, OfStep
from .text import describe, digits, warnings_of

#: How many steps (behind, ahead) the browser may fetch before the user goes there: for a run whose
#: frames are quick to make, and for a slow run.
_REACH, _SHORT_REACH = (40, 40), (0, 2)


def attempt(draw: Callable[..., Sketch], *arguments: Any) -> Sketch:
    """`draw(*arguments)`, or a blank sketch with the error, so that the other plots still show."""
    try:
        return draw(*arguments)
    except Exception as error:  # a user's model may raise anything
        return blank(f"This cannot be drawn: {str(error)[:200] or error!r}")


def over_time(picture: OfRun, results: Results, look: Look, report: Progress) -> Sketch:
    """Draw a picture of the whole run, and mark its x axis as counting steps.

    A path in the plane is the exception. Its mark named "_steps" says where each step lies.
    """
    if look.smoothed:  # smooth before drawing, to report progress and allow a cancel
        with suppress(ValueError):  # Track meets the same error, and shows it
            results.smooth(partial(report, "Smoothing"))
    sketch = attempt(picture.draw, results, look)
    if not sketch.marks or any(mark.name == "_steps" for mark in sketch.marks):
        return sketch
    return replace(sketch, x=sketch.x._replace(scale="steps"))


def replayed(results: Results, t: int, b: float | None, report: Progress) -> Moment:
    """The `Moment` at row t with any tried b. The filters may have to run up to it again."""
    return results.at(t, b, lambda share: report("Replaying up to this step", share))


class Reel:
    """The frames of `results`, drawn as `look` says, with the pictures named in `titles`.

    Each frame is made when it is first asked for, from any thread. The latest frames are kept, up
    to `limits.FRAMES` bytes.
    """

    def __init__(
        self, results: Results, look: Look, report: Progress, titles: Iterable[str] = PICTURES
    ) -> None:
        self._pictures = {title: PICTURES[title] for title in titles}
        self.results, self.look, self.id = results, look, token_hex(8)
        self._frames: dict[int, tuple[str, dict[str, Sketch]]] = {}
        self._bytes = 0
        experiment = results.experiment
        sketches = {
            title: over_time(picture, results, look, report)
            for title, picture in self._pictures.items()
            if isinstance(picture, OfRun)
        }
        self._head = to_json(
            {
                "id": self.id,
                "subject": f"{experiment.model.name} {experiment.y.shape}",  # a change resets zoom
                "steps": len(experiment.y),
                "reach": _REACH if limits.is_light(results) else _SHORT_REACH,
                "sketches": sketches,
                "warnings": warnings_of(results),
            }
        )

    def opening(self, t: int, report: Progress) -> str:
        """The JSON that starts a run in the browser: the plots over time, and row t's frame."""
        return f'{self._head[:-1]},"frame":{self.frame(t, report)}}}'

    def ready(self, t: int) -> str | None:
        """The frame of row t if it has been made, and otherwise None."""
        return self._frames.get(t, (None,))[0]

    def frame(self, t: int, report: Progress) -> str:
        if found := self.ready(t):
            return found
        with turn(self.results, report.proceed):  # threads must not share its work arrays
            if t not in self._frames:
                self._frames[t] = self._make(replayed(self.results, t, None, report), self.look)
                self._bytes += len(self._frames[t][0])
            while self._bytes > limits.FRAMES and (oldest := next(iter(self._frames))) != t:
                self._bytes -= len(self._frames.pop(oldest)[0])
            return self._frames[t][0]

    def trial(self, t: int, b: float | None, check: Check | None, report: Progress) -> str:
        """The frame of row t with a tried b or a `check`. It is not kept for other visitors."""
        with turn(self.results, report.proceed):
            moment = replayed(self.results, t, b, report)
            return self._make(moment, self.look._replace(check=check))[0]

    def axes_near(self, t: int) -> dict[str, Sketch]:
        """The axes of each picture at row t or an adjacent row, if that frame has been made."""
        return next((found[1] for at in (t, t - 1, t + 1) if (found := self._frames.get(at))), {})

    def _make(self, moment: Moment, look: Look) -> tuple[str, dict[str, Sketch]]:
        """A frame, and its sketches without marks, so that adjacent steps can reuse the axes."""
        t, near = moment.t, self.axes_near(moment.t)
        sketches = {
            title: attempt(picture.draw, moment, look, near.get(title))
            for title, picture in self._pictures.items()
            if isinstance(picture, OfStep)
        }
        frame = {"id": self.id, "step": t + 1, "sentence": describe(moment), "sketches": sketches}
        frame["b"] = None if math.isnan(b := moment.step.b) else float(digits(b))
        return to_json(frame), {title: replace(own, marks=()) for title, own in sketches.items()}
