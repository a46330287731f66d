"""The Lessons panel, which stands beside the Step views and sets their controls."""

from typing import Any

import panel as pn

from . import theme
from .lesson_plans import LESSONS, Lesson
from .state import State

_TEXT = "p { margin: 0 0 8px } :host { font-size: 14px; line-height: 1.4 }"
_WIDE: dict[str, Any] = {"sizing_mode": "stretch_width"}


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
        intro = (
            "Each sets up the views on the right, and asks you to predict what a change will do."
        )
        self._page.objects = [
            theme.text(f"<h3>Lessons</h3>{intro}"),
            *(self._opener(index) for index in range(len(LESSONS))),
        ]

    def _opener(self, index: int, prefix: str = "") -> pn.widgets.Button:
        button = theme.button(prefix + _title(index), "Set the controls for this lesson.", **_WIDE)
        button.on_click(lambda event: self._open(index))
        return button

    def _open(self, index: int) -> None:
        lesson = list(LESSONS.values())[index]
        self._state.apply(**lesson.at(next(iter(lesson.stops)), seed=0))
        choices = [
            theme.button(text, "Give this answer, and see.", **_WIDE) for text in lesson.choices
        ]
        for chosen, button in enumerate(choices):
            button.on_click(lambda event, chosen=chosen: self._reveal(index, lesson, chosen))
        self._show(index, _markdown(f"{lesson.scene}\n\n**{lesson.question}**"), *choices)

    def _reveal(self, index: int, lesson: Lesson, chosen: int) -> None:
        stops = pn.widgets.RadioButtonGroup(
            options=list(lesson.stops),
            value=list(lesson.stops)[-1],
            description="Go back and forth to see what changes.",
            **theme.styled(_WIDE),
        )
        again = theme.button(
            "Try other data", "Simulate a new series, to see if it still holds.", **_WIDE
        )

        def visit(*events: Any) -> None:
            self._state.apply(**lesson.at(stops.value, seed=again.clicks))

        stops.param.watch(visit, "value")
        again.on_click(visit)
        visit()
        right = lesson.choices[lesson.right]
        verdict = f"**Right: {_lower(right)}.**"
        if chosen != lesson.right:
            verdict = f"You said: {_lower(lesson.choices[chosen])}. **In fact: {_lower(right)}.**"
        parts = [_markdown(f"{lesson.question}\n\n{verdict}"), stops, _markdown(lesson.explanation)]
        following = [self._opener(index + 1, "Next: ")] if index + 1 < len(LESSONS) else []
        self._show(index, *parts, again, *following)

    def _show(self, index: int, *parts: Any) -> None:
        back = theme.button("All lessons", "Back to the list.")
        back.on_click(self._show_menu)
        title = f"<h3>{_title(index)}</h3>"
        self._page.objects = [theme.row(theme.text(title, align="center"), back), *parts]


def _title(index: int) -> str:
    return f"{index + 1}. {list(LESSONS.values())[index].title}"


def _markdown(text: str) -> pn.pane.Markdown:
    return pn.pane.Markdown(text, hard_line_break=False, stylesheets=[_TEXT], margin=0, **_WIDE)


def _lower(choice: str) -> str:
    """A choice as part of a sentence; a name such as SIR keeps its capitals."""
    return choice if choice[1].isupper() else choice[0].lower() + choice[1:]
