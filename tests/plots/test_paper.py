"""What Matplotlib draws for a paper is what Bokeh draws on the screen."""

import holoviews as hv
import matplotlib
import numpy as np
import pandas as pd
import pytest
from bokeh import models
from cases import each
from matplotlib import dates
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.colors import to_hex, to_rgba
from matplotlib.lines import Line2D

import pspf
from pspf import plots, ui
from pspf.plots._paper.figure import figure_of
from pspf.plots.convert import load_backend

pytestmark = pytest.mark.filterwarnings("error:the saved figure differs")
load_backend()
MODEL, FLOW = pspf.models.LocalLevel(), pspf.data.nile()[:20]
SHARP = pspf.LinearGaussian([[1.0]], [[0.01]])


def run(n=100, y=FLOW):
    return pspf.PSPF(n).run(MODEL, y, seed=0)


def update():
    return pspf.update(np.random.default_rng(0).standard_normal((100, 1)), 1.0, SHARP)


PUBLIC = {
    "comparison": lambda: pspf.compare(
        MODEL, {"a": pspf.PSPF(50), "b": pspf.SIR(50)}, T=3, replications=4
    ),
    "criterion": update,
    "fit": lambda: pspf.fit(
        type(MODEL), FLOW[:5], {"xi": 99}, {"xi": "positive"}, filter=pspf.Exact()
    ),
    "residuals": run,
    "rules": lambda: pspf.compare_rules("claw", 0.0, SHARP, ["mse", "ess"], n=50, replications=4),
    "run": run,
    "update": update,
}
VIEWS = ["UpdateView", "PosteriorView", "CriterionView", "BandwidthView", "TrackView", "Scoreboard"]


def plain(value):
    return getattr(value, "value", value)


def inks_of_glyph(renderer):
    """The visible colours of a glyph, with their opacity, unless a colour map gives them."""
    glyph, found = getattr(renderer, "glyph", renderer), set()
    for part in {"line", "fill"} & {name.removesuffix("_color") for name in glyph.properties()}:
        colour, alpha = (plain(getattr(glyph, f"{part}_{what}")) for what in ("color", "alpha"))
        if isinstance(colour, str) and alpha and (part == "fill" or plain(glyph.line_width)):
            found.add(to_hex(to_rgba(colour, alpha), keep_alpha=True))
    return found


def inks_of_artist(artist):
    if not isinstance(artist, Line2D):
        edges = [artist.get_edgecolor()] * bool(np.any(artist.get_linewidth()))
        colours = np.vstack([np.reshape(c, (-1, 4)) for c in [artist.get_facecolor(), *edges]])
    elif artist.get_linestyle() == "None":
        edges = [artist.get_markeredgecolor()] * bool(artist.get_markeredgewidth())
        colours = [artist.get_markerfacecolor(), *edges]
    else:
        colours = [artist.get_color()]
    return {to_hex(colour, keep_alpha=True) for colour in colours if colour[3]}


def panes_of(shown):
    if isinstance(shown, models.Plot):
        return [shown]
    parts = (
        part[0] if isinstance(part, tuple) else part for part in getattr(shown, "children", [])
    )
    return [pane for part in parts for pane in panes_of(part)]


def assert_alike(plot):
    """Returns Matplotlib's axes, once each has been compared with its pane in Bokeh."""
    drawn = figure_of(plot).axes
    for pane, axes in zip(panes_of(hv.render(plot, backend="bokeh")), drawn, strict=True):
        words = [pane.title.text, pane.xaxis[0].axis_label, pane.yaxis[0].axis_label]
        words += [note.text for note in pane.below if isinstance(note, models.Title)]
        texts = [axes.title, axes.xaxis.label, axes.yaxis.label, *axes.texts]
        assert [text.get_text() for text in texts] == words
        assert axes.get_xlim() == pytest.approx((pane.x_range.start, pane.x_range.end), abs=0)
        assert axes.get_ylim() == pytest.approx((pane.y_range.start, pane.y_range.end), abs=0)
        assert (axes.get_yscale() == "log") == isinstance(pane.y_scale, models.LogScale)

        marks = [
            mark
            for mark in pane.renderers
            if not hasattr(mark, "glyph") or len(next(iter(mark.data_source.data.values())))
        ]
        artists = sorted([*axes.lines, *axes.collections], key=lambda artist: artist.zorder)
        for mark, artist in zip(marks, artists, strict=True):
            if mapper := getattr(
                getattr(getattr(mark, "glyph", 0), "fill_color", 0), "transform", 0
            ):
                shades = {to_hex(c, keep_alpha=True) for c in [*mapper.palette, mapper.nan_color]}
                assert len(inks_of_artist(artist)) > 1 and inks_of_artist(artist) <= shades
            else:
                assert inks_of_artist(artist) == inks_of_glyph(mark)

        items, legend = [item for box in pane.legend for item in box.items], axes.get_legend()
        assert [text.get_text() for text in (legend.texts if legend else [])] == [
            item.label.value for item in items
        ]
        for item, key in zip(items, legend.legend_handles if legend else [], strict=True):
            assert inks_of_artist(key) == inks_of_glyph(item.renderers[0])
    return drawn


