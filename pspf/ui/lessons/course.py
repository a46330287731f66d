"""Exports lessons as one HTML file that needs no server.

The file holds each lesson's text, and a recorded run for each of the lesson's named settings, its
"stops".
"""

import json
from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

from pspf.inference.studies import criterion
from pspf.ui.jobs.progress import Progress
from pspf.ui.jobs.shelf import turn
from pspf.ui.kit.offline import offline_page
from pspf.ui.kit.packing import to_json
from pspf.ui.state.inputs import Setting
from pspf.ui.state.settings import RUN
from pspf.ui.state.state import State
from pspf.ui.step.pictures import Look, options_of
from pspf.ui.step.recording import Shown, labelled, record

from .plan import CYCLE, LESSONS, Lesson
from .stages import HELP, TELLING, Y_STOPS, Y, cycle_frames
from .standing import doubt, settings_at, withdrawal
from .text import asking, prose, title_of, verdict

_BODY = """<aside><select id="lessons" aria-label="Lesson"></select><h2 id="title"></h2>
<div id="doubt" class="notice" role="status"></div>
<button id="restart">Set the lesson up again</button><button id="home"></button>
<div id="words"></div><div id="choices"></div>
<div id="answer"><p class="muted">Go back and forth to see what changes:</p>
<div id="stops"></div><div id="explanation"></div><a id="next"></a></div></aside>
<section><nav><div id="stages"></div><div id="player"></div><div id="caption"></div></nav>
<main><div id="sliders"><label id="y" class="slider"></label>
<label id="cycle-b" class="slider"></label><label id="b" class="slider"></label></div></main>
<footer class="muted">pspf: the pre-smoothed particle filter of Kleppe and Skaug.</footer></section>
"""
#: The values of b and y that the exported first lesson offers. They are few, since the file must
#: hold pictures for every pair.
_CYCLE_B, _CYCLE_Y = [0, 0.3, 0.5, 0.7, 0.8, 0.9, 0.95, 0.99, 1], Y_STOPS[::5]
#: `_pooled` does not share JSON shorter than this, since a reference would save little.
_SHORTEST = 60
#: The name of the extra stop that holds a visitor's own changes to a lesson's settings.
_OWN = "this link"


def _run(values: dict[str, Any], report: Progress) -> Shown:
    """Run the filters with the settings in `values`, and return what a page would then show.

    A new `State` would not do: on a server it returns before its run has ended.
    """
    setting = Setting(**{name: values[name] for name in RUN})
    results = setting.experiment().run(lambda name, share: report.proceed())
    look = Look(**{name: values[name] for name in Look._fields if name in values})
    return Shown(setting, results, results.row(values["step"]), values["b"], look)


def _key(shown: Shown) -> Any:
    """A key that is equal if two pages differ at most in the tried b, and so share a recording."""
    return shown.setting.replace(rules={}).key, shown.t, shown.look


class Visit(NamedTuple):
    """A visitor's place in a lesson: the stop `reached`, and what is `shown` on screen."""

    reached: str
    is_answered: bool
    shown: Shown | None = None


def lessons_page(state: State, whole: bool) -> Callable[[Progress], str]:
    """A function that makes the HTML of the state's lesson, or of the `whole` course.

    The state is read at once, so the function can run in another thread.
    """
    if whole:
        visits = {key: Visit(lesson.first, False) for key, lesson in LESSONS.items()}
    else:
        lesson = LESSONS[state.lesson]
        reached = lesson.reached(state._value_of)
        is_answered = state.answered or reached != lesson.first
        visits = {state.lesson: Visit(reached, is_answered, Shown.of(state))}

    def work(report: Progress) -> str:
        lessons = []
        for done, (key, visit) in enumerate(visits.items()):
            report("Making the web page", done / len(visits))
            quiet = Progress(report.proceed) if whole else report
            lessons.append(_lesson(key, visit, quiet))
        titles = dict.fromkeys(title for key in visits for title in _titles(LESSONS[key]))
        screens = [
            {"title": title, "help": HELP[title], "lines": 2}
            if title in HELP
            else options_of(title)
            for title in titles
        ]
        data = _pooled(json.loads(to_json({"lessons": lessons, "screens": screens})))
        title = "Lessons" if whole else LESSONS[next(iter(visits))].title
        return offline_page(title, _BODY, data, "course", ["course"])

    return work


