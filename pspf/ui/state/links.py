"""Writes a `State`'s settings as the query of a URL, and reads them back.

Each of the `Settings` is a URL parameter, and is written only if it differs from its default. If a
link names a scene or a lesson, that scene's or lesson's settings are the defaults. A tab's own
settings have `lab.` or `compare.` before their names.
"""

import math
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from typing import Any, cast
from urllib.parse import urlencode

import param

from pspf.statespace.model import Model
from pspf.statespace.parametric import parameters_of
from pspf.ui.bandwidth.settings import LabSettings, read_gaussians, write_gaussians
from pspf.ui.compare.settings import CompareSettings, tidy_values
from pspf.ui.lessons.plan import LESSONS
from pspf.ui.lessons.scenes import SCENES

from . import catalogue, limits
from .catalogue import key_of, key_of_data
from .group import Group
from .rules import offers
from .series import BUNDLED, OWN, SIMULATED, UPLOAD, Data, bundled
from .settings import ALL, VIEW, Settings
from .state import State

Start = tuple[Model, Data | None]
#: A function that reads a value from its text in a link, and a function that writes the text.
Codec = tuple[Callable[[str], Any], Callable[[Any], str]]


def _number(kind: type, low: float, high: float) -> Callable[[str], Any]:
    def parse(text: str) -> Any:
        try:
            value = kind(text)
        except ValueError:
            raise ValueError(f"It must be a {'whole ' * (kind is int)}number.") from None
        limits.check_range("It", value, low, high)
        return value

    return parse


def _one_of(known: Any) -> Callable[[str], str]:
    def parse(text: str) -> str:
        # A plus sign that is typed in an address arrives as a space.
        if (name := text if text in known else text.replace(" ", "+")) not in known:
            raise ValueError(f"It must be one of {', '.join(known)}.")
        return name

    return parse


def _list(parse: Callable[[str], Any], text: str) -> list[Any]:
    return [] if text == "none" else list(dict.fromkeys(map(parse, text.split(","))))


def _edit(text: str) -> tuple[int, float]:
    step, _, by = text.partition(":")
    shift = math.nan if by == "none" else _number(float, -limits.SHIFT, limits.SHIFT)(by)
    return _STEP(step), shift


def _coordinates(text: str) -> tuple[int, ...]:
    if len(found := _list(_number(int, 1, 1000), text)) not in (1, 2):
        raise ValueError("It must name one coordinate or two.")
    return tuple(j - 1 for j in found)


def _joined(items: Any) -> str:
    return ",".join(map(str, items)) or "none"


def _edits(edits: Mapping[int, float]) -> str:
    return _joined(f"{step}:{'none' if math.isnan(by) else by}" for step, by in edits.items())


def codec_of(parameter: Any) -> Codec:
    """The functions that read a parameter from a link, checking its bounds, and that write it."""
    match parameter:
        case param.Boolean():
            return lambda text: _one_of(("0", "1"))(text) == "1", lambda on: str(int(on))
        case param.Number():
            low, high = cast(tuple[float, float], parameter.bounds)
            return _number(int if isinstance(parameter, param.Integer) else float, low, high), str
        case param.ListSelector():
            return lambda text: _list(_one_of(parameter.objects), text), _joined
        case param.Selector():
            return _one_of([name for name in parameter.objects if name]), str
    raise TypeError(f"a link cannot hold {parameter.name}, which is a {type(parameter).__name__}")


_STEP = _number(int, 1, limits.T)
#: The settings whose form in a link cannot be derived from their type.
_OWN_CODECS: dict[str, Codec] = {
    "edits": (lambda text: dict(_list(_edit, text)), _edits),
    "coordinates": (_coordinates, lambda pair: _joined(j + 1 for j in pair)),
}
#: The reader and writer of each setting, in a link's order: scene or lesson, run, then plots.
_SETTINGS = {
    name: _OWN_CODECS.get(name) or codec_of(Settings.param[name])
    for name in sorted(ALL, key=lambda name: (name not in ("scene", "lesson"), name in VIEW))
    if name not in ("model", "data", "rules")
}
_GROUPS: dict[str, type[Group]] = {"lab": LabSettings, "compare": CompareSettings}
#: `read` checks these, since the valid rules depend on the server and the sweeps on the model.
_RULES, _SWEEPS = ("lab.rules", "compare.rules"), ("compare.sweep", "compare.across")
_OWN_CODECS |= dict.fromkeys(_RULES, (str, _joined)) | dict.fromkeys(_SWEEPS, (str, str))
_OWN_CODECS["lab.gaussians"] = read_gaussians, write_gaussians
for _key in "compare.values", "compare.across_values":
    _OWN_CODECS[_key] = tidy_values, partial(tidy_values, between=",")
