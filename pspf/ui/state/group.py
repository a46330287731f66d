"""The base class for a tab's own settings.

They are kept apart from `State`'s settings because both use names such as n, b and xi.
"""

from collections.abc import Mapping
from typing import Any

import panel as pn
import param


class OptionalNumber(param.Number[Any]):
    """A number, or None for "automatic". `pn.Param` gives it a box, as a slider cannot be empty."""

    def __init__(self, **options: Any) -> None:
        super().__init__(**{"default": None, "allow_None": True, "step": 0.01, **options})


pn.Param.mapping[OptionalNumber] = pn.widgets.FloatInput


def names_in(settings: type[param.Parameterized]) -> tuple[str, ...]:
    """The names of a class's parameters, without Param's own `name`."""
    return tuple(name for name in settings.param if name != "name")


class Group(param.Parameterized):
    """The settings of one tab, given as `State(lab={"n": 50})` and in a link as `lab.n=50`."""

    @classmethod
    def names(cls) -> tuple[str, ...]:
        return names_in(cls)

    @classmethod
    def completed(cls, settings: Mapping[str, Any]) -> dict[str, Any]:
        """`settings` with defaults added for the other names. Raises on a bad name or value."""
        if unknown := [name for name in settings if name not in cls.names()]:
            raise TypeError(f"there is no setting {unknown[0]!r}, only {', '.join(cls.names())}")
        values = {name: cls.param[name].default for name in cls.names()} | dict(settings)
        cls(**{k: param.parameterized.resolve_value(v, False) for k, v in values.items()})
        return values

    def changed_from(self, start: Mapping[str, Any]) -> dict[str, Any]:
        """The settings that differ from `start`, or from their defaults if `start` lacks them."""
        values = {name: getattr(self, name) for name in self.names()}
        return {k: v for k, v in values.items() if v != start.get(k, self.param[k].default)}
