"""The problems that accuracy is measured on, each with its reference log-likelihood."""

from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

import joblib
import numpy as np
from scipy import special, stats

import pspf
from pspf.models import (
    DSGE,
    Counts,
    Epidemic,
    Growth,
    Jumps,
    LinearMixture,
    Quadratic,
    Tracking,
    Volatility,
)
from pspf.numerics.linalg import Array

#: References take long, so they are kept between runs. Delete the folder to make them anew.
MEMORY = joblib.Memory(Path(__file__).with_name(".references"), verbose=0)


class Problem(NamedTuple):
    """Series of T steps, for n particles. The `reference` is by default `Exact`, or a large SIR."""

    model: pspf.Model
    T: int
    n: int
    reference: Callable[[Array], float] | None = None

    def loglik(self, y: Array) -> float:
        if self.reference:
            return self.reference(y)
        best = pspf.Exact() if self.model.exact else pspf.SIR(400_000)
        return best.run(self.model, y, seed=0).loglik


def autoregression(draw: Callable[..., Array], density: Any, xi: float, d: int, T: int) -> Problem:
    """x' = 0.9 x + a shock, seen with noise xi. The reference is a grid around each y."""

    def loglik(y: Array) -> float:
        total, offsets = 0.0, np.linspace(-8, 8, 81)
        for series in y.T:
            x = np.linspace(-8, 8, 801)
            masses = stats.norm.pdf(x) * (x[1] - x[0])
            for seen in series:
                before, x = x, seen + xi * offsets
                masses = density(x[:, None] - 0.9 * before) @ masses
                masses *= stats.norm.pdf(offsets) * (offsets[1] - offsets[0])
                total, masses = total + np.log(masses.sum()), masses / masses.sum()
        return total

    model = pspf.Model(
        lambda rng, n: rng.standard_normal((n, d)),
        lambda x, rng, t: 0.9 * x + draw(rng, x.shape),
        pspf.LinearGaussian(np.eye(d), xi**2 * np.eye(d)),
    )
    return Problem(model, T, 2048, loglik)


def student(df: int, d: int, T: int) -> Problem:
    return autoregression(lambda rng, shape: rng.standard_t(df, shape), stats.t(df).pdf, 0.1, d, T)


def _spike(rng: np.random.Generator, shape: tuple[int, ...]) -> Array:
    return np.where(rng.random(shape) < 0.03, 6, 0.5) * rng.standard_normal(shape)


def _spike_density(e: Array) -> Array:
    return 0.03 * stats.norm.pdf(e, 0, 6) + 0.97 * stats.norm.pdf(e, 0, 0.5)


def _shuffled(rng: np.random.Generator, shape: tuple[int, ...]) -> Array:
    """Student shocks in shuffled order, which defeats `PSPFPlus`'s importance sampling."""
    return rng.permutation(rng.standard_t(3, shape))


_JUMPS = np.array([[0, 0], [3, 0], [0, 4], [-3, -2], [5, 5]])
_CHANCES = np.array([0.5, 0.25, 0.15, 0.07, 0.03])
_WIDTHS = np.array([0.3, 0.5, 0.8, 0.4, 0.6])


def _jump(x: Array, rng: np.random.Generator, t: int) -> Array:
    kind = rng.choice(len(_JUMPS), size=len(x), p=_CHANCES)
    return 0.5 * x + _JUMPS[kind] + _WIDTHS[kind, None] * rng.standard_normal(x.shape)


def _surge(x: Array, rng: np.random.Generator, t: int) -> Array:
    moved = 0.6 * x + 0.3 * np.roll(x, 1, axis=1) + 0.1 * rng.standard_normal(x.shape)
    moved[:, 0] += rng.gamma(1.5, 0.6, len(x))
    return moved


def _swing(x: Array, rng: np.random.Generator, t: int) -> Array:
    speed = x[:, 1] - 0.98 * np.sin(x[:, 0]) + 0.15 * rng.standard_normal(len(x))
    return np.column_stack([x[:, 0] + 0.1 * speed, speed])


def _volatile(x: Array, rng: np.random.Generator, t: int) -> Array:
    shocks = rng.standard_normal(x.shape)
    log_variance = 0.9 * x[:, 1] + 0.5 * shocks[:, 1]
    return np.column_stack([0.8 * x[:, 0] + np.exp(log_variance / 2) * shocks[:, 0], log_variance])


def _well(x: Array, t: int) -> Array:
    return 2 * np.tanh(1.5 * x)


