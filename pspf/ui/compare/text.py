"""A comparison in words and tables, as HTML."""

from collections import Counter
from collections.abc import Sequence
from html import escape
from itertools import groupby

from pspf.inference.studies.sweep import Standing, Study
from pspf.inference.studies.verdict import CheckReport, findings
from pspf.sketches.colours import colours
from pspf.sketches.labels import label_of
from pspf.sketches.winners import Cell
from pspf.ui.kit.markup import dot, left_out, muted, number, rounded, table
from pspf.ui.state.remarks import in_steps, model_text

from .plan import FIXED, Plan

#: The fewest replications at which a winner is named. With fewer, standard errors are too rough.
_ENOUGH = 10
_GUARDED = "guarded steps"


def caption(plan: Plan, study: Study) -> str:
    """A sentence that names the model, the data, each filter's budget and the reference."""
    setting, reference = plan.setting, study.cases[0].reference
    model = escape(model_text(setting.model, [sweep.name for sweep in plan.sweeps]))
    along_n = any(sweep.key == "n" for sweep in plan.sweeps)
    data = f"new simulated series of {study.T:,} steps"
    if study.y is not None:
        data = f"the chosen {study.T:,} rows with new random numbers each time"
    n = "n" if along_n else f"n = {setting.n:,}"
    budget = f"as much time as {_name(plan.leader)} takes at {n}" if plan.equal_time else n
    budget = "the same n" if budget == "n" else budget
    against = "the exact filter"
    if reference is not None:
        against = escape(repr(reference))
        against += " and grows with n" if along_n else ""
    guard = ""
    if plan.rules:
        guard = " Every rule is guarded alike." if setting.guard else " No rule is guarded."
    if setting.guard and any(sweep.key == "b" for sweep in plan.sweeps):
        guard += " The fixed b is not guarded, so that its effect shows."
    each = f"Each {_kind(plan)} has {budget}.{guard}"
    return f"{model}, on {data}. {each} Errors are against {against}."


def verdict(plan: Plan, standings: Sequence[Standing]) -> str:
    """Which filter has the least error, and where."""
    standings = [standing for standing in standings if standing.replications >= _ENOUGH]
    if not standings:
        return f"It takes {_ENOUGH} replications to say which {_kind(plan)} leads."
    if len(standings[0].filters) == 1:
        other = "rule" if plan.rules else "filter in the sidebar"
        return f"Tick another {other} to have something to compare with."
    if len(plan.sweeps) == 2:
        return _count_of_wins(standings)
    if plan.sweeps:
        stretches = []
        for best, group in groupby(standings, lambda standing: standing.best):
            first, *rest = (f"{standing.values[0]:,g}" for standing in group)
            where = f"{first} to {rest[-1]}" if rest else first
            stretches.append(f"<b>{_names(best)}</b> at {where}")
        return f"Least error along {escape(plan.sweeps[0].label)}: {'; '.join(stretches)}."
    summary = standings[0].summary.sort_values("rmse")
    best, rmse = standings[0].best, summary.rmse
    text = f"<b>{_names(best)}</b> cannot be told apart, with RMSEs near"
    if len(best) == 1:
        text = f"<b>{_name(best[0])}</b> has the least error, an RMSE of"
    behind = [
        f"{_name(name)}'s is {number(value / rmse.iloc[0], 2)} times as large"
        for name, value in rmse.items()
        if name not in best and rmse.iloc[0] > 0
    ]
    return f"{text} {number(rmse.iloc[0], 2)}. {_listed(behind[:3])}{'.' * bool(behind)}"


def trust(report: CheckReport) -> str:
    """The verdict of `pspf.check` on a filter, in the words that its report prints."""
    lines = (
        f"<b>{name.capitalize()}:</b> {escape(says)}." for name, says in findings(report).items()
    )
    question = f"How far can {escape(repr(report.filter))} be trusted on these data?"
    return f'<p class="trust"><b>{question}</b><br>{" ".join(lines)}</p>'


def _count_of_wins(standings: Sequence[Standing]) -> str:
    wins = Counter(standing.best[0] for standing in standings if len(standing.best) == 1)
    parts = [f"<b>{_name(name)}</b> in {count}" for name, count in wins.most_common()]
    parts += [f"a tie in {ties}"] if (ties := len(standings) - wins.total()) else []
    cells = f"{len(standings)} cell{'s' * (len(standings) > 1)}"
    return f"Least error in {cells}: {_listed(parts)}. Click one to step through it."


