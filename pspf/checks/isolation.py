"""Calls of a user's model that leave no trace in it.

A trial call would advance a simulator's clock, and the clock may be anywhere: in a closure, in an
imported module, or in compiled code. So trial calls are made in a fork of the whole process. Where
a fork is not safe they are made on a copy of the model, which still shares the imported modules
with the original.
"""

import ctypes
import mmap
import os
import pickle
import re
import select
import signal
import sys
import warnings
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, NoReturn, TypeVar

T = TypeVar("T")

#: These libraries run threads of their own. A fork lacks those threads, and would hang on them.
_THREADED = ("jax", "torch", "tensorflow")
#: A fork is taken to hang, and is abandoned, if it sleeps for `_LONGEST_SLEEP` seconds without
#: waking, or if one call of the model takes `_PATIENCE` seconds.
_LONGEST_SLEEP, _PATIENCE = 1, 20
#: The audit events (PEP 578) by which Python code changes something outside its own process.
_OUTWARD = ("subprocess.Popen", "os.system", "os.remove", "os.rename", "socket.connect")
#: A fork may write only to caches of compiled code, whose paths contain one of these names.
_CODE_CACHES = ("__pycache__", "numba")

_is_fork = False


class NoFork(Exception):
    """A fork is not safe on this system, or it died without an answer."""


def in_fork(job: Callable[[], T]) -> T:
    """The result of `job()`, from a fork that cannot touch this process's files or its output."""
    if sys.platform != "linux" or any(name in sys.modules for name in _THREADED):
        raise NoFork
    reading, writing = os.pipe()
    with open(reading, "rb") as answers:
        try:
            child = os.fork()
            if not child:
                _answer(job, writing)
        except OSError as error:
            raise NoFork from error
        finally:
            os.close(writing)
        try:
            _wait_for(child, reading)
            return pickle.load(answers)
        except (EOFError, pickle.UnpicklingError) as error:
            raise NoFork from error
        finally:
            with suppress(ProcessLookupError, ChildProcessError):  # the host may reap children
                os.kill(child, signal.SIGKILL)
                os.waitpid(child, 0)


def still_working() -> None:
    """Restart a fork's time limit. Call it before each trial call of the model."""
    if _is_fork:
        signal.alarm(_PATIENCE)


def copy_of(value: T) -> T:
    """A deep copy, closures included. It raises whatever pickling `value` raises."""
    import cloudpickle

    return pickle.loads(cloudpickle.dumps(value))


def _wait_for(child: int, pipe: int) -> None:
    """Return when the fork has answered or died."""
    poll, before = select.poll(), None
    poll.register(pipe)
    while not poll.poll(1000 * _LONGEST_SLEEP):
        with suppress(OSError):  # a thread may end meanwhile
            threads = "".join(p.read_text() for p in Path(f"/proc/{child}/task").glob("*/status"))
            now = re.findall(r"^(?:State|\w+_ctxt_switches):\s*(\w+)", threads, re.M)
            if now == before and set(filter(str.isalpha, now)) == {"S"}:
                raise NoFork
            before = now


def _guard_shared_memory() -> None:
    """Make shared memory and mapped files read-only, since a fork shares them with its parent."""
    import resource

    resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
    signal.signal(signal.SIGSEGV, signal.SIG_DFL)
    maps, protect = Path("/proc/self/maps").read_bytes(), ctypes.CDLL(None).mprotect
    for bounds in re.findall(rb"^(\w+)-(\w+) rw.s", maps, re.M):
        start, end = (int(bound, 16) for bound in bounds)
        protect(ctypes.c_void_p(start), ctypes.c_size_t(end - start), mmap.PROT_READ)


def _answer(job: Callable[[], Any], pipe: int) -> NoReturn:
    """In the fork: cut off files and shared memory, run `job`, send its result, and exit."""
    global _is_fork
    try:
        _is_fork = True
        signal.signal(signal.SIGALRM, signal.SIG_DFL)
        still_working()
        with open(pipe, "wb") as answers, open(os.devnull, "r+") as nowhere:
            # Reading an inherited file, pipe or socket would move the parent's position in it, so
            # each is pointed at the null device.
            for descriptor in {*map(int, os.listdir("/proc/self/fd"))} - {pipe}:
                os.dup2(nowhere.fileno(), descriptor)
            _guard_shared_memory()
            sys.stdout = sys.stderr = nowhere
            warnings.simplefilter("ignore")
            sys.addaudithook(_refuse_outward)
            pickle.dump(job(), answers)
    finally:
        os._exit(0)


def _refuse_outward(event: str, arguments: tuple[Any, ...]) -> None:
    writes = event == "open" and arguments[2] & (os.O_WRONLY | os.O_RDWR)
    if not (writes or event in _OUTWARD) or isinstance(arguments[0], int):
        return
    if not any(name in str(arguments[0]) for name in _CODE_CACHES):
        raise PermissionError("a trial call may not write a file or reach another program")
