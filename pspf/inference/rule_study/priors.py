"""The priors that `compare_rules` knows by name. Each is a Gaussian mixture, so p(y) is exact.

The fifteen priors in one dimension are the test densities of Marron and Wand (1992), in their
order.
"""

from collections.abc import Iterable
from typing import Any

import numpy as np

from pspf.numerics import arguments
from pspf.numerics.linalg import Array, root
from pspf.paper.pilot import Components


def normal_mixture(parts: Iterable[tuple[float, float, float]]) -> Components:
    """A mixture in one dimension, from the weight, mean and standard deviation of each part."""
    weights, means, sds = np.array(list(parts), dtype=float).T
    return Components(weights / weights.sum(), means[:, None], sds[:, None, None] ** 2)


def _curve(weights: Array, east: Array, north: Array, sd: float) -> Components:
    """Round Gaussians along a curve, less than `sd` apart, so that they merge into a ridge."""
    covs = np.tile(sd**2 * np.eye(2), (len(weights), 1, 1))
    return Components(weights / weights.sum(), np.column_stack([east, north]), covs)


def _humps(weight: float, at: float, sd: float) -> list[tuple[float, float, float]]:
    return [(weight, -at, sd), (weight, at, sd)]


_PARTS: dict[str, list[tuple[float, float, float]]] = {
    "gaussian": [(1, 0, 1)],
    "skewed": [(1 / 5, 0, 1), (1 / 5, 1 / 2, 2 / 3), (3 / 5, 13 / 12, 5 / 9)],
    "strongly-skewed": [(1 / 8, 3 * ((2 / 3) ** j - 1), (2 / 3) ** j) for j in range(8)],
    "kurtotic": [(2 / 3, 0, 1), (1 / 3, 0, 0.1)],
    "outlier": [(0.1, 0, 1), (0.9, 0, 0.1)],
    "bimodal": _humps(1 / 2, 1, 2 / 3),
    "separated": _humps(1 / 2, 3 / 2, 1 / 2),
    "skewed-bimodal": [(3 / 4, 0, 1), (1 / 4, 3 / 2, 1 / 3)],
    "trimodal": [*_humps(9 / 20, 6 / 5, 3 / 5), (1 / 10, 0, 1 / 4)],
    "claw": [(1 / 2, 0, 1), *((1 / 10, j / 2 - 1, 0.1) for j in range(5))],
    "double-claw": [*_humps(0.49, 1, 2 / 3), *((1 / 350, j / 2, 0.01) for j in range(-3, 4))],
    "asymmetric-claw": [
        (1 / 2, 0, 1),
        *((2 ** (1 - j) / 31, j + 1 / 2, 2**-j / 10) for j in range(-2, 3)),
    ],
    "asymmetric-double-claw": [
        *_humps(0.46, 1, 2 / 3),
        *((1 / 300, -j / 2, 0.01) for j in (1, 2, 3)),
        *((7 / 300, j / 2, 0.07) for j in (1, 2, 3)),
    ],
    "smooth-comb": [(2 ** (5 - j) / 63, (65 - 96 / 2**j) / 21, 32 / 63 / 2**j) for j in range(6)],
    "discrete-comb": [
        *((2 / 7, (12 * j - 15) / 7, 2 / 7) for j in range(3)),
        *((1 / 21, 2 * j / 7, 1 / 21) for j in (8, 9, 10)),
    ],
}
MARRON_WAND = {name: normal_mixture(parts) for name, parts in _PARTS.items()}
_ALONG, _AROUND = np.linspace(-4, 4, 161), np.linspace(0, 2 * np.pi, 64, endpoint=False)
PRIORS = MARRON_WAND | {
    "banana": _curve(np.exp(-(_ALONG**2) / 2), _ALONG, (_ALONG**2 - 1) / 2, 0.3),
    "ring": _curve(np.ones(64), 1.4 * np.cos(_AROUND), 1.4 * np.sin(_AROUND), 0.2),
}


def prior_named(name: str) -> Components:
    key = name.lower().replace("_", "-").replace(" ", "-")
    if key not in PRIORS:
        raise ValueError(f"there is no prior named {name!r}. The names are {', '.join(PRIORS)}")
    return PRIORS[key]


def checked_mixture(parts: tuple[Any, ...]) -> Components:
    """Check a user's (weights, means, covs), and return them as a mixture."""
    arrays = [arguments.finite("a mixture prior", part) for part in parts]
    shapes = [array.shape for array in arrays]
    count, d = shapes[1] if len(shapes) == 3 and len(shapes[1]) == 2 else (0, 0)
    if not count * d or shapes != [(count,), (count, d), (count, d, d)]:
        raise ValueError(
            "a mixture prior is (weights, means, covs), of shapes (J,), (J, d) and (J, d, d), "
            f"not {shapes}"
        )
    weights, means, covs = arrays
    if (weights < 0).any() or abs(weights.sum() - 1) > 1e-8:
        raise ValueError(f"a mixture prior's weights must be probabilities, not {weights}")
    for cov in covs:
        arguments.covariance("each covariance of a mixture prior", cov, singular=True)
    return Components(weights, means, covs)


def draw(prior: Any, rng: np.random.Generator, n: int) -> Any:
    """n draws from a Gaussian mixture, a SciPy distribution, or a function of (rng, n)."""
    if isinstance(prior, Components):
        part = rng.choice(len(prior.weights), n, p=prior.weights)
        scores = rng.standard_normal((n, prior.means.shape[1]))
        return prior.means[part] + np.einsum("nij,nj->ni", root(prior.covs)[part], scores)
    if hasattr(prior, "rvs"):
        return prior.rvs(size=n, random_state=rng)
    if hasattr(prior, "icdf"):  # SciPy's newer kind, such as stats.Normal()
        return prior.sample(n, rng=rng)
    return prior(rng, n)
