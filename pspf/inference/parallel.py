"""What running many filters at once needs."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

_lock = threading.Lock()
_shared: dict[str, Any] = {"users": 0}


@contextmanager
def one_blas_thread() -> Iterator[None]:
    """Keep BLAS to one thread, so that sums round the same way with any number of workers.

    The setting belongs to the whole process, so the last thread to leave restores it.
    """
    from threadpoolctl import ThreadpoolController

    with _lock:
        if not _shared["users"]:
            _shared["controller"] = _shared.get("controller") or ThreadpoolController()
            _shared["limit"] = _shared["controller"].limit(limits=1, user_api="blas")
        _shared["users"] += 1
    try:
        yield
    finally:
        with _lock:
            _shared["users"] -= 1
            if not _shared["users"]:
                _shared["limit"].restore_original_limits()


def workers(n_jobs: int | None) -> Any:
    """joblib's `Parallel`, giving each result as it comes if the backend can."""
    from joblib import Parallel
    from joblib.parallel import get_active_backend

    streams = getattr(get_active_backend()[0], "supports_return_generator", False)
    return Parallel(n_jobs, return_as="generator" if streams else "list")


def progress_bar(shown: bool, **options: Any) -> Any:
    """A bar that appears only once the work has taken a moment."""
    from tqdm import tqdm

    return tqdm(disable=not shown, delay=1, leave=False, **options)