def _titles(lesson: Lesson) -> tuple[str, ...]:
    return tuple(dict.fromkeys(lesson.views + lesson.views_before))


def _lesson(key: str, visit: Visit, report: Progress) -> dict[str, Any]:
    """One lesson's text and recorded runs, in the form that js/course.js reads.

    The exported page opens where the visitor is, with the visitor's seed and b.
    """
    lesson, own, reached = LESSONS[key], visit.shown, visit.reached
    b = own.b if own else lesson.opening.get("b")
    words = {
        "key": key,
        "title": title_of(key),
        "asking": asking(lesson),
        "verdicts": {said: verdict(lesson, said) for said in ("", *lesson.choices)},
        "choices": lesson.choices,
        "explanation": prose(lesson.explanation),
        "views": lesson.views,
        "views_before": lesson.pictures(answered=False),
        "varies_b": lesson.varies("b"),
        "is_answered": visit.is_answered,
    }
    if key == CYCLE:
        return words | _cycle(lesson, reached, lesson.opening["b"] if b is None else b, report)

    seed = own.setting.seed if own else lesson.seed
    stops = {name: _run(settings_at(lesson, name, seed), report) for name in lesson.stops}
    if own and _key(own) != _key(stops[reached]):
        reached = _OWN
        stops = {_OWN: own} | stops
    tried = [b, *(stop.b for stop in stops.values())]
    made: dict[Any, dict[str, Any]] = {}  # stops that differ only in b have one recording
    for stop in stops.values():
        if _key(stop) not in made:
            made[_key(stop)] = _stop(key, stop, tried, report)
    packed = [
        {"name": name, "b": stop.b, "is_own": name == _OWN} | made[_key(stop)]
        for name, stop in stops.items()
    ]
    return words | {"stops": packed, "start": list(stops).index(reached), "b": b}


def _cycle(lesson: Lesson, reached: str, b: float, report: Progress) -> dict[str, Any]:
    """The first lesson's animation, for every pair of a b and a y that its sliders offer."""
    grid = sorted({*_CYCLE_B, b})
    frames = []
    for own_b in grid:
        report.proceed()
        frames.append([cycle_frames(own_b, y, lesson.views) for y in _CYCLE_Y])
    sliders = {"bs": labelled(grid), "ys": [[y, f"{y:g}"] for y in _CYCLE_Y], "y": Y}
    return {
        "stops": [{"name": name, "b": stop["b"]} for name, stop in lesson.stops.items()],
        "start": list(lesson.stops).index(reached),
        "b": b,
        "cycle": {"frames": frames, "telling": TELLING} | sliders,
    }


def _stop(key: str, stop: Shown, tried: Iterable[float | None], report: Progress) -> dict[str, Any]:
    """The recorded run of one of a lesson's stops, with the step that the text is `about`.

    In the result, `withdrawn` holds a notice to show in place of the question or the answer, if
    that text is not true of this run.
    """
    lesson, results, run = LESSONS[key], stop.results, stop.setting.values
    about = lesson.at(lesson.first, run["seed"])["step"]
    why, check = withdrawal(key, run), None
    if lesson.checked and not why:
        with turn(results, report.proceed):
            replay = results.replays[results.main]
            check = criterion.check(
                replay, results.row(about), on_redraw=lambda i: report.proceed()
            )
    withdrawn = {
        words: why or doubt(key, answered, run, results, check, report)
        for words, answered in (("scene", False), ("answer", True))
    }
    recording = record(stop, check if stop.t + 1 == about else None, tried, report, _titles(lesson))
    return {"recording": recording, "about": about, "withdrawn": withdrawn}


def _pooled(data: dict[str, Any]) -> str:
    """`data` as JSON in which each repeated part is written once.

    The JSON is a list of parts. The last is `data` itself, and {"$": i} stands for part i. This
    saves much, because most marks do not change with b.
    """
    places: dict[str, int] = {}

    def pool(part: Any) -> Any:
        if isinstance(part, dict):
            part = {name: pool(value) for name, value in part.items()}
        elif isinstance(part, list):
            part = [pool(value) for value in part]
        text = to_json(part)
        return part if len(text) < _SHORTEST else {"$": places.setdefault(text, len(places))}

    whole = {name: pool(value) for name, value in data.items()}
    return f"[{','.join([*places, to_json(whole)])}]"
