"""Lessons as one web page, which works with no server."""

import re

import numpy as np
import pytest
from playwright.sync_api import expect
from visitor import sentence_at

from pspf import cli
from pspf.numerics.stretch import stretch
from pspf.sketches.cycle import Cycle, Stage
from pspf.ui.lessons.plan import CYCLE, LESSONS
from pspf.ui.lessons.scenes import SCENES
from pspf.ui.step.pictures import PICTURES

pytestmark = pytest.mark.xdist_group("browser")


def says(page, **settings):
    expect(page.locator(".sentence")).to_have_text(sentence_at(**settings))


def try_what_is_asked(page, text):
    """Do each "Try b = 0", "Set Try b to 0" or "drag Try b" of a text, with the keyboard."""
    slider, sentence = page.get_by_role("slider", name="Try b"), page.locator(".sentence")
    asked = re.findall(r"Try b(?: (?:=|to) (\d+(?:\.\d+)?))?", re.sub(r"\s+", " ", text))
    for b in asked:
        slider.press("Home")
        for _ in range(int(slider.get_attribute("max"))):
            if slider.get_attribute("aria-valuetext") != (b or "0.9"):
                slider.press("ArrowRight")
        expect(sentence).to_contain_text(re.compile(f"at your b = {b or 0.9},"))
    return len(asked)


def play_another_step(page):
    """Returns the step that it left."""
    sentence = page.locator(".sentence")
    step = int(re.match(r"Step (\d+)", sentence.inner_text())[1])
    page.get_by_role("button", name="Next step" if step == 1 else "Previous step").click()
    expect(sentence).to_contain_text(re.compile(rf"^Step {step - 1 or 2}\b(?!.*your b)"))
    return step


@pytest.mark.journeys
def test_every_exported_lesson_does_what_its_words_ask(visit, tmp_path):
    cli.main(["export", str(file := tmp_path / "course.html"), "--lessons"])
    assert file.stat().st_size < 12e6 and "cannot be drawn" not in file.read_text("utf-8")
    page, asked = visit(server=file), 0
    page.emulate_media(reduced_motion="reduce")
    page.get_by_role("slider", name="Step").fill("6")
    page.get_by_role("slider", name="Move y").fill("3")
    page.get_by_role("slider", name="Try b").fill("2")
    moved = Cycle(0.5, -1.0).particles(Stage.MOVE).means[:, 0]
    page.until(lambda: np.allclose(page.marks("PSPF").get("_particles", {}).get("x", 9), moved))

    for key, lesson in LESSONS.items():
        page.get_by_role("combobox", name="Lesson").select_option(key)
        expect(page.get_by_role("heading", level=2)).to_contain_text(lesson.title)
        expect(page.locator("figure:visible")).to_have_count(len(lesson.pictures(answered=False)))
        page.get_by_role("button", name=lesson.choices[lesson.right], exact=True).click()
        expect(page.get_by_text("Right:")).to_be_visible()
        expect(page.locator("figure:visible")).to_have_count(len(lesson.views))
        page.until(lambda: all(map(page.marks, lesson.views)))  # noqa: B023
        assert not lesson.checked or "_measured variance" in page.marks("Criterion")
        if key == CYCLE:
            expect(page.locator(".sentence")).to_contain_text("Weigh by y.")
            continue
        asked += try_what_is_asked(page, page.locator("aside").inner_text())
        for stop in lesson.stops:
            page.get_by_role("button", name=stop, exact=True).click()
            expect(page.locator("#stops [aria-pressed=true]")).to_have_text(stop)
            step = play_another_step(page)
        page.get_by_role("button", name=f"These words are about step {step}.").click()
        expect(page.locator(".sentence")).to_contain_text(f"Step {step}:")
    assert asked == sum(lesson.explanation.count("Try b") for lesson in LESSONS.values())


@pytest.mark.journeys
@pytest.mark.parametrize("key", SCENES)
def test_an_exported_scene_does_what_its_words_ask(key, visit, tmp_path):
    cli.main(["export", str(file := tmp_path / "scene.html"), f"--link=?scene={key}"])
    assert "cannot be drawn" not in file.read_text("utf-8")
    page = visit(server=file)
    page.until(lambda: all(map(page.marks, PICTURES)))
    text = page.locator(".notice").inner_text()
    assert try_what_is_asked(page, text) == SCENES[key].text.count("Try b")
    step = play_another_step(page)
    try_what_is_asked(page, "Try b = 0.5")  # which goes back to the scene's step
    assert page.marks("Criterion")["your b"]["x"] == pytest.approx([stretch(0.5)])
    expect(page.locator(".sentence")).to_contain_text(f"Step {step}")


def test_a_lessons_link_is_exported_with_its_lesson_its_settings_and_its_b(visit, tmp_path):
    cli.main(["export", str(file := tmp_path / "road.html"), "--link=?lesson=road&n=60&b=0.42"])
    page = visit(server=file)
    expect(page.get_by_text(LESSONS["road"].question)).to_be_visible()
    says(page, lesson="road", n=60, b=0.42)
    page.get_by_role("button", name="One Gaussian").click()
    says(page, lesson="road", b=0.0)
    down = page.locator("#stops [aria-pressed=true]")
    expect(down).to_have_text("b = 0")
    page.get_by_role("slider", name="Try b").press("ArrowRight")
    says(page, lesson="road", b=0.25)
    expect(down).to_have_count(0)
    page.get_by_role("slider", name="Try b").press("End")
    expect(down).to_have_text("b = 1")
    page.get_by_role("button", name="Next step").click()
    says(page, lesson="road", step=2, b=None)


@pytest.mark.journeys
def test_an_exported_lesson_withdraws_its_words_from_another_models_plots(visit, tmp_path):
    link = "--link=?lesson=road&model=quadratic"
    cli.main(["export", str(file := tmp_path / "road.html"), link])
    page = visit(server=file)
    expect(page.get_by_text("Changed since it was set up: the model.")).to_be_visible()
    expect(page.get_by_text(LESSONS["road"].question)).to_be_hidden()
    page.get_by_role("button", name="Set the lesson up again").click()
    expect(page.get_by_text(LESSONS["road"].question)).to_be_visible()
    says(page, lesson="road")


def test_a_b_in_any_other_link_is_exported_too(tmp_path):
    cli.main(["export", str(file := tmp_path / "page.html"), "--link=?n=50&T=2&step=2&b=0.42"])
    assert "b = 0.42" in file.read_text("utf-8")


def test_the_lessons_take_no_other_model(tmp_path, capsys):
    with pytest.raises(SystemExit):
        cli.main(["export", str(tmp_path / "course.html"), "--lessons", "--model=cev"])
    assert "--lessons takes no other flag" in capsys.readouterr().err


def test_a_lesson_is_saved_from_its_panel(visit):
    page = visit("lesson=road")
    page.get_by_role("button", name="One Gaussian").click()
    expect(page.locator(".sentence")).to_contain_text("at your b = 0,")
    with page.expect_download() as saving:
        page.get_by_role("button", name="Save as web page").click()
    text = saving.value.path().read_text("utf-8")
    assert "<title>pspf: The two ends of b" in text and '"is_answered":true' in text
    assert "this link" not in text  # it is one of the lesson's own stops
