"""A comparison or a fit, which runs in its own process and reports back to the visitor's page."""

import os
import threading
from collections.abc import Callable
from contextlib import ExitStack
from typing import Any

import param

from . import process
from .scheduler import Scheduler

#: How long a job may run, and how many run at once on a server. The others wait their turn.
MINUTES, WORKERS = 30, max(4, os.cpu_count() or 1)
#: The largest n × d in a job. A job's process needs memory beyond what the visitor's page holds.
SWARM = 500_000

_turns = threading.BoundedSemaphore(WORKERS)


def check_swarm(n: int, d: int) -> None:
    if n * d > SWARM:
        raise ValueError(
            f"n × d is {n * d:,}, and the limit for a comparison or a fit is {SWARM:,}. "
            "Lower one of them, or do it in Python."
        )


class Job(param.Parameterized):
    """Runs one long task at a time. Starting another task, or closing the page, stops the last."""

    status: Any = param.Selector(objects=["idle", "queued", "running", "done", "stopped", "failed"])
    problem = param.String(doc="Why it failed.")

    def __init__(self, scheduler: Scheduler) -> None:
        super().__init__()
        self._scheduler, self._stop = scheduler, threading.Event()
        scheduler.adopt(self)

    @property
    def active(self) -> bool:
        return self.status in ("queued", "running")

    def start(self, work: process.Job, on_report: Callable[[Any], None]) -> None:
        """Run `work` in a process. `on_report` gets each partial result, on the page's loop."""
        self._stop.set()
        self._stop = threading.Event()
        self.param.update(status="running", problem="")
        if not self._scheduler.closed.is_set():
            threading.Thread(
                target=self._run, args=(work, on_report, self._stop), daemon=True
            ).start()

    def cancel(self) -> None:
        """End the work, and leave `status` as it is, since the page may have closed."""
        self._stop.set()

    def stop(self) -> None:
        self.cancel()
        if self.active:
            self.status = "stopped"

    def fail(self, problem: str) -> None:
        self._stop.set()
        self.param.update(status="failed", problem=problem)

    def _run(
        self, work: process.Job, on_report: Callable[[Any], None], stop: threading.Event
    ) -> None:
        def post(callback: Callable[..., Any], *args: Any, **values: Any) -> None:
            # `stop` is tested when the callback runs, since the job may be stopped meanwhile.
            self._scheduler.post(lambda: None if stop.is_set() else callback(*args, **values))

        with ExitStack() as held:
            for turn in self._scheduler.job_turn, _turns:
                while not turn.acquire(timeout=0.5):  # long enough for a stopped job to end
                    if stop.is_set():
                        return
                    post(self.param.update, status="queued")
                held.callback(turn.release)
            post(self.param.update, status="running")
            late = f"It was stopped after {MINUTES} minutes, which is the limit for a job here."
            clock = threading.Timer(60 * MINUTES, post, (self.fail, late))
            clock.daemon = True
            clock.start()
            held.callback(clock.cancel)
            try:
                process.run_apart(work, lambda result: post(on_report, result), stop)
            except process.Stopped:
                pass
            except Exception as error:  # a user's model can fail in any way
                post(self.fail, str(error) or repr(error))
            else:
                post(self.param.update, status="done")
