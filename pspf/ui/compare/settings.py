"""What can be set in the Compare tab. Each is a URL parameter, with `compare.` before its name."""

import math
import re
from typing import Any

import param

from pspf.ui.state import limits
from pspf.ui.state.group import Group

#: The most values that a sweep over a setting may have.
SWEEP = 12
FILTERS, RULES = "filters", "rules"


class CompareSettings(Group):
    """The values of the Compare tab's controls, `State.compare`. Changing them starts nothing."""

    subject: Any = param.Selector(objects=[FILTERS, RULES])
    rules = param.List(None, item_type=str, doc="The rules to compare. None means all of them.")
    replications = param.Integer(100, bounds=(2, limits.REPLICATIONS))
    equal_time = param.Boolean(False)
    sweep, values = param.String(), param.String()
    across, across_values = param.String(), param.String()
    reference: Any = param.Selector(objects=["PSPF+", "SIR"])


def parse_values(text: str) -> tuple[float, ...]:
    """The distinct numbers in a line of text, in rising order."""
    try:
        values = sorted({float(word) for word in re.split(r"[\s,;]+", text[:500]) if word})
    except ValueError:
        values = []
    if not (2 <= len(values) <= SWEEP and all(map(math.isfinite, values))):
        raise ValueError(f"A sweep takes 2 to {SWEEP} different numbers, such as 0.01, 0.1, 1.")
    return tuple(values)


def tidy_values(text: str, between: str = ", ") -> str:
    return between.join(f"{value:.12g}" for value in parse_values(text))
