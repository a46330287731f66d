"""Every released name, argument, default and flag is still there. Additions are free."""

import argparse
import inspect
from importlib import import_module
from math import nan
from pathlib import Path

import pytest

import pspf
from pspf import cli


def released():
    """Each public name's line, with those of its members."""
    found = []
    for file in sorted(Path(__file__).parent.glob("*.txt")):
        for line in file.read_text(encoding="utf-8").splitlines():
            if line.startswith(" "):
                found[-1][1].append(line.strip())
            elif not line.startswith("#"):
                found.append((line, []))
    return found


def value_of(text):
    return eval(text, vars(pspf) | {"nan": nan})


def breaks(arguments, function):
    """Why a call that suited these `arguments` would now fail, or mean something else."""
    old = inspect.signature(value_of(f"lambda {arguments}: None")).parameters
    new = {n: p for n, p in inspect.signature(function).parameters.items() if n != "self"}
    for place, (name, was) in enumerate(old.items()):
        if was.kind is was.VAR_KEYWORD:
            if all(now.kind is not was.kind for now in new.values()):
                yield "other keywords are refused"
        elif (now := new.get(name)) is None:
            yield f"{name} is gone"
        elif now.kind not in (was.kind, was.POSITIONAL_OR_KEYWORD):
            yield f"{name} is passed in another way"
        elif was.kind is was.POSITIONAL_OR_KEYWORD and list(new).index(name) != place:
            yield f"{name} has moved"
        elif was.default is not was.empty and repr(now.default) != repr(was.default):
            yield f"{name} has another default"
    for name, now in new.items():
        gathers = now.kind in (now.VAR_POSITIONAL, now.VAR_KEYWORD)
        if name not in old and now.default is now.empty and not gathers:
            yield f"{name} is new and required"


@pytest.mark.parametrize(
    ("line", "members"), released(), ids=[line.split("(")[0] for line, _ in released()]
)
def test_a_released_name_is_as_it_was(line, members):
    path, called, arguments = line.removesuffix(")").partition("(")
    package, _, name = path.rpartition(".")
    assert name in import_module(package).__all__
    public = getattr(import_module(package), name)
    assert not called or not list(breaks(arguments, public))
    for member in members:
        name, called, arguments = member.removesuffix(")").partition("(")
        if " = " in member:
            name, default = member.split(" = ")
            assert public.param[name].default == value_of(default), name
        elif called:
            assert not list(breaks(arguments, getattr(public, name))), name
        else:
            fields = [field for kind in public.__mro__ for field in inspect.get_annotations(kind)]
            assert name in [*dir(public), *fields]


@pytest.mark.parametrize(
    ("function", "why"),
    [
        (lambda a, b=1, *, c=2: 0, None),
        (lambda a=0, b=1, d=3, c=2, *more, e=4, **others: 0, None),
        (lambda a, b=1: 0, "c is gone"),
        (lambda a, b=2, *, c=2: 0, "b has another default"),
        (lambda a, d=0, b=1, *, c=2: 0, "b has moved"),
        (lambda a, *, b=1, c=2: 0, "b is passed in another way"),
        (lambda a, b=1, *, c=2, d: 0, "d is new and required"),
    ],
)
def test_the_guard_tells_an_addition_from_a_break(function, why):
    assert list(breaks("a, b=1, *, c=2", function)) == ([why] if why else [])


DASHBOARD = {"model": None, "data": None, "port": None, "address": "localhost", "no_browser": False}
FLAGS = {
    "dashboard": DASHBOARD,
    "dashboard --model mine.py:model --data y.csv --port 80 --address 127.0.0.1 --no-browser": dict(
        zip(DASHBOARD, ["mine.py:model", "y.csv", 80, "127.0.0.1", True], strict=True)
    ),
    "export a.html": {"file": Path("a.html"), "model": None, "data": None, "link": ""},
    "export a.html --lessons": {"lessons": True},
    "export a.html --model cev --data tbill --link ?n=9": {
        "model": "cev",
        "data": "tbill",
        "link": "?n=9",
    },
}


@pytest.mark.parametrize("command", FLAGS)
def test_the_released_flags_and_their_defaults(command, monkeypatch):
    def stop_after_parsing(parser, arguments):
        raise SystemExit(*parser.parse_known_args(arguments))

    monkeypatch.setattr(argparse.ArgumentParser, "parse_args", stop_after_parsing)
    with pytest.raises(SystemExit) as stopped:
        cli.main(command.split())
    given, unknown = stopped.value.args
    assert {name: getattr(given, name) for name in FLAGS[command]} == FLAGS[command]
    assert not unknown
