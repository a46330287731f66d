"""Work in a thread, whose result is handed to the page on the page's own event loop."""

import asyncio
import sys
import threading
import time
from collections import deque
from collections.abc import Callable
from contextlib import suppress
from typing import Any

import panel as pn
from bokeh.document import Document
from panel.io.state import set_curdoc

from .process import Stopped

Post = Callable[[Callable[[], None]], Any]
#: Is given a function to call often, which raises `Stopped` once the work is no longer wanted.
Work = Callable[[Callable[[], None]], Any]
#: Is given the result or the exception, and whether nothing newer has been asked for.
Deliver = Callable[[Any, bool], None]


def page_loop() -> Post | None:
    """A way for any thread to run a callback on this page's or notebook's loop, if there is one."""
    document = pn.state.curdoc
    if document is not None and document.session_context is not None:
        return _Page(document).post
    if "IPython" in sys.modules and hasattr(sys.modules["IPython"].get_ipython(), "kernel"):
        with suppress(RuntimeError):
            return asyncio.get_running_loop().call_soon_threadsafe
    return None


class _Page:
    """Keeps callbacks back until the page has loaded: Panel drops or reorders earlier changes.

    After each batch it rests for as long as that took. The server reads only one message between
    batches otherwise, so those of a dragged slider would queue up behind the frames.
    """

    def __init__(self, document: Document) -> None:
        self._document, self._loop = document, asyncio.get_running_loop()
        self._waiting: deque[Callable[[], None]] = deque()
        self._loaded, self._due, self._rested = False, False, 0.0
        pn.state.onload(self._open)

    def post(self, callback: Callable[[], None]) -> None:
        self._waiting.append(callback)
        self._loop.call_soon_threadsafe(self._schedule)

    def _open(self) -> None:
        self._loaded = True
        self._schedule()

    def _schedule(self) -> None:
        if not (self._loaded and self._waiting and self._document.session_context) or self._due:
            return
        if (rest := self._rested - time.monotonic()) > 0:
            self._loop.call_later(rest, self._schedule)
        else:
            self._due = True
            self._document.add_next_tick_callback(self._run)

    def _run(self) -> None:
        self._due, started = False, time.monotonic()
        with set_curdoc(self._document), pn.io.hold(self._document):
            for _ in range(len(self._waiting)):
                self._waiting.popleft()()
        self._rested = 2 * time.monotonic() - started


class Lane:
    """Runs one piece of work at a time. Of those that wait, only the latest is kept.

    The next starts only when the page has taken the last result, so no backlog can form. `loop`
    gives the way to the page; without one, work is done on the spot.
    """

    def __init__(self, loop: Callable[[], Post | None]) -> None:
        self._loop, self._lock = loop, threading.RLock()
        self._waiting: tuple[Work, Deliver] | None = None
        self._running: tuple[threading.Thread, Callable[[], None]] | None = None
        self._stale = threading.Event()

    def submit(self, work: Work, deliver: Deliver) -> None:
        with self._lock:
            self.cancel()
            self._waiting = work, deliver
            self._start()

    def cancel(self) -> None:
        self._waiting = None
        self._stale.set()

    def wait(self, seconds: float | None = None) -> None:
        """Block until all that was asked for is delivered, or a piece takes over `seconds`."""
        while running := self._running:
            running[0].join(seconds)
            if running[0].is_alive():
                return
            running[1]()

    def _start(self) -> None:
        if self._running or not self._waiting:
            return
        (work, deliver), self._waiting = self._waiting, None
        stale = self._stale = threading.Event()
        post, outcome = self._loop(), []

        def proceed() -> None:
            if stale.is_set():
                raise Stopped

        def run() -> None:
            try:
                outcome.append(work(proceed))
            except Exception as error:  # a user's model may raise anything
                outcome.append(error.with_traceback(None))  # the frames hold swarms
            if post:
                post(finish)

        def finish() -> None:
            with self._lock:
                if not outcome:  # `wait` came first
                    return
                self._running, result = None, outcome.pop()
                try:
                    if not isinstance(result, Stopped):
                        deliver(result, not stale.is_set())
                finally:
                    self._start()

        thread = threading.Thread(target=run, daemon=True)
        self._running = thread, finish
        thread.start()
        if post is None:
            self.wait()
