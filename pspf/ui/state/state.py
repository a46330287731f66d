"""The one object that a page's controls write to and its views read from."""

import threading
from collections.abc import Callable
from numbers import Integral
from typing import Any

import numpy as np
import param

from pspf import warmup
from pspf.inference.studies import criterion
from pspf.inference.studies.experiment import Moment, Results
from pspf.sketches.labels import label_of
from pspf.statespace.model import Model
from pspf.ui.bandwidth.settings import LabSettings
from pspf.ui.compare.settings import CompareSettings
from pspf.ui.jobs.progress import COMPILING, Progress
from pspf.ui.jobs.scheduler import Scheduler
from pspf.ui.jobs.shelf import Shelf
from pspf.ui.kit import hooks
from pspf.ui.lessons.plan import LESSONS
from pspf.ui.lessons.scenes import SCENES

from . import catalogue, limits
from .group import Group
from .inputs import Setting
from .remarks import REFUSED, failures_of, unasked
from .rules import Offer, offers
from .series import Data
from .settings import ALL, HIDDEN, RUN, Settings, holder, values_of

#: The number of new swarms on which `check_criterion` measures the error of p̂(y). Large swarms get
#: fewer, down to the second number.
_REDRAWS, _FEWEST_REDRAWS = 200, 30
#: Set once this process has finished a run. By then numba has compiled what most runs need.
_WARM = threading.Event()
_RESULTS = Shelf[Results](limits.KEPT)
_CHECKS = Shelf[criterion.Check](limits.KEPT)
_RESULT: dict[str, Any] = {"constant": True, "precedence": HIDDEN}


