"""The trial of a user's model: whether it has a memory, and how it draws its random numbers.

Any code that would call a transition twice for one row, or out of time order, first asks for the
`Verdict`. The verdict is stored with the model, so that the trial is not repeated for each run.
"""

import random
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import partial
from typing import NamedTuple

import numpy as np

from pspf.statespace.calls import ModelError, warn
from pspf.statespace.model import Model
from pspf.statespace.usage import usage_of

from .isolation import NoFork, copy_of, in_fork
from .memory import Call, Memory, Rehearsal, memory_of
from .randomness import PARTICLES, faults_of

#: The trial covers as many rows as y has, within these limits.
_FEWEST_ROWS, MOST_ROWS = 16, 2048
_DECLARE = "Declare Model(..., stateful=True) if it does, and stateful=False if it does not"


class Verdict(NamedTuple):
    """What is known of a model's `memory`, for a series of at most `rows` rows.

    `faults` lists what is wrong with the model's random numbers, or is None if they have not been
    checked. `obstacle` says why the trial could not tell, if `memory` is "unclear".
    """

    memory: Memory
    rows: int = MOST_ROWS
    faults: tuple[str, ...] | None = ()
    obstacle: str = ""

    @property
    def is_stateful(self) -> bool:
        return self.memory in ("reset", "lasting")

    def doubt(self, model: Model, consequence: str) -> Warning:
        """The warning for an "unclear" memory."""
        return UserWarning(
            f"{model.name}'s transition may remember its calls: {self.obstacle}. {consequence}. "
            f"{_DECLARE}"
        )


def verdict_on(model: Model, n: int, rows: int) -> Verdict:
    """The verdict for n particles over `rows` rows, by trial unless `stateful` is declared."""
    if model.stateful:  # stateful=True also promises that `initial` resets the memory
        return Verdict("reset")
    # The built-in models need no trial, since the tests check them.
    if type(model).__module__.startswith("pspf.models"):
        return Verdict("none")
    if model.stateful is not None:
        return Verdict("none", faults=None)
    usage, rows = usage_of(model), min(max(rows, _FEWEST_ROWS), MOST_ROWS)
    known = usage.verdict
    if known is None or (known.memory == "none" and known.rows < rows):
        # A longer series needs a longer trial. Doubling the length keeps the trials few when a run
        # is extended one row at a time.
        rows = min(max(rows, 2 * known.rows), MOST_ROWS) if known else rows
        try:
            usage.verdict = in_fork(partial(_try, model, n, rows))
        except NoFork:
            usage.verdict = _try_a_copy(model, n, rows)
    return usage.verdict


def probe(model: Model, n: int, rows: int) -> list[Warning]:
    """Warnings for a model whose particles share one shock, or that does not draw from `rng`."""
    faults = verdict_on(model, n, rows).faults
    if faults is None:
        with _no_trace():
            faults = faults_of(model, has_memory=False)
    return [UserWarning(f"{model.name}'s {fault}") for fault in faults]


def check_for_study(model: Model, n: int, rows: int, what: str) -> None:
    """Before `what` runs a model many times, warn of faulty draws and refuse a lasting memory."""
    for warning in probe(model, n, rows):
        warn(warning)
    check_restarts(lambda: model, n, rows, what)


def check_restarts(build: Callable[[], Model], n: int, rows: int, what: str) -> None:
    """Refuse a model whose memory would carry over from one of many runs into the next."""
    first = build()
    verdict = verdict_on(first, n, rows)
    if not verdict.is_stateful:
        return
    with _no_trace():  # two passes through the rows, called just as two runs would call them
        passes = [Rehearsal(model, n).forward(rows) for model in (first, build())]
    is_used_again = build() is first and verdict.memory == "lasting"
    if is_used_again or not all(map(Call.agrees_with, *passes)):
        raise ModelError(
            f"{what} makes many runs, but {first.name}'s transition remembers its calls, and a "
            "second run with the same seed does not repeat the first. Reset its memory in "
            "`initial`, and take every random number from rng"
        )


def _try(model: Model, n: int, rows: int) -> Verdict:
    """Look for a memory with n particles over two rows, and with a small swarm over all the rows.

    The short trial finds a memory that the model keeps only for swarms of the run's size.
    """
    found, refusals = list[Memory](), []
    with _no_trace():
        for size, length in (n, 2), (PARTICLES, rows):
            try:
                found.append(memory_of(model, size, length))
            except ModelError as error:
                refusals.append(error)
            if found and found[-1] in ("reset", "lasting"):
                break
        if not found:
            return Verdict("unclear", obstacle=f"it refused a trial call ({refusals[0]})")
        if refusals and found == ["none"]:  # the model may accept only n particles
            with suppress(ModelError):
                found.append(memory_of(model, n, rows))
        memory = next((each for each in reversed(found) if each != "none"), found[0])
        verdict = Verdict(memory, rows, obstacle="equal calls gave unequal results")
        return verdict._replace(faults=faults_of(model, verdict.is_stateful))


def _try_a_copy(model: Model, n: int, rows: int) -> Verdict:
    """Try a copy of the model, where no fork is possible.

    Copies share any memory that lies in an imported module, so the trial may disturb the user's
    model after all. Two further copies, called before and after the trial, reveal that.
    """
    try:
        tried, before, after = (copy_of(model) for _ in range(3))
    except Exception as error:  # pickling runs the model's own code, which may raise anything
        return Verdict("unclear", obstacle=f"it cannot be copied for a trial ({error})")
    with _no_trace():
        calls = Rehearsal(before, n).forward(rows)
        verdict = _try(tried, n, rows)
        later = Rehearsal(after, n).forward(rows)
    if verdict.memory == "lasting" and not all(map(Call.agrees_with, calls, later)):
        raise ModelError(
            f"{model.name}'s transition remembers its calls in an imported module, where a trial "
            "call has now disturbed it. Declare Model(..., stateful=True), which is never tried"
        )
    return verdict


@contextmanager
def _no_trace() -> Iterator[None]:
    """Silence NumPy's warnings, and afterwards restore the global random generators."""
    states = np.random.get_state(), random.getstate()  # noqa: NPY002
    try:
        with np.errstate(all="ignore"):
            yield
    finally:
        np.random.set_state(states[0])  # noqa: NPY002
        random.setstate(states[1])
