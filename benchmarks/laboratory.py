"""How quickly the Bandwidth tab answers, at its defaults, in Chromium on this computer.

    python benchmarks/laboratory.py

A time is taken in the browser, from the pointer's move or the key to the end of the first frame
that shows its result. The last column is the processor time of the server and the browser until
then, which other work on the computer disturbs less. Every value is new to the server.
"""

import shutil
import statistics
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

import psutil
from playwright.sync_api import Page, sync_playwright

from dashboard import server, settle, visitor

MOVES = 30
PRIOR, ERROR = "The prior, and one swarm", "The error of p̂(y), and each rule's b"
SETTINGS = [
    ("ξ, noise", "0.03"),
    ("n, particles", "3000"),
    ("d, dimensions", "2"),
    ("n, particles", "300"),
    ("ξ, noise", "0.3"),
    ("d, dimensions", "10"),
    ("n, particles", "1000"),
    ("d, dimensions", "1"),
]

# `answered` resolves at the end of the first frame in which one of a figure's marks has moved.
EXPECT = """({figure}, name) => {
  const now = () => String(figure.sketch.marks.filter((m) => m.name == name).map((m) => [m.x, m.y]))
  const before = now()
  window.answered = new Promise((resolve) => {
    figure.show = function (...sketch) {
      Object.getPrototypeOf(this).show.apply(this, sketch)
      if (now() === before) return
      delete figure.show
      const shown = performance.now()
      const check = () =>
        clock.painted > shown ? resolve(clock.painted - clock.asked) : setTimeout(check, 1)
      check()
    }
  })
}"""
PIXEL = """({figure}, [x, share]) => {
  const {el, frame} = figure.stack.panes[0].view
  const {left, top} = el.getBoundingClientRect()
  return [left + frame.x_scale.compute(x), top + frame.bbox.top + share * frame.bbox.height]
}"""
PEAK = """({figure}) => {
  const {x, y} = figure.sketch.marks.find((mark) => mark.name == "drag a peak")
  const [low, high] = figure.sketch.y.limits
  return [x[0], (high - y[0]) / (high - low)]
}"""


def processor_ms(processes: list[psutil.Process]) -> float:
    return 1000 * sum(sum(each.cpu_times()[:2]) for each in processes if each.is_running())


def timed(page: Page, title: str, mark: str, act: Callable[[], None]) -> tuple[float, float]:
    page.get_by_role("figure", name=title).evaluate(EXPECT, mark)
    ours = [each for each in psutil.Process().children(True) if "node" not in each.name()]
    before = processor_ms(ours)
    act()
    return page.evaluate("answered"), processor_ms(ours) - before


def finish(page: Page) -> None:
    page.evaluate("clock.asked = 0")
    page.get_by_text(" so far").wait_for(state="detached")
    page.locator(".status progress").wait_for(state="detached")
    settle(page, 1500)


def drag(
    page: Page, title: str, mark: str, start: float, end: float, share: float = 0.5
) -> list[tuple[float, float]]:
    """Each move follows as soon as the last is drawn."""
    figure = page.get_by_role("figure", name=title)
    (left, top), (right, _) = (figure.evaluate(PIXEL, [x, share]) for x in (start, end))
    page.mouse.move(left, top)
    page.mouse.down()
    moves = [
        partial(page.mouse.move, left + (right - left) * i / MOVES, top)
        for i in range(2, MOVES + 3)
    ]
    page.mouse.move(left + 6, top)
    time.sleep(1)
    times = [timed(page, title, mark, move) for move in moves][1:]
    page.mouse.up()
    finish(page)
    return times


def change(page: Page, label: str, value: str) -> tuple[float, float]:
    (box := page.get_by_role("textbox", name=label)).fill(value)
    found = timed(page, ERROR, "true error", partial(box.press, "Enter"))
    finish(page)
    return found


def report(what: str, found: list[tuple[float, float]]) -> None:
    times, work = zip(*found, strict=True)
    cells = statistics.median(times), max(times), len(times), statistics.mean(work)
    print(f"| {what} | {' | '.join(f'{cell:,.0f}' for cell in cells)} |", flush=True)


if __name__ == "__main__":
    print("| milliseconds to paint | median | slowest | times | processor |\n|---|---|---|---|---|")
    with sync_playwright() as playwright, server(Path(__file__).parents[1]) as url:
        page = visitor(playwright.chromium.launch(executable_path=shutil.which("chromium")))
        page.add_init_script(
            "addEventListener('pointermove', () => { clock.asked = performance.now() }, true)"
        )
        page.goto(f"{url}?tab=Bandwidth")
        page.locator(".said .current").wait_for()
        finish(page)
        report("a drag of y", drag(page, PRIOR, "y (drag it)", -2, 2))
        report("a drag of b", drag(page, ERROR, "b (drag it)", 0.1, 0.7))
        page.get_by_role("button", name="Shape your own").click()
        page.get_by_text("drag a peak").wait_for()
        finish(page)
        x, share = page.get_by_role("figure", name=PRIOR).evaluate(PEAK)
        report("a drag of a Gaussian", drag(page, PRIOR, "drag a peak", x, x + 3, share))
        report("a changed setting, to its first picture", [change(page, *new) for new in SETTINGS])
