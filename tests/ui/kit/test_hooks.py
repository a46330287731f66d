"""The undocumented parts of Panel, Param and Bokeh. A release that moves one fails here.

Those in the browser are tried by the tests that drive Chromium.
"""

import asyncio
import inspect
import logging
import re
import socket
import threading
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from types import SimpleNamespace

import bokeh.core.serialization
import bokeh.server.views.ws
import panel as pn
import param
import pytest
from bokeh.client import pull_session
from bokeh.document import Document
from bokeh.server.server import Server
from panel.io.resources import DIST_DIR
from panel.models.esm import DataEvent
from pyviz_comms import JupyterComm
from tornado.websocket import WebSocketClosedError

from pspf.ui.kit import hooks
from pspf.ui.kit.figures import Figures, Stack
from pspf.ui.kit.widgets import Connection, Help, Snippet


class Numbers(param.Parameterized):
    x = param.Number(0.5, bounds=(0, 1), allow_None=True, allow_refs=True)


def in_a_loop_of_its_own(coroutine):
    """Its result and its thread. Playwright may have a loop running in the test's thread."""
    with ThreadPoolExecutor(1) as pool:
        return pool.submit(lambda: (asyncio.run(coroutine()), threading.current_thread())).result()


@pytest.mark.parametrize("kind", [hooks.PromptText, hooks.PromptButtons, hooks.PromptSlider])
def test_panel_asks_a_widget_which_changes_are_urgent(kind):
    assert "_priority_changes" in inspect.getsource(kind._server_change)
    assert set(kind._priority_changes) <= kind().get_root(Document()).properties()


def test_a_slider_that_python_moves_forgets_where_it_was_let_go():
    slider = hooks.PromptSlider(start=0, end=9, value=3)
    model = slider.get_root(Document())
    slider.value = 5
    assert (model.value, model.value_throttled) == (5, -1)


def test_a_script_reaches_the_browser_as_a_bundle_that_is_named_for_its_text():
    models = [kind().get_root(Document()) for kind in (Help, Help, Snippet)]
    assert models[0].bundle == models[1].bundle != models[2].bundle and models[0].esm == Help._esm


def test_a_box_knows_when_its_last_display_is_gone():
    host = pn.Column(box := hooks.Box())
    other = pn.Column(box)
    for column in host, other:
        column.get_root(Document())
    host.clear()
    assert not box.is_gone
    other.clear()
    assert box.is_gone
    host.append(box)
    assert not box.is_gone


def test_a_box_in_a_further_place_has_live_models_of_its_own_until_it_leaves():
    box = hooks.Box(button := pn.widgets.Button(), sizing_mode="stretch_both")
    host = pn.Column(hooks.Again(box), box)
    again, first = host.get_root(Document()).children
    button.label = "Both"
    models = again.children[0].children[0], first.children[0]
    assert models[0] is not models[1] and [model.label for model in models] == ["Both"] * 2
    assert again.sizing_mode == "stretch_both"
    host.pop(0)
    button.label = "One"
    assert [model.label for model in models] == ["Both", "One"] and not box.is_gone


def test_each_display_has_figures_of_its_own_which_follow_the_pane():
    pane = Figures(Stack(1))
    columns = [pn.Column(pane).get_root(Document()).children[0] for _ in range(2)]
    pane.object = Stack(2)
    assert len({figure for column in columns for figure in column.children}) == 4


def test_a_first_watcher_runs_before_one_that_was_there():
    numbers, calls = Numbers(), []
    pn.bind(lambda x: calls.append("theirs"), numbers.param.x, watch=True)
    hooks.watch_first(numbers, lambda event: calls.append("ours"), ["x"], 1)
    numbers.x = 0.1
    assert calls == ["ours", "theirs"]


def test_a_reference_outlasts_a_value_that_we_set():
    numbers = Numbers(x=(source := Numbers()).param.x)
    with hooks.keeping_references(numbers, ["x"]):
        numbers.x = 0.1
    source.x = 0.9
    assert numbers.x == 0.9


def test_a_slider_from_param_shows_none_by_its_stand_in():
    slider = pn.widgets.FloatSlider.from_param((numbers := Numbers()).param.x)
    model = slider.get_root(Document())
    hooks.let_sliders_show_none(numbers, "x", lambda: 0.25)
    numbers.x = None
    assert model.value == 0.25


def test_a_servers_loop_and_its_sockets_are_where_we_reach_for_them():
    documents, threads = [], []

    async def visit():
        server = Server(documents.append, address="localhost", port=0)
        server.start()
        session = await asyncio.to_thread(pull_session, url=f"http://localhost:{server.port}/")
        try:
            context = documents[0].session_context
            note = lambda: threads.append(threading.current_thread())  # noqa: E731
            await asyncio.to_thread(hooks.on_server_loop, context, note)
            hooks.send_at_once(documents[0])
            [connection] = context.session._subscribed_connections
            stream = connection._socket.ws_connection.stream
            return stream.socket.getsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY)
        finally:
            session.close()
            server.unlisten()

    passed, thread = in_a_loop_of_its_own(visit)
    assert passed and threads == [thread]


def test_panels_page_takes_the_addresses_that_keep_it_offline():
    hooks.stay_offline(document := Document())
    template = (Path(pn.__file__).parent / "_templates" / "base.html").read_text()
    assert len(document.template_variables) == 2
    for name, address in document.template_variables.items():
        assert name in template and not address.startswith("http")
    assert (DIST_DIR / "images" / "favicon.ico").exists()


def test_the_harmless_events_are_still_worded_as_we_know_them():
    assert "reference already known" in inspect.getsource(bokeh.core.serialization)
    assert "connection was closed" in inspect.getsource(bokeh.server.views.ws)
    for error, is_news in (WebSocketClosedError(), False), (ValueError(), True):
        record = logging.makeLogRecord({"exc_info": (type(error), error, None)})
        assert hooks._is_news(record) == is_news


@pytest.mark.parametrize("is_drawn", [True, False])
def test_changes_to_a_notebooks_output_wait_for_it_and_keep_their_order(is_drawn, monkeypatch):
    sent = []

    class Comm(JupyterComm):
        def init(self):
            self._comm = SimpleNamespace(send=lambda data, **rest: sent.append(data))

    async def run_all():
        document, comm, text = Document(), Comm(), pn.pane.Str()
        document.add_root(root := pn.Column(Connection(), text).get_root(document, comm))
        document.hold()
        text.object = "1st change"
        comm.init()  # as when the browser connects, before it has drawn anything
        text.object = "2nd change"
        assert not sent
        if is_drawn:
            root.children[0]._trigger_event(DataEvent(root.children[0], "there?"))
        else:
            await asyncio.sleep(0.05)

    monkeypatch.setattr(hooks, "_UNDRAWN", 1000 if is_drawn else 0)
    in_a_loop_of_its_own(run_all)
    assert re.findall(r"(\d\w+) change", "".join(sent)) == ["1st", "2nd"]
