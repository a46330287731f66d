"""Code that relies on undocumented parts of Panel, Param, Bokeh or Tornado.

Each class and function has a test in tests/ui/kit/test_hooks.py, which fails if a new version of
the library changes the part that it relies on. In the browser, these files rely on such parts too:
js/chart.js, js/echo.js, js/thrift.js, js/help.js, js/figure/gestures.js and css/fields.css.

A Panel object is displayed through Bokeh "models", one tree of them for each display. The top of
such a tree is its "root".
"""

import logging
import warnings
from collections.abc import Callable, Iterable, Sequence
from contextlib import AbstractContextManager, suppress
from functools import partial
from types import SimpleNamespace
from typing import Any, ClassVar
from zlib import crc32

import panel as pn
import param
from panel.custom import JSComponent
from pyviz_comms import JupyterComm
from tornado.ioloop import IOLoop

#: The longest wait, in seconds, for a notebook to draw an output. It allows for a slow computer.
_UNDRAWN = 10


class PromptText(pn.widgets.TextInput):
    """A text box whose changes reach Python at once. Panel's waits 50 ms to gather others."""

    _priority_changes: ClassVar = ["value"]


class PromptButtons(pn.widgets.RadioButtonGroup):
    """Radio buttons whose changes reach Python at once."""

    _priority_changes: ClassVar = ["active"]


class PromptSlider(pn.widgets.IntSlider):
    """A slider whose changes reach Python at once, and which reports every release of its handle.

    Bokeh reports a release only if `value_throttled` changes. Suppose that the user releases at 3,
    Python moves the slider, and the user drags it back to 3: no event would come. So whenever
    Python moves the slider, `value_throttled` is set to -1.
    """

    _priority_changes: ClassVar = ["value", "value_throttled"]

    def _update_model(self, events: Any, msg: Any, root: Any, model: Any, *rest: Any) -> None:
        super()._update_model(events, msg, root, model, *rest)
        if "value" in msg:
            model.set_from_json("value_throttled", -1)


class Scripted(JSComponent):
    """A component whose JavaScript the browser runs unchanged.

    Panel would pass the script through a TypeScript compiler in the browser, once per instance.
    """

    def _get_properties(self, doc: Any) -> dict[str, Any]:
        properties = super()._get_properties(doc)
        # The browser imports a bundle once for each name.
        return properties | {"bundle": f"pspf-{crc32(str(self._esm).encode()):08x}"}


class Box(pn.Column):
    """The Panel column that holds a view's content, and knows whether it is displayed anywhere."""

    is_gone = param.Boolean(doc="Whether its last display was removed, as when a cell is rerun.")
    #: The view, which stays alive for as long as a layout holds this column.
    owner: Any = None

    _rename: ClassVar = {**pn.Column._rename, "is_gone": None}

    def __bool__(self) -> bool:
        return True  # a Column with no children would be false

    def _get_model(self, *arguments: Any, **options: Any) -> Any:
        self.is_gone = False
        return super()._get_model(*arguments, **options)

    def _cleanup(self, root: Any = None) -> None:
        super()._cleanup(root)
        self.is_gone = not self._models


class Again(pn.Column):
    """Displays a view's column, `box`, a second time in the same layout.

    If a layout simply held the column twice, Panel would give both places the same Bokeh models,
    and only the first place would be drawn. This class builds a separate tree of models.
    """

    def __init__(self, box: Box) -> None:
        super().__init__(name=box.name, margin=0, styles={"min-width": "0"})
        self._box, self._roots = box, dict[str, Any]()

    def select(self, selector: Any = None) -> list[Any]:
        return [*super().select(selector), *self._box.select(selector)]

    def _get_objects(self, model: Any, old: Any, doc: Any, root: Any, comm: Any = None) -> Any:
        own = self._roots[root.ref["id"]] = self._box.get_root(doc, comm)
        return [own], []

    def _cleanup(self, root: Any = None) -> None:
        super()._cleanup(root)
        if root is not None and (own := self._roots.pop(root.ref["id"], None)) is not None:
            self._box._cleanup(own)
            pn.state._views.pop(own.ref["id"], None)


class PerDisplay(pn.pane.Pane):
    """A pane that calls `column()` for each display, as a Bokeh figure belongs to one page."""

    priority = False
    _updates = True

    def column(self) -> Any:
        raise NotImplementedError

    def _get_model(self, doc: Any, root: Any = None, parent: Any = None, comm: Any = None) -> Any:
        column = self.column()
        self._models[(root or column).ref["id"]] = column, parent
        return column

    def _update(self, ref: str, model: Any) -> None:
        model.children = list(self.column().children)


