"""The Lessons panel, which stands beside the Step views and sets their controls."""

import re
from base64 import b64encode
from functools import cache, partial
from html import escape
from typing import Any

import panel as pn
import ziamath

from pspf.sketches.colours import INK
from pspf.ui.kit import theme
from pspf.ui.state.state import State

from .plan import LESSONS

_KEYS = list(LESSONS)
_INTRO = "Each sets up the views, and asks you to predict what a change will do."
_TEX = re.compile(r"\$\$(.+?)\$\$|\\\((.+?)\\\)")
_WIDE: dict[str, Any] = {"sizing_mode": "stretch_width"}
_PROSE = """
:host { font-size: 14.5px; line-height: 1.45; }
h3 { font-size: 16px; }
p { margin: 0 0 8px; }
.display { display: block; max-width: 100%; margin: 10px auto; }
"""
_CHOICE = """
button { font-size: 14.5px; text-align: left; min-height: 34px; white-space: normal; }
"""


class Lessons(pn.viewable.Viewer):
    """Pick a lesson, predict what a change will do, and then see it done and explained."""

    def __init__(self, state: State) -> None:
        super().__init__()
        self._state = state
        self._page = theme.column()
        state.param.watch(self._follow, "lesson", precedence=2)
        self._follow()

    def __panel__(self) -> pn.Column:
        return self._page

    def _follow(self, *events: Any) -> None:
        """Show the state's lesson. A link may have it at a stop beyond the question."""
        state, key = self._state, self._state.lesson
        if not key:
            return self._show_menu()
        reached = [
            stop
            for stop, values in LESSONS[key].stops.items()
            if all(_value(state, name) == value for name, value in values.items())
        ]
        if reached and reached[-1] != next(iter(LESSONS[key].stops)):
            self._explain(key, reached[-1])
        else:
            self._ask(key)

    def _show_menu(self) -> None:
        entries = []
        for key, lesson in LESSONS.items():
            about = theme.text(f'<span class="muted">{lesson.about}</span>', margin=(0, 11, 0, 11))
            entries.append(theme.column(self._opener(key), about, gap=2))
        self._page.objects = [_prose("<h3>Lessons</h3>", _INTRO), *entries]

    def _opener(self, key: str, prefix: str = "") -> pn.widgets.Button:
        button = _choice(prefix + _title(key), "Set the controls for this lesson.")
        button.on_click(lambda event: setattr(self._state, "lesson", key))
        return button

    def _ask(self, key: str) -> None:
        lesson = LESSONS[key]
        choices = [_choice(text, "Give this answer, and see.") for text in lesson.choices]
        for text, button in zip(lesson.choices, choices, strict=True):
            button.on_click(partial(self._answer, key, text))
        self._show(key, _prose(lesson.scene, f"<b>{lesson.question}</b>"), *choices)

    def _answer(self, key: str, said: str, event: Any) -> None:
        *_, last = LESSONS[key].stops
        self._state.apply(**LESSONS[key].at(last, self._state.seed))
        self._explain(key, last, said)

    def _explain(self, key: str, stop: str, said: str = "") -> None:
        state, lesson = self._state, LESSONS[key]
        stops = pn.widgets.RadioButtonGroup(
            options=list(lesson.stops), value=stop, **theme.styled(_WIDE)
        )
        stops.param.watch(lambda event: state.apply(**lesson.at(stops.value, state.seed)), "value")
        again = _choice("Try other data", "Simulate a new series, to see if it still holds.")
        again.on_click(lambda event: state.apply(**lesson.at(stops.value, state.seed + 1)))
        right = lesson.choices[lesson.right]
        verdicts = {"": "<b>The answer:", right: "<b>Right:"}
        verdict = verdicts.get(said) or f"You said: {_lower(said)}. <b>In fact:"
        self._show(
            key,
            _prose(lesson.question, f"{verdict} {_lower(right)}.</b>"),
            theme.text('<span class="muted">Go back and forth to see what changes:</span>'),
            stops,
            _prose(*lesson.explanation.split("\n\n")),
            again,
            *(self._opener(after, "Next: ") for after in _KEYS[_KEYS.index(key) + 1 :][:1]),
        )

    def _show(self, key: str, *parts: Any) -> None:
        back = theme.button("All lessons", "Back to the list.")
        back.on_click(lambda event: setattr(self._state, "lesson", ""))
        title = theme.text(f"<h3>{_title(key)}</h3>", stylesheets=[_PROSE], align="center")
        self._page.objects = [theme.row(title, back), *parts]


def _value(state: State, name: str) -> Any:
    """Of a setting, or else of one of the model's parameters."""
    return getattr(state if name in state.param else state.model, name, None)


def _title(key: str) -> str:
    return f"{_KEYS.index(key) + 1}. {LESSONS[key].title}"


def _choice(label: str, help: str) -> pn.widgets.Button:
    return theme.button(label, help, stylesheets=[_CHOICE], **_WIDE)


def _prose(*paragraphs: str) -> pn.pane.HTML:
    html = "".join(text if text.startswith("<h") else f"<p>{text}</p>" for text in paragraphs)
    html = _TEX.sub(lambda found: _typeset(found[1] or found[2], inline=not found[1]), html)
    return theme.text(html, stylesheets=[_PROSE])


@cache
def _typeset(tex: str, inline: bool) -> str:
    """A formula as a picture. MathJax would do, but Bokeh's copy clashes with JupyterLab's."""
    formula = ziamath.Latex(tex, size=16, color=INK, inline=inline)
    source = f"data:image/svg+xml;base64,{b64encode(formula.svg().encode()).decode()}"
    place = f'style="vertical-align: {formula.getyofst():.1f}px"' if inline else 'class="display"'
    return f'<img {place} alt="{escape(tex)}" src="{source}">'


def _lower(choice: str) -> str:
    """A choice as part of a sentence; a name such as SIR keeps its capitals."""
    return choice if choice[1].isupper() else choice[0].lower() + choice[1:]
