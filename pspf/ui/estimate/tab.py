"""The Estimate tab: which parameter values explain the data best?"""

import io
from dataclasses import replace
from functools import partial
from html import escape
from typing import Any

import pandas as pd
import panel as pn

from pspf.inference.estimation.likelihood import Progress
from pspf.inference.estimation.slices import slice_filters
from pspf.sketches.study import climb_sketch, slice_sketch, waiting_sketch
from pspf.statespace.model import Model
from pspf.ui.kit import theme
from pspf.ui.kit.chart import Chart
from pspf.ui.kit.workbench import JobTab, number
from pspf.ui.state import downloads
from pspf.ui.state.inputs import Setting
from pspf.ui.state.state import State

from .plan import Plan, estimable, methods
from .work import Estimates, Estimation, Slicing

_NO_PARAMETERS = (
    "This model declares no parameters, so there is nothing to estimate here. Write it as a "
    "<code>pspf.Parametric</code> with <code>pspf.parameter</code> fields, or give "
    "<code>pspf.fit</code> a function that builds it."
)
_INTRO = (
    "<b>Fit</b> maximises the likelihood of the data in the sidebar, starting from the values "
    "there, and then draws a slice through the top. For a series of your own, go to the Data tab. "
    "Or start from an example, which replaces the settings in the sidebar:"
)
#: A model and what to estimate, from values away from the top, so that there is a climb to watch.
_EXAMPLES: dict[str, tuple[str, dict[str, Any], str]] = {
    "The flow of the Nile": (
        "local-level",
        {"sigma": 80, "xi": 80},
        "A random walk seen through noise. The Kalman filter knows the right answer.",
    ),
    "The Treasury bill rate": (
        "cev",
        {"sigma": 0.2, "gamma": 1.0},
        "A nonlinear model, observed so precisely that SIR's likelihood is of no use.",
    ),
}


