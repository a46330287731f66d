"""The pieces of HTML, and the formats of numbers, from which every tab writes its text.

An argument named `html` is inserted as it is, so any text from a visitor must be escaped first.
"""

import math
from collections.abc import Iterable, Mapping, Sequence
from html import escape

from pspf.sketches.labels import label_of


def muted(html: str) -> str:
    return f'<span class="muted">{html}</span>'


def dot(colour: str) -> str:
    """A coloured dot to put beside a name. Pale colours would be too faint for the letters."""
    return f'<span style="color:{colour}" aria-hidden="true">●</span>'


def hint(help: str) -> str:
    """A question mark that shows `help` under the pointer or the keyboard's focus."""
    mark = 'class="help" role="note" tabindex="0" aria-label="Help"'
    return f'<span {mark} aria-description="{escape(help)}"></span>'


def progress(share: float | None) -> str:
    """A progress bar. If the `share` that is done is None, the bar shows only that work goes on."""
    value = "" if share is None else f' value="{share:.3f}"'
    return f"<progress{value}></progress>"


def failure(why: str, remark: str = "") -> str:
    """A red banner that says `why` the present settings fail, or nothing if `why` is empty."""
    return why and problem(f"<b>This fails:</b> {escape(why[:600].rstrip('.'))}.{remark}")


def left_out(reasons: Mapping[str, str]) -> str:
    """A red banner for each filter or rule that failed. `reasons` maps its name to the error."""
    return "".join(
        problem(f"<b>{escape(label_of(name))} fails</b>, and is left out: {escape(why[:400])}.")
        for name, why in reasons.items()
    )


def problem(html: str) -> str:
    return f'<div class="problem" role="alert">{html}</div>'


def table(head: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    """A table of cells that are HTML already. The first cell of a row is its name."""
    top = "".join(f"<th>{cell}</th>" for cell in head)
    body = "".join(f"<tr>{''.join(f'<td>{cell}</td>' for cell in row)}</tr>" for row in rows)
    return f"<table><thead><tr>{top}</tr></thead><tbody>{body}</tbody></table>"


def number(value: float, digits: int = 3) -> str:
    """A value rounded to significant digits, with a dash for one that does not exist."""
    if math.isnan(value):
        return "–"
    plain = 10 ** (digits - 1) <= abs(float(f"{value:.{digits}g}")) < 1e7
    return (f"{value:,.0f}" if plain else f"{value:#.{digits}g}").replace("-", "−")


def rounded(value: float, error: float) -> tuple[str, str]:
    """A value and its standard error, both to the error's second digit."""
    if not (1e-6 < error < 1e6 and abs(value) < 1e7):
        return number(value), number(error, 2)
    places = max(1 - math.floor(math.log10(float(f"{error:.2g}"))), 0)
    return f"{value:z,.{places}f}".replace("-", "−"), f"{error:,.{places}f}"
