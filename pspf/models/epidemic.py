"""An outbreak in a closed population, person by person."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pspf.numerics.linalg import Array
from pspf.statespace.non_gaussian import NonGaussian
from pspf.statespace.parametric import Parametric, parameter

from .common import Law, first_column


@dataclass(frozen=True)
class Epidemic(Parametric):
    """Kermack and McKendrick's susceptible, infected and recovered, as a chain of binomial draws.

    In each of the day's `substeps` of length h, a susceptible person falls ill with probability
    1 − exp(−h beta infected / population), and an infected person recovers with probability
    1 − exp(−h gamma). y counts the infected with negative binomial noise, of variance
    infected + dispersion infected², which is Poisson at a `dispersion` of 0.

    The defaults suit `pspf.data.influenza()`, and start a day before it. Some simulated outbreaks
    die out early. There is no exact filter, so use a large `SIR` as the reference.
    """

    beta: float = parameter(
        2.0, "β", "Infections per case and day, at the start.", constraint="positive", span=(0.1, 5)
    )
    gamma: float = parameter(
        0.5, "γ", "Recoveries per case and day.", constraint="positive", span=(0.05, 2)
    )
    dispersion: float = parameter(
        0.05,
        "dispersion",
        "Overdispersion of the counts; 0 makes them Poisson.",
        constraint="positive",
        span=(0, 1),
    )
    population: int = parameter(763, "population", "People at risk.", span=(10, 10_000_000))
    cases: int = parameter(1, "cases", "People infected at the start.", span=(1, 100_000))
    substeps: int = parameter(4, "substeps", "Draws in a day.", span=(1, 10))

    labels = ("susceptible", "infected")
    support = ("count", "count")

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.cases > self.population:
            raise ValueError(f"cases must be at most the population, not {self.cases}")

    def initial(self, rng: np.random.Generator, n: int) -> Array:
        return np.tile([self.population - self.cases, self.cases], (n, 1))

    def transition(self, x: Array, rng: np.random.Generator, t: int) -> Array:
        (susceptible, infected), h = x.T.astype(np.int64), 1 / self.substeps
        for _ in range(self.substeps):
            ill = rng.binomial(susceptible, -np.expm1(-h * self.beta / self.population * infected))
            recovered = rng.binomial(infected, -math.expm1(-h * self.gamma))
            susceptible, infected = susceptible - ill, infected + ill - recovered
        return np.column_stack([susceptible, infected])

    @cached_property
    def observation(self) -> NonGaussian:
        return NonGaussian(self._count, signal=[[0.0, 1.0]])

    def suggest(self, y: Array) -> dict[str, float]:
        # At the defaults about 40% of the population are ill at the peak.
        counts = first_column(y).clip(1, None)
        if self.population / 4 < 2.5 * counts.max() < 1.5 * self.population:
            return {}
        return {"population": math.ceil(2.5 * counts.max()), "cases": math.ceil(counts[0] / 4)}

    def _count(self, infected: Array, t: int) -> Law:
        if self.dispersion < 1e-10:
            return Law("poisson", mu=infected)
        return Law("nbinom", n=1 / self.dispersion, p=1 / (1 + self.dispersion * infected))
