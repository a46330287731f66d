"""HoloViews hooks for `plots.run`: restyle a run as a whole, and tell overlaid runs apart."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any
from weakref import WeakKeyDictionary

import holoviews as hv
from bokeh.models.annotations.legends import LegendItem

from pspf.sketches.colours import spare_colour

#: The options that a run's plot passes on to its line. `color` also goes to its band and its dots.
_OF_THE_LINE = "color", "alpha", "line_color", "line_alpha", "line_width", "line_dash"


@dataclass(eq=False)
class _Drawn:
    """A run in one figure: its colour there, its renderers by kind, and its entry in the legend."""

    run: "Apart"
    colour: str
    renderers: dict[type, Any] = field(default_factory=dict)
    entry: Any = field(default_factory=LegendItem)


#: The runs that each figure holds so far.
_FIGURES: WeakKeyDictionary[Any, list[_Drawn]] = WeakKeyDictionary()


@dataclass(frozen=True, eq=False)
class Apart:
    """A HoloViews hook that gives a run its own colour and legend entry among overlaid runs.

    It must be a hook, since which runs were overlaid is known only when the figure is drawn. A run
    whose `colour` is taken gets a spare colour. Runs with the same `label` are called by their
    `full_name`, and are numbered if that is the same too.
    """

    label: str
    full_name: str
    colour: str

    def __call__(self, plot: Any, element: Any) -> None:
        if element.label != self.label:
            return
        runs, renderer = _FIGURES.setdefault(plot.state, []), plot.handles["glyph_renderer"]
        drawn = self._place(runs, type(element), renderer)
        for name in {"line_color", "fill_color"} & set(renderer.glyph.properties()):
            colour = getattr(renderer.glyph, name)
            if getattr(colour, "value", colour) == self.colour:
                setattr(renderer.glyph, name, drawn.colour)
            elif type(element) is hv.Curve:  # the user chose its colour
                drawn.colour = colour
        for legend in plot.state.legend:
            # Bokeh has listed the renderer with all others of its label.
            for item in [item for item in legend.items if renderer in item.renderers]:
                item.renderers = [other for other in item.renderers if other is not renderer]
                drawn.entry.renderers = [*drawn.entry.renderers, renderer]
                items = dict.fromkeys([*legend.items, drawn.entry])
                legend.items = [item for item in items if item.renderers]
        namesakes = [other for other in runs if other.run.label == self.label]
        differ = len({other.run.full_name for other in namesakes}) == len(namesakes)
        for k, other in enumerate(namesakes, 1):
            name = other.run.full_name if differ else f"{self.label} ({k})"
            other.entry.label = {"value": name if namesakes[1:] else self.label}

    def _place(self, runs: list[_Drawn], kind: type, renderer: Any) -> _Drawn:
        """The record of the run that `renderer` belongs to, which is added to `runs` if it is new.

        A plot that is overlaid on a copy of itself shares this hook, and still counts as two runs.
        """
        for drawn in runs:
            if drawn.run is self and drawn.renderers.setdefault(kind, renderer) is renderer:
                return drawn
        colour = spare_colour([drawn.colour for drawn in runs], self.colour)
        runs.append(_Drawn(self, colour, {kind: renderer}))
        return runs[-1]


def restylable(plot: hv.Overlay, label: str) -> hv.Overlay:
    """`plot`, changed so that its `.opts` passes line styles to the layers called `label`.

    A HoloViews overlay takes no style options, and HoloViews could not draw a subclass that did. So
    the method behind `.opts` is replaced on this one object.
    """
    plot.options = partial(_options, plot, label)
    return plot


def _options(plot: hv.Overlay, label: str, *args: Sequence[Any], **options: Any) -> hv.Overlay:
    style = {name: options.pop(name) for name in _OF_THE_LINE if name in options and not args}
    if options.get("clone", True):
        plot = plot.map(lambda layer: layer.clone(), hv.Element)
    for layer in plot:
        own = {k: v for k, v in style.items() if k == "color" or type(layer) is hv.Curve}
        if own and isinstance(layer, hv.Element) and layer.label == label:
            layer.opts(backend=options.get("backend"), **own)
    if args or options.keys() - {"clone", "backend"} or not style:
        plot = hv.Overlay.options(plot, *args, **options)
    return restylable(plot, label)