def cell(plan: Plan, standing: Standing) -> Cell:
    """The shade, the winners and the tooltip of one cell of the map of two sweeps."""
    summary = standing.summary
    rmse, shaded = summary.rmse.to_dict(), summary.rmse.idxmin() if plan.rules else summary.index[0]
    b = float(summary.b[shaded])
    lines = [plan.where(standing.values), f"mean b of {label_of(shaded)}: {number(b, 2)}"]
    for name in sorted(rmse, key=rmse.get):
        guarded = f", guarded on {summary.guard[name]:.0%} of steps" * bool(plan.rules)
        lines.append(f"{label_of(name)}: RMSE {number(rmse[name], 2)}{guarded}")
    if standing.reference_error:
        lines.append(f"the reference's own error: {number(standing.reference_error, 2)}")
    lines += [f"{standing.replications:,} replications"]
    best = standing.best if standing.replications >= _ENOUGH and len(rmse) > 1 else ()
    least, *rest = sorted(rmse.values())
    return Cell(b, best, rest[0] / least if rest and least > 0 else 1, "\n".join(lines))


def summary_table(plan: Plan, standing: Standing) -> str:
    """A row for each filter. Rules are sorted by error, and also get their mean b.

    For rules, a further column gives the share of steps on which the guard overruled the rule.
    """
    summary, swatches = standing.summary, _swatches(standing)
    columns = {"bias": "bias", "sd": "standard deviation", "rmse": "RMSE"}
    if "filter_rmse" in summary and not plan.rules:
        columns["filter_rmse"] = "RMSE of the last state"
    rows = (
        [
            swatches[name],
            f"{summary.n[name]:,}",
            *(_entry(standing, name, column) for column in columns),
            *([number(summary.b[name]), _guarded([standing], name)] if plan.rules else []),
            number(1000 * summary.seconds[name]),
        ]
        for name in (summary.sort_values("rmse") if plan.rules else summary).index
    )
    head = [escape(plan.where(standing.values)) or _kind(plan), "n", *columns.values()]
    head += [*(["mean b", _GUARDED] if plan.rules else []), "ms for a run"]
    return table(head, rows) + _footnote("Errors of the log-likelihood", [standing])


def sweep_table(plan: Plan, standings: Sequence[Standing]) -> str:
    """Each filter's RMSE, with a column for each swept value."""
    guarded = bool(plan.rules) or plan.sweeps[0].key == "b"
    rows = [
        [swatch, *(_entry(standing, name, "rmse") for standing in standings)]
        + [_guarded(standings, name)] * guarded
        for name, swatch in _swatches(standings[0]).items()
    ]
    counts = [muted(f"{standing.replications:,}") for standing in standings]
    rows.append([muted("replications"), *counts, *[""] * guarded])
    head = [escape(plan.sweeps[0].label), *(f"{standing.values[0]:,g}" for standing in standings)]
    footnote = _footnote("RMSE of the log-likelihood", standings)
    return table(head + [_GUARDED] * guarded, rows) + footnote


def failures(standings: Sequence[Standing]) -> str:
    return left_out({k: in_steps(why) for each in standings for k, why in each.failures.items()})


def remark(plan: Plan, standing: Standing) -> str:
    """Plain text that says which value of a sweep is plotted, and each filter's n there."""
    if not plan.sweeps:
        return ""
    sizes = _listed([f"{f.n:,} for {label_of(name)}" for name, f in standing.filters.items()])
    return f"At {plan.where(standing.values)}" + f", where n is {sizes}" * plan.equal_time


def _entry(standing: Standing, name: str, column: str) -> str:
    summary = standing.summary
    value, error = rounded(summary[column][name], summary[f"{column}_se"][name])
    if column == "rmse" and name in standing.best:
        value = f"<b>{value}</b>"
    return f"{value} {muted(f'± {error}')}"


def _swatches(standing: Standing) -> dict[str, str]:
    return {k: f"{dot(colour)} {_name(k)}" for k, colour in colours(standing.filters).items()}


def _listed(items: Sequence[str]) -> str:
    return " and ".join(filter(None, [", ".join(items[:-1]), *items[-1:]]))


def _name(name: str) -> str:
    return escape(label_of(name))


def _names(names: Sequence[str]) -> str:
    return _listed([_name(name) for name in names])


def _kind(plan: Plan) -> str:
    return "rule" if plan.rules else "filter"


def _guarded(standings: Sequence[Standing], name: str) -> str:
    """The share of the steps on which the guard overruled a rule, or its range over a sweep."""
    if name == FIXED:
        return "unguarded"
    shares = [standing.summary.guard[name] for standing in standings]
    ends = (f"{share:.{int(0 < share < 0.0995)}%}" for share in (min(shares), max(shares)))
    return " to ".join(dict.fromkeys(ends))


def _footnote(what: str, standings: Sequence[Standing]) -> str:
    reference = ""
    if own := sorted(
        standing.reference_error for standing in standings if standing.reference_error
    ):
        error = " to ".join(dict.fromkeys(number(each, 2) for each in (own[0], own[-1])))
        reference = f" No exact answer is known, and the reference's own error is <b>{error}</b>."
    if outdone := list(dict.fromkeys(name for each in standings for name in each.outdone)):
        reference += f" That can be most of what is shown for {_names(outdone)}."
    return (
        f'<div class="muted">{what}, ± one Monte Carlo standard error. '
        f"Bold: the least RMSE, and those within two standard errors of it.{reference}</div>"
    )
