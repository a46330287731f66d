"""A forward pass that is read backward in bounded memory."""

import math
from collections.abc import Callable, Iterable, Iterator
from typing import Generic, TypeVar

Row = TypeVar("Row")

#: Every row is kept while they take fewer bytes than this.
BUDGET = 100_000_000


class Checkpoints(Generic[Row]):
    """The result of a forward pass at each of T rows, to be read backward.

    Beyond `BUDGET`, only every √T-th row is kept. The rows after a kept row are recomputed when
    they are needed: `again(first, stop, previous)` gives the rows from `first` up to `stop`. This
    costs one more pass, and never holds more than 2 √T rows.
    """

    def __init__(self, T: int, again: Callable[[int, int, Row], Iterable[Row]]) -> None:
        self._T, self._again, self._stride = T, again, math.isqrt(T)
        self._kept: dict[int, Row] = {}
        self._bytes = 0

    def keep(self, t: int, row: Row, size: int) -> None:
        """Take in row t, which fills `size` bytes."""
        fitted = self._bytes <= BUDGET
        self._bytes += size
        if fitted or t % self._stride == 0:
            self._kept[t] = row
        if fitted and self._bytes > BUDGET:
            self._kept = {t: kept for t, kept in self._kept.items() if t % self._stride == 0}

    def backward(self) -> Iterator[tuple[int, Row]]:
        """Yield each row with its number, from the last. A row is forgotten once it is yielded."""
        for t in reversed(range(self._T)):
            if t not in self._kept:
                first = t - t % self._stride + 1
                self._kept.update(
                    enumerate(self._again(first, t + 1, self._kept[first - 1]), first)
                )
            yield t, self._kept.pop(t)
