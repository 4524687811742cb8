"""How much more memory this process may take, and giving back what it has freed."""

import ctypes
import sys
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

_OWN_GROUPS = Path("/proc/self/cgroup")
_MOUNT = Path("/sys/fs/cgroup")
_VERSION_1 = "memory.limit_in_bytes", "memory.usage_in_bytes", "total_inactive_file"
_VERSION_2 = "memory.max", "memory.current", "inactive_file"


def free_bytes() -> int:
    """Return the least of what the machine has free and what Linux's control groups allow.

    In a container psutil reports the host's memory, and a process that passes its group's limit is killed.
    """
    import psutil

    return min((int(psutil.virtual_memory().available), *_group_allowances()))


def give_back() -> None:
    """Return freed memory to the system. glibc keeps each thread's, where later, larger arrays cannot use it."""
    if sys.platform == "linux":
        with suppress(AttributeError, OSError):  # Other C libraries have no such call.
            ctypes.CDLL(None).malloc_trim(0)


def _group_allowances() -> Iterator[int]:
    try:
        lines = _OWN_GROUPS.read_text(encoding="utf-8", errors="surrogateescape").splitlines()
    except OSError:
        return
    for line in lines:
        _, controllers, group = line.split(":", 2)
        if controllers not in ("", "memory"):
            continue
        own = Path(group.lstrip("/"))
        for part in (own, *own.parents):
            with suppress(OSError, ValueError):  # A group may be out of sight, or its limit may read "max".
                yield _allowance(_MOUNT / controllers / part, *(_VERSION_1 if controllers else _VERSION_2))


def _allowance(folder: Path, limit_file: str, usage_file: str, reclaimable: str) -> int:
    limit, usage, stats = ((folder / name).read_text("ascii") for name in (limit_file, usage_file, "memory.stat"))
    cached = dict(map(str.split, stats.splitlines())).get(reclaimable, 0)
    return max(int(limit) - int(usage) + int(cached), 0)