_GROUPED = {
    f"{prefix}.{name}": _OWN_CODECS.get(f"{prefix}.{name}") or codec_of(group.param[name])
    for prefix, group in _GROUPS.items()
    for name in group.names()
}
_PART = "columns", "rows", "empty"
_TAKEN = {*_SETTINGS, "model", "data", *_PART}
#: If a link refers to an upload that the page does not have, only these URL parameters are kept.
_FOR_ANY_DATA = {"model", *_SETTINGS, *_GROUPED} - {"edits", "step", "b", "coordinates"}


def query_of(state: State, but: str = "") -> str:
    """The URL query that opens what `state` shows, leaving out the setting named `but`."""
    setting = state.setting if state.is_current else state.shown
    start, preset = _preset(state.scene, state.lesson, state.home, state.usual)
    home_model, home_data = start
    model, data, query = setting.model, setting.data, {}
    at_home = (key_of(model), key_of_data(data)) == (key_of(home_model), key_of_data(home_data))
    if not at_home:
        query = {"model": key_of(model), "data": key_of_data(data)}
    if data is not None and data.key != UPLOAD:
        if data.table.shape[1] > 1:
            query["columns"] = _joined(j + 1 for j in data.columns)
        if len(data.rows) < len(data.table):
            query["rows"] = f"{data.rows.start + 1}-{data.rows.stop}"
        if data.drop:
            query["empty"] = "drop"
    usual = _usual(key_of(model), key_of_data(data), start if at_home else state.home)
    for key, name in _parameter_keys(model).items():
        if usual is None or getattr(model, name) != getattr(usual, name):
            query[key] = str(getattr(model, name))
    preset = {"coordinates": catalogue.coordinates_of(model)} | preset
    if not state.lesson or LESSONS[state.lesson].is_past(state._value_of):
        preset["answered"] = state.answered  # implied by the settings, so it is not written
    for name, (_, write) in _SETTINGS.items():
        value = getattr(setting if hasattr(setting, name) else state, name)
        if (
            name != but
            and value is not None
            and value != preset.get(name, State.param[name].default)
        ):
            query[name] = write(value)
    for prefix, group in state.groups.items():
        for name, value in group.changed_from(preset.get(prefix, {})).items():
            if value is not None:
                query[f"{prefix}.{name}"] = _GROUPED[f"{prefix}.{name}"][1](value)
    return urlencode(query, safe=",:")


