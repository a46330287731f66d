"""Conversion between array-valued parameters and the named scalars that a search works with."""

import math
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from pspf.numerics import arguments
from pspf.numerics.linalg import Array
from pspf.statespace.model import Model


class Packing:
    """The shape of each parameter. The entries of an array `beta` are named `beta[0]`, ..."""

    def __init__(self, start: Mapping[str, Any]) -> None:
        self.shapes = {name: _shape_of(name, value) for name, value in start.items()}
        self.names = [entry for name in start for entry in self.entries(name)]
        if len(set(self.names)) < len(self.names):
            raise ValueError(f"the parameters {list(start)} name an entry of an array twice")

    def entries(self, name: str) -> list[str]:
        """The names of one parameter's scalars, in row-major order."""
        shape = self.shapes[name]
        return [f"{name}{list(index)}" for index in np.ndindex(shape)] if shape else [name]

    def scalars(self, params: Mapping[str, Any]) -> dict[str, Any]:
        """Each entry of `params` by its own name."""
        values = [entry for name in self.shapes for entry in np.ravel(params[name]).tolist()]
        return dict(zip(self.names, values, strict=True))

    def arrays(self, scalars: Mapping[str, float]) -> dict[str, Any]:
        """Undo `scalars`. Each call gives new arrays."""
        parts = self.split(np.array([scalars[name] for name in self.names], float))
        return {name: part if part.ndim else float(part) for name, part in parts.items()}

    def call(self, build: Callable[..., Model], /, **scalars: Any) -> Model:
        """A user's `build`, called with the arrays that the `scalars` make up."""
        return build(**self.arrays(scalars))

    def split(self, table: Array) -> dict[str, Array]:
        """An array whose last axis counts the scalars, as an array (..., *shape) for each name."""
        ends = np.cumsum([math.prod(shape) for shape in self.shapes.values()])
        parts = zip(self.shapes.items(), np.split(table, ends[:-1], axis=-1), strict=True)
        return {name: part.reshape(table.shape[:-1] + shape) for (name, shape), part in parts}


def _shape_of(name: str, value: Any) -> tuple[int, ...]:
    if np.isscalar(value) or value is None:
        return ()
    array = arguments.floats(f"the start of {name}", value)
    if not array.size:
        raise ValueError(f"the start of {name} is an empty array")
    return array.shape
