"""How quickly the dashboard answers, at its defaults, in Chromium on this computer.

    python benchmarks/dashboard.py

The server's time for a step runs from reading the request to having written the new frame. The
other times are taken in the browser, up to the animation frame after the last stroke on any figure.
The target during a job is twice the median on the same page just before it.
"""

import asyncio
import os
import re
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from classroom import Visitor
from playwright.sync_api import Page, sync_playwright

STEPS, PAGES = 40, 5
#: Where the server leaves its time for the last step.
LAST = Path(sys.argv[1] if sys.argv[1:] else f"{tempfile.gettempdir()}/pspf-step-{os.getpid()}")
SETTINGS = [
    ("ξ, observation noise", "0.01"),
    ("d, dimensions", "1"),
    ("d, dimensions", "10"),
    ("n, particles", "2000"),
    ("Seed", "2"),
    ("d, dimensions", "2"),
    ("n, particles", "1000"),
    ("ξ, observation noise", "0.1"),
    ("Seed", "1"),
]

PROBE = """
const clock = window.clock = {}
for (const type of ["click", "keydown"])
  addEventListener(type, () => { clock.asked = performance.now() }, true)
const stroke = CanvasRenderingContext2D.prototype.stroke
let pending = false
CanvasRenderingContext2D.prototype.stroke = function (...path) {
  if (!pending) requestAnimationFrame(() => { pending = false; clock.painted = performance.now() })
  pending = true
  stroke.apply(this, path)
}
window.settled = (quiet) =>
  !pending && clock.painted > (clock.asked ?? 0) && performance.now() - clock.painted > quiet
"""


def serve() -> None:
    """Run `pspf dashboard` with a stopwatch on its websocket."""
    from bokeh.server.views.ws import WSHandler
    from tornado.websocket import WebSocketHandler

    from pspf.cli import main

    read, write = WSHandler.on_message, WebSocketHandler.write_message

    def timed_read(socket, fragment):
        if '"PATCH-DOC"' in fragment:
            socket.asked = time.perf_counter()
        return read(socket, fragment)

    def timed_write(socket, message, binary=False):
        written = write(socket, message, binary)
        if not binary and '"attr":"drawn"' in message and hasattr(socket, "asked"):
            LAST.write_text(str(1000 * (time.perf_counter() - socket.asked)))
        return written

    WSHandler.on_message, WebSocketHandler.write_message = timed_read, timed_write
    main(["dashboard", "--no-browser", "--port", "0"])


def settle(page: Page, quiet: int) -> dict[str, float]:
    """The clock, once nothing has been painted for `quiet` milliseconds."""
    page.wait_for_function("quiet => settled(quiet)", arg=quiet, polling=100, timeout=120_000)
    return page.evaluate("clock")


def load(page: Page, url: str) -> float:
    page.goto(url)
    page.locator(".sentence b").first.wait_for(timeout=120_000)
    return settle(page, 1000)["painted"]


def step(page: Page) -> tuple[list[float], list[float]]:
    """The server's times and the times from click to paint, ten steps on and ten back."""
    server, paint = [], []
    for i in range(STEPS):
        name = "Previous step" if i // 10 % 2 else "Next step"
        page.get_by_role("button", name=name).dispatch_event("click")
        clock = settle(page, 250)
        server.append(float(LAST.read_text()))
        LAST.unlink()
        paint.append(clock["painted"] - clock["asked"])
    return server, paint


async def step_alone(url: str) -> list[float]:
    """The server's times for the same steps, with no browser to share the processor with."""
    visitor, server = await Visitor().open(url), []
    at = int(visitor.link["step"])
    for i in range(STEPS):
        at += -1 if i // 10 % 2 else 1
        await visitor.step(at)
        await asyncio.sleep(0.25)
        server.append(float(LAST.read_text()))
        LAST.unlink()
    visitor.close()
    return server


def change(page: Page, label: str, value: str) -> float:
    box = page.get_by_role("textbox", name=label)
    box.fill(value)
    box.press("Enter")
    clock = settle(page, 1000)
    return clock["painted"] - clock["asked"]


def step_beside(page: Page, tab: str, start: str) -> tuple[list[float], list[float]]:
    """`step`, while the job of `tab` runs from before the first step until after the last."""
    page.get_by_role("tab", name=tab).click()
    if tab == "Compare":
        page.get_by_label("Replications").fill("10000")
    page.get_by_role("button", name=start, exact=True).click()
    page.wait_for_timeout(3000)
    page.get_by_role("tab", name="Step").click()
    page.wait_for_timeout(1000)
    times = step(page)
    page.get_by_role("tab", name=tab).click()
    page.wait_for_timeout(1000)
    page.get_by_role("button", name="Stop").click(timeout=5000)  # disabled if it had finished
    return times


def report(what: str, times: list[float], target: float) -> None:
    median = statistics.median(times)
    verdict = "met" if median <= target else "MISSED"
    print(f"| {what} | {median:,.0f} | {max(times):,.0f} | {target:,.0f} | {verdict} |", flush=True)


def measure(url: str) -> None:
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))

        def visitor() -> Page:
            """A page with nothing in its cache."""
            page = browser.new_page(viewport={"width": 1440, "height": 900})
            page.add_init_script(PROBE)
            return page

        loads = []
        for _ in range(1 + PAGES):  # the first warms the server
            with visitor() as page:
                loads.append(load(page, url))
        print("| milliseconds | median | slowest | target | |\n|---|---|---|---|---|")
        report("A new page, to paint", loads[1:], 4000)
        with visitor() as page:
            load(page, url)
            server, paint = step(page)
            report("A step, server", server, 30)
            report("A step, to paint", paint, 250)
            report("A setting, to paint", [change(page, *new) for new in SETTINGS], 700)
        for job, tab, start, query in (
            ("a comparison", "Compare", "Run", ""),
            ("a fit", "Estimate", "Fit", "?T=1000"),  # long enough to outlast the steps
        ):
            with visitor() as page:
                load(page, url + query)
                idle, busy = step(page), step_beside(page, tab, start)
            for part, before, during in zip(("server", "to paint"), idle, busy, strict=True):
                report(f"A step during {job}, {part}", during, 2 * statistics.median(before))


if __name__ == "__main__" and sys.argv[1:]:
    serve()
elif __name__ == "__main__":
    command = [sys.executable, __file__, str(LAST)]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        try:
            url = re.search(r"http\S+", process.stdout.readline())[0]
            measure(url)
            report("A step, server, with no browser", asyncio.run(step_alone(url)), 30)
        finally:
            process.terminate()
            process.communicate()  # it has a last word to say, and needs the pipe for that
            LAST.unlink(missing_ok=True)
