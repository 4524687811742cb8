"""Run one conversation with an OpenStreetMap server in a child process, within a deadline."""

import json
import math
import os
import queue
import subprocess
import sys
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple
from urllib.parse import urlsplit

from kstep_core.errors import DownloadError, InputError

DEFAULT_DEADLINE = 300.0
MAX_DOWNLOAD_BYTES = 500_000_000
POLL_SECONDS = 0.1
REMINDER_SECONDS = 2.0

OnStage = Callable[[str], None]


class Server(NamedTuple):
    """A server, and the environment variable that gives it another address."""

    title: str
    variable: str
    default_url: str

    @property
    def url(self) -> str:
        """Where the server is now."""
        url = os.environ.get(self.variable, "").strip() or self.default_url
        with suppress(ValueError):
            if urlsplit(url).scheme in ("http", "https") and urlsplit(url).hostname:
                return url.rstrip("/")
        raise InputError(f"{self.variable} is not a web address. Give one like {self.default_url}, or unset it.")


NOMINATIM = Server("The place finder", "KSTEP_NOMINATIM_URL", "https://nominatim.openstreetmap.org")
OVERPASS = Server("The street server", "KSTEP_OVERPASS_URL", "https://overpass-api.de/api")


def deadline() -> float:
    """Return the seconds that a search or a download may take, retries included."""
    text = os.environ.get("KSTEP_DOWNLOAD_DEADLINE", "").strip()
    with suppress(ValueError):
        if 0 < (seconds := float(text or DEFAULT_DEADLINE)) < math.inf:
            return seconds
    raise InputError(f"KSTEP_DOWNLOAD_DEADLINE is {text!r}. Set it to a number of seconds above 0, or unset it.")


def ask(
    server: Server, job: dict[str, Any], progress: OnStage | None = None, cancel: threading.Event | None = None
) -> list[Any]:
    """Return all of a job's replies, or raise `DownloadError`. The child never outlives the call."""
    seconds, who = deadline(), f"{server.title} at {urlsplit(server.url).hostname}"
    job = job | {"url": server.url, "server": who, "ends_at": time.time() + seconds, "max_bytes": MAX_DOWNLOAD_BYTES}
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
            return _collect(lines, who, seconds, progress, cancel)
        finally:
            child.kill()
            relay.join()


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


def _collect(
    lines: "queue.SimpleQueue[bytes]",
    who: str,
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
            case {"done": _}:
                return replies
            case {"error": message}:
                raise DownloadError(message)
            case _:
                raise DownloadError(
                    "The download stopped unexpectedly, perhaps for lack of memory. Try a smaller area."
                )
    raise DownloadError(
        f"{who} did not finish within {seconds:g} s. Try again later, choose a smaller area, "
        "or allow more seconds with KSTEP_DOWNLOAD_DEADLINE."
    )
