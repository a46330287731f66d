"""The player, which sends each step's plots to the browser, and has the controls of time.

A *frame* is one step's caption and plot data (`Sketch`es) as JSON, and a `Reel` makes a run's
frames. The browser's half of the player, js/player.js, passes each frame to the plots and the
caption over a named *channel*. Its *deck* is the buttons and slider that choose the step.
"""

import time
from collections.abc import Iterable
from contextlib import nullcontext
from secrets import token_hex
from typing import Any, ClassVar

import param

from pspf.ui.jobs.progress import Progress
from pspf.ui.jobs.shelf import Shelf, turn
from pspf.ui.kit import hooks
from pspf.ui.kit.assets import css, script
from pspf.ui.kit.ties import Ties
from pspf.ui.state import limits
from pspf.ui.state.state import State

from .pictures import Look
from .preview import preview
from .reel import Reel, replayed

_REELS = Shelf[Reel](limits.KEPT)
#: A reply to the browser holds at most `_BATCH` frames. After `_SECONDS` it is sent with the frames
#: that are ready, so that slow frames do not hold up the first.
_BATCH, _SECONDS = 12, 0.05
#: The lock under which all visitors' pages take turns to make frames that are not yet wanted.
#: Threads that make frames side by side compete for Python's interpreter, which doubles the cost of
#: a frame and keeps the server from answering.
_IN_ADVANCE = object()


def look_of(state: State) -> Look:
    """The state's settings for what to draw, as a value that can be part of a cache key.

    The result of the button Check is left out, since it belongs to one step and one visitor.
    """
    look = Look(**{name: getattr(state, name) for name in Look._fields if name != "check"})
    return look._replace(smoothed=look.smoothed and limits.can_smooth(state.results))


class Caption(hooks.Scripted):
    """The sentence about the step that is shown on `channel`, and the run's warnings."""

    channel = param.String()

    _esm = script("caption")
    _stylesheets: ClassVar = [css("player")]

    def __init__(self, **params: Any) -> None:
        super().__init__(sizing_mode="stretch_width", margin=0, align="center", **params)


