"""Parameter values for a model that is pointed at somebody's data."""

from dataclasses import replace

import numpy as np

from ..filters.enkf import EnKF
from ..inference.likelihood import Likelihood
from ..numerics.linalg import Array
from ..statespace.parametric import Parametric

_ROWS = 1000


def suited(model: Parametric, y: Array) -> Parametric:
    """The model with the values that it suggests for `y`, unless its own explain y better.

    Suggestions for what is never estimated, such as the dimension or the start, are always taken.
    """
    about, suggested = model.parameters(), model.suggest(y)
    given = {name: value for name, value in suggested.items() if not about[name].estimate}
    # The EnKF ranks them, since it is quick and does not collapse on a poor model.
    judge = Likelihood(lambda **values: replace(model, **values), y[:_ROWS], EnKF(100), 0)
    best = max(suggested, given, key=lambda values: float(np.sum(judge.increments(values))))
    return replace(model, **best)
