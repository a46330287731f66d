"""A scale for b that is stretched near 1, where a small change of b matters most."""

from typing import Any

import numpy as np

from .linalg import Array

#: This root of 1 − b spaces b = 0, 0.5, 0.9, 0.99, 0.999 and 1 roughly evenly.
_ROOT = 4


def stretch(b: Any) -> Array:
    """Where b lies on the scale, which also runs from 0 to 1."""
    gap = 1 - np.asarray(b, dtype=float)
    return 1 - np.sign(gap) * np.abs(gap) ** (1 / _ROOT)


def unstretch(positions: Any) -> Array:
    """The b at positions that `stretch` gave."""
    gap = 1 - np.asarray(positions, dtype=float)
    return 1 - np.sign(gap) * np.abs(gap) ** _ROOT
