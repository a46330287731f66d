"""The `pspf` command."""

import argparse
import logging
import runpy
import socket
import sys
import traceback
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any
from urllib.parse import parse_qsl

from pspf import warmup
from pspf.statespace.model import Model

_PORT = 5006
_LOOPBACK = ("localhost", "127.0.0.1")
_COMMANDS = {
    "dashboard": "Open the dashboard in a browser.",
    "export": "Write the Step views, a lesson or all lessons as one web page, which opens offline.",
}


def main(arguments: Sequence[str] | None = None) -> None:
    """Run the command with `arguments`, by default those of the command line."""
    parser = argparse.ArgumentParser("pspf", description="The pre-smoothed particle filter.")
    commands = parser.add_subparsers(dest="command", required=True)
    for name, about in _COMMANDS.items():
        command = commands.add_parser(name, help=about, description=about)
        command.add_argument(
            "--model", help="a built-in one, such as jumps or cev, or file.py:name for your own"
        )
        command.add_argument(
            "--data", help="a CSV or .xlsx file, nile, tbill, influenza or simulated"
        )
        command.add_argument(
            "--rule",
            action="append",
            default=[],
            help="the PSPF's bandwidth rule, such as silverman, or file.py:name for your own; "
            "given again, a rule to run beside it",
        )
    command = commands.choices["export"]
    command.add_argument("file", type=Path, metavar="FILE.html")
    command.add_argument(
        "--link", default="", help="a dashboard's link, for a lesson or any other setting"
    )
    command.add_argument("--lessons", action="store_true", help="write all the lessons")
    command = commands.choices["dashboard"]
    command.add_argument("--port", type=int, help=f"default: {_PORT}, or else a free one")
    command.add_argument(
        "--address",
        default="localhost",
        help="this computer's name or address, to let others in; default: localhost",
    )
    command.add_argument("--no-browser", action="store_true", help="only print the link")
    options = parser.parse_args(arguments)
    command = commands.choices[options.command]

    if getattr(options, "lessons", False) and (
        options.link or options.model or options.data or options.rule
    ):
        command.error("the lessons have their own settings, so --lessons takes no other flag")

    if options.command == "dashboard":
        warmup.start()  # before Panel is imported, which takes seconds

    from pspf.ui.state.catalogue import starting_point

    try:
        model, origin = _model(options.model)
        home, usual = starting_point(model, options.data), _rules(options.rule)
        if options.command == "export":
            return _export(home, origin, usual, options.link, options.file, options.lessons)
    except (OSError, ValueError) as error:
        hint = " The dashboard's Data tab has that option." * bool(getattr(error, "option", None))
        command.exit(2, f"pspf: {error}{hint}\n")
    try:
        _serve(home, origin, options.address, options.port, not options.no_browser, usual)
    except (OSError, OverflowError) as error:
        command.exit(
            2, f"pspf: cannot listen on {options.address}:{options.port or _PORT}: {error}\n"
        )


def _is_file(name: str) -> bool:
    return ":" in name or name.endswith(".py")


def _load(name: str, what: str, kind: str, fits: Callable[[Any], bool]) -> tuple[Any, str]:
    """The object that `file.py:variable` names, and Python code that loads that object.

    A class is replaced by an instance. The object must pass the test `fits`. `what` and `kind` name
    it in errors, as in "model" and "pspf.Model".
    """
    path, _, variable = name.rpartition(":")
    if not path or not variable.isidentifier():
        raise ValueError(f"name the {what} in the file too, as in {name}:{what}")
    sys.path.insert(0, str(Path(path).resolve(strict=True).parent))  # for the file's own imports
    try:
        names = runpy.run_path(path)
    except Exception:
        raise ValueError(f"{path} failed:\n{traceback.format_exc(limit=-3)}") from None
    found, origin = names.get(variable), f"runpy.run_path({path!r})[{variable!r}]"
    if isinstance(found, type):
        try:
            found, origin = found(), f"{origin}()"
        except TypeError as error:
            raise ValueError(f"{variable} needs arguments, so name an instance: {error}") from None
    if not fits(found):
        known = ", ".join(key for key, value in names.items() if fits(value))
        raise ValueError(f"{path} has no {kind} named {variable}. It has: {known or 'none'}")
    return found, origin


