"""What the model's own states show of their support, beyond what the model declares.

The filters, the smoother and the check of an undeclared support all ask here, so that they agree on
which coordinates are whole numbers, which hold labels, and which keep a sign. Linear relations
between coordinates come from `numerics.relations`.
"""

import numpy as np

from pspf.numerics.linalg import Array

from .support import Entry, Support

#: A whole-numbered coordinate with at most this many values is taken to hold unordered labels.
LABELS = 4


class Shown:
    """The constraints that hold in states `x` (m, d), drawn by the model and not yet smoothed.

    Attributes
    ----------
    declared : list
        The entries of the declared support.
    whole : list of int
        The coordinates that hold only whole numbers, and are not declared to.
    """

    def __init__(self, x: Array, support: Support | None) -> None:
        self._x = x
        self.declared: list[Entry] = list(support.entries) if support else ["real"] * x.shape[1]
        self.whole = [
            j
            for j in np.flatnonzero(x[0] == np.rint(x[0])).tolist()
            if not (support and j in support.whole) and (x[:, j] == np.rint(x[:, j])).all()
        ]

    def with_whole_numbers(self, most_labels: int = LABELS, in_all: bool = False) -> list[Entry]:
        """The declared entries, with "category" or "count" for whole numbers that vary.

        A category has at most `most_labels` values. If `in_all`, that limit applies to the number
        of combinations of all the categories.
        """
        entries, combinations = list(self.declared), 1
        for j in self.whole:
            values = np.unique(self._x[:, j])
            if len(values) == 1 or entries[j] not in ("real", "positive"):
                continue
            if len(values) <= most_labels // combinations:
                entries[j] = "category"
                combinations *= len(values) if in_all else 1
            elif values[0] >= 0 and values[-1] < 2**40:  # beyond that, any float is nearly whole
                entries[j] = "count"
        return entries

    def suggestions(self, j: int) -> list[Entry]:
        """The entries of `support` that would be true of coordinate j."""
        column = self._x[:, j]
        low, high = column.min(), column.max()
        if j in self.whole:
            labels = low < 0 or (self.with_whole_numbers()[j] == "category" and high < 5 * LABELS)
            return ["category" if labels else "count"]
        if low >= 0:
            return ["positive", (0, 1)] if high <= 1 else ["positive"]
        return [(None, 0)] if high <= 0 else []

    def constants(self, before: Array) -> list[int]:
        """The static parameters: coordinates that differ between particles but not over time.

        They hold the values that they had `before` the transition, in any order.
        """
        pairs = enumerate(zip(before.T, self._x[: len(before)].T, strict=True))
        return [j for j, (old, new) in pairs if _is_rearranged(old, new)]


def _is_rearranged(old: Array, new: Array) -> bool:
    if not old.min() == new.min() < new.max() == old.max():
        return False
    return np.array_equal(np.sort(old), np.sort(new))
