"""Whole replies from OpenStreetMap's servers, kept on disk. A cache that cannot be used is never an error."""

import gzip
import hashlib
import json
import os
import uuid
import zlib
from contextlib import suppress
from pathlib import Path
from typing import Any

from platformdirs import user_cache_path

MAX_CACHE_BYTES = 1_000_000_000
PREFIX = "osm-reply-"


def cache_folder() -> Path:
    """Return the folder that downloads are kept in."""
    chosen = os.environ.get("KSTEP_CACHE_DIR")
    return Path(chosen).expanduser() if chosen else user_cache_path("kstep", appauthor=False)


def entry_for(url: str, job: dict[str, Any]) -> Path:
    """Return where one server's replies to one job belong."""
    digest = hashlib.sha256(json.dumps([url, job], sort_keys=True).encode()).hexdigest()
    return cache_folder() / f"{PREFIX}{digest[:32]}.json.gz"


def holds(entry: Path) -> bool:
    """Say whether an entry is there."""
    with suppress(OSError):
        return entry.is_file()
    return False


def recall(entry: Path) -> list[Any] | None:
    """Return an entry's replies, or None when it is missing or damaged."""
    try:
        replies = json.loads(gzip.decompress(entry.read_bytes()))
    except (OSError, EOFError, ValueError, zlib.error):
        return None
    with suppress(OSError):
        os.utime(entry)
    return replies if isinstance(replies, list) else None


def remember(entry: Path, replies: list[Any]) -> bool:
    """Write an entry in one step, drop the least recently used ones beyond the size limit, and say if it worked."""
    packed = gzip.compress(json.dumps(replies, separators=(",", ":")).encode(), compresslevel=3)
    unfinished = entry.with_name(f"{entry.name}.{uuid.uuid4().hex}.part")
    try:
        entry.parent.mkdir(parents=True, exist_ok=True)
        unfinished.write_bytes(packed)
        unfinished.replace(entry)
        _trim(entry.parent)
    except OSError:
        with suppress(OSError):
            unfinished.unlink()
    return holds(entry)


def _trim(folder: Path) -> None:
    entries = []
    for path in folder.glob(f"{PREFIX}*"):
        with suppress(OSError):
            status = path.stat()
            entries.append((status.st_mtime_ns, status.st_size, path))
    total = 0
    for _, size, path in sorted(entries, reverse=True):
        total += size
        if total > MAX_CACHE_BYTES:
            path.unlink(missing_ok=True)
