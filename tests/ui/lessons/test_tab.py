"""The Lessons tab in Chromium."""

import re
from urllib.parse import parse_qs, urlsplit

import numpy as np
import pytest
from playwright.sync_api import expect
from visitor import button, enter, sentence_at

from pspf.sketches.cycle import Cycle, Stage
from pspf.ui.lessons.plan import CYCLE, LESSONS
from pspf.ui.lessons.stages import Y

pytestmark = pytest.mark.xdist_group("browser")


def assert_shows(page, lesson, stop, seed=None):
    seed = lesson.seed if seed is None else seed
    expect(page.locator(".sentence:visible")).to_have_text([sentence_at(**lesson.at(stop, seed))])


def shows_particles(page, title, x):
    page.until(lambda: np.allclose(page.marks(title).get("_particles", {}).get("x", 9), x))


def titles(page):
    """Of the plots that are shown, from left to right and then down."""
    shown = page.locator("figure:visible").evaluate_all(
        "all => all.map(el => [el.getBoundingClientRect(), el.ariaLabel])"
    )
    shown.sort(key=lambda figure: (figure[0]["y"] // 100, figure[0]["x"]))
    return tuple(title for _, title in shown)


@pytest.mark.journeys
def test_a_lesson_asks_first_and_then_shows_its_own_large_plots_and_explains(visit):
    page = visit("tab=Lessons&n=50&T=2", size=(1280, 720))
    formulas = page.locator("p > img")
    for number, (key, lesson) in enumerate(list(LESSONS.items())[:3], 1):  # test_course has all
        first, *_, last = lesson.stops
        button(page, f"{'Next: ' * (number > 1)}{number}. {lesson.title}").click()
        if key != CYCLE:
            assert_shows(page, lesson, first)
        expect(formulas).to_have_count(0)
        page.until(lambda: titles(page) == lesson.pictures(answered=False))  # noqa: B023

        button(page, lesson.choices[0]).click()
        expect(page.get_by_text("In fact:" if lesson.right else "Right:")).to_be_visible()
        if key != CYCLE:
            assert_shows(page, lesson, last)
        else:
            expect(page.figure("SIR")).to_contain_text("p̂(y) = 0.0497, 4.8 times too low")
            page.until(lambda: "estimate" in page.marks("PSPF at b = 0"))
        if lesson.checked:
            page.until(lambda: "_measured variance" in page.marks("Criterion"))
            down = page.locator("button.bk-active:visible", has_text="b")
            expect(down).to_have_text("b = 0")
            button(page, "b = 1").click()
            expect(page.get_by_role("textbox", name="Try b")).to_have_value("1")
            page.get_by_role("slider", name="Try b").press("ArrowLeft")
            expect(down).to_have_count(0)
            button(page, "Reset").click()
            expect(down).to_have_text("chosen b")
            page.until(lambda: "answered=1" in page.url)
        written = lesson.explanation.count("$$") // 2 + lesson.explanation.count(r"\(")
        expect(formulas).to_have_count(written)
        page.until(lambda: formulas.evaluate_all("all => all.every(img => img.naturalWidth)"))
        page.until(lambda: titles(page) == lesson.views)  # noqa: B023
        for part in *formulas.all(), *map(page.figure, lesson.views):
            expect(part).to_be_in_viewport(ratio=0.99)
        assert all(page.figure(title).bounding_box()["height"] > 450 for title in lesson.views)

    expect(button(page, "Check")).to_be_hidden()  # there is no criterion for it to show in
    page.set_viewport_size({"width": 390, "height": 844})
    page.until(lambda: page.figure(lesson.views[0]).bounding_box()["width"] > 350)
    expect(page.figure(lesson.views[0])).to_be_in_viewport(ratio=0.99)
    page.get_by_role("button", name="Next: 4.").click()  # which has to be scrolled to
    expect(page.get_by_role("heading", name="4. The two ends of b")).to_be_in_viewport()
    assert button(page, "One Gaussian").bounding_box()["height"] < 60


@pytest.mark.journeys
def test_the_cycle_plays_goes_back_follows_b_and_y_and_can_keep_still(visit):
    page = visit("n=50&T=2", size=(1280, 720))
    button(page, "New? Start with lesson 1").click()
    sentence = page.locator(".sentence:visible")
    expect(sentence).to_contain_text("Start.")
    enter(page, "Try b", "0.5")
    page.get_by_role("slider", name="Step").focus()

    def at(b, y, stage):
        return Cycle(b, y).particles(stage).means[:, 0]

    def places_passed(key):
        """How many places the first particle is drawn at, on the way to another stage."""
        page.figure("PSPF").evaluate("""({figure}) => {
          const show = Object.getPrototypeOf(figure).show
          window.places = new Set()
          figure.show = (...given) => {
            show.apply(figure, given)
            places.add(figure.sketch.marks.find(({name}) => name === "_particles").x[0])
          } }""")
        page.keyboard.press(key)
        return lambda: page.evaluate("places.size")

    shows_particles(page, "PSPF", at(0.5, Y, Stage.START))
    passed = places_passed("PageDown")
    shows_particles(page, "PSPF", at(0.5, Y, Stage.PREDICT))
    assert passed() > 1
    page.emulate_media(reduced_motion="reduce")
    passed = places_passed("PageDown")
    shows_particles(page, "PSPF", at(0.5, Y, Stage.SHRINK))
    assert passed() == 1
    shows_particles(page, "SIR", at(0.5, Y, Stage.PREDICT))

    button(page, "Previous step").click()
    expect(sentence).to_contain_text("Predict.")
    button(page, "Play").click()
    expect(sentence).to_contain_text(re.compile("Widen|Weigh|Move|Resample"))
    page.get_by_role("button", name=re.compile("Pause|Play")).press("Enter")
    page.get_by_role("slider", name="Step").fill("6")
    enter(page, "Try b", "0.9")
    enter(page, "Move y", "-1")
    shows_particles(page, "PSPF", at(0.9, -1, Stage.MOVE))
    page.until(lambda: "b=0.9" in page.url)
    enter(page, "Move y", "5")
    expect(page.get_by_text("y must be from -2.5 to 2.5")).to_be_visible()
    expect(page.get_by_role("textbox", name="Move y")).to_have_value("-1")

    # On a phone the answer's figures lengthen each legend, and the plots must shrink to match.
    page.set_viewport_size({"width": 390, "height": 780})
    page.get_by_role("slider", name="Step").fill("1")
    button(page, "The same as SIR").click()
    page.until(lambda: page.marks("PSPF at b = 0"))
    canvas, box = page.figure("SIR").locator("canvas").first, page.figure("SIR").locator(".plot")
    page.until(lambda: abs(canvas.bounding_box()["height"] - box.bounding_box()["height"]) < 3)


@pytest.mark.journeys
def test_a_lesson_can_be_taken_with_the_keyboard_alone(visit):
    page, lesson = visit("tab=Lessons&n=50&T=2"), LESSONS["noise"]

    def reach(name, most):
        target = button(page, name)
        target.wait_for()
        for _ in range(most):
            if target.evaluate("el => el.matches(':focus')"):
                break
            page.keyboard.press("Tab")
        assert target.evaluate("el => el.matches(':focus')")
        page.keyboard.press("Enter")

    reach("3. Why SIR collapses", 10)
    reach("Fewer than five", 5)
    assert_shows(page, lesson, "ξ = 0.01")
    reach("ξ = 0.1", 4)
    assert_shows(page, lesson, "ξ = 0.1")
    reach("Try other data", 3)
    assert_shows(page, lesson, "ξ = 0.1", seed=1)

    # The link opens at the same stop, with the explanation.
    page.until(lambda: "seed=1" in page.url)
    query = urlsplit(page.url).query
    assert set(parse_qs(query)) == {"lesson", "xi", "seed", "step"}
    again = visit(query)
    assert_shows(again, lesson, "ξ = 0.1", seed=1)
    expect(again.get_by_text("The answer: fewer than five")).to_be_visible()
    button(again, "All lessons").click()
    again.until(lambda: "lesson=" not in again.url)
