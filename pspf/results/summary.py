"""How results show themselves: a title, a few facts and perhaps a table, as text or as HTML."""

from collections.abc import Callable
from html import escape
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    import pandas as pd

Summary = tuple[str, dict[str, str], "pd.DataFrame | None"]


def displays(describe: Callable[[Any], Summary]) -> tuple[Callable[[Any], str], ...]:
    """The methods `__repr__` and `_repr_html_` for a result that `describe` sums up."""

    def as_text(result: Any) -> str:
        title, facts, table = describe(result)
        width = max(map(len, facts))
        lines = [title, *(f"  {name:{width}}  {value}" for name, value in facts.items())]
        if table is not None:
            lines += ["", table.to_string(float_format="{:.4g}".format)]
        return "\n".join(lines)

    def as_html(result: Any) -> str:
        title, facts, table = describe(result)
        left = ' style="text-align:left"'
        rows = "".join(
            f"<tr><th{left}>{escape(name)}</th><td{left}>{escape(value)}</td></tr>"
            for name, value in facts.items()
        )
        below = "" if table is None else table.to_html(float_format="{:.4g}".format, border=0)
        return f"<div><b>{escape(title)}</b><table>{rows}</table>{below}</div>"

    return as_text, as_html
