"""The Lessons panel, which stands beside the Step tab's plots and changes their settings."""

from collections.abc import Callable
from functools import partial
from html import escape
from typing import Any, cast

import panel as pn

from pspf.inference.studies.experiment import Results
from pspf.ui.kit import theme
from pspf.ui.kit.widgets import page_download
from pspf.ui.state.settings import RUN
from pspf.ui.state.state import State
from pspf.ui.view import View

from .course import lessons_page
from .plan import CYCLE, LESSONS, Lesson
from .standing import doubt, withdrawal
from .text import asking, prose, title_of, verdict

_KEYS = list(LESSONS)
_INTRO = "Each sets up a plot or two, and asks you to predict what a change will do."
_GO_BACK = '<div class="muted">Go back and forth to see what changes:</div>'
_WIDE: dict[str, Any] = {"sizing_mode": "stretch_width"}
_APART: dict[str, Any] = {"margin": (10, 0, 0, 0), "align": "end"}
_PROSE = """
:host { font-size: 14.5px; line-height: 1.45; }
h3 { font-size: 16px; }
p { margin: 0 0 8px; }
.display { display: block; max-width: 100%; margin: 10px auto; }
"""
_CHOICE = """
:host .bk-btn-group .bk-btn.bk-btn.bk-btn { font-size: 14.5px; text-align: left; min-height: 34px;
  white-space: normal; }
"""
_COLUMN = """
:host .bk-btn-group { gap: 8px; }
:host .bk-btn-group .bk-btn.bk-btn.bk-btn { flex: none; height: auto; margin: 0; padding: 5px 10px;
  border-radius: 4px; }
button::after { display: block; font-size: 13px; color: var(--muted); }
"""


