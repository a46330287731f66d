"""The columns of a result's table, which are named `<kind>_<label>`, as in `mean_level`."""

from collections.abc import Mapping, Sequence

import numpy as np

from pspf.numerics.linalg import Array

#: For each coordinate that is a category, the probability of each of its labels at each row.
Chances = dict[int, dict[int, Array]]


def gather(rows: Sequence[Mapping[int, Mapping[int, float]]]) -> Chances:
    """Turn each row's probabilities into a series for each label that occurs in any row."""
    return {
        j: {
            label: np.array([row[j].get(label, 0.0) for row in rows])
            for label in sorted({label for row in rows for label in row[j]})
        }
        for j in (rows[0] if rows else ())
    }


def by_row(chances: Chances, T: int) -> list[dict[int, dict[int, float]]]:
    """Undo `gather`."""
    return [
        {j: {label: p[t] for label, p in labels.items()} for j, labels in chances.items()}
        for t in range(T if chances else 0)
    ]


def columns(
    labels: Sequence[str], kinds: Mapping[str, Array], chances: Chances | None = None
) -> dict[str, Array]:
    """A table's columns, coordinate by coordinate.

    Each coordinate gets a column from every (T, d) array in `kinds`, and a category also gets the
    probability of each of its labels.
    """
    found: dict[str, Array] = {}
    for j, label in enumerate(labels):
        found |= {f"{kind}_{label}": values[:, j] for kind, values in kinds.items()}
        found |= {f"p{k}_{label}": p for k, p in (chances or {}).get(j, {}).items()}
    return found
