"""The time loop as a protocol, since `Run` and the smoother call it but may not import filters."""

from collections.abc import Iterable, Iterator
from typing import Any, Protocol

import numpy as np

from pspf.numerics.linalg import Array
from pspf.numerics.mixture import Mixture
from pspf.statespace.series import Series

from .step import Step


class Loop(Protocol):
    """The time loop of one filter, model and seed. `filters.base.Loop` documents each method."""

    @property
    def many(self) -> int: ...
    def checked(self, y: Any) -> Series: ...
    def steps(
        self, rows: Iterable[Array], first: int, previous: Mixture | None
    ) -> Iterator[Step]: ...
    def predictions(self, run: Any) -> Iterator[Mixture]: ...
    def return_to(self, run: Any) -> None: ...
    def resume(self, run: Any, series: Series) -> Any: ...
    def draw(self, posterior: Mixture, m: int, rng: np.random.Generator) -> Array: ...
    def move(self, x: Array, t: int, rng: np.random.Generator) -> Array: ...
