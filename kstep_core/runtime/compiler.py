"""How kernels are compiled: without the GIL, without allocation, and cached on disk where that is possible.

The speed comes partly from numba's private options and methods. Each is used only if it is there, so another
version of numba can make kstep slower, but gives the same answers.
"""

from collections.abc import Callable
from contextlib import suppress
from typing import Any, TypeVar, cast

from numba import njit

from kstep_core.runtime.fingerprint import fingerprint
from kstep_core.runtime.linking import linking_options

_Function = TypeVar("_Function", bound=Callable[..., Any])

Records = Any
"""A NumPy structured array, whose fields numba reads as attributes."""


def _if_known(**options: bool) -> dict[str, Any]:
    """Return those of these undocumented options that this numba has."""
    try:
        from numba.core.cpu import CPUTargetOptions
    except ImportError:
        return {}
    return {name: value for name, value in options.items() if hasattr(CPUTargetOptions, name)}


# Kernels work in arrays that the caller allocates, so numba's reference counts (`_nrt`) can go. They are atomic,
# and on arrays that threads share they would make the threads wait for each other.
_OPTIONS: dict[str, Any] = {"nogil": True, "error_model": "numpy"} | _if_known(_nrt=False, no_cfunc_wrapper=True)
_INNER = _OPTIONS | _if_known(no_cpython_wrapper=True)
if "no_cpython_wrapper" in _INNER:  # Python then has no way to call a function that has no machine code.
    _INNER |= linking_options()
_INLINED = _INNER | _if_known(forceinline=True)


class _QuickCache:
    """numba's disk cache, with two changes: a damaged or full one only costs a compilation, and loading is quick.

    numba prepares its whole compiler before it loads anything, which takes longer than a small solve does in all.
    Kernels without reference counts need none of it.
    """

    def __init__(self, ordinary: Any) -> None:
        self._ordinary = ordinary

    def __getattr__(self, name: str) -> Any:
        return getattr(self._ordinary, name)

    def load_overload(self, *arguments: Any, **keywords: Any) -> Any:
        # Any exception: a damaged pickle can raise nearly every kind, and so can a private method that has changed.
        if "_nrt" in _OPTIONS:
            with suppress(Exception):
                return self._ordinary._load_overload(*arguments, **keywords)
        with suppress(Exception):
            return self._ordinary.load_overload(*arguments, **keywords)
        with suppress(Exception):
            self._ordinary.flush()  # Nothing could be saved over a damaged index.
        return None

    def save_overload(self, *arguments: Any, **keywords: Any) -> None:
        with suppress(Exception):
            self._ordinary.save_overload(*arguments, **keywords)


def kernel(function: _Function) -> _Function:
    """Compile a function that Python calls."""
    function.__qualname__ += f"_{fingerprint(function.__module__)}"  # numba names the cache's files after it.
    try:
        compiled = njit(cache=True, **_OPTIONS)(function)
    except RuntimeError:  # No cache folder is writable.
        return cast(_Function, njit(**_OPTIONS)(function))
    with suppress(AttributeError):
        compiled._cache = _QuickCache(compiled._cache)
    return cast(_Function, compiled)


def subkernel(function: _Function) -> _Function:
    """Compile a function that only kernels call."""
    return cast(_Function, njit(**_INNER)(function))


def inlined(function: _Function) -> _Function:
    """Compile a small function into each kernel that calls it."""
    return cast(_Function, njit(**_INLINED)(function))
