"""Compile an entry point when it is first called, say so, and keep the code on disk.

numba checks only the file of the function that it caches, not the files of those that it calls. It
does key the cache on a closure's variables, so each entry point closes over `DIGEST`.
"""

import sys
from collections.abc import Callable
from hashlib import sha256
from pathlib import Path
from typing import Any

from numba.core import event

from ...declaration import operations
from ..running import is_quiet
from .simd import njit

_SOURCES = [*sorted(Path(__file__).parent.rglob("*.py")), Path(operations.__file__)]
DIGEST = int(sha256(b"".join(map(Path.read_bytes, _SOURCES))).hexdigest()[:15], 16)

# An entry point allocates nothing, so it needs no reference counts (numba's "nrt").
_OPTIONS = {"nogil": True, "error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}
_messages: dict[Any, str] = {}  # for each entry point


class _Announcer(event.Listener):
    """numba calls this when it compiles a function, and not when it loads one from the cache."""

    def on_start(self, event: Any) -> None:
        message = _messages.get(event.data["dispatcher"])
        if message and not is_quiet():
            print(message, file=sys.stderr, flush=True)

    def on_end(self, event: Any) -> None:
        pass


event.register("numba:compile", _Announcer())


def entry_point(function: Callable[..., Any], name: str, purpose: str) -> Any:
    """Return a compiled function that threads can call. Its cache files go by `name`.

    `purpose` completes the note "epilib is compiling ...", which is shown when that happens.
    """
    function.__name__ = function.__qualname__ = name
    try:
        compiled = njit(cache=True, **_OPTIONS)(function)
        outlook = "It is kept for later runs."
    except (RuntimeError, OSError):
        compiled = njit(**_OPTIONS)(function)
        outlook = "To keep it for later runs, set NUMBA_CACHE_DIR to a folder that can be written."
    _messages[compiled] = f"epilib is compiling {purpose}, which takes some seconds. {outlook}"
    return compiled
