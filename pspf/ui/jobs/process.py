"""Runs a long job in another process, where it cannot slow the page and can be killed at once.

A job is a callable that takes a function `report`, and calls it with each partial result. The
worker process reads the pickled job from its standard input, and writes the reports to its standard
output.
"""

import io
import os
import pickle
import subprocess
import sys
import threading
import time
from collections import ChainMap
from collections.abc import Callable
from contextlib import suppress
from functools import cached_property
from typing import Any, ClassVar

import cloudpickle

Job = Callable[[Callable[[Any], None]], None]

_ONE_THREAD = {f"{library}_NUM_THREADS": "1" for library in ("OMP", "OPENBLAS", "MKL")}
_ONE_THREAD["VECLIB_MAXIMUM_THREADS"] = "1"  # Apple's Accelerate


class Stopped(Exception):
    """The work is no longer wanted."""


def _cached_property(function: Callable[..., Any], name: str) -> cached_property:
    rebuilt = cached_property(function)
    rebuilt.attrname = name
    return rebuilt


class _Pickler(cloudpickle.Pickler):
    # Before Python 3.12 a cached property holds a lock, so a user's class could not be pickled.
    dispatch_table: ClassVar = ChainMap(
        {cached_property: lambda p: (_cached_property, (p.func, p.attrname))},
        cloudpickle.Pickler.dispatch_table,
    )


def run_apart(job: Job, report: Callable[[Any], None], stop: threading.Event) -> None:
    """Run `job` in a new process until it ends, fails, or `stop` is set, which raises `Stopped`.

    A job that cannot be sent there runs in this thread instead, and stops at its next report.
    """

    def relay(result: Any) -> None:
        if stop.is_set():
            raise Stopped
        report(result)

    try:
        _Pickler(payload := io.BytesIO()).dump(job)
    except Exception:  # pickling fails in many ways
        return job(relay)
    ending, cause = _converse(payload.getvalue(), relay, stop)
    if ending == "unreadable":
        job(relay)
    elif ending == "failed":
        raise RuntimeError(cause)


def _converse(
    payload: bytes, report: Callable[[Any], None], stop: threading.Event
) -> tuple[str, str]:
    """Run a worker process and pass its reports to `report`. Returns how it ended, and why."""
    # With -P and our whole `sys.path`, the worker finds the same modules as this process. This file
    # is run as a script, so that the worker imports only the parts of pspf that the job needs.
    path = os.pathsep.join(entry or os.getcwd() for entry in sys.path)
    with subprocess.Popen(
        [sys.executable, "-P", __file__],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        env=os.environ | _ONE_THREAD | {"PYTHONPATH": path},
        **_apart(),
    ) as process:
        assert process.stdin and process.stdout

        def guard() -> None:
            while process.poll() is None:
                if stop.wait(0.2):
                    return process.kill()

        threading.Thread(target=guard, daemon=True).start()
        try:
            process.stdin.write(payload)
            process.stdin.flush()
            while (message := pickle.load(process.stdout))[0] in ("report", "alive"):
                if message[0] == "report":
                    report(message[1])
        except (EOFError, OSError, pickle.UnpicklingError):
            raise Stopped if stop.is_set() else RuntimeError("the worker process died") from None
        finally:
            process.kill()
            with suppress(OSError):  # what could not be written is still in the buffer
                process.stdin.close()
    return message


def _apart() -> dict[str, Any]:
    """Options for `Popen` that stop Ctrl-C from reaching the worker. It exits with the server."""
    if sys.platform == "win32":  # which has no `nice`, and gives a priority here
        flags = subprocess.CREATE_NEW_PROCESS_GROUP | subprocess.BELOW_NORMAL_PRIORITY_CLASS
        return {"creationflags": flags}
    # A new Unix session would do that too, but Linux ignores `nice` between sessions.
    return {"process_group": 0}


def _leave_with_parent(send: Callable[..., None]) -> None:
    """End the worker when the server has gone, which shows as a failure to write to it.

    Waiting for the standard input to close would be simpler. But on Windows, a thread that waits on
    the standard input makes the import of NumPy and SciPy hang.
    """
    with suppress(OSError):
        while True:
            time.sleep(0.5)
            send("alive", "")
    os._exit(0)


def _serve() -> None:
    replies = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # send a model's `print` to stderr, or it would corrupt the replies
    if hasattr(os, "nice"):
        os.nice(10)  # at 19 a job all but stands still on a busy computer

    sending = threading.Lock()

    def send(*message: Any) -> None:
        _Pickler(payload := io.BytesIO()).dump(message)  # a report may hold a user's rule
        with sending:
            replies.write(payload.getvalue())
            replies.flush()

    try:
        job = pickle.load(sys.stdin.buffer)
    except Exception as error:  # such as a model from a module that only the server can import
        return send("unreadable", repr(error))
    try:
        threading.Thread(target=_leave_with_parent, args=(send,), daemon=True).start()
        job(lambda result: send("report", result))
    except Exception as error:
        send("failed", str(error) or repr(error))
    else:
        send("done", "")


if __name__ == "__main__":
    _serve()
