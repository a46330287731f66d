"""The wide priors under which the Estimate tab samples. For other priors, use `pspf.sample`."""

import math
from typing import Any, NamedTuple

from scipy import stats

from pspf.statespace.parametric import Parameter, bounds_of
from pspf.ui.kit.markup import number

#: The standard deviation of the logarithm in a log-normal prior. 95% of that prior lies within a
#: factor of 19 of its median.
_SPREAD = 1.5


class Prior(NamedTuple):
    """A distribution of `scipy.stats` by name, with its arguments and a description."""

    family: str
    arguments: dict[str, float]
    words: str

    @property
    def distribution(self) -> Any:
        return getattr(stats, self.family)(**self.arguments)

    @property
    def code(self) -> str:
        arguments = ", ".join(f"{name}={value!r}" for name, value in self.arguments.items())
        return f"stats.{self.family}({arguments})"


def wide_prior(about: Parameter, value: float) -> Prior:
    """A prior that is uniform if the parameter has two bounds, and else is spread about `value`."""
    low, high = bounds_of(about.label, about.constraint)
    if math.isfinite(high - low):
        words = f"uniform from {low:g} to {high:g}".replace("-", "−")
        return Prior("uniform", {"loc": low, "scale": high - low}, words)
    if math.isfinite(low):
        arguments = {"s": _SPREAD} | ({"loc": low} if low else {}) | {"scale": value - low}
        return Prior("lognorm", arguments, f"log-normal about {number(value)}")
    if math.isfinite(high):
        arguments = {"c": 1.0, "loc": high, "scale": high - value}
        return Prior("weibull_max", arguments, f"exponential with mean {number(value)}")
    sd = max(abs(value), (about.span[1] - about.span[0]) / 4 if about.span else 0.0) or 1.0
    return Prior("norm", {"loc": value, "scale": sd}, f"normal, {number(value)} ± {number(sd)}")
