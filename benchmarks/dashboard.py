"""How quickly the dashboard answers, at its defaults, in Chromium on this computer.

    python benchmarks/dashboard.py [playing] [comparing] [first] [--against CLONE]

A time is taken in the browser, from the click or key to the end of the frame in which the last of
the plots was drawn. `first` is a new install: the server starts with an empty cache of compiled
code, and the page is opened as soon as its link is printed. With `--against`, another clone is
measured too. The two take turns at each action, so that a busy machine slows both alike.
"""

import argparse
import os
import re
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

from playwright.sync_api import Browser, Page, sync_playwright

STEPS, PAGES = 40, 5
SETTINGS = [
    ("ξ, observation noise", "0.01"),
    ("d, dimensions", "1"),
    ("d, dimensions", "10"),
    ("n, particles", "2000"),
    ("ξ, observation noise", "0.3"),
    ("d, dimensions", "2"),
    ("n, particles", "1000"),
    ("ξ, observation noise", "0.1"),
]

# A message that is posted while a frame is drawn arrives once the browser has rendered that frame.
PROBE = """
const clock = window.clock = {}
for (const type of ["click", "keydown", "input"])
  addEventListener(type, () => { clock.asked = performance.now() }, true)
const [stroke, after] = [CanvasRenderingContext2D.prototype.stroke, new MessageChannel()]
let pending = false
after.port1.onmessage = () => { pending = false; clock.painted = performance.now()
  clock.first ??= clock.painted }
CanvasRenderingContext2D.prototype.stroke = function (...path) {
  if (!pending && this.canvas.width > 100) { pending = true; after.port2.postMessage(null) }
  stroke.apply(this, path)
}
window.settled = (quiet) =>
  !pending && clock.painted > (clock.asked ?? 0) && performance.now() - clock.painted > quiet
"""


@contextmanager
def server(clone: Path, **environment: str) -> Iterator[str]:
    command = [sys.executable, "-m", "pspf", "dashboard", "--no-browser", "--port", "0"]
    env = os.environ | environment | {"PYTHONPATH": str(clone)}
    with subprocess.Popen(
        command, stdout=subprocess.PIPE, text=True, env=env, cwd=clone
    ) as process:
        try:
            yield re.search(r"http\S+", process.stdout.readline())[0]
        finally:
            process.kill()


def visitor(browser: Browser) -> Page:
    """A page with nothing in its cache."""
    page = browser.new_page(viewport={"width": 1440, "height": 900})
    page.set_default_timeout(300_000)
    page.add_init_script(PROBE)
    return page


def settle(page: Page, quiet: int) -> dict[str, float]:
    """The clock, once nothing has been painted for `quiet` milliseconds."""
    page.wait_for_function("quiet => settled(quiet)", arg=quiet, polling=50)
    return page.evaluate("clock")


def wait(page: Page, quiet: int) -> float:
    clock = settle(page, quiet)
    return clock["painted"] - clock["asked"]


def load(page: Page, url: str) -> dict[str, float]:
    page.goto(url)
    page.locator(".sentence b").first.wait_for()
    return settle(page, 700)


def new_page(browser: Browser, url: str) -> float:
    with visitor(browser) as page:
        return load(page, url)["painted"]


def step(page: Page, i: int) -> float:
    """Ten steps on and ten back, and again."""
    name = "Previous step" if i // 10 % 2 else "Next step"
    page.get_by_role("button", name=name).dispatch_event("click")
    return wait(page, 150)


def scrub(page: Page, i: int) -> float:
    """Jumps of seven steps along the slider."""
    page.get_by_role("slider", name="Step", exact=True).fill(str(1 + 7 * i % 30))
    return wait(page, 150)


def change(page: Page, i: int) -> float:
    label, value = SETTINGS[i]
    box = page.get_by_role("textbox", name=label)
    box.fill(value)
    box.press("Enter")
    return wait(page, 700)


def report(what: str, times: Sequence[Sequence[float]]) -> None:
    """`times` has a row for each action, with an entry for each clone."""
    medians = [statistics.median(own) for own in zip(*times, strict=True)]
    cells = [f"{median:,.0f}" for median in medians]
    cells += [f"{medians[0] / other:.2f}" for other in medians[1:]]
    print(f"| {what} | {len(times)} | {' | '.join(cells)} |", flush=True)


def in_turns(act: Callable[[Any, int], float], subjects: list, count: int) -> list[list[float]]:
    return [[act(subject, i) for subject in subjects] for i in range(count)]


@contextmanager
def pages_at(browser: Browser, urls: list[str]) -> Iterator[list[Page]]:
    with ExitStack() as stack:
        pages = [stack.enter_context(visitor(browser)) for _ in urls]
        for page, url in zip(pages, urls, strict=True):
            load(page, f"{url}?step=4")
        yield pages


def playing(browser: Browser, clones: list[Path]) -> None:
    with ExitStack() as stack:
        urls = [stack.enter_context(server(clone)) for clone in clones]
        loads = in_turns(lambda url, i: new_page(browser, url), urls, 1 + PAGES)
        report("a new page with an empty cache", loads[1:])  # the first warms the server
        with pages_at(browser, urls) as pages:
            report("a step", in_turns(step, pages, STEPS))
            report("a changed setting", in_turns(change, pages, len(SETTINGS)))
        with pages_at(browser, urls) as pages:
            report("a jump on the slider", in_turns(scrub, pages, STEPS))


def comparing(browser: Browser, clones: list[Path]) -> None:
    """One clone after the other, since a comparison takes a core."""
    times = []
    for clone in clones:
        with server(clone) as url, pages_at(browser, [url]) as [page]:
            page.get_by_role("tab", name="Compare").click()
            page.get_by_label("Replications").fill("10000")
            page.get_by_role("button", name="Run", exact=True).click()
            page.get_by_text("ms for a run").wait_for()
            page.get_by_role("tab", name="Step").click()
            settle(page, 700)
            times.append([step(page, i) for i in range(STEPS)])
    report("a step during a comparison", list(zip(*times, strict=True)))


def first(browser: Browser, clones: list[Path]) -> None:
    to_link, to_first, to_all = [], [], []
    for clone in clones:
        with tempfile.TemporaryDirectory() as empty, visitor(browser) as page:
            started = 1000 * time.time()
            with server(clone, NUMBA_CACHE_DIR=empty) as url:
                printed = 1000 * time.time()
                clock = load(page, url)
                before = page.evaluate("performance.timeOrigin") - printed
        to_link.append(printed - started)
        to_first.append(before + clock["first"])
        to_all.append(before + clock["painted"])
    report("a new install, from the command to its link", [to_link])
    report("from the link to the first picture", [to_first])
    report("from the link to all six", [to_all])


PARTS = {"playing": playing, "comparing": comparing, "first": first}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(usage=__doc__)
    parser.add_argument("parts", nargs="*")
    parser.add_argument("--against", type=Path)
    options = parser.parse_args()
    if not set(options.parts) <= set(PARTS):
        sys.exit(__doc__)
    clones, head = [Path(__file__).resolve().parents[1]], ["milliseconds", "times", "median"]
    if options.against:
        clones, head = [*clones, options.against.resolve()], [*head, "the other's", "ratio"]
    print(f"| {' | '.join(head)} |\n{'|---' * len(head)}|")
    with sync_playwright() as playwright:
        chromium = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        for name in options.parts or PARTS:
            PARTS[name](chromium, clones)