def _model(name: str | None) -> tuple[Model | str | None, str]:
    """The model that `--model` names, and for a user's own model, Python code that loads it."""
    if name is None or not _is_file(name):
        return name, ""
    return _load(name, "model", "pspf.Model", lambda found: isinstance(found, Model))


def _rules(given: Sequence[str]) -> dict[str, Any]:
    """The arguments of `State` for the `--rule` flags: the PSPF's rule, then rival rules."""
    from pspf.rules import BY_NAME
    from pspf.ui.state.rules import OwnRule, named

    names, own = [], []
    for name in dict.fromkeys(given):
        if _is_file(name):
            function, origin = _load(name, "rule", "function", callable)
            own.append(OwnRule(name := name.rpartition(":")[2], function, origin))
        elif name not in BY_NAME:
            raise ValueError(
                f"there is no rule {name!r}. The built-in ones are {', '.join(BY_NAME)}, and "
                "file.py:name is your own"
            )
        names.append(name)
    return {"rules": named(own), "rule": names[0], "rival_rules": names[1:]} if names else {}


def _export(
    home: Any, origin: str, usual: dict[str, Any], link: str, file: Path, lessons: bool
) -> None:
    from pspf.ui.jobs.progress import Progress
    from pspf.ui.lessons.course import lessons_page
    from pspf.ui.state import links
    from pspf.ui.state.state import State
    from pspf.ui.step.export import web_page

    if file.suffix.lower() not in (".html", ".htm"):  # or a typo could overwrite a data file
        raise ValueError(f"the page's name must end in .html, and {file} does not")
    settings, ignored = links.read(dict(parse_qsl(link.rpartition("?")[2])), home, usual=usual)
    if ignored:
        raise ValueError(" ".join(ignored))
    state = State(**settings, _home=home, _origin=origin)
    if state.problem:
        raise ValueError(state.problem)
    work = lessons_page(state, whole=True) if lessons else web_page(state)
    file.write_text(work(Progress()), "utf-8")
    print(f"Wrote {file} ({file.stat().st_size / 1e6:.1f} MB)")


def _free_port(address: str, wanted: int) -> int:
    """The `wanted` port if it is free, and otherwise any free port.

    The server cannot simply take port 0, since it must name its port among the allowed origins.
    """
    family = socket.AF_INET6 if ":" in address else socket.AF_INET
    try:
        probe = socket.create_server((address, wanted), family=family)
    except OSError:  # in use, or on Windows reserved
        probe = socket.create_server((address, 0), family=family)
    with probe:
        return probe.getsockname()[1]


def _serve(
    home: Any, origin: str, address: str, port: int | None, browser: bool, usual: dict[str, Any]
) -> None:
    import webbrowser

    from panel.io.server import get_server

    from pspf.ui.page import TITLE, page
    from pspf.ui.server import prepare, publish

    logging.basicConfig(format="%(asctime)s %(levelname)s %(message)s")
    prepare()
    port = port or _free_port(address, _PORT if port is None else 0)
    hosts = _LOOPBACK if address in _LOOPBACK else ["*" if address == "0.0.0.0" else address]

    def visit() -> Any:
        publish(lambda: page(home, origin, usual), TITLE)

    server = get_server(
        visit,
        address=address,
        port=port,
        websocket_origin=[f"{host}:{port}" for host in hosts],
        title=TITLE,
        location=False,
        # A closed page keeps its memory until its session expires. If the lifetime were shorter, a
        # class that arrives all at once would lose pages that are still waiting to connect.
        unused_session_lifetime_milliseconds=30_000,
        check_unused_sessions_milliseconds=1000,
    )
    link = f"http://{'localhost' if address == '0.0.0.0' else address}:{port}/"
    print(f"The dashboard is at {link} (Ctrl-C stops it)", flush=True)
    if browser:
        server.io_loop.add_callback(webbrowser.open, link)
    server.run_until_shutdown()
