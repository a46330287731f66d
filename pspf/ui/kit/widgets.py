"""Components that Panel lacks. Their JavaScript is in js/."""

import asyncio
import io
from base64 import b64decode
from collections.abc import Callable
from concurrent.futures import Future
from html import escape
from typing import Any, ClassVar

import panel as pn
import param

from pspf.ui.jobs.progress import Progress
from pspf.ui.state.remarks import failures_of

from . import hooks, markup, theme
from .assets import script
from .ties import Ties


class Snippet(hooks.Scripted):
    """A button that shows `code`, to be copied."""

    code = param.String()

    _esm = script("snippet")
    _stylesheets: ClassVar = [
        theme.CSS,
        """
        div > button { width: 100%; }
        dialog { box-sizing: border-box; width: min(860px, 94vw); max-width: none;
          padding: 18px; border: none; border-radius: 8px; }
        dialog::backdrop { background: #11182766; }
        pre { padding: 12px; max-height: 60vh; overflow: auto; background: var(--paper); }
        """,
    ]

    def __init__(self, **params: Any) -> None:
        super().__init__(**{"margin": 0, **params})


class Upload(hooks.Scripted):
    """A place to choose or drop a file. `file` then holds its name and its bytes.

    A file of over `most` bytes would break the connection, so it is not sent: its bytes are None.
    """

    most = param.Integer()
    file = param.Tuple(("", None))

    _rename: ClassVar = {"file": None}
    _esm = script("upload")
    _stylesheets: ClassVar = [
        theme.CSS,
        """
        label { display: block; position: relative; padding: 16px 10px; text-align: center;
          border: 1.5px dashed var(--blue); border-radius: 6px; }
        label:hover, label:focus-within { background: var(--paper); border-style: solid; }
        b { display: block; font-size: 14px; color: var(--blue); }
        input { position: absolute; inset: 0; width: 100%; opacity: 0; cursor: pointer; }
        """,
    ]

    def _handle_msg(self, data: dict[str, Any]) -> None:
        content = data["content"] and b64decode(data["content"])
        fits = content is not None and len(content) <= self.most
        self.file = str(data["name"]), (content or b"") if fits else None


class Help(hooks.Scripted):
    """Shows nothing. Gives the widgets in its layout help that the keyboard can reach."""

    standalone = param.Boolean(doc="Whether Escape is heard on the whole page.")

    _esm = script("help")


class Connection(hooks.Awaited):
    """Says when Python does not answer. With `reloads`, the page reloads once the server is up."""

    served, reloads = param.Boolean(), param.Boolean()

    _esm = script("connection")
    _stylesheets: ClassVar = [theme.CSS]

    def _handle_msg(self, data: Any) -> None:
        self._send_msg("here")


def companions(served: bool, standalone: bool = False) -> list[hooks.Scripted]:
    """The connection's watch and the keyboard help, for a view that is displayed on its own."""
    wide: dict[str, Any] = {"margin": 0, "sizing_mode": "stretch_width", "styles": {"flex": "none"}}
    return [
        Connection(served=served, reloads=standalone, **wide),
        Help(standalone=standalone, tags=["companion"], height=0, **wide),
    ]


def banner(ties: Ties) -> pn.pane.HTML:
    """A banner that says what fails, and what was refused, ignored or changed unasked."""
    state = ties.state

    def write() -> str:
        results, problem = state.results, state.problem
        if results is not None and results.failures and problem == failures_of(results):
            html = markup.problem(f"<b>A rule fails:</b> {escape(problem)}")
        else:
            kept = " The views still show the last setting that worked." if results else ""
            html = markup.failure(problem, kept)
        if state.notice:
            html += f'<div class="notice" role="alert">{escape(state.notice)}</div>'
        return html

    return ties.text(["problem", "notice"], write)


class Address(hooks.Scripted):
    """Shows nothing. Keeps the address bar at `query`, with the step that is on `channel`.

    `left` becomes True when the visitor leaves, and `moved` is the query after Back or Forward.
    """

    query, channel, left = param.String(None), param.String(), param.Boolean()
    step = param.Integer(0, doc="The step to use until the channel has shown a frame.")
    moved = param.String()
    moves = param.Integer(0, doc="How many presses of Back or Forward Python has followed.")

    _rename: ClassVar = {"moved": None}
    _esm = script("address")

    def _handle_msg(self, data: Any) -> None:
        if "left" in data:
            self.left = True
            return
        self.moved = str(data["query"])
        self.moves = int(data["moves"])


def page_download(
    ties: Ties,
    label: str,
    help: str,
    filename: str,
    work: Callable[[], Callable[[Progress], str]],
    **params: Any,
) -> pn.widgets.FileDownload:
    """A button that saves a web page. At a click, `work()` gives what a thread is to run."""
    state, lane = ties.state, ties.lane()

    async def page() -> io.StringIO:
        made = Future[str]()

        def fail(error: Exception) -> None:
            state.notice = f"The web page was not made: {error}."
            made.cancel()  # so that nothing is downloaded

        lane.submit(work(), made.set_result, fail, even_outdated=True)
        return io.StringIO(await asyncio.wrap_future(made))

    button = theme.download(label, help, filename, page, **params)
    return ties.link(button, ["shown"], lambda: {"disabled": state.shown is None})
