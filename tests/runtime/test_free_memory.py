from types import SimpleNamespace

import psutil
import pytest

from kstep_core.runtime import free_memory

MACHINE = 10_000


def version_1(folder, limit):
    files = {"limit_in_bytes": limit, "usage_in_bytes": 700, "stat": "inactive_file 5\ntotal_inactive_file 200"}
    return {f"memory/{folder}/memory.{name}": text for name, text in files.items()}


def version_2(folder, limit):
    files = {"max": limit, "current": 700, "stat": "anon 500\ninactive_file 200"}
    return {f"{folder}/memory.{name}": text for name, text in files.items()}


CASES = {
    "no control groups": (None, {}, MACHINE),
    "no limit": ("0::/app", version_2("app", "max"), MACHINE),
    "a limit above the machine's memory": ("4:memory:/app", version_1("app", 2**63 - 4096), MACHINE),
    "a container": ("0::/", version_2(".", 1000), 500),
    "a limit on a parent": ("0::/team/app", version_2("team", 900) | version_2("team/app", 2000), 400),
    "a container that is told its host's path": ("1:cpu:/\n4:memory:/docker/a:b\n0::/", version_1(".", 1000), 500),
}


@pytest.mark.parametrize(("groups", "files", "expected"), CASES.values(), ids=CASES)
def test_free_memory_keeps_to_a_containers_limit(monkeypatch, tmp_path, groups, files, expected):
    for name, text in (files | ({"groups": groups} if groups else {})).items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(f"{text}\n")
    monkeypatch.setattr(free_memory, "_OWN_GROUPS", tmp_path / "groups")
    monkeypatch.setattr(free_memory, "_MOUNT", tmp_path)
    monkeypatch.setattr(psutil, "virtual_memory", lambda: SimpleNamespace(available=MACHINE))
    assert free_memory.free_bytes() == expected