def entries(axes):
    return [text.get_text() for text in axes.get_legend().texts]


@pytest.mark.parametrize("name", sorted(set(plots.__all__) - {"save"}))
def test_every_public_plot_is_drawn_alike(name):
    assert_alike(getattr(plots, name)(PUBLIC[name]()))


@pytest.fixture(scope="module")
def outlier():
    return ui.State(model="cev", n=100, T=6, step=3, edits={3: 0.1})


@pytest.mark.parametrize("view", VIEWS)
def test_every_view_is_drawn_alike(outlier, view):
    assert_alike(getattr(ui, view)(outlier).plot)


@pytest.mark.parametrize("view", [ui.PriorView, ui.ErrorView, ui.SweepView])
def test_every_view_of_the_laboratory_is_drawn_alike_and_asks_for_no_drag(outlier, view):
    outlier.lab.param.update(prior="shaped", n=30, rules=["silverman"], along="xi")
    axes = assert_alike(view(outlier).plot)[0]
    assert entries(axes) and not any("drag" in entry for entry in entries(axes))


def test_a_legend_keeps_the_dashboards_order_scores_and_note(outlier):
    view = ui.CriterionView(outlier)
    axes, note = figure_of(view.plot).axes[0], view.sketch(outlier.moment).note
    assert entries(axes)[:3] == ["C̄(b)", "bias²", "variance"]
    assert note and axes.texts[0].get_text().replace("\n", " ") == note


def test_the_options_of_an_overlay_hold_alone_and_in_a_layout():
    frame = {"title": "Lake", "xlabel": "when", "ylabel": "metres", "logy": True}
    frame |= {"xlim": (1875, 1880), "ylim": (500, 2000), "show_legend": False}
    one = plots.run(run())
    for plot in (one + plots.run(run())).options({"Overlay": frame}), one.opts(**frame):
        for axes in assert_alike(plot):
            assert (axes.get_title(), axes.get_xlabel()) == ("Lake", "when")
            assert (axes.get_xlim(), axes.get_ylim()) == ((1875, 1880), (500, 2000))
            assert axes.get_yscale() == "log" and axes.get_legend() is None


def test_what_a_user_lays_over_a_plot_keeps_its_style_and_its_key():
    mine = hv.Curve([(0, 0), (1, 1)], label="mine").opts(color=(1, 0, 0), line_dash=[8, 2])
    bars = hv.Histogram(([0, 1, 2], [1, 2]), label="bars").opts(fill_color="orange")
    span = hv.VSpan(0, 1).opts(fill_color="green")
    (axes,) = assert_alike(
        plots.update(update()) * span * bars * hv.Curve([1, 2], label="c") * mine
    )
    assert entries(axes)[-3:] == ["bars", "c", "mine"]
    for line in axes.lines[-1], axes.get_legend().legend_handles[-1]:
        assert to_hex(line.get_color()) == "#ff0000" and line.get_linestyle() == "--"


def pixel(axes, x, y):
    canvas = FigureCanvasAgg(axes.figure)
    canvas.draw()
    across, up = axes.transData.transform((x, y))
    return to_hex(np.asarray(canvas.buffer_rgba())[-int(up), int(across)] / 255)


RED, BLUE, WHITE = "#ff0000", "#0000ff", "#ffffff"
SQUARE = {"x": [0, 3, 3, 0], "y": [0, 0, 3, 3], "holes": [[[(1, 1), (2, 1), (2, 2), (1, 2)]]]}
PAIR = {"cmap": [RED, BLUE]}
#: A plot, with the colours that belong at some points of it.
PAINTED = {
    "hole": (hv.Polygons([SQUARE]).opts(fill_color=RED), {(0.5, 0.5): RED, (1.5, 1.5): WHITE}),
    "image": (
        hv.Image(np.array([[0, 1], [1, 1]])).opts(**PAIR),
        {(-0.2, 0.2): RED, (-0.2, -0.2): BLUE},
    ),
    "dots": (
        hv.Points([(0, 0, 5), (1, 2, 7)], vdims="z").opts(color="z", size=20, **PAIR),
        {(0, 0): RED, (1, 2): BLUE, (0, 2): WHITE},
    ),
    "bars": (hv.Bars([("a", 1), ("b", 3)]).opts(color=RED), {(0.5, 2): WHITE, (1.5, 2): RED}),
    "cells": (
        hv.HeatMap([("a", "u", 0), ("b", "u", 1)]).opts(**PAIR),
        {(0.5, 0.5): RED, (1.5, 0.5): BLUE},
    ),
    "turned": (hv.Area([(0, 1), (4, 1)]).opts(color=RED, invert_axes=True), {(0.5, 3): RED}),
}


@each("plot_and_colours", PAINTED)
def test_each_colour_lands_in_its_place(plot_and_colours):
    plot, colours = plot_and_colours
    (axes,) = figure_of(plot).axes
    assert {at: pixel(axes, *at) for at in colours} == colours


