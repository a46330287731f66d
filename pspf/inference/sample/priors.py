"""Independent priors, given as SciPy distributions of either kind."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from pspf.inference.packing import Packing
from pspf.inference.space import Space
from pspf.numerics.linalg import Array


class Priors:
    """The priors as one density over a `Space`, whose constraints are their supports."""

    def __init__(self, priors: Mapping[str, Any], start: Mapping[str, Any] | None) -> None:
        if not isinstance(priors, Mapping) or not priors:
            raise ValueError(
                "priors must map each parameter's name to a distribution, as in "
                f'{{"sigma": scipy.stats.halfnorm()}}, not be {priors!r}'
            )
        self._priors = dict(priors)
        medians = {name: _median(name, prior) for name, prior in priors.items()}
        if start is not None and not (isinstance(start, Mapping) and set(start) <= set(priors)):
            raise ValueError(f"start must map some of {list(priors)} to values, not be {start!r}")
        start = medians | dict(start or {})
        packing, supports = Packing(start), dict[str, Any]()
        for name, shape in packing.shapes.items():
            if np.shape(medians[name]) not in ((), shape):
                raise ValueError(
                    f"the start of {name} has shape {shape}, but its prior {medians[name].shape}"
                )
            low, high = (np.broadcast_to(end, shape).flat for end in priors[name].support())
            supports |= zip(packing.entries(name), zip(low, high, strict=True), strict=True)
        self.space = Space(start, supports)

    def points(self, levels: Array) -> Array:
        """The points at which each prior's distribution function reaches its column of `levels`."""
        return self.space.box.point(self.space.box.inside(self._by_prior(_quantile, levels)))

    def log_density(self, points: Array) -> Array:
        """The log prior density of unconstrained points, including the Jacobian."""
        values = self.space.box.values(points)
        with np.errstate(all="ignore"):
            terms = self._by_prior(lambda prior, own: prior.logpdf(own), values)
            total = terms.sum(axis=1) + np.log(self.space.box.slopes(values)).sum(axis=1)
        return np.where(np.isfinite(total), total, -np.inf)

    def _by_prior(self, function: Callable[[Any, Array], Array], table: Array) -> Array:
        """`function(prior, its columns of the table)` for each prior, side by side."""
        parts = self.space.packing.split(table).items()
        found = [function(self._priors[name], own) for name, own in parts]
        return np.hstack([part.reshape(len(table), -1) for part in found])


def _quantile(prior: Any, levels: Any) -> Any:
    return prior.ppf(levels) if hasattr(prior, "ppf") else prior.icdf(levels)


def _median(name: str, prior: Any) -> Array:
    """The median of each entry, once the prior is seen to be a continuous distribution."""
    try:
        median = np.asarray(_quantile(prior, 0.5), float)
        usable = np.isfinite(prior.logpdf(median)).all()
        prior.support()
    except (AttributeError, TypeError):
        usable = False
    if not usable:
        raise ValueError(
            f"the prior of {name} must be one continuous SciPy distribution with valid parameters, "
            "such as scipy.stats.norm(0, 1) or, for a vector, scipy.stats.norm(np.zeros(3), 1), "
            f"not {prior!r}"
        )
    return median
