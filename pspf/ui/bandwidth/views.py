"""The plots and texts of the Bandwidth tab. Each can also be shown by itself, on a `State`."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any, ClassVar

import holoviews as hv
import numpy as np

from pspf.numerics.stretch import unstretch
from pspf.plots.convert import load_backend, plot_of
from pspf.sketches.sketch import Axis, Sketch, blank
from pspf.ui.kit import hooks, markup, theme
from pspf.ui.kit.chart import Chart, Drag
from pspf.ui.kit.fields import Dial
from pspf.ui.state.state import State
from pspf.ui.step.bars import B_STOPS
from pspf.ui.view import View

from . import shape, text
from .bench import bench_of
from .plan import round_b
from .reading import printed
from .settings import MOST_GAUSSIANS, SHAPED, read_gaussians, write_gaussians

#: After a change of settings the old text stays, in grey, until enough new swarms are scored.
_WORDS = """.stale { opacity: 0.35; }
:host(.said) { font-size: 15px; min-height: 32px; padding: 2px 10px; box-sizing: border-box;
  display: flex; align-items: center; background: #F3F7FA; border-radius: 4px; }
@container (max-width: 1200px) { :host(.said) { min-height: 46px; } }
table { width: 100%; } th, td { white-space: nowrap; padding-block: 2px; }
@container (max-width: 420px) { th, td { padding-inline: 4px; } }"""
# Puts a slider's label, number and track in one line, to leave more height for the plot.
_IN_LINE = """:host { flex-direction: row !important; align-items: center !important; gap: 6px; }
.dial { align-self: center !important; flex: 0 0 110px !important; }
.dial + .dial { flex: 1 1 0 !important; }"""
_BESIDE_TITLE = """@container (min-width: 900px) {
  :host { position: absolute; top: -3px; left: 222px; }
  :host .bk-btn-group .bk-btn.bk-btn { min-height: 22px; } }"""
_Y_STOPS = (np.arange(-200, 201) / 50).tolist()
_COMPILING = "Waiting for the rules to be compiled, which happens only once on a new install…"
_button = partial(theme.button, align="end")


class LabView(View):
    """A view that shows one of the results of the `Bench`, for the settings in `state.lab`."""

    #: The attribute of the `Bench` that the view shows: "drawn", "scores" or "sweep".
    _shows: ClassVar[str] = "scores"

    def __init__(self, state: State, **layout: Any) -> None:
        super().__init__(state, **layout)
        self._bench = bench_of(state)

    def close(self) -> None:
        self._bench.ask({self: ""})
        super().close()

    @property
    def result(self) -> Any:
        """The result that the view shows. This waits until all swarms are scored."""
        self._bench.ask({self: self._shows})
        self.state.wait()
        found, problem = getattr(self._bench, self._shows), self._bench.problem
        self._wake()
        if problem or found is None:
            raise ValueError(f"there is nothing to show. {problem}")
        return found

    def _follow(self, show: Callable[[Any], None]) -> None:
        """Have `show` called with each new result, and with None until there is a result."""

        def update(*events: Any) -> None:
            if self.active:
                show(getattr(self._bench, self._shows))

        self.ties.watch(update, [self._shows, "problem", "is_compiling"], self._bench)
        self.ties.watch(update, "active", self)
        self.ties.watch(self._wake, "active", self)
        self._bench.ask({self: self._shows * self.active})
        self._bench.first_picture()
        update()

    def _wake(self, *events: Any) -> None:
        is_seen = self.active and self._box is not None and not self._box.is_gone
        self._bench.ask({self: self._shows * is_seen})


class LabPicture(LabView):
    """A plot that responds to dragging, above controls that do the same from the keyboard."""

    #: The help on what the picture shows, and on what a drag does.
    about: ClassVar[str]
    _drag_help: ClassVar[str]
    _panes: ClassVar[int] = 1
    #: The vertical axis, kept fixed while a Gaussian's handle is being dragged.
    _held: Axis | None = None

    @property
    def plot(self) -> hv.Overlay | hv.Layout:
        """The finished picture, as a HoloViews object."""
        load_backend()
        return plot_of(printed(self.result.sketch()), self.title)

    def content(self) -> list[Any]:
        maps, help = self._shows == "sweep", f"{self.about} {self._drag_help}"
        self._chart = Chart(self.title, help, draggable=True, panes=self._panes, maps=maps)
        self.ties.watch(self._take_drag, "dragged", self._chart)
        bar = theme.row(*self._controls(), gap="4px 8px", wraps=True, styles={"position": "static"})
        self._follow(self._show)
        return [self._chart, bar]

    def _show(self, found: Any) -> None:
        bench, before = self._bench, self._chart.sketch
        if found is None:
            self._chart.sketch = blank(_COMPILING) if bench.is_compiling else None
            return
        sketch = found.sketch(before.y if before and before.marks else None)
        if bench.problem:
            sketch = replace(sketch, note=f"Not changed: {bench.problem}.")
        elif bench.is_compiling and self._shows != "drawn" and not found.is_done:
            sketch = replace(sketch, note=_COMPILING)
        self._chart.sketch = replace(sketch, y=self._held or sketch.y)

    def _take_drag(self, event: Any) -> None:
        with self.state.scheduler.lock:
            if self._chart.sketch and self._chart.sketch.marks:
                self._drag(event.new, self._chart.sketch)

    def _dial(self, name: str, shown: Callable[[Any], float], **params: Any) -> Dial:
        """A slider for y or b. While that setting is None, the slider shows the automatic value.

        `shown` reads the automatic value from the swarm that is plotted.
        """
        lab, bench, parameter = self.state.lab, self._bench, self.state.lab.param[name]
        low, high = parameter.bounds
        look = {"align": "center", "styles": {"flex": "1 1 230px"}, "stylesheets": [_IN_LINE]}
        dial = Dial(label=name, description=parameter.doc, live=True, **look, **params)
        dial.param.update(fixed_start=low, fixed_end=high)

        def read() -> dict[str, Any]:
            value = getattr(lab, name)
            return {"value": shown(bench.drawn) if value is None and bench.drawn else value or 0}

        write = partial(setattr, lab, name)
        return self.ties.link(dial, [name], read, write, source=lab, also=[bench.param.drawn])

    def _controls(self) -> list[Any]:
        raise NotImplementedError

    def _drag(self, drag: Drag, sketch: Sketch) -> None:
        raise NotImplementedError


class PriorView(LabPicture):
    """The true prior, one swarm from it, its smoothed estimate and the likelihood. Drag y."""

    title, _shows = "The prior, and one swarm", "drawn"
    about = (
        "The swarm is drawn from the true prior, and smoothed with b. For a precise y, p̂(y) is the "
        "height of the blue line at y. The paper's rule takes the dashed pilot for the truth."
    )
    _drag_help = "Drag sideways to move y."
    _handle: tuple[bool, int] | None = None

    def _controls(self) -> list[Any]:
        lab, ties = self.state.lab, self.ties

        def y() -> float:
            return self._bench.drawn.setup.value_of("y") if self._bench.drawn else 0

        def shape_it() -> None:
            if drawn := self._bench.drawn:
                lab.param.update(prior=SHAPED, gaussians=shape.copied(drawn.setup.mixture), y=y())

        def edit(change: Callable[..., Any]) -> Callable[[], Any]:
            return lambda: lab.param.update(gaussians=change(lab.gaussians, y()), y=y())

        def shown(widget: Any, shaped: bool, full: int = 0) -> Any:
            def read() -> dict[str, Any]:
                return {
                    "visible": (lab.prior == SHAPED) == shaped,
                    "disabled": len(lab.gaussians) == full,
                }

            return ties.link(widget, ["prior", "gaussians"], read, source=lab)

        parts = theme.field(
            "Gaussians, as weight:mean:sd",
            str(lab.param.gaussians.doc),
            styles={"flex": "1 1 100%"},
        )
        ties.link(
            parts,
            ["gaussians"],
            lambda: {"value": write_gaussians(lab.gaussians, ", ")},
            lambda typed: setattr(lab, "gaussians", read_gaussians(typed)),
            source=lab,
        )
        another = "Draw a new swarm from the same prior, to see what is chance."
        add, remove = "Add a narrow Gaussian at y.", "Remove the Gaussian that is nearest to y."
        return [
            self._dial(
                "y", lambda drawn: drawn.setup.value_of("y"), start=-4, end=4, stops=_Y_STOPS
            ),
            _button("Another swarm", another, lambda: setattr(lab, "swarm", lab.swarm + 1)),
            shown(_button("Shape it", "Drag this prior's Gaussians.", shape_it), False),
            shown(_button("Add", add, edit(shape.with_another)), True, MOST_GAUSSIANS),
            shown(_button("Remove", remove, edit(shape.without_nearest)), True, 1),
            shown(parts, True),
        ]

    def _drag(self, drag: Drag, sketch: Sketch) -> None:
        lab, setup = self.state.lab, self._bench.drawn.setup
        if drag.is_first:
            self._handle = shape.handle_under(lab.gaussians, drag) if lab.prior == SHAPED else None
        self._held = sketch.y if self._handle and not drag.is_last else None
        if self._handle is None:
            lab.y = _rounded_y(drag.at[0], sketch.x)
        elif drag.at != drag.start:  # a y of None goes on following the highest peak
            gaussians = shape.dragged(lab.gaussians, self._handle, drag.at)
            lab.param.update(gaussians=gaussians, y=setup.y)
        if drag.is_last and self._handle:
            self._show(self._bench.drawn)


class ErrorView(LabPicture):
    """The true error of p̂(y) against b, with one swarm's estimate C̄(b) of it. Drag b.

    A lower pane shows the b that each rule picked on each swarm.
    """

    title, _panes, _usual_height = "The error of p̂(y), and each rule's b", 2, 480
    about = (
        "The root mean squared error over many swarms. More smoothing, to the left, brings bias, "
        "and less brings variance. The paper's rule takes the lowest point of the dashed curve. "
        "A bias that may be chance is not drawn. Below, each dot is a rule's b for one swarm."
    )
    _drag_help = "Drag sideways to move b."

    def _controls(self) -> list[Any]:
        lab, bench = self.state.lab, self._bench

        def to_best() -> None:
            if bench.scores is not None:
                lab.b = round_b(bench.scores.fixed.best_b[0])

        papers = "Smooth the swarm with the b that the paper's rule picks for it."
        return [
            self._dial("b", lambda drawn: round_b(drawn.update.b), stops=B_STOPS),
            _button("Paper's b", papers, lambda: setattr(lab, "b", None)),
            _button("Best b", "Smooth the swarm with the b of least true error.", to_best),
        ]

    def _drag(self, drag: Drag, sketch: Sketch) -> None:
        self.state.lab.b = round_b(float(unstretch(np.clip(drag.at[0], 0, 1))))


class SweepView(LabPicture):
    """The best b and each rule's median b, as y, ξ, n or d changes."""

    title, _shows, _usual_height = "The best b along a sweep", "sweep", 320
    about = (
        "Each column repeats the study at another value of y, ξ, n or d, on fewer swarms. A rule "
        "does well where its median b stays in the white."
    )
    _drag_help = "Drag sideways to go to a value."

    def _controls(self) -> list[Any]:
        along = self.state.lab.param.along
        look = theme.styled({"label": "Sweep", "description": None, "width": 170}, str(along.doc))
        look["stylesheets"].append(_BESIDE_TITLE)
        return [self.ties.control(hooks.PromptButtons, along, **look)]

    def _drag(self, drag: Drag, sketch: Sketch) -> None:
        setup, across = self._bench.sweep.setup, sketch.x
        values = setup.sweep_values
        value = float(np.clip(across.values(drag.at[0]), values[0], values[-1]))
        rounded = {
            "y": _rounded_y(drag.at[0], across),
            "xi": float(f"{value:.2g}"),
            "n": int(float(f"{value:.2g}")),
            "d": round(value),
        }
        setattr(self.state.lab, setup.swept, rounded[setup.swept])


class LabWords(LabView):
    """A text about the rules' scores. It appears once enough swarms have been scored."""

    _usual_height = None
    _classes: ClassVar[list[str]] = []

    def content(self) -> list[Any]:
        pane = theme.text(stylesheets=[_WORDS], css_classes=self._classes)
        last = markup.muted("Scoring the rules…")
        study = None

        def show(scores: Any) -> None:
            nonlocal last, study
            is_current = scores and text.is_ready(scores) and not self._bench.problem
            if is_current and scores.study is not study:  # a drag of b leaves the study as it is
                last, study = self._say(scores), scores.study
            kind = "current" if is_current else "stale"
            pane.object = f'<div class="{kind}">{last}</div>{self._faults(scores)}'

        self._follow(show)
        return [pane]

    def _say(self, scores: Any) -> str:
        raise NotImplementedError

    def _faults(self, scores: Any) -> str:
        return ""


class LabSentence(LabWords):
    """A sentence that says how the paper's rule fares and why, and which rule does best."""

    _classes: ClassVar = ["said"]

    def _say(self, scores: Any) -> str:
        return text.sentence(scores)


class RegretTable(LabWords):
    """Each rule's median b, bias, standard deviation and regret."""

    def _say(self, scores: Any) -> str:
        return text.table(scores)

    def _faults(self, scores: Any) -> str:
        return text.failures(scores) if scores else ""


def _rounded_y(position: float, across: Axis) -> float:
    """The y for a drag to `position`, rounded and kept inside the axis.

    The axis widens to include y, so a drag past its end would otherwise widen it for ever.
    """
    reach = min(max(abs(end) for end in across.limits) * 0.96, 10)
    return round(float(np.clip(position, -max(reach, 4), max(reach, 4))), 2) + 0.0
