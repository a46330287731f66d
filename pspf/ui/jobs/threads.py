"""Work in a thread, whose result is handed to the page on the page's own event loop."""

import asyncio
import sys
import threading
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

    It knows only the document, since which thread builds the page is the server's choice.
    """

    def __init__(self, document: Document) -> None:
        self._document = document
        self._waiting: deque[Callable[[], None]] = deque()
        self._loaded, self._due = False, False
        pn.state.onload(self._open)

    def post(self, callback: Callable[[], None]) -> None:
        self._waiting.append(callback)
        self._schedule()

    def _open(self) -> None:
        self._loaded = True
        self._schedule()

    def _schedule(self) -> None:
        context: Any = self._document.session_context
        if self._loaded and self._waiting and not self._due and context:
            self._due = True
            # From the server's loop: a document that is releasing held events can lose what
            # another thread asks for just then, and the page would wait for ever.
            try:
                context.server_context.application_context.io_loop.add_callback(self._ask)
            except AttributeError:  # not a Tornado server
                self._ask()

    def _ask(self) -> None:
        if self._document.session_context:
            self._document.add_next_tick_callback(self._run)

    def _run(self) -> None:
        self._due = False
        with set_curdoc(self._document), pn.io.hold(self._document):
            for _ in range(len(self._waiting)):
                self._waiting.popleft()()


class Lane:
    """Runs one piece of work at a time. Of those that wait, only the latest is kept.

    The next starts only when the page has taken the last result, so no backlog can form. `loop`
    gives the way to the page; without one, work is done on the spot. Results are delivered under
    `lock`, and `rest` is called whenever nothing is left to do.
    """

    def __init__(
        self,
        loop: Callable[[], Post | None],
        lock: Any = None,
        rest: Callable[[], None] = lambda: None,
    ) -> None:
        self._loop, self._lock, self._rest = loop, lock or threading.RLock(), rest
        self._waiting: tuple[Work, Deliver] | None = None
        self._running: tuple[threading.Thread, Callable[[], None]] | None = None
        self._stale = threading.Event()

    @property
    def busy(self) -> bool:
        return self._running is not None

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
                if not self.busy:
                    self._rest()

        thread = threading.Thread(target=run, daemon=True)
        thread.start()  # `finish` waits for the lock, and `wait` can join only a started thread
        self._running = thread, finish
        if post is None:
            self.wait()
