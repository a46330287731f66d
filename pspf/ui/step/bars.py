"""The rows of controls under the Step tab's plots."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
import panel as pn

from pspf.numerics.stretch import unstretch
from pspf.sketches.view import spaced
from pspf.ui.kit import theme
from pspf.ui.kit.fields import Dial
from pspf.ui.kit.ties import Ties
from pspf.ui.state import catalogue, limits

from .text import digits

#: The value of the option "density" in the menu Up, which plots one coordinate in place of two.
_DENSITY = -1
#: The values of a slider of b. They lie closer together near 1, as on the plots' axis of b.
B_STOPS = sorted({float(digits(b)) for b in unstretch(np.linspace(0, 1, 201)).tolist()})


def coordinates(ties: Ties, channel: str) -> pn.Row:
    """Menus for the coordinates that are drawn, and a button that shows the pilot."""
    state = ties.state

    def read(upward: bool) -> dict[str, Any]:
        labels = state.results.labels if state.results else ["x"]
        shown = [*state.results.among(state.coordinates), _DENSITY] if state.results else [0, -1]
        options = {
            spaced(label): j for j, label in enumerate(labels) if not upward or j != shown[0]
        }
        options = ({"density": _DENSITY} if upward else {}) | options
        return {"options": options, "value": shown[upward], "visible": len(labels) > 1}

    def write_across(j: int) -> None:
        first, *rest = state.results.among(state.coordinates)
        state.coordinates = (j, *(first if other == j else other for other in rest))

    def write_up(j: int) -> None:
        first = state.results.among(state.coordinates)[0]
        state.coordinates = (first,) if j == _DENSITY else (first, j)

    names = ["results", "coordinates"]
    across = theme.select("Across", "The coordinate of the state that is drawn, also in Track.")
    up = theme.select("Up", "A second coordinate, for contours, or the density of the first.")
    ties.link(across, names, lambda: read(False), write_across)
    ties.link(up, names, lambda: read(True), write_up)
    help = "Draw the Gaussians that are fitted to the swarm. The PSPF estimates its bias by them."
    pilot = theme.button("", help, lambda: setattr(state, "show_pilot", not state.show_pilot))

    def label() -> dict[str, Any]:
        what = "pilot" if hasattr(catalogue.FOLLOWED[state.filter], "pilot") else "fit"
        return {"label": f"{'Hide' if state.show_pilot else 'Show'} {what}"}

    ties.link(pilot, ["show_pilot", "filter"], label)
    return _bar(across, up, pilot)


def outlier(ties: Ties, channel: str) -> pn.Row:
    """Controls that move or remove this step's y, to see how the filters cope."""
    state = ties.state

    def edit(shift: float) -> None:
        step = state.moment.t + 1
        others = {at: by for at, by in state.edits.items() if at != step}
        state.edits = others | ({step: shift} if shift else {})

    def read() -> dict[str, Any]:
        shift = state.edits.get(state.moment.t + 1, 0) if state.moment else 0
        missing = state.moment is None or np.isnan(state.results.experiment.y[state.moment.t]).all()
        return {"value": 0 if math.isnan(shift) else shift, "disabled": bool(missing)}

    help = "Make this step's y an outlier: move it by this many typical changes of the series."
    move = Dial(label="Move y", description=help, start=-10, end=10)
    ties.link(move, ["moment", "edits"], read, edit)
    remove = theme.button("Remove y", "Treat this step's y as missing.", lambda: edit(math.nan))
    ties.link(remove, ["moment"], lambda: {"disabled": read()["disabled"]})
    help = "Put back every y that was moved or removed."
    undo = theme.button("Undo", help, lambda: setattr(state, "edits", {}))
    ties.link(undo, ["edits"], lambda: {"disabled": not state.edits})
    return _bar(move, remove, undo)


def bandwidth(ties: Ties, channel: str) -> pn.Row:
    """The slider Try b, which updates this step's swarm with another b, with Reset and Check.

    Until a b is tried, the slider shows the filter's own b, which the browser reads from the frames
    on `channel`.
    """
    state = ties.state

    def missing() -> dict[str, Any]:
        return {"disabled": math.isnan(state._filters_b)}

    help = "Update this step's swarm with another b: 0 is a Gaussian update and 1 is SIR's."
    tried = ties.control(Dial, "b", description=help, live=True, stops=B_STOPS, channel=channel)
    ties.link(tried, ["moment"], missing)
    help = "Go back to the b that the filter used."
    reset = theme.button("Reset", help, lambda: setattr(state, "b", None))
    ties.link(reset, ["moment"], lambda: {"disabled": state.b is None})
    help = "Check the criterion: draw this step's swarm many times and measure the real error."
    check = theme.button("Check", help, state.check_criterion)
    ties.link(check, ["moment"], missing)
    return _bar(tried, reset, check)


def hindsight(ties: Ties, channel: str) -> pn.Row:
    """Boxes that add the smoothed state and a forecast to Track. They sit beside its title."""
    state = ties.state
    boxes = [ties.switch(name, has_help=False) for name in ("smoothed", "forecast")]

    def too_large() -> dict[str, Any]:
        return {"disabled": state.results is not None and not limits.can_smooth(state.results)}

    ties.link(boxes[0], ["results"], too_large)
    place = {"position": "absolute", "top": "1px", "left": "72px", "z-index": "1"}
    return theme.row(*boxes, gap=10, sizing_mode=None, styles=place)


def _bar(*items: Any) -> pn.Row:
    """A row of controls, whose buttons move down a line where it is narrow."""
    for item in items:
        item.align = "end"
        if not isinstance(item, pn.widgets.Button):
            item.styles = {
                "flex": "1 1 0",
                "min-width": "120px" if isinstance(item, Dial) else "60px",
            }
    layout = {"min_height": 46, "margin": (0, 0, 6, 0), "styles": {"flex": "none"}}
    return theme.row(*items, gap=6, wraps=True, **layout)


#: The function that builds the controls under each picture, by its title. It takes the view's
#: `Ties` and the name of its player's channel.
BARS: dict[str, Callable[[Ties, str], pn.Row]] = {
    "Update": coordinates,
    "Posterior close-up": outlier,
    "Criterion": bandwidth,
    "Track": hindsight,
}
