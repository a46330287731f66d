"""The library's record of its own calls to a model, which matters if the model remembers them."""

from dataclasses import dataclass
from typing import Any

from pspf.numerics.linalg import Array


@dataclass(eq=False)
class Usage:
    """How one model object has been used.

    Attributes
    ----------
    functions : tuple
        The `initial` and `transition` that were passed to the model; None where they are methods.
    has_moved : bool
        Whether the transition has been called.
    was_trusted : bool
        Whether the transition has been called twice for one row, because it seemed to have no
        memory.
    last_step : tuple or None
        Identifies the run and the step that last called the transition. None if the last call was
        not part of a run.
    start : (m, d_x) array or None
        A few states from the latest call of `initial`.
    verdict : Verdict or None
        What `checks.trial` found out about the model.
    """

    functions: tuple[Any, Any]
    has_moved: bool = False
    was_trusted: bool = False
    last_step: tuple[Any, ...] | None = None
    start: Array | None = None
    verdict: Any = None

    def __getstate__(self) -> dict[str, Any]:
        """Drop `last_step`, since a pickle leaves behind any memory that lies in a module."""
        return vars(self) | {"last_step": None}


def usage_of(model: Any) -> Usage:
    """The model's record, which starts afresh if either of its functions has been replaced."""
    own = vars(model)
    initial, transition, usage = own.get("initial"), own.get("transition"), own.get("_usage")
    if usage is None or usage.functions[0] is not initial or usage.functions[1] is not transition:
        usage = own["_usage"] = Usage((initial, transition))
    return usage
