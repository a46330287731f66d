"""Default parameter values for a model that is applied to a user's data."""

from dataclasses import replace

import numpy as np

from pspf.filters.enkf import EnKF
from pspf.inference.likelihood import Likelihood
from pspf.numerics.linalg import Array
from pspf.statespace.model import Model
from pspf.statespace.parametric import Parametric

_ROWS = 1000


def suited(model: Parametric, y: Array) -> Parametric:
    """The model with the values that it suggests for `y`, unless its present values fit y better.

    Suggestions for what is never estimated, such as the dimension or the start, are always taken.
    """
    suggested, given = model.suggest(y), _given(model, y)
    # The EnKF ranks the two sets of values, since it is quick and has no weights to collapse.
    likelihood = Likelihood(lambda **values: replace(model, **values), y[:_ROWS], EnKF(100), 0)
    best = max(suggested, given, key=lambda values: float(np.sum(likelihood.increments(values))))
    return replace(model, **best)


def restarted(model: Model, y: Array) -> Model:
    """The model adapted to another part of the same series, as by a new initial state.

    Only the parameters that are not estimated take the values that the model suggests for `y`.
    """
    return replace(model, **_given(model, y)) if isinstance(model, Parametric) else model


def _given(model: Parametric, y: Array) -> dict[str, float]:
    about = model.parameters()
    return {name: value for name, value in model.suggest(y).items() if not about[name].estimate}
