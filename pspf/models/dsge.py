"""The neoclassical growth model of section 5.2 of the paper, solved to second order.

In log deviations from the steady state, with capital k, productivity a and consumption c:

    resources   c̄ exp(c) + k̄ exp(k′) = k̄^α exp(a + α k) + (1 − δ) k̄ exp(k)
    Euler       E exp(−γ (c′ − c)) (m exp(a′ + (α − 1) k′) + 1 − m) = 1,   m = 1 − β (1 − δ)

`solve` expands both around zero and matches coefficients, one order at a time.
"""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
import scipy

from pspf.numerics.linalg import Array, root
from pspf.statespace.observation import NonlinearGaussian
from pspf.statespace.parametric import Parametric, parameter

from .common import first_column, noise, noise_cov, typical_change


class Rule(NamedTuple):
    """A quadratic decision rule in capital k and productivity a.

    The fields are its coefficients: the first derivatives `k` and `a`, the second derivatives `kk`,
    `ka` and `aa`, and `ss`, which is twice the constant that risk adds.
    """

    k: float
    a: float
    kk: float
    ka: float
    aa: float
    ss: float

    def __call__(self, x: Array) -> Array:
        k, a = x.T
        in_k = self.k + self.kk / 2 * k + self.ka * a
        return in_k * k + (self.a + self.aa / 2 * a) * a + self.ss / 2


def solve(
    rho: float, sigma_a: float, alpha: float, beta: float, gamma: float, delta: float
) -> tuple[Rule, Rule]:
    """The rules for consumption and for next period's capital."""
    m = 1 - beta * (1 - delta)
    output = m / (alpha * beta)  # `output` and `eaten` are steady states, per unit of capital
    eaten = output - delta

    # First order: h_k is the stable root of a quadratic, and the rest is linear.
    middle = 1 + 1 / beta + eaten * m * (1 - alpha) / gamma
    h_k = (middle - math.sqrt(middle**2 - 4 / beta)) / 2
    c_k = (1 / beta - h_k) / eaten
    cost = gamma * c_k + m * (1 - alpha)  # how fast the Euler equation falls in k′
    c_a = (cost * output - m * rho) / (gamma * (1 - rho) + cost * eaten)
    c, h = np.array([c_k, c_a]), np.array([h_k, output - eaten * c_a])

    # Second order. The resource constraint gives the Hessian of capital in terms of the Hessian of
    # consumption. The Euler equation is then a linear system for the Hessian of consumption.
    motion, returns = np.array([h, [0, rho]]), np.array([0, rho]) + (alpha - 1) * h
    supply = output * np.outer([alpha, 1], [alpha, 1]) + np.diag([1 - delta, 0])
    spare = supply - eaten * np.outer(c, c) - np.outer(h, h)
    system = (gamma + cost * eaten) * np.eye(4) - gamma * np.kron(motion.T, motion.T)
    known = cost * spare - m * (1 - m) * np.outer(returns, returns)
    cc = np.linalg.solve(system, known.ravel()).reshape(2, 2)
    hh = spare - eaten * cc

    # Risk shifts both rules by a constant: precautionary saving.
    h_ss = sigma_a**2 * ((m - gamma * c_a) ** 2 + m * (1 - m) - gamma * cc[1, 1]) / cost
    return (
        Rule(c[0], c[1], cc[0, 0], cc[0, 1], cc[1, 1], -h_ss / eaten),
        Rule(h[0], h[1], hh[0, 0], hh[0, 1], hh[1, 1], h_ss),
    )


@dataclass(frozen=True)
class DSGE(Parametric):
    """Capital and productivity, seen through noisy consumption. It has no exact filter.

    Productivity follows a_t = rho a_{t-1} + N(0, sigma_a²); capital and consumption follow the
    second-order `rules`. The paper gives no start: here it is the stationary distribution of the
    first-order solution.
    """

    rho: float = parameter(
        1 / (1 + math.exp(-2)),
        "ρ",
        "Persistence of productivity.",
        constraint=(-1, 1),
        span=(0, 0.99),
    )
    sigma_a: float = parameter(
        0.1,
        "σ of shocks",
        "Standard deviation of a shock to productivity.",
        constraint="positive",
        span=(0.01, 0.3),
    )
    xi: float = noise(0.1)
    alpha: float = parameter(0.3, "α", "Capital's share.", constraint="unit", estimate=False)
    beta: float = parameter(0.95, "β", "Discount factor.", constraint="unit", estimate=False)
    gamma: float = parameter(2.0, "γ", "Risk aversion.", constraint="positive", estimate=False)
    delta: float = parameter(0.5, "δ", "Depreciation rate.", constraint="unit", estimate=False)

    labels = ("capital", "productivity")

    def __post_init__(self) -> None:
        super().__post_init__()
        for name, ends in {"rho": (-1, 1), "alpha": (0, 1), "beta": (0, 1), "gamma": (0,)}.items():
            if (value := getattr(self, name)) in ends:
                raise ValueError(f"{name} must lie strictly inside its bounds, not at {value:g}")

    @cached_property
    def rules(self) -> tuple[Rule, Rule]:
        """The rules for consumption and for next period's capital."""
        return solve(self.rho, self.sigma_a, self.alpha, self.beta, self.gamma, self.delta)

    def initial(self, rng: np.random.Generator, n: int) -> Array:
        motion = np.array([self.rules[1][:2], [0, self.rho]])
        stationary = scipy.linalg.solve_discrete_lyapunov(motion, np.diag([0, self.sigma_a**2]))
        return rng.standard_normal((n, 2)) @ root(stationary).T

    def transition(self, x: Array, rng: np.random.Generator, t: int) -> Array:
        moved = self.transition_mean(x, t)
        moved[:, 1] += self.sigma_a * rng.standard_normal(len(x))
        return moved

    @cached_property
    def observation(self) -> NonlinearGaussian:
        return NonlinearGaussian(lambda x, t: self.rules[0](x), noise_cov(self.xi), split=0.05)

    def transition_mean(self, x: Array, t: int) -> Array:
        return np.column_stack([self.rules[1](x), self.rho * x[:, 1]])

    def transition_cov(self, x: Array, t: int) -> Array:
        return np.diag([0, self.sigma_a**2])

    def suggest(self, y: Array) -> dict[str, float]:
        change = typical_change(first_column(y))
        return {"rho": 0.8, "sigma_a": min(change / 2, 0.3), "xi": change / 2}
