"""Each setting of the dashboard, declared once.

A parameter that is added to `RunSettings` becomes an attribute of `State` and of `Setting`, a part
of the key under which visitors share a run, a URL parameter, and a control in the sidebar.
"""

from typing import Any, TypeVar, cast

import param

from pspf.sketches.labels import PAPERS
from pspf.statespace.model import Model
from pspf.ui.lessons.plan import LESSONS
from pspf.ui.lessons.scenes import SCENES
from pspf.ui.tabs import TABS

from . import catalogue, limits
from .group import OptionalNumber, names_in
from .rules import menu_of, name_of, named
from .series import Data

#: Values for Param's `precedence`. `pn.Param` makes no widget for a `HIDDEN` setting, and the
#: sidebar puts a `RARE` setting under "More settings".
HIDDEN, USUAL, RARE = -1, 1, 2
_Kind = TypeVar("_Kind")


def holder(kind: type[_Kind], doc: str, **options: Any) -> _Kind:
    """A Param parameter that holds an instance of `kind` and has no widget. mypy sees a `kind`."""
    return cast(_Kind, param.ClassSelector(class_=kind, doc=doc, precedence=HIDDEN, **options))


def _setting(label: str, doc: str, precedence: float = USUAL) -> dict[str, Any]:
    """The options of a setting's parameter. `allow_refs` lets the setting follow a widget."""
    return {"label": label, "doc": doc, "precedence": precedence, "allow_refs": True}


class RunSettings(param.Parameterized):
    """The settings that determine a run of the filters, in the order of the sidebar."""

    model = holder(Model, "What is filtered.", allow_refs=True)
    data = param.ClassSelector(
        class_=Data, **_setting("Data", "What is observed: a real series or a simulation.", HIDDEN)
    )
    edits = param.Dict(
        {},
        **_setting("Edits", "By step, a move of y in typical changes. NaN removes it.", HIDDEN),
    )
    n = param.Integer(
        1000, bounds=limits.N, **_setting("n, particles", "The number of particles in each filter.")
    )
    rivals = param.ListSelector(
        ["SIR", "EnKF"],
        objects=list(catalogue.RIVALS),
        **_setting("Compare with", "The filters that run beside the PSPF."),
    )
    filter: Any = param.Selector(
        objects=list(catalogue.FOLLOWED),
        **_setting(
            "Follow",
            "The filter that the Step views follow. The PSPF is the paper's and always runs, and "
            "PSPF+ is this project's best.",
        ),
    )
    rules = param.Dict({}, doc="Your own bandwidth rules, by name.", precedence=HIDDEN)
    rule: Any = param.Selector(
        objects=menu_of({}), **_setting("Rule", "How the PSPF chooses b at each step.", RARE)
    )
    bandwidth = OptionalNumber(
        bounds=(0, 1), **_setting("Fixed b", "A b for the whole run, in place of a rule.", RARE)
    )
    rival_rules = param.ListSelector(
        [],
        objects=menu_of({}),
        **_setting(
            "Other rules",
            "Each is marked on the criterion, at the b that it would pick for this swarm. "
            "It also runs in a PSPF of its own, which b over time and the scoreboard show.",
            RARE,
        ),
    )
    T = param.Integer(
        30,
        bounds=(1, limits.T),
        softbounds=(1, 1000),
        **_setting("T, steps", "The number of steps to simulate."),
    )
    seed = param.Integer(
        1,
        bounds=(0, limits.SEED),
        softbounds=(0, 50),
        **_setting("Seed", "Fixes the random numbers of the simulation and of the filters.", RARE),
    )
    pilot: Any = param.Selector(
        objects={title: key for key, (title, _) in catalogue.PILOTS.items()},
        **_setting("Pilot", "The fit to the swarm from which the bias is estimated.", RARE),
    )
    guard = param.Boolean(
        True, **_setting("Guard", "Whether the PSPF guards against a y far beyond its swarm.", RARE)
    )