def _own(d: int, transition: Any, observation: Any, T: int = 30, **more: Any) -> Problem:
    model = pspf.Model(lambda rng, n: rng.standard_normal((n, d)), transition, observation, **more)
    return Problem(model, T, 2048)


def _seen(matrix: Any, xi: float) -> pspf.LinearGaussian:
    return pspf.LinearGaussian(matrix, xi**2 * np.eye(len(matrix)))


def _robust(d: int) -> Problem:
    """The state of `Counts`, seen with heavy-tailed noise."""

    def model(d: int, exact: Any = None) -> pspf.Model:
        state, noise = Counts(d, level=0), pspf.NonGaussian(lambda s, t: stats.t(4, s, 0.05))
        return pspf.Model(state.initial, state.transition, noise, exact=exact)

    one = model(1, Counts(level=0).exact)
    return Problem(model(d), 50, 2048, lambda y: sum(pspf.Exact().run(one, c).loglik for c in y.T))


def _heavy_in_both() -> Problem:
    """A far y may be a large shock or a large error."""
    shock, grid = stats.t(3, 0, 0.3), np.linspace(-20, 20, 2401)

    def loglik(y: Array) -> float:
        move = shock.pdf(grid - 0.8 * grid[:, None]) * (grid[1] - grid[0])
        masses, total = special.softmax(-(grid**2) / 2), 0.0
        for seen in y:
            masses = masses @ move * stats.cauchy.pdf(seen, grid, 0.05)
            total, masses = total + np.log(masses.sum()), masses / masses.sum()
        return total

    noise = pspf.NonGaussian(lambda s, t: stats.cauchy(s, 0.05))
    problem = _own(1, lambda x, rng, t: 0.8 * x + 0.3 * rng.standard_t(3, x.shape), noise, T=50)
    return problem._replace(reference=loglik)


GAUSSIAN_NOISE = {
    "Student shocks (the README's model)": student(5, d=1, T=250),
    "Jumps": Problem(Jumps(), 30, 1000),
    **{
        f"Growth, ξ = {xi}, n = {n}": Problem(Growth(xi), 100, n)
        for xi in (1, 0.1)
        for n in (500, 2000)
    },
    "Tracking": Problem(Tracking(), 40, 1000),
    **{f"Experiment 1, d = {d}": Problem(LinearMixture(d, 0.01), 10, 10_000) for d in (2, 5, 10)},
    "Experiment 2, a weak signal": Problem(Quadratic(), 10, 2048),
    "DSGE": Problem(DSGE(), 30, 2048),
    "a double well, weakly seen": _own(
        1,
        lambda x, rng, t: _well(x, t) + rng.normal(0, 0.8, x.shape),
        _seen([[1]], 2),
        exact=pspf.Quadrature(_well, lambda x, t: np.full_like(x, 0.8**2), initial_sd=1.0),
    ),
    "rare large shocks": autoregression(_spike, _spike_density, 0.1, d=1, T=100),
    "shuffled Student shocks": autoregression(_shuffled, stats.t(3).pdf, 0.1, d=1, T=100),
    "Student shocks, d = 2": student(4, d=2, T=50),
    "five unequal clusters, d = 2": _own(2, _jump, _seen(np.eye(2), 0.2)),
    "gamma shocks, one of three coordinates seen": _own(3, _surge, _seen([[1, 1, 0.5]], 0.2)),
    "hidden volatility": _own(2, _volatile, _seen([[1, 0]], 0.1)),
    "a pendulum": _own(2, _swing, pspf.NonlinearGaussian(lambda x, t: np.sin(x[:, :1]), [[0.01]])),
    "Poisson jumps": _own(
        1,
        lambda x, rng, t: 0.8 * x + rng.poisson(0.3, x.shape) + rng.normal(0, 0.1, x.shape),
        _seen([[1]], 0.05),
    ),
}
OTHER_NOISE = {
    **{
        f"Counts near {round(np.exp(level))}, d = {d}": Problem(Counts(d, level), 50, 2048)
        for level in (6, 1)
        for d in (1, 5)
    },
    **{f"Student noise, d = {d}": _robust(d) for d in (1, 5)},
    "Volatility": Problem(Volatility(), 200, 2048),
    "heavy shocks": _heavy_in_both(),
    "Epidemic": Problem(Epidemic(cases=5), 14, 2048),
}
PROBLEMS = GAUSSIAN_NOISE | OTHER_NOISE


@MEMORY.cache
def series(name: str, seed: int) -> tuple[Array, float]:
    """A simulated y, and its reference log-likelihood."""
    problem = PROBLEMS[name]
    y = problem.model.simulate(problem.T, seed)[1]
    return y, problem.loglik(y)
