"""The file that `Run.save` writes: NumPy arrays and one JSON header, with nothing to execute."""

import json
import os
import secrets
import shutil
import zipfile
from collections.abc import Mapping
from dataclasses import fields, is_dataclass
from pathlib import Path
from typing import Any

import numpy as np

from pspf.numerics.linalg import Array
from pspf.numerics.mixture import Swarm

#: Raise this when an older release would misread the file. Every older version stays readable.
VERSION = 1
_FORMAT = "pspf.Run"


class Foreign(ValueError):
    """The file names an object that is not one of the library's own, and so does not hold it."""


def is_own(kind: type) -> bool:
    return kind.__module__.startswith("pspf.")


def write(path: str | os.PathLike[str], contents: Mapping[str, Any]) -> None:
    """Write the whole file beside `path`, and only then give it that name."""
    arrays: dict[str, Any] = {}
    header = {"format": _FORMAT, "version": VERSION} | _encoded(contents, "", arrays)
    target = Path(os.path.realpath(path))
    if not target.parent.is_dir():
        raise FileNotFoundError(f"cannot save to {path}: the folder {target.parent} does not exist")
    draft = target.with_name(f".{secrets.token_hex(8)}.part")
    try:
        with draft.open("xb") as file:
            np.savez(file, header=np.frombuffer(json.dumps(header).encode(), np.uint8), **arrays)
            file.flush()
            os.fsync(file.fileno())
        if target.is_file():
            shutil.copymode(target, draft)
        os.replace(draft, target)
    finally:
        draft.unlink(missing_ok=True)


def _encoded(value: Any, name: str, arrays: dict[str, Any]) -> Any:
    """`value` as JSON, with its arrays moved to `arrays` under the path that leads to each."""
    if isinstance(value, np.ndarray):
        assert not value.dtype.hasobject
        arrays[name] = value
        return {"$array": name}
    if isinstance(value, np.generic):
        return value.item()
    if isinstance(value, int | float | str | None):
        return value
    if isinstance(value, list | tuple):
        return [_encoded(part, f"{name}.{i}", arrays) for i, part in enumerate(value)]
    if isinstance(value, Mapping):
        return {k: _encoded(v, f"{name}.{k}".lstrip("."), arrays) for k, v in value.items()}
    if is_dataclass(value) and is_own(type(value)):
        given = {f.name: getattr(value, f.name) for f in fields(value) if f.init}
        given = {"x": value.means} if type(value) is Swarm else given
        return {"$class": type(value).__name__} | _encoded(given, name, arrays)
    return {"$foreign": repr(value)}


def read(path: str | os.PathLike[str]) -> tuple[dict[str, Any], dict[str, Array]]:
    """The header and the arrays, once their checksums and the version are known to be good."""
    with open(path, "rb") as file:
        try:
            if (member := zipfile.ZipFile(file).testzip()) is not None:
                raise ValueError(f"the checksum of {member} is wrong")
            file.seek(0)
            with np.load(file, allow_pickle=False) as archive:
                arrays = dict(archive)
            header = json.loads(arrays.pop("header").tobytes())
            if header["format"] != _FORMAT:
                raise ValueError(f"its format is {header['format']!r}")
            newer = header["version"] > VERSION
        except Exception as error:  # zipfile and NumPy raise a dozen kinds
            raise damaged(path, error) from error
    if newer:
        raise ValueError(
            f"{path} was saved by a newer pspf: its format is version {header['version']}, and "
            f"this one reads up to version {VERSION}. Upgrade pspf to load it"
        )
    return header, arrays


def damaged(path: str | os.PathLike[str], error: Exception) -> ValueError:
    reason = f"it lacks {error}" if isinstance(error, KeyError) else error
    return ValueError(f"{path} is damaged, or is not a file from run.save: {reason}")


def decoded(value: Any, arrays: Mapping[str, Array], classes: Mapping[str, type]) -> Any:
    """Undo `_encoded`. No object is made but from one of `classes`."""
    if isinstance(value, list):
        return [decoded(part, arrays, classes) for part in value]
    if not isinstance(value, dict):
        return value
    if "$array" in value:
        return arrays[value["$array"]]
    if "$foreign" in value:
        raise Foreign(value["$foreign"])
    parts = {k: decoded(v, arrays, classes) for k, v in value.items() if k != "$class"}
    if "$class" not in value:
        return parts
    if value["$class"] not in classes:
        raise ValueError(f"it names {value['$class']!r}, which this version of pspf does not have")
    return classes[value["$class"]](**parts)
