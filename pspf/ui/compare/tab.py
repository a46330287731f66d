"""The Compare tab: which rule or filter gives the most accurate likelihood, and where?"""

import io
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import pandas as pd
import panel as pn

from pspf.inference.studies.sweep import Standing, Study
from pspf.inference.studies.verdict import CheckReport
from pspf.sketches.sketch import blank
from pspf.sketches.study import cost_sketch, errors_sketch, sweep_sketch
from pspf.sketches.winners import map_sketch, position_at
from pspf.ui.kit import theme
from pspf.ui.kit.chart import Chart
from pspf.ui.kit.workbench import JobTab
from pspf.ui.sidebar import NAMES
from pspf.ui.state import downloads, limits
from pspf.ui.state.catalogue import PAPER
from pspf.ui.state.inputs import Setting
from pspf.ui.state.rules import menu_of
from pspf.ui.state.state import State

from . import text
from .plan import REFERENCES, CheckedStudy, Plan, Sweep, sweeps, usual_values
from .settings import FILTERS, RULES, CompareSettings, parse_values, tidy_values

_INTRO = (
    "<b>Run</b> repeats the experiment in the sidebar many times, and measures how far each "
    "filter's log-likelihood lies from the right one. Or start from a question:"
)


class _Question(NamedTuple):
    """A ready-made comparison, which one button sets up and runs.

    `sweeps` maps each swept setting to its values, or to "" for the default values. `settings`
    replace the sidebar's. If `league` is true, it compares all bandwidth rules except those in
    `omits`.
    """

    about: str
    sweeps: dict[str, str]
    equal_time: bool = False
    settings: dict[str, Any] | None = None
    league: bool = False
    omits: tuple[str, ...] = ()


_QUESTIONS = {
    "Which rule is best on this model?": _Question(
        "A league of the PSPF under each bandwidth rule, with its error and its time.",
        {},
        league=True,
    ),
    "Which rule wins where?": _Question(
        "A map over ξ and n, without the two slowest rules.",
        {"model.xi": "", "n": "100, 300, 1000"},
        league=True,
        omits=("cv", "flury-shephard"),
    ),
    "Which filter wins where?": _Question(
        "A map over noise and dimension, for a state that jumps up or down.",
        {"model.xi": "0.01, 0.03, 0.1, 0.3, 1, 3", "model.d": "1, 2, 5, 10"},
        settings={"model": "jumps", "T": 10},
    ),
    "And in the sidebar's setting?": _Question(
        "A map over ξ and n.", {"model.xi": "", "n": "100, 300, 1000"}
    ),
    "When does SIR break down?": _Question(
        "From precise observations to noisy ones.", {"model.xi": ""}
    ),
    "What does dimension cost?": _Question("The same n, for 1 to 20 coordinates.", {"model.d": ""}),
    "Where does the PSPF lose?": _Question(
        "Along ξ again, but at equal time: a cheaper filter gets more particles.",
        {"model.xi": ""},
        equal_time=True,
    ),
    "Do more particles help?": _Question(
        "An error that is bias does not fall as n grows.", {"n": ""}
    ),
    "Is b worth choosing?": _Question(
        "The PSPF's own choice at each step, against a fixed b.", {"b": ""}
    ),
}
_MAP = """:host { order: -1; }
@container (min-width: 950px) { :host { grid-column: span 2; } }
@container (max-width: 620px) { :host { grid-row: span 2; } }"""

_BOXES = ".bk-input-group { gap: 2px 14px; flex-wrap: wrap; white-space: nowrap; }"