class State(Settings):
    """The dashboard's settings and the results that they give. Views on one state change together.

    On a page or in a notebook a change is computed in the background; `wait` blocks until it is
    done. Elsewhere it is computed at once.

    Parameters
    ----------
    model : Model or str, optional
        An instance, or a built-in's name as `pspf dashboard --model` takes it, such as
        "quadratic" or "local-level". A named model gets values that suit the data.
    data : DataFrame, Series, array, path or str, optional
        Observations, a file of them, "nile", "tbill" or "simulated".
    **settings
        Values for the settings, and for the model's parameters by name. Each may be a widget or
        another Param reference, which the state then follows. `rules` is a dict of your own
        bandwidth rules, which are then on offer by name for `rule` and `rival_rules`.

    Examples
    --------
    >>> state = State(model="quadratic", curvature=0.5, n=500)
    >>> state.step = 3
    >>> state.moment.t, list(state.results.runs)
    (2, ['PSPF', 'SIR', 'EnKF', 'Exact'])
    """

    # These three are None until the first run has succeeded.
    shown = holder(Setting, "The setting of `results`.", constant=True)
    results = holder(Results, "The last run that succeeded.", constant=True)
    moment = holder(Moment, "The step of `results` that is drawn.", constant=True)
    check = param.ClassSelector(
        class_=criterion.Check, doc="The error of p̂(y), measured.", **_RESULT
    )
    busy = param.Boolean(False, doc="Whether a run is under way.", **_RESULT)
    progress = param.Parameter(None, doc="The task under way, and its share done.", **_RESULT)
    problem = param.String("", doc="Why the setting, or one of its rules, fails.", **_RESULT)
    notice = param.String("", doc="What was refused or ignored.", precedence=HIDDEN)

    def __init__(self, model: Model | str | None = None, data: Any = None, **settings: Any) -> None:
        super().__init__()
        self.param.objects()  # copy each parameter, since bounds and `constant` change per state
        self.scheduler = Scheduler(lambda progress: self._publish(progress=progress))
        self.closed, self._origin = self.scheduler.closed, settings.pop("_origin", "")
        self._runs, self._checks = self.scheduler.lane(), self.scheduler.lane()
        #: The settings of two tabs, which `lab=` and `compare=` give as dicts.
        self.lab, self.compare = LabSettings(), CompareSettings()
        self._check_next = self._applying = False
        self._wanted_step: int | None = None
        # The first run waits for the page to load, since compiling would slow the loading down.
        self._loaded = threading.Event()
        self.post(self._loaded.set)
        # With `queued`, a widget learns of a changed setting before it learns of the new results.
        hooks.watch_first(self, self._forget, ALL, 0, onlychanged=False)
        hooks.watch_first(self, self._stage, ["scene", "lesson"], 1)
        hooks.watch_first(self, self._run, RUN, 2, queued=True)
        hooks.watch_first(self, self._look, ["step", "b"], 3, queued=True, onlychanged=False)
        start = catalogue.starting_point(model, data)
        #: The model and data that the dashboard was started with. The menus always offer them, even
        #: if a link has opened another model.
        self.home = settings.pop("_home", start)
        #: The settings from the server's command line, which are the defaults for its links.
        self.usual: dict[str, Any] = settings.pop("_usual", {})
        # Only a server's pages share cached runs. In a notebook a model's class can be redefined,
        # and the cache would then be wrong.
        self._shares = settings.pop("_shares", False)
        self.apply(*(start if model is not None or data is not None else ()), **settings)
        if not self.scheduler.served:
            self.wait()

    def __setattr__(self, name: str, value: Any) -> None:
        """Keep `step` within the current run. A larger step is remembered for a longer run to come.

        Once there are results, None is replaced by a number, since a slider cannot show None.
        """
        if name == "step":
            wanted = self._wanted_step = param.parameterized.resolve_value(value)
            if value is None and self.results is not None:
                value = self.results.row(None) + 1
            elif isinstance(wanted, Integral) and value is wanted:
                value = min(wanted, self.param.step.bounds[1])
        elif name in ("b", "bandwidth") and value is None:
            hooks.let_sliders_show_none(self, name, lambda: float(np.nan_to_num(self._filters_b)))
        super().__setattr__(name, value)

    @property
    def setting(self) -> Setting:
        """The present settings of the run. While a run is under way they differ from `shown`."""
        return Setting(**{name: getattr(self, name) for name in RUN}, origin=self._origin)

    @property
    def is_current(self) -> bool:
        """Whether `results` belong to the present settings, apart from any rule that failed."""
        results = self.results
        return results is not None and not self.busy and self.problem == failures_of(results)

    @property
    def groups(self) -> dict[str, Group]:
        return {"lab": self.lab, "compare": self.compare}

    @property
    def offers(self) -> dict[str, Offer]:
        """Every rule on offer by name, with its `label`, `colour`, `bandwidth` and `code`."""
        return offers(self.rules)

    @property
    def shared_key(self) -> Any:
        """The key under which a server's pages share this run, or None if it is not shared."""
        return self.shown.key if self._shares else None

    def apply(self, model: Model | str | None = None, data: Any = None, **settings: Any) -> None:
        """Set the state as `State(...)` would. Settings not given are reset, except `rules`."""
        if model is None and data is None:
            if scene := SCENES.get(settings.get("scene", "")):
                settings = {"lesson": ""} | scene.settings | settings
            elif lesson := LESSONS.get(settings.get("lesson", "")):
                settings = {"tab": "Lessons"} | lesson.opening | settings
            model, data = settings.pop("model", None), settings.pop("data", None)
        if model is None and data is None:
            model, data = self.home
        else:
            model, data = catalogue.starting_point(model or self.home[0], data)
        groups = [
            (self.groups[name], settings.pop(name)) for name in self.groups if name in settings
        ]
        groups = [(group, group.completed(given)) for group, given in groups]
        values = values_of(model, data, {"rules": self.rules} | settings)
        self._applying = True
        try:
            for group, given in groups:
                group.param.update(given)
            self.param.update(values)
        finally:
            self._applying = False

    def _value_of(self, name: str) -> Any:
        """The value of a setting or of a model's parameter, or None if `name` is neither."""
        return getattr(self if name in self.param else self.model, name, None)

    def set_parameters(self, **values: float) -> None:
        """Change some of the model's parameters."""
        self.model = catalogue.with_values(self.model, values)

    def switch(self, model: Model, data: Data | None, asked: str = "") -> None:
        """Change the model and the data, and reset the step, the tried b and any moved y.

        If the visitor `asked` only for a new "model" or "data", a notice says what else changed.
        """
        old, coordinates = self.setting, catalogue.coordinates_of(model)
        self.param.update(
            model=model, data=data, edits={}, step=None, b=None, coordinates=coordinates
        )
        if asked:
            self.notice = unasked(old, model, data, asked)

    def check_criterion(self) -> None:
        """Measure the error of p̂(y) at this step by drawing its swarm again and again."""
        self._check_next = self.busy
        if self.busy or self.results is None:
            return
        replay, t = self.results.replays[self.results.main], self.results.row(self.step)
        size = self.shown.n * len(self.results.labels)
        redraws = max(_FEWEST_REDRAWS, min(_REDRAWS, limits.WORK // (10 * size)))
        # Students who take the same lesson share one measurement.
        key = self.shared_key and (self.shared_key, t)

        def measure(report: Progress) -> criterion.Check:
            def make() -> criterion.Check:
                text = "Drawing this step's swarm again and again"
                return criterion.check(replay, t, redraws, lambda i: report(text, i / redraws))

            return _CHECKS.get(key, make, report.proceed)

        self._checks.submit(
            measure,
            lambda found: self._publish(check=found),
            lambda error: self.param.update(notice=f"Nothing was checked: {error}."),
        )

    def wait(self) -> None:
        """Block until `results` and `moment` are those of the present settings."""
        self._loaded.set()
        self.scheduler.wait()

    def post(self, callback: Callable[[], None]) -> None:
        """From any thread, run `callback` on the page's event loop. It may then change the page."""
        self.scheduler.post(callback)

    def on_close(self, callback: Callable[[], Any]) -> None:
        """Have `callback` run when the page closes."""
        self.scheduler.on_close(callback)

    def close(self) -> None:
        """Stop all background work. This is called when the visitor's page closes."""
        self.scheduler.close()

    @property
    def _filters_b(self) -> float:
        """The b that the followed filter used at this step. NaN if y or the run is missing."""
        results = self.results
        return float(results.runs[results.main].b[self.moment.t]) if results else np.nan

    def _fail(self, error: Exception) -> None:
        self._publish(problem=str(error) or repr(error))

    def _publish(self, **values: Any) -> None:
        """Set parameters that are read-only for users, such as `results`.

        Param's `edit_constant` is not used, since the watchers that are called here would then be
        able to overwrite results too.
        """
        constant = [self.param[name] for name in values if self.param[name].constant]
        with (
            param.parameterized.batch_call_watchers(self),
            hooks.keeping_references(self, values),
        ):
            try:
                for parameter in constant:
                    parameter.constant = False
                self.param.update(values)
            finally:
                for parameter in constant:
                    parameter.constant = True

    def _forget(self, *events: param.parameterized.Event) -> None:
        """Clear a notice of refusal at any change, and the tried b if the model or data change."""
        changed = {event.name: event for event in events if event.new is not event.old}
        if changed and self.notice.startswith(REFUSED):
            self.notice = ""
        model = changed.get("model")
        is_other = model is not None and (model.old is None or model.new.name != model.old.name)
        is_named = any(event.name == "b" for event in events)
        if (is_other or "data" in changed) and self.b is not None and not is_named:
            self._publish(b=None)

    def _stage(self, *events: param.parameterized.Event) -> None:
        """Apply the settings of a scene or a lesson that has just been named."""
        if not self._applying and (named := {e.name: e.new for e in events if e.new}):
            self.apply(**named)

    def _run(self, *events: param.parameterized.Event) -> None:
        """Run the filters on the present setting in the background, and publish the results."""
        setting = self.setting

        def run(report: Progress) -> Results:
            def make() -> Results:
                return setting.run(lambda name, part: report(f"Running {label_of(name)}", part))

            if not _WARM.is_set():
                warmup.finish(lambda: report(*COMPILING))
                self._loaded.wait(10)
            key = setting.key if self._shares else None
            results = _RESULTS.get(key, make, report.proceed, limits.is_small)
            _WARM.set()
            return results

        def show(found: Results | Exception) -> None:
            self._checks.cancel()
            with param.parameterized.batch_call_watchers(self):
                if isinstance(found, Exception):
                    self._fail(found)
                else:
                    shown, problem = setting.without(found.failures), failures_of(found)
                    self._publish(shown=shown, results=found, check=None, problem=problem)
                if (results := self.results) is not None:
                    self.param.step.bounds = 1, len(results.experiment.y)
                    moment = Moment(results, results.row(self._wanted_step), self.b)
                    self._publish(moment=moment, step=moment.t + 1)
                self._publish(busy=False, progress=None)
            if self._check_next:
                self.check_criterion()

        with self.scheduler.lock:  # a `from_param` widget sets a value without the lock
            self._check_next = False
            self.param.step.bounds = 1, max(setting.steps, self.param.step.bounds[1])
            self._publish(busy=True, notice="", scene=self.scene if self._applying else "")
            self._runs.submit(run, show, fail=show)

    def _look(self, *events: param.parameterized.Event) -> None:
        """Set `moment` to the present step and tried b.

        If a run is under way and no step has been asked for, that run will choose the step instead.
        """
        if self.results is None or (self.busy and self._wanted_step is None):
            return
        if not self.busy:
            self._wanted_step = self.step
        t, now = self.results.row(self.step), self.moment
        if (now.t, now.tried) == (t, self.b):
            return
        b, check = self.b, self.check
        if t != now.t:
            self._checks.cancel()
            is_named = any(event.name == "b" for event in events)
            b, check = b if is_named else None, None  # both belong to one step's swarm
        self._publish(b=b, moment=Moment(self.results, t, b), check=check)
