"""Independent priors, given as SciPy distributions of either kind."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from pspf.numerics.linalg import Array

from .space import Space


class Priors:
    """The priors as one density over a `Space`, whose constraints are their supports."""

    def __init__(self, priors: Mapping[str, Any], start: Mapping[str, float] | None) -> None:
        if not isinstance(priors, Mapping) or not priors:
            raise ValueError(
                "priors must map each parameter's name to a distribution, as in "
                f'{{"sigma": scipy.stats.halfnorm()}}, not be {priors!r}'
            )
        self._priors = dict(priors)
        medians = {name: _median(name, prior) for name, prior in priors.items()}
        if start is not None and not (isinstance(start, Mapping) and set(start) <= set(priors)):
            raise ValueError(f"start must map some of {list(priors)} to values, not be {start!r}")
        supports = {name: tuple(map(float, prior.support())) for name, prior in priors.items()}
        self.space = Space(medians | dict(start or {}), supports)  # type: ignore[arg-type]

    def points(self, levels: Array) -> Array:
        """The points at which each prior's distribution function reaches its column of `levels`."""
        values = [_quantile(p, u) for p, u in zip(self._priors.values(), levels.T, strict=True)]
        return self.space.box.point(self.space.box.inside(np.column_stack(values)))

    def log_density(self, points: Array) -> Array:
        """Of the points, so with the Jacobian of their logs and logits."""
        values = self.space.box.values(points)
        with np.errstate(all="ignore"):
            terms = [p.logpdf(v) for p, v in zip(self._priors.values(), values.T, strict=True)]
            total = np.sum(terms, axis=0) + np.log(self.space.box.slopes(values)).sum(axis=1)
        return np.where(np.isfinite(total), total, -np.inf)


def _quantile(prior: Any, levels: Any) -> Any:
    return prior.ppf(levels) if hasattr(prior, "ppf") else prior.icdf(levels)


def _median(name: str, prior: Any) -> float:
    """The median, once the prior is seen to be one continuous distribution."""
    try:
        median = _quantile(prior, 0.5)
        usable = np.ndim(median) == 0 and np.isfinite(prior.logpdf(median))
        prior.support()
    except (AttributeError, TypeError):
        usable = False
    if not usable:
        raise ValueError(
            f"the prior of {name} must be one continuous SciPy distribution with valid parameters, "
            f"such as scipy.stats.norm(0, 1), not {prior!r}"
        )
    return float(median)
