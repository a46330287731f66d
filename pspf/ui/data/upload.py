"""The upload of a visitor's file, with the options of `read_series` for an ambiguous file."""

import io
from collections.abc import Callable, Sequence
from html import escape
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from pspf.data import read_series
from pspf.statespace.model import Model
from pspf.ui.jobs.progress import Progress
from pspf.ui.kit import markup, theme
from pspf.ui.kit.widgets import Upload
from pspf.ui.state import catalogue, limits
from pspf.ui.state.series import OWN, SIMULATED, UPLOAD, Data
from pspf.ui.state.state import State
from pspf.ui.view import View

_AUTOMATIC = "automatic"
#: The options of `read_series` that are chosen from a list, with their help.
_CHOSEN: dict[str, tuple[str, dict[str, Any]]] = {
    "dayfirst": ("Whether 01/02/2024 is in February.", {"True": True, "False": False}),
    "decimal": ("The decimal mark in 1,234 or 1.234.", {"point": ".", "comma": ","}),
    "duplicates": (
        "What to keep of rows with the same date.",
        {name: name for name in ("first", "last", "mean")},
    ),
    "blanks": (
        "Whether a blank row in an undated table is a missing observation, or only spacing.",
        {"missing": "missing", "skip": "skip"},
    ),
    "delimiter": (
        "What separates the columns.",
        {"comma": ",", "semicolon": ";", "tab": "\t", "bar": "|", "spaces": " ", "one column": ""},
    ),
    "encoding": (
        "The file's encoding, if names come out garbled.",
        {
            name: name
            for name in ("utf-8", "utf-16-le", "utf-16-be", "mac-roman", "cp850", "cp932", "gbk")
        }
        | {f"cp{page}": f"cp{page}" for page in range(1250, 1259)},
    ),
}


def _line(text: str) -> int:
    if not text.isdecimal():
        raise ValueError(f"header must be the number of a line, or False, not {text!r}.")
    return int(text)


def _or_false(parse: Callable[[str], Any]) -> Callable[[str], Any]:
    return lambda text: False if text.lower() == "false" else parse(text)


#: The options that are typed, with their help and the function that parses the text.
_TYPED: dict[str, tuple[str, Callable[[str], Any]]] = {
    "header": ("The line with the column names, from 1, or False for none.", _or_false(_line)),
    "date": ("The name of the column of dates, or False to use none.", _or_false(str)),
    "missing": (
        "Further cells that mean a missing value, with semicolons between: -999; closed.",
        lambda text: [marker.strip() for marker in text.split(";")],
    ),
    "sheet": ("The name of the workbook's sheet.", str),
}


def read(name: str, content: bytes | None, **options: Any) -> Data:
    """An uploaded file as data. `name` is only a label. `content` is None if too large."""
    if content is None:
        raise ValueError(f"The file is larger than the limit of {limits.UPLOAD_BYTES / 1e6:g} MB.")
    table = read_series(
        io.BytesIO(content),
        max_rows=limits.T,
        max_columns=limits.COLUMNS,
        max_bytes=limits.UNPACKED_BYTES,
        **options,
    )
    name = name[-200:]
    arguments = [repr(name), *(f"{key}={value!r}" for key, value in options.items())]
    return Data.whole(UPLOAD, name, f"pspf.read_series({', '.join(arguments)})", table)


class _Reading(NamedTuple):
    """The data that were read from a file, and a model to suit them.

    When a file is read again with other options, `lost` names the visitor's choices that no longer
    apply: "columns" or "range".
    """

    model: Model
    data: Data | None
    lost: Sequence[str] = ()


def _read_again(data: Data, old: Data, model: Model, is_by_hand: bool) -> _Reading:
    """Carry the visitor's columns and range over from `old` to a new reading of the same file.

    The model's parameters are rescaled to a changed y, unless the visitor has set them by hand.
    """
    data, lost = data.chosen_as(old)
    is_same = np.array_equal(data.y, old.y, equal_nan=True)
    if "columns" not in lost and (is_same or is_by_hand):
        return _Reading(model, data, lost)
    return _Reading(*catalogue.matched(model, data), lost)


