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

_LESSONS = list(LESSONS.values())
_INTRO = "Each sets up the views on the right, and asks you to predict what a change will do."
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
        self._show_menu()

    def __panel__(self) -> pn.Column:
        return self._page

    def _show_menu(self, event: Any = None) -> None:
        entries = []
        for index, lesson in enumerate(_LESSONS):
            about = theme.text(f'<span class="muted">{lesson.about}</span>', margin=(0, 11, 4, 11))
            entries.append(theme.column(self._opener(index), about, gap=3))
        self._page.objects = [_prose("<h3>Lessons</h3>", _INTRO), *entries]

    def _opener(self, index: int, prefix: str = "") -> pn.widgets.Button:
        button = _choice(prefix + _title(index), "Set the controls for this lesson.")
        button.on_click(lambda event: self._open(index))
        return button

    def _open(self, index: int) -> None:
        lesson = _LESSONS[index]
        self._state.apply(**lesson.at(next(iter(lesson.stops)), seed=0))
        choices = [_choice(text, "Give this answer, and see.") for text in lesson.choices]
        for chosen, button in enumerate(choices):
            button.on_click(partial(self._reveal, index, chosen))
        self._show(index, _prose(lesson.scene, f"<b>{lesson.question}</b>"), *choices)

    def _reveal(self, index: int, chosen: int, event: Any) -> None:
        lesson = _LESSONS[index]
        stops = pn.widgets.RadioButtonGroup(
            options=list(lesson.stops),
            value=list(lesson.stops)[-1],
            **theme.styled(_WIDE),
        )
        again = _choice("Try other data", "Simulate a new series, to see if it still holds.")

        def visit(*events: Any) -> None:
            self._state.apply(**lesson.at(stops.value, seed=again.clicks))

        stops.param.watch(visit, "value")
        again.on_click(visit)
        visit()
        said, right = (_lower(lesson.choices[i]) for i in (chosen, lesson.right))
        verdict = "<b>Right:" if said == right else f"You said: {said}. <b>In fact:"
        self._show(
            index,
            _prose(lesson.question, f"{verdict} {right}.</b>"),
            theme.text('<span class="muted">Go back and forth to see what changes:</span>'),
            stops,
            _prose(*lesson.explanation.split("\n\n")),
            again,
            *([self._opener(index + 1, "Next: ")] if index + 1 < len(_LESSONS) else []),
        )

    def _show(self, index: int, *parts: Any) -> None:
        back = theme.button("All lessons", "Back to the list.")
        back.on_click(self._show_menu)
        title = theme.text(f"<h3>{_title(index)}</h3>", stylesheets=[_PROSE], align="center")
        self._page.objects = [theme.row(title, back), *parts]


def _title(index: int) -> str:
    return f"{index + 1}. {_LESSONS[index].title}"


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
