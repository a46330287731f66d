"""The `pspf` command."""

import argparse
import errno
import gc
import logging
import runpy
import sys
import traceback
from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import Any

from pspf.statespace.model import Model

_PORT = 5006
_LOOPBACK = ("localhost", "127.0.0.1")


def main(arguments: Sequence[str] | None = None) -> None:
    """Run the command with `arguments`, by default those of the command line."""
    parser = argparse.ArgumentParser("pspf", description="The pre-smoothed particle filter.")
    about = "Open the dashboard in a browser."
    command = parser.add_subparsers(dest="command", required=True).add_parser(
        "dashboard", help=about, description=about
    )
    command.add_argument(
        "--model",
        help="linear-mixture, quadratic, cev, local-level, dsge, or file.py:name for your own",
    )
    command.add_argument("--data", help="a CSV or .xlsx file, nile, tbill or simulated")
    command.add_argument("--port", type=int, help=f"default: {_PORT}, or else a free one")
    command.add_argument(
        "--address",
        default="localhost",
        help="this computer's name or address, to let others in; default: localhost",
    )
    command.add_argument("--no-browser", action="store_true", help="only print the link")
    options = parser.parse_args(arguments)

    from pspf.ui.state.catalogue import starting_point

    try:
        model, origin = _model(options.model)
        home = starting_point(model, options.data)
    except (OSError, ValueError) as error:
        hint = " The dashboard's Data tab has that option." * bool(getattr(error, "option", None))
        command.exit(2, f"pspf: {error}{hint}\n")
    try:
        _serve(home, origin, options.address, options.port, not options.no_browser)
    except (OSError, OverflowError) as error:
        command.exit(
            2, f"pspf: cannot listen on {options.address}:{options.port or _PORT}: {error}\n"
        )


def _model(name: str | None) -> tuple[Model | str | None, str]:
    """The model that `--model` names, and Python that loads it if it is the user's own."""
    if name is None or not (":" in name or name.endswith(".py")):
        return name, ""
    path, _, variable = name.rpartition(":")
    if not path or not variable.isidentifier():
        raise ValueError(f"name the model in the file too, as in {name}:model")
    sys.path.insert(0, str(Path(path).resolve(strict=True).parent))  # for the file's own imports
    try:
        found = runpy.run_path(path)
    except Exception:
        raise ValueError(f"{path} failed:\n{traceback.format_exc(limit=-3)}") from None
    model, origin = found.get(variable), f"runpy.run_path({path!r})[{variable!r}]"
    if isinstance(model, type) and issubclass(model, Model):
        try:
            return model(), f"{origin}()"  # type: ignore[call-arg]
        except TypeError as error:
            raise ValueError(f"{variable} needs arguments, so name an instance: {error}") from None
    if not isinstance(model, Model):
        known = ", ".join(key for key, value in found.items() if isinstance(value, Model))
        raise ValueError(f"{path} has no pspf.Model named {variable}. It has: {known or 'none'}")
    return model, origin


def _serve(home: Any, origin: str, address: str, port: int | None, browser: bool) -> None:
    import webbrowser

    from panel.io.server import get_server

    from pspf.ui.page import TITLE, page

    logging.basicConfig(format="%(asctime)s %(levelname)s %(message)s")
    gc.freeze()  # Panel collects after each visit, and the imports make that a pause for all
    start = partial(
        get_server,
        lambda: page(home, origin),
        address=address,
        title=TITLE,
        location=False,
        # A closed page keeps its work and its memory until this notices.
        unused_session_lifetime_milliseconds=10_000,
        check_unused_sessions_milliseconds=1000,
    )
    try:
        server = start(port=_PORT if port is None else port)
    except OSError as error:
        if port is not None or error.errno != errno.EADDRINUSE:
            raise
        server = start(port=0)
    # Which pages may connect can be said only now that the port is known.
    hosts = _LOOPBACK if address in _LOOPBACK else ["*" if address == "0.0.0.0" else address]
    server._tornado.websocket_origins.update(f"{host}:{server.port}" for host in hosts)
    link = f"http://{'localhost' if address == '0.0.0.0' else address}:{server.port}/"
    print(f"The dashboard is at {link} (Ctrl-C stops it)", flush=True)
    if browser:
        server.io_loop.add_callback(webbrowser.open, link)
    server.run_until_shutdown()
