"""The plot that checks a model against its data."""

from dataclasses import replace

import holoviews as hv

from pspf.numerics import arguments
from pspf.results.run import Run, series_of
from pspf.sketches.residuals import joint_fault, residual_sketches

from .convert import overlay


def residuals(result: Run, entry: int | str = 0, *, joint: bool = False) -> hv.Layout:
    """`result.residuals` over time, as a histogram, against normal quantiles, and by lag.

    Under the right model they are independent N(0, 1), and 95% of the points lie in the grey bands.

    Parameters
    ----------
    result : Run
    entry : int or str
        An entry of y, by its number from 0 or by the name of its column.
    joint : bool
        Draw `result.joint_residuals`, of all the entries together. They show a wrong noise level
        that correlated entries hide. If False, a title says so when the joint residuals fail their
        test.

    Examples
    --------
    >>> import pspf
    >>> len(residuals(pspf.Exact().run(pspf.models.LocalLevel(), pspf.data.nile())))
    4
    """
    if not isinstance(result, Run):
        raise TypeError(f"result must be a Run, such as a fit's .run, not {type(result).__name__}")
    names, d_y = series_of(result).columns or [], result.y.shape[1]
    if isinstance(entry, str) and entry in names:
        entry = names.index(entry)
    if isinstance(entry, str) or arguments.whole_number("entry", entry, least=0) >= d_y:
        choices = f"below {d_y}" + f" or one of {names}" * bool(names)
        raise ValueError(f"entry must be {choices}, not {entry!r}")
    errors = result.joint_residuals if joint else result.residuals[:, int(entry)]
    sketches = residual_sketches(errors, series_of(result).labels)
    if d_y > 1 and not joint and (fault := joint_fault(result.joint_residuals)):
        note = f"{sketches['Histogram'].note}; but {fault} (see joint=True)"
        sketches["Histogram"] = replace(sketches["Histogram"], note=note)
    panels = [
        overlay(sketch, ": ".join(filter(None, [title, sketch.note])), f"residuals_{i}_{entry}")
        for i, (title, sketch) in enumerate(sketches.items())
    ]
    return hv.Layout(panels).cols(2).opts(shared_axes=False, backend="bokeh")