class ViewSettings(param.Parameterized):
    """The settings that change what is drawn of a run, without running the filters again."""

    step = param.Integer(
        None,
        bounds=(1, limits.T),
        **_setting("Step", "From 1. None picks a step where the choice of b matters."),
    )
    b = OptionalNumber(bounds=(0, 1), **_setting("Try b", "Another b to try on this step's swarm."))
    coordinates = param.ClassSelector(
        class_=tuple,
        default=(0, 1),
        **_setting("Coordinates", "The one or two coordinates that are drawn, from 0.", HIDDEN),
    )
    show_pilot = param.Boolean(
        False, **_setting("Show pilot", "Draw the pilot's Gaussians in the Update view.")
    )
    smoothed = param.Boolean(
        False, **_setting("smoothed", "Draw the state given all of y, later rows too, in Track.")
    )
    forecast = param.Boolean(
        False, **_setting("forecast", "Draw a forecast beyond the last step in Track.")
    )
    scene: Any = param.Selector(
        objects=["", *SCENES],
        **_setting("Scene", "Naming a scene sets it up. Changing its run ends it."),
    )


class Settings(RunSettings, ViewSettings):
    """The settings of the run and of its views, and the tab and lesson that are open."""

    tab: Any = param.Selector(objects=list(TABS), **_setting("Tab", "The tab that is open."))
    lesson: Any = param.Selector(
        objects=["", *LESSONS], **_setting("Lesson", "Naming a lesson opens it.")
    )
    answered = param.Boolean(
        False, **_setting("Answered", "Whether the lesson's question has been answered.", HIDDEN)
    )

    def __setattr__(self, name: str, value: Any) -> None:
        """When `rules` is set, update the menus of rules, and unselect any rule that has gone."""
        if name != "rules":
            return super().__setattr__(name, value)
        menu = menu_of(rules := named(value))
        with param.parameterized.batch_call_watchers(self):
            super().__setattr__(name, rules)
            if self.rule not in menu.values():
                self.rule = PAPERS
            if not set(self.rival_rules) <= set(menu.values()):
                self.rival_rules = [own for own in self.rival_rules if own in menu.values()]
            if list(menu.values()) != list(self.param.rule.objects):
                self.param.rule.objects, self.param.rival_rules.objects = menu, dict(menu)


RUN, VIEW, ALL = map(names_in, (RunSettings, ViewSettings, Settings))


def values_of(model: Model, data: Data | None, settings: dict[str, Any]) -> dict[str, Any]:
    """A value for every setting: those given in `settings`, and defaults for the rest.

    A name in `settings` that is not a setting is taken as a parameter of the model. All values are
    checked here, so that a bad value raises before a `State` has been changed.
    """
    own = {name: value for name, value in settings.items() if name not in ALL}
    values = {name: Settings.param[name].default for name in RUN + VIEW}
    values |= {"coordinates": catalogue.coordinates_of(model), "data": data}
    values |= {name: value for name, value in settings.items() if name in ALL}
    values["rules"] = named(values["rules"] or {})
    if isinstance(b := values["bandwidth"], str) or (callable(b) and not _is_reference(b)):
        values |= {"rule": b, "bandwidth": None}  # as `pspf.PSPF` takes a rule
    if callable(rule := values["rule"]) and not _is_reference(rule):
        values["rule"] = next((k for k, v in values["rules"].items() if v is rule), name_of(rule))
        values["rules"] |= named({values["rule"]: rule})
    if any(map(_is_reference, own.values())):
        values["model"] = param.bind(lambda **now: catalogue.with_values(model, now), **own)
    else:
        values["model"] = catalogue.with_values(model, own)
    for name, value in values.items():
        kind = type(Settings.param[name].default)
        if kind in (list, dict) and not _is_reference(value):
            values[name] = kind(value)  # a copy, so that no two states share it
    present = {name: param.parameterized.resolve_value(v, False) for name, v in values.items()}
    Settings().param.update(present, step=present["step"] and min(present["step"], limits.T))
    return values


def _is_reference(value: Any) -> bool:
    return bool(param.parameterized.resolve_ref(value))
