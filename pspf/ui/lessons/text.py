"""A lesson's words as HTML, for the Lessons panel and for an exported page."""

import re
from base64 import b64encode
from functools import cache
from html import escape

from pspf.sketches.colours import INK

from .plan import LESSONS, Lesson

_TEX = re.compile(r"\$\$(.+?)\$\$|\\\((.+?)\\\)")


def title_of(key: str) -> str:
    return f"{list(LESSONS).index(key) + 1}. {LESSONS[key].title}"


def asking(lesson: Lesson) -> str:
    """The lesson's opening text and its question, as HTML."""
    return prose(f"{lesson.scene}\n\n<b>{lesson.question}</b>")


def verdict(lesson: Lesson, said: str = "") -> str:
    """The question and its answer, for a learner who `said` one of the choices, or none."""
    right = lesson.choices[lesson.right]
    leads = {"": "<b>The answer:", right: "<b>Right:"}
    lead = leads.get(said) or f"You said: {_lower(said)}. <b>In fact:"
    return prose(f"{lesson.question}\n\n{lead} {_lower(right)}.</b>")


def prose(text: str) -> str:
    """`text` as HTML, with a new paragraph at each empty line and its TeX formulas typeset."""
    html = "".join(f"<p>{paragraph}</p>" for paragraph in text.split("\n\n"))
    return _TEX.sub(lambda found: _typeset(found[1] or found[2], inline=not found[1]), html)


@cache
def _typeset(tex: str, inline: bool) -> str:
    """A formula as an SVG image. MathJax is not used: Bokeh's copy clashes with JupyterLab's."""
    import ziamath  # a slow import, which the start of the dashboard can do without

    formula = ziamath.Latex(tex, size=16, color=INK, inline=inline)
    source = f"data:image/svg+xml;base64,{b64encode(formula.svg().encode()).decode()}"
    place = f'style="vertical-align: {formula.getyofst():.1f}px"' if inline else 'class="display"'
    return f'<img {place} alt="{escape(tex)}" src="{source}">'


def _lower(choice: str) -> str:
    """A choice as part of a sentence; a name such as SIR keeps its capitals."""
    return choice if choice[1].isupper() else choice[0].lower() + choice[1:]
