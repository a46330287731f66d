"""A model's exact reference, run as a filter."""

from dataclasses import dataclass

import numpy as np

from pspf.numerics.mixture import Mixture
from pspf.results.step import Step
from pspf.statespace.model import Model

from .base import Filter, Now


@dataclass(frozen=True)
class Exact(Filter):
    """The model's exact filter: the Kalman filter, a mixture of Kalman filters, or quadrature.

    Examples
    --------
    >>> import pspf
    >>> y = [[0.9, 1.2], [0.4, 1.5], [-0.3, 0.8]]
    >>> round(pspf.Exact().run(pspf.models.LinearMixture(d=2, xi=0.1), y).loglik, 6)
    -4.895763
    """

    def _check(self, model: Model) -> None:
        super()._check(model)
        if model.exact is None:
            raise ValueError(
                f"{model.name} has no exact reference. A pspf.models.Linear has one, and so has a "
                "Model with one coordinate that is given exact=pspf.Quadrature(...). PSPFPlus, "
                "PSPF and SIR take any model"
            )

    def _is_continuous(self) -> bool:
        return True

    def _start(self, model: Model, rng: np.random.Generator) -> Mixture:
        assert model.exact is not None
        return model.exact.start()

    def _step(self, previous: Mixture, now: Now) -> Step:
        assert now.model.exact is not None
        posterior, increment = now.model.exact.step(previous, now.measurement, now.t)
        return Step(now.t, now.y, increment, posterior)