def watch_first(
    source: param.Parameterized,
    callback: Callable[..., None],
    names: Sequence[str],
    place: int,
    **options: Any,
) -> None:
    """Add a watcher that runs before all of a user's watchers, `param.depends` included.

    Among watchers that are added this way, a lower `place` runs first.
    """
    source.param._watch(callback, list(names), precedence=place - 100, **options)


def keeping_references(
    source: param.Parameterized, names: Iterable[str]
) -> AbstractContextManager[Any]:
    """A context in which the parameters `names` can be set and still follow their widgets.

    Outside it, Param unlinks a parameter from its reference as soon as it is given a plain value.
    """
    return param.parameterized._syncing(source, list(names))


def let_sliders_show_none(
    source: param.Parameterized, name: str, stand_in: Callable[[], float]
) -> None:
    """Put the parameter's sliders at `stand_in()` while it is None, at which Bokeh would raise."""
    for watcher in source.param.watchers.get(name, {}).get("value", []):
        with suppress(AttributeError, KeyError, TypeError, ValueError):  # a user's watcher
            cells = dict(zip(watcher.fn.__code__.co_freevars, watcher.fn.__closure__, strict=True))
            slider = cells["widgets"].cell_contents[name]
            if isinstance(slider, pn.widgets.FloatSlider):
                vars(slider)["_process_param_change"] = partial(_with_stand_in, slider, stand_in)


def _with_stand_in(slider: Any, stand_in: Callable[[], float], changes: dict[str, Any]) -> Any:
    if changes.get("value", 0) is None:
        changes = changes | {"value": stand_in()}
    return type(slider)._process_param_change(slider, changes)


class Awaited(Scripted):
    """A component whose first message tells Python that a notebook has drawn its output."""

    def _get_model(self, doc: Any, root: Any = None, parent: Any = None, comm: Any = None) -> Any:
        model = super()._get_model(doc, root, parent, comm)
        _hold_until_drawn(model, comm)
        return model


def _hold_until_drawn(model: Any, comm: Any) -> None:
    """In a notebook, keep back all changes to an output until its Bokeh `model` sends a message.

    Under Run All, the next cell changes the state before the browser has drawn the output. Panel
    would deliver those changes out of order, and the browser drops any that come too early. A model
    in a closed card sends nothing, so the changes also go out `_UNDRAWN` seconds after the output
    has connected.
    """
    if not isinstance(comm, JupyterComm) or comm._comm:
        return
    held: list[tuple[Any, dict[str, Any]]] = []
    outbox = SimpleNamespace(send=lambda data, **rest: held.append((data, rest)), close=held.clear)

    def release() -> None:
        if comm._comm is outbox:
            del comm.init
            comm.init()
            for data, rest in held:
                comm.send(data, **rest)
            held.clear()

    comm._comm, comm.init = outbox, lambda: IOLoop.current().call_later(_UNDRAWN, release)
    model.on_event("data_event", lambda event: release())


def on_server_loop(session_context: Any, callback: Callable[[], None]) -> None:
    """From any thread, schedule `callback` on Tornado's loop. With no Tornado, call it at once."""
    try:
        session_context.server_context.application_context.io_loop.add_callback(callback)
    except AttributeError:
        callback()


def send_at_once(document: Any) -> None:
    """Set TCP_NODELAY on the page's sockets, or the small pieces of Bokeh's messages would wait."""
    with suppress(Exception):  # the socket may be closed, or the server not Tornado
        for connection in document.session_context.session._subscribed_connections:
            connection._socket.set_nodelay(True)


def stay_offline(document: Any) -> None:
    """Have the page fetch Panel's files from our server, and never from Panel's CDN.

    Panel would use the CDN in a session that it recreates because the browser connected late.
    """
    with suppress(ImportError):
        from panel.io.resources import LOCAL_DIST

        document.template_variables["dist_url"] = LOCAL_DIST
        # Panel's own address for the icon is not served under a `--prefix`.
        document.template_variables["app_favicon"] = f"{LOCAL_DIST}images/favicon.ico"


def quieten() -> None:
    """Keep two harmless events out of a server's log."""
    # Bokeh warns if a browser's first message about a new widget is a click on that widget.
    warnings.filterwarnings("ignore", "reference already known")
    for name in "asyncio", "bokeh.server.views.ws", "panel.io.document":
        logging.getLogger(name).addFilter(_is_news)


def _is_news(record: logging.LogRecord) -> bool:
    """False for the error that is logged when a visitor leaves while a message is being sent."""
    error = record.exc_info[1] if record.exc_info else None
    closed = type(error).__name__ == "WebSocketClosedError"
    return not (closed or "connection was closed" in record.getMessage())
