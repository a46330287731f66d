"""The support that a model's own states show, beyond the support that the model declares."""

from collections.abc import Callable

import numpy as np

from pspf.numerics.linalg import Array
from pspf.numerics.shape import non_normality, shape_of
from pspf.statespace.model import Model, draw_initial
from pspf.statespace.support import Entry, Support, support_of

#: A whole-numbered coordinate with at most this many values is taken for a category.
_LABELS = 4
#: A filter smooths each combination of categories separately, which it can afford for this many.
_COMBINATIONS = 12
#: Gaussian draws exceed this value of Jarque and Bera's statistic about once in ten thousand times.
_NOT_GAUSSIAN = 20.0


class Constraints:
    """Finds a model's undeclared counts, categories, signs and static parameters.

    Every array of states that is passed in must come from the model, and not from a kernel.
    `is_stateless(t)` says whether the model's `initial` may be called in mid-run, at row t.
    """

    def __init__(self, model: Model, is_stateless: Callable[[int], bool] = lambda t: False) -> None:
        self._model, self._is_stateless, self._declared = model, is_stateless, support_of(model)
        self._start: Array | None = None

    def support(self, before: Array, after: Array, t: int, wholes: bool = False) -> Support | None:
        """The support for a filter's step t, whose transition moved `before` (n, d) to `after`.

        A static parameter, which the transition never changes, is held to the range of its initial
        draws, unless those draws look Gaussian. With `wholes`, a coordinate that holds only whole
        numbers is kept whole. `after` may have further particles below the first n.
        """
        entries = self._entries(after, self._whole(after) if wholes else [], jointly=True)
        pairs = enumerate(zip(before.T, after[: len(before)].T, strict=True))
        static = [j for j, (old, new) in pairs if _is_rearranged(old, new)]
        if not static and "count" not in entries:
            return Support(entries) if wholes and "category" in entries else self._declared
        if self._start is None and self._is_stateless(t):
            self._start = draw_initial(self._model, np.random.default_rng(0), len(before))
        ranges = {}
        for j in static:
            column = (after if self._start is None else self._start)[:, j]
            if len(column) * non_normality(*shape_of(column[None]))[0] > _NOT_GAUSSIAN:
                seen = np.concatenate([column, after[:, j]])
                ranges[j] = seen.min(), seen.max()
        return Support(entries, ranges, self._start).unless_real()

    def support_of_paths(self, swarms: list[Array]) -> tuple[Support | None, bool]:
        """The support for the smoother, from simulated states (n, d) at a few rows.

        Also returns whether the state is discrete: whether it has a count or only categories.
        """
        if not swarms:
            return self._declared, bool(self._declared and len(self._declared.counts))
        x = np.vstack(swarms)
        # A coordinate that is equal in all particles, as a time index is, needs no special care.
        whole = [j for j in self._whole(x) if any(np.ptp(swarm[:, j]) for swarm in swarms)]
        entries, found = self._entries(x, []), self._entries(x, whole)
        has_count = "count" in entries or any(found[j] != "category" for j in whole)
        support = Support(
            [new if new == "category" else old for old, new in zip(entries, found, strict=True)]
        )
        return support.unless_real(), has_count or set(support.kinds) == {"category"}

    def guesses(self, x: Array) -> list[tuple[int, Entry]]:
        """Each coordinate that is declared real, with each entry of `support` that `x` obeys."""
        whole, found = self._whole(x), list[tuple[int, Entry]]()
        entries = self._entries(x, whole)
        for j, (low, high) in enumerate(zip(x.min(axis=0), x.max(axis=0), strict=True)):
            if self._declared and self._declared.kinds[j] != "real":
                continue
            if j in whole:
                are_labels = low < 0 or (entries[j] == "category" and high < 5 * _LABELS)
                found.append((j, "category" if are_labels else "count"))
            elif low >= 0:
                found += [(j, "positive"), (j, (0, 1))] if high <= 1 else [(j, "positive")]
            elif high <= 0:
                found.append((j, (None, 0)))
        return found

    def _whole(self, x: Array) -> list[int]:
        """The coordinates that hold only whole numbers in `x`, and are not declared to."""
        declared = self._declared.whole if self._declared else ()
        likely = np.flatnonzero(x[0] == np.rint(x[0])).tolist()
        return [j for j in likely if j not in declared and (x[:, j] == np.rint(x[:, j])).all()]

    def _entries(self, x: Array, whole: list[int], jointly: bool = False) -> list[Entry]:
        """The declared entries, with "category" or "count" for the `whole` coordinates that vary.

        A category has at most `_LABELS` values. If `jointly`, the limit is instead that all the
        categories together have at most `_COMBINATIONS`.
        """
        entries = list(self._declared.entries if self._declared else ["real"] * x.shape[1])
        most = _COMBINATIONS if jointly else _LABELS
        for j in whole:
            values = np.unique(x[:, j])
            if len(values) == 1 or entries[j] not in ("real", "positive"):
                continue
            if len(values) <= most:
                entries[j] = "category"
                most //= len(values) if jointly else 1
            elif values[0] >= 0 and values[-1] < 2**40:  # beyond that, any float is nearly whole
                entries[j] = "count"
        return entries


def _is_rearranged(old: Array, new: Array) -> bool:
    """Whether `new` holds the values of `old` in some order, and those values are not all equal."""
    if not old.min() == new.min() < new.max() == old.max():
        return False
    return np.array_equal(np.sort(old), np.sort(new))
