"""A search reserves far more address space than it touches, which matters under ``ulimit -v``."""

import gc
import subprocess
import sys
import weakref

import pytest

import kstep_core as ks
from kstep_core.solver.search import Search


@pytest.mark.parametrize("options", [{}, {"bus": True}, {"detour": 20}, {"time_limit": 0}], ids=str)
def test_a_search_is_freed_without_the_garbage_collector(options, monkeypatch):
    network = ks.load("helsinki")
    ks.solve(network, 1, **options)  # Compiling leaves cycles of its own.
    searches = []
    run = Search.run

    def watched(self):
        searches.append(weakref.ref(self))
        return run(self)

    monkeypatch.setattr(Search, "run", watched)
    gc.disable()
    try:
        ks.solve(network, 1, progress=lambda step: None, **options)
        assert searches
        assert [search() for search in searches] == [None] * len(searches)
    finally:
        gc.enable()


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux", reason="Only Linux enforces the limit")
@pytest.mark.parametrize("threads", [2, 64])
def test_a_sweep_fits_in_four_gigabytes_of_address_space(threads):
    code = f"""if True:
        import resource
        resource.setrlimit(resource.RLIMIT_AS, (4_000_000 * 1024, resource.getrlimit(resource.RLIMIT_AS)[1]))
        import kstep_core as ks
        from kstep_core.runtime.free_memory import free_bytes
        network = ks.load("nauru")
        print([ks.solve(network, k, threads={threads}, progress=lambda step: None).coverage for k in range(1, 13)])
        assert free_bytes() < 4_000_000 * 1024"""
    printed = subprocess.check_output([sys.executable, "-c", code], text=True)
    assert printed.strip() == str([ks.solve(ks.load("nauru"), k).coverage for k in range(1, 13)])
