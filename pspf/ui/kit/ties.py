"""Connects a view to its `State` in such a way that the view can still be garbage collected."""

import weakref
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import partial
from typing import Any, TypeVar

import panel as pn
import param

from pspf.ui.jobs.runner import Job
from pspf.ui.jobs.scheduler import Cancellable
from pspf.ui.jobs.threads import Lane
from pspf.ui.state.remarks import REFUSED
from pspf.ui.state.state import State

from . import theme
from .fields import Dial

Widget = TypeVar("Widget")


class Ties:
    """The watchers, widgets and background work that connect one view to its `state`.

    The state refers to these only weakly, so it does not keep the view alive. They end when the
    view is garbage collected, or at once with `cut`.
    """

    def __init__(self, state: State) -> None:
        self.state = state
        self._held: list[tuple[param.Parameterized, Any, Callable[..., Any]]] = []
        self._work: list[Cancellable] = []

    def watch(
        self,
        callback: Callable[..., Any],
        names: str | Sequence[str],
        source: param.Parameterized | None = None,
        **options: Any,
    ) -> None:
        """Call `callback` when any of `names` changes on `source`, by default the state."""
        source = self.state if source is None else source
        held = partial(callback)  # only this object refers to the wrapper, so both die together
        names = [names] if isinstance(names, str) else list(names)
        watcher = source.param.watch(partial(_call, weakref.ref(held)), names, **options)
        self._held.append((source, watcher, held))

    def control(self, kind: type[Widget], parameter: Any, **params: Any) -> Widget:
        """A widget of class `kind` for a parameter, or for the state's parameter of that name."""
        parameter = self.state.param[parameter] if isinstance(parameter, str) else parameter
        source, before = parameter.owner, _watchers(parameter)
        widget = kind.from_param(parameter, **params)  # type: ignore[attr-defined]
        for key, watcher in _watchers(parameter).items():
            if key not in before:  # Panel's new watcher, which would keep the widget alive
                source.param.unwatch(watcher)
                self.watch(watcher.fn, parameter.name, source, what=watcher.what)
        self._hear_refusals(widget)
        return widget

    def link(
        self,
        widget: Widget,
        names: Sequence[str],
        read: Callable[[], dict[str, Any]],
        write: Callable[[Any], Any] | None = None,
        source: param.Parameterized | None = None,
        also: Sequence[Any] = (),
    ) -> Widget:
        """Connect a widget whose options or value are derived, so that `control` does not fit.

        `read()` returns values for the widget's parameters. It is called again when any of `names`
        changes on `source`, by default the state, or when a parameter listed in `also` changes.
        `write(value)` gets what the user enters. If it raises ValueError, the page shows the
        reason and the widget returns to its former value.
        """
        state, showing = self.state, False
        target: Any = widget

        def show(*events: param.parameterized.Event) -> None:
            nonlocal showing
            changes = {k: new for k, new in read().items() if _differs(getattr(target, k), new)}
            if changes:
                showing = True
                try:
                    target.param.update(changes)
                finally:
                    showing = False

        def take(event: param.parameterized.Event) -> None:
            if write and not showing:
                try:
                    with state.scheduler.lock:
                        self._refuse("")
                        write(event.new)
                except ValueError as error:
                    self._refuse(str(error))
                    # Deferred, since Panel sends nothing back while it handles this change.
                    state.scheduler.post(show)

        show()
        self.watch(show, names, source, precedence=2)
        for parameter in also:
            self.watch(show, parameter.name, parameter.owner, precedence=2)
        if write:
            self.watch(take, "value", target)
            self._hear_refusals(widget)
        return widget

    def menu(self, name: str) -> pn.widgets.Select:
        """A menu for the state's parameter `name`, with that parameter's label and doc."""
        return self.control(pn.widgets.Select, name, **theme.as_field(*self.words_of(name)))

    def switch(self, name: str, has_help: bool = True) -> pn.widgets.Checkbox:
        """A checkbox for the state's parameter `name`, with that parameter's label and doc."""
        label, help = self.words_of(name)
        look = theme.styled({"label": label, "css_classes": ["switch"]}, help if has_help else "")
        return self.control(pn.widgets.Checkbox, name, **look)

    def words_of(self, name: str) -> tuple[str, str]:
        """The label and the help of the state's parameter `name`."""
        return str(self.state.param[name].label), str(self.state.param[name].doc)

    def text(
        self,
        names: Sequence[str],
        write: Callable[[], str],
        source: param.Parameterized | None = None,
        **params: Any,
    ) -> pn.pane.HTML:
        """The HTML from `write()`, renewed when any of `names` changes. It is hidden if empty."""

        def read() -> dict[str, Any]:
            html = write()
            return {"object": html, "visible": bool(html)}

        return self.link(theme.text(**params), names, read, source=source)

    def lane(self) -> Lane:
        """A `Lane`, which runs work in a thread, and is cancelled with these ties."""
        self._work.append(lane := self.state.scheduler.lane())
        return lane

    def job(self) -> Job:
        """A `Job`, which runs long work in another process, and is cancelled with these ties."""
        self._work.append(job := Job(self.state.scheduler))
        return job

    def cut(self) -> None:
        while self._held:
            source, watcher, _ = self._held.pop()
            source.param.unwatch(watcher)
        while self._work:
            self._work.pop().cancel()

    def __del__(self) -> None:
        with suppress(Exception):  # the interpreter may be shutting down
            self.cut()

    def _hear_refusals(self, widget: Any) -> None:
        if isinstance(widget, Dial):
            self.watch(lambda event: self._refuse(event.new), "refusal", widget, onlychanged=False)

    def _refuse(self, why: str) -> None:
        """Show a notice of `why` a value was refused. If `why` is empty, clear any such notice."""
        if why or self.state.notice.startswith(REFUSED):
            self.state.notice = why and REFUSED + why


def _call(reference: Callable[[], Any], *events: param.parameterized.Event) -> None:
    if callback := reference():
        callback(*events)


def _watchers(parameter: Any) -> dict[int, param.parameterized.Watcher]:
    """By id, the watchers of a parameter's value and of its attributes, such as its bounds."""
    of_value = parameter.owner.param.watchers.get(parameter.name, {})
    return {id(w): w for found in (*of_value.values(), *parameter.watchers.values()) for w in found}


def _differs(old: Any, new: Any) -> bool:
    return list(old.items()) != list(new.items()) if isinstance(old, dict) else old != new
