"""Plots of an update, a criterion, a run, a comparison and a fit."""

from collections.abc import Sequence
from typing import Any

import holoviews as hv
import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from pspf.inference.fit.result import Fit, estimates, first_run
from pspf.inference.fit.slices import slice_filters, slice_grid
from pspf.inference.studies.result import Comparison, model_name
from pspf.numerics import arguments
from pspf.presmoothing.result import Update, estimator_of
from pspf.presmoothing.surrogate.linearise import CorrectedUpdate, origin_of
from pspf.results.run import Run, labels_of
from pspf.results.step import Step
from pspf.sketches.colours import BLUE, INK, colour_of
from pspf.sketches.criterion import criterion_sketch
from pspf.sketches.series import readings
from pspf.sketches.study import errors_sketch, slice_sketch
from pspf.sketches.update import update_sketch
from pspf.sketches.view import View
from pspf.statespace.posterior import on_support

from ._overlaid import Apart, restylable
from .convert import framed, load_backend, overlay


def update(
    result: Update | Step, coordinates: int | Sequence[int] = 0, *, pilot: bool = False
) -> hv.Overlay:
    """The swarm, its smoothed density, the likelihood and the posterior of one update.

    Parameters
    ----------
    result : Update, or a Step of PSPF or PSPFPlus
    coordinates : int or pair of int
        One coordinate of the state, from 0, gives densities. A pair gives points and contours.
    pilot : bool
        Draw the components of the bias pilot too. If y does not observe `coordinates` directly,
        the plot is then of the prediction of y, which is where the pilot is fitted.

    Examples
    --------
    >>> import pspf
    >>> x = np.random.default_rng(0).standard_normal((500, 1))
    >>> result = pspf.update(x, 1.5, pspf.LinearGaussian([[1.0]], [[0.04]]))
    >>> both = update(result) + criterion(result)
    >>> len(both)
    2
    """
    found = _update_of(result)
    smoother, support = estimator_of(found), None
    swarm = smoother.particles()
    if isinstance(result, Step) and result.swarm is not None:
        swarm = result.swarm  # leaves out any further particles that PSPFPlus drew
    augmented = len(smoother.swarm.cov) > swarm.shape[1]  # a nonlinear y: its h(x) is not kept
    seen = None if augmented else smoother.measurement
    if isinstance(found, CorrectedUpdate):
        swarm, seen, support = origin_of(found)
    d = swarm.shape[1]
    shown = [_coordinate(j, d) for j in np.atleast_1d(coordinates).tolist()]
    if len(shown) not in (1, 2) or len(set(shown)) < len(shown):
        raise ValueError(f"coordinates must be one coordinate or two, not {coordinates!r}")
    labels = ["x"] if d == 1 else [f"x{j + 1}" for j in range(d)]
    view = View(shown, labels, on_support(found.posterior, support).mean, None, support)
    sketch = update_sketch(swarm, found, seen, view, pilot)
    return overlay(sketch, f"Update with b = {found.b:.2f}", f"update_{sketch.x.label}")


def criterion(result: Update | Step) -> hv.Overlay:
    """C̄(b) with its squared bias and variance, and the chosen b.

    The height is logarithmic, and b is stretched near 1. Only at an outlier so far out that the
    values underflow are the heights their log₁₀, and the axis then says so.

    Parameters
    ----------
    result : Update, or a Step of PSPF or PSPFPlus
    """
    return overlay(criterion_sketch(_update_of(result)), "Criterion", "criterion")


