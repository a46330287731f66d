"""The dashboard as a web page: an `Explorer` that fills the window and follows its address."""

from collections.abc import Mapping
from functools import partial
from typing import Any
from urllib.parse import parse_qsl

import panel as pn

from pspf.ui.kit.widgets import Address
from pspf.ui.state.catalogue import starting_point
from pspf.ui.state.series import UPLOAD, Data
from pspf.ui.state.settings import VIEW
from pspf.ui.state.state import State

from .explorer import Explorer
from .kit import hooks, theme
from .state import links
from .step.player import Player

TITLE = "pspf: the pre-smoothed particle filter"


def page(
    home: links.Start | None = None, origin: str = "", usual: Mapping[str, Any] = {}
) -> pn.Column:
    """One visitor's page, with the settings that the visitor's link asks for.

    Settings that the link leaves out come from the command line. `home` is the server's model and
    data, `origin` is Python code that loads a user's model, and `usual` holds any other settings,
    such as bandwidth rules.
    """
    hooks.quieten()
    if document := pn.state.curdoc:
        pn.state.onload(partial(hooks.send_at_once, document))
    arguments = pn.state.session_args or {}
    query = {
        key: values[-1].decode(errors="replace")
        for key, values in arguments.items()
        if not key.startswith("bokeh-")
    }
    state = opened(query, home or starting_point(), origin, usual)
    state.scheduler.wait(0.2)  # a quick run is then sent with the page, and drawn only once
    explorer = Explorer(state=state, height=None, standalone=True)
    player = explorer.player
    player.wait(0.2)

    bar = _address_bar(state, player)
    styles = {"height": "100dvh", "overflow": "hidden"}
    return theme.column(explorer, bar, gap=0, sizing_mode="stretch_both", styles=styles)


def _address_bar(state: State, player: Player) -> Address:
    """Keep the browser's address in step with the state, and follow Back and Forward.

    Back and Forward do not reload the page, so the results of a comparison or a fit are kept.
    """
    bar = Address(channel=player.channel, margin=0, height=0)
    uploads: dict[str, Data] = {}  # so that Back can restore the upload that a query stood for

    def address() -> dict[str, Any]:
        """The URL's query, without the step. The browser adds the step, which saves a message."""
        if state.shown is None:
            return {}
        query, data = links.query_of(state, but="step"), state.shown.data
        if data is not None and data.key == UPLOAD:
            if any(known.table is not data.table for known in uploads.values()):
                uploads.clear()
            uploads[query] = data
        return {"query": query} | ({} if player.run else {"step": state.step or 0})

    def revisit(event: Any) -> None:
        uploaded = uploads.get(event.new.partition("&step=")[0])
        settings, ignored = links.read(
            dict(parse_qsl(event.new)), state.home, uploaded, state.usual
        )
        with state.scheduler.lock:
            state.apply(**{"tab": "Step", "lesson": ""} | settings)
            state.notice = " ".join(ignored)

    bar.param.watch(revisit, "moved", onlychanged=False)
    bar.param.watch(lambda event: state.close(), "left")
    for group in state.groups.values():
        player.ties.link(bar, group.names(), address, source=group)
    return player.ties.link(bar, ["shown", "tab", "lesson", "answered", *VIEW], address)


def opened(
    query: dict[str, str], home: links.Start, origin: str = "", usual: Mapping[str, Any] = {}
) -> State:
    """The state that a link asks for. A bad value is replaced by its default, with a notice."""
    settings, ignored = links.read(query, home, usual=usual)
    state = State(**settings, _home=home, _origin=origin, _usual=usual, _shares=True)

    def review(*events: Any) -> None:
        """Once the link's settings have been run, fall back on the defaults if the run failed."""
        if state.busy:
            return
        state.param.unwatch(watcher)
        if query and not state.is_current:
            ignored.append(f"The link's settings were ignored. {state.problem}")
            state.apply(lesson="", **usual)
        elif state.results and settings.get("step", 0) > (last := len(state.results.experiment.y)):
            ignored.append(f"step={settings['step']} in the link is past the last step, {last}.")
        state.notice = " ".join(ignored)

    state.notice = " ".join(ignored)
    watcher = state.param.watch(review, "busy")
    review()
    return state
