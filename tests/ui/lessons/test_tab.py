"""The Lessons tab in Chromium."""

import re
from urllib.parse import parse_qs, urlsplit

import pytest
from playwright.sync_api import expect

from pspf.ui.lessons.plan import LESSONS
from pspf.ui.state.state import State
from pspf.ui.step.text import describe

pytestmark = pytest.mark.xdist_group("browser")


def button(page, name):
    return page.get_by_role("button", name=name, exact=True)


def assert_shows(page, lesson, stop, seed=0):
    sentence = re.sub("<.*?>", "", describe(State(**lesson.at(stop, seed)).moment))
    expect(page.locator(".sentence")).to_have_text(sentence)


def test_each_lesson_asks_first_and_then_shows_and_explains(visit):
    page = visit(size=(1280, 720))
    page.get_by_role("tab", name="Lessons").click()
    formulas = page.locator("p > img")
    for number, lesson in enumerate(LESSONS.values(), 1):
        first, *_, last = lesson.stops
        button(page, f"{'Next: ' * (number > 1)}{number}. {lesson.title}").click()
        assert_shows(page, lesson, first)
        expect(formulas).to_have_count(0)

        button(page, lesson.choices[0]).click()
        expect(page.get_by_text("In fact:" if lesson.right else "Right:")).to_be_visible()
        assert_shows(page, lesson, last)
        written = lesson.explanation.count("$$") // 2 + lesson.explanation.count(r"\(")
        expect(formulas).to_have_count(written)
        page.until(lambda: formulas.evaluate_all("all => all.every(img => img.naturalWidth)"))
        views = [page.get_by_role("heading", name=name) for name in ("Update", "Scoreboard")]
        for part in *formulas.all(), button(page, "Try other data"), *views:
            expect(part).to_be_in_viewport(ratio=0.99)


def test_a_lesson_can_be_taken_with_the_keyboard_alone(visit):
    page, lesson = visit("tab=Lessons"), LESSONS["noise"]

    def reach(name, most):
        target = button(page, name)
        target.wait_for()
        for _ in range(most):
            if target.evaluate("el => el.matches(':focus')"):
                break
            page.keyboard.press("Tab")
        assert target.evaluate("el => el.matches(':focus')")
        page.keyboard.press("Enter")

    reach("1. Why SIR collapses", 8)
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