def run(
    result: Run,
    what: int | str = 0,
    *,
    states: ArrayLike | None = None,
    label: str | None = None,
) -> hv.Overlay:
    """A run over time, under the index that y had. Overlay runs with `*` to compare filters.

    Overlaid runs get colours and names that tell them apart. `.opts` also takes `color`, `alpha`,
    `line_width` and `line_dash`.

    Parameters
    ----------
    result : Run
    what : int or str
        A coordinate of the state, by number or label: its mean with two standard deviations, and
        y where that observes it directly. Or "b", "ess", or "loglik" for the running sum.
    states : (T, d_x) array, optional
        The true states, as `Model.simulate` gives them.
    label : str, optional
        The name in the legend; by default the filter's.

    Examples
    --------
    >>> import pspf
    >>> result = pspf.PSPF(n=500).run(pspf.models.LocalLevel(), pspf.data.nile(), seed=0)
    >>> page = (run(result) + run(result, "b")).cols(1)
    >>> run(result, "b").get(0).dimensions(label=True)
    ['year', 'b']
    """
    load_backend()
    kind, index, labels = type(result.filter).__name__, result.to_frame().index, labels_of(result)
    colour = colour_of(label or kind, colour_of(kind, BLUE))
    label, apart = label or kind, Apart(label or kind, label or str(result.filter), colour)
    if isinstance(index, pd.PeriodIndex):
        index = index.to_timestamp()
    time = hv.Dimension(str(index.name or "t"))
    frame: dict[str, Any] = {"frame_width": 700, "frame_height": 240, "title": ""}
    series = {"b": result.b, "ess": result.ess, "loglik": result.increments.cumsum()}

    def line(values: ArrayLike, dimension: hv.Dimension) -> hv.Curve:
        curve = hv.Curve((index, values), time, dimension, label=label)
        return curve.opts(color=colour, line_width=2, backend="bokeh")

    if isinstance(what, str) and what not in labels:
        if what not in series:
            raise ValueError(f"what must be a number or one of {[*labels, *series]}, not {what!r}")
        if np.isnan(series[what]).all():
            raise ValueError(f"{result.filter} has no {what}")
        names = {"b": "b", "ess": "effective sample size", "loglik": "log-likelihood"}
        curve = line(series[what], hv.Dimension(what, label=names[what]))
        points = hv.Scatter(curve, label=label).opts(color=colour, size=4, backend="bokeh")
        return restylable(framed([curve, points], [apart], logy=what == "ess", **frame), label)

    j = labels.index(what) if isinstance(what, str) else _coordinate(what, len(labels))
    state, mean, reach = hv.Dimension(labels[j]), result.mean[:, j], 2 * result.sd[:, j]
    edges = [state, f"{labels[j]} + 2 sd"]  # HoloViews links plots that share any dimension
    band = hv.Area((index, mean - reach, mean + reach), time, edges, label=label)
    layers = [band.opts(color=colour, alpha=0.18, line_alpha=0, backend="bokeh"), line(mean, state)]
    dots = {"y": ("cross", readings(result.model, result.y, j, len(labels)))}
    if states is not None:
        truth = arguments.finite("states", states)
        if truth.shape != result.mean.shape:
            raise ValueError(f"states must have shape {result.mean.shape}, not {truth.shape}")
        dots["true state"] = "star", truth[:, j]
    for name, (marker, values) in dots.items():
        if not np.isnan(values).all():
            points = hv.Scatter((index, values), time, state, label=name)
            layers.append(points.opts(color=INK, marker=marker, size=6, backend="bokeh"))
    return restylable(framed(layers, [apart], **frame), label)


def comparison(result: Comparison) -> hv.Overlay:
    """Each filter's errors of the log-likelihood, with their quartiles and 5% and 95% points.

    The scale is linear near zero and logarithmic beyond, since filters differ by many decades.

    Examples
    --------
    >>> import pspf
    >>> filters = {"PSPF": pspf.PSPF(n=200), "SIR": pspf.SIR(n=200)}
    >>> plot = comparison(pspf.compare(pspf.models.LinearMixture(), filters, replications=10))
    """
    title = f"{model_name(result)}, {result.replications} replications"
    return overlay(errors_sketch(result.to_frame()), title, "comparison")


def fit(result: Fit, name: str | None = None) -> hv.Overlay:
    """The log-likelihood along one parameter: the fit's filter, SIR, and any exact filter.

    It takes 33 runs of each filter. SIR has as many particles as the fit's filter, or 2048.

    Parameters
    ----------
    result : Fit
    name : str, optional
        The parameter; by default the first. The others stay at their estimates.

    Examples
    --------
    >>> import pspf
    >>> result = pspf.fit(
    ...     pspf.models.LocalLevel, pspf.data.nile()[:30], start={"xi": 100},
    ...     constraints={"xi": "positive"}, filter=pspf.Exact(),
    ... )
    >>> plot = fit(result, "xi")
    """
    name = next(iter(estimates(result))) if name is None else name
    values, filter = slice_grid(result, name), first_run(result).filter
    filters = slice_filters(result.model, filter, getattr(filter, "n", 2048))
    table = pd.DataFrame({key: result.slice(name, values, f) for key, f in filters.items()})
    sketch = slice_sketch(table, estimates(result)[name], name)
    title = f"Log-likelihood along {name}" + f". {sketch.note}" * bool(sketch.note)
    return overlay(sketch, title, f"slice_{name}")


def _update_of(result: Update | Step) -> Update:
    found = result.update if isinstance(result, Step) else result
    if found is None:
        raise ValueError("this step has no pre-smoothed update: y is missing, or it is no PSPF's")
    if not isinstance(found, Update):
        raise TypeError(f"result must be an Update or a Step, not {result!r}")
    return found


def _coordinate(j: int, d: int) -> int:
    if arguments.whole_number("a coordinate", j, least=0) >= d:
        raise ValueError(f"a coordinate must be below {d}, as they count from 0, not {j}")
    return j
