"""How loops are compiled, and where the machine code is kept between runs."""

import sys
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any
from zlib import crc32

from numba import njit
from numba.extending import is_jitted

#: Compiled code allocates nothing, so it can do without numba's reference counting (`_nrt`), which
#: took half of the criterion's time and much of the time to compile.
_LEAN = {"_nrt": False, "no_cfunc_wrapper": True, "error_model": "numpy", "nogil": True}


def jit(**options: Any) -> Callable[[Any], Any]:
    """`numba.njit`, cached where there is a folder to write to, and never stale."""

    def decorate(function: Any) -> Any:
        # numba notices a change in the function's own file only. It names its files after the
        # function, so a stamp in the name makes it notice the loops that were imported too.
        function.__qualname__ += f"_{_stamp(function.__module__):08x}"
        try:
            return njit(cache=True, **options)(function)
        except RuntimeError:  # neither the package's folder nor the user's cache can be written
            return njit(**options)(function)

    return decorate


@cache
def _stamp(module: str) -> int:
    """A checksum of this file, and of each whose loops `module` imports, however indirectly."""
    found = vars(sys.modules[module]).values() if module in sys.modules else ()
    others = {value.py_func.__module__ for value in found if is_jitted(value)} - {module}
    parts = [_source(other) + b"%d" % _stamp(other) for other in sorted(others)]
    return crc32(b"".join([_source(__name__), *parts]))


def _source(module: str) -> bytes:
    try:
        return Path(sys.modules[module].__file__ or "").read_bytes()
    except OSError:  # a frozen or zipped install, which is not edited
        return b""


compiled = jit(**_LEAN, fastmath=False)
#: Also lets the compiler reorder sums, which it must do to use vector instructions.
vectorised = jit(**_LEAN, fastmath={"reassoc", "contract"})
