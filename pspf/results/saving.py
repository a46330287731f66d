"""The file that `Run.save` writes: NumPy arrays and one JSON header, with nothing to execute.

Format 1 is an uncompressed `.npz` archive with these members:

- `y`, `increments`, `b`, `ess`, `guard`, `mean` and `cov`, as in the run.
- `posterior.*`, `index.*` and `probabilities.*`, the arrays within those attributes.
- `header`, UTF-8 JSON with `format` ("pspf.Run"), `version` (1), `filter`, `posterior`, `seed`,
  `index`, `columns`, `model` (its name and support), `probabilities`, `warnings`, and `watch`,
  which is what the divergence check remembers of the last rows.

In the header, `{"$array": name}` stands for a member. `{"$class": name, ...}` stands for one of the
library's filters, rules, pilots or posteriors, with its fields; no other class is ever made. An
index label that is no number, text, date, time or tuple of those is saved as its text.

Reading checks the sizes and the header before any array, and verifies the checksums. It refuses a
file that would inflate twenty-fold and beyond 10 MB.
"""

import json
import math
import os
import secrets
import shutil
import zipfile
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import fields, is_dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.lib import format as npy

from pspf.numerics.linalg import Array
from pspf.numerics.mixture import Swarm

#: The format's version. Increase it when an older release would misread the file. Every older
#: version stays readable.
VERSION = 1
_FORMAT = "pspf.Run"
#: `write` does not compress, but a user may have. Reading accepts a file that inflates by at most
#: this factor, or to at most this many bytes.
_MOST_INFLATION, _FREE_BYTES = 20, 10_000_000


class Foreign(ValueError):
    """The run's filter held a user's own function or object, which the file could not store."""


def is_own(kind: type) -> bool:
    """Whether a class belongs to pspf, so that a saved file may name it."""
    return kind.__module__.startswith("pspf.")


def write(path: str | os.PathLike[str], contents: Mapping[str, Any]) -> None:
    """Write to a temporary file beside `path` and rename it, so no half-written file is left."""
    arrays: dict[str, Any] = {}
    header = {"format": _FORMAT, "version": VERSION} | _encoded(contents, "", arrays)
    target = Path(os.path.realpath(path))
    if not target.parent.is_dir():
        raise FileNotFoundError(f"cannot save to {path}: the folder {target.parent} does not exist")
    if target.exists() and not target.is_file():
        kind = IsADirectoryError if target.is_dir() else OSError
        raise kind(f"cannot save to {path}: it is not a regular file, and saving would replace it")
    draft = target.with_name(f".{secrets.token_hex(8)}.part")
    try:
        with draft.open("xb") as file:
            np.savez(file, header=np.frombuffer(json.dumps(header).encode(), np.uint8), **arrays)
            file.flush()
            os.fsync(file.fileno())
        if target.is_file():
            shutil.copymode(target, draft)
        os.replace(draft, target)
    except OSError as error:  # the error names the temporary file, so name `path` instead
        raise type(error)(error.errno, error.strerror or str(error), os.fspath(path)) from None
    finally:
        with suppress(OSError):  # on a read-only disk even a file that is absent cannot be removed
            draft.unlink()


def _encoded(value: Any, name: str, arrays: dict[str, Any]) -> Any:
    """`value` as JSON. Each array goes in `arrays` instead, under a name like "posterior.cov"."""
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
    """The header and the arrays that it names, with their checksums verified.

    The sizes are checked before anything is decompressed, and the header before any array is.
    """
    with open(path, "rb") as file:
        try:
            archive = zipfile.ZipFile(file)
            _check_inflation(archive, os.fstat(file.fileno()).st_size)
            header = json.loads(_member(archive, "header").tobytes())
            if header["format"] != _FORMAT:
                raise ValueError(f"its format is {header['format']!r}")
            newer = header["version"] > VERSION
            names = set() if newer else set(_arrays_named(header))
            arrays = {name: _member(archive, name) for name in names}
        except Exception as error:  # zipfile and NumPy raise a dozen kinds
            raise damaged(path, error) from error
    if newer:
        raise ValueError(
            f"{path} was saved by a newer pspf: its format is version {header['version']}, and "
            f"this one reads up to version {VERSION}. Upgrade pspf to load it"
        )
    return header, arrays


def _check_inflation(archive: zipfile.ZipFile, size: int) -> None:
    """Refuse an archive that declares too large a size. zipfile never unpacks more than that."""
    if "header.npy" not in archive.namelist():
        raise KeyError("header")
    inflated = sum(member.file_size for member in archive.infolist())
    if inflated > max(_MOST_INFLATION * size, _FREE_BYTES):
        raise ValueError(
            f"its {size:,} bytes would inflate to {inflated:,}, and run.save does not compress"
        )


def _member(archive: zipfile.ZipFile, name: str) -> Array:
    """Read one array, after checking that its declared shape agrees with its size in bytes."""
    if f"{name}.npy" not in archive.namelist():
        raise KeyError(name)
    with archive.open(f"{name}.npy") as member:
        major, _ = npy.read_magic(member)
        read_header = npy.read_array_header_1_0 if major == 1 else npy.read_array_header_2_0
        shape, _, dtype = read_header(member)
        size = member.tell() + math.prod(shape) * dtype.itemsize
        if size != archive.getinfo(f"{name}.npy").file_size and not dtype.hasobject:
            raise ValueError(f"the size of {name} is not that of its shape, {shape}")
        member.seek(0)
        return npy.read_array(member, allow_pickle=False)


def _arrays_named(value: Any) -> Iterator[str]:
    if isinstance(value, dict) and "$array" in value:
        yield value["$array"]
    elif isinstance(value, dict | list):
        for part in value.values() if isinstance(value, dict) else value:
            yield from _arrays_named(part)


def damaged(path: str | os.PathLike[str], error: Exception) -> ValueError:
    reason = f"it lacks {error}" if isinstance(error, KeyError) else error
    return ValueError(f"{path} is damaged, or is not a file from run.save: {reason}")


def decoded(value: Any, arrays: Mapping[str, Array], classes: Mapping[str, type]) -> Any:
    """Undo `_encoded`. Only objects of the given `classes` are built."""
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
