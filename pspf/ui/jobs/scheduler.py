"""The background work of one page, or of one `State` in a notebook."""

import threading
from collections.abc import Callable
from functools import partial
from typing import Any, Protocol
from weakref import WeakSet

import panel as pn

from .shelf import has_turn
from .threads import Lane, Post, page_loop


class Cancellable(Protocol):
    def cancel(self) -> None: ...


class Scheduler:
    """Makes the `Lane`s that run a page's work in threads, and hands their results to the page.

    `on_progress` is called with a text and the share that is done, or with None when all work has
    ended. The scheduler refers to lanes and jobs weakly, so it keeps no view alive.
    """

    def __init__(self, on_progress: Callable[[tuple[str, float] | None], Any]) -> None:
        self.closed = threading.Event()
        #: Held while the page is changed: a server with threads may run two callbacks at once.
        self.lock = threading.RLock()
        #: A page runs one job at a time, so that no visitor can take all the workers.
        self.job_turn = threading.BoundedSemaphore()
        self._on_progress, self._on_close = on_progress, list[Callable[[], Any]]()
        self._page, self._work = page_loop(), WeakSet[Cancellable]()
        document = pn.state.curdoc
        #: Whether this is a server's page, and not a notebook or a script. A notebook loses updates
        #: sent before a cell is drawn, so there a view waits for its first picture.
        self.served = document is not None and document.session_context is not None
        if document is not None and self.served:
            document.on_session_destroyed(lambda context: self.close())

    def lane(self) -> Lane:
        """A new `Lane`. This scheduler's `wait` waits for it, and `close` cancels it."""
        lane = Lane(self._loop, self.lock, self._report, self.closed)
        self.adopt(lane)
        return lane

    def adopt(self, work: Cancellable) -> None:
        """Have `close` cancel `work`."""
        with self.lock:
            self._work.add(work)

    def post(self, callback: Callable[[], None]) -> None:
        """From any thread, run `callback` on the page's event loop. It may then change the page."""
        if not self.closed.is_set():
            (self._loop() or (lambda call: call()))(callback)

    def wait(self, seconds: float | None = None) -> None:
        """Block until all lanes have delivered their results, or one task takes over `seconds`."""
        if has_turn():
            return  # this thread holds a lock that the lanes may need, so waiting could deadlock
        while busy := self._busy():
            if not all(lane.wait(seconds) for lane in busy):
                return

    def on_close(self, callback: Callable[[], Any]) -> None:
        self._on_close.append(callback)

    def close(self) -> None:
        """Stop all background work. This is called when the visitor's page closes."""
        self.closed.set()
        with self.lock:
            for work in list(self._work):
                work.cancel()
        while self._on_close:
            self._on_close.pop()()

    def _busy(self) -> list[Lane]:
        with self.lock:
            return [work for work in self._work if isinstance(work, Lane) and work.busy]

    def _report(self, progress: tuple[str, float] | None) -> None:
        if progress is not None or not self._busy():
            self._on_progress(progress)

    def _loop(self) -> Post | None:
        post = self._page or page_loop()

        def locked(callback: Callable[[], None]) -> None:
            with self.lock:
                callback()

        return post and (lambda callback: self.closed.is_set() or post(partial(locked, callback)))
