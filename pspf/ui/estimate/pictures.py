"""The charts of the Estimate tab's three pages: Likelihood, Residuals and Posterior."""

from collections.abc import Sequence
from typing import Any

import pandas as pd

from pspf.inference.likelihood import BestSoFar
from pspf.numerics.linalg import Array
from pspf.sketches.parameters import margin_sketch, pair_sketch
from pspf.sketches.residuals import residual_sketches
from pspf.sketches.sketch import blank
from pspf.sketches.study import climb_sketch, slice_sketch
from pspf.ui.kit.chart import Chart

from . import text
from .work import Estimation


class Pictures:
    """The charts of one fit. Each method redraws the charts of one page, and returns them."""

    def __init__(self, fit: Estimation, index: Any) -> None:
        self._fit, self._index = fit, index
        self.labels = {name: fit.model.parameters()[name].label for name in fit.names}
        self._charts: dict[str, Chart] = {}

    def search(
        self, climb: Sequence[BestSoFar], cut: pd.DataFrame | None, notes: tuple[str, str]
    ) -> list[Chart]:
        """The optimiser's progress `climb`, and the log-likelihood along one parameter, `cut`.

        While either has no data, its chart is blank and shows the matching entry of `notes`.
        """
        search = self._chart("The search", text.SEARCH)
        top = self._chart("A slice through the top", text.SLICE)
        waiting = blank(notes[0], "runs of the filter", "log-likelihood")
        search.sketch = climb_sketch(climb) if climb else waiting
        if cut is None:
            top.sketch = blank(notes[1], "parameter", "log-likelihood")
        else:
            name = str(cut.index.name)
            sketch = slice_sketch(cut, climb[-1].params[name], self.labels[name])
            top.draw(sketch, finished=bool(cut.notna().all(axis=None)))
        return [search, top]

    def residuals(self, errors: Array | None) -> list[Chart]:
        if errors is None:
            chart = self._chart("Residuals", "The one-step errors, on the standard normal scale.")
            note = "Residuals need draws of y: give the CustomObservation a sample."
            chart.draw(blank(note, "step", "residual"), finished=True)
            return [chart]
        for title, sketch in residual_sketches(errors, self._index).items():
            self._chart(title, text.CHECKS[title]).draw(sketch, finished=True)
        return [self._charts[title] for title in text.CHECKS]

    def posterior(
        self, draws: pd.DataFrame | None, top: dict[str, float], note: str
    ) -> list[Chart]:
        charts = []
        for name, label in self.labels.items():
            charts.append(chart := self._chart(f"The posterior of {label}", text.MARGIN))
            prior = self._fit.priors[name].distribution
            sketch = (
                blank(note, label, "density")
                if draws is None
                else margin_sketch(draws[name].to_numpy(), prior, top[name], label)
            )
            chart.draw(sketch, finished=True)
        if len(charts) > 1:
            charts.append(chart := self._chart("Two together", text.PAIR))
            waiting = blank(note, "parameter", "parameter")
            sketch = waiting if draws is None else pair_sketch(draws, top, self.labels)
            chart.draw(sketch, finished=True)
        return charts

    def _chart(self, title: str, help: str) -> Chart:
        if title not in self._charts:
            self._charts[title] = Chart(title, help)
        return self._charts[title]
