"""The base class of the Compare and Estimate tabs: buttons to run and stop, status and results."""

import io
from collections.abc import Callable, Sequence
from html import escape
from typing import Any

import panel as pn

from pspf.ui.jobs.runner import WORKERS
from pspf.ui.state.inputs import Setting
from pspf.ui.state.state import State
from pspf.ui.view import View

from . import markup, theme
from .widgets import Snippet

_PARTS = "job", "verdict", "numbers"
_SIDE: dict[str, Any] = {"sizing_mode": None, "width": 150}
# Charts side by side share the spare height. A narrow screen stacks them, and scrolls.
_CHARTS = """:host { display: grid !important; grid-auto-rows: minmax(250px, 1fr);
  grid-template-columns: repeat(auto-fit, minmax(min(290px, 100%), 1fr)); }"""
_TABLE = ":host { flex: 1 1 320px !important; min-width: 0; }"
_CSS = """
:host(.verdict) { font-size: 15px; min-height: 21px; }
:host(.numbers) { overflow-x: auto; }
:host(.numbers) td { white-space: nowrap; }
:host(.numbers) table { width: 100%; margin-bottom: 4px; }
"""


class JobTab(View):
    """A tab that runs a long `Job` on the sidebar's settings. It draws only while it is open."""

    def __init__(self, state: State, tab: str, verb: str, about: str) -> None:
        super().__init__(
            state, sizing_mode="stretch_both", styles={"gap": "8px"}, stylesheets=[theme.GROWS]
        )
        self.job = self.ties.job()
        self._tab, self._waiting, self._starting = tab, False, False
        self._run = theme.button(verb, about, self.start, primary=True)
        self._stop = theme.button("Stop", "Stop now, and keep what has come in so far.", self.stop)
        self._examples = pn.widgets.Toggle(
            **theme.styled({"label": "Examples"}, "Show the list that was here at first.")
        )
        self._examples.param.watch(self._refresh, "value")
        self._status, self._verdict, self._table = (
            theme.text(stylesheets=[_CSS], css_classes=[part]) for part in _PARTS
        )
        self._table.stylesheets = [*self._table.stylesheets, _TABLE]
        self._download = theme.download(
            "Download CSV", "", f"{tab.lower()}.csv", self._csv, width=150
        )
        self._snippet = Snippet(width=150)
        self._guide = theme.column(gap=12, max_width=760, margin=(12, 0))
        self._results = theme.column(
            sizing_mode="stretch_both", visible=False, stylesheets=[theme.GROWS]
        )
        self.job.param.watch(self._refresh, ["status", "problem"])
        self.ties.watch(self._follow, ["shown", "busy", "problem", "tab"])

    def start(self) -> None:
        """Start the job, after waiting for the sidebar's own run to show that its settings work."""
        # Draw nothing until the job has started, or the status would briefly say that it is done.
        self._waiting, self._starting = self.state.busy, True
        self._examples.value = False
        try:
            if self._waiting:
                self.job.stop()
            elif not self.state.is_current:
                raise ValueError(f"The setting in the sidebar fails. {self.state.problem}")
            else:
                self._begin(self.state.shown)
        except ValueError as error:
            self.job.fail(str(error))
        finally:
            self._starting = False
        self._refresh()

    def stop(self) -> None:
        self._waiting = False
        self.job.stop()
        self._refresh()

    def content(self) -> list[Any]:
        return self._content

    def _lay_out(
        self, question: str, choices: Sequence[Any], charts: Sequence[Any], *actions: Any
    ) -> None:
        """Arrange the tab's parts. Until there are results, a list of examples is shown instead."""
        for control in *choices, self._run, self._stop, self._examples:
            control.align = "end"
        side = theme.column(*actions, self._download, self._snippet, gap=6, **_SIDE)
        self._charts = theme.row(
            *charts, gap=20, sizing_mode="stretch_both", stylesheets=[theme.GROWS, _CHARTS]
        )
        self._results.objects = [
            self._verdict,
            self._charts,
            theme.row(self._table, side, gap=24, margin=(0, 0, 6, 0), wraps=True),
        ]
        self._content = [
            theme.text(f"<h2>{question}</h2>"),
            theme.row(*choices, self._run, self._stop, self._examples, wraps=True),
            self._status,
            self._guide,
            self._results,
        ]
        self._refresh()

    def _example(self, label: str, about: str, prepare: Callable[[], Any]) -> pn.Row:
        """A line in the list of examples. Its button calls `prepare`, and then starts the job."""

        def run() -> None:
            prepare()
            self.start()

        button = theme.button(label, "Set the controls, and start.", run, width=250, align="center")
        words = theme.text(about, align="center", stylesheets=[_TABLE])
        return theme.row(button, words, gap="2px 14px", wraps=True)

    def _report(self, text: str, caption: str, stale: bool, share: float | None = None) -> str:
        """The line of status. It is `stale` if the settings have changed since the job began."""
        bar = f"{markup.progress(share)} " if self.job.active else ""
        old = f" <b>The settings have changed since: press {self._run.label} again.</b>" * stale
        return f"{bar}{text} {markup.muted(caption)}{old}"

    def _follow(self, *events: Any) -> None:
        if self._waiting and not self.state.busy:
            self.start()
        else:
            self._refresh()

    def _refresh(self, *events: Any) -> None:
        if self._starting or self.state.tab != self._tab or self.state.shown is None:
            return
        # Without an event loop, as in a script, the job calls this from its own thread. The lock
        # stops it from overwriting a newer drawing.
        with self.state.scheduler.lock, pn.io.hold():
            self._stop.disabled = not (self.job.active or self._waiting)
            self._draw(self.state.shown)
            self._examples.visible = self._results.visible
            self._guide.visible = self._examples.value or not self._results.visible
            self._status.object = self._status_line()

    def _status_line(self) -> str:
        if self._waiting:
            return "Waiting for the setting in the sidebar to finish its run…"
        if self.job.status == "queued":
            return (
                "Waiting for its turn. A page runs one comparison or fit at a time, and the server "
                f"{WORKERS} in all."
            )
        if self.job.status == "failed":
            return markup.problem(f"<b>Not done.</b> {escape(self.job.problem)}")
        return self._progress()

    def _begin(self, setting: Setting) -> None:
        """Start the job, or raise ValueError with the reason."""
        raise NotImplementedError

    def _draw(self, setting: Setting) -> None:
        """Bring the controls, the list of examples and the results up to date."""
        raise NotImplementedError

    def _progress(self) -> str:
        """HTML that says how far the job has come."""
        raise NotImplementedError

    def _csv(self) -> io.BytesIO:
        raise NotImplementedError
