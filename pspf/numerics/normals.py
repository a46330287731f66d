"""Normal draws by Box and Muller's formula, in a loop that uses vector instructions.

NumPy's ziggurat branches on every draw, and took a third of a step. The bits are still NumPy's.
"""

import math

import numpy as np

from .compiler import vectorised
from .linalg import Array

#: Of a word's 64 bits, so many give the angle. The others give a radius, which reaches 7.5.
_ANGLE_BITS = 24
#: The bits of 1.0 and of √½.
_ONE, _ROOT_HALF = 0x3FF0000000000000, 0x3FE6A09E667F3BCD


def normals(bits: np.random.BitGenerator, count: int) -> Array:
    """So many independent standard normals."""
    out = np.empty((2, (count + 1) // 2))
    _box_muller(bits.random_raw(out.shape[1]).view(np.int64), out[0], out[1])
    return out.ravel()[:count]


@vectorised
def _box_muller(words: Array, cosines: Array, sines: Array) -> None:
    """√(−2 log u) (cos θ, sin θ), for the uniform u and θ in each word."""
    for p in range(len(words)):
        fraction = (words[p] >> _ANGLE_BITS & (1 << 40) - 1) << 12 | 1 << 11
        radius = math.sqrt(-2 * _log(np.int64(fraction | _ONE).view(np.float64) - 1))
        fraction = (words[p] & (1 << _ANGLE_BITS) - 1) << 28 | 1 << 27
        # A quarter of θ is small enough for Taylor's series, and is then doubled twice.
        x = (np.int64(fraction | _ONE).view(np.float64) - 1.5) * (math.pi / 2)
        q = x * x
        s = x * (
            1 - q * (1 / 6 - q * (1 / 120 - q * (1 / 5040 - q * (1 / 362880 - q * (1 / 39916800)))))
        )
        s, c = 2 * s * math.sqrt(1 - s * s), 1 - 2 * s * s
        cosines[p], sines[p] = radius * (1 - 2 * s * s), radius * 2 * s * c


@vectorised
def _log(u: float) -> float:
    """log u = k log 2 + 2 artanh((m − 1) / (m + 1)), where u = 2^k m and m is near 1."""
    bits = np.float64(u).view(np.int64)
    twos = np.int32((bits - _ROOT_HALF) >> 32) >> 20
    m = np.int64(bits - (np.int64(twos) << 52)).view(np.float64)
    t = (m - 1) / (m + 1)
    q = t * t
    series = 1 + q * (1 / 3 + q * (1 / 5 + q * (1 / 7 + q * (1 / 9 + q * (1 / 11)))))
    return np.int32(twos) * math.log(2) + 2 * t * series
