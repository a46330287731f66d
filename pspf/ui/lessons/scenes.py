"""The scenes: named cases that one click sets up. The tests check each claim on its run."""

from typing import Any, NamedTuple


class Scene(NamedTuple):
    """A `title` for a button, plain `text` on what to look at, and arguments of `State.apply`."""

    title: str
    text: str
    settings: dict[str, Any]


SCENES = {
    "collapse": Scene(
        "SIR collapses",
        "y is so precise that one of SIR's particles takes all the weight: see the close-up.",
        {"model": "linear-mixture", "xi": 0.01, "step": 5},
    ),
}
