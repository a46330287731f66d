"""Things that are costly to make, made once for all the threads and pages that ask."""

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
    """Hold a lock that belongs to `key`. While waiting, call `proceed`, which may raise to stop."""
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
    """A cache that holds each item while it is in use, and also the `most` recently asked for."""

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
        """The item of `key`, made if need be. It outlasts its users only if `keep(item)` is true.

        With no key the item is made afresh and not shared.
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
