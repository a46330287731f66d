"""Random numbers addressed by time step and purpose.

What a step draws never depends on how much an earlier one drew. That gives common random numbers
across parameter values, and lets any step be replayed from the posterior before it.
"""

from hashlib import blake2b
from struct import unpack
from typing import Any

import numpy as np
from numba import types
from numba.experimental import structref

from . import checks
from .compiler import jit
from .lazy import lazy
from .linalg import Array

Seed = int | np.random.Generator | None


def seed_key(seed: Seed) -> int:
    """Reduce a seed to the integer that fixes a whole run. A Generator is advanced."""
    if seed is None or isinstance(seed, np.random.Generator):
        return int(np.random.default_rng(seed).integers(2**63))
    return checks.whole_number("seed", seed, least=0)


@structref.register
class _SourceType(types.StructRef):
    pass


class _Source(structref.StructRefProxy):
    """A Generator as compiled code holds it. Handing over the Generator itself takes 10 µs."""


structref.define_proxy(_Source, _SourceType, ["rng"])


@jit()
def _hold(rng: np.random.Generator) -> Any:
    return _Source(rng)


@jit(nogil=True)
def _fill_with_normals(source: Any, out: Array) -> None:
    rng = source.rng
    for p in range(len(out)):
        out[p] = rng.standard_normal()


class _QuickGenerator(np.random.Generator):
    """Draws the same normals as NumPy, in a compiled loop that is twice as fast."""

    @lazy
    def _source(self) -> _Source:
        return _hold(np.random.Generator(self.bit_generator))

    def standard_normal(self, size: Any = None, dtype: Any = np.float64, out: Any = None) -> Any:
        if size is None or dtype is not np.float64 or out is not None:
            return super().standard_normal(size, dtype, out)
        z = np.empty(size)
        if z.size < 500:
            return super().standard_normal(out=z)
        _fill_with_normals(self._source, z.ravel())
        return z

    def spawn(self, n_children: int) -> list[np.random.Generator]:
        """Children that follow from this step's stream. NumPy's would follow from the run's."""
        return np.random.default_rng(self.integers(2**63, size=2)).spawn(n_children)


class Streams:
    """The streams of one run. A call ends the stream that the call before it gave."""

    def __init__(self, key: int) -> None:
        self._key = key
        self._bits = np.random.SFC64(key)
        self._rng = _QuickGenerator(self._bits)
        self._state: Any = self._bits.state

    def __call__(self, purpose: str, t: int) -> np.random.Generator:
        # Hashing straight into the state is five times quicker than building a Generator.
        digest = blake2b(f"{self._key} {purpose} {t}".encode(), digest_size=32).digest()
        self._state["state"]["state"] = unpack("<4Q", digest)
        self._bits.state = self._state
        return self._rng

    def drawn(self) -> int:
        """A counter that changes whenever the present stream is drawn from."""
        return int(self._bits.state["state"]["state"][3])
