"""Fine structure in a sample, read from the spacings of its sorted values."""

import math

import numpy as np

from .compiler import compiled
from .linalg import Array

#: A fine spacing spans up to this many values, to depend less on how evenly they were drawn.
_FINE = 4
#: The sample is cut into at most this many coarse spacings, each of at least this many fine
#: spacings.
_COARSE = 16


def clumping(rows: Array) -> float:
    """How clumped the most clumped of the `rows` (k, n) is, in nats.

    The measure is the mean log-density that blurring the clumps would lose: the difference of two
    of Vasicek's (1976) estimates of entropy, from coarse and from fine spacings, less what chance
    explains. It is near zero for a smooth density of any shape. Humps that cover a share f of the
    line have −log f, and tied values have far more.
    """
    return _clumping(np.sort(np.ascontiguousarray(rows), axis=1))


@compiled
def _clumping(ordered: Array) -> float:
    n = ordered.shape[1] - 1
    coarse = min(n // _COARSE, _COARSE)
    if not coarse:
        return 0.0
    fine = min(max(n // _COARSE**2, 1), _FINE)
    steps, worst = n // (coarse * fine), 0.0  # fine spacings per coarse spacing
    for j in range(len(ordered)):
        row, total = ordered[j], 0.0
        for start in range(0, coarse * steps * fine, steps * fine):
            width = row[start + steps * fine] - row[start]
            if width > 0:
                for i in range(start, start + steps * fine, fine):
                    total -= math.log((row[i + fine] - row[i]) * steps / width + 1e-9)
        worst = max(worst, total / (coarse * steps))
    # Independent uniform draws give a mean of log(fine) − ψ(fine), and an sd of about 1 / √n.
    return max(worst - 1 / (2 * fine) - 1 / (12 * fine**2) - 4 / math.sqrt(n), 0.0)
