"""The design of the response surface: the parameter values at which to run the filter next."""

import numpy as np

from pspf.inference.space import Box
from pspf.numerics.linalg import Array

from .quadratic import Quadratic

#: The most that the log or logit of a parameter may change in one round.
_STRIDE = 3.0


class Design:
    """A Gaussian cloud of parameter values about `centre`, whose principal axes are `axes`' rows.

    The methods use standardised coordinates x, in which the cloud is standard normal. A likelihood
    is closest to quadratic in the logs and logits of bounded parameters, but on those scales a
    maximum on a bound could never be reached. So the log is taken from a false bound, at least two
    standard deviations from the centre. The true bound is then a plane at a finite x.
    """

    def __init__(self, box: Box, centre: Array, axes: Array) -> None:
        width = np.linalg.norm(axes, axis=0)
        self.width = np.minimum(width, (box.high - box.low) / 3)
        self.box, self.centre, self.axes = box, centre, axes * (self.width / width)
        reach = 2 * self.width
        self._wider = Box(np.minimum(box.low, centre - reach), np.maximum(box.high, centre + reach))
        self._origin = self._wider.point(centre)
        self._steps = self.axes / self._wider.slopes(centre)
        with np.errstate(divide="ignore", invalid="ignore"):
            # An estimate stays strictly inside, since a model may not run on its bound.
            ends = self._wider.point(np.array(box) + np.outer([1e-6, -1e-6], self.width))
        ends = np.where(np.isfinite(box), ends - self._origin, [[-np.inf], [np.inf]])
        # Each finite bound is a plane, normals @ x <= offsets, for the parameter in owners.
        lengths = np.linalg.norm(self._steps, axis=0)
        offsets = (np.maximum(ends * [[-1], [1]], 0) / lengths).ravel()
        normals = np.concatenate([-self._steps.T, self._steps.T]) / np.tile(lengths, 2)[:, None]
        there = np.isfinite(offsets)
        self.normals, self.offsets = normals[there], offsets[there]
        self.owners = np.tile(np.arange(len(centre)), 2)[there]

    def values(self, x: Array) -> Array:
        return self.box.inside(self._wider.values(self._origin + x @ self._steps))

    def locate(self, values: Array) -> Array:
        lengths = np.linalg.norm(self._steps, axis=0)
        moves = (self._wider.point(values) - self._origin) / lengths
        return np.linalg.solve((self._steps / lengths).T, moves.T).T

    def draw(self, count: int, rng: np.random.Generator) -> Array:
        """Draw `count` points inside the bounds. In a tight corner some are clipped to a bound."""
        x = rng.standard_normal((50 * count, len(self.centre)))
        # Vary the distance from the centre. If all points were equally far out, linear and cubic
        # terms would be confounded.
        x *= rng.uniform(0.4, 1.4, (len(x), 1))
        outside = (x @ self.normals.T > self.offsets).any(axis=1)
        return self.values(x[np.argsort(outside, kind="stable")[:count]])

    def moved(self, x: Array, stretch: Array) -> "Design":
        """The design about x whose axes are the rows of `stretch`, in the present coordinates."""
        centre = self.values(x)
        return Design(self.box, centre, stretch @ self._steps * self._wider.slopes(centre))

    def best(self, quadratic: Quadratic, x: Array, radius: float, boundary: Array | None) -> Array:
        """The maximum of `quadratic` within the bounds and within `radius` of the centre.

        The search starts from x. `boundary` is a further plane not to cross, given as its normal
        followed by its offset.
        """
        from scipy.optimize import minimize

        rows = self._planes() if boundary is None else np.vstack([self._planes(), boundary])
        normals, offsets = rows[:, :-1], rows[:, -1] / radius
        # Rescale the radius and the objective to about 1, as SLSQP's tolerances assume.
        slope, curvature = radius * quadratic.gradient, radius**2 * quadratic.information
        size = np.abs(slope).max() + np.abs(curvature).max() + 1e-12
        limits = {
            "type": "ineq",
            "fun": lambda u: np.append(offsets - normals @ u, 1 - u @ u),
            "jac": lambda u: np.vstack([-normals, -2 * u]),
        }
        found = minimize(
            lambda u: ((curvature @ u / 2 - slope) @ u / size, (curvature @ u - slope) / size),
            x / radius,
            jac=True,
            method="SLSQP",
            constraints=limits,
            options={"ftol": 1e-12},
        ).x
        return radius * found if limits["fun"](found).min() > -1e-5 else x  # type: ignore[operator]

    def allows(self, x: Array) -> bool:
        """Whether x is within the bounds, and near enough to be reached in one round."""
        return bool((self._planes() @ np.append(x, -1) < 1e-5).all())

    def _planes(self) -> Array:
        logs = self._steps.T[self.box.bounded] / _STRIDE
        normals = np.concatenate([self.normals, logs, -logs])
        return np.column_stack([normals, np.append(self.offsets, np.ones(2 * len(logs)))])