class CompareTab(JobTab):
    """Repeats the sidebar's experiment over many data sets, and draws the errors as they come."""

    def __init__(self, state: State) -> None:
        super().__init__(state, "Compare", "Run", "Repeat the sidebar's experiment many times.")
        self.standings: dict[int, Standing] = {}
        self.report: CheckReport | None = None
        self._checking = False
        self._ran: tuple[Plan, Study] | None = None
        self._syncing = False
        self.subject = theme.select(
            "Compare",
            "The filters in the sidebar, or the PSPF under several bandwidth rules.",
            options={"filters": FILTERS, "rules": RULES},
            width=85,
        )
        last_line = {"flex": "1 1 100%", "order": "1"}
        self.rules = theme.checkboxes(_BOXES, label="Rules", inline=True, styles=last_line)
        help = f"How many times to repeat the experiment, up to {limits.REPLICATIONS:,}."
        self.replications = pn.widgets.IntInput(
            **theme.as_field("Replications", help, value=100, step=50, width=105)
        )
        self.equal_time = theme.select(
            "Each filter gets",
            "At equal time, each gets the n at which it is as slow as the filter that is followed.",
            options={"the same n": False, "the same time": True},
            width=135,
        )
        self.sweep = theme.select(
            "Sweep",
            "Compare at several values of one setting, to see where each filter wins.",
            options={"nothing": ""},
            width=110,
        )
        self.across = theme.select(
            "Map it against",
            "Sweep a second setting too, for a map of the chosen b and of which filter wins.",
            options={"nothing": ""},
            width=115,
        )
        self.values, self.across_values = (
            theme.field(label, "The values to sweep, with commas between.", width=width)
            for label, width in (("Values", 210), ("Its values", 130))
        )
        self._axes = {self.sweep: self.values, self.across: self.across_values}
        self.reference = theme.select(
            "Reference",
            "This model has no exact filter, so errors are measured against this one.",
            options={f"{name}, {times} × n": name for name, (_, times) in REFERENCES.items()},
            width=130,
        )
        self._at = theme.select("Errors at", "The value whose errors are drawn.", width=150)
        self._errors = Chart(
            "Every error",
            "A dot for each replication. The box holds half of them and the whiskers 90%.",
        )
        self._rmse = Chart(
            "Typical error",
            "Lower is better. The bars reach two standard errors each way.",
        )
        self._maps = {
            is_league: Chart(
                f"The chosen b, and which {kind} wins",
                f"A cell's shade is the mean b of {whose}. Its label names the {kind} with the "
                "least RMSE of the log-likelihood, and how many times larger the next one's is. "
                "Those within two standard errors share it. A click opens the cell in the Step "
                "tab, and so do the arrow keys and Enter.",
                clickable=True,
                stylesheets=[_MAP],
            )
            for is_league, kind, whose in (
                (False, "filter", "the filter that is followed"),
                (True, "rule", "its best rule"),
            )
        }
        for chart in self._maps.values():
            chart.param.watch(self._open_cell, "tapped", onlychanged=False)
        axes = [widget for pair in self._axes.items() for widget in pair]
        self._choices = [self.subject, self.rules, self.replications, self.equal_time, *axes]
        self._choices.append(self.reference)
        for menu in self._axes:
            menu.param.watch(self._suggest_values, "value")
        self._load()
        self.ties.watch(self._load, CompareSettings.names(), state.compare)
        self.ties.watch(self._load, "rules")
        for widget in self._choices:
            widget.param.watch(self._save, "value")
        self._questions = [
            (question, self._example(label, question.about, partial(self._ask, question)))
            for label, question in _QUESTIONS.items()
        ]
        self._guide.objects = [theme.text(_INTRO), *(line for _, line in self._questions)]
        question = "Which rule or filter gives the most accurate likelihood?"
        self._lay_out(
            question, self._choices, [*self._maps.values(), self._errors, self._rmse], self._at
        )
        for widget in *self._choices, self._at:
            widget.param.watch(self._refresh, "value")

    def _load(self, *events: Any) -> None:
        """Set the controls to the values in `state.compare`.

        A sweep's menu is set before the sweep's values, because changing the menu resets the
        values.
        """
        if self._syncing:
            return
        self._syncing, settings, offers = True, self.state.compare, self.state.offers
        try:
            self.rules.options = menu_of(self.state.rules)
            self.rules.value = [k for k in offers if settings.rules is None or k in settings.rules]
            for name in settings.names():
                widget, value = getattr(self, name), getattr(settings, name)
                if name == "rules" or (name.endswith("values") and not value):
                    continue
                if widget in self._axes:
                    self._offer()
                    value = value if value in widget.values else ""
                widget.value = value
        finally:
            self._syncing = False

    def _save(self, *events: Any) -> None:
        """Copy the controls' valid values to `state.compare`, from which the link is written."""
        if self._syncing:
            return
        values = {name: getattr(self, name).value for name in CompareSettings.names()}
        is_all = self.subject.value != RULES or len(values["rules"]) == len(self.rules.options)
        values["rules"] = None if is_all else list(values["rules"])
        if not 2 <= (values["replications"] or 0) <= limits.REPLICATIONS:
            del values["replications"]
        for name in "values", "across_values":
            try:
                values[name] = tidy_values(values[name] or "")
            except ValueError:
                values[name] = ""
        self._syncing = True
        try:
            self.state.compare.param.update(values)
        finally:
            self._syncing = False

    def _ask(self, question: _Question) -> None:
        if question.settings:
            self.state.apply(**question.settings)
        self.equal_time.value = question.equal_time
        self.subject.value = RULES if question.league else FILTERS
        self.rules.value = [name for name in self.state.offers if name not in question.omits]
        asked = [*question.sweeps.items(), ("", "")]
        for (menu, field), (key, values) in zip(self._axes.items(), asked, strict=False):
            self._offer()
            menu.value = key
            field.value = values or self._usual(key)

    def _offer(self) -> None:
        """Fill the two menus of sweeps. A map is shaded by the chosen b, so it cannot sweep b."""
        offered = {"nothing": ""} | {v: k for k, v in sweeps(self.state.setting).items()}
        theme.offer(self.sweep, offered)
        mapped = self.across.visible = self.sweep.value not in ("", "b")
        left = {v: k for v, k in offered.items() if mapped and k not in ("b", self.sweep.value)}
        theme.offer(self.across, {"nothing": ""} | left)
        for menu, field in self._axes.items():
            field.visible = bool(menu.value)

    def _usual(self, key: str) -> str:
        values = usual_values(self.state.setting, key) if key else []
        return ", ".join(f"{value:g}" for value in values)

    def _suggest_values(self, event: Any) -> None:
        self._axes[event.obj].value = self._usual(event.new)

    def _plan(self, setting: Setting) -> Plan:
        labels = sweeps(setting)
        swept = tuple(
            Sweep(menu.value, labels[menu.value], parse_values(field.value or ""))
            for menu, field in self._axes.items()
            if menu.value in labels
        )
        replications, equal_time = self.replications.value or 0, self.equal_time.value
        is_league = self.subject.value == RULES
        rules = tuple(name for name in setting.offers if is_league and name in self.rules.value)
        if is_league and not rules:
            raise ValueError("Tick at least one rule.")
        return Plan(setting, replications, equal_time, swept, self.reference.value, rules)

    def _begin(self, setting: Setting) -> None:
        self._offer()
        plan = self._plan(setting)
        self._ran, self.standings = (plan, plan.study(self.state.results)), {}
        theme.offer(self._at, {plan.where(point): i for i, point in enumerate(plan.points)})
        self._at.value = len(plan.points) // (2 if len(plan.sweeps) < 2 else 3)
        self.report, self._checking = None, plan.is_checked(self.state.results)
        study = self._ran[1]
        work = CheckedStudy(study, setting.filter) if self._checking else study
        self.job.start(work, self._receive)

    def _receive(self, found: list[Standing] | CheckReport) -> None:
        if isinstance(found, CheckReport):
            self.report = found
        else:
            self.standings |= {standing.position: standing for standing in found}
        self._refresh()

    def _open_cell(self, event: Any) -> None:
        """Open the clicked cell's setting in the Step tab. The comparison goes on meanwhile."""
        if self._ran is None or len((plan := self._ran[0]).sweeps) < 2:
            return
        position = position_at(event.new, *(len(sweep.values) for sweep in plan.sweeps))
        setting, self._at.value = plan.at(plan.points[position]), position
        if plan.rules and (standing := self.standings.get(position)):
            first, *others = standing.summary.sort_values("rmse").index
            setting = setting.replace(
                filter=PAPER, rule=first, bandwidth=None, rival_rules=others[:1]
            )
        self.state.param.update(setting.values, step=None, tab="Step")

    def _draw(self, setting: Setting) -> None:
        self._offer()
        self.rules.visible = self.subject.value == RULES
        self.reference.visible = setting.model.exact is None
        for question, line in self._questions:
            line.visible = bool(question.settings) or question.sweeps.keys() <= set(sweeps(setting))
        self._results.visible = self._ran is not None
        if self._ran is None:
            return
        (plan, study), standings = self._ran, list(self.standings.values())
        self._download.disabled = not standings
        self._snippet.visible = bool(standings)
        self._at.visible = len(standings) > 1
        mapped, chart = len(plan.sweeps) == 2, self._maps[bool(plan.rules)]
        for each in self._maps.values():
            each.visible = mapped and each is chart
        self._rmse.visible = not mapped
        if mapped:
            cells = {standing.position: text.cell(plan, standing) for standing in standings}
            axes = ((NAMES.get(sweep.name, sweep.label), sweep.values) for sweep in plan.sweeps)
            chart.sketch = map_sketch(cells, list(study.cases[0].filters), *axes)
            chart.min_height = 90 + 40 * len(plan.sweeps[1].values)
        if not standings:
            self._verdict.object = self._table.object = ""
            note = "Waiting for the first replication…" if self.job.active else "Nothing came in."
            self._errors.sketch = blank(note, across="error of the log-likelihood")
            self._rmse.sketch = blank(note, up="RMSE of the log-likelihood")
            return
        chosen = self.standings.get(self._at.value, standings[0])
        note = text.remark(plan, chosen)
        finished = not self.job.active
        self._errors.draw(replace(errors_sketch(chosen.frame), note=note), finished)
        self._verdict.object = text.failures(standings) + text.verdict(plan, standings)
        self._snippet.code = plan.code(study, standings, checked=self.report is not None)
        if len(plan.sweeps) == 1:
            [sweep] = plan.sweeps
            summaries = {standing.values[0]: standing.summary for standing in standings}
            self._rmse.draw(sweep_sketch(summaries, sweep.values, sweep.label), finished)
            self._table.object = text.sweep_table(plan, standings)
            return
        trust = "" if self.report is None else text.trust(self.report)
        self._table.object = text.summary_table(plan, chosen) + trust
        if not mapped:
            self._rmse.draw(cost_sketch(chosen.summary), finished)

    def _progress(self) -> str:
        if self._ran is None:
            return ""
        plan, study = self._ran
        done = sum(standing.replications for standing in self.standings.values())
        total = study.replications * len(study.cases)
        words = {"running": f"Running: {done:,} of", "stopped": f"Stopped at {done:,} of"}
        line = f"{words.get(self.job.status, 'Done:')} {total:,} replications."
        if self._checking and self.job.active and done == total:
            line += " Checking for bias, with more particles…"
        try:
            stale = not plan.matches(self._plan(self.state.shown))
        except ValueError:
            stale = True
        return self._report(line, text.caption(plan, study), stale, done / total)

    def _csv(self) -> io.BytesIO:
        """A row for each filter and replication, with the filter's n and the swept values."""
        swept = self._ran[0].sweeps if self._ran else ()
        frames = []
        for standing in self.standings.values():
            frame = standing.frame.set_index("filter")
            frame.insert(0, "n", standing.summary.n)
            for i, sweep in enumerate(swept):
                frame.insert(i, f"swept_{sweep.name}", standing.values[i])
            if standing.reference_error:
                frame["reference_error"] = standing.reference_error
            if len(swept) == 2:
                frame["mean_b"] = standing.summary.b
            frames.append(frame)
        return downloads.to_csv(pd.concat(frames) if frames else pd.DataFrame())
