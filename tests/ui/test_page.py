"""The dashboard as a web page, in Chromium: its history, a clicker, and a server that goes away."""

import re
from urllib.parse import urlsplit

import psutil
import pytest
from playwright.sync_api import expect

from pspf.models import LocalLevel
from pspf.ui.lessons.scenes import SCENES
from pspf.ui.page import opened
from pspf.ui.state.catalogue import starting_point

browser_group = pytest.mark.xdist_group("browser")


def box(page, name):
    return page.get_by_role("textbox", name=name)


@browser_group
@pytest.mark.journeys
def test_back_and_forward_move_between_places_and_keep_an_upload(visit):
    page, scene = visit("n=100&T=5&step=2"), SCENES["collapse"]
    page.evaluate("window.neverReloaded = true")
    page.get_by_role("slider", name="n, particles").focus()
    page.keyboard.press("PageDown")  # as a clicker does
    page.until(lambda: page.url.endswith("?n=100&T=5&step=3"))
    page.get_by_role("button", name=scene.title).click()
    page.until(lambda: page.url.endswith(f"?scene=collapse&step={scene.settings['step']}"))
    in_scene = page.url
    page.get_by_role("tab", name="Data").click()
    rows = "\n".join(str(0.5 + t % 3 / 100) for t in range(12))
    file = {"name": "mine.csv", "mimeType": "text/csv", "buffer": f"y\n{rows}".encode()}
    page.until(lambda: "tab=Data" in page.url)
    page.locator("input[type=file]").set_input_files(file)
    page.until(lambda: "data=upload" in page.url)
    uploaded = page.url

    page.go_back()
    expect(page.get_by_text("Simulated data")).to_be_visible()
    page.go_back()
    expect(page.locator(".scene")).to_have_text(scene.text)
    page.until(lambda: page.url == in_scene)
    page.go_back()  # steps are no entries of their own
    expect(page.locator(".sentence")).to_contain_text(re.compile(r"Step 3\b.* of 100 "))
    expect(box(page, "n, particles")).to_have_value("100")
    page.evaluate("history.go(3)")
    expect(page.get_by_role("heading", name="mine.csv")).to_be_visible()
    page.until(lambda: page.url.partition("&step")[0] == uploaded.partition("&step")[0])
    assert page.evaluate("neverReloaded")


@browser_group
def test_a_step_at_hand_is_painted_in_the_next_frame(visit):
    page = visit("n=100&T=5&step=2")
    for key, step in ("PageDown", 3), ("PageUp", 2):  # so that the browser holds both
        page.keyboard.press(key)
        expect(page.locator("output")).to_have_text(f"{step} / 5")
    paints = """async (element) => {
      const {view} = element.figure.stack.panes[0]
      const frame = () => new Promise(requestAnimationFrame)
      for (let i = 0; i < 10; i++) await frame()  // Bokeh paints at most sixty times a second
      const before = view.canvas.primary.canvas.toDataURL()
      document.dispatchEvent(new KeyboardEvent("keydown", {key: "PageDown"}))
      await new Promise(queueMicrotask)  // in which the figures take up the step
      await frame()
      return view.canvas.primary.canvas.toDataURL() !== before
    }"""
    assert page.figure("Update").evaluate(paints)


def test_a_link_to_an_upload_does_not_give_its_parameters_to_the_nile():
    query = {"model": "local-level", "data": "upload", "xi": "0.01", "edits": "3:5", "n": "50"}
    state = opened(query, starting_point())
    assert (state.model, state.data.key, state.edits, state.n) == (LocalLevel(), "nile", {}, 50)
    assert "Upload the file again" in state.notice


@browser_group
@pytest.mark.journeys
def test_a_lost_server_is_said_to_be_so_and_the_page_comes_back_with_it(visit, serve):
    with serve() as server:
        page = visit("n=100&T=60&step=8", server)
        alert, counter = page.locator(".lost"), page.locator("output")
        process = psutil.Process(server.process.pid)
        process.suspend()  # which, like a network that is down, closes no connection
        try:
            expect(alert).to_contain_text("The server is not answering")
        finally:
            process.resume()
        expect(alert).to_be_hidden()
        box(page, "T, steps").fill("50")
        box(page, "T, steps").press("Enter")
        page.until(lambda: "T=50" in page.url)

    expect(alert).to_contain_text("The connection to the server is lost")
    assert box(page, "T, steps").evaluate("el => el.getRootNode().host.inert")
    for _ in range(30):
        page.keyboard.press("PageDown")
    drawn = int(re.match(r"Step (\d+)", page.locator(".sentence").inner_text())[1])
    assert 8 <= drawn < 38 and counter.inner_text() == f"{drawn} / 50"

    page.until(lambda: page.url.endswith(f"step={drawn}"))
    link = page.evaluate("window.isOld = true, location.href")
    with serve("--port", urlsplit(server.url).port) as again:
        page.wait_for_function("() => !window.isOld")
        expect(counter).to_have_text(f"{drawn} / 50")
        expect(box(page, "T, steps")).to_have_value("50")
        assert page.url == link and not alert.count() and not again.errors()
        page.close()
