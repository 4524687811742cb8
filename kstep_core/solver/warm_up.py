"""Compile the kernels, or load them from the cache, before any clock starts. Each engine waits until it is needed."""

import threading
from collections.abc import Callable

from kstep_core.solver.engines import ENGINES
from kstep_core.solver.search import Incumbent

_STAGE = "Starting the solver (its first run compiles it)"

_lock = threading.Lock()
_ready: set[str] = set()


def warm_up(report: Callable[[str, float], None] = lambda stage, fraction: None, **wanted: bool) -> None:
    """Run the kernels of each engine once. An engine is left out by its name, as in ``bus=False``.

    With ``rare=False``, the kernels that only some networks need are left until a search meets such a network.
    """

    def show(incumbent: Incumbent) -> None:
        report(_STAGE, min(incumbent.fraction + 0.2, 1.0))

    for name, load_engine in ENGINES.items():
        if name in _ready or not wanted.get(name, True):
            continue
        report(_STAGE, 0.0)
        with _lock:
            if name not in _ready:  # Another thread may have compiled it meanwhile.
                load_engine().warm_up(show)
                _ready.add(name)
    if wanted.get("rare", True):
        from kstep_core.solver.undirected.compiling import compile_for_large_networks, compile_listing

        compile_for_large_networks()
        compile_listing()
