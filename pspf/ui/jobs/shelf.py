"""A cache for costly results such as runs, which all threads and visitors share, and its locks."""

import threading
from collections import OrderedDict
from collections.abc import Callable, Hashable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any, Generic, TypeVar
from weakref import WeakValueDictionary

Item = TypeVar("Item")

_locks: WeakValueDictionary[Hashable, Any] = WeakValueDictionary()
_finding = threading.Lock()
_turns = ContextVar("turns", default=0)


@contextmanager
def turn(key: Hashable, proceed: Callable[[], None] = lambda: None) -> Iterator[None]:
    """Hold the lock that belongs to `key`, so that threads take turns with that object.

    While it waits for the lock it calls `proceed`, which may raise to give up.
    """
    with _finding:
        lock = _locks.setdefault(key, threading.RLock())
    while not lock.acquire(timeout=0.1):
        proceed()
    token = _turns.set(_turns.get() + 1)
    try:
        yield
    finally:
        _turns.reset(token)
        lock.release()


def has_turn() -> bool:
    """Whether this thread is inside a `turn`."""
    return _turns.get() > 0


class Shelf(Generic[Item]):
    """A cache that holds every item still in use, and the last `most` items that were asked for."""

    def __init__(self, most: int) -> None:
        self._most = most
        self._used: WeakValueDictionary[Hashable, Item] = WeakValueDictionary()
        self._kept: OrderedDict[Hashable, Item] = OrderedDict()

    def get(
        self,
        key: Hashable | None,
        make: Callable[[], Item],
        proceed: Callable[[], None] = lambda: None,
        keep: Callable[[Item], bool] = lambda item: True,
    ) -> Item:
        """The item under `key`. If the cache lacks it, `make()` is called, by one thread only.

        The item stays cached after its last user has gone only if `keep(item)` is true. `proceed`
        is as in `turn`. If `key` is None, the item is made afresh and is not shared.
        """
        if key is None:
            return make()
        with turn((self, key), proceed):
            if (item := self._used.get(key)) is None:
                item = self._used[key] = make()
        if keep(item):
            with _finding:
                self._kept[key] = item
                self._kept.move_to_end(key)
                if len(self._kept) > self._most:
                    self._kept.popitem(last=False)
        return item
