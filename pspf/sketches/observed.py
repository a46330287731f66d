"""Places an observation y, its likelihood and the pilot density in a plot of the state."""

from collections.abc import Sequence

import numpy as np
from contourpy import contour_generator

from pspf.numerics.linalg import Array
from pspf.paper.kernel import ShrunkKernel
from pspf.paper.pilot import Components
from pspf.paper.update import update_with
from pspf.plus.local.likelihood import LocalLikelihood
from pspf.plus.local.window import squared_width
from pspf.presmoothing.result import Update, estimator_of
from pspf.statespace.observation import Measurement, Noise

from .densities import Curve, Interval, ellipses, joined
from .view import View


def reading(measurement: Measurement, coordinates: Sequence[int]) -> Array | None:
    """The matrix that turns y into measurements of these coordinates.

    It is None unless each coordinate has an entry of y that observes that coordinate alone.
    """
    if (matrix := measurement.matrix) is None:
        return None
    found = np.zeros((len(coordinates), len(matrix)))
    alone = np.count_nonzero(matrix, axis=1) == 1
    for i, j in enumerate(coordinates):
        if not len(rows := np.flatnonzero(alone & (matrix[:, j] != 0))):
            return None
        found[i, rows[0]] = 1 / matrix[rows[0], j]
    return found


def pilot_in(update: Update, view: View) -> Components | None:
    """The pilot mixture in the plotted coordinates of the state, or None if it cannot be put there.

    The pilot is fitted to the predictions of y, so each coordinate must be unbounded and have an
    entry of y that observes it alone.
    """
    if view.support and any(view.support.kinds[j] != "real" for j in view.shown):
        return None
    matrix = reading(estimator_of(update).measurement, view.shown)
    return None if matrix is None else update.pilot.transformed(matrix)


def as_y_sees_it(update: Update) -> Update:
    """`update` projected onto the predictions M x of y, the space in which the pilot is fitted."""
    estimator = estimator_of(update)
    seen, matrix = estimator.measurement, estimator.measurement.matrix
    assert matrix is not None
    direct, k = seen._replace(matrix=np.eye(len(matrix)), predict=lambda x: x.T), len(matrix)
    if isinstance(estimator, LocalLikelihood):
        cloud = estimator.swarm
        x = (cloud.deviations.T + cloud.mean) @ matrix.T
        local = LocalLikelihood(x, direct, k, estimator.qmc_dimension, cloud.weights)
        local.shares = estimator.shares
        posterior, log_evidence, ess = local.at(update.b)
        return Update(update.b, log_evidence, posterior, local, ess=ess)
    swarm, pilot = estimator.swarm, update.pilot
    projected = swarm._replace(
        centres=swarm.centres @ matrix.T,
        deviations=matrix @ swarm.deviations,
        cov=matrix @ swarm.cov @ matrix.T,
    )
    flat = ShrunkKernel(projected, direct, k, lambda points: pilot, estimator.balanced)
    return update_with(flat, lambda kernel: update.b, guard=False)


def window_of(update: Update, measurement: Measurement) -> Measurement | None:
    """The Gaussian window around y in which `PSPFPlus` fits the swarm's density.

    It is returned as a measurement with wider noise, so that it can be drawn like a likelihood. The
    result is None for any other filter, at b = 0, which has no window, and at b = 1, where the
    window is the likelihood itself.
    """
    local = estimator_of(update)
    if not (isinstance(local, LocalLikelihood) and 0 < update.b < 1) or measurement.density:
        return None
    if not np.array_equal(local.measurement.y, measurement.y):  # the update linearised y
        return None
    widths = np.sqrt(1 + squared_width(update.b) * local.axes.spread)
    return measurement._replace(noise=Noise(local.axes.rotation / widths[:, None], 0.0))


def likelihood_curve(measurement: Measurement, view: View, at: Array) -> Curve:
    """The likelihood along the view's coordinate, as a share of its largest value."""
    for _ in range(3):  # close in on each peak, which may be narrower than the spacing
        with np.errstate(invalid="ignore"):
            rising = np.diff(_log_likelihood(measurement, view, at[:, None])) > 0
        peaks = np.flatnonzero(rising[:-1] & ~rising[1:])[:8]
        at = np.union1d(at, np.linspace(at[peaks], at[peaks + 2], 24))
    at = view.places(at)
    values = _log_likelihood(measurement, view, at[:, None])
    return Curve(at, np.exp(np.fmax(values - values.max(), -60)))


def likelihood_outline(
    measurement: Measurement, view: View, frame: Sequence[Interval], near: Sequence[Interval] = ()
) -> Curve:
    """The outline of the states from which y is within two standard deviations.

    Coordinates that are not shown are held at the view's centre. For a scalar y the region is a
    band that follows the observation function. For a vector it is an ellipse, from that function's
    linearisation. A non-Gaussian likelihood is outlined where its logarithm is 2 below its peak, on
    a grid that is finer in the intervals `near`.
    """
    rough = measurement.density or (view.support and len({*view.support.whole, *view.support.bent}))
    if rough or len(measurement.y) == 1:
        x, y = (np.linspace(*side, 41) for side in frame)
        if rough and near:
            x, y = (
                np.union1d(a[::2], np.linspace(*b, 21)) for a, b in zip((x, y), near, strict=True)
            )
        points = np.stack(np.meshgrid(x, y), axis=-1).reshape(-1, 2)
        if rough:
            logs = _log_likelihood(measurement, view, points)
            z = np.sqrt(2 * np.fmin(logs.max() - logs, 1e6))
        else:
            z = measurement.residuals(view.states(points)[0])
        grid = contour_generator(x, y, z.reshape(len(y), len(x)), fill_type="OuterOffset")
        return joined([path[: ends[1]] for path, ends in zip(*grid.filled(-2, 2), strict=True)])
    peak, cov = tangent(measurement, view, np.array([high - low for low, high in frame]))
    return ellipses(peak[None, :], cov, 2)


def tangent(measurement: Measurement, view: View, sizes: Array) -> tuple[Array, Array]:
    """The peak and covariance of the likelihood, linearised at the view's centre.

    `sizes` are the rough width and height of the picture. They set the step of the differences, and
    bound the covariance in any direction that y does not observe.
    """
    centre = view.centre[list(view.shown)]
    steps = np.vstack([np.zeros(2), np.diag(sizes * 1e-4)])
    residuals = measurement.residuals(view.states(centre + steps)[0])
    slopes = (residuals[:, :1] - residuals[:, 1:]) * 1e4  # per size
    cov = np.linalg.inv(slopes.T @ slopes + np.eye(2) * (1e-3 + 1e-14 * (slopes**2).sum()))
    return centre + sizes * (cov @ slopes.T @ residuals[:, 0]), cov * np.outer(sizes, sizes)


def place_of(measurement: Measurement, view: View, sizes: Array) -> Array | None:
    """The likelihood's peak, if y determines both coordinates to within `sizes`; else None."""
    if measurement.density or len(measurement.y) < 2 or not sizes.all():
        return None
    peak, cov = tangent(measurement, view, sizes)
    return peak if (cov.diagonal() < sizes**2).all() else None


def _log_likelihood(measurement: Measurement, view: View, values: Array) -> Array:
    x, legal = view.states(values)
    return np.where(legal, measurement.log_likelihood_or_zero(x), -np.inf)
