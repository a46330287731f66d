import sys

import holoviews as hv
import numpy as np
import pytest
from PIL import Image

import pspf
from pspf import plots
from pspf.plots.convert import overlay
from pspf.sketches.sketch import Axis, Mark, Sketch, Style, stretch_axis


@pytest.fixture(scope="module")
def plot():
    return plots.run(pspf.Exact().run(pspf.models.LocalLevel(), pspf.data.nile()))


@pytest.mark.parametrize(
    ("name", "start"),
    [("a.pdf", b"%PDF"), ("a.PNG", b"\x89PNG"), ("a.svg", b"<?xml"), ("a.html", b"<!DOCTYPE html")],
)
def test_a_file_holds_what_its_suffix_says(plot, name, start, tmp_path):
    plots.save(plot + plot.opts(title="costs $1 or $2^", clone=True), tmp_path / name)
    assert (tmp_path / name).read_bytes().startswith(start)
    assert hv.Store.current_backend == "bokeh"


def test_the_words_in_a_file_are_the_users(plot, tmp_path):
    named = plot.opts(title="costs $1 or $2^", ylabel="metres", clone=True)
    plots.save((named + plot).opts(title="Lake & river"), tmp_path / "a.svg")
    for words in "costs $1 or $2^", "metres", "Lake &amp; river":
        assert f">{words}</text>" in (tmp_path / "a.svg").read_text("utf-8")


@pytest.mark.parametrize("name", ["a.svg", "a.html"])
def test_saving_one_frame_of_many_warns(name, tmp_path):
    frames = hv.HoloMap({k: hv.Curve([0, k]) for k in (1, 2)}, "slope")
    with pytest.warns(UserWarning, match="one frame of a HoloMap over slope"):
        plots.save(frames, tmp_path / name)


def test_a_line_keeps_its_colour_and_its_place_on_a_stretched_axis(tmp_path):
    ends = [Mark(f"_{b}", Style("line", "#0000FF"), [0, 1], [b, b]) for b in (0, 1)]
    plot = overlay(Sketch(Axis("x", (0, 1)), stretch_axis(), ends), "", "test")
    plots.save(plot * hv.HLine(0.99).opts(color="#FF0000"), tmp_path / "a.png")
    pixels = np.array(Image.open(tmp_path / "a.png").convert("RGB"))
    red, blue = (np.nonzero((pixels == c).all(axis=2))[0] for c in [(255, 0, 0), (0, 0, 255)])
    assert (blue.max() - red.mean()) / np.ptp(blue) == pytest.approx(1 - 0.01**0.25, abs=0.01)


def test_what_cannot_be_saved_is_refused_and_writes_nothing(plot, tmp_path, monkeypatch):
    for name in "a.jpg", "a":
        with pytest.raises(ValueError, match=r"must end in \.html, \.pdf, \.svg or \.png"):
            plots.save(plot, tmp_path / name)
    with pytest.raises(TypeError, match="must be a HoloViews object"):
        plots.save("a.pdf", tmp_path / "a.pdf")
    monkeypatch.delitem(sys.modules, "pspf.plots._paper.figure", raising=False)
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    with pytest.raises(ImportError, match=r"pspf\[matplotlib\]"):
        plots.save(plot, tmp_path / "a.pdf")
    assert not list(tmp_path.iterdir())
