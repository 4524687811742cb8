"""What the benchmarks share: the yardstick, timing, peak memory and the reference folder."""

import argparse
import os
import sys
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from multiprocessing import get_context
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
import psutil

from kstep_core.network import Network
from kstep_core.solver.warm_up import warm_up

T = TypeVar("T")

_SAMPLED_SOURCES = 1000
_REPEATS = 5


def yardstick(network: Network) -> float:
    """Return the seconds for one SciPy breadth-first search from every node, on one thread, from a sample."""
    from scipy import sparse
    from scipy.sparse.csgraph import breadth_first_order

    count = network.node_count
    tails, heads = np.concatenate([network.edges, network.edges[:, ::-1]]).T
    graph = sparse.csr_matrix((np.ones(len(tails)), (tails, heads)), (count, count))
    sources = np.random.default_rng(0).permutation(count)[: min(_SAMPLED_SOURCES, 10_000_000 // count)].tolist()
    times = []
    for _ in range(3):
        start = time.perf_counter()
        for source in sources:
            breadth_first_order(graph, source)
        times.append(time.perf_counter() - start)
    return float(np.median(times)) * count / len(sources)


def timed(work: Callable[[Network], T], network: Network, repeats: int = _REPEATS) -> tuple[float, T]:
    """Return the median seconds of some work, and its answer. Each run gets a copy, so nothing is reused."""
    warm_up()
    times = []
    for _ in range(repeats):
        fresh, start = replace(network), time.perf_counter()
        answer = work(fresh)
        times.append(time.perf_counter() - start)
    return float(np.median(times)), answer


def peak_megabytes() -> float:
    """Return the most memory that this process has held."""
    if sys.platform == "win32":
        return psutil.Process().memory_info().peak_wset / 1e6
    if sys.platform == "linux":  # Unlike getrusage, this does not start from the parent's peak.
        status = Path("/proc/self/status").read_text()
        return int(status.split("VmHWM:")[1].split()[0]) * 1024 / 1e6
    import resource

    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6


def in_new_process(function: Callable[..., T], *arguments: Any) -> T:
    """Return what a function gives in a process of its own, so that its peak memory is its own too."""
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        return pool.submit(function, *arguments).result()


def reference_folder(description: str | None) -> Path:
    """Return the folder of reference networks from the command line or KSTEP_REFERENCE_DATA."""
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("folder", nargs="?", type=Path, default=os.environ.get("KSTEP_REFERENCE_DATA"))
    folder = parser.parse_args().folder
    if folder is None or not folder.is_dir():
        parser.error("name the folder of reference networks, or set KSTEP_REFERENCE_DATA")
    return folder


def row(*cells: object) -> None:
    """Print one row of a Markdown table."""
    print(f"| {' | '.join(map(str, cells))} |", flush=True)


def heading(*cells: str) -> None:
    """Print the head of a Markdown table."""
    print()
    row(*cells)
    print("|---" * len(cells) + "|")
