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
    """Return the least of what the machine has free, what Linux's control groups allow, and the free address space.

    In a container psutil reports the host's memory, and a process that passes its group's limit is killed.
    """
    import psutil

    allowances = [int(psutil.virtual_memory().available), *_group_allowances()]
    if (address_space := free_address_space()) is not None:
        allowances.append(address_space)
    return min(allowances)


def free_address_space() -> int | None:
    """Return how many more bytes this process may reserve, touched or not, or None if there is no such limit."""
    if sys.platform != "linux":  # Other systems have no such limit, or do not enforce it.
        return None
    import resource

    limit, _ = resource.getrlimit(resource.RLIMIT_AS)
    if limit == resource.RLIM_INFINITY:
        return None
    import psutil

    return max(limit - int(psutil.Process().memory_info().vms), 0)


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
        names = _VERSION_1 if controllers else _VERSION_2
        own = Path(group.lstrip("/"))
        for part in (own, *own.parents):
            with suppress(OSError, ValueError):  # A group may be out of sight, or its limit may read "max".
                yield _allowance(_MOUNT / controllers / part, *names)


def _allowance(folder: Path, limit_file: str, usage_file: str, reclaimable: str) -> int:
    limit, usage, stats = ((folder / name).read_text("ascii") for name in (limit_file, usage_file, "memory.stat"))
    cached = dict(map(str.split, stats.splitlines())).get(reclaimable, 0)
    return max(int(limit) - int(usage) + int(cached), 0)
