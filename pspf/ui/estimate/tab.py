"""The Estimate tab: which parameter values explain the data best?"""

import io
from dataclasses import replace
from functools import partial
from html import escape
from typing import Any

import pandas as pd
import panel as pn

from pspf.inference.fit.slices import slice_filters
from pspf.inference.likelihood import BestSoFar
from pspf.inference.sample.result import Posterior
from pspf.inference.sample.sample import Sampling
from pspf.statespace.model import Model
from pspf.ui.kit import markup, theme
from pspf.ui.kit.chart import Chart
from pspf.ui.kit.fields import Chips
from pspf.ui.kit.workbench import JobTab
from pspf.ui.state import downloads
from pspf.ui.state.inputs import Setting
from pspf.ui.state.state import State

from . import text
from .pictures import Pictures
from .plan import Plan, estimable, methods
from .work import Drawing, Estimates, Estimation, Slicing

VIEWS = SEARCH, RESIDUALS, POSTERIOR = "Likelihood", "Residuals", "Posterior"


class EstimateTab(JobTab):
    """Fits the sidebar's model to its data. Likelihood slices and a posterior follow on demand."""

    def __init__(self, state: State) -> None:
        about = "Maximise the likelihood, starting from the values in the sidebar."
        super().__init__(state, "Estimate", "Fit", about)
        self._forget()
        self._ran: tuple[Plan, Estimation, Pictures] | None = None
        self._kind: type | None = None
        self.names = pn.widgets.CheckBoxGroup(
            inline=True, **theme.styled({"margin": (6, 12, 3, 0)})
        )
        self.method = theme.select("Likelihood from", text.METHOD, width=150)
        self.view = Chips({view: view for view in VIEWS}, value=SEARCH)
        self._along = theme.select("Slice along", "The others stay at their estimates.", width=150)
        self._entry = theme.select("Residuals of", "Each entry of y has its own.", width=150)
        self._use = theme.button(
            "Use the estimates",
            "Put them in the sidebar, while it has the fit's model and data.",
            lambda: state.set_parameters(**self._best()),
            width=150,
        )
        for widget in self._along, self.view:
            widget.param.watch(self._pursue, "value")
        self.job.param.watch(
            lambda event: self._pursue() if event.new == "done" else None, "status"
        )
        for choice in self.names, self.method, self._entry:
            choice.param.watch(self._refresh, "value")
        self._guide.objects = [theme.text(text.INTRO)] + [
            self._example(label, about, partial(self._take_up, model, start))
            for label, (model, start, about) in text.EXAMPLES.items()
        ]
        hint = markup.hint("Those that are not ticked keep the values in the sidebar.")
        label = theme.text(f"Parameters{hint}", sizing_mode=None, width=100)
        self._lay_out(
            "Which parameter values explain the data best?",
            [theme.column(label, self.names, gap=0, sizing_mode=None), self.method],
            [],
            self._along,
            self._entry,
            self._use,
        )
        self._results.insert(1, self.view)

    def _forget(self) -> None:
        self.estimates: Estimates | None = None
        self.posterior: Posterior | None = None
        self.slices: dict[str, pd.DataFrame] = {}
        self._climb: list[BestSoFar] = []
        self._sampling: Sampling | None = None
        self._work: Estimation | Slicing | Drawing | None = None

    def _take_up(self, model: str, start: dict[str, Any]) -> None:
        self.state.apply(model, **start)
        self._offer(self.state.model)
        self.names.value = list(start)

    def _plan(self, setting: Setting) -> Plan:
        names = tuple(name for name in estimable(setting.model) if name in self.names.value)
        return Plan(setting, names, self.method.value)

    def _begin(self, setting: Setting) -> None:
        self._offer(setting.model)
        plan, results = self._plan(setting), self.state.results
        fit = plan.estimation(results)
        self._ran = plan, fit, (pictures := Pictures(fit, results.experiment.index))
        self._forget()
        self.view.value = SEARCH
        theme.offer(self._along, {label: name for name, label in pictures.labels.items()})
        theme.offer(self._entry, {str(name): j for j, name in enumerate(setting.frame.columns)})
        self._do(fit)

    def _do(self, work: Estimation | Slicing | Drawing) -> None:
        self._work = work
        self.job.start(work, self._receive)

    def _receive(self, report: Any) -> None:
        match report:
            case list():
                self._climb = report
            case pd.DataFrame():
                self.slices[str(report.index.name)] = report
            case Sampling():
                self._sampling = report
            case Posterior():
                self.posterior = report
            case Estimates():
                # Slice first along the parameter with the least relative standard error, since its
                # maximum is the easiest to see.
                vagueness = (report.summary.stderr / report.summary.estimate).abs()
                self._along.value = vagueness.fillna(float("inf")).idxmin()
                self.estimates = report
                return self._pursue()
        self._refresh()

    def _pursue(self, *events: Any) -> None:
        """Start the job whose result the open page needs: a likelihood slice, or the posterior.

        A slice does not interrupt the sampling of the posterior.
        """
        busy, name = self._work if self.job.active else None, self._along.value
        if self._ran and self.estimates and not isinstance(busy, Drawing):
            fit = self._ran[1]
            known = name in self.slices and self.slices[name].notna().all(axis=None)
            known |= isinstance(busy, Slicing) and busy.name == name
            if self.view.value == POSTERIOR and self.posterior is None:
                self._sampling = None
                # An estimate at a bound lies far out in its prior's tail, so sample from that
                # parameter's starting value instead.
                inside = {name: fit.start[name] for name in self.estimates.at_bound}
                self._do(Drawing(fit, self._best() | inside))
            elif self.view.value == SEARCH and not known:
                model = replace(fit.model, **self._best())
                filters = slice_filters(model, self.estimates.filter, fit.n)
                self._do(Slicing(model, fit.y, name, self.estimates.grids[name], filters, fit.seed))
        self._refresh()

    def _best(self) -> dict[str, float]:
        return self._climb[-1].params if self._climb else {}

    def _offer(self, model: Model) -> None:
        """Fill the lists of filters and of parameters for the model in the sidebar."""
        theme.offer(self.method, {name: name for name in methods(model, self.state.n, 1)})
        if type(model) is not self._kind:
            self._kind, about = type(model), estimable(model)
            self.names.param.update(
                options={p.label: name for name, p in about.items()},
                value=[name for name, p in about.items() if p.estimate],
            )

    def _draw(self, setting: Setting) -> None:
        self._offer(self.state.model)
        self._run.disabled = not self.names.options
        self._results.visible = self._ran is not None
        if self._ran is None:
            return
        (plan, fit, _), view, found = self._ran, self.view.value, self.estimates
        suits = type(fit.model) is self._kind and plan.setting.has_y_of(setting)
        self._use.disabled = not (self._climb and suits and self.state.is_current)
        self._download.disabled = (self.posterior if view == POSTERIOR else found) is None
        self.view.visible = self._snippet.visible = found is not None
        self._along.visible = found is not None and view == SEARCH
        self._entry.visible = view == RESIDUALS and len(self._entry.options) > 1
        self._snippet.code = plan.code(fit, view == POSTERIOR)
        self._verdict.object = self._outcome(fit)
        if view == POSTERIOR:
            self._table.object = text.posterior_table(fit, self.posterior)
        else:
            table = text.fit_table(fit, self._best(), found, plan.setting.data is None)
            self._table.object = table * bool(self._climb)
        if (charts := self._drawn(self._ran[2])) != self._charts.objects:
            least = "max(290px, 40%)" if len(charts) == 4 else "290px"  # two by two
            grid = {
                "gap": "8px 20px",
                "grid-auto-rows": "minmax(215px, 1fr)",
                "grid-template-columns": f"repeat(auto-fit, minmax(min({least}, 100%), 1fr))",
            }
            self._charts.param.update(objects=charts, styles=self._charts.styles | grid)

    def _drawn(self, pictures: Pictures) -> list[Chart]:
        active, view = self.job.active, self.view.value
        if self.estimates and view == RESIDUALS:
            table = self.estimates.residuals
            return pictures.residuals(None if table is None else table[:, self._entry.value])
        if view == POSTERIOR:
            draws = None if self.posterior is None else self.posterior.draws
            note = "Sampling…" if active else "Press Posterior to start again."
            return pictures.posterior(draws, self._best(), note)
        before = "the posterior is known" if self.estimates else "the search has ended"
        starting = "Starting…" * active
        slicing = isinstance(self._work, Slicing)
        notes = starting, starting if slicing else f"This is drawn when {before}."
        return pictures.search(self._climb, self.slices.get(self._along.value), notes)

    def _outcome(self, fit: Estimation) -> str:
        if self.posterior and self.view.value == POSTERIOR:
            return text.posterior_verdict(self.posterior)
        if self.estimates:
            return text.fit_verdict(self.estimates, fit.model.parameters())
        stopped = self._climb and not self.job.active
        return "These are the best values so far, not a maximum." if stopped else ""

    def _doing(self) -> tuple[str, float | None]:
        """A sentence on what the job is doing, and the share that is done if that is known."""
        runs = f"{self._climb[-1].evaluations if self._climb else 0:,} runs of the filter"
        match self._work, self.job.status, self._sampling:
            case Drawing(), "running", state:
                share = state.ess / state.wanted if state and state.ess else None
                return text.sampling(state), share
            case Slicing(), "running", _:
                return "Slicing the likelihood…", None
            case _, "running", _:
                return f"Searching: {runs} so far.", None
            case Estimation(), "stopped", _:
                return f"Stopped after {runs}.", None
            case work, "stopped", _:
                return f"Stopped the {'slice' if isinstance(work, Slicing) else 'sampling'}.", None
        more = f", and {self.posterior.evaluations:,} for the posterior" if self.posterior else ""
        return f"Done in {runs}{more}.", None

    def _progress(self) -> str:
        shown = self.state.shown
        if not self.names.options:
            return text.NO_PARAMETERS
        if self._ran is None:
            return ""
        (plan, fit, _), (doing, share) = self._ran, self._doing()
        data = "simulated steps" if plan.setting.data is None else "rows of the chosen data"
        filter = self.estimates.filter if self.estimates else fit.filter
        filter = fit.sampler if self.view.value == POSTERIOR else filter
        by = f", by {filter}" if filter else ""
        caption = escape(f"{fit.model.name} on {len(fit.y):,} {data}{by}.")
        if self._climb and shown.model == replace(fit.model, **self._best()) != fit.model:
            caption += " <b>The sidebar now has these values"
            caption += ", and simulates from them.</b>" if shown.data is None else ".</b>"
            shown = shown.replace(model=fit.model)  # or using the estimates would outdate the fit
        return self._report(doing, caption, not plan.matches(self._plan(shown)), share)

    def _csv(self) -> io.BytesIO:
        if self.posterior and self.view.value == POSTERIOR:
            return downloads.to_csv(self.posterior.draws.rename_axis("draw"))
        summary = self.estimates.summary if self.estimates else pd.DataFrame()
        found = summary.assign(status=self.estimates and self.estimates.message)
        return downloads.to_csv(found.rename_axis("parameter"))
