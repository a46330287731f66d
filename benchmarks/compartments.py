"""Compartment models of six kinds, each on one series that is simulated from it.

Each has the form of a model in the literature, with round parameters of our own. Nothing was tuned
on those that are `SET_ASIDE`, and nothing should be.
"""

from collections.abc import Callable
from pathlib import Path

import numpy as np
from problems import MEMORY
from published import Analysis, fixed, negative_binomial
from scipy import special, stats

import pspf
from pspf.numerics.linalg import Array


def ebola() -> tuple[pspf.Model, int]:
    """A binomial SEIR with three latent stages and noisy reports (King and others, 2015)."""
    people, rates = 200_000, np.array([3 / 11.4, 3 / 11.4, 3 / 11.4, 1 / 7])

    def week(x: Array, rng: np.random.Generator, t: int) -> Array:
        susceptible, stages, onsets = x[:, 0].astype(int), x[:, 1:5].astype(int), 0
        for _ in range(7):
            infected = rng.binomial(susceptible, -np.expm1(-1.5 / 7 * stages[:, 3] / people))
            moved = rng.binomial(stages, -np.expm1(-rates))
            stages = stages - moved + np.column_stack([infected, moved[:, :3]])
            susceptible, onsets = susceptible - infected, onsets + moved[:, 2]
        return np.column_stack([susceptible, stages, onsets])

    seen = pspf.NonGaussian(lambda s, t: negative_binomial(0.6 * s + 0.1, 50), np.eye(6)[5:])
    return pspf.Model(fixed([people, 8, 8, 8, 15, 0]), week, seen, support=["count"] * 6), 40


def malaria() -> tuple[pspf.Model, int]:
    """Ross and Macdonald's hosts and vectors in a random climate, with surveys of 2,000 people."""

    def month(x: Array, rng: np.random.Generator, t: int) -> Array:
        hosts, vectors = x.T
        for week in range(4):
            bites = np.exp(0.8 * np.sin(np.pi * (4 * t + week) / 24) + rng.normal(0, 0.5, len(x)))
            hosts, vectors = (
                0.93 * hosts - (1 - hosts) * np.expm1(-0.3 * bites * vectors),
                0.5 * vectors - (1 - vectors) * np.expm1(-0.2 * bites * hosts),
            )
        return np.column_stack([hosts, vectors])

    seen = pspf.NonGaussian(lambda s, t: stats.binom(2000, s), [[1, 0]])
    return pspf.Model(lambda rng, n: rng.beta(4, 16, (n, 2)), month, seen, support=[(0, 1)] * 2), 96


def predators() -> tuple[pspf.Model, int]:
    """Lotka and Volterra's reactions by tau-leaping, with Gaussian noise and no declared support.

    The rates are those of Golightly and Wilkinson (2011).
    """

    def leap(x: Array, rng: np.random.Generator, t: int) -> Array:
        prey, hunters = x.T
        for _ in range(5):
            born, eaten, dead = (
                rng.poisson(0.2 * rate)
                for rate in (0.5 * prey, 0.0025 * prey * hunters, 0.3 * hunters)
            )
            prey, hunters = (
                np.maximum(prey + born - eaten, 0),
                np.maximum(hunters + eaten - dead, 0),
            )
        return np.column_stack([prey, hunters])

    seen = pspf.LinearGaussian(np.eye(2), 25 * np.eye(2))
    return pspf.Model(lambda rng, n: rng.poisson(100, (n, 2)), leap, seen), 40


def fortnightly_measles() -> tuple[pspf.Model, int]:
    """The time series SIR of Bjørnstad, Finkenstädt and Grenfell (2002), with binomial reports."""

    def fortnight(x: Array, rng: np.random.Generator, t: int) -> Array:
        susceptible, infected = x[:, 0], x[:, 1] + rng.poisson(1.0, len(x))
        contact = 30 / 300_000 * (1 + 0.25 * np.cos(2 * np.pi * t / 26))
        mean, size = contact * susceptible * infected**0.97, np.maximum(infected, 1)
        new = np.minimum(rng.negative_binomial(size, size / (size + mean)), susceptible)
        return np.column_stack([susceptible + 200 - new, new])

    seen = pspf.NonGaussian(lambda s, t: stats.binom(s, 0.5), [[0, 1]])
    return pspf.Model(fixed([11_500, 60]), fortnight, seen, support=["count"] * 2), 130


def drifting_influenza() -> tuple[pspf.Model, int]:
    """An SEIR whose log contact rate is Brownian (Dureau, Kalogeropoulos and Baguelin, 2013)."""

    def week(x: Array, rng: np.random.Generator, t: int) -> Array:
        (s, e, i, _, log_contact), onsets = x.T, 0.0
        for _ in range(14):
            log_contact = log_contact + rng.normal(0, 0.03, len(x))
            infected, ill = -s * np.expm1(-np.exp(log_contact) * i / 2), 0.27 * e
            s, e, i, onsets = s - infected, e + infected - ill, 0.63 * i + ill, onsets + ill
        return np.column_stack([s, e, i, onsets, log_contact])

    def start(rng: np.random.Generator, n: int) -> Array:
        seeds, log_contact = rng.lognormal(-12, 0.5, n), rng.normal(0.2, 0.1, n)
        return np.column_stack([np.full(n, 0.8), seeds, seeds, seeds, log_contact])

    seen = pspf.NonGaussian(lambda s, t: stats.lognorm(0.15, scale=1e5 * s), np.eye(5)[3:4])
    return pspf.Model(start, week, seen, support=["positive"] * 4 + ["real"]), 30


def three_towns() -> tuple[pspf.Model, int]:
    """SIRS in towns that a gravity model couples (Xia, Bjørnstad and Grenfell, 2004)."""
    people = np.array([20_000, 6000, 2000])
    mixing = np.eye(3) + 0.02 * (1 - np.eye(3)) * np.sqrt(people / people[:, None])

    def week(x: Array, rng: np.random.Generator, t: int) -> Array:
        s, i = x[:, :3].astype(int), x[:, 3:].astype(int)
        force = 1.1 * ((i + 0.2) / people) @ mixing.T * rng.gamma(40, 1 / 40, s.shape)
        infected, recovered = rng.binomial(s, -np.expm1(-force)), rng.binomial(i, 0.6)
        waned = rng.binomial(people - s - i, 0.02)
        return np.hstack([s - infected + waned, i + infected - recovered])

    seen = pspf.NonGaussian(lambda s, t: stats.poisson(0.15 * s + 0.2), np.eye(6)[3:])
    start = fixed([*(0.75 * people), 20, 0, 0])
    return pspf.Model(start, week, seen, support=["count"] * 6), 80


_MODELS = {
    make.__name__: make
    for make in (ebola, malaria, predators, fortnightly_measles, drifting_influenza, three_towns)
}


@MEMORY.cache
def _series(name: str) -> tuple[Array, float]:
    """The reference is the mean likelihood of four runs of SIR with 50,000 particles."""
    model, T = _MODELS[name]()
    y = model.simulate(T, seed=0)[1]
    logliks = [pspf.SIR(50_000).run(model, y, seed).loglik for seed in range(4)]
    return y, special.logsumexp(logliks, b=1 / 4)


def _analysis(name: str) -> Callable[[Path], Analysis]:
    return lambda folder: Analysis(_MODELS[name]()[0], *_series(name))


TUNED_ON = {name.replace("_", " "): _analysis(name) for name in list(_MODELS)[:3]}
SET_ASIDE = {name.replace("_", " "): _analysis(name) for name in list(_MODELS)[3:]}
