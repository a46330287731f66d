"""Lets a result be pickled even if its model holds lambdas, or things that cannot be pickled."""

import pickle
from typing import Any, Self

import numpy as np

from pspf.numerics.mixture import Mixture
from pspf.statespace.model import Model

#: The attributes of a model that a result's tables need. They are kept even if the model is lost.
_DESCRIPTION = ("name", "labels", "support")


class Picklable:
    """Pickles each attribute by itself with cloudpickle, which takes lambdas and local classes.

    An attribute that holds a lock or an open file, or whose module is absent where the pickle is
    read, comes back as `Lost`. The other attributes are kept.
    """

    def __getstate__(self) -> dict[str, Any]:
        return {name: _packed(name, value) for name, value in vars(self).items()}

    def __setstate__(self, state: dict[str, Any]) -> None:
        for name, value in state.items():
            vars(self)[name] = value.opened() if isinstance(value, _Packed) else value

    def __copy__(self) -> Self:
        twin = object.__new__(type(self))
        vars(twin).update(vars(self))
        return twin


class Lost:
    """Replaces an attribute that could not be pickled. Using it raises an error that says why."""

    def __init__(self, part: str, value: Any) -> None:
        self._part, self._shown, self._reason = part, repr(value)[:200], ""
        if isinstance(value, Model):
            vars(self).update({name: getattr(value, name, None) for name in _DESCRIPTION})

    def __repr__(self) -> str:
        return self._shown

    def __getattr__(self, name: str) -> Any:
        if name.startswith("__"):
            raise AttributeError(name)
        raise ValueError(
            f"this result came from a pickle that could not carry its {self._part} "
            f"({self._reason}). run.save(path) and pspf.load(path, model) work for any model"
        )

    def because(self, error: Exception) -> Self:
        self._reason = f"{type(error).__name__}: {error}"
        return self


class _Packed:
    def __init__(self, data: bytes, stand_in: Lost) -> None:
        self.data, self.stand_in = data, stand_in

    def opened(self) -> Any:
        try:
            return pickle.loads(self.data)
        except Exception as error:  # unpickling runs the model's own code, which may raise anything
            return self.stand_in.because(error)


def _packed(name: str, value: Any) -> Any:
    import cloudpickle

    if isinstance(value, int | float | str | np.ndarray | Mixture | Picklable | Lost | None):
        return value
    stand_in = Lost(name.lstrip("_"), value)
    try:
        return _Packed(cloudpickle.dumps(value), stand_in)
    except Exception as error:
        return stand_in.because(error)
