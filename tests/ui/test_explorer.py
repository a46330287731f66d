"""The page on small screens, by touch and by keyboard, and what importing it leaves alone."""

import subprocess
import sys

import pytest
from playwright.sync_api import expect
from visitor import button

from pspf.ui.lessons.scenes import SCENES
from pspf.ui.tabs import TABS

browser_group = pytest.mark.xdist_group("browser")

# The parts that stick out of the window's width, but for those in a strip that scrolls sideways.
TOO_WIDE = """parts => parts.filter((part) => {
  const {left, right} = part.getBoundingClientRect()
  return (left < 0 || right > screen.width) && !part.getRootNode().host?.matches(".chip")
}).map((part) => part.outerHTML.slice(0, 80))"""
FIGURES_FIT = """({figure}) => figure.stack.panes.every(({view}) =>
  Math.abs(view.canvas_view.bbox.height - view.el.getBoundingClientRect().height) < 2)"""


@browser_group
@pytest.mark.journeys
def test_a_phone_gets_stacked_plots_a_drawer_and_a_player_in_reach(visit):
    page = visit("n=100&T=5&step=1", size=(360, 640), touch=True)
    assert page.evaluate("innerWidth") == 360
    page.until(lambda: "swarm" in page.marks("Update"))
    boxes = [figure.bounding_box() for figure in page.locator("figure").all()]
    assert len({box["x"] for box in boxes}) == 1
    assert all(box["width"] > 320 and box["height"] > 250 for box in boxes)

    touch = page.context.new_cdp_session(page)

    def gesture(*places):
        """Fingers go through `places`, each of which has a point for every finger."""
        for i, fingers in enumerate([*places, []]):
            kind = "touchEnd" if not fingers else "touchMove" if i else "touchStart"
            points = [{"x": x, "y": y} for x, y in fingers]
            touch.send("Input.dispatchTouchEvent", {"type": kind, "touchPoints": points})

    y, reset = boxes[0]["y"] + 150, page.figure("Update").get_by_label("Reset the zoom")
    gesture(*([(190 - 10 * i, y), (230 + 10 * i, y)] for i in range(6)))
    reset.tap()  # which only a zoom brings up
    gesture(*([(200, y - 15 * i)] for i in range(8)))  # a swipe over a plot is for the page
    page.until(lambda: page.figure("Update").bounding_box()["y"] < boxes[0]["y"] - 50)
    page.figure("Track").scroll_into_view_if_needed()
    page.get_by_role("img", name="Track").tap(position={"x": 310, "y": 80})
    expect(page.locator(".reading")).to_contain_text("Step 5")
    expect(button(page, "Previous step")).to_be_in_viewport(ratio=1)
    button(page, "Previous step").tap()
    expect(page.locator(".sentence")).to_contain_text("Step 4")

    menu = page.get_by_role("combobox", name="Follow")
    expect(menu).to_be_hidden()
    button(page, "Settings").tap()
    menu.select_option("PSPF+")
    page.touchscreen.tap(350, 300)
    expect(menu).to_be_hidden()
    page.until(lambda: "filter=PSPF%2B" in page.url and "PSPF+" in page.marks("Track"))

    for tab in TABS:
        page.get_by_role("tab", name=tab).tap()
        page.until(lambda: tab == "Step" or f"tab={tab}" in page.url)  # noqa: B023
        parts = page.locator(":is(button, input, select, figure, h2, h3):visible")
        assert parts.evaluate_all(TOO_WIDE) == [], tab


@browser_group
@pytest.mark.journeys
def test_a_small_projector_shows_a_scene_whole_and_the_keyboard_reaches_all(visit):
    page, (key, scene) = visit("n=100&T=5", size=(1024, 640)), next(iter(SCENES.items()))
    button(page, scene.title).click()
    expect(page.locator(".scene")).to_have_text(scene.text)
    page.until(lambda: page.url.endswith(f"?scene={key}&step={scene.settings['step']}"))
    for figure in page.locator("figure").all():
        expect(figure).to_be_in_viewport(ratio=0.99)
        assert figure.bounding_box()["width"] > 230

    button(page, SCENES["outlier"].title).click()  # whose words take the most room
    expect(page.figure("Criterion")).to_contain_text("the guard sets b")
    panes = "({figure}) => figure.stack.panes.map(({view}) => view.frame.bbox.height)"
    page.until(lambda: min(page.figure("Criterion").evaluate(panes)) > 80)
    # Check adds lines to the legend, and each figure must shrink to the room that is left.
    button(page, "Check").click()
    expect(page.figure("Criterion")).to_contain_text("measured")
    page.until(lambda: page.figure("Criterion").evaluate(FIGURES_FIT))

    button(page, "Settings").press("Enter")
    button(page, "More settings").press("Enter")
    page.get_by_role("checkbox", name="Guard").wait_for()
    parts = page.locator(
        ":is(button, input, select, .help, [role=img], [role=slider]):visible:not(:disabled)"
    )
    parts.evaluate_all("all => all.forEach(p => p.addEventListener('focus', () => p.seen = 1))")
    for _ in range(parts.count() + 8):
        page.keyboard.press("Tab")
    assert parts.evaluate_all("all => all.filter(p => !p.seen).map(p => p.outerHTML)") == []
    page.keyboard.press("Escape")
    expect(button(page, "More settings")).to_be_hidden()
    for part in page.figure("Update").get_by_role("note"), button(page, "Check"):
        part.focus()
        shown = part.evaluate("el => getComputedStyle(el, '::after').content")
        assert part.get_attribute("aria-description")[:30] in shown


def test_importing_the_views_and_plots_changes_no_setting_of_the_process():
    script = """
import logging, warnings, holoviews as hv, panel, pspf

def settings():
    loggers = [logging.root, *logging.root.manager.loggerDict.values()]
    filters = [f for logger in loggers for f in getattr(logger, "filters", [])]
    return list(warnings.filters), filters, hv.Store.current_backend, list(hv.Store.renderers)

import pandas, scipy.special, scipy.stats  # which have filters of their own
before = settings()
import pspf.plots, pspf.ui, pspf.ui.page
assert settings() == before
pspf.plots.run(pspf.Exact().run(pspf.models.LocalLevel(), [1.0, 2.0])).opts(frame_width=200)
"""
    subprocess.run([sys.executable, "-c", script], check=True)
