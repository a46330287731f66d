"""Normal draws by Box and Muller's transform, and normal quantiles, in vectorised loops.

Independent draws come from Box and Muller's (1958) formula and NumPy's bits, and stratified draws
from Wichura's (1988) algorithm AS 241 for the normal quantile. NumPy's ziggurat and SciPy's `ndtri`
branch on every number, which makes them several times slower.
"""

import math

import numpy as np

from .compiler import vectorised
from .linalg import Array

#: This many of a random word's 64 bits give the angle. The others give the radius, which reaches
#: 7.5.
_ANGLE_BITS = 24
#: The bits of 1.0 and of √½.
_ONE, _ROOT_HALF = 0x3FF0000000000000, 0x3FE6A09E667F3BCD

# The numerators and denominators of AS 241, from the highest power down.
# fmt: off
_CENTRE = (
    (2509.0809287301227, 33430.57558358813, 67265.7709270087, 45921.95393154987,
     13731.69376550946, 1971.5909503065513, 133.14166789178438, 3.3871328727963665),
    (5226.495278852854, 28729.085735721943, 39307.89580009271, 21213.794301586597,
     5394.196021424751, 687.1870074920579, 42.31333070160091, 1.0),
)
_TAIL = (
    (0.0007745450142783414, 0.022723844989269184, 0.2417807251774506, 1.2704582524523684,
     3.6478483247632045, 5.769497221460691, 4.630337846156546, 1.4234371107496835),
    (1.0507500716444169e-09, 0.0005475938084995345, 0.015198666563616457, 0.14810397642748008,
     0.6897673349851, 1.6763848301838038, 2.053191626637759, 1.0),
)
# AS 241's formula for the tails holds between these two probabilities.
_TAIL_FROM, _TAIL_TO = 1.4e-11, 0.075


def normals(bits: np.random.BitGenerator, count: int) -> Array:
    """`count` independent standard normal draws."""
    out = np.empty((2, (count + 1) // 2))
    _box_muller(bits.random_raw(out.shape[1]).view(np.int64), out[0], out[1])
    return out.ravel()[:count]


def stratified_scores(n: int, within: float) -> Array:
    """Φ⁻¹((i + within) / n) for each i < n, where `within` lies in [0, 1)."""
    out = np.empty(n)
    _stratified_scores(within, out)
    if min(within, 1 - within) < _TAIL_FROM * n:
        from scipy.special import ndtri

        out[0], out[-1] = ndtri(max(within / n, 1e-300)), -ndtri((1 - within) / n)
    return out


@vectorised
def _stratified_scores(within: float, out: Array) -> None:
    n = len(out)
    edge = min(int(_TAIL_TO * n) + 1, (n + 1) // 2)
    lower, centre, upper = out[:edge], out[edge : n - edge], out[n - edge :]
    for p in range(len(centre)):
        q = (np.int32(p) + (edge + within)) * (1 / n) - 0.5
        centre[p] = q * _rational(_CENTRE, 0.180625 - q * q)
    for p in range(edge):
        lower[p] = -_upper_quantile((np.int32(p) + within) * (1 / n))
    for p in range(edge):
        upper[p] = _upper_quantile((np.int32(edge - p) - within) * (1 / n))


@vectorised
def _upper_quantile(tail: float) -> float:
    return _rational(_TAIL, math.sqrt(-_log(tail)) - 1.6)


@vectorised
def _rational(polynomials: tuple[tuple[float, ...], tuple[float, ...]], x: float) -> float:
    return _horner(polynomials[0], x) / _horner(polynomials[1], x)


@vectorised
def _horner(c: tuple[float, ...], x: float) -> float:
    high = ((c[0] * x + c[1]) * x + c[2]) * x + c[3]
    return (((high * x + c[4]) * x + c[5]) * x + c[6]) * x + c[7]


@vectorised
def _box_muller(words: Array, cosines: Array, sines: Array) -> None:
    """√(−2 log u) (cos θ, sin θ), for the uniform u and θ in each word."""
    for p in range(len(words)):
        # Bits placed in the mantissa of 1.0 make a uniform number in (1, 2).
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
