"""What the router keeps from one question to the next, within a budget of memory for each network."""

import hashlib
import threading
from collections import OrderedDict
from collections.abc import Callable, Hashable
from typing import Any, TypeVar
from weakref import WeakKeyDictionary

import numpy as np
from numpy.typing import NDArray

from kstep_core.network import Network

T = TypeVar("T")

MOST_BYTES = 200_000_000
MOST_ITEMS = 40

_lock = threading.Lock()
_kept: WeakKeyDictionary[Network, OrderedDict[Hashable, tuple[Any, int]]] = WeakKeyDictionary()


def recall(network: Network, key: Hashable) -> Any:
    """Return what was kept under a key, or None."""
    with _lock:
        items = _kept.get(network)
        if items is None or key not in items:
            return None
        items.move_to_end(key)
        return items[key][0]


def keep(network: Network, key: Hashable, value: object) -> None:
    """Keep some nested tuples of arrays, and drop the stalest. They must not hold the network."""
    size = _bytes_in(value)
    if size > MOST_BYTES:
        return
    with _lock:
        items = _kept.setdefault(network, OrderedDict())
        items[key] = (value, size)
        items.move_to_end(key)
        while len(items) > MOST_ITEMS or sum(held for _, held in items.values()) > MOST_BYTES:
            items.popitem(last=False)


def kept(network: Network, key: Hashable, build: Callable[[], T]) -> T:
    """Return what was kept under a key, or else build it and keep it."""
    value = recall(network, key)
    if value is None:
        value = build()
        keep(network, key, value)
    return value


def digest_of(*arrays: NDArray[Any]) -> bytes:
    """Return a key that stands for the contents of some arrays."""
    digest = hashlib.sha256()
    for array in arrays:
        digest.update(b"%d:" % array.size)
        digest.update(array.tobytes())
    return digest.digest()


def _bytes_in(value: object) -> int:
    if isinstance(value, tuple):
        return sum(map(_bytes_in, value))
    return value.nbytes if isinstance(value, np.ndarray) else 0
