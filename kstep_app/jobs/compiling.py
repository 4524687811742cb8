"""Compile the kernels that later clicks will need, so that after a new install none of them has to wait.

It is done in a process of its own, at the lowest priority, which leaves them in numba's cache on disk. On a thread it
would hold the GIL, and numba's one compiler, against the page that a visitor is waiting for.
"""

import os
import sys
import threading
from contextlib import suppress

from kstep_core.runtime.side_process import running

_NICENESS = 19

_started = threading.Lock()


def compile_the_rest() -> None:
    """Start the process, the first time that this is called. It ends by itself, or with the server."""
    if _started.acquire(blocking=False):
        threading.Thread(target=_run_process, name="kstep-compiler", daemon=True).start()


def _run_process() -> None:
    with running(__name__):
        pass


def _compile_all() -> None:
    """Compile the kernels in the order in which a visitor is likely to need them."""
    if sys.platform != "win32":
        with suppress(OSError):
            os.nice(_NICENESS)
    from kstep_core.analysis.design import warm_up as design
    from kstep_core.evaluation.transit import router
    from kstep_core.solver.warm_up import warm_up

    warm_up(rare=False, detours=False)
    router.warm_up()
    warm_up()
    design.warm_up()


if __name__ == "__main__":
    _compile_all()
