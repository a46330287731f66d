"""The base class of every plot, row of controls and tab, and of the whole dashboard."""

from html import escape
from typing import Any, ClassVar

import panel as pn
import param

from pspf.inference.studies.experiment import Moment
from pspf.plots.convert import load_backend

from .jobs.shelf import turn
from .kit import hooks, markup, theme
from .kit.ties import Ties
from .kit.widgets import companions
from .state.state import State
from .step.player import Player

_LAYOUT = [name for name in pn.viewable.Layoutable.param if name != "name"]


class View(pn.viewable.Viewer, pn.viewable.Layoutable):
    """A live part of the dashboard, which changes together with all other views on its `state`.

    To plot the current step, subclass `View` and write the method `draw`. The plot is drawn again
    when the run, the step or one of the subclass's own parameters changes. A view is garbage
    collected when nothing refers to it or displays it, and `close` disconnects it at once.

    Parameters
    ----------
    state : State
    **layout
        `name`, `width`, `height`, `sizing_mode` and Panel's other layout options;
        `active`; and values for a subclass's own parameters.

    Examples
    --------
    >>> import holoviews as hv
    >>> class Weights(View):
    ...     def draw(self, moment):
    ...         return hv.Curve(sorted(moment.update.posterior.weights), "rank", "weight")
    >>> len(Weights(State(n=200, T=5)).plot)
    200
    """

    active = param.Boolean(True, doc="Whether it is drawn again when the state changes.")

    #: The heading over the view, and its default `name`. If it is empty, the class's name is used.
    title: ClassVar[str] = ""
    #: The default height in pixels. None leaves the height to the content.
    _usual_height: ClassVar[int | None] = 380
    #: The titles of the Step tab's pictures that the view's player must send to the browser.
    _pictures: tuple[str, ...] = ()

    def __init__(self, state: State, **layout: Any) -> None:
        if not isinstance(state, State):
            raise TypeError(f"state must be a pspf.ui.State, not {state!r}")
        of_box = [key for key in layout if key not in self.param and key in pn.Column.param]
        self._of_box = {key: layout.pop(key) for key in of_box}
        super().__init__(**{"name": self._title, "margin": 0, **layout})
        self.state, self.ties = state, Ties(state)
        self._parts: list[View] = []
        self._box: hooks.Box | None = None
        self._is_placed = False
        self._player: Player | None = None
        self._unseen: list[Any] = []

    def draw(self, moment: Moment) -> Any:
        """The HoloViews object of one step. `moment` is the state's current `moment`."""
        raise NotImplementedError(f"{type(self).__name__} has no method draw(self, moment)")

    @property
    def plot(self) -> Any:
        """What the view shows now, as a HoloViews object.

        It composes with `*` and `+`, takes `.opts(...)`, and is written by `pspf.plots.save`.
        """
        self.state.wait()  # for a run that is under way
        if self.state.moment is None:
            raise ValueError(f"there is nothing to plot. {self.state.problem}")
        return self._plot_of(self.state.moment)

    def content(self) -> list[Any]:
        """The Panel objects that make up the view. It is called once, when the view is first shown.

        A view that is more than one plot overrides this method in place of `draw`.
        """
        # A user's plot takes the Bokeh theme of the page. In Panel's Fast templates that theme is
        # transparent, so the pane needs a background.
        ground = {"background": "var(--fill-color, white)"}
        plot = pn.pane.HoloViews(
            backend="bokeh", sizing_mode="stretch_both", linked_axes=False, margin=0, styles=ground
        )
        fault, player = theme.text(visible=False), self._played()

        def redraw(*events: param.parameterized.Event) -> None:
            if player.moment is None or not self.active:
                return
            try:
                plot.param.update(object=self._plot_of(player.moment), visible=True)
                fault.visible = False
            except Exception as error:  # a user's code may raise anything
                why = escape(f"{type(error).__name__}: {error}"[:600])
                fault.param.update(object=markup.problem(f"This cannot be drawn. {why}"))
                fault.visible, plot.visible = True, False

        self.ties.watch(redraw, "moment", player)
        self.ties.watch(redraw, [name for name in self.param if name not in View.param], self)
        redraw()
        return [theme.text(f"<h3>{escape(self._title)}</h3>"), fault, plot]

    def include(self, part: "View", player: Player | None = None, **layout: Any) -> pn.Column:
        """The Panel column of another view, `part`, to be placed in this view's `content`.

        Closing this view closes `part` too. Parts that are given the same `player` change step
        together.
        """
        if part.state is not self.state:
            raise ValueError(f"{part.name} is on another State than {self.name}")
        self._parts.append(part)
        part.param.update(layout)
        part._player = part._player or player
        return part._boxed(alone=False)

    def close(self) -> None:
        """Disconnect the view from its state, stop its background work, and empty its display."""
        self.ties.cut()
        while self._parts:
            self._parts.pop().close()
        self._box = self._box or hooks.Box()
        self._box.param.update(objects=[], height=0)
        self._box.owner, self._player, self._unseen = None, None, []

    def __panel__(self) -> pn.Column:
        box = self._boxed(alone=True)
        is_placed, self._is_placed = self._is_placed, True
        return hooks.Again(box) if is_placed else box

    @property
    def _title(self) -> str:
        return self.title or type(self).__name__

    def _plot_of(self, moment: Moment) -> Any:
        load_backend()
        with turn(moment.results):
            return self.draw(moment)

    def _played(self, **params: Any) -> Player:
        """The `Player` that sends this view each step's plots: a new one, unless it shares one."""
        if self._player is None:
            player = Player(self.ties, self._pictures, **{"active": self.active} | params)
            self._player = player
            self._unseen += [] if player.deck else [player]
            self.ties.watch(self._wake, "active", self)
        return self._player

    def _wake(self, *events: param.parameterized.Event) -> None:
        """Stop drawing while the view is displayed nowhere, even if a notebook refers to it."""
        if self._player is not None and self._player.ties is self.ties:
            self._player.active = self.active and not (self._box and self._box.is_gone)

    def _boxed(self, alone: bool) -> hooks.Box:
        """The view's Panel column, made on first use. `alone` is false inside another view."""
        if self._box is None:
            objects = [*self.content(), *self._unseen]
            self._sheet = theme.SHEET | self._padding() if alone else {}
            self._box = hooks.Box(
                *(self._companions() if alone else []),
                *objects,
                name=self.name,
                **self._layout_values() | self._of_box,
            )
            self._box.owner = self  # whoever shows the box keeps the view alive
            self.ties.watch(self._lay_box_out, _LAYOUT, self)
            self.ties.watch(self._wake, "is_gone", self._box)
        return self._box

    def _companions(self) -> list[Any]:
        """The invisible components that a view needs when it is displayed by itself."""
        return companions(self.state.scheduler.served)

    def _padding(self) -> dict[str, str]:
        """The CSS styles that a view gets when it is displayed by itself."""
        return {"padding": "0 4px"}

    def _lay_box_out(self, *events: param.parameterized.Event) -> None:
        assert self._box is not None
        self._box.param.update(self._layout_values())

    def _layout_values(self) -> dict[str, Any]:
        """The layout options of the view's column: by default full width and `_usual_height`."""
        values = {name: getattr(self, name) for name in _LAYOUT}
        mode = self.sizing_mode or ("stretch_width" if self.width is None else None)
        if mode in (None, "fixed", "stretch_width") and self.height is None:
            values["height"] = self._usual_height
        styles = {"gap": "2px", "min-width": "0"} | self._sheet | self.styles
        return values | {"sizing_mode": mode, "styles": styles}
