"""Run one conversation with an OpenStreetMap server in a child process, within a deadline."""

import json
import queue
import subprocess
import sys
import threading
import time
from contextlib import suppress
from pathlib import Path
from typing import Any

from kstep_core.errors import DownloadError
from kstep_core.sources.download.servers import Server, deadline
from kstep_core.sources.download.turns import POLL_SECONDS, REMINDER_SECONDS, OnStage, rest
from kstep_core.version import __version__

MAX_DOWNLOAD_BYTES = 500_000_000
IDENTITY = f"kstep/{__version__} (transit route planner)"


def ask(
    server: Server, job: dict[str, Any], progress: OnStage | None = None, cancel: threading.Event | None = None
) -> list[Any]:
    """Return all of a job's replies, or raise `DownloadError`. The child never outlives the call.

    The caller holds the server's `turn`.
    """
    seconds = deadline()
    job = job | {
        "url": server.url,
        "server": server.who,
        "identity": IDENTITY,
        "pause": server.pause,
        "ends_at": time.time() + seconds,
        "max_bytes": MAX_DOWNLOAD_BYTES,
    }
    # -P keeps the worker's own folder off its import path, where this package's modules would hide libraries.
    command = [sys.executable, "-P", str(Path(__file__).with_name("worker.py"))]
    try:
        child = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL)
    except OSError as error:
        raise DownloadError(f"The download could not be started ({error}). Close other programs and retry.") from error
    lines: queue.SimpleQueue[bytes] = queue.SimpleQueue()
    relay = threading.Thread(target=_relay, args=(child, json.dumps(job).encode(), lines), daemon=True)
    with child:
        relay.start()
        try:
            return _collect(lines, server, seconds, progress, cancel)
        finally:
            child.kill()
            relay.join()
            _heed_unread_rests(lines, server)


def _relay(child: "subprocess.Popen[bytes]", job: bytes, lines: "queue.SimpleQueue[bytes]") -> None:
    """Hand the job over, and queue each whole line of output; then an empty one."""
    assert child.stdin is not None and child.stdout is not None
    with suppress(OSError):
        with child.stdin:
            child.stdin.write(job)
        for line in child.stdout:
            if line.startswith(b"{") and line.endswith(b"\n"):
                lines.put(line)
    lines.put(b"")


def _heed_unread_rests(lines: "queue.SimpleQueue[bytes]", server: Server) -> None:
    """A download that is cancelled just as the server says it is busy must still leave it alone."""
    while not lines.empty():
        if (line := lines.get()).startswith(b'{"rest"'):
            rest(server, json.loads(line)["rest"])


def _collect(
    lines: "queue.SimpleQueue[bytes]",
    server: Server,
    seconds: float,
    progress: OnStage | None,
    cancel: threading.Event | None,
) -> list[Any]:
    replies, status = [], "Connecting"
    started = reported = time.monotonic()
    while (now := time.monotonic()) < started + seconds:
        if cancel is not None and cancel.is_set():
            raise DownloadError("The download was cancelled.")
        if progress is not None and now > reported + REMINDER_SECONDS:
            progress(f"{status} ({now - started:.0f} s so far)")
            reported = now
        try:
            line = lines.get(timeout=POLL_SECONDS)
        except queue.Empty:
            continue
        match json.loads(line or "null"):
            case {"reply": reply}:
                replies.append(reply)
            case {"progress": status}:
                if progress is not None:
                    progress(status)
                reported = now
            case {"rest": pause}:
                rest(server, pause)
            case {"done": _}:
                return replies
            case {"error": message}:
                raise DownloadError(message)
            case _:
                raise DownloadError(
                    "The download stopped unexpectedly, perhaps for lack of memory. Try a smaller area."
                )
    raise DownloadError(
        f"{server.who} did not finish within {seconds:g} s. Try again later, choose a smaller area, "
        "or allow more seconds with KSTEP_DOWNLOAD_DEADLINE."
    )
