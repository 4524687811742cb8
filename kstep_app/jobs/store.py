"""Finished results, shared by every visitor within a budget of memory.

Keys are digests of the data, so a visitor only ever meets a result for a network that they hold themselves.
"""

import hashlib
import threading
from collections import OrderedDict
from collections.abc import Hashable, Iterator
from dataclasses import fields, is_dataclass
from weakref import WeakKeyDictionary

import numpy as np

from kstep_core.network import Network, fingerprint
from kstep_core.result import Result, footprint_of
from kstep_core.run import Run
from kstep_core.settings import Settings
from kstep_core.solver.solve import solve_settings

MAX_RESULTS = 600
MAX_BYTES = 250_000_000

_BYTES_PER_EDGE = 1000  # The network, with the graphs, drawings and trees that are kept beside it.
_BYTES_PER_REACHED_NODE = 60  # The footprint, and the outline of its area.


_DIGESTS: WeakKeyDictionary[object, bytes] = WeakKeyDictionary()


def _pieces(value: object) -> Iterator[bytes]:
    if isinstance(value, np.ndarray) and value.dtype.kind in "biuf":
        yield from (repr(value.shape).encode(), value.tobytes())
    elif isinstance(value, np.ndarray):
        yield repr(value.tolist()).encode()
    elif is_dataclass(value) or isinstance(value, tuple | list):
        parts = value if isinstance(value, tuple | list) else [getattr(value, each.name) for each in fields(value)]
        yield b"("
        for part in parts:
            yield from _pieces(part)
        yield b")"
    else:
        yield getattr(value, "wkb", None) or repr(value).encode() + b","


def _digest(placed: object) -> bytes:
    """Return a digest of all that some placed data holds, such as demand or stops."""
    if placed not in _DIGESTS:
        _DIGESTS[placed] = hashlib.sha256(b"".join(_pieces(placed))).digest()
    return _DIGESTS[placed]


def key_of(network: Network, settings: Settings) -> Hashable:
    """Return what is equal for two questions exactly when their answers, and the words for them, are."""
    values = (getattr(settings, each.name) for each in fields(settings))
    return fingerprint(network), *(_digest(value) if is_dataclass(value) else value for value in values)


class Store:
    """The most recently used results. The newest one's network is free, so that a huge one is cached too."""

    def __init__(self) -> None:
        self._results: OrderedDict[Hashable, Result] = OrderedDict()
        self._lock = threading.Lock()

    def __len__(self) -> int:
        return len(self._results)

    def solve(self, network: Network, settings: Settings, run: Run) -> Result:
        """Return the best route, from the store if it is there."""
        key = key_of(network, settings)
        with self._lock:
            if key in self._results:
                self._results.move_to_end(key)
                return self._results[key]
        result = solve_settings(network, settings, run)
        if result.optimal or (settings.detour and not run.over):  # Such a search would only find the same again.
            with self._lock:
                self._results[key] = result
                while len(self._results) > MAX_RESULTS or self._bytes(network) > MAX_BYTES:
                    self._results.popitem(last=False)
        return result

    def _bytes(self, newest: Network) -> int:
        networks = {result.network for result in self._results.values()} - {newest}
        reached = sum(len(footprint_of(result).reached) for result in self._results.values())
        return _BYTES_PER_EDGE * sum(network.edge_count for network in networks) + _BYTES_PER_REACHED_NODE * reached


STORE = Store()
