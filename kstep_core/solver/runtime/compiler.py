"""How kernels are compiled: without the GIL, without allocation, and cached on disk where that is possible."""

import zlib
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from pickle import UnpicklingError
from typing import Any, TypeVar, cast

from numba import njit
from numba.core.caching import FunctionCache

_Function = TypeVar("_Function", bound=Callable[..., Any])

Records = Any
"""A NumPy structured array, whose fields numba reads as attributes."""

# Kernels work in arrays that the caller allocates, so numba's reference counts can go. They are atomic,
# and on arrays that threads share they would make the threads wait for each other.
_OPTIONS: dict[str, Any] = {"nogil": True, "_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}
_INNER: dict[str, Any] = _OPTIONS | {"no_cpython_wrapper": True}
_INLINED: dict[str, Any] = _INNER | {"forceinline": True}

_SOURCES = zlib.crc32(b"".join(path.read_bytes() for path in sorted(Path(__file__).parent.glob("*.py"))))


class _LeanCache(FunctionCache):
    """numba's disk cache, with two changes: a damaged or full one only costs a compilation, and loading is quick.

    numba prepares its whole compiler before it loads anything, which takes longer than a small solve does in all.
    Kernels that allocate nothing need none of it.
    """

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        try:
            return self._load_overload(sig, target_context)
        except (OSError, EOFError, UnpicklingError):
            return None

    def save_overload(self, sig: Any, data: Any) -> None:
        with suppress(OSError, EOFError, UnpicklingError):
            super().save_overload(sig, data)


def kernel(function: _Function) -> _Function:
    """Compile a function that Python calls."""
    # numba checks only the function's own file for changes, and kernels call into other files.
    function.__qualname__ += f"_{_SOURCES:08x}"
    compiled = njit(**_OPTIONS)(function)
    with suppress(RuntimeError):  # No cache folder is writable.
        compiled._cache = _LeanCache(function)
    return cast(_Function, compiled)


def subkernel(function: _Function) -> _Function:
    """Compile a function that only kernels call."""
    return cast(_Function, njit(**_INNER)(function))


def inlined(function: _Function) -> _Function:
    """Compile a small function into each kernel that calls it."""
    return cast(_Function, njit(**_INLINED)(function))
