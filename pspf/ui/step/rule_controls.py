"""The sidebar's controls for how the PSPF chooses b, and for the rules that run beside it."""

from typing import Any

import panel as pn

from pspf.ui.kit import markup, theme
from pspf.ui.kit.fields import Dial
from pspf.ui.kit.ties import Ties
from pspf.ui.state.catalogue import PAPER
from pspf.ui.state.rules import menu_of
from pspf.ui.state.state import State

from .bars import B_STOPS

#: The names of the settings that choose rules, and of all settings whose controls are here.
OF_RULES = "rules", "rule", "bandwidth", "rival_rules"
OF_THE_PSPF = *OF_RULES, "pilot", "guard"
#: The menu's value for "Held fixed", which no rule may have as its name, and the b that it sets.
_HELD, _FIRST_B = "none", 0.5
_BOXES = "span { overflow-wrap: anywhere; }"


def bandwidth_controls(ties: Ties) -> list[Any]:
    """The rule, a fixed b, the pilot, the guard and the other rules.

    A control that has no effect on the followed filter is disabled, with the reason beside it.
    """
    state = ties.state
    fixed = ties.control(Dial, "bandwidth", stops=B_STOPS)
    ties.link(fixed, ["bandwidth"], lambda: {"visible": state.bandwidth is not None})
    menu, pilot, guard = _menu(ties), ties.menu("pilot"), ties.switch("guard")
    for widget in menu, fixed, pilot:
        ties.link(widget, ["filter"], lambda: {"disabled": state.filter != PAPER})

    def why() -> str:
        text = _why_disabled(state)
        return text and markup.muted(text)

    ties.link(guard, ["filter", "bandwidth"], lambda: {"disabled": bool(_why_disabled(state))})
    reason = ties.text(["filter", "bandwidth"], why, styles={"font-size": "12px"})
    return [menu, fixed, pilot, guard, reason, _others(ties)]


def _why_disabled(state: State) -> str:
    if state.filter != PAPER:
        return (
            f"{state.filter} chooses b in its own way, so the rule, the pilot and the guard have "
            "no effect on it. Follow the PSPF to change them."
        )
    return "A fixed b is never guarded, so the guard has no effect." * (state.bandwidth is not None)


def _menu(ties: Ties) -> pn.widgets.Select:
    """The menu of rules and "Held fixed". It sets two parameters, which `from_param` cannot."""
    state = ties.state

    def read() -> dict[str, Any]:
        value = state.rule if state.bandwidth is None else _HELD
        return {"options": menu_of(state.rules) | {"Held fixed": _HELD}, "value": value}

    def write(name: str) -> None:
        if name == _HELD:
            state.bandwidth = _FIRST_B
        else:
            state.param.update(rule=name, bandwidth=None)

    return ties.link(theme.select(*ties.words_of("rule")), OF_RULES, read, write)


def _others(ties: Ties) -> pn.Column:
    """A checkbox for each rule that can run beside the PSPF's own rule.

    The PSPF's own rule has no checkbox. If that rule was ticked earlier, its tick comes back when
    the PSPF is given another rule.
    """
    state, boxes = ties.state, theme.checkboxes(_BOXES)

    def read() -> dict[str, Any]:
        own = state.rule if state.bandwidth is None else None
        options = {label: name for label, name in menu_of(state.rules).items() if name != own}
        return {"options": options, "value": state.setting.other_rules}

    def write(ticked: list[str]) -> None:
        hidden = set(state.rival_rules) - set(state.setting.other_rules)
        state.rival_rules = [name for name in state.offers if name in {*ticked, *hidden}]

    ties.link(boxes, OF_RULES, read, write)
    return theme.labelled(*ties.words_of("rival_rules"), boxes)
