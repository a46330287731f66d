"""The bandwidth rules that a dashboard offers: the built-in ones, and the user's own."""

import json
import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

from pspf.inference.studies.experiment import EXACT
from pspf.presmoothing.candidates import Candidates
from pspf.presmoothing.presmooth import Rule
from pspf.rules import BY_NAME, Fixed
from pspf.rules.registry import BUILT_IN, resolve
from pspf.sketches.colours import colours
from pspf.sketches.labels import label_of

from .catalogue import FOLLOWED, RIVALS

#: The valid names for a user's rule. A link separates names by commas and writes "none" for no
#: rule, and a plot's legend hides any name that starts with an underscore.
_NAME = r"[^,\n_][^,\n]{0,39}"
_RESERVED = {*BY_NAME, *map(label_of, BY_NAME), *FOLLOWED, *RIVALS, EXACT, "none"}


@dataclass(frozen=True)
class OwnRule:
    """A user's rule under its name on the page. `origin` is Python code that loads it."""

    name: str
    function: Rule
    origin: str = ""

    def __call__(self, c: Candidates) -> float:
        return self.function(c)

    @property
    def __name__(self) -> str:  # the library's errors call the rule by this name
        return self.name


class Offer(NamedTuple):
    """A rule in the dashboard's menus. `bandwidth` is the argument for `pspf.PSPF`."""

    label: str
    colour: str
    bandwidth: str | Rule

    @property
    def code(self) -> str:
        return code_of(self.bandwidth)


def offers(rules: Mapping[str, Any]) -> dict[str, Offer]:
    """The built-in rules and then the user's `rules`, each under its name."""
    found = {name: name for name in BY_NAME} | {k: _own(k, rule) for k, rule in rules.items()}
    colour = colours(found)
    return {name: Offer(label_of(name), colour[name], rule) for name, rule in found.items()}


def menu_of(rules: Mapping[str, Any]) -> dict[str, str]:
    """The options of a menu of rules: a dict from each rule's label to its name."""
    return {offer.label: name for name, offer in offers(rules).items()}


def code_of(bandwidth: Any) -> str:
    """The Python expression for a `bandwidth`. A user's function is written as `rules["name"]`."""
    if isinstance(bandwidth, OwnRule):
        return f"rules[{quoted(bandwidth.name)}]"
    return "pspf.rules." * (type(bandwidth) in BUILT_IN) + quoted(bandwidth)


def quoted(value: Any) -> str:
    """`repr`, but with double quotes around a string."""
    return json.dumps(value, ensure_ascii=False) if isinstance(value, str) else repr(value)


def named(rules: Any) -> dict[str, Any]:
    """The user's `rules` as a dict by name. Raises ValueError for an invalid rule or name.

    If `rules` is a list, each rule takes the name of its function.
    """
    if isinstance(rules, list | tuple):
        pairs = [(name_of(rule), rule) for rule in rules]
        rules = dict(pairs)
        if any(rules[name] != rule for name, rule in pairs):
            raise ValueError("two of the rules have the same name, so give them as a dict")
    if not isinstance(rules, Mapping):
        raise ValueError(f'rules must be a dict such as {{"mine": mine}}, not {rules!r}')
    rules = {
        k: rule for k, rule in rules.items() if k not in BY_NAME or resolve(rule) != BY_NAME[k]
    }
    for name, rule in rules.items():
        if not (isinstance(name, str) and re.fullmatch(_NAME, name)):
            raise ValueError(
                "a rule's name has up to 40 characters, no comma and no _ in front, not "
                + repr(name)
            )
        if name in _RESERVED:
            raise ValueError(f"the dashboard uses the name {name!r}, so give your rule another")
        resolve(rule)
    return rules


def name_of(rule: Any) -> str:
    """A name for a rule that was not given in a dict: its built-in name, or its function's."""
    if isinstance(rule, str):
        return rule
    usual = (name for name, built_in in BY_NAME.items() if built_in == rule)
    return next(usual, getattr(rule, "__name__", repr(rule)).strip("<>_").replace(",", "")[:40])


def _own(name: str, rule: Any) -> str | Rule:
    if isinstance(rule, str | OwnRule) or type(rule) in BUILT_IN:
        return rule
    return OwnRule(name, rule) if callable(rule) else Fixed(rule)
