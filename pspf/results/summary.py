"""How results show themselves: a title, a few facts and perhaps a table, as text or as HTML."""

from html import escape

from pspf.numerics.lazy_pandas import pd

Summary = tuple[str, dict[str, str], "pd.DataFrame | None"]


class Described:
    """A result that prints as the summary that its `_describe` gives."""

    def _describe(self) -> Summary:
        raise NotImplementedError

    def __repr__(self) -> str:
        title, facts, table = self._describe()
        width = max(map(len, facts))
        lines = [title, *(f"  {name:{width}}  {value}" for name, value in facts.items())]
        if table is not None:
            lines += ["", table.to_string(float_format="{:.4g}".format)]
        return "\n".join(lines)

    def _repr_html_(self) -> str:
        title, facts, table = self._describe()
        left = ' style="text-align:left"'
        rows = "".join(
            f"<tr><th{left}>{escape(name)}</th><td{left}>{escape(value)}</td></tr>"
            for name, value in facts.items()
        )
        below = "" if table is None else table.to_html(float_format="{:.4g}".format, border=0)
        return f"<div><b>{escape(title)}</b><table>{rows}</table>{below}</div>"
