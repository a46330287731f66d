"""Retake pictures from a running dashboard: python docs/images/retake.py [address [name ...]]"""

import io
import shutil
import sys
from collections.abc import Iterator
from pathlib import Path

from PIL import Image
from playwright.sync_api import Browser, Page, sync_playwright

HERE = Path(__file__).parent
ADDRESS = sys.argv[1] if sys.argv[1:] else "http://localhost:5006/"
#: Each picture's link, the buttons to press, and the text to wait for.
PICTURES = {
    "bandwidth": ("tab=Bandwidth", [], "the least error"),
    "step": ("scene=jumps", [], "Step "),
    "lessons": ("lesson=purpose&answered=1", [], "90% of new swarms"),
    "compare": ("tab=Compare&model=jumps&T=10", ["Which rule is best on this model?"], "Done:"),
    "estimate": ("tab=Estimate", ["The flow of the Nile"], "Done in"),
    "data": ("tab=Data&model=cev&rows=45-203", [], "Steps to filter"),
}
#: In the animation, the milliseconds of a picture in which b moves, and of one that is to be read.
MOVING, READING = 220, 3200
#: The values that b goes through: from the paper's choice toward the best b, and on toward 1.
TO_BEST, TO_ONE = (0.8, 0.9, 0.96, 0.985, 0.994, 0.997), (0.9996, 0.9999, 0.99998)
EXAMPLES = "Two humps", "A peak within a peak", "A plain Gaussian"


def visit(browser: Browser, query: str, width: int = 1280, height: int = 720) -> Page:
    page = browser.new_page(viewport={"width": width, "height": height})
    page.set_default_timeout(600_000)
    page.goto(f"{ADDRESS}?{query}")
    page.wait_for_url("**/*step=*")
    return page


def press(page: Page, name: str) -> None:
    (button := page.get_by_role("button", name=name, exact=True)).click()
    button.blur()


def shot(page: Page) -> Image.Image:
    """The page, once no work is under way and it has stopped changing."""
    page.mouse.move(0, 0)
    last = None
    while True:
        page.wait_for_timeout(1500)
        page.locator(".status progress").wait_for(state="detached")
        page.get_by_text(" so far").wait_for(state="detached")
        if (now := page.screenshot()) == last:
            return Image.open(io.BytesIO(now)).convert("RGB")
        last = now


def quantized(images: list[Image.Image]) -> Image.Image:
    """The images one above the other, in 255 colours."""
    width, height = images[0].size
    joined = Image.new("RGB", (width, len(images) * height))
    for i, image in enumerate(images):
        joined.paste(image, (0, i * height))
    return joined.quantize(255, Image.Quantize.MAXCOVERAGE, 5)


def still(browser: Browser, name: str) -> None:
    query, buttons, text = PICTURES[name]
    with visit(browser, query, *((1440, 900) if name in ("step", "compare") else ())) as page:
        for button in buttons:
            press(page, button)
        for _ in range(2):  # after a fit comes its slice
            page.get_by_text(text).first.wait_for()
            image = shot(page)
    quantized([image]).save(HERE / f"{name}.png", optimize=True)


def laboratory_shots(browser: Browser) -> Iterator[tuple[Image.Image, int]]:
    """On the claw, b moves from the paper's choice to the best b and on to 1. Then other priors."""
    with visit(browser, "tab=Bandwidth") as page:
        box = page.get_by_role("textbox", name="b", exact=True)

        def through(values: tuple[float, ...]) -> Iterator[tuple[Image.Image, int]]:
            for b in values:
                box.fill(str(b))
                box.press("Enter")
                box.blur()
                page.get_by_text(f"with b = {b}").wait_for()
                yield shot(page), MOVING

        page.get_by_text("the least error").wait_for()
        yield shot(page), READING
        yield from through(TO_BEST)
        press(page, "Best b")
        yield shot(page), READING
        yield from through(TO_ONE)
        yield shot(page), READING // 2
        press(page, "Paper's b")
        for example in EXAMPLES:
            press(page, example)
            yield shot(page), READING


def animation(browser: Browser) -> None:
    shots, times = zip(*laboratory_shots(browser), strict=True)
    palette = quantized([shots[0], *shots[-len(EXAMPLES) :]])  # one for all, or it flickers
    opening, *rest = (one.quantize(palette=palette, dither=Image.Dither.NONE) for one in shots)
    opening.save(HERE / "laboratory.gif", save_all=True, append_images=rest, duration=times, loop=0)


with sync_playwright() as playwright:
    chromium = playwright.chromium.launch(executable_path=shutil.which("chromium"))
    for name in sys.argv[2:] or [*PICTURES, "laboratory"]:
        animation(chromium) if name == "laboratory" else still(chromium, name)
