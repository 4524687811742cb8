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

from kstep_core.analysis.outcome import Answer, search
from kstep_core.analysis.scenario import Scenario
from kstep_core.network import Network, fingerprint
from kstep_core.result import Result, footprint_of
from kstep_core.run import Run
from kstep_core.settings import Settings
from kstep_core.solver.solve import Solver, solve_settings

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


def question_key(scenario: Scenario) -> Hashable:
    """Return what is equal for two scenarios exactly when the same search answers both."""
    return key_of(scenario.network, scenario.settings), scenario.lines, scenario.together, scenario.waypoints


class Store:
    """The most recently used answers. The newest one's network is free, so that a huge one is cached too."""

    def __init__(self) -> None:
        self._answers: OrderedDict[Hashable, Answer] = OrderedDict()
        self._lock = threading.Lock()

    def __len__(self) -> int:
        return len(self._answers)

    def solve(self, network: Network, settings: Settings, run: Run) -> Result:
        """Return the best route, from the store if it is there."""
        key = key_of(network, settings)
        if known := self._get(key):
            return known.best
        result = solve_settings(network, settings, run)
        if result.optimal or (settings.detour and not run.over):  # Such a search would only find the same again.
            self._put(key, Answer((result,)))
        return result

    def search(self, scenario: Scenario, run: Run, solver: Solver | None = None) -> Answer:
        """Return a scenario's routes. A set is stored whole, since most of its search is not made of `solve`."""
        key = question_key(scenario)
        if known := self._get(key):
            return known
        answer = search(scenario, run, solver or self.solve)
        if scenario.together and answer.finished:
            self._put(key, answer)
        return answer

    def _get(self, key: Hashable) -> Answer | None:
        with self._lock:
            if key in self._answers:
                self._answers.move_to_end(key)
            return self._answers.get(key)

    def _put(self, key: Hashable, answer: Answer) -> None:
        with self._lock:
            self._answers[key] = answer
            while len(self._answers) > MAX_RESULTS or self._bytes(answer.best.network) > MAX_BYTES:
                self._answers.popitem(last=False)

    def _bytes(self, newest: Network) -> int:
        routes = [route for answer in self._answers.values() for route in answer.routes]
        networks = {route.network for route in routes} - {newest}
        reached = sum(len(footprint_of(route).reached) for route in routes)
        return _BYTES_PER_EDGE * sum(network.edge_count for network in networks) + _BYTES_PER_REACHED_NODE * reached


STORE = Store()
