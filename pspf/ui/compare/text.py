"""A comparison in words and tables, as HTML."""

from collections.abc import Sequence
from html import escape
from itertools import groupby

import pandas as pd

from pspf.inference.studies.sweep import Standing, Study, leaders
from pspf.sketches.colours import colours
from pspf.ui.kit.theme import table
from pspf.ui.kit.workbench import model_text, number, rounded

from .plan import Plan

#: With fewer replications the standard errors are too rough to name a winner by.
_ENOUGH = 10


def caption(plan: Plan, study: Study) -> str:
    """What is compared, on what, and against what."""
    setting, reference = plan.setting, study.cases[0].reference
    model = escape(model_text(setting.model, [plan.sweep.removeprefix("model.")]))
    data = f"new simulated series of {study.T:,} steps"
    if study.y is not None:
        data = f"the chosen {study.T:,} rows with new random numbers each time"
    n = "n" if plan.sweep == "n" else f"n = {setting.n:,}"
    budget = f"as much time as the PSPF takes at {n}" if plan.equal_time else n
    budget = "the same n" if budget == "n" else budget
    against = "the exact filter"
    if reference is not None:
        against = f"{escape(repr(reference))}, which has an error of its own"
        against += " and grows with n" if plan.sweep == "n" else ""
    return f"{model}, on {data}. Each filter has {budget}. Errors are against {against}."


def verdict(plan: Plan, standings: Sequence[Standing]) -> str:
    """Which filter has the least error, and where."""
    standings = [standing for standing in standings if standing.replications >= _ENOUGH]
    if not standings:
        return f"It takes {_ENOUGH} replications to say which filter leads."
    if len(standings[0].filters) == 1:
        return "Tick another filter in the sidebar to have something to compare with."
    if plan.sweep:
        stretches = []
        for best, group in groupby(standings, lambda s: _leaders(s.summary)):
            first, *rest = (f"{standing.value:,g}" for standing in group)
            where = f"{first} to {rest[-1]}" if rest else first
            stretches.append(f"<b>{_listed(best)}</b> at {where}")
        return f"Least error along {escape(plan.label)}: {'; '.join(stretches)}."
    summary = standings[0].summary.sort_values("rmse")
    best, rmse = _leaders(summary), summary.rmse
    text = f"<b>{_listed(best)}</b> cannot be told apart, with RMSEs near"
    if len(best) == 1:
        text = f"<b>{best[0]}</b> has the least error, an RMSE of"
    behind = [
        f"{name}'s is {number(value / rmse.iloc[0], 2)} times as large"
        for name, value in rmse.items()
        if name not in best and rmse.iloc[0] > 0
    ]
    return f"{text} {number(rmse.iloc[0], 2)}. {_listed(behind[:3])}{'.' * bool(behind)}"


def summary_table(standing: Standing) -> str:
    """A row for each filter."""
    summary = standing.summary
    columns = {"bias": "bias", "sd": "standard deviation", "rmse": "RMSE"}
    columns |= {"filter_rmse": "RMSE of the last state"} if "filter_rmse" in summary else {}
    rows = (
        [
            swatch,
            f"{summary.n[name]:,}",
            *(_cell(summary, name, column) for column in columns),
            number(1000 * summary.seconds[name]),
        ]
        for name, swatch in _swatches(standing).items()
    )
    head = ["filter", "n", *columns.values(), "ms for a run"]
    return table(head, rows) + _footnote("Errors of the log-likelihood")


def sweep_table(plan: Plan, standings: Sequence[Standing]) -> str:
    """Each filter's RMSE, with a column for each swept value."""
    rows = [
        [swatch, *(_cell(standing.summary, name, "rmse") for standing in standings)]
        for name, swatch in _swatches(standings[0]).items()
    ]
    counts = [f'<span class="muted">{standing.replications:,}</span>' for standing in standings]
    rows.append(['<span class="muted">replications</span>', *counts])
    head = [escape(plan.label), *(f"{standing.value:,g}" for standing in standings)]
    return table(head, rows) + _footnote("RMSE of the log-likelihood")


def remark(plan: Plan, standing: Standing) -> str:
    """Which case of a sweep is drawn, with the n that each filter got there. This is plain text."""
    if not plan.sweep:
        return ""
    sizes = _listed([f"{filter.n:,} for {name}" for name, filter in standing.filters.items()])
    return f"At {plan.label} = {standing.value:,g}" + f", where n is {sizes}" * plan.equal_time


def _leaders(summary: pd.DataFrame) -> list[str]:
    """In the table's order, so that the same tie reads the same everywhere."""
    best = leaders(summary)
    return [name for name in summary.index if name in best]


def _cell(summary: pd.DataFrame, name: str, column: str) -> str:
    value, error = rounded(summary[column][name], summary[f"{column}_se"][name])
    if column == "rmse" and name in leaders(summary):
        value = f"<b>{value}</b>"
    return f'{value} <span class="muted">± {error}</span>'


def _swatches(standing: Standing) -> dict[str, str]:
    return {
        name: f'<span style="color:{colour}" aria-hidden="true">●</span> {name}'
        for name, colour in colours(standing.filters).items()
    }


def _listed(items: Sequence[str]) -> str:
    return " and ".join(filter(None, [", ".join(items[:-1]), *items[-1:]]))


def _footnote(what: str) -> str:
    return (
        f'<div class="muted">{what}, ± one Monte Carlo standard error. '
        "Bold: the least RMSE, and those within two standard errors of it.</div>"
    )
