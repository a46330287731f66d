"""Retake pictures from a running dashboard: python docs/images/retake.py [address [name ...]]"""

import io
import shutil
import sys
from pathlib import Path

from PIL import Image
from playwright.sync_api import Browser, Page, sync_playwright

from pspf.ui.lessons.scenes import SCENES

HERE, FIRST = Path(__file__).parent, f"scene={next(iter(SCENES))}"
ADDRESS = sys.argv[1] if sys.argv[1:] else "http://localhost:5006/"
#: Each picture's link, the buttons to press, and the text to wait for.
PICTURES = {
    "step": (FIRST, [], "Step "),
    "lessons": ("lesson=noise", ["Fewer than five"], "Right:"),
    "compare": ("tab=Compare", ["Which filter wins where?"], "Done: 2,400"),
    "estimate": ("tab=Estimate", ["The flow of the Nile"], "Done in"),
    "data": ("tab=Data&model=cev&rows=45-203", [], "Steps to filter"),
}
FRAMES, MILLISECONDS = 12, 900


def visit(browser: Browser, query: str, width: int, height: int) -> Page:
    page = browser.new_page(viewport={"width": width, "height": height})
    page.set_default_timeout(300_000)
    page.goto(f"{ADDRESS}?{query}")
    page.wait_for_url("**/*step=*")
    return page


def shot(page: Page) -> Image.Image:
    return Image.open(io.BytesIO(page.screenshot())).convert("RGB")


def still(browser: Browser, name: str) -> None:
    query, buttons, text = PICTURES[name]
    with visit(browser, query, *((1440, 900) if name == "step" else (1280, 720))) as page:
        for button in buttons:
            page.get_by_role("button", name=button, exact=True).click()
        page.get_by_text(text).first.wait_for()
        page.mouse.move(0, 0)
        page.wait_for_timeout(3000)
        page.get_by_text(text).first.wait_for()  # after a fit comes its slice
        shot(page).save(HERE / f"{name}.png", optimize=True)


def animation(browser: Browser) -> None:
    """The first scene, from its telling step on."""
    shots = []
    with visit(browser, FIRST, 1100, 720) as page:
        slider = page.get_by_role("slider", name="Step", exact=True)
        page.locator(".sentence b").first.wait_for()
        first, last = int(slider.input_value()), int(slider.get_attribute("max"))
        for i in range(FRAMES):
            step = 1 + (first - 1 + i) % last
            slider.fill(str(step))
            slider.blur()
            page.locator(".sentence", has_text=f"Step {step}").wait_for()
            page.wait_for_timeout(300)
            shots.append(shot(page))
    palette = shots[0].quantize(255, Image.Quantize.MAXCOVERAGE, 5)  # for all, or it flickers
    opening, *rest = (one.quantize(palette=palette, dither=Image.Dither.NONE) for one in shots)
    times = [3 * MILLISECONDS] + [MILLISECONDS] * len(rest)
    opening.save(HERE / "scene.gif", save_all=True, append_images=rest, duration=times, loop=0)


with sync_playwright() as playwright:
    chromium = playwright.chromium.launch(executable_path=shutil.which("chromium"))
    for name in sys.argv[2:] or [*PICTURES, "scene"]:
        animation(chromium) if name == "scene" else still(chromium, name)