def read(
    query: Mapping[str, str],
    home: Start,
    uploaded: Data | None = None,
    usual: Mapping[str, Any] = {},
) -> tuple[dict[str, Any], list[str]]:
    """The arguments of `State.apply` for a URL query, and a message for each part that was ignored.

    `home` is the server's model and data, and `usual` has its other settings. `uploaded` is the
    file that the query refers to, if the page still has it. A link can name a rule that the server
    offers, but can never hold code.
    """
    ignored = []
    if query.get("data") == UPLOAD and uploaded is None:
        ignored.append(
            "A link does not hold an uploaded file, so this is the model's own example, with its "
            "own parameters. Upload the file again in the Data tab."
        )
        query = {key: text for key, text in query.items() if key in _FOR_ANY_DATA}

    def take(key: str, parse: Callable[[str], Any], default: Any) -> Any:
        try:
            return parse(query[key]) if key in query else default
        except (ValueError, ArithmeticError) as error:
            ignored.append(f"{key}={query[key][:30]} in the link was ignored. {str(error)[:200]}")
            return default

    rules = {"rules": usual["rules"]} if "rules" in usual else {}
    rule = _one_of(offers(rules.get("rules", {})))
    parsers = {key: parse for key, (parse, _) in _SETTINGS.items()}
    parsers |= {"rule": rule, "rival_rules": partial(_list, rule)}
    found = {key: take(key, parse, None) for key, parse in parsers.items()}
    settings = {key: value for key, value in found.items() if value is not None}
    start, preset = _preset(settings.get("scene", ""), settings.get("lesson", ""), home, usual)
    home = home if "model" in query or "data" in query else start

    own_model, own_data = [OWN] * (key_of(home[0]) == OWN), [OWN] * (key_of_data(home[1]) == OWN)
    name = take("model", _one_of([*catalogue.MODELS, *own_model]), key_of(home[0]))
    source = key_of_data(home[1]) if name == key_of(home[0]) else catalogue.MODELS[name].data
    data = uploaded
    if uploaded is not None:
        source = UPLOAD
    else:
        source = take("data", _one_of([SIMULATED, *BUNDLED, *own_data]), source)
        data = home[1] if source == OWN else None if source == SIMULATED else bundled(source)
    if data is not None:
        part: Data = data
        part = take("columns", lambda text: replace(part, columns=_columns(text)), part)
        part = take("rows", lambda text: replace(part, rows=_rows(text)), part)
        data = replace(part, drop=take("empty", _one_of(("gap", "drop")), "gap") == "drop")
    if "model" not in query and name != OWN and source in BUNDLED and home[1] is None:
        name = key_of(catalogue.starting_point(None, source)[0])
    model = _usual(name, source, home) or catalogue.built_in(name, data)[0]

    keys = _parameter_keys(model)
    for key, name in keys.items():
        model = take(key, partial(_with_value, model, name, data), model)
    sweep = _one_of(["n", "b", *(f"model.{k}" for k, p in parameters_of(model).items() if p.span)])
    parsers = {key: parse for key, (parse, _) in _GROUPED.items()}
    parsers |= dict.fromkeys(_RULES, partial(_list, rule)) | dict.fromkeys(_SWEEPS, sweep)
    for prefix, group in _GROUPS.items():
        found = {k: take(f"{prefix}.{k}", parsers[f"{prefix}.{k}"], None) for k in group.names()}
        settings[prefix] = preset.get(prefix, {}) | {
            k: v for k, v in found.items() if v is not None
        }
    known = {*keys, *_TAKEN.difference(_PART if data is None else ())}
    if unknown := [key[:30] for key in query if key not in known and key not in _GROUPED]:
        ignored.append(f"The link names no setting in {', '.join(unknown[:5])}.")
    if known.intersection(query).difference(VIEW, ["tab"]):
        settings.pop("scene", None)  # a scene's text would be untrue of another run
    return {"model": model, "data": data or SIMULATED, **rules, **preset, **settings}, ignored


def _with_value(model: Model, name: str, data: Data | None, text: str) -> Model:
    """`model` with its parameter `name` read from `text`. Raises if `State` would refuse it."""
    value = _number(type(parameters_of(model)[name].default), -math.inf, math.inf)(text)
    return catalogue.starting_point(catalogue.with_values(model, {name: value}), data)[0]


def _preset(
    scene: str, lesson: str, home: Start, usual: Mapping[str, Any]
) -> tuple[Start, dict[str, Any]]:
    """The model and data of the `scene`, or else of the `lesson`, and then their other settings.

    If neither is named, these are the server's `home` and `usual`.
    """
    if not (scene or lesson):
        return home, dict(usual)
    given: dict[str, Any]
    given = dict(SCENES[scene].settings) if scene else LESSONS[lesson].opening | {"tab": "Lessons"}
    model, data = catalogue.starting_point(given.pop("model"), given.pop("data", None))
    settings = {name: given.pop(name) for name in (*_SETTINGS, *_GROUPS) if name in given}
    return (catalogue.with_values(model, given), data), settings


def _usual(name: str, source: str, home: Start) -> Model | None:
    """The model whose parameter values a link may leave out.

    It is None if the values are derived from the data, so that the link must give them all.
    """
    if name == OWN or (name, source) == (key_of(home[0]), key_of_data(home[1])):
        return home[0]
    entry = catalogue.MODELS[name]
    return entry.model if source == entry.data else None


def _parameter_keys(model: Model) -> dict[str, str]:
    names = parameters_of(model)
    return {f"model.{name}" if name in _TAKEN else name: name for name in names}


def _columns(text: str) -> tuple[int, ...]:
    return tuple(j - 1 for j in _list(_number(int, 1, math.inf), text))


def _rows(text: str) -> range:
    first, _, last = text.partition("-")
    row = _number(int, 1, math.inf)
    return range(row(first) - 1, row(last))
