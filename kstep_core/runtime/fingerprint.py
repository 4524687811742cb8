"""A checksum of everything that goes into a kernel's machine code, which names the kernel's entry in the cache.

numba looks only at a kernel's own file, yet it compiles in whatever the kernel takes from others: their functions,
their constants, and the order of their tuples' fields. So the checksum follows the names in the kernel's module to
their files, and so on from there. It does not follow plain functions and classes, which no kernel can use, so a
change to the Python around the kernels compiles nothing.

A name has to be imported at run time to be followed, and not only for the type checker.
"""

import sys
import zlib
from enum import Enum
from functools import cache
from inspect import getfile, isclass, isfunction, ismodule
from typing import Any, NamedTuple

import numpy as np

_CONSTANT = (int, float, str, bytes, np.generic, np.dtype)
_COMPILER_IMPORTS = (b"\nfrom numba", b"\nimport numba", b"\nfrom llvmlite", b"\nimport llvmlite")


class _Contents(NamedTuple):
    """What one module gives to a kernel: a checksum of its source and constants, and the modules that it draws on."""

    checksum: int
    feeders: frozenset[str]


def fingerprint(module: str) -> str:
    """Return eight hex digits that change with anything that a kernel in this module could be compiled from."""
    found = {module: _contents(module)}
    waiting = set(found[module].feeders)
    while waiting := waiting - found.keys():
        name = waiting.pop()
        found[name] = _imported_contents(name)
        waiting |= found[name].feeders
    checksums = sorted((name, contents.checksum) for name, contents in found.items())
    return f"{zlib.crc32(repr(checksums).encode()):08x}"


def _contents(module: str) -> _Contents:
    packages = {_package_of(module), _package_of(__name__)}
    checksum = zlib.crc32(_source(module))
    feeders = set()
    for name, value in list(vars(sys.modules[module]).items()):
        if name.startswith("__"):
            continue
        # A constant does not say where it came from, so its value stands in for its file.
        checksum = zlib.crc32(_constant_bytes(value), checksum)
        home = value.__name__ if ismodule(value) else getattr(value, "__module__", None)
        if isinstance(home, str) and _package_of(home) in packages and _can_feed_a_kernel(value, home):
            feeders.add(home)
    return _Contents(checksum, frozenset(feeders))


# The kernel's own module is still being run, and gains names. Those that it imported are complete.
_imported_contents = cache(_contents)


def _package_of(module: str) -> str:
    return module.partition(".")[0]


@cache
def _source(module: str) -> bytes:
    loaded: Any = sys.modules[module]
    return loaded.__loader__.get_data(getfile(loaded))


def _constant_bytes(value: object) -> bytes:
    if isinstance(value, tuple):
        return b",".join(map(_constant_bytes, value))
    if isinstance(value, np.ndarray):
        return repr((value.dtype, value.shape)).encode() + value.tobytes()
    return repr(value).encode() if isinstance(value, _CONSTANT) else b""


def _can_feed_a_kernel(value: object, home: str) -> bool:
    is_plain = isfunction(value) or (isclass(value) and not issubclass(value, (tuple, Enum)))
    # Plain Python that works with the compiler itself may write machine code, as an intrinsic's helper does.
    return not is_plain or any(line in _source(home) for line in _COMPILER_IMPORTS)
