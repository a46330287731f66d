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
    """A place to choose or drop a file. `file` then holds the file's name and its bytes.

    A file larger than `most` bytes would break the connection. It is not sent, and `file` has None
    in place of its bytes.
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
    """An invisible component that gives the widgets beside it tooltips for the keyboard too."""

    standalone = param.Boolean(doc="Whether Escape is heard on the whole page.")

    _esm = script("help")


class Connection(hooks.Awaited):
    """Warns when Python stops answering. With `reloads`, the page reloads once it is back."""

    served, reloads = param.Boolean(), param.Boolean()

    _esm = script("connection")
    _stylesheets: ClassVar = [theme.CSS]

    def _handle_msg(self, data: Any) -> None:
        self._send_msg("here")


def companions(served: bool, standalone: bool = False) -> list[hooks.Scripted]:
    """The `Connection` and the `Help` that a view needs when it is displayed by itself."""
    wide: dict[str, Any] = {"margin": 0, "sizing_mode": "stretch_width", "styles": {"flex": "none"}}
    return [
        Connection(served=served, reloads=standalone, **wide),
        Help(standalone=standalone, tags=["companion"], height=0, **wide),
    ]


def banner(ties: Ties) -> pn.pane.HTML:
    """A banner with the state's `problem`, which is why a run fails, and with its `notice`."""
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
    """An invisible component that writes `query` and the current step into the address bar.

    It reads the step from the player of `channel`. `left` becomes True when the visitor leaves the
    page, and `moved` is set to the new query when the visitor presses Back or Forward.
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
    """A button that downloads an exported web page.

    At a click, `work()` reads the state and returns a function, which makes the HTML in a thread.
    """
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
