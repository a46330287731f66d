"""Ensures that a transition with a memory is called once for each row, in time order."""

from collections.abc import Callable
from typing import Any

from pspf.numerics.mixture import Mixture
from pspf.statespace.calls import ModelError
from pspf.statespace.model import Model
from pspf.statespace.usage import usage_of

from .trial import Verdict, verdict_on

_REMEMBERS = "'s transition remembers its calls"


class Turns:
    """Says whether one run may call its model's transition at a given moment.

    Any call is allowed if the transition has no memory. The run has n particles and the seed `key`,
    and `rows` is the length of its series so far as known. `note` is called with any warning.
    """

    def __init__(
        self, model: Model, n: int, key: int, rows: int, note: Callable[[Warning], None]
    ) -> None:
        self._model, self._n, self._key, self._rows, self._note = model, n, key, rows, note
        self._usage, self._has_warned = usage_of(model), False

    def verdict(self, t: int = 0) -> Verdict:
        return verdict_on(self._model, self._n, max(self._rows, t + 1))

    def is_stateless(self, t: int) -> bool:
        return self.verdict(t).memory == "none"

    def may_call_again(self, t: int) -> bool:
        """Whether the transition may be called a second time at row t, to draw more particles."""
        verdict = self.verdict(t)
        if verdict.is_stateful and self._usage.was_trusted:
            raise ModelError(
                f"{self._model.name}{_REMEMBERS}, which showed only after further calls had been "
                "made of it. Declare Model(..., stateful=True)"
            )
        self._doubt(verdict, "So it is called only once for each row, which costs accuracy")
        self._usage.was_trusted |= verdict.memory == "none"
        return verdict.memory == "none"

    def check_any_order(self, what: str) -> None:
        """Refuse a transition that cannot be called in any order, as `what` needs."""
        verdict = self.verdict()
        if verdict.is_stateful:
            raise ModelError(
                f"{what} cannot use this transition: it keeps a clock or some other memory of its "
                "calls, and would be called out of order. Use its argument t, and keep the rest in "
                "the state"
            )
        self._doubt(verdict, f"{what} calls it out of order, so the results are in doubt")

    def end_step(self, t: int, posterior: Mixture) -> None:
        """Record that the latest call of the transition led to `posterior`, at row t."""
        self._usage.last_step = self._name(t, posterior)

    def is_due(self, t: int, previous: Mixture) -> bool:
        """Whether the transition may now move the posterior `previous` to row t.

        A transition with a memory may do so only if its latest call was the one that led to
        `previous`.
        """
        if self._usage.last_step == self._name(t - 1, previous):
            return True
        verdict = self.verdict(t)
        self._doubt(verdict, "It is now called out of turn, so the results are in doubt")
        return not verdict.is_stateful

    def out_of_turn(self, t: int) -> ModelError:
        return ModelError(
            f"{self._model.name}{_REMEMBERS}, and has been used for something else since this run "
            f"left it before t={t}. Give each run a model of its own"
        )

    def is_spent(self) -> bool:
        """Whether the model still remembers earlier calls, which `initial` does not reset."""
        return self._usage.has_moved and self.verdict().memory == "lasting"

    def begin_run(self) -> None:
        self._usage.was_trusted &= self.is_stateless(0)
        if self.is_spent():
            self._note(
                UserWarning(
                    f"{self._model.name}{_REMEMBERS}, and has been called before this run. Unless "
                    "you have reset its memory, the results are wrong. Reset it in `initial`, or "
                    "make a new model for each run"
                )
            )

    def cannot_repeat(self) -> ModelError:
        return ModelError(
            f"{self._model.name}{_REMEMBERS}, so this takes the whole run again, and the model "
            "does not repeat it. Reset the memory in `initial`, or save the run and load it with a "
            "new model. Better still, use the argument t, and keep the rest in the state"
        )

    def _name(self, t: int, posterior: Mixture) -> tuple[Any, ...]:
        """An identifier of step t of this run, which survives saving and loading the run."""
        return self._key, t, posterior.means[0].tobytes()

    def _doubt(self, verdict: Verdict, consequence: str) -> None:
        # A model with a fault in its random numbers has had a warning already, and that fault is
        # the likely cause.
        if verdict.memory == "unclear" and not (verdict.faults or self._has_warned):
            self._has_warned = True
            self._note(verdict.doubt(self._model, consequence))
