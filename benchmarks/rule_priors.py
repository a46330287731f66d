"""The priors that bandwidth rules are scored on, and the values of y for each."""

from typing import Any

import numpy as np
from scipy import stats

from pspf.inference.rule_study.priors import PRIORS, draw
from pspf.numerics.linalg import Array
from pspf.paper.pilot import Components

VALUES_OF_Y = 12


def plane(*parts: tuple[float, list[float], list[float]]) -> Components:
    """A mixture in two dimensions, from each part's weight, mean, and sds and correlation."""
    weights = np.array([weight for weight, _, _ in parts], dtype=float)
    covs = [[[a * a, r * a * b], [r * a * b, b * b]] for _, _, (a, b, r) in parts]
    means = np.array([mean for _, mean, _ in parts], dtype=float)
    return Components(weights / weights.sum(), means, np.array(covs))


def named(*names: str) -> dict[str, Any]:
    return {name: PRIORS[name] for name in names}


#: The constants of "robust" were set on these.
DEVELOPMENT = named(
    "gaussian", "skewed", "kurtotic", "bimodal", "separated", "claw", "smooth-comb", "ring"
) | {
    "exponential": stats.expon(),
    "gamma(3)": stats.gamma(3, scale=3**-0.5),
    "Student(3)": stats.t(3),
    "uniform": stats.uniform(-1.7, 3.4),
    "gamma(0.5)": stats.gamma(0.5, scale=1.4),
    "Student(1.5)": stats.t(1.5, 0, 0.6),
    "Weibull(0.7)": stats.weibull_min(0.7, scale=0.6),
    "triangle": stats.triang(0.1, 0, 4.5),
    "2-D Gaussian": plane((1, [0, 0], [1, 1, 0.5])),
    "2-D, three blobs": plane(
        (5, [-1, 0], [0.4, 0.5, 0]), (3, [1, 1], [0.3, 0.3, 0]), (2, [1, -1], [0.5, 0.3, 0.4])
    ),
    "2-D, core and halo": plane((2, [0, 0], [1, 1, 0]), (1, [0, 0], [0.2, 0.2, 0])),
}
#: These were first run when the constants were fixed. Only "asymmetric-claw" then led to a change:
#: swarms of 3000 particles or more were given a pilot of 32 components.
SET_ASIDE = named(*(name for name in PRIORS if name not in DEVELOPMENT)) | {
    "lognormal": stats.lognorm(0.75),
    "Laplace": stats.laplace(0, 0.7),
    "Cauchy": stats.cauchy(0, 0.5),
    "beta(2, 5)": stats.beta(2, 5, scale=6),
    "arcsine": stats.arcsine(0, 3),
    "Pareto(3)": stats.pareto(3),
    "2-D, skewed": plane(
        (1, [0, 0], [1, 1, 0]),
        (1, [0.5, 0.5], [2 / 3, 2 / 3, 0]),
        (3, [1.1, 1.1], [0.55, 0.55, 0]),
    ),
    "2-D, a cross": plane((1, [0, 0], [1, 1, 0.9]), (1, [0, 0], [1, 1, -0.9])),
}


def values_of_y(prior: Any) -> Array:
    """Evenly spaced quantiles of the prior, or in two dimensions draws from it: (12, d)."""
    sample = np.reshape(draw(prior, np.random.default_rng(0), 200_000), (200_000, -1))
    if sample.shape[1] > 1:
        return sample[:VALUES_OF_Y]
    return np.quantile(sample, (np.arange(VALUES_OF_Y) + 0.5) / VALUES_OF_Y, axis=0)
