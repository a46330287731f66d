"""The Compare tab: which filter gives the most accurate likelihood, and where?"""

import io
from dataclasses import replace
from functools import partial
from typing import Any

import pandas as pd

from pspf.inference.studies.sweep import Standing, Study
from pspf.sketches.study import cost_sketch, errors_sketch, sweep_sketch, waiting_sketch
from pspf.ui.kit import theme
from pspf.ui.kit.chart import Chart
from pspf.ui.kit.workbench import JobTab
from pspf.ui.state import downloads, limits
from pspf.ui.state.inputs import Setting
from pspf.ui.state.state import State

from . import text
from .plan import REFERENCES, Plan, parse_values, sweeps, usual_values

_INTRO = (
    "<b>Run</b> repeats the experiment in the sidebar many times, and measures how far each "
    "filter's log-likelihood lies from the right one. Or start from a question:"
)
#: Each has its answer in a sweep, at equal time or not.
_QUESTIONS = {
    "When does SIR break down?": ("model.xi", False, "From precise observations to noisy ones."),
    "What does dimension cost?": ("model.d", False, "The same n, for 1 to 20 coordinates."),
    "Where does the PSPF lose?": (
        "model.xi",
        True,
        "Along ξ again, but at equal time: a cheaper filter gets more particles.",
    ),
    "Do more particles help?": ("n", False, "An error that is bias does not fall as n grows."),
    "Is b worth choosing?": ("b", False, "The PSPF's own choice at each step, against a fixed b."),
}


class CompareTab(JobTab):
    """Repeats the sidebar's experiment over many data sets, and draws the errors as they come."""

    def __init__(self, state: State) -> None:
        super().__init__(state, "Compare", "Run", "Repeat the sidebar's experiment many times.")
        self.standings: dict[int, Standing] = {}
        self._ran: tuple[Plan, Study] | None = None
        self.replications = theme.IntInput(
            label="Replications",
            description=f"How many times to repeat the experiment, up to {limits.REPLICATIONS:,}.",
            value=100,
            step=50,
            **theme.styled({"width": 105}),
        )
        self.equal_time = theme.select(
            "Each filter gets",
            "At equal time, each filter gets the n at which it is as slow as the PSPF.",
            options={"the same n": False, "the same time": True},
            width=135,
        )
        self.sweep = theme.select(
            "Sweep",
            "Compare at several values of one setting, to see where each filter wins.",
            options={"nothing": ""},
            width=110,
        )
        self.values = theme.field("Values", "The values to sweep, with commas between.", width=230)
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
        self._choices = [
            self.replications,
            self.equal_time,
            self.sweep,
            self.values,
            self.reference,
        ]
        self.sweep.param.watch(self._suggest_values, "value")
        for widget in *self._choices, self._at:
            widget.param.watch(self._refresh, "value")
        self._questions = [
            (sweep, self._example(label, about, partial(self._ask, sweep, equal_time)))
            for label, (sweep, equal_time, about) in _QUESTIONS.items()
        ]
        self._guide.objects = [theme.text(_INTRO), *(line for _, line in self._questions)]
        question = "Which filter gives the most accurate likelihood?"
        self._lay_out(question, self._choices, [self._errors, self._rmse], self._at)

    def _ask(self, sweep: str, equal_time: bool) -> None:
        self.sweep.value, self.equal_time.value = sweep, equal_time

    def _plan(self, setting: Setting) -> Plan:
        sweep = self.sweep.value if self.sweep.value in sweeps(setting) else ""
        values = parse_values(self.values.value or "") if sweep else ()
        replications, equal_time = self.replications.value or 0, self.equal_time.value
        return Plan(setting, replications, equal_time, sweep, values, self.reference.value)

    def _suggest_values(self, event: Any) -> None:
        if event.new:
            values = usual_values(self.state.shown, event.new)
            self.values.value = ", ".join(f"{value:g}" for value in values)

    def _begin(self, setting: Setting) -> None:
        plan = self._plan(setting)
        self._ran, self.standings = (plan, plan.study(self.state.results)), {}
        self._at.options = {f"{value:,g}": i for i, value in enumerate(plan.values)}
        self._at.value = len(plan.values) // 2 if plan.values else None
        self.job.start(self._ran[1], self._receive)

    def _receive(self, standing: Standing) -> None:
        self.standings[standing.position] = standing
        self._refresh()

    def _draw(self, setting: Setting) -> None:
        self.sweep.options = {"nothing": ""} | {v: k for k, v in sweeps(setting).items()}
        self.values.visible = bool(self.sweep.value)
        self.reference.visible = setting.model.exact is None
        for sweep, line in self._questions:
            line.visible = sweep in sweeps(setting)
        self._results.visible = self._ran is not None
        standings = list(self.standings.values())
        self._download.disabled = not standings
        self._snippet.visible = bool(standings)
        self._at.visible = len(standings) > 1
        if not (self._ran and standings):
            self._verdict.object = self._table.object = ""
            note = "Waiting for the first replication…" if self.job.active else "Nothing came in."
            self._errors.sketch = waiting_sketch("error of the log-likelihood", "", note)
            self._rmse.sketch = waiting_sketch("", "RMSE of the log-likelihood", note)
            return
        plan, study = self._ran
        chosen = self.standings.get(self._at.value, standings[0])
        note = text.remark(plan, chosen)
        self._errors.sketch = replace(errors_sketch(chosen.frame), note=note)
        self._verdict.object = text.verdict(plan, standings)
        self._snippet.code = plan.code(study, standings)
        if plan.sweep:
            summaries = {plan.values[s.position]: s.summary for s in standings}
            self._rmse.sketch = sweep_sketch(summaries, plan.values, plan.label)
            self._table.object = text.sweep_table(plan, standings)
        else:
            self._rmse.sketch = cost_sketch(chosen.summary)
            self._table.object = text.summary_table(chosen)

    def _progress(self) -> str:
        if self._ran is None:
            return ""
        plan, study = self._ran
        done = sum(standing.replications for standing in self.standings.values())
        total = study.replications * len(study.cases)
        words = {"running": f"Running: {done:,} of", "stopped": f"Stopped at {done:,} of"}
        line = f"{words.get(self.job.status, 'Done:')} {total:,} replications."
        try:
            stale = self._plan(self.state.shown) != plan
        except ValueError:
            stale = True
        return self._report(line, text.caption(plan, study), stale, done / total)

    def _csv(self) -> io.BytesIO:
        """A row for each filter and replication, with the filter's n and the swept value."""
        swept = self._ran[0].sweep.removeprefix("model.") if self._ran else ""
        frames = []
        for standing in self.standings.values():
            frame = standing.frame.set_index("filter")
            frame.insert(0, "n", standing.summary.n)
            if swept:
                frame.insert(0, f"swept_{swept}", standing.value)
            frames.append(frame)
        return downloads.to_csv(pd.concat(frames) if frames else pd.DataFrame())
