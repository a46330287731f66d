"""Views in a page of somebody else's, in Chromium: they act inside their own boxes only."""

import io
import logging
import multiprocessing
import threading

import numpy as np
import panel as pn
import pytest
from bokeh.document import Document
from PIL import Image
from playwright.sync_api import expect
from visitor import button, until

from pspf import ui

HOST = """
import holoviews as hv
import panel as pn
from pspf import ui

class Step(ui.View):
    def draw(self, moment):
        return hv.Curve([0, moment.t + 1]).opts(title=f"At {moment.t + 1}")

one, other = (ui.State(n=100, T=6, step=step) for step in (1, 4))
kind = pn.widgets.Select(label="Which", options={"a": ui.UpdateView, "b": ui.TrackView})
sentence = ui.Sentence(other)
pn.template.FastListTemplate(
    theme="dark",
    sidebar=[pn.widgets.Button(label="The host's"), kind, ui.Controls(other)],
    main=[
        ui.Explorer(state=one, views=[Step], height=560),
        pn.Column(sentence, ui.TimeControl(other), sentence),
        pn.Row(
            pn.Tabs(ui.Scoreboard(other, name="Scores"), ui.BandwidthView(other, name="Its b")),
            pn.bind(lambda kind: kind(other, width=420, height=300), kind),
        ),
    ],
).servable()
"""
HAS_A_FRAME = "({figure}) => figure.stack.panes[0].view?.frame.bbox.width > 50"


def assert_dark_on_white(part):
    pixels = np.array(Image.open(io.BytesIO(part.screenshot())).convert("L"))
    assert np.median(pixels) > 240 and pixels.min() < 120


@pytest.mark.xdist_group("browser")
@pytest.mark.journeys
def test_in_a_dark_template_views_are_live_and_leave_the_host_alone(serve, browser, tmp_path):
    (app := tmp_path / "host.py").write_text(HOST)
    with (
        serve(app, command=("panel", "serve", "--port", "0")) as server,
        browser.new_page(viewport={"width": 1440, "height": 1400}) as page,
    ):
        faults = []
        page.set_default_timeout(120_000)
        page.on("pageerror", lambda error: faults.append(str(error)))
        page.route(lambda url: "//localhost" not in url, lambda route: route.abort())
        page.goto(server.url)

        def stand_at(*steps):
            expect(page.locator(".sentence")).to_contain_text([f"Step {k}:" for k in steps])

        stand_at(1, 4, 4)
        first = page.locator("figure[aria-label=Update]").first  # beside a plot of the user's
        page.wait_for_function(HAS_A_FRAME, arg=first.element_handle())
        for part in first.locator("h3"), first.locator(".plot"):
            assert_dark_on_white(part)
        button(page, "Settings").click()
        for key in "ArrowRight", "PageDown", "Escape":
            button(page, "The host's").press(key)
        button(page, "Next step").last.press("ArrowRight")
        stand_at(1, 5, 5)
        expect(button(page, "Close the settings")).to_be_visible()
        button(page, "Settings").press("Escape")
        expect(button(page, "Close the settings")).to_be_hidden()
        page.get_by_role("img", name="Update").first.press("PageDown")
        stand_at(2, 5, 5)
        titles = "[...Bokeh.documents[0].all_models].map(({text}) => text)"
        page.wait_for_function(f"{titles}.includes('At 2')")

        page.get_by_text("Its b").click()
        expect(page.locator('figure[aria-label="b over time"]').last).to_contain_text("chosen b")
        page.get_by_role("combobox", name="Which").select_option("b")
        expect(tracks := page.locator("figure[aria-label=Track]")).to_have_count(2)
        expect(tracks.last).to_contain_text("true state")
        assert tracks.last.bounding_box()["width"] == pytest.approx(420, abs=10)
        for part in tracks.last.locator("h3"), page.get_by_text("Compare with").first:
            assert_dark_on_white(part)
        assert not faults + server.errors()

        server.process.terminate()
        expect(page.get_by_text("Reload the page to go on").first).to_be_visible()
        expect(page.get_by_text("come back by itself")).to_have_count(0)
        button(page, "The host's").click()  # which is not locked with ours


def test_an_explorer_filters_no_log_and_a_closed_state_leaves_no_thread_or_process():
    def running():
        return {*threading.enumerate(), *multiprocessing.active_children()}

    filters, before = list(logging.getLogger("asyncio").filters), running()
    state = ui.State(n=100, T=5, tab="Compare")
    box = pn.panel(ui.Explorer(state=state))
    box.get_root(Document())
    [run] = [button for button in box.select(pn.widgets.Button) if button.label == "Run"]
    run.clicks += 1
    assert running() - before and logging.getLogger("asyncio").filters == filters
    state.close()
    until(lambda: not running() - before)