class Uploader(View):
    """Reads a file in the background, and makes it the data of `state`."""

    _usual_height = None

    def __init__(self, state: State) -> None:
        super().__init__(state, styles={"gap": "8px"})
        self._lane = self.ties.lane()
        self.upload = Upload(
            most=limits.UPLOAD_BYTES, **theme.styled({"sizing_mode": "stretch_width"})
        )
        self.options: dict[str, Any] = {
            name: theme.select(name, help, options=[_AUTOMATIC, *choices], width=145)
            for name, (help, choices) in _CHOSEN.items()
        }
        for name, (help, _) in _TYPED.items():
            self.options[name] = theme.field(name, help, placeholder=_AUTOMATIC, width=145)
        self._message = theme.text(visible=False)
        self._fold = theme.fold("How to read it")
        self._grid = theme.row(*self.options.values(), wraps=True, visible=False)
        self._fold.param.watch(lambda event: self._grid.param.update(visible=event.new), "value")
        self._resetting = False
        #: The table that was last read from this file, and the model that was scaled to it.
        self._table: pd.DataFrame | None = None
        self._suited: Model | None = None
        self.upload.param.watch(self._receive, "file", onlychanged=False)
        for widget in self.options.values():
            widget.param.watch(self._read, "value")

    def content(self) -> list[Any]:
        return [self.upload, self._message, self._fold, self._grid]

    def _receive(self, event: Any) -> None:
        """Read a new file, with the options reset, since those of the last file may not suit it."""
        self._resetting, self._table, self.state.notice = True, None, ""
        for name, widget in self.options.items():
            widget.value = "" if name in _TYPED else _AUTOMATIC
        self._resetting = self._fold.value = False
        self._read()

    def _read(self, *events: Any) -> None:
        state, (name, content) = self.state, self.upload.file
        if self._resetting or not name:
            return
        values, key = {key: widget.value for key, widget in self.options.items()}, self._model()
        model, old = state.model, state.data
        old = old if old is not None and old.table is self._table else None

        def work(report: Progress) -> _Reading:
            options = {
                option: choices[values[option]]
                for option, (_, choices) in _CHOSEN.items()
                if values[option] in choices
            }
            for option, (_, parse) in _TYPED.items():
                if text := values[option].strip():
                    options[option] = parse(text)
            data = read(name, content, **options)
            if old is None:
                return _Reading(*catalogue.paired(key, data, state.home))
            return _read_again(data, old, model, is_by_hand=model is not self._suited)

        def show(reading: _Reading) -> None:
            if old is not None and (state.model is not model or state.data is not old):
                self._read()  # again, to keep the choices that the visitor has made meanwhile
            else:
                self._say("")
                self._take_up(reading, old)

        self._say(f'<span role="status">Reading {escape(name[-200:])}…</span>')
        self._lane.submit(work, show, lambda error: self._refuse(name, error))

    def _take_up(self, reading: _Reading, old: Data | None) -> None:
        state, (model, data, lost) = self.state, reading
        assert data is not None
        self._table = data.table
        if old is None or model is not state.model:
            self._suited = model
        if old is not None and model is state.model and data.y.shape == old.y.shape:
            state.data = data  # keeps the step, and any y that was moved or removed
        else:
            state.switch(model, data, "data")
        if lost:
            gone = f"Read this way, the file lacks the chosen {' and '.join(lost)}: choose again."
            state.notice = f"{gone} {state.notice}".strip()

    def _model(self) -> str:
        """The key of the model for an upload.

        That is the present model, unless it is a built-in model for simulation and its data are
        simulated. The local level model, which suits data on any scale, then replaces it.
        """
        key = catalogue.key_of(self.state.model)
        made_up = key != OWN and catalogue.MODELS[key].data == SIMULATED
        return "local-level" if made_up and self.state.data is None else key

    def _refuse(self, name: str, error: Exception) -> None:
        option = getattr(error, "option", None)
        why = f"<b>{escape(name[-200:])} was not read.</b> {escape(str(error)[:600])}"
        self._say(markup.problem(why), option)
        self._fold.value |= option in self.options

    def _say(self, html: str, option: str | None = None) -> None:
        """Show a message, and outline the control of the `option` that would settle the problem."""
        self._message.param.update(object=html, visible=bool(html))
        mark = "2px solid var(--red)"
        for name, widget in self.options.items():
            widget.styles = {"outline": mark if name == option else "none", "outline-offset": "2px"}