class Lessons(View):
    """Pick a lesson, predict what a change will do, and then see it done and explained."""

    _usual_height = None

    def __init__(self, state: State) -> None:
        super().__init__(state)
        self._page = theme.column()
        #: What the panel shows: the lesson, whether it is answered, and any notice of changes.
        self._built: tuple[str | None, bool, str] = None, False, ""
        #: The parts of the panel to hide if one of the lesson's claims fails.
        self._claiming: list[Any] = []
        #: The answer that the learner chose.
        self._said = ""
        self._stops = self.ties.link(
            pn.widgets.RadioButtonGroup(**theme.styled(_WIDE)),
            ["lesson", "b", *RUN],
            self._stop_buttons,
            lambda stop: state.apply(**LESSONS[state.lesson].at(stop, state.seed)),
        )
        #: The thread in which the claims are tested, and the results that they were last tested on.
        self._judge, self._judged = self.ties.lane(), cast(Results | None, None)
        self._doubt = _words("", visible=False)
        self._restart = _choice(
            "Set the lesson up again",
            "Go back to its own settings.",
            lambda: state.apply(lesson=state.lesson),
        )
        help = "The plots are of another step."
        self._home = _choice("", help, lambda: setattr(state, "step", self._own_step))
        help = "Download this lesson as one file, which opens offline."
        work = partial(lessons_page, state, whole=False)
        self._save = page_download(
            self.ties, "Save as web page", help, "lesson.html", work, **_APART
        )
        help = "Download all the lessons as one file, which opens offline."
        work = partial(lessons_page, state, whole=True)
        self._save_all = page_download(
            self.ties, "Save all as one web page", help, "lessons.html", work, **_APART
        )
        self.ties.watch(self._follow, ["lesson", "answered", "b", *RUN], precedence=2)
        self.ties.watch(self._look, ["busy", "step", "check", "tab", "answered"], precedence=3)
        self._follow()

    def content(self) -> list[Any]:
        return [self._page]

    @property
    def _own_step(self) -> int:
        """The step that the lesson's words are about."""
        lesson = LESSONS[self.state.lesson]
        return int(lesson.at(lesson.first, self.state.seed)["step"])

    def _follow(self, *events: Any) -> None:
        """Show the lesson that `self.state.lesson` names, before or after its question.

        A lesson is a series of "stops", each a set of values for the controls. The later stops show
        the answer, so the question counts as answered once the controls are at any of those.
        """
        state, key = self.state, self.state.lesson
        why = withdrawal(key, state.setting.values) if key else ""
        state.answered = bool(key) and (state.answered or LESSONS[key].is_past(state._value_of))
        if self._built != (face := (key, state.answered, why)):
            self._built, self._claiming = face, []
            self._said, self._judged = self._said if state.answered else "", None
            if not key:
                self._show_menu()
            elif why:
                self._show(key)
            elif state.answered:
                self._explain(key)
            else:
                self._ask(key)
            self._withdraw(why)
            self._look()

    def _look(self, *events: Any) -> None:
        """Test the lesson's claims in a thread, after measuring the error of p̂(y) if they need it.

        If the plots show another step than the lesson's, show a button that goes back to that step.
        """
        state, key = self.state, self.state.lesson
        is_of_a_run = key not in ("", CYCLE) and state.tab == "Lessons"
        if not is_of_a_run or state.busy or state.moment is None or self._built[-1]:
            self._home.visible = False
            return self._judge.cancel()
        step, checked = self._own_step, LESSONS[key].checked
        label = f"These words are about step {step}. Go back to it"
        self._home.param.update(label=label, visible=state.moment.t + 1 != step)
        if checked and state.check is None:
            state.check_criterion()
        if state.problem or (checked and (state.check is None or self._home.visible)):
            return self._judge.cancel()
        seen = key, state.answered, state.shown.values, state.results, state.check

        def show(why: str) -> None:
            self._judged = state.results
            self._withdraw(why)

        if self._judged is not state.results:
            self._judge.submit(partial(doubt, *seen), show, lambda error: show(escape(str(error))))

    def _withdraw(self, why: str) -> None:
        """Show the notice `why` in place of the lesson's words. If it is empty, restore them."""
        notice = f'<div class="notice" role="status">{why}</div>'
        self._doubt.param.update(object=notice, visible=bool(why))
        self._restart.visible = bool(why)
        for part in self._claiming:
            part.visible = not why

    def _show_menu(self) -> None:
        """List the lessons in one widget, since Bokeh lays the page out again for each widget."""
        abouts = (
            f'button:nth-of-type({number})::after {{ content: "{lesson.about}" / ""; }}'
            for number, lesson in enumerate(LESSONS.values(), 1)
        )
        options = {title_of(key): key for key in LESSONS}
        menu = _choices(options, partial(setattr, self.state, "lesson"), "\n".join(abouts))
        self._page.objects = [_words("<h3>Lessons</h3>" + prose(_INTRO)), menu, self._save_all]

    def _opener(self, key: str) -> pn.widgets.Button:
        open_it = partial(setattr, self.state, "lesson", key)
        return _choice(f"Next: {title_of(key)}", "Set the controls for this lesson.", open_it)

    def _ask(self, key: str) -> None:
        lesson = LESSONS[key]
        choices = _choices({text: text for text in lesson.choices}, partial(self._answer, lesson))
        self._claiming = [_words(asking(lesson)), choices]
        self._show(key, *self._claiming)

    def _answer(self, lesson: Lesson, said: str) -> None:
        self._said = said
        self.state.apply(**lesson.at(lesson.last, self.state.seed), answered=True)

    def _explain(self, key: str) -> None:
        state, lesson = self.state, LESSONS[key]
        again = _choice(
            "Try other data",
            "Simulate a new series, to see if it still holds.",
            lambda: state.apply(**lesson.at(lesson.reached(state._value_of), state.seed + 1)),
        )
        said = _words(verdict(lesson, self._said) + _GO_BACK)
        self._claiming = [said, explanation := _words(prose(lesson.explanation))]
        self._show(
            key,
            said,
            self._stops,
            explanation,
            *[again] * (key != CYCLE),
            *(self._opener(after) for after in _KEYS[_KEYS.index(key) + 1 :][:1]),
        )

    def _stop_buttons(self) -> dict[str, Any]:
        """The lesson's stops, and the stop in force. No stop is marked once Try b has left it."""
        state = self.state
        if not state.lesson:
            return {}
        lesson = LESSONS[state.lesson]
        stop = lesson.reached(state._value_of)
        is_left = lesson.varies("b") and lesson.stops[stop].get("b") != state.b
        return {"options": list(lesson.stops), "value": None if is_left else stop}

    def _show(self, key: str, *parts: Any) -> None:
        leave = partial(setattr, self.state, "lesson", "")
        back = theme.button("All lessons", "Back to the list.", leave)
        title = theme.text(f"<h3>{title_of(key)}</h3>", stylesheets=[_PROSE], align="center")
        notes = self._doubt, self._restart, self._home
        self._page.objects = [theme.row(title, back), *notes, *parts, self._save]


def _choice(label: str, help: str, act: Callable[[], Any]) -> pn.widgets.Button:
    return theme.button(label, help, act, stylesheets=[_CHOICE], **_WIDE)


def _choices(
    options: dict[str, str], choose: Callable[[str], Any], sheet: str = ""
) -> pn.widgets.CheckButtonGroup:
    """A column of buttons, none of them pressed. A click calls `choose` with the button's value."""
    look = theme.styled({"stylesheets": [_CHOICE, _COLUMN, sheet], **_WIDE})
    buttons = pn.widgets.CheckButtonGroup(options=options, orientation="vertical", **look)
    buttons.param.watch(lambda event: choose(event.new[-1]), "value")
    return buttons


def _words(html: str, **params: Any) -> pn.pane.HTML:
    return theme.text(html, stylesheets=[_PROSE], **params)
