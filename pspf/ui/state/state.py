"""The one object that a page's controls write to and its views read from."""

import threading
from collections.abc import Callable
from functools import partial
from typing import Any, TypeVar, cast

import panel as pn
import param
from numba.core.event import install_listener

from pspf.inference.studies import criterion
from pspf.inference.studies.experiment import MAIN, Moment, Results
from pspf.statespace.model import Model
from pspf.ui.jobs.progress import Progress
from pspf.ui.jobs.threads import Deliver, Lane, Post, page_loop

from . import catalogue, limits
from .inputs import Setting
from .series import Data

TABS = ("Step", "Lessons", "Compare", "Estimate", "Data")
RUN = ("model", "data", "n", "T", "seed", "rivals", "pilot", "bandwidth", "edits")
VIEW = ("step", "b", "coordinates", "show_pilot")

_REDRAWS, _FEWEST_REDRAWS = 200, 30
_REPLAYING = "Replaying up to this step"
_Kind = TypeVar("_Kind")


def _holder(kind: type[_Kind], doc: str) -> _Kind:
    """A parameter, which a type checker is to see as the value that it holds."""
    return cast(_Kind, param.ClassSelector(class_=kind, doc=doc))


class State(param.Parameterized):
    """The settings of a dashboard, and what follows from them. Views on one state stay linked.

    On a page or in a notebook a change is computed in the background; `wait` blocks until it is
    done. Elsewhere it is computed at once.

    Parameters
    ----------
    model : Model or str, optional
        An instance, or a built-in's name: "linear-mixture", "quadratic", "cev", "local-level" or
        "dsge". A named model gets values that suit the data.
    data : DataFrame, Series, array, path or str, optional
        Observations, a file of them, "nile", "tbill" or "simulated".
    **settings
        Values for the attributes below, and for the model's parameters by name.

    Examples
    --------
    >>> state = State(model="quadratic", curvature=0.5, n=500)
    >>> state.step = 3
    >>> state.moment.t, list(state.results.runs)
    (2, ['PSPF', 'SIR', 'EnKF', 'Exact'])
    """

    model = _holder(Model, "What is filtered.")
    data = param.ClassSelector(class_=Data, doc="What is observed: a real series or a simulation.")
    n = param.Integer(1000, doc="The number of particles in each filter.")
    T = param.Integer(30, doc="The number of steps to simulate.")
    seed = param.Integer(1, doc="Fixes the random numbers of the simulation and of the filters.")
    rivals = param.ListSelector(
        ["SIR", "EnKF"], objects=list(catalogue.RIVALS), doc="The filters that run beside the PSPF."
    )
    pilot: Any = param.Selector(
        objects=list(catalogue.PILOTS), doc="The fit to the swarm from which the bias is estimated."
    )
    bandwidth = param.Magnitude(None, allow_None=True, doc="A b to hold for the whole run.")
    edits = param.Dict({}, doc="By step, a move of y in typical changes, or NaN to remove it.")

    step = param.Integer(None, bounds=(1, None), doc="From 1. None finds the most surprising one.")
    b = param.Magnitude(None, allow_None=True, doc="Another b to try on this step's swarm.")
    coordinates = param.ClassSelector(
        class_=tuple, default=(0, 1), doc="The one or two coordinates that are drawn, from 0."
    )
    show_pilot = param.Boolean(False, doc="Draw the pilot's Gaussians in the Update view.")
    tab: Any = param.Selector(objects=list(TABS), doc="The tab that is open.")

    # These three are None until the first run has succeeded.
    shown = _holder(Setting, "The setting of `results`.")
    results = _holder(Results, "The last run that succeeded.")
    moment = _holder(Moment, "The step of `results` that is drawn.")
    check = param.ClassSelector(class_=criterion.Check, doc="The criterion there, as measured.")
    busy = param.Boolean(False, doc="Whether a run is under way.")
    progress = param.Parameter(None, doc="What takes long, and the share of it that is done.")
    problem = param.String("", doc="Why the present setting fails.")
    notice = param.String("", doc="What was refused or ignored.")

    def __init__(self, model: Model | str | None = None, data: Any = None, **settings: Any) -> None:
        super().__init__()
        self.closed = threading.Event()
        self._page, self._on_close = page_loop(), list[Callable[[], Any]]()
        self._runs, self._moments, self._checks = (Lane(self._loop) for _ in range(3))
        self._check_next = False
        self.param.watch(self._look, ["step", "b", "results"])
        self.param.watch(self._run, list(RUN), precedence=1)
        start = catalogue.starting_point(model, data)
        #: The model and data that the menus keep on offer. A link may start elsewhere.
        self.home, self._origin = settings.pop("_home", start), settings.pop("_origin", "")
        self.apply(*start, **settings)
        document = pn.state.curdoc
        if document is not None and document.session_context is not None:
            document.on_session_destroyed(lambda context: self.close())
        else:
            self.wait()

    @property
    def setting(self) -> Setting:
        """The present inputs, which may be ahead of `shown`."""
        return Setting(**{name: getattr(self, name) for name in RUN}, origin=self._origin)

    def apply(self, model: Model | str | None = None, data: Any = None, **settings: Any) -> None:
        """Set what is named, as `State` takes it, and put all else back to its default."""
        if model is None and data is None:
            model, data = self.home
        else:
            model, data = catalogue.starting_point(model or self.home[0], data)
        values = {name: type(self).param[name].default for name in RUN + VIEW}
        values |= {name: settings.pop(name) for name in [*values, "tab"] if name in settings}
        values |= {"model": catalogue.with_values(model, settings), "data": data}
        with param.parameterized.discard_events(self):
            self.b = None  # so that a named b counts as new, and outlives the change of step
        self.param.update(values | {"rivals": list(values["rivals"]), "edits": {**values["edits"]}})

    def set_parameters(self, **values: float) -> None:
        """Change some of the model's parameters."""
        self.model = catalogue.with_values(self.model, values)

    def switch(self, model: Model, data: Data | None) -> None:
        """Take up another model or series, and forget what belonged to the last."""
        self.param.update(model=model, data=data, edits={}, step=None, coordinates=(0, 1))

    def check_criterion(self) -> None:
        """Measure the error of p̂(y) at this step by drawing its swarm again and again."""
        self._check_next = self.busy
        if self.busy or self.results is None:
            return
        replay, t = self.results.replays[MAIN], self.results.row(self.step)
        size = self.shown.n * len(self.results.labels)
        redraws = max(_FEWEST_REDRAWS, min(_REDRAWS, limits.WORK // (10 * size)))

        def measure(report: Progress) -> criterion.Check:
            text = "Drawing this step's swarm again and again"
            return criterion.check(replay, t, redraws, lambda i: report(text, i / redraws))

        def show(found: criterion.Check | Exception, current: bool) -> None:
            if current and isinstance(found, Exception):
                self.param.update(notice=f"Nothing was checked: {found}.", progress=None)
            elif current:
                self.param.update(check=found, progress=None)

        self._submit(self._checks, measure, show)

    def wait(self) -> None:
        """Block until `results` and `moment` are those of the present settings."""
        for lane in self._runs, self._moments, self._checks:
            lane.wait()

    def post(self, callback: Callable[[], None]) -> None:
        """From any thread, have `callback` run where it may change the page."""
        if not self.closed.is_set():
            (self._loop() or (lambda call: call()))(callback)

    def on_close(self, callback: Callable[[], Any]) -> None:
        """Have `callback` run when the page closes."""
        self._on_close.append(callback)

    def close(self) -> None:
        """Stop all work. The end of a page does this."""
        self.closed.set()
        for lane in self._runs, self._moments, self._checks:
            lane.cancel()
        while self._on_close:
            self._on_close.pop()()

    def _loop(self) -> Post | None:
        post = self._page or page_loop()
        return post and (lambda callback: self.closed.is_set() or post(callback))

    def _submit(self, lane: Lane, work: Callable[[Progress], Any], deliver: Deliver) -> None:
        post = self._loop()

        def tell(text: str, share: float) -> None:
            if post:
                post(partial(setattr, self, "progress", (text, share)))

        def watched(proceed: Callable[[], None]) -> Any:
            with install_listener("numba:compile", report := Progress(proceed, tell)):
                return work(report)

        if not self.closed.is_set():
            lane.submit(watched, deliver)

    def _run(self, *events: param.parameterized.Event) -> None:
        setting = self.setting

        def run(report: Progress) -> Moment:
            results = setting.experiment().run(lambda name, share: report(f"Running {name}", share))
            return results.at(results.row(self.step), self.b, partial(report, _REPLAYING))

        def show(found: Moment | Exception, current: bool) -> None:
            if not current:
                return
            self._checks.cancel()
            if isinstance(found, Exception):
                changes: dict[str, Any] = {"problem": str(found) or repr(found)}
            else:
                changes = {"shown": setting, "results": found.results, "moment": found}
                changes |= {"step": found.results.row(self.step) + 1, "check": None, "problem": ""}
            self.param.update(changes, busy=False, progress=None)
            if self._check_next:
                self.check_criterion()

        self._check_next = False
        self.param.update(busy=True, notice="")
        self._submit(self._runs, run, show)

    def _look(self, *events: param.parameterized.Event) -> None:
        changed, results = {event.name for event in events}, self.results
        if results is None or self.step is None:
            return
        if "step" in changed:
            self._checks.cancel()
        if changed == {"step"}:
            with param.parameterized.discard_events(self):
                self.b = None  # it was tried on another step's swarm
        t, b = results.row(self.step), self.b
        if "results" in changed and (self.moment.t, self.moment.tried) == (t, b):
            return

        def show(found: Moment | Exception, current: bool) -> None:
            if isinstance(found, Exception):
                self.param.update(problem=str(found) or repr(found), progress=None)
            elif found.results is self.results:  # even if it is late: dragging would show nothing
                check = self.check if found.t == self.moment.t else None
                progress = self.progress if self.busy else None
                self.param.update(moment=found, check=check, progress=progress)

        self._submit(self._moments, lambda tell: results.at(t, b, partial(tell, _REPLAYING)), show)
