"""Models with named parameters, which the dashboard can offer as controls and estimate."""

import dataclasses
import math
from functools import cached_property
from typing import Any, NamedTuple

from pspf.numerics import arguments
from pspf.numerics.linalg import Array

from .model import Model
from .support import interval

Constraint = str | tuple[float | None, float | None] | None


def bounds_of(name: str, constraint: Constraint) -> tuple[float, float]:
    """The open interval that a constraint stands for."""
    match constraint:
        case None:
            return -math.inf, math.inf
        case "unit":
            return 0.0, 1.0
    if ends := interval(constraint):
        return ends
    raise ValueError(
        f"the constraint on {name} must be 'positive', 'unit' or (low, high), not {constraint!r}"
    )


class Parameter(NamedTuple):
    """The declaration of one parameter: the arguments of `parameter`."""

    default: float
    label: str
    help: str
    constraint: Constraint
    span: tuple[float, float] | None
    estimate: bool


def parameter(
    default: float,
    label: str = "",
    help: str = "",
    *,
    constraint: Constraint = None,
    span: tuple[float, float] | None = None,
    estimate: bool = True,
) -> Any:
    """Declare a field of a `Parametric` model.

    Parameters
    ----------
    default : float or int
        An int makes the parameter a count of at least one, which is never estimated.
    label, help : str
        A short name and one line of explanation, for the dashboard.
    constraint : "positive", "unit" or (low, high), optional
        As in `fit`. An estimate stays strictly inside, but a user may set a value on a bound.
    span : (low, high), optional
        The range of the dashboard's slider.
    estimate : bool
        Whether the dashboard estimates the parameter by default.
    """
    estimate = estimate and not isinstance(default, int)
    about = Parameter(default, label, help, constraint, span, estimate)
    return dataclasses.field(default=default, metadata={"parameter": about})


@dataclasses.dataclass(frozen=True)
class Parametric(Model):
    """A model written as a frozen dataclass whose fields come from `parameter`.

    Define `initial` and `transition` as methods and `observation` as a cached property. The class
    itself is then a `build` function for `fit`. `labels` and `support` are plain attributes.
    """

    def __post_init__(self) -> None:
        if any(isinstance(value, dataclasses.Field) for value in vars(type(self)).values()):
            raise TypeError(f"{type(self).__name__} needs the decorator @dataclass(frozen=True)")
        for name, about in self.parameters().items():
            value = getattr(self, name)
            low, high = bounds_of(name, about.constraint)
            if isinstance(about.default, int):
                object.__setattr__(self, name, arguments.whole_number(name, value))
            elif not (arguments.is_number(value) and low <= value <= high):
                raise ValueError(f"{name} must be a number in [{low:g}, {high:g}], not {value!r}")
            else:  # a float32 would lower the precision of the whole model
                object.__setattr__(self, name, float(value))

    def __getstate__(self) -> dict[str, Any]:
        """Leave out cached properties, whose lambdas would stop a run from being pickled."""
        kind = type(self)
        return {
            name: value
            for name, value in vars(self).items()
            if not isinstance(getattr(kind, name, None), cached_property)
        }

    def __init_subclass__(cls) -> None:
        if "name" not in vars(cls):
            cls.name = cls.__name__

    @classmethod
    def parameters(cls) -> dict[str, Parameter]:
        """The declared parameters, by name."""
        found = {f.name: f.metadata.get("parameter") for f in dataclasses.fields(cls)}
        return {name: p._replace(label=p.label or name) for name, p in found.items() if p}

    def suggest(self, y: Array) -> dict[str, float]:
        """Parameter values that suit the scale of observations (T, d_y), which may hold NaN."""
        return {}


def parameters_of(model: Model) -> dict[str, Parameter]:
    """The declared parameters of a model, which are none unless it is `Parametric`."""
    return model.parameters() if isinstance(model, Parametric) else {}
