"""The scripts in js/ and the style sheets in css/, as text that needs no server."""

import posixpath
import re
from functools import cache
from importlib.resources import files

from pspf.sketches.colours import BLUE, FAINT, INK, LINE, MUTED

PAPER, RED = "#F6F7F9", "#B42318"

_COLOURS = {"ink": INK, "blue": BLUE, "faint": FAINT}
_COLOURS |= {"muted": MUTED, "line": LINE, "paper": PAPER, "red": RED}
_IMPORT = re.compile(r'^import \{[^}]*\} from "(.+)"\n', re.MULTILINE)


def _read(path: str) -> str:
    return files(__package__).joinpath(*path.split("/")).read_text("utf-8")


@cache
def script(*names: str) -> str:
    """The named modules of js/, joined with all that they import into one script.

    The modules then share one scope, so their top-level names must differ.
    """
    parts: dict[str, str] = {}

    def add(path: str) -> None:
        if path not in parts:
            text = _read(path)
            for imported in _IMPORT.findall(text):
                add(posixpath.normpath(posixpath.join(posixpath.dirname(path), imported)))
            parts[path] = _IMPORT.sub("", text)

    for name in names:
        add(f"js/{name}.js")
    return "\n".join(parts.values())


@cache
def css(*names: str) -> str:
    """The colours as CSS variables, base.css, and the style sheets of these names."""
    colours = "".join(f"--{name}: {colour}; " for name, colour in _COLOURS.items())
    sheets = (_read(f"css/{name}.css") for name in ("base", *names))
    return f":host, body {{ {colours}}}\n{''.join(sheets)}"