@pytest.mark.parametrize("zone", [None, "Europe/Oslo"])
def test_dates_and_a_line_at_one_of_them_share_an_axis(zone):
    days = pd.date_range("2020-01-01", periods=20, tz=zone)
    plot = plots.run(run(y=FLOW.set_axis(days))) * hv.VLine(pd.Timestamp("2020-01-05"))
    (axes,) = figure_of(plot).axes
    first = dates.date2num(np.datetime64("2020-01-01"))
    assert axes.lines[0].get_xdata() - first == pytest.approx(range(20), abs=1e-6)
    assert axes.collections[-1].get_paths()[0].vertices[0, 0] - first == pytest.approx(4)
    assert np.subtract(axes.get_xlim(), first) == pytest.approx([0, 19], abs=2)


def test_overlaid_runs_are_told_apart_and_take_a_colour():
    (axes,) = assert_alike(plots.run(run(100), "b") * plots.run(run(50), "b"))
    assert entries(axes) == ["PSPF(n=100)", "PSPF(n=50)"]
    lines, dots = ([inks_of_artist(a) for a in part] for part in (axes.lines, axes.collections))
    assert lines == dots and lines[0] != lines[1]

    first = plots.run(run())
    (axes,) = assert_alike(first.opts(color="red", line_width=4, title="a", clone=True) * first)
    assert [to_hex(line.get_color()) for line in axes.lines] == [RED, "#0072b2"]
    assert axes.lines[0].get_linewidth() == 2 * axes.lines[1].get_linewidth()
    assert inks_of_artist(axes.collections[0]) == {"#ff00002e"}
    assert entries(axes) == ["PSPF (1)", "y", "PSPF (2)"]


def test_panes_do_not_overlap_whatever_back_end_the_user_chose():
    panes = hv.NdLayout({k: plots.update(update()) for k in range(3)}, "k").cols(2)
    with matplotlib.rc_context({"backend": "pdf"}):
        figure = assert_alike(panes)[0].figure
    boxes = [axes.get_tightbbox() for axes in figure.axes]
    assert [box.count_overlaps(boxes) for box in boxes] == [1, 1, 1]
    assert all(figure.bbox.count_contains(box.corners()) == 4 for box in boxes)


LOST = {
    "hatch_pattern": hv.Histogram(([0, 1], [1])).opts(backend_opts={"glyph.hatch_pattern": "/"}),
    "NumeralTickFormatter": hv.Curve([1, 2]).opts(yformatter=models.NumeralTickFormatter()),
    "square_pin": hv.Scatter([1, 2]).opts(marker="square_pin"),
    "DataTable": hv.Curve([1, 2]) + hv.Table({"a": [1, 2]}, "a"),
}


@pytest.mark.parametrize("what", LOST)
def test_what_is_not_carried_over_is_named(what):
    with pytest.warns(UserWarning, match=what):
        figure_of(LOST[what])


POINTS = np.random.default_rng(0).standard_normal((30, 2))
USERS_OWN = {
    "error bars": lambda: hv.ErrorBars([(0, 1, 0.5), (1, 2, 0.2)]),
    "slope": lambda: hv.Slope(1, 0),
    "paths": lambda: hv.Path([POINTS[:3], POINTS[3:6]]),
    "hexagons": lambda: hv.HexTiles(POINTS).opts(gridsize=4),
    "labels": lambda: hv.Labels([(0, 1, r"$$\xi$$")]),
    "arrow": lambda: hv.Arrow(0, 1, "here"),
    "colour bar": lambda: hv.Image(POINTS).opts(colorbar=True),
}


@pytest.mark.parametrize("name", USERS_OWN)
def test_what_a_user_lays_over_a_plot_is_drawn_with_nothing_lost(name):
    def pixels(plot):
        (canvas := FigureCanvasAgg(figure_of(plot.opts(xlim=(-3, 3), ylim=(-3, 3))))).draw()
        return bytes(canvas.buffer_rgba())

    base = hv.Curve([(-1, -1), (1, 1)])
    assert pixels(base * USERS_OWN[name]()) != pixels(base * hv.Curve([]))


def test_options_for_matplotlib_change_the_paper_alone():
    import holoviews.plotting.mpl  # noqa: F401

    def hook(plot, element):
        plot.handles["axis"].set_xlabel("by a hook")

    curve = hv.Curve([1, 2]).opts(line_color="blue", title="screen", backend="bokeh")
    curve.opts(color="r", lw=3, title="paper", hooks=[hook], fig_latex=True, backend="matplotlib")
    with pytest.warns(UserWarning, match="lacks Matplotlib's option fig_latex$"):
        (axes,) = figure_of(curve).axes
    assert (axes.get_title(), axes.get_xlabel()) == ("paper", "by a hook")
    assert to_hex(axes.lines[0].get_color()) == RED
    assert axes.lines[0].get_linewidth() == pytest.approx(3)
    assert hv.render(curve, backend="bokeh").title.text == "screen"
