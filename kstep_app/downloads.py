"""Keep a download's file until the browser has had time to ask for it.

Streamlit sweeps away unused files after every run of anybody's page, and a file that was built for a click survives
only one sweep. A page with a search under way runs several times a second, so the file could be gone before the
browser knew its address. The sweep also revokes the buttons that a browser is still showing from the run before.
Streamlit has no setting for this, so its sweep is wrapped.
"""

import threading
from collections.abc import Callable
from contextlib import suppress

from streamlit import runtime

SECONDS_BETWEEN_SWEEPS = 30

_wrapping = threading.Lock()


class _SpacedSweep:
    """Answers any number of requests with one sweep, which comes a while after the first of them."""

    def __init__(self, sweep: Callable[[], None]) -> None:
        self._sweep = sweep
        self._due = threading.Lock()

    def __call__(self) -> None:
        if self._due.acquire(blocking=False):
            timer = threading.Timer(SECONDS_BETWEEN_SWEEPS, self._run)
            timer.daemon = True
            timer.start()

    def _run(self) -> None:
        self._due.release()
        self._sweep()


def space_out_sweeps() -> None:
    """Wrap the server's sweep, unless that has been done, or a later Streamlit has no such method."""
    if not runtime.exists():
        return
    with _wrapping, suppress(AttributeError):
        files = runtime.get_instance().media_file_mgr
        if not isinstance(files.remove_orphaned_files, _SpacedSweep):
            files.remove_orphaned_files = _SpacedSweep(files.remove_orphaned_files)  # type: ignore[method-assign]
