"""Random numbers addressed by time step and purpose.

What a step draws never depends on how much an earlier one drew. That gives common random numbers
across parameter values, and lets any step be replayed from the posterior before it.
"""

from hashlib import blake2b

import numpy as np

from . import checks

Seed = int | np.random.Generator | None


def seed_key(seed: Seed) -> int:
    """Reduce a seed to the integer that fixes a whole run. A Generator is advanced."""
    if seed is None or isinstance(seed, np.random.Generator):
        return int(np.random.default_rng(seed).integers(2**63))
    return checks.whole_number("seed", seed, least=0)


class Streams:
    """The streams of one run. A call ends the stream that the call before it gave."""

    def __init__(self, key: int) -> None:
        self._key = key
        self._bits = np.random.SFC64(key)
        self._rng = np.random.Generator(self._bits)
        self._state = self._bits.state

    def __call__(self, purpose: str, t: int) -> np.random.Generator:
        # Hashing straight into the state is five times quicker than building a Generator.
        digest = blake2b(f"{self._key} {purpose} {t}".encode(), digest_size=32).digest()
        self._state["state"]["state"] = np.frombuffer(digest, dtype="<u8")
        self._bits.state = self._state
        return self._rng
