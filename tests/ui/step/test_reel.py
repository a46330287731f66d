"""The frames of a run: made once, few at a time in memory, and each visitor's trial their own."""

import json
from base64 import b64decode

import numpy as np
import pytest

from pspf.sketches.sketch import Axis, Mark, Sketch, Style
from pspf.ui import Explorer, State
from pspf.ui.jobs.progress import Progress
from pspf.ui.kit.packing import to_json
from pspf.ui.page import opened
from pspf.ui.state import catalogue, limits
from pspf.ui.step.pictures import PICTURES, Look, OfStep
from pspf.ui.step.reel import Reel

QUIET = Progress()


def test_visitors_on_one_link_share_frames_but_not_what_they_try():
    home = catalogue.starting_point()
    states = [opened({"n": "50", "T": "3", "step": "2"}, home) for _ in range(2)]
    first, second = (Explorer(state=state).player for state in states)
    assert first.reel is second.reel
    plain = first.reel.ready(1)
    states[0].b = 0.123
    assert "0.12" in json.loads(first.frame)["sentence"]
    assert not second.frame and second.reel.ready(1) is plain
    states[0].show_pilot = True
    assert first.reel is not second.reel and second.reel.look == Look()


def test_a_reel_forgets_its_oldest_frames(monkeypatch):
    monkeypatch.setattr(limits, "FRAMES", 60_000)
    reel = Reel(State(n=50, T=12).results, Look(), QUIET)
    for t in range(12):
        reel.frame(t, QUIET)
    assert reel.ready(11) and sum(len(reel.ready(t) or "") for t in range(12)) <= 60_000


def test_a_new_picture_joins_the_frames_and_one_that_fails_says_why(monkeypatch):
    monkeypatch.setitem(PICTURES, "Broken", OfStep(lambda moment, look, before: 1 / 0, ""))
    frame = json.loads(Reel(State(n=50, T=1).results, Look(), QUIET).frame(0, QUIET))
    assert "division by zero" in frame["sketches"]["Broken"]["note"]
    assert frame["sketches"]["Update"]["marks"]


def test_a_filters_warning_is_shown_and_not_raised(recwarn):
    reel = Reel(State(n=50, T=3, xi=0.001).results, Look(), QUIET)
    warnings = json.loads(reel.opening(0, QUIET))["warnings"]
    assert any("SIR" in text and "collapsed" in text for text in warnings) and not recwarn


@pytest.mark.parametrize(("centre", "width"), [(0, 1), (1e8, 1), (0, 1e-60), (0, 1e90)])
def test_packing_keeps_a_mark_exact_to_a_small_share_of_its_width(centre, width):
    x, axis = centre + width * np.append(np.linspace(0, 1, 100), np.nan), Axis("", (0, 1))
    [mark] = json.loads(to_json(Sketch(axis, axis, [Mark("", Style("line", "red"), x, x)])))[
        "marks"
    ]
    unpacked = np.frombuffer(b64decode(mark["x"][1:]), mark["x"][0])
    np.testing.assert_allclose(unpacked, x, rtol=0, atol=1e-5 * width)
