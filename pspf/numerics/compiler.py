"""How loops are compiled, and where the machine code is kept between runs."""

import re
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cache
from numbers import Number
from pathlib import Path
from types import ModuleType
from typing import Any
from zlib import crc32

import numpy as np
from numba import config, njit
from numba.core.caching import FunctionCache
from numba.core.compiler_lock import global_compiler_lock
from numba.extending import is_jitted

#: numba's settings, whose attributes exist only at run time.
_CONFIG: Any = config
#: Compiled code allocates nothing, so it can do without numba's reference counting (`_nrt`), which
#: took half of the criterion's time and much of the time to compile.
_LEAN = {"_nrt": False, "no_cfunc_wrapper": True, "error_model": "numpy", "nogil": True}


class _ForgivingCache(FunctionCache):
    """numba's cache of machine code, treating a damaged file or a full disk as a cache miss."""

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        try:
            return super().load_overload(sig, target_context)
        except Exception:  # unpickling part of a file may raise anything
            with suppress(OSError):
                self.flush()
            return None

    def save_overload(self, sig: Any, data: Any) -> None:
        with suppress(Exception):  # it reads the index first, which may still be damaged
            super().save_overload(sig, data)


@contextmanager
def _jit_enabled() -> Iterator[None]:
    """Set NUMBA_DISABLE_JIT aside, so that it holds for the user's functions only.

    The library's loops would be wrong as plain Python: they rely on the machine's integers, and on
    arithmetic that gives inf where Python's raises.
    """
    with global_compiler_lock:
        disabled, _CONFIG.DISABLE_JIT = _CONFIG.DISABLE_JIT, False
        try:
            yield
        finally:
            _CONFIG.DISABLE_JIT = disabled


def jit(**options: Any) -> Callable[[Any], Any]:
    """`numba.njit`, cached where there is a folder to write to, and never stale."""

    def decorate(function: Any) -> Any:
        # numba notices a change in the function's own file only. It names its files after the
        # function, so a stamp in the name makes it notice what was imported too.
        function.__qualname__ += f"_{_stamp(function.__module__):08x}"
        with _jit_enabled():
            loop = njit(**options)(function)
        if _CONFIG.DISABLE_JIT:  # numba's own functions are compiled along with a loop
            loop.compile = _jit_enabled()(loop.compile)
        with suppress(RuntimeError):  # neither the package's folder nor the user's can be written
            loop._cache = _ForgivingCache(function)
        return loop

    return decorate


@cache
def _stamp(module: str) -> int:
    """A checksum of all that numba freezes into the loops of `module` from outside its file.

    The checksum covers this file, the constants that the module imports, and each file whose loops
    it imports, however indirectly.
    """
    if module not in sys.modules:
        return crc32(_source(__name__))
    values = _globals_of(module)
    others = {value.py_func.__module__ for value in values if is_jitted(value)} - {module}
    parts = [_source(other) + b"%d" % _stamp(other) for other in sorted(others)]
    return crc32(b"".join([_source(__name__), *parts, *map(_constant_bytes, values)]))


def _globals_of(module: str) -> list[Any]:
    """The module's global values, and those that its text reads as `other_module.name`."""
    text, values = _source(module).decode(), []
    for name, value in vars(sys.modules[module]).items():
        if isinstance(value, ModuleType) and name not in sys.stdlib_module_names:
            used = sorted(set(re.findall(rf"{name}\.(\w+)", text)))
            values += [vars(value).get(attribute) for attribute in used]
        elif not name.startswith("__"):
            values.append(value)
    return values


def _constant_bytes(value: Any) -> bytes:
    """The bytes of a value that numba would compile in as a constant; empty for any other."""
    if isinstance(value, tuple):
        return b"(" + b"".join(map(_constant_bytes, value)) + b")"
    if isinstance(value, np.ndarray):
        return repr((value.shape, value.dtype)).encode() + value.tobytes()
    return repr(value).encode() + b"," if isinstance(value, Number | np.generic | str) else b""


def _source(module: str) -> bytes:
    try:
        return Path(sys.modules[module].__file__ or "").read_bytes()
    except OSError:  # a frozen or zipped install, which is not edited
        return b""


compiled = jit(**_LEAN, fastmath=False)
#: Also lets the compiler reorder sums, which it must do to use vector instructions.
vectorised = jit(**_LEAN, fastmath={"reassoc", "contract"})
