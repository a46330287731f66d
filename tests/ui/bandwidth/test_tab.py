"""The Bandwidth tab in Chromium."""

import pytest
from playwright.sync_api import expect
from visitor import button

from pspf.numerics.stretch import stretch

pytestmark = pytest.mark.xdist_group("browser")
PRIOR, ERROR = "The prior, and one swarm", "The error of p̂(y), and each rule's b"
LINK = "n=50&T=3&tab=Bandwidth&lab.n=200&lab.rules=mse,ess&lab.along=xi"


def drag(page, title, start, end):
    page.mouse.move(*page.pixel(title, *start))
    page.mouse.down()
    page.mouse.move(*page.pixel(title, *end), steps=3)
    page.mouse.up()


def in_link(page, name):
    return dict(part.split("=") for part in page.url.partition("?")[2].split("&")).get(name, "nan")


def test_a_visitor_finds_where_the_papers_rule_wins_and_loses_and_drags_y_and_b(visit):
    page = visit(LINK + "&lab.prior=kurtotic")
    expect(page.locator(".said .current")).to_contain_text("misses the peak")
    page.get_by_role("combobox", name="Prior").select_option("Gaussian")
    expect(page.locator(".said .current")).to_contain_text("It is the best here")

    # A drag is aimed by pixel, and the new prior's ticks may move the frame.
    page.until(lambda: max(page.marks(PRIOR).get("true prior", {"y": [1]})["y"]) < 0.4)
    expect(page.figure(ERROR).get_by_text("400 swarms", exact=True)).to_be_visible()
    drag(page, PRIOR, (0, 0.2), (1.5, 0.2))
    page.until(lambda: page.marks(PRIOR)["y (drag it)"]["x"] == pytest.approx([1.5], abs=0.02))
    expect(page.figure(ERROR).get_by_text("400 swarms", exact=True)).to_be_visible()  # at rest
    height = page.marks(ERROR)["true error"]["y"][64]
    drag(page, ERROR, (0.2, height), (float(stretch(0.9)), height))
    page.until(lambda: float(in_link(page, "lab.b")) == pytest.approx(0.9, abs=0.003))
    expect(page.figure(PRIOR)).to_contain_text(f"smoothed with b = {in_link(page, 'lab.b')}")
    page.get_by_role("slider", name="y (slider)", exact=True).press("ArrowRight")
    page.until(lambda: float(in_link(page, "lab.y")) == pytest.approx(1.525, abs=0.02))


@pytest.mark.journeys
def test_a_shaped_prior_is_in_the_link_and_in_a_page_that_needs_no_server(visit, tmp_path):
    page = visit(LINK + "&lab.gaussians=1:-1:0.5,1:1:0.5")
    x, y = (page.until(lambda: page.marks(PRIOR).get("drag a peak"))[side][1] for side in "xy")
    drag(page, PRIOR, (x, y), (2, y / 2))
    page.until(lambda: page.marks(PRIOR)["drag a peak"]["x"][1] == pytest.approx(2, abs=0.02))
    assert page.marks(PRIOR)["drag a peak"]["y"][1] == pytest.approx(y / 2, rel=0.03)
    button(page, "Add").press("Enter")
    page.until(lambda: in_link(page, "lab.gaussians").count(":") == 6)
    expect(page.figure(ERROR).get_by_text("400 swarms", exact=True)).to_be_visible()
    with page.expect_download() as saved:
        page.get_by_text("Save as web page").last.click()
    saved.value.save_as(file := tmp_path / "bandwidth.html")

    offline = visit(server=file)
    offline.until(lambda: offline.marks(ERROR).get("true error"))
    assert offline.marks(ERROR)["true error"] == page.marks(ERROR)["true error"]
    expect(offline.locator(".said")).to_have_text(page.locator(".said .current").inner_text())
