"""How a process prepares for the dashboard, and serves it. An embedded view does none of this.

Like kit/hooks.py, this leans on undocumented parts of Panel and Bokeh. tests/ui/test_server.py or
test_serving.py fails if a release moves them.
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

#: Seconds in which the browser can fetch its scripts, since no file is served while a page is made.
_FOR_SCRIPTS = 0.15
_THEME = "__themed_values__"
_IMMUTABLE = {type(None), bool, int, float, str}
#: Python looks for garbage after this many new objects. One page makes far more than the usual 700.
_YOUNG_OBJECTS = 50_000


@cache
def prepare() -> None:
    """Keep visitors apart, mend the login page of `--basic-auth`, and make pages cheaper."""
    bokeh.io.doc.patch_curdoc = panel.io.handlers.patch_curdoc = _current_document
    panel.auth.CDN_DIST = LOCAL_DIST  # from where the login and logout pages take their logo
    panel.auth.BasicLoginHandler = _Login  # type: ignore[misc]
    _remember_defaults()
    settings.perform_document_validation.set_value(False)  # tests/ui/test_server.py does that
    gc.set_threshold(_YOUNG_OBJECTS)
    gc.freeze()  # or Panel's collection after each visit would scan all imports, and pause everyone


def publish(make: Callable[[], pn.viewable.Viewable], title: str) -> None:
    """Show what `make` returns on the page that is being asked for.

    It is made after the HTML has been sent, while the browser is busy with Bokeh's scripts.
    """
    pn.extension()  # else the HTML would fetch the scripts of each extension that is imported
    document: Any = pn.state.curdoc
    document.title = title
    hooks.stay_offline(document)

    def fill() -> None:
        # The page reads its own link. Panel's `Location` would read it too, and raises on some.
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
    """Bokeh's `patch_curdoc`, but it also ends when a callback raises.

    Otherwise the page on which the callback failed stays the whole server's current document. Once
    that page has closed, other visitors' pages can make no new widget.
    """
    patch = patch_curdoc(doc)
    patch.__enter__()
    try:
        yield
    finally:
        patch.__exit__(None, None, None)


class _Login(panel.auth.BasicLoginHandler):
    """After a wrong password Panel forgets the visitor's link, and leads out of any `--prefix`."""

    def get(self) -> None:
        link = self.get_cookie("next_url") or f"{getattr(self.application, 'prefix', '')}/"
        self.request.arguments.setdefault("next", [link.encode()])
        super().get()
