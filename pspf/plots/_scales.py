"""The symlog scale and the stretched scale of b, which HoloViews lacks. See also scale.js."""

from importlib.resources import files
from typing import Any, NamedTuple

from bokeh.models import CustomJS

from pspf.sketches.sketch import Axis

#: The property whose first change tells the browser that the figure is laid out.
_SIZE = "inner_width"


class Rescale(NamedTuple):
    """A HoloViews hook that gives a plot's "x" or "y" `side` the scale of `axis`.

    The scale belongs to the whole figure, so it also applies to any plot that a user lays over it.
    """

    side: str
    axis: Axis

    def __call__(self, plot: Any, element: Any) -> None:
        """Attach scale.js to the figure. Defining a Bokeh scale in Python would need Node.js."""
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
