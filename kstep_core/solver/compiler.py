"""How kernels are compiled: without the GIL, without allocation, and cached on disk where that is possible."""

import zlib
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

from numba import njit

_Function = TypeVar("_Function", bound=Callable[..., Any])

Records = Any
"""A NumPy structured array, whose fields numba reads as attributes."""

# Kernels work in arrays that the caller allocates, so numba's reference counts can go. They are atomic,
# and on arrays that threads share they would make the threads wait for each other.
_OPTIONS: dict[str, Any] = {"nogil": True, "_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}

_SOURCES = zlib.crc32(b"".join(path.read_bytes() for path in sorted(Path(__file__).parent.glob("*.py"))))


def kernel(function: _Function) -> _Function:
    """Compile a function that Python calls."""
    # numba checks only the function's own file for changes, and kernels call into other files.
    function.__qualname__ += f"_{_SOURCES:08x}"
    try:
        return cast(_Function, njit(cache=True, **_OPTIONS)(function))
    except RuntimeError:  # No cache folder is writable.
        return cast(_Function, njit(**_OPTIONS)(function))


def subkernel(function: _Function) -> _Function:
    """Compile a function that only kernels call."""
    return cast(_Function, njit(no_cpython_wrapper=True, **_OPTIONS)(function))


def inlined(function: _Function) -> _Function:
    """Compile a small function into each kernel that calls it."""
    return cast(_Function, njit(no_cpython_wrapper=True, forceinline=True, **_OPTIONS)(function))
