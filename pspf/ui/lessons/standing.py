"""Checks whether a lesson's text still describes the plots on screen, and if not, says why."""

from collections.abc import Mapping
from html import escape
from typing import Any

from pspf.inference.studies.criterion import Check
from pspf.inference.studies.experiment import Results
from pspf.statespace.parametric import parameters_of
from pspf.ui.jobs.progress import Progress
from pspf.ui.jobs.shelf import turn
from pspf.ui.state.catalogue import starting_point
from pspf.ui.state.settings import RUN, Settings, values_of
from pspf.ui.step.reel import replayed

from .claims import Seen, failing
from .plan import CYCLE, LESSONS, Lesson

#: Settings that a learner may change without leaving the lesson, unless the lesson itself varies
#: them. The lesson's claims are then tested on the new run.
_FREE = "seed", "n", "rules"


def settings_at(lesson: Lesson, stop: str, seed: int) -> dict[str, Any]:
    """The value of every setting at one of a lesson's stops."""
    named = lesson.at(stop, seed)
    return values_of(*starting_point(named.pop("model"), named.pop("data")), named)


def changes(lesson: Lesson, stop: str, run: Mapping[str, Any]) -> list[str]:
    """The labels of the settings in which `run` differs from `stop`. Extra rivals are allowed."""
    wanted = settings_at(lesson, stop, run["seed"])
    ours, theirs = wanted["model"], run["model"]
    if type(ours) is not type(theirs):
        return ["the model"]
    if run["data"] is not None:
        return ["the data"]
    found = [
        about.label
        for name, about in parameters_of(ours).items()
        if getattr(ours, name) != getattr(theirs, name)
    ]
    for name in RUN:
        if name == "model" or (name in _FREE and not lesson.varies(name)):
            continue
        is_list = isinstance(wanted[name], list)
        if not (set(wanted[name]) <= set(run[name]) if is_list else wanted[name] == run[name]):
            label = str(Settings.param[name].label).partition(",")[0]
            found.append("y" if name == "edits" else label)
    return found


def withdrawal(key: str, run: Mapping[str, Any]) -> str:
    """A notice in HTML that lists the settings which the learner has changed from the lesson's.

    It is empty if `run` has the settings of one of the lesson's stops.
    """
    lesson = LESSONS[key]
    fewest = min((changes(lesson, stop, run) for stop in lesson.stops), key=len)
    if key == CYCLE or not fewest:  # the first lesson's animation ignores the settings
        return ""
    return (
        "<b>These plots are not this lesson's,</b> so its words are withdrawn. "
        f"Changed since it was set up: {escape(', '.join(fewest))}."
    )


def doubt(
    key: str,
    answered: bool,
    run: Mapping[str, Any],
    results: Results,
    check: Check | None,
    report: Progress,
) -> str:
    """A notice in HTML that lists the lesson's claims which are false of `results`, if any are.

    The claims before the question are tested only at the lesson's first stop, and the claims of the
    answer only at its last. `check` is the error of p̂(y), measured at the lesson's step.
    """
    lesson = LESSONS[key]
    stop = lesson.last if answered else lesson.first
    if changes(lesson, stop, run):
        return ""
    t = results.row(lesson.at(stop, run["seed"])["step"])
    with turn(results, report.proceed):
        failed = failing(key, answered, Seen(replayed(results, t, None, report), check))
    if not failed:
        return ""
    return (
        "<b>This run is an exception,</b> so the lesson's words are withdrawn. "
        f"Here it is not so that {', nor that '.join(failed)}."
    )
