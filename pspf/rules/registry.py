"""Turns `bandwidth=` into a number or a rule, and checks what a user's rule returns."""

from collections.abc import Mapping
from dataclasses import dataclass
from types import MappingProxyType
from typing import Any

import numpy as np

from pspf.numerics import arguments
from pspf.presmoothing.candidates import Candidates
from pspf.presmoothing.presmooth import Rule

from .cross_validation import CrossValidation
from .flury_shephard import FluryShephard
from .lepski import Lepski
from .mse import MSE
from .robust import Robust
from .rules_of_thumb import Fixed, LiuWest, Silverman
from .target_ess import TargetESS

#: The built-in rules, by the names that `bandwidth=` takes.
BY_NAME: Mapping[str, Rule] = MappingProxyType(
    {
        "mse": MSE(),
        "silverman": Silverman(),
        "liu-west": LiuWest(),
        "ess": TargetESS(),
        "cv": CrossValidation(),
        "flury-shephard": FluryShephard(),
        "lepski": Lepski(),
        "robust": Robust(),
    }
)
#: The classes of the built-in rules, which a saved run may name.
BUILT_IN = (*map(type, BY_NAME.values()), Fixed)


class RuleError(ValueError):
    """A user's rule raised, or returned no b in [0, 1]. The message names the rule and the step."""


def resolve(bandwidth: Any, name: str | None = None) -> float | Rule:
    """A fixed b, or the rule that `bandwidth` stands for. Errors call a user's rule by `name`."""
    if isinstance(bandwidth, str) and bandwidth in BY_NAME:
        return BY_NAME[bandwidth]
    if isinstance(bandwidth, type):
        raise ValueError(f"bandwidth must be a rule, not its class: write {bandwidth.__name__}()")
    if callable(bandwidth):
        return bandwidth if type(bandwidth) in BUILT_IN else _UsersRule(bandwidth, name)
    if not (arguments.is_number(bandwidth) and 0 <= bandwidth <= 1):
        names = ", ".join(f'"{name}"' for name in BY_NAME)
        raise ValueError(
            f"bandwidth must be a rule's name ({names}), a function of pspf.Candidates, or a "
            f"number in [0, 1], not {bandwidth!r}"
        )
    return float(bandwidth)


@dataclass(frozen=True)
class _UsersRule:
    function: Rule
    name: str | None

    def __call__(self, c: Candidates) -> float:
        try:
            b = self.function(c)
        except Exception as error:
            # An overflow may be caused by bad parameter values and not by the rule. It keeps its
            # type, so that `fit` treats the point as infeasible and goes on.
            kind = FloatingPointError if isinstance(error, FloatingPointError) else RuleError
            raise kind(f"{self._where(c)} raised {type(error).__name__}: {error}") from error
        b = b.item() if isinstance(b, np.ndarray | np.generic) and not b.ndim else b
        if not (arguments.is_number(b) and 0 <= b <= 1):
            raise RuleError(f"{self._where(c)} returned {b!r}, but b must be a number in [0, 1]")
        return float(b)

    def _where(self, c: Candidates) -> str:
        name = self.name or getattr(self.function, "__name__", None) or repr(self.function)
        return f"the bandwidth rule {name} at t={c.t}"
