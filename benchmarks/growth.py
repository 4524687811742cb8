"""How time and memory grow from 2,000 to 200,000 nodes, at k = 5.

    python -m benchmarks.growth

The networks are seeded square grids with three edges in ten removed, which gives a street network's mean degree.
The exit status is 1 if the largest is not proven within its yardsticks, or if its memory per node is much higher than
that of the one a tenth of its size.
"""

import math
import sys
from functools import partial

import numpy as np

import kstep_core as ks
from benchmarks.common import heading, in_new_process, peak_megabytes, row, timed, yardstick
from kstep_core.cleaning.draft import Draft
from kstep_core.cleaning.finish import finish
from kstep_core.solver.warm_up import warm_up

SIZES = (2_000, 6_000, 20_000, 60_000, 200_000)
MOST_GROWTH_PER_NODE = 1.5
MOST_YARDSTICKS = 0.05


def broken_grid(nodes: int) -> ks.Network:
    """Return a square grid of about that many nodes, with a random three in ten of its edges removed."""
    side = round(math.sqrt(nodes))
    numbers = np.arange(side * side).reshape(side, side)
    edges = np.concatenate([np.column_stack([grid[:-1].ravel(), grid[1:].ravel()]) for grid in (numbers, numbers.T)])
    kept = np.random.default_rng(0).random(len(edges)) < 0.7
    return finish(Draft([str(node) for node in range(side * side)], edges[kept]), "Broken grid")


def _measure(nodes: int) -> tuple[int, float, float, float, bool]:
    warm_up()
    before, network = peak_megabytes(), broken_grid(nodes)
    seconds, result = timed(partial(ks.solve, k=5), network, 3 if nodes < 100_000 else 1)
    return network.node_count, seconds, peak_megabytes() - before, yardstick(network), result.optimal


if __name__ == "__main__":
    heading("Nodes", "Seconds", "Yardsticks", "MB above start-up", "kB a node", "Proven")
    per_node = {}
    for size in SIZES:
        count, seconds, megabytes, unit, proven = in_new_process(_measure, size)
        per_node[size] = 1000 * megabytes / count
        row(
            f"{count:,}",
            f"{seconds:.3g}",
            f"{seconds / unit:.2g}",
            f"{megabytes:.0f}",
            f"{per_node[size]:.1f}",
            "yes" if proven else "NO",
        )
    in_time = proven and seconds <= MOST_YARDSTICKS * unit
    sys.exit(0 if in_time and per_node[200_000] <= MOST_GROWTH_PER_NODE * per_node[20_000] else 1)
