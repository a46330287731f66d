"""Rules that look at neither y nor the shape of the swarm."""

from dataclasses import dataclass

from pspf.numerics import arguments
from pspf.numerics.mixture import squared_bandwidth
from pspf.presmoothing.candidates import Candidates


def b_of(h_squared: float) -> float:
    """The b that matches an ordinary kernel estimate with covariance h² Σ, up to scale."""
    return (1 + h_squared) ** -0.5


@dataclass(frozen=True)
class Silverman:
    """`"silverman"`: b = (1 + h²)^-½, with the rule of thumb h = (4 / ((d + 2) n))^(1 / (d + 4)).

    Musso, Oudjane and Le Gland (2001) regularise a particle filter with this h. It aims at the
    whole density, and not at p(y). It smooths a Gaussian swarm too little, since shrinkage leaves
    no bias there, and a swarm with narrow peaks too much.
    """

    def __call__(self, c: Candidates) -> float:
        return b_of(squared_bandwidth(*c.particles.shape))


@dataclass(frozen=True)
class LiuWest:
    """`"liu-west"`: b = (3δ − 1) / (2δ) for a discount factor δ, from Liu and West (2001).

    It was made to keep a static parameter's particles apart, so it smooths very little. It fails
    where y is sharp or has several dimensions, since few particles then lie within its kernel.

    Parameters
    ----------
    discount : float from 1/3 to 1
    """

    discount: float = 0.99

    def __post_init__(self) -> None:
        if not (arguments.is_number(self.discount) and 1 / 3 <= self.discount <= 1):
            raise ValueError(f"discount must be a number from 1/3 to 1, not {self.discount!r}")

    def __call__(self, c: Candidates) -> float:
        return (3 * self.discount - 1) / (2 * self.discount)


@dataclass(frozen=True)
class Fixed:
    """The same b at every step, with the guard for outliers that every rule gets.

    A plain number as `bandwidth` gets no guard. No single b suits both a y in the bulk of the
    particles and a y in their tail.

    Parameters
    ----------
    b : float in [0, 1]
    """

    b: float

    def __post_init__(self) -> None:
        if not (arguments.is_number(self.b) and 0 <= self.b <= 1):
            raise ValueError(f"b must be a number in [0, 1], not {self.b!r}")

    def __call__(self, c: Candidates) -> float:
        return float(self.b)