class Player(hooks.Scripted):
    """Sends the frames of a state's run to the browser, which shows them on `channel`.

    A frame holds the sketches whose titles are in `pictures`. Ordinarily the player sends the frame
    of the state's step whenever that changes. If it plays `ahead`, the browser also fetches the
    steps nearby, and shows any of them without waiting for Python.
    """

    active = param.Boolean(True, doc="Whether frames are made.")
    deck = param.Boolean(doc="Whether the buttons and the slider of time are shown.")
    ahead = param.Boolean(doc="Whether the browser fetches frames and steps by itself.")
    keys = param.Boolean(doc="Whether the arrow and page keys step from anywhere on the page.")
    moment = param.Parameter(doc="The `Moment` of the last frame sent. Unset if playing `ahead`.")
    end = param.Integer(1, doc="The last step.")
    at = param.List([1, 0], doc="A step that Python chose, and a counter so that a repeat is sent.")
    channel = param.String(doc="The name under which the browser's plots listen for frames.")
    run = param.String(doc="JSON of `Reel.opening`: the plots over time, and a first frame.")
    frame = param.String(doc="JSON of the frame to show. If empty, the browser shows its own.")

    _rename: ClassVar = {"moment": None, "active": None}
    _esm = script("player")
    _stylesheets: ClassVar = [css("player")]

    def __init__(self, ties: Ties, pictures: Iterable[str], **params: Any) -> None:
        unseen = {} if params.get("deck") else {"styles": {"display": "none"}}
        usual = {"sizing_mode": "stretch_width", "margin": 0, "channel": token_hex(8)}
        super().__init__(**usual | unseen | params)
        self.ties, self._pictures = ties, tuple(pictures)
        self._state = state = ties.state
        self.reel: Reel | None = None
        #: The step at which the browser's slider stands.
        self._known = 1
        #: Background threads: one for the frame to show now, and one for frames fetched ahead.
        self._now, self._later = ties.lane(), ties.lane()
        ties.watch(self._refresh, ["moment", *Look._fields], precedence=3)
        ties.watch(self._refresh, "active", self)
        self._refresh()
        if state.results is None and self.active and self._pictures:
            setting = state.setting
            # An error is ignored here, since the run itself will meet it and report it.
            self._later.submit(lambda report: preview(setting), self._preview, lambda error: None)
        if not state.scheduler.served:
            self.wait()

    def wait(self, seconds: float | None = None) -> None:
        """Wait up to `seconds` for the first frame, so that it can be sent with the page itself."""
        for lane in self._now, self._later:
            lane.wait(seconds)

    def _preview(self, opening: str) -> None:
        """Show the data and a first swarm, unless the run has already arrived."""
        if self.reel is None:
            self.run = opening

    def _place(self) -> dict[str, Any]:
        """The parameter values that move the browser's slider to the state's step.

        A step that the browser chose is not sent back. It would arrive late, and undo any steps
        that the user has taken since.
        """
        end, step = len(self._state.results.experiment.y), self._state.moment.t + 1
        if step == self._known:
            return {"end": end}
        self._known = step
        return {"end": end, "at": [step, self.at[1] + 1]}

    def _fits(self, reel: Reel | None) -> bool:
        """Whether `reel` holds the frames of the state's present run and plot settings."""
        look = look_of(self._state)
        return reel is not None and reel.results is self._state.results and reel.look == look

    def _refresh(self, *events: Any) -> None:
        """Send the browser whatever it lacks to show the state's step.

        After a new run or new plot settings, that is the plots over time and a first frame. While
        the user tries another b or has pressed Check, it is a frame made for this visitor alone.
        The frames are made in a thread.
        """
        state, old, ahead = self._state, self.reel, self.ahead
        if not self.active or state.moment is None:
            return
        results, t, b, check = state.results, state.moment.t, state.moment.tried, state.check
        plain, fits = b is None and check is None, self._fits(old)
        if plain and fits and ahead and t + 1 == self._known:  # the browser fetches this frame
            self._now.cancel()
            if self.frame:
                self.frame = ""
            return
        look, pictures = look_of(state), self._pictures
        # Visitors who show one run share its reel. `id(results)` is a safe key, because the reel
        # keeps the results alive.
        key = state.shared_key and (id(results), look, pictures)

        def work(report: Progress) -> tuple[Reel, dict[str, Any]]:
            reel, changes = old, dict[str, Any](frame="")
            if reel is None or not fits:
                reel = _REELS.get(
                    key,
                    lambda: Reel(results, look, report, pictures),
                    report.proceed,
                    lambda reel: limits.is_small(reel.results),
                )
                changes["run"] = reel.opening(t, report)
            elif plain:
                changes["frame"] = reel.frame(t, report)
            if not plain:
                changes["frame"] = reel.trial(t, b, check, report)
            if not ahead:
                with turn(results, report.proceed):
                    changes["moment"] = replayed(results, t, b, report)
            return reel, changes

        def show(found: tuple[Reel, dict[str, Any]]) -> None:
            if self._fits(found[0]):
                self.reel, changes = found
                if ahead and not plain and state.moment.tried is None and state.check is None:
                    changes["frame"] = ""  # the tried b was reset while its frame was made
                self.param.update(changes | self._place())

        # An outdated frame is shown too, or the plots would stand still while b is dragged.
        self._now.submit(work, show, state._fail, even_outdated=True)

    def _go(self, step: int) -> None:
        """Set the state to a step that the user chose in the browser."""
        with self._state.scheduler.lock:
            self._known = step
            with param.parameterized.discard_events(self):
                self.at = [step, self.at[1]]  # so that a later display opens at this step
            self._state.step = step

    def _handle_msg(self, data: Any) -> None:
        """Take a message from js/player.js: either a new step, or a request for frames."""
        if "request" not in data:
            return self._go(max(int(data["step"]), 1))
        request, reel = data["request"], self.reel
        if reel is None or request["id"] != reel.id:
            return
        rows = [reel.results.row(max(int(step), 1)) for step in request["steps"][:_BATCH]]

        def work(report: Progress) -> list[str]:
            # A request for a single step skips the queue, since the user may be waiting for that
            # step. So does a slow run, which would hold up every visitor behind it.
            can_wait = len(rows) > 1 and limits.is_light(reel.results)
            with turn(_IN_ADVANCE, report.proceed) if can_wait else nullcontext():
                frames, due = list[str](), time.monotonic() + _SECONDS
                for t in rows:
                    frames.append(reel.frame(t, report))
                    if time.monotonic() > due:
                        break
            return frames

        def send(frames: list[str]) -> None:
            self._send_msg({"id": reel.id, "ticket": request["ticket"], "frames": frames})

        ready = [frame for t in rows if (frame := reel.ready(t))]
        if len(ready) == len(rows):
            send(ready)
        else:
            self._later.submit(work, send, self._state._fail, even_outdated=True)
