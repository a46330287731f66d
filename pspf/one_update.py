"""`pspf.update`: one pre-smoothed update of a sample, outside any filter."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from pspf.numerics import arguments
from pspf.numerics.streams import Seed, seed_key
from pspf.paper.pilot import EMPilot, Pilot, check_pilot
from pspf.presmoothing.clusters.partition import check_clusters
from pspf.presmoothing.presmooth import Rule, presmooth
from pspf.presmoothing.result import Update
from pspf.rules.registry import resolve
from pspf.statespace.model import check_observation
from pspf.statespace.observation import Observation, measure, width_for
from pspf.statespace.series import as_row


def update(
    x: ArrayLike,
    y: Any,
    observation: Observation,
    bandwidth: float | str | Rule = "mse",
    *,
    pilot: Pilot = EMPilot(),
    clusters: int | str = 1,
    guard: bool = True,
    t: int = 0,
    seed: Seed = None,
) -> Update:
    """Update a prior that is known only through the sample `x`, given one observation.

    Parameters
    ----------
    x : (n, d_x) array
    y : (d_y,) array or number
        Entries that are NaN are left out.
    observation : LinearGaussian, NonlinearGaussian, NonGaussian or CustomObservation
    bandwidth, pilot, clusters, guard
        As in `PSPF`.
    t : int
        The time at which a time-varying `observation` is taken.
    seed : int, Generator or None
        Used by a rule that draws random numbers, and by any observation but a `LinearGaussian`.

    Examples
    --------
    >>> import pspf
    >>> x = [[-1.2, 0.3], [0.4, 0.9], [0.1, -0.7], [1.5, 1.1], [-0.6, -1.4]]
    >>> result = pspf.update(x, 0.8, pspf.LinearGaussian([[1, 0.5]], [[0.04]]), bandwidth=0.6)
    >>> round(result.log_evidence, 4), result.posterior.means.shape
    (-1.3736, (5, 2))
    """
    check_observation(observation)
    rule = resolve(bandwidth)
    check_pilot(pilot)
    swarm = arguments.finite("x", x)
    swarm = swarm[:, None] if swarm.ndim == 1 else swarm
    if swarm.ndim != 2 or not swarm.size:
        raise ValueError(f"x must have shape (n, d_x), not {swarm.shape}")
    row = as_row(y, width_for(observation, swarm), t)
    measurement = measure(observation, row, t, swarm.shape[1])
    if measurement is None:
        raise ValueError("y is wholly missing, so there is nothing to update with")
    key = seed_key(seed)
    rng = np.random.default_rng(key)
    options: Any = {"pilot": pilot, "clusters": check_clusters(clusters), "guard": guard}
    return presmooth(
        swarm, measurement, None, lambda purpose: rng, rule, t=t, rule_seed=key + 1, **options
    )
