"""Work in a thread, whose result is handed to the page on the page's own event loop."""

import asyncio
import sys
import threading
from collections import deque
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import Any

import panel as pn
from bokeh.document import Document
from numba.core.event import install_listener
from panel.io.state import set_curdoc

from pspf.ui.kit import hooks

from .process import Stopped
from .progress import Progress

Post = Callable[[Callable[[], None]], Any]
#: Work gets a `Progress` to call often, which raises `Stopped` once the work is no longer wanted.
Work = Callable[[Progress], Any]
Callback = Callable[[Any], Any]


def page_loop() -> Post | None:
    """A function with which any thread can run a callback on the current event loop.

    That is the loop of the visitor's page or of the notebook. A script has no loop, and gets None.
    """
    document = pn.state.curdoc
    if document is not None and document.session_context is not None:
        return _Page(document).post
    if "IPython" in sys.modules and hasattr(sys.modules["IPython"].get_ipython(), "kernel"):
        with suppress(RuntimeError):
            return asyncio.get_running_loop().call_soon_threadsafe
    return None


class _Page:
    """Runs callbacks on a server's page, but only after the page has loaded in the browser.

    Panel would lose changes that are made earlier. This class keeps the Bokeh document and not an
    event loop, since the server may build a page in any thread.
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
            # Bokeh can lose a callback that another thread adds while changes are being sent, and
            # the page would then hang. So the server's own thread adds the callback.
            hooks.on_server_loop(context, self._ask)

    def _ask(self) -> None:
        if self._document.session_context:
            self._document.add_next_tick_callback(self._run)

    def _run(self) -> None:
        self._due = False
        with set_curdoc(self._document), pn.io.hold(self._document):
            for _ in range(len(self._waiting)):
                self._waiting.popleft()()


class Lane:
    """Runs one task at a time in a background thread. A new task replaces any that is waiting.

    The next task starts only after the page has taken the last result, so no backlog can form.

    `loop()` returns a function that runs a callback on the page's event loop. If it returns None,
    as in a script, `submit` blocks until the task is done. Results are delivered while `lock` is
    held. `on_progress` gets the task's reports, and None when nothing is left to do. Once `closed`
    is set, no more tasks are taken.
    """

    def __init__(
        self,
        loop: Callable[[], Post | None],
        lock: Any = None,
        on_progress: Callable[[tuple[str, float] | None], None] = lambda progress: None,
        closed: threading.Event | None = None,
    ) -> None:
        self._loop, self._lock, self._on_progress = loop, lock or threading.RLock(), on_progress
        self._closed = closed or threading.Event()
        self._waiting: tuple[Work, Callback] | None = None
        self._running: tuple[threading.Thread, Callable[[], None]] | None = None
        self._stale = threading.Event()

    @property
    def busy(self) -> bool:
        return self._running is not None

    @property
    def is_outdated(self) -> bool:
        """Whether the work that is being delivered was cancelled or replaced while it ran."""
        return self._stale.is_set()

    def submit(
        self, work: Work, show: Callback, fail: Callback, *, even_outdated: bool = False
    ) -> None:
        """Run `work`, and pass its result to `show` or its exception to `fail`.

        If the work is cancelled or replaced meanwhile, both are skipped unless `even_outdated`.
        """

        def deliver(outcome: Any) -> None:
            if not isinstance(outcome, Stopped) and (even_outdated or not self.is_outdated):
                (fail if isinstance(outcome, Exception) else show)(outcome)

        with self._lock:
            self.cancel()
            self._waiting = None if self._closed.is_set() else (work, deliver)
            self._start()

    def cancel(self) -> None:
        self._waiting = None
        self._stale.set()

    def wait(self, seconds: float | None = None) -> bool:
        """Block until every task has been delivered. Returns False if one took over `seconds`."""
        while running := self._running:
            running[0].join(seconds)
            if running[0].is_alive():
                return False
            running[1]()
        return True

    def _start(self) -> None:
        if self._running or not self._waiting:
            return
        (work, deliver), self._waiting = self._waiting, None
        stale = self._stale = threading.Event()
        post, outcome = self._loop(), []

        def proceed() -> None:
            if stale.is_set():
                raise Stopped

        def tell(text: str, share: float) -> None:
            if post:
                post(partial(show_progress, text, share))

        def show_progress(text: str, share: float) -> None:
            if self.busy:  # `wait` may have taken the result before the page's loop ran
                self._on_progress((text, share))

        def run() -> None:
            try:
                with install_listener("numba:compile", report := Progress(proceed, tell)):
                    outcome.append(work(report))
            except Exception as error:  # a user's model may raise anything
                outcome.append(error.with_traceback(None))  # a traceback would keep swarms alive
            if post:
                post(finish)

        def finish() -> None:
            with self._lock:
                if not outcome:  # `wait` has delivered the result already
                    return
                self._running, result = None, outcome.pop()
                try:
                    deliver(result)
                finally:
                    self._start()
                if not self.busy:
                    self._on_progress(None)

        thread = threading.Thread(target=run, daemon=True)
        thread.start()  # `finish` waits for the lock, and `wait` can join only a started thread
        self._running = thread, finish
        if post is None:
            self.wait()
