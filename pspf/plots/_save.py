"""A plot as a file: a web page through Bokeh, or a figure for a paper through Matplotlib."""

import os
from pathlib import Path

import holoviews as hv
from bokeh.embed import components
from bokeh.models import Plot
from bokeh.resources import Resources

from pspf.statespace.calls import warn

from .convert import load_backend

_PAGES, _FIGURES = (".html", ".htm"), (".pdf", ".svg", ".png")


def save(plot: hv.core.Dimensioned, path: str | os.PathLike[str]) -> None:
    """Write a plot, or a composition of plots, in the format that the suffix of `path` names.

    Parameters
    ----------
    plot : HoloViews object
    path : str or path
        With .html, one interactive file that works with no network. With .pdf, .svg or .png, a
        figure for a paper, which needs Matplotlib: `pip install "pspf[matplotlib]"`. It is a copy
        of what Bokeh shows, and a warning names any option that could not be carried over.
    """
    if not isinstance(plot, hv.core.Dimensioned):
        raise TypeError(
            f"plot must be a HoloViews object, such as a view's .plot, not {type(plot).__name__}"
        )
    path = Path(path)
    load_backend()
    for frames in plot.traverse(specs=[hv.HoloMap]):
        if frames.kdims and (len(frames) > 1 or isinstance(frames, hv.DynamicMap)):
            names = ", ".join(dimension.name for dimension in frames.kdims)
            what = f"a file holds one frame of a {type(frames).__name__} over {names}"
            warn(UserWarning(f"{what}. Choose it with [key], or save them all with .layout()"))
    if path.suffix.lower() in _PAGES:
        path.write_text(_web_page(plot), "utf-8")
    elif path.suffix.lower() in _FIGURES:
        try:
            from ._paper.figure import figure_bytes
        except ModuleNotFoundError as error:
            if not str(error.name).startswith("matplotlib"):
                raise
            raise ImportError(
                f'a {path.suffix} file needs Matplotlib: pip install "pspf[matplotlib]"'
            ) from error
        path.write_bytes(figure_bytes(plot, path.suffix.lower()[1:]))
    else:
        raise ValueError(
            f"the file's name must end in .html, .pdf, .svg or .png, not {path.name!r}"
        )


def _web_page(plot: hv.core.Dimensioned) -> str:
    drawn = hv.render(plot, backend="bokeh")
    for figure in drawn.select({"type": Plot}):
        figure.output_backend = "canvas"  # a lecture room's computer may have no WebGL
        if figure.sizing_mode == "fixed":  # which Bokeh warns of when only the frame has a size
            figure.sizing_mode = None
    # Bokeh's own page would also link to the scripts of every Panel model that has been imported.
    scripts = "".join(f"<script>{code}</script>" for code in Resources("inline").js_raw)
    script, div = components(drawn)
    head = f'<head><meta charset="utf-8"><title>pspf</title>{scripts}</head>'
    return f"<!DOCTYPE html><html>{head}<body>{div}{script}</body></html>"
