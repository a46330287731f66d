"""Common random numbers: a separate stream for each time step and purpose.

What a step draws never depends on how much an earlier step drew. So runs at different parameter
values share their draws, and any step can be replayed from the posterior before it.
"""

import math
from hashlib import blake2b
from struct import unpack
from typing import Any

import numpy as np

from . import arguments
from .normals import normals

Seed = int | np.random.Generator | None
#: Fewer normals than this are quicker from NumPy.
_MANY = 500


def seed_key(seed: Seed) -> int:
    """Reduce a seed to the integer that fixes a whole run. A Generator is advanced."""
    if seed is None or isinstance(seed, np.random.Generator):
        return int(np.random.default_rng(seed).integers(2**63))
    return arguments.whole_number("seed", seed, least=0)


class _QuickGenerator(np.random.Generator):
    """A Generator that takes large batches of normals from the vectorised `normals`."""

    def standard_normal(self, size: Any = None, dtype: Any = np.float64, out: Any = None) -> Any:
        if size is None or dtype is not np.float64 or out is not None:
            return super().standard_normal(size, dtype, out)
        shape = np.empty(size, bool).shape  # which refuses a bad size in NumPy's own words
        count = math.prod(shape)
        if count < _MANY:
            return super().standard_normal(shape)
        return normals(self.bit_generator, count).reshape(shape)

    def spawn(self, n_children: int) -> list[np.random.Generator]:
        """Child generators seeded by this step's stream. NumPy would seed them by the run's key."""
        return np.random.default_rng(self.integers(2**63, size=2)).spawn(n_children)


class Streams:
    """The streams of one run. All share one Generator, so each call ends the previous stream."""

    def __init__(self, key: int) -> None:
        self.key = key
        self._bits = np.random.SFC64(key)
        self._rng = _QuickGenerator(self._bits)
        self._state: Any = self._bits.state

    def __call__(self, purpose: str, t: int) -> np.random.Generator:
        # Hashing straight into the state is quicker than building a Generator.
        digest = blake2b(f"{self.key} {purpose} {t}".encode(), digest_size=32).digest()
        self._state["state"]["state"] = unpack("<4Q", digest)
        self._bits.state = self._state
        return self._rng

    def key_for(self, purpose: str, t: int) -> int:
        """A seed for a generator of its own, which leaves the present stream as it is."""
        return int.from_bytes(blake2b(f"{self.key} {purpose} {t}".encode()).digest()[:8])

    def drawn(self) -> int:
        """How many 64-bit words the present stream has given. A uniform takes one."""
        counter = int(self._bits.state["state"]["state"][3])
        return (counter - self._state["state"]["state"][3]) % 2**64
