"""The scales that HoloViews lacks, so that every axis can be in the data's own units."""

from importlib.resources import files
from typing import Any, NamedTuple

from bokeh.models import CustomJS

from pspf.sketches.sketch import Axis

#: The property whose first change tells the browser that the figure is laid out.
_SIZE = "inner_width"


class Rescale(NamedTuple):
    """A HoloViews hook that gives one `side` of a plot, "x" or "y", the scale of `axis`.

    The scale is the whole figure's, so it also places whatever is laid over the plot.
    """

    side: str
    axis: Axis

    def __call__(self, plot: Any, element: Any) -> None:
        """Python cannot define a scale of Bokeh's without Node.js, so the browser does."""
        if not curved_axis(plot.state, self.side):
            code = files(__package__).joinpath("scale.js").read_text("utf-8")
            about = {"side": self.side, "scale": self.axis.scale, "unit": self.axis.unit}
            plot.state.js_on_change(
                _SIZE, CustomJS(name=f"{self.side} scale", code=code, args=about)
            )


def curved_axis(figure: Any, side: str) -> Axis | None:
    """The scale that `Rescale` gave one `side` of a Bokeh figure, as an `Axis`, or None."""
    for callback in figure.js_property_callbacks.get(f"change:{_SIZE}", []):
        if callback.name == f"{side} scale":
            return Axis("", (0, 1), scale=callback.args["scale"], unit=callback.args["unit"])
    return None
