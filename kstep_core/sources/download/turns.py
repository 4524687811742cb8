"""One conversation at a time with each server, and none while it has asked to be left alone.

Threads queue in the order that they came. The one in front then waits for the other programs that share the cache
folder. When that folder cannot be written, only this program's threads take turns.
"""

import hashlib
import sqlite3
import threading
import time
from collections import defaultdict, deque
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from pathlib import Path

from kstep_core.errors import DownloadError
from kstep_core.sources.download.cache import cache_folder
from kstep_core.sources.download.servers import Server, deadline

POLL_SECONDS = 0.1
REMINDER_SECONDS = 2.0
LONGEST_REST = 86_400.0

OnStage = Callable[[str], None]

_joining = threading.Lock()
_queues: defaultdict[Path, deque[object]] = defaultdict(deque)
_rest_ends: dict[Path, float] = {}


@contextmanager
def turn(server: Server, progress: OnStage | None = None, cancel: threading.Event | None = None) -> Iterator[None]:
    """Wait until nobody else is talking to the server and its rest is over, and keep the others waiting meanwhile."""
    seconds = deadline()
    ends_at = time.monotonic() + seconds
    remind_at = 0.0

    def wait(reason: str) -> None:
        nonlocal remind_at
        if cancel is not None and cancel.is_set():
            raise DownloadError("The download was cancelled.")
        if time.monotonic() >= ends_at:
            raise DownloadError(f"{server.who} stayed busy with earlier requests for {seconds:g} s. Try again later.")
        if progress is not None and time.monotonic() >= remind_at:
            progress(reason)
            remind_at = time.monotonic() + REMINDER_SECONDS
        time.sleep(POLL_SECONDS)

    with ExitStack() as held:
        ticket = object()
        with _joining:
            queue = _queues[_file(server, "lock")]
            queue.append(ticket)
        held.callback(queue.remove, ticket)
        while queue[0] is not ticket:
            wait("Waiting for an earlier download to finish")
        while not _lock_out_other_programs(_file(server, "lock"), held):
            wait("Waiting for another program's download to finish")
        while (left := _rest_left(server)) > 0:
            if time.monotonic() + left >= ends_at:
                raise DownloadError(f"{server.who} was busy, and must be left alone for {left:.0f} s more. Try then.")
            wait(f"{server.who} was busy. Leaving it alone for {left:.0f} s more")
        yield


def rest(server: Server, seconds: float) -> None:
    """Keep every later turn from starting for so long, even if the conversation in hand is given up."""
    path = _file(server, "rest")
    _rest_ends[path] = time.time() + min(seconds, LONGEST_REST)
    with suppress(OSError):
        path.write_text(repr(_rest_ends[path]), encoding="ascii")


def _rest_left(server: Server) -> float:
    path = _file(server, "rest")
    ends = [_rest_ends.get(path, 0.0)]
    with suppress(OSError, ValueError):
        ends.append(float(path.read_text(encoding="ascii")))
    # A rest that ends further off than any can was written before the clock was put back.
    return max((left for end in ends if (left := end - time.time()) <= LONGEST_REST), default=0.0)


def _file(server: Server, ending: str) -> Path:
    digest = hashlib.sha256(server.who.encode()).hexdigest()[:16]
    return cache_folder() / f"osm-server-{digest}.{ending}"


def _lock_out_other_programs(path: Path, held: ExitStack) -> bool:
    """Take the lock until `held` closes, and return False if another program has it.

    The lock is that of an empty SQLite database, which works on every system and ends with its process.
    """
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with ExitStack() as attempt:
            attempt.enter_context(closing(sqlite3.connect(path, timeout=0))).execute("BEGIN IMMEDIATE")
            held.push(attempt.pop_all())
    except sqlite3.Error as error:
        return error.sqlite_errorcode != sqlite3.SQLITE_BUSY
    except OSError:
        pass
    return True
