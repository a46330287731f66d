"""A target in the plane, followed by a radar."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pspf.numerics.linalg import Array
from pspf.statespace.observation import NonlinearGaussian
from pspf.statespace.parametric import Parametric, parameter
from pspf.statespace.support import Angle

#: One step adds the velocity to the position.
DRIFT = np.eye(4) + np.eye(4, k=2)
#: What an acceleration that lasts for one step does to position and velocity.
PUSH = np.vstack([np.eye(2) / 2, np.eye(2)])
START_SD = np.array([2.0, 2.0, 0.3, 0.3])


@dataclass(frozen=True)
class Tracking(Parametric):
    """Position and velocity under white acceleration, seen as (bearing, range) from the origin.

    This is the nearly constant velocity model of Bar-Shalom, Li and Kirubarajan (2001). The target
    starts near (`east`, `north`) with velocity near (0, −1); the standard deviations are 2 and 0.3.
    The bearing is in radians from due east. From the default start it crosses ±π, which is harmless
    since the observation declares it an `Angle`. There is no exact filter.
    """

    east: float = parameter(
        -100.0, "east", "Where the target starts.", span=(-200, 200), estimate=False
    )
    north: float = parameter(
        20.0, "north", "Where the target starts.", span=(-200, 200), estimate=False
    )
    sigma: float = parameter(
        0.1, "σ", "Standard deviation of the acceleration.", constraint="positive", span=(0.01, 2)
    )
    bearing_sd: float = parameter(
        0.01,
        "bearing sd",
        "Noise of the bearing, in radians.",
        constraint="positive",
        span=(0.001, 1),
    )
    range_sd: float = parameter(
        1.0, "range sd", "Noise of the range.", constraint="positive", span=(0.01, 100)
    )

    labels = ("east", "north", "east_velocity", "north_velocity")

    def initial(self, rng: np.random.Generator, n: int) -> Array:
        return START_SD * rng.standard_normal((n, 4)) + [self.east, self.north, 0, -1]

    def transition(self, x: Array, rng: np.random.Generator, t: int) -> Array:
        return self.transition_mean(x, t) + self.sigma * rng.standard_normal((len(x), 2)) @ PUSH.T

    @cached_property
    def observation(self) -> NonlinearGaussian:
        cov = np.diag([self.bearing_sd**2, self.range_sd**2])
        return NonlinearGaussian(_polar, cov, support=[Angle(), "real"])

    def transition_mean(self, x: Array, t: int) -> Array:
        return x @ DRIFT.T

    def transition_cov(self, x: Array, t: int) -> Array:
        return self.sigma**2 * PUSH @ PUSH.T

    def suggest(self, y: Array) -> dict[str, float]:
        whole = y[~np.isnan(y).any(axis=1)]
        if y.shape[1] != 2 or not len(whole):
            return {}
        bearing, distance = whole[0]
        return {"east": distance * np.cos(bearing), "north": distance * np.sin(bearing)}


def _polar(x: Array, t: int) -> Array:
    east, north = x[:, 0], x[:, 1]
    return np.column_stack([np.arctan2(north, east), np.sqrt(east**2 + north**2)])
