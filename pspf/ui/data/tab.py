"""The Data tab: what is in a file, and which part of it is filtered?"""

from collections.abc import Callable
from dataclasses import replace
from html import escape
from typing import Any

import pandas as pd
import panel as pn

from pspf.inference.fit.suggestions import restarted
from pspf.sketches.series import data_sketch, row_name
from pspf.ui.kit import markup, theme
from pspf.ui.kit.chart import Chart
from pspf.ui.state import catalogue
from pspf.ui.state.series import Data, is_ordered, most_columns
from pspf.ui.state.state import State
from pspf.ui.view import View

from .upload import Uploader

_BOXES = """
.bk-input-group { max-height: 150px; overflow: hidden auto; }
span { overflow-wrap: anywhere; }
"""
_SIMULATED = (
    "These data are simulated from the model. Upload a table with a column of numbers, and dates "
    "if you have them, or choose a real series under Data in the sidebar. An uploaded file is seen "
    "by this page alone and is not stored."
)


class DataTab(View):
    """Takes an upload, shows what was read, and picks the columns and rows that are used."""

    _usual_height = None

    def __init__(self, state: State) -> None:
        super().__init__(state, sizing_mode="stretch_width", styles={"gap": "8px"})
        self.uploader = Uploader(state)
        self._chart = Chart("Series", "The chosen columns. Crosses mark missing values.")
        self._about, self._table = (theme.text(css_classes=[name]) for name in ("about", "numbers"))
        self._table.styles = {"overflow-x": "auto"}
        self._choices = theme.column(self._columns(), self._range(), self._empty(), self._onward())
        self._drawn: Any = None
        self.ties.watch(self._draw, ["data", "shown", "tab"], precedence=3)
        self._draw()

    def content(self) -> list[Any]:
        side = theme.column(
            self.include(self.uploader), self._choices, styles={"flex": "1 1 300px"}
        )
        main = theme.column(
            theme.column(self._chart, height=350, styles={"min-height": "min(52vh, 560px)"}),
            self._table,
            self._about,
            gap=14,
            styles={"flex": "1000 1 320px"},
        )
        return [
            theme.text("<h2>What is in my file?</h2>"),
            theme.row(side, main, gap=20, wraps=True),
        ]

    def _link(self, widget: Any, read: Callable[[Data], Any], write: Callable[..., Data]) -> Any:
        """Tie `widget` to the present data. `write(data, value)` returns the changed data."""
        state = self.state

        def use(value: Any) -> None:
            if (old := state.data) is None:
                return
            if (new := write(old, value)).columns != old.columns:
                state.switch(*catalogue.matched(state.model, new), "data")
            elif new.rows.start != old.rows.start:
                state.switch(restarted(state.model, new.y), new, "data")
            else:
                state.switch(state.model, new, "data")

        def follow() -> dict[str, Any]:
            return read(state.data) if state.data and state.tab == "Data" else {}

        return self.ties.link(widget, ["data", "tab"], follow, use)

    def _columns(self) -> pn.Column:
        def read(data: Data) -> dict[str, Any]:
            names = {str(name)[:80]: j for j, name in enumerate(data.table.columns)}
            if len(names) < data.table.shape[1]:
                names = {f"{j + 1}. {name}"[:80]: j for j, name in enumerate(data.table.columns)}
            return {"options": names, "value": list(data.columns)}

        def write(data: Data, ticked: list[int]) -> Data:
            """Use the ticked columns. If the model cannot take that many, drop the oldest tick."""
            order = [j for j in dict.fromkeys([*data.columns, *ticked]) if j in ticked]
            return replace(data, columns=tuple(sorted(order[-most_columns(self.state.model) :])))

        help = (
            "The columns that make up y. The model in the sidebar decides how many: one with a "
            "dimension d takes up to 20."
        )
        self.columns = self._link(theme.checkboxes(_BOXES), read, write)
        return theme.labelled("Columns", help, self.columns)

    def _range(self) -> pn.Row:
        help = "The {} row to use: a date such as 2009-03-31, 2009-03 or 2009, or else a number."
        self.first = theme.field("From", help.format("first"))
        self.last = theme.field("To", help.format("last"))

        def name(data: Data, row: int) -> str:
            index = data.table.index
            return (is_ordered(index) and row_name(index, row)) or str(row + 1)

        self._link(
            self.first,
            lambda data: {"value": name(data, data.rows[0])},
            lambda data, text: data.between(first=text),
        )
        self._link(
            self.last,
            lambda data: {"value": name(data, data.rows[-1])},
            lambda data, text: data.between(last=text),
        )
        return theme.row(self.first, self.last)

    def _empty(self) -> pn.widgets.Select:
        self.empty = theme.select(
            "Empty rows",
            "In a gap the state moves on unseen. A dropped row takes no time, as a holiday.",
            options={"are gaps": False, "are dropped": True},
        )
        return self._link(
            self.empty,
            lambda data: {"value": data.drop},
            lambda data, drop: replace(data, drop=drop),
        )

    def _onward(self) -> pn.Row:
        def opener(label: str, help: str, tab: str, primary: bool = False) -> pn.widgets.Button:
            return theme.button(label, help, lambda: setattr(self.state, "tab", tab), primary)

        step = opener("Step through it", "Watch the filters on these data.", "Step", primary=True)
        fit = opener(
            "Fit the model", "Estimate the model's parameters from these data.", "Estimate"
        )
        return theme.row(step, fit, margin=(4, 0))

    def _draw(self, *events: Any) -> None:
        state, data = self.state, self.state.data
        source = data or state.shown
        if state.tab != "Data" or source is self._drawn:
            return
        self._drawn, self._choices.visible = source, data is not None
        if data is not None:
            table, rows = data.table.iloc[:, list(data.columns)], data.rows
            self._about.object = _about(data)
        else:
            table, rows = state.shown.frame, range(state.shown.steps)
            self._about.object = f"<h3>Simulated data</h3><p>{_SIMULATED}</p>"
        self._chart.draw(data_sketch(table, rows), finished=True)
        self._table.object = _numbers(table.iloc[rows.start : rows.stop])


def _about(data: Data) -> str:
    """HTML that says how the file was read, and whether its empty rows are gaps or are dropped."""
    table = data.table
    rows = table.iloc[data.rows.start : data.rows.stop, list(data.columns)]
    empty, fate = int(rows.isna().all(axis=1).sum()), "dropped" if data.drop else "kept as gaps"
    first, last = (row_name(table.index, row) for row in (0, len(table) - 1))
    notes = [
        f"Rows: {len(table):,}" + (f", from {first} to {last}." if first else "."),
        *table.attrs.get("notes", []),
        f"Steps to filter: {len(data.y):,}." + f" Empty rows, {fate}: {empty:,}." * bool(empty),
    ]
    items = "".join(f"<li>{escape(note)}</li>" for note in notes)
    return (
        f'<div style="overflow-wrap: anywhere"><h3>{escape(data.name)}</h3><ul>{items}</ul></div>'
    )


def _numbers(table: pd.DataFrame) -> str:
    """A table of counts and extremes for each column, from which a misread file can be noticed."""
    heads = "column", "values", "missing", "first", "last", "least", "most"
    lines = []
    for name, column in table.items():
        seen = column.dropna().to_numpy()
        ends = [f"{x:.7g}" for x in (*seen[[0, -1]], seen.min(), seen.max())] if len(seen) else []
        cells = [escape(str(name)[:30]), f"{len(seen):,}", f"{len(column) - len(seen):,}", *ends]
        lines.append(cells)
    return markup.table(heads, lines)
