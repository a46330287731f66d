"""Workers, BLAS limits and progress bars, for running many filters at once."""

import sys
import threading
import time
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, ExitStack, contextmanager
from functools import lru_cache
from importlib import import_module
from typing import Any


class _Shared:
    """A process-wide setting that several threads may need at once.

    The first thread to enter applies the setting, and the last to leave undoes it. A thread that
    enters after `version()` has changed applies it again.
    """

    def __init__(
        self,
        setting: Callable[[], AbstractContextManager[Any]],
        version: Callable[[], int] = lambda: 0,
    ) -> None:
        self._setting, self._lock, self._users = setting, threading.Lock(), 0
        self._version, self._made_at, self._undo = version, 0, ExitStack()

    def __enter__(self) -> None:
        with self._lock:
            if not self._users or self._made_at != self._version():
                self._undo.enter_context(self._setting())
                self._made_at = self._version()
            self._users += 1

    def __exit__(self, *error: object) -> None:
        with self._lock:
            self._users -= 1
            if not self._users:
                self._undo.close()


@lru_cache(maxsize=1)
def _thread_pools(modules: int) -> Any:
    """The BLAS libraries that are loaded.

    The search is slow, so it is repeated only when the count of imported `modules` changes.
    """
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()


def _limit_blas() -> AbstractContextManager[Any]:
    # Load SciPy's own BLAS now, or a run would load it without the limit.
    import_module("scipy.linalg")
    return _thread_pools(len(sys.modules)).limit(limits=1, user_api="blas")


_ONE_THREAD = _Shared(_limit_blas, version=lambda: len(sys.modules))
_SILENCE = _Shared(lambda: warnings.catch_warnings(action="ignore"))


def one_blas_thread() -> AbstractContextManager[None]:
    """Keep BLAS to one thread, so that sums round the same way with any number of workers."""
    return _ONE_THREAD


def no_warnings() -> AbstractContextManager[None]:
    """Hide the warnings of a trial run, which would come by the hundred."""
    return _SILENCE


def workers(n_jobs: int | None) -> Any:
    """joblib's `Parallel`, which yields each result when it is ready if the backend allows that."""
    from joblib import Parallel

    try:
        return Parallel(n_jobs, return_as="generator")
    except ValueError:
        return Parallel(n_jobs)


def in_parallel(
    function: Callable[[Any], Any], jobs: Sequence[Any], n_jobs: int | None, shown: bool, name: str
) -> Iterator[Any]:
    """`function(job)` for each job in order, from the workers, with a progress bar if `shown`."""
    from joblib import delayed

    with progress_bar(shown, desc=name, total=len(jobs)) as advance:
        for result in workers(n_jobs)(map(delayed(function), jobs)):
            advance("")
            yield result


@contextmanager
def progress_bar(shown: bool, **options: Any) -> Iterator[Callable[[str], None]]:
    """A progress bar. Call the function that it gives, with a remark, after each piece of work.

    The bar appears once the work has taken a second. Output to a log file cannot be redrawn, so a
    log gets a new line each time that the elapsed time has doubled.
    """
    from tqdm import tqdm

    stream = sys.stderr
    if not shown or stream is None:
        yield lambda remark: None
    elif stream.isatty() or type(stream).__module__.startswith(("ipykernel", "marimo")):
        with tqdm(delay=1, leave=False, **options) as bar:

            def redraw(remark: str) -> None:
                bar.set_postfix_str(remark, refresh=False)
                bar.update()

            yield redraw
    else:
        started, due, done = time.monotonic(), 1.0, 0
        about = {"total": None, "prefix": options.pop("desc"), "ncols": 0} | options

        def write(remark: str) -> None:
            nonlocal due, done
            done += 1
            if (elapsed := time.monotonic() - started) > due:
                due = 2 * elapsed
                print(
                    tqdm.format_meter(done, elapsed=elapsed, postfix=remark, **about), file=stream
                )

        yield write
