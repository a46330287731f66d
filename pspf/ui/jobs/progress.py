"""Telling the page how a long computation is getting on."""

import time
from collections.abc import Callable

from numba.core import event

#: The report while numba compiles: its text, and the share that is done.
COMPILING = "Compiling the filters for this computer, which happens only once", 0.0
_SECONDS = 0.25


class Progress(event.Listener):
    """Background work calls this with a text and the share that is done, to update the page.

    Each call first calls `proceed`, which raises if the work has been cancelled. At most four
    reports a second go on to `tell`. It also reports when numba compiles in any thread, since numba
    compiles one function at a time and this work may have to wait.
    """

    def __init__(
        self,
        proceed: Callable[[], None] = lambda: None,
        tell: Callable[[str, float], None] = lambda text, share: None,
    ) -> None:
        self.proceed, self._tell = proceed, tell
        self._due, self._compiling = time.monotonic() + _SECONDS, False

    def __call__(self, text: str, share: float) -> None:
        self.proceed()
        if time.monotonic() > self._due:
            self._due, self._compiling = time.monotonic() + _SECONDS, False
            self._tell(text, share)

    def on_start(self, event: event.Event) -> None:
        if not self._compiling:
            self._compiling = True
            self._tell(*COMPILING)

    def on_end(self, event: event.Event) -> None:
        self._due = time.monotonic() + _SECONDS  # another compilation is likely to follow
