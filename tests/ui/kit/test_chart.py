"""A plot under examination, in Chromium: values, zoom, enlarging and saving."""

import numpy as np
import pytest
from PIL import Image
from playwright.sync_api import expect

import pspf
from pspf.models import LinearMixture

pytestmark = pytest.mark.xdist_group("browser")


def view(page, title):
    """The ranges of x and y that a plot's Bokeh figure shows."""
    return page.figure(title).evaluate(
        """({figure}) => {
          const {x_range, y_range} = figure.stack.panes[0].plot
          return [x_range, y_range].map(({start, end}) => [start, end])
        }"""
    )


def reading(page, title, x, y, pane=0):
    page.mouse.move(0, 0)
    expect(page.locator(".reading:visible")).to_have_count(0)
    page.mouse.move(*page.pixel(title, x, y, pane))
    lines = page.until(page.locator(".reading:visible div").all_inner_texts)
    pairs = (line.partition(": ") for line in lines)
    return {name: value.replace("−", "-") for name, _, value in pairs}


def tool(page, title, name):
    page.figure(title).get_by_role("button", name=name).click()


@pytest.mark.journeys
def test_values_zoom_and_a_slide_of_732_steps(visit):
    page, model = visit("n=60&T=732&d=1&xi=1&rivals=none&step=300"), LinearMixture(d=1, xi=1)
    y = model.simulate(732, 1)[1]
    run, exact = pspf.PSPF(60).run(model, y, seed=1), pspf.Exact().run(model, y)
    page.until(lambda: "PSPF" in page.marks("Track"))
    expect(page.figure("Track").get_by_role("button", name="Enlarge")).to_have_css("opacity", "0")

    for title in "Track", "b over time":  # they open on the steps around this one
        (first, last), _ = view(page, title)
        assert first < 300 < last and page.figure(title).bounding_box()["width"] > 3 * (
            last - first
        )
    told = reading(page, "Track", 310, run.mean[309, 0])
    assert "Step 310" in told and float(told["y"]) == pytest.approx(y[309, 0], abs=0.01)
    assert float(told["PSPF"]) == pytest.approx(run.mean[309, 0], abs=0.01)
    error = (run.increments - exact.increments).cumsum()  # whose axis is not linear
    told = reading(page, "Scoreboard", 500, 0)
    step = int(next(iter(told)).split()[1])
    assert float(told["PSPF"]) == pytest.approx(error[step - 1], rel=0.02)
    ess = reading(page, "Scoreboard", 500, 1, pane=1)["PSPF"]
    assert float(ess) == pytest.approx(run.ess[step - 1], rel=0.01)
    dot = page.marks("Criterion")["chosen b"]
    _, b, height = reading(page, "Criterion", *dot["x"], *dot["y"]).values()
    assert float(b) == pytest.approx(run.b[299], abs=0.001)
    lead, _, power = height.translate(str.maketrans("⁻⁰¹²³⁴⁵⁶⁷⁸⁹", "-0123456789")).partition("×10")
    assert float(lead) * 10 ** int(power or 0) == pytest.approx(10 ** dot["y"][0], rel=0.01)

    whole = view(page, "Update")
    page.mouse.move(*page.pixel("Update", *np.mean(whole, axis=1)))
    page.mouse.wheel(0, -100)  # which is for the page
    page.mouse.down()
    page.mouse.up()
    assert view(page, "Update") == whole
    page.keyboard.down("Control")
    page.mouse.wheel(0, -100)
    page.keyboard.up("Control")
    page.until(lambda: np.ptp(view(page, "Update")[0]) < 0.95 * np.ptp(whole[0]))
    page.get_by_role("img", name="Update").press("0")
    page.until(lambda: view(page, "Update") == whole)
    tool(page, "Update", "Zoom in")
    half = view(page, "Update")
    assert np.ptp(half, axis=1) == pytest.approx(np.ptp(whole, axis=1) / 2)
    page.mouse.move(*page.pixel("Update", *np.mean(half, axis=1)))
    page.mouse.down()
    page.mouse.move(*page.pixel("Update", half[0][0], np.mean(half[1])), steps=3)
    page.mouse.up()
    panned = view(page, "Update")
    assert panned[0][0] == pytest.approx(np.mean(half[0]), abs=np.ptp(half[0]) / 100)
    page.keyboard.press("ArrowRight")
    expect(page.locator(".sentence")).to_contain_text("Step 301")
    assert view(page, "Update") == panned
    tool(page, "Update", "Reset the zoom")
    assert np.ptp(view(page, "Update")[0]) > 1.2 * np.ptp(panned[0])

    box, (first, last) = page.figure("Track").bounding_box(), view(page, "Track")[0]
    x, y = box["x"] + 60 + (box["width"] - 68) * (first + last) / 2 / 732, box["y"] + box["height"]
    page.mouse.move(x, y - 8)  # the part of the overview that is in view
    page.mouse.down()
    page.mouse.move(x - 60, y - 8, steps=4)
    page.mouse.up()
    page.until(lambda: view(page, "Track")[0][1] < first)
    page.mouse.click(box["x"] + box["width"] - 10, box["y"] + box["height"] - 8)  # the overview
    page.until(lambda: view(page, "Track")[0][1] == 732.5)
    tool(page, "Track", "Enlarge")
    assert page.figure("Track").bounding_box()["width"] > 1380
    tool(page, "Track", "Step on")
    expect(page.figure("Track")).to_contain_text("step 302")
    with page.expect_download() as saved:
        tool(page, "Track", "Save as image")
    slide = np.array(Image.open(saved.value.path()).convert("RGB"))
    blue = (slide == (0x00, 0x72, 0xB2)).all(axis=2)
    assert saved.value.suggested_filename == "track.png" and blue.shape == (1080, 1920)
    assert slide[40:100].min() < 50 and blue[110:150].any() and blue[200:900].sum() > 1000
    page.keyboard.press("Escape")
    page.until(lambda: page.figure("Track").bounding_box() == box)


def test_a_zoom_on_the_close_up_follows_the_posterior_from_step_to_step(visit):
    page, title = visit("n=100&T=4&xi=0.01&step=1"), "Posterior close-up"
    page.until(lambda: "PSPF" in page.marks(title))
    whole = np.ptp(view(page, title), axis=1)
    tool(page, title, "Zoom in")
    for step in 2, 3, 4:
        page.keyboard.press("PageDown")
        expect(page.locator(".sentence")).to_contain_text(f"Step {step}")
        rings, ranges = page.marks(title)["PSPF"], view(page, title)
        for axis, (low, high) in zip("xy", ranges, strict=True):
            assert low < np.nanmean(np.array(rings[axis], float)) < high
        assert (np.ptp(ranges, axis=1) < 0.8 * whole).all()
