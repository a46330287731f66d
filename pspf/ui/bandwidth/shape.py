"""How dragging changes the user's own prior, which is a mixture of Gaussians.

Each Gaussian has two handles: its peak, and a "shoulder" on its right side. The functions return a
new mixture, rounded to three decimals so that its link stays short.
"""

import math

import numpy as np

from pspf.inference.rule_study.priors import normal_mixture
from pspf.numerics.linalg import Array
from pspf.paper.pilot import Components
from pspf.sketches.laboratory import SHOULDER, handles
from pspf.ui.kit.chart import Drag

from .settings import MEANS, MOST_GAUSSIANS, SDS, Gaussians

#: A drag grabs a handle if it starts within this many pixels, which is enough for a finger.
_REACH = 20
#: Dragging keeps a Gaussian's weight between this value and 1 minus this value.
_LIGHTEST = 0.01


def copied(prior: Components) -> Gaussians:
    """The heaviest Gaussians of a prior's first coordinate, as a start for shaping."""
    parts = np.column_stack([prior.weights, prior.means[:, 0], np.sqrt(prior.covs[:, 0, 0])])
    return _tidy(parts[np.sort(np.argsort(-prior.weights, kind="stable")[:MOST_GAUSSIANS])])


def with_another(gaussians: Gaussians, mean: float) -> Gaussians:
    """`gaussians`, and a narrow peak at `mean` with a tenth of their total weight."""
    return _tidy(np.array([*gaussians, (sum(part[0] for part in gaussians) / 10, mean, 0.1)]))


def without_nearest(gaussians: Gaussians, y: float) -> Gaussians:
    """All but the Gaussian whose mean is nearest to y."""
    parts = np.array(gaussians)
    return _tidy(np.delete(parts, np.abs(parts[:, 1] - y).argmin(), axis=0))


def handle_under(gaussians: Gaussians, drag: Drag) -> tuple[bool, int] | None:
    """The handle at which a drag began, as (is it a shoulder, index of its Gaussian), or None."""
    offsets = (np.array(handles(normal_mixture(gaussians))) - drag.start) / drag.pixel
    distances = np.linalg.norm(offsets, axis=2)
    is_shoulder, j = divmod(int(distances.argmin()), len(gaussians))
    return (bool(is_shoulder), j) if distances.min() <= _REACH else None


def dragged(gaussians: Gaussians, handle: tuple[bool, int], to: tuple[float, float]) -> Gaussians:
    """The mixture after `handle` has been dragged `to` a point (x, density).

    Dragging a shoulder sets the Gaussian's standard deviation. Dragging a peak sets its mean and
    its weight, and the other weights are rescaled so that all sum to 1.
    """
    (is_shoulder, j), parts = handle, np.array(gaussians)
    if is_shoulder:
        parts[j, 2] = (to[0] - parts[j, 1]) / SHOULDER
        return _tidy(parts)
    if len(parts) > 1:
        weight = np.clip(to[1] * parts[j, 2] * math.sqrt(2 * math.pi), _LIGHTEST, 1 - _LIGHTEST)
        parts[j, 0] = weight / (1 - weight) * np.delete(parts[:, 0], j).sum()
    parts[j, 1] = to[0]
    return _tidy(parts)


def _tidy(parts: Array) -> Gaussians:
    weights = np.maximum(parts[:, 0] / parts[:, 0].sum(), 0.001)
    columns = weights, parts[:, 1].clip(*MEANS), parts[:, 2].clip(*SDS)
    return tuple(map(tuple, (np.column_stack(columns).round(3) + 0.0).tolist()))
