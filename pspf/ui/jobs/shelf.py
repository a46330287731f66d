"""Things that are costly to make, made once for all the threads and pages that ask."""

import threading
from collections import OrderedDict
from collections.abc import Callable, Hashable, Iterator
from contextlib import contextmanager
from typing import Generic, TypeVar
from weakref import WeakValueDictionary

Item = TypeVar("Item")

_locks: WeakValueDictionary[Hashable, threading.Semaphore] = WeakValueDictionary()
_finding = threading.Lock()


@contextmanager
def turn(key: Hashable, proceed: Callable[[], None]) -> Iterator[None]:
    """Wait until no other thread has its turn at `key`. Meanwhile `proceed` may raise."""
    with _finding:
        lock = _locks.setdefault(key, threading.Semaphore())
    while not lock.acquire(timeout=0.1):
        proceed()
    try:
        yield
    finally:
        lock.release()


class Shelf(Generic[Item]):
    """Holds an item for as long as anyone uses it, and the last `most` beyond that."""

    def __init__(self, most: int) -> None:
        self._most = most
        self._used: WeakValueDictionary[Hashable, Item] = WeakValueDictionary()
        self._kept: OrderedDict[Hashable, Item] = OrderedDict()

    def get(
        self,
        key: Hashable | None,
        make: Callable[[], Item],
        proceed: Callable[[], None],
        keep: Callable[[Item], bool],
    ) -> Item:
        """The item of `key`. With no key it is made afresh, and nobody else will get it."""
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
