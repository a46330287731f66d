"""Prepares a server's process for the dashboard. A view in a user's own app needs none of this.

Like kit/hooks.py, this module relies on undocumented parts of Panel and Bokeh. If a new release
changes them, tests/ui/test_server.py or test_serving.py fails.
"""

import asyncio
import gc
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any

import bokeh.io.doc
import panel as pn
import panel.auth
import panel.io.handlers
from bokeh.core.has_props import HasProps
from bokeh.core.property.descriptors import PropertyDescriptor
from bokeh.io.doc import patch_curdoc
from bokeh.settings import settings
from panel.io.resources import LOCAL_DIST
from panel.io.state import set_curdoc

from .kit import hooks

#: Seconds to wait before building a page, so that the browser can fetch its scripts first. The
#: server answers no request while it builds a page.
_FOR_SCRIPTS = 0.15
_THEME = "__themed_values__"
_IMMUTABLE = {type(None), bool, int, float, str}
#: The garbage collector runs after this many new objects. With Python's default of 700, it would
#: run many times for each page.
_YOUNG_OBJECTS = 50_000


@cache
def prepare() -> None:
    """Patch Panel and Bokeh for a server with many visitors.

    After this, an error on one visitor's page cannot break other pages, the login page of
    `--basic-auth` works offline and keeps the visitor's link, and pages are built faster.
    """
    bokeh.io.doc.patch_curdoc = panel.io.handlers.patch_curdoc = _current_document
    panel.auth.CDN_DIST = LOCAL_DIST  # from where the login and logout pages take their logo
    panel.auth.BasicLoginHandler = _Login  # type: ignore[misc]
    _remember_defaults()
    settings.perform_document_validation.set_value(False)  # the tests validate the page
    gc.set_threshold(_YOUNG_OBJECTS)
    # Panel collects garbage after each visit. Without this it would scan every imported module,
    # and all visitors would wait meanwhile.
    gc.freeze()


def publish(make: Callable[[], pn.viewable.Viewable], title: str) -> None:
    """Show the Panel object that `make` returns on the page that a browser is asking for.

    `make` is called after the HTML has been sent, while the browser is loading Bokeh's scripts.
    """
    pn.extension()  # otherwise the page would fetch the scripts of every imported extension
    document: Any = pn.state.curdoc
    document.title = title
    hooks.stay_offline(document)

    def fill() -> None:
        # page.py reads the link. Panel's `Location` would read it too, and raises on odd links.
        make().server_doc(document, title, location=False)

    async def fill_soon() -> None:
        """Bokeh locks the document during this call, so no browser gets a half-made page."""
        await asyncio.sleep(_FOR_SCRIPTS)
        session = document.session_context.session
        # A browser that is connected already would get the page twice: as changes, and whole.
        connected, session._subscribed_connections = session._subscribed_connections, set()
        try:
            with set_curdoc(document):
                fill()
        finally:
            session._subscribed_connections = connected

    if pn.config.autoreload:  # Panel's --dev mode reports an empty page as an error
        fill()
    else:
        document.add_next_tick_callback(fill_soon)


def _remember_defaults() -> None:
    """Cache the defaults of Bokeh's properties, by class and name.

    Bokeh works a default out at each read, which is half the cost of making a page. Only immutable
    defaults of models with no theme are cached.
    """
    descriptors: Any = PropertyDescriptor
    default_of, varies = descriptors._get_default, descriptors.has_unstable_default
    defaults, varying = dict[tuple[type, str], Any](), dict[tuple[type, str], bool]()

    def default(descriptor: Any, model: Any) -> Any:
        if _THEME in model.__dict__:
            return default_of(descriptor, model)
        if (key := (type(model), descriptor.name)) in defaults:
            return defaults[key]
        value = default_of(descriptor, model)
        if type(value) in _IMMUTABLE and not is_unstable(descriptor, model):
            defaults[key] = value
        return value

    def is_unstable(descriptor: Any, model: Any) -> bool:
        if (key := (type(model), descriptor.name)) not in varying:
            varying[key] = varies(descriptor, model)
        return varying[key]

    descriptors._get_default, descriptors.has_unstable_default = default, is_unstable
    models: Any = HasProps
    models.themed_values = lambda model: model.__dict__.get(_THEME)
    overridden: Any = cache(models._overridden_defaults.__func__)
    models._overridden_defaults = classmethod(overridden)


@contextmanager
def _current_document(doc: Any) -> Iterator[None]:
    """Bokeh's `patch_curdoc`, changed to restore the current document after an error too.

    Without this, a page whose callback has raised stays the current document of the whole server.
    Once that page has closed, no other visitor's page can make a new widget.
    """
    patch = patch_curdoc(doc)
    patch.__enter__()
    try:
        yield
    finally:
        patch.__exit__(None, None, None)


class _Login(panel.auth.BasicLoginHandler):
    """A login page that keeps the visitor's link and `--prefix` after a wrong password."""

    def get(self) -> None:
        link = self.get_cookie("next_url") or f"{getattr(self.application, 'prefix', '')}/"
        self.request.arguments.setdefault("next", [link.encode()])
        super().get()