class EstimateTab(JobTab):
    """Fits the sidebar's model to its data, then slices the likelihood through the estimates."""

    def __init__(self, state: State) -> None:
        about = "Maximise the likelihood, starting from the values in the sidebar."
        super().__init__(state, "Estimate", "Fit", about)
        self.estimates: Estimates | None = None
        self.slices: dict[str, pd.DataFrame] = {}
        self._climb: list[Progress] = []
        self._ran: tuple[Plan, Estimation] | None = None
        self._kind: type | None = None
        self.names = pn.widgets.CheckBoxGroup(
            inline=True, **theme.styled({"margin": (6, 12, 3, 0)})
        )
        self.method = theme.select(
            "Likelihood from",
            "The filter to maximise. SIR's likelihood jumps too much to be one of them.",
            width=150,
        )
        self._along = theme.select("Slice along", "The others stay at their estimates.", width=150)
        self._use = theme.button(
            "Use the estimates", "Put them in the sidebar, for every tab.", width=150
        )
        self._search = Chart(
            "The search",
            "The best log-likelihood so far. The last runs measure the standard errors.",
        )
        self._slice = Chart(
            "A slice through the top",
            "Each filter has the same random numbers at every value, yet SIR's curve jumps.",
        )
        self._use.on_click(lambda event: state.set_parameters(**self._best()))
        self._along.param.watch(self._cut, "value")
        for widget in self.names, self.method:
            widget.param.watch(self._refresh, "value")
        self._guide.objects = [theme.text(_INTRO)] + [
            self._example(label, about, partial(self._take_up, model, start))
            for label, (model, start, about) in _EXAMPLES.items()
        ]
        hint = theme.hint("Those that are not ticked keep the values in the sidebar.")
        label = theme.text(f"Parameters{hint}", sizing_mode=None, width=100)
        self._lay_out(
            "Which parameter values explain the data best?",
            [theme.column(label, self.names, gap=0, sizing_mode=None), self.method],
            [self._search, self._slice],
            self._along,
            self._use,
        )

    def _take_up(self, model: str, start: dict[str, Any]) -> None:
        self.state.apply(model, **start)
        self._offer(self.state.model)
        self.names.value = list(start)

    def _plan(self, setting: Setting) -> Plan:
        names = tuple(name for name in estimable(setting.model) if name in self.names.value)
        return Plan(setting, names, self.method.value)

    def _begin(self, setting: Setting) -> None:
        self._offer(setting.model)
        plan = self._plan(setting)
        self._ran = plan, plan.estimation(self.state.results)
        self.estimates, self.slices, self._climb = None, {}, []
        about = estimable(setting.model)
        self._along.options = {about[name].label: name for name in plan.names}
        self.job.start(self._ran[1], self._receive)

    def _receive(self, report: list[Progress] | Estimates | pd.DataFrame) -> None:
        if isinstance(report, pd.DataFrame):
            self.slices[report.index.name] = report
        elif isinstance(report, list):
            self._climb = report
        else:
            # First along the parameter that the data pin down best, whose top is plainest to see.
            vagueness = (report.summary.stderr / report.summary.estimate).abs().fillna(0)
            self._along.value = vagueness.idxmin()
            self.estimates = report
            self._cut()
        self._refresh()

    def _cut(self, *events: Any) -> None:
        """Slice along the chosen parameter, unless that has been done."""
        name = self._along.value
        known = name in self.slices and self.slices[name].notna().all(axis=None)
        if self._ran and self.estimates and not known:
            plan, fit = self._ran
            model = replace(fit.model, **self._best())
            filters = slice_filters(model, fit.filter, plan.setting.n)
            values = self.estimates.grids[name]
            self.job.start(Slicing(model, fit.y, name, values, filters, fit.seed), self._receive)
        self._refresh()

    def _best(self) -> dict[str, float]:
        return self._climb[-1].params if self._climb else {}

    def _offer(self, model: Model) -> None:
        """Make the choices those of the model in the sidebar."""
        offered = list(methods(model, self.state.n))
        method = self.method.value if self.method.value in offered else offered[0]
        self.method.param.update(options=offered, value=method)
        if type(model) is not self._kind:
            self._kind, about = type(model), estimable(model)
            self.names.param.update(
                options={p.label: name for name, p in about.items()},
                value=[name for name, p in about.items() if p.estimate],
            )

    def _draw(self, setting: Setting) -> None:
        self._offer(self.state.model)
        self._run.disabled = not self.names.options
        fit, name = self._ran and self._ran[1], self._along.value
        self._use.disabled = not (fit and self._climb and type(fit.model) is self._kind)
        self._download.disabled = self.estimates is None
        self._along.visible = self._snippet.visible = self.estimates is not None
        self._verdict.object, self._table.object = self._outcome(), self._rows()
        self._results.visible = fit is not None
        note = "Starting…" * self.job.active
        waiting = waiting_sketch("runs of the filter", "log-likelihood", note)
        self._search.sketch = climb_sketch(self._climb) if self._climb else waiting
        if fit and name in self.slices:
            label = fit.model.parameters()[name].label
            self._slice.sketch = slice_sketch(self.slices[name], self._best()[name], label)
        else:
            note = note if self.estimates else "This is drawn when the search has ended."
            self._slice.sketch = waiting_sketch("parameter", "log-likelihood", note)
        if self._ran:
            self._snippet.code = self._ran[0].code(self._ran[1])

    def _outcome(self) -> str:
        if self.estimates is None:
            stopped = self._climb and not self.job.active
            return "These are the best values so far, not a maximum." if stopped else ""
        loglik, message = f"{self.estimates.loglik:.2f}".replace("-", "−"), self.estimates.message
        if message == "converged":
            return f"<b>Converged</b>, at a log-likelihood of {loglik}."
        what = "Levelled off" if self.estimates.converged else "Not converged"
        advice = " Untick it to hold it fixed." * bool(self.estimates.summary.stderr.isna().all())
        return theme.problem(
            f"<b>{what}</b> at a log-likelihood of {loglik}: {escape(message)}.{advice}"
        )

    def _rows(self) -> str:
        if not (self._ran and self._climb):
            return ""
        plan, fit = self._ran
        head = ["parameter", "true value and start" if plan.setting.data is None else "start"]
        head += (
            ["estimate", "standard error", "95% interval"] if self.estimates else ["best so far"]
        )
        rows = []
        for name, value in self._best().items():
            about = fit.model.parameters()[name]
            label = f'<span title="{escape(about.help)}">{escape(about.label)}</span>'
            rows.append([label, number(fit.start[name], 4), f"<b>{number(value, 4)}</b>"])
            if self.estimates:
                _, error, low, high = self.estimates.summary.loc[name]
                rows[-1] += [
                    number(error),
                    "–" if pd.isna(error) else f"{number(low)} to {number(high)}",
                ]
        return theme.table(head, rows)

    def _progress(self) -> str:
        shown = self.state.shown
        if not self.names.options:
            return _NO_PARAMETERS
        if self._ran is None:
            return ""
        plan, fit = self._ran
        runs = f"{self._climb[-1].evaluations if self._climb else 0:,} runs of the filter"
        doing = "Slicing the likelihood…" if self.estimates else f"Searching: {runs} so far."
        stopped = "Stopped the slice." if self.estimates else f"Stopped after {runs}."
        text = {"running": doing, "stopped": stopped}.get(self.job.status, f"Done in {runs}.")
        data = "simulated steps" if plan.setting.data is None else "rows of the chosen data"
        caption = escape(f"{fit.model.name} on {len(fit.y):,} {data}, by {fit.filter}.")
        if self._climb and shown.model == replace(fit.model, **self._best()) != fit.model:
            caption += " <b>The sidebar now has these values"
            caption += ", and simulates from them.</b>" if shown.data is None else ".</b>"
            return self._report(text, caption, stale=False)
        return self._report(text, caption, stale=self._plan(shown) != plan)

    def _csv(self) -> io.BytesIO:
        summary = self.estimates.summary if self.estimates else pd.DataFrame()
        found = summary.assign(status=self.estimates and self.estimates.message)
        return downloads.to_csv(found.rename_axis("parameter"))
