"""Where an observation, its likelihood and the pilot lie among the state's coordinates."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from contourpy import contour_generator

from pspf.numerics.linalg import Array
from pspf.presmoothing.pilot import Components
from pspf.presmoothing.smoother import Smoother
from pspf.presmoothing.update import Update
from pspf.statespace.observation import Measurement

from .densities import Curve, Interval, ellipses, joined


def reading(measurement: Measurement, coordinates: Sequence[int]) -> Array | None:
    """The matrix that takes y to these coordinates, if each has an entry of y to itself."""
    if (matrix := measurement.matrix) is None:
        return None
    found = np.zeros((len(coordinates), len(matrix)))
    alone = np.count_nonzero(matrix, axis=1) == 1
    for i, j in enumerate(coordinates):
        if not len(rows := np.flatnonzero(alone & (matrix[:, j] != 0))):
            return None
        found[i, rows[0]] = 1 / matrix[rows[0], j]
    return found


def pilot_in(update: Update, coordinates: Sequence[int]) -> Components | None:
    """The bias pilot in these coordinates, if y observes them directly."""
    matrix = reading(update._smoother.measurement, coordinates)
    return None if matrix is None else update.pilot.transformed(matrix)


def swarm_of(update: Update) -> Array:
    """The particles that an update started from, (n, d_x)."""
    return update._smoother.prior(1.0, 0.0).means


def as_y_sees_it(update: Update) -> tuple[Update, Measurement]:
    """The same update with M x for its state, which is the space that the pilot lives in."""
    smoother, seen = update._smoother, update._smoother.measurement
    swarm, matrix = smoother.swarm, seen.matrix
    assert matrix is not None
    projected = swarm._replace(
        centres=swarm.centres @ matrix.T,
        deviations=matrix @ swarm.deviations,
        cov=matrix @ swarm.cov @ matrix.T,
    )
    direct = seen._replace(matrix=np.eye(len(matrix)), predict=lambda x: x.T)
    pilot = update.pilot
    flat = Smoother(projected, direct, len(matrix), lambda points: pilot, smoother.balanced)
    return replace(update, _smoother=flat).at(update.b), direct


def likelihood_curve(measurement: Measurement, centre: Array, j: int, at: Array) -> Curve:
    """The likelihood along coordinate j through `centre`, as a share of its largest value."""
    for _ in range(3):  # close in on each peak, which may be narrower than the spacing
        rising = np.diff(measurement.log_likelihood(_through(centre, [j], at[:, None]))) > 0
        peaks = np.flatnonzero(rising[:-1] & ~rising[1:])[:8]
        at = np.union1d(at, np.linspace(at[peaks], at[peaks + 2], 24))
    values = measurement.log_likelihood(_through(centre, [j], at[:, None]))
    return Curve(at, np.exp(np.maximum(values - values.max(), -60)))


def likelihood_outline(
    measurement: Measurement, centre: Array, pair: Sequence[int], window: Sequence[Interval]
) -> Curve:
    """Where y is within two standard deviations, on the plane of `pair` through `centre`.

    For one observed number this is a band that follows the observation function. For more it is
    an ellipse, from the function's tangent at `centre`.
    """
    sizes = np.array([high - low for low, high in window])
    if len(measurement.y) == 1:
        x, y = (np.linspace(low, high, 41) for low, high in window)
        points = np.stack(np.meshgrid(x, y), axis=-1).reshape(-1, 2)
        z = measurement.residuals(_through(centre, pair, points)).reshape(41, 41)
        bands = contour_generator(x, y, z, fill_type="OuterOffset").filled(-2, 2)
        return joined([outline[: ends[1]] for outline, ends in zip(*bands, strict=True)])
    steps = np.vstack([np.zeros(2), np.diag(sizes * 1e-4)])
    residuals = measurement.residuals(_through(centre, pair, centre[list(pair)] + steps))
    slopes = (residuals[:, :1] - residuals[:, 1:]) * 1e4  # per width of the window
    cov = np.linalg.inv(slopes.T @ slopes + np.eye(2) * (1e-3 + 1e-14 * (slopes**2).sum()))
    peak = centre[list(pair)] + sizes * (cov @ slopes.T @ residuals[:, 0])
    return ellipses(peak[None, :], cov * np.outer(sizes, sizes), 2)


def _through(centre: Array, coordinates: Sequence[int], values: Array) -> Array:
    states = np.tile(centre, (len(values), 1))
    states[:, coordinates] = values
    return states
