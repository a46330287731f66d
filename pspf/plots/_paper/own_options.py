"""Options that were given for Matplotlib alone, with `.opts(backend="matplotlib")`."""

from collections.abc import Callable
from types import SimpleNamespace
from typing import Any

import holoviews as hv
from matplotlib.colors import is_color_like, to_hex

from .properties import POINTS, Reader

#: The options of a frame that mean the same to both back ends.
_SHARED = {"title", "invert_axes", "show_legend", "show_grid", "bgcolor", "colorbar", "clim"} | {
    name.format(side)
    for name in ("{}lim", "{}label", "{}ticks", "log{}", "invert_{}axis", "{}axis", "{}rotation")
    for side in "xy"
}
_SHARED |= {"fontsize", "fontscale", "legend_cols", "padding"}
_DASHES = {"-": "solid", "--": "dashed", ":": "dotted", "-.": "dashdot"}
#: Bokeh's name for each of Matplotlib's styles. HoloViews translates the markers.
_STYLES = {
    **dict.fromkeys(["linewidth", "linewidths", "lw"], "line_width"),
    **dict.fromkeys(["linestyle", "ls"], "line_dash"),
    **dict.fromkeys(["facecolor", "facecolors", "fc"], "fill_color"),
    **dict.fromkeys(["edgecolor", "edgecolors", "ec"], "line_color"),
    "c": "color",
    "s": "size",
}


class OwnOptions:
    """Applies a plot's Matplotlib options, in place of Bokeh's, to a copy of the plot.

    Matplotlib hooks are run on the finished axes.
    """

    def __init__(self, reader: Reader) -> None:
        self._reader = reader
        self._hooks: list[tuple[Any, Callable[[Any, Any], None], Any]] = []

    def translated(self, plot: Any) -> Any:
        if "matplotlib" not in hv.Store.loaded_backends() or not any(plot.traverse(_given)):
            return plot
        return plot.map(self._translated, [hv.Element, hv.Overlay, hv.NdOverlay, hv.Layout])

    def run_hooks(self, shown: Any, axes: Any) -> None:
        """Run the user's Matplotlib hooks on `axes`, the copy of the Bokeh plot `shown`."""
        handles = {"axis": axes, "fig": axes.figure}
        for figure, hook, element in self._hooks:
            if figure is shown:
                hook(SimpleNamespace(state=axes.figure, handles=handles), element)

    def _translated(self, part: Any) -> Any:
        known = hv.Store.options(backend="bokeh")[type(part).__name__].groups
        styles = set(known["style"].allowed_keywords.values)
        allowed = styles | (_SHARED & set(known["plot"].allowed_keywords.values))
        given, options = _given(part), {}
        if hooks := given.pop("hooks", None):

            def note(plot: Any, element: Any) -> None:
                self._hooks += [(plot.state, hook, element) for hook in hooks]

            options["hooks"] = [*_given(part, "bokeh").get("hooks", []), note]
        for name, value in given.items():
            if (ours := _STYLES.get(name, name)) in allowed:
                options[ours] = _in_bokehs_terms(ours, value)
            else:
                self._reader.lose(f"Matplotlib's option {name}")
        if "color" in options:  # or the colours that were set for the screen would win
            options = (
                dict.fromkeys(styles & {"fill_color", "line_color"}, options["color"]) | options
            )
        return part.opts(backend="bokeh", clone=True, **options) if options else part


def _given(part: Any, backend: str = "matplotlib") -> dict[str, Any]:
    groups = [hv.Store.lookup_options(backend, part, kind, False) for kind in ("plot", "style")]
    return {name: value for group in groups if group for name, value in group.kwargs.items()}


def _in_bokehs_terms(name: str, value: Any) -> Any:
    if name == "line_width":
        return value / POINTS
    if name == "size":
        return value**0.5 / POINTS
    if name == "line_dash":
        if isinstance(value, str):
            return _DASHES.get(value, value)
        return [round(length / POINTS) for length in value[1]]
    return to_hex(value, keep_alpha=True) if "color" in name and is_color_like(value) else value
