"""The live views as HoloViews plots."""

import holoviews as hv
import numpy as np
import pytest
from bokeh.models import LogScale, Plot, Span

from pspf import plots, ui

VIEWS = (
    *(ui.UpdateView, ui.PosteriorView, ui.CriterionView),
    *(ui.BandwidthView, ui.TrackView, ui.Scoreboard),
)
# How far up the frame of each figure that has a level line it lies, from 0 to 1.
HEIGHTS = """() => [...Bokeh.index.all_views()].filter((view) => view.model.type === "Span").map(
  ({model, plot_view: {frame}}) =>
    (frame.bbox.bottom - frame.y_scale.compute(model.location)) / frame.bbox.height)"""


@pytest.fixture(scope="module")
def state():
    return ui.State(n=200, T=6, step=2)


def layer(plot, label, kind):
    return next(part for part in plot.traverse(specs=[kind]) if part.label == label)


def test_each_view_plots_what_it_shows_now_in_the_datas_own_units(state):
    criterion, run = ui.CriterionView(state, active=False), state.results.runs["PSPF"]
    for step in 4, 2:
        state.step = step
        b, error = layer(criterion.plot, "C̄(b)", hv.Curve).array().T
        assert error == pytest.approx(state.moment.update.criterion(b).total, rel=1e-6)
    figures = hv.render(criterion.plot * hv.HLine(1e-9)).select({"type": Plot})
    [top] = [figure for figure in figures if isinstance(figure.y_scale, LogScale)]
    assert [line.location for line in top.select({"type": Span})] == [1e-9]

    heat = ui.BandwidthView(state).plot
    assert layer(heat, "chosen b", hv.Scatter).dimension_values(1) == pytest.approx(run.b)
    edges = heat.traverse(specs=[hv.QuadMesh])[0].interface.coords(heat.get(0), 1, edges=True)
    assert (edges[0], edges[-1]) == (0, 1) and np.median(edges) > 0.9
    scores = ui.Scoreboard(state).plot
    errors = (run.increments - state.results.runs["Exact"].increments).cumsum()
    error, ess = (layer(pane, "PSPF", hv.Curve).dimension_values(1) for pane in scores)
    assert error == pytest.approx(errors) and ess == pytest.approx(run.ess)


def test_a_criterion_too_small_for_a_float_says_that_it_is_a_logarithm():
    plot = ui.CriterionView(ui.State(n=100, T=3, step=2, edits={2: 200})).plot
    curve = layer(plot, "C̄(b)", hv.Curve)
    assert curve.vdims[0].label.startswith("log₁₀") and curve.range(1)[0] < -400


def test_a_close_up_beside_the_whole_keeps_its_own_range(state):
    both = hv.render(ui.UpdateView(state).plot + ui.PosteriorView(state).plot)
    close, whole = sorted(f.x_range.end - f.x_range.start for f in both.select({"type": Plot}))
    assert close < whole / 2


@pytest.mark.xdist_group("browser")
def test_a_line_laid_over_a_curved_scale_lands_at_its_value(state, visit, tmp_path):
    heat, scores = ui.BandwidthView(state), ui.Scoreboard(state)
    plot = heat.plot * hv.HLine(0.99) + next(iter(scores.plot)) * hv.HLine(-1)
    plots.save(plot, tmp_path / "page.html")
    page, wanted = visit(server=tmp_path / "page.html"), []
    for view, value in (heat, 0.99), (scores, -1):
        axis = view.sketch(state.moment).y
        wanted.append((axis.positions(value) - axis.limits[0]) / np.ptp(axis.limits))
    page.wait_for_function("() => window.Bokeh?.documents[0]?.is_idle")
    page.until(lambda: page.evaluate(HEIGHTS) == pytest.approx(wanted, abs=0.003))
