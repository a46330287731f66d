"""Computes the Bandwidth tab's results in the background whenever its settings change.

A first picture is made at once from a few simulated swarms. It is then redrawn as more swarms are
scored, so that its Monte Carlo error shrinks.
"""

import time
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any
from weakref import WeakKeyDictionary, WeakValueDictionary

import param

from pspf.inference.rule_study.prediction import Prediction, prediction_at
from pspf.inference.studies.experiment import Results
from pspf.ui.jobs.progress import COMPILING, Progress
from pspf.ui.jobs.shelf import Shelf, turn
from pspf.ui.kit.ties import Ties
from pspf.ui.state.catalogue import PAPER
from pspf.ui.state.settings import holder
from pspf.ui.state.state import State
from pspf.ui.view import View

from .plan import Setup
from .reading import Drawn, Finished, Scores, Sweep, Work, grow, study_of, sweep_of
from .settings import NAMES, STEP

#: Seconds of work before the first picture and before the second. Each later picture gets twice
#: the time of the last, so that the Monte Carlo error falls by a similar factor each time.
_FIRST, _SECOND = 0.012, 0.15
#: Seconds to pause after a first picture. While the user drags a slider, further work would delay
#: the picture for the slider's next position.
_REST = 0.15
#: How many combinations of settings have their scores cached: enough for a few sweeps. All visitors
#: of a server share the cache.
_KEPT = 100
_SERVED = Shelf[Work](_KEPT)
_BENCHES: WeakValueDictionary[int, "Bench"] = WeakValueDictionary()


def bench_of(state: State) -> "Bench":
    """The `Bench` that all views on `state` share. It lives as long as a view refers to it."""
    return _BENCHES.get(id(state)) or _BENCHES.setdefault(id(state), Bench(state))


class Bench(param.Parameterized):
    """The Bandwidth tab's results for `state.lab`. Only what a visible view shows is computed."""

    drawn = holder(Drawn, "The swarm that is drawn.")
    scores = holder(Scores, "The errors and the regrets so far.")
    sweep = holder(Sweep, "The sweep so far.")
    problem = param.String(doc="Why the present settings fail.")
    is_compiling = param.Boolean(doc="Whether the page's work is waiting for numba to compile.")

    def __init__(self, state: State) -> None:
        super().__init__()
        self.state, self._ties = state, Ties(state)
        self._quick, self._slow = self._ties.lane(), self._ties.lane()
        self._shelf = _SERVED if state.scheduler.served else Shelf[Work](_KEPT)
        self._asked = WeakKeyDictionary[View, str]()
        self._computed: set[str] = set()
        self._prediction: tuple[Results, Prediction] | None = None
        self._ties.watch(self._restart, NAMES, state.lab)
        self._ties.watch(self._restart, "rules")
        self._ties.watch(self._follow_step, ["results", "step", "problem"])
        self._ties.link(self, ["progress"], lambda: {"is_compiling": state.progress == COMPILING})

    def ask(self, wanted: dict[View, str]) -> None:
        """Say which result each view shows now: "drawn", "scores", "sweep", or "" for none."""
        with self.state.scheduler.lock:
            self._asked.update(wanted)
            if not self._wanted or not self._wanted <= self._computed:
                self._restart()

    def first_picture(self) -> None:
        """Wait briefly for the first picture on a server, and for the final one in a notebook."""
        if self.state.scheduler.served:
            self._quick.wait(0.2)
        else:
            self.state.wait()

    def finisher(self) -> Callable[[Progress], Finished]:
        """A function that scores all swarms for the present settings. Any thread may call it."""
        prepared = self._prepared()
        return lambda report: Finished.of(prepared(report), report, self._shelf.get)

    @property
    def _wanted(self) -> set[str]:
        return {name for name in self._asked.values() if name}

    def _follow_step(self, *events: Any) -> None:
        if self.state.lab.prior == STEP:
            self._restart()

    def _restart(self, *events: Any) -> None:
        state = self.state
        with state.scheduler.lock:
            self._slow.cancel()
            self._computed = self._wanted
            if not self._computed:
                return self._quick.cancel()
            if state.lab.prior == STEP and state.results is None and not state.problem:
                return self._quick.cancel()  # until the first run is in
            work = partial(self._first, self._prepared())
            self._quick.submit(work, self._show_first, self._fail_first, even_outdated=True)

    def _prepared(self) -> Callable[[Progress], Setup]:
        """A function that returns the present `Setup`, to be called in a background thread.

        If the prior is the Step tab's prediction, that function first fits a mixture to the
        prediction.
        """
        state = self.state
        setup, results, step = Setup.of(state.lab, state.offers), state.results, state.step

        def prepare(report: Progress) -> Setup:
            if setup.prior != STEP:
                return setup
            if results is None:
                raise ValueError("the Step tab has no run")
            return replace(setup, prediction=self._predict(results, results.row(step), report))

        return prepare

    def _first(self, prepared: Callable[[Progress], Setup], report: Progress) -> Scores:
        """Score the fixed values of b on a few swarms, for the first picture.

        New settings do not cancel this work, or no picture would appear while a slider is dragged.
        """
        setup = prepared(report)
        drawn, work = Drawn.of(setup), study_of(setup, self._shelf.get)
        until = time.monotonic() + _FIRST
        work.bare.grow()
        while not work.bare.is_done and time.monotonic() < until:
            work.bare.grow()
        return Scores.of(drawn, work)

    def _predict(self, results: Results, t: int, report: Progress) -> Prediction:
        known = self._prediction
        if known is None or known[0] is not results or known[1].step != t + 1:
            with turn(results, report.proceed):
                known = results, prediction_at(results.replays[PAPER], t, report)
        self._prediction = known
        return known[1]

    def _fail(self, error: Exception) -> None:
        self.problem = str(error) or repr(error)

    def _fail_first(self, error: Exception) -> None:
        if not self._quick.is_outdated:
            self._fail(error)

    def _show_first(self, found: Scores) -> None:
        setup = found.drawn.setup
        if self.sweep is not None and self.sweep.suits(setup):
            sweep = self.sweep._replace(setup=setup)
        else:
            sweep = Sweep.of(setup, [None] * len(setup.sweep_values))
        self.param.update(drawn=found.drawn, scores=found, sweep=sweep, problem="")
        if not self._quick.is_outdated:
            self._sharpen(_SECOND, _REST * self.state.scheduler.served)

    def _sharpen(self, seconds: float, rest: float = 0) -> None:
        """Pause for `rest` seconds, score more swarms for `seconds`, and show the new scores.

        This repeats, with twice the time in each round, until all swarms are scored.
        """
        drawn = self.drawn
        left = [
            n for n in ("scores", "sweep") if n in self._wanted and not getattr(self, n).is_done
        ]
        if not left:
            return

        def work(report: Progress) -> dict[str, Any]:
            time.sleep(rest)
            report.proceed()
            found: dict[str, Any] = {}
            if "scores" in left:
                study = study_of(drawn.setup, self._shelf.get)
                grow([study], seconds, report, "Scoring")
                found["scores"] = Scores.of(drawn, study)
            if "sweep" in left:
                points = sweep_of(drawn.setup, self._shelf.get)
                grow(points, seconds / len(left), report, "Sweeping")
                found["sweep"] = Sweep.of(drawn.setup, points)
            return found

        def show(found: dict[str, Any]) -> None:
            self.param.update(found)
            self._sharpen(2 * seconds)

        self._slow.submit(work, show, self._fail)
