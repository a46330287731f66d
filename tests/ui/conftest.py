"""A dashboard server and Chromium pages, which fail a test on any error that they see."""

import os
import re
import shutil
import subprocess
import sys
import time
from contextlib import ExitStack, contextmanager
from functools import partial
from pathlib import Path
from urllib.parse import urlsplit

import pytest
from visitor import PATIENCE, until

from pspf.ui.jobs import runner

_HAS_RUN = """() => [...window.Bokeh?.documents[0]?.all_models ?? []].some(m =>
  m.query != null && location.search.startsWith(`?${m.query}`) && /step=[1-9]/.test(location))"""
# What Bokeh's data sources hold of each mark. Images, and HoloViews' plots, are read as sent.
_MARKS = """figures => {
  const [{sketch, stack} = {}, found] = [figures[0]?.figure, {}]
  if (!sketch || stack?.sketch !== sketch) return found
  const [{plot, isFinished}] = stack.panes
  for (const {name, kind, index, texts, x, y} of sketch.marks) {
    const held = (column) => plot.renderers.flatMap(({data_source: {data}}) =>
      [...data.mark ?? []].flatMap((mark, row) => mark !== index ? [] :
        data[column][row].length === undefined ? [data[column][row]] : [...data[column][row]]))
    const asSent = isFinished || kind === "image"
    found[name] = asSent ? {x: [...x], y: [...y]} : {x: held("x"), y: held("y")}
    if (texts) found[name].texts = texts
  }
  return found
}"""
_PIXEL = """({figure}, [x, y, pane]) => {
  const {el, frame} = figure.stack.panes[pane].view
  const {left, top} = el.getBoundingClientRect()
  return [left + frame.x_scale.compute(x), top + frame.y_scale.compute(y)]
}"""


class Server:
    """A process that prints the address at which it serves."""

    def __init__(self, process, log):
        self.process, self.log, self._read = process, log, 0
        deadline = time.monotonic() + PATIENCE
        while not (found := re.search(r"http://localhost:\d+/\w*", log.read_text())):
            assert process.poll() is None and time.monotonic() < deadline, log.read_text()
            time.sleep(0.05)
        self.url = found[0]

    def errors(self):
        """What it has logged since the last call, if any of that is an error or a warning."""
        text = self.log.read_text()
        new, self._read = text[self._read :], len(text)
        return [new] if re.search("error|warning|traceback|exception", new, re.IGNORECASE) else []


@pytest.fixture
def in_this_process(monkeypatch):
    """Runs jobs in a thread, which spares a test the start of a worker process."""
    monkeypatch.setattr(runner.process, "run_apart", lambda work, report, stop: work(report))


@pytest.fixture(scope="session")
def serve(tmp_path_factory):
    """`with serve("--model", "cev") as server` runs `pspf dashboard`, or another `command`."""

    @contextmanager
    def start(*arguments, command=("pspf", "dashboard", "--no-browser", "--port", "0")):
        log = tmp_path_factory.mktemp("server") / "log"
        with log.open("w") as file:
            process = subprocess.Popen(
                [sys.executable, "-m", *command, *map(str, arguments)],
                stdout=file,
                stderr=subprocess.STDOUT,
                cwd=Path(__file__).parents[2],
                env=os.environ | {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"},
            )
        try:
            yield Server(process, log)
        finally:
            process.terminate()
            try:
                process.wait(20)
            finally:
                process.kill()

    return start


@pytest.fixture(scope="session")
def server(serve):
    with serve() as running:
        yield running


@pytest.fixture(scope="session")
def browser():
    path = next(filter(None, map(shutil.which, ["chromium", "chromium-browser"])), None)
    if path is None:
        (pytest.fail if os.environ.get("CI") else pytest.skip)("there is no chromium on PATH")
    from playwright.sync_api import expect, sync_playwright

    expect.set_options(timeout=PATIENCE * 1000)
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path)


@pytest.fixture(scope="session")
def window(browser):
    """Where most pages open, since a new window and an empty cache cost a second each time."""
    context = browser.new_context()
    context.new_page()
    return context


@pytest.fixture
def visit(browser, window, request):
    """`visit("n=500&tab=Compare")` is a new visitor's page, once its first run is drawn.

    A `server` may also be the path of an exported page, which is opened with no network.

    The page has more methods. `figure(title)` finds a plot, `marks(title)` gives the data that it
    draws, by name, and `pixel(title, x, y)` where Bokeh draws a point. `until(condition)` waits for
    a function to return something true.
    """
    faults, servers = [], set()

    def visit(query="", server=None, size=(1440, 900), touch=False, wait=True):
        server = server or request.getfixturevalue("server")
        live = isinstance(server, Server)
        servers.update([server] * live)
        viewport = {"width": size[0], "height": size[1]}
        if live and not touch:
            (page := window.new_page()).set_viewport_size(viewport)
        else:
            page = browser.new_page(
                viewport=viewport, has_touch=touch, is_mobile=touch, offline=not live
            )
        pages.callback(page.close)
        page.set_default_timeout(PATIENCE * 1000)

        def only_here(sent):
            address = urlsplit(sent.url)
            if address.scheme not in ("data", "blob", "file") and address.hostname != "localhost":
                faults.append(f"a request to {sent.url}")

        def hear(said):
            if said.type == "error" and not (live and server.process.poll() is not None):
                faults.append(said.text)

        page.on("request", only_here)
        page.on("pageerror", lambda error: faults.append(f"{error}\n{error.stack}"))
        page.on("console", hear)
        page.figure = lambda title: page.locator(f'figure[aria-label="{title}"]')
        page.marks = lambda title: page.figure(title).evaluate_all(_MARKS)
        page.until = partial(until, pause=lambda seconds: page.wait_for_timeout(1000 * seconds))
        page.pixel = lambda title, x, y, pane=0: page.figure(title).evaluate(_PIXEL, [x, y, pane])
        page.goto(f"{server.url}?{query}" if live else server.as_uri())
        if live and wait:
            page.wait_for_function(_HAS_RUN)
            page.get_by_role("tab", name="Step").wait_for()
        return page

    with ExitStack() as pages:
        yield visit
    assert not faults + [error for server in servers for error in server.errors()]
