"""A cost that no shortest path over some moves exceeds.

A key holds a cost and a gain in one number, so each bit that the cost is spared makes the gain twice as precise. The
plain `Moves.span` allows for a path through every state. On a large network that leaves so few bits that gains and
tolls are rounded by more than they are worth, and bounds rule little out.
"""

import numpy as np

from kstep_core.arrays import Int64Array
from kstep_core.solver.directed.moves import Links, Roadmap
from kstep_core.solver.kernels.graph import FAR, Graph, build_graph, components, shortest_paths
from kstep_core.solver.runtime.control import Control


def measured_span(roadmap: Roadmap, control: Control) -> int:
    """Return such a cost, which is a close one when state 0 is in the main part of the network.

    The *heart* is the states that can both reach state 0 and be reached from it. A path cannot leave it and come back,
    and is no longer inside it than the way through state 0. Before and after, it keeps to one piece of the rest, and
    enters each state there once at most.
    """

    def distances(links: Links) -> Int64Array:
        costs = roadmap.costs[links.moves]
        return shortest_paths(Graph(links.starts, links.others, costs, costs), [0], stop=control.stop).distances

    searches = [control.start_aside(distances, links) for links in (roadmap.ahead, roadmap.behind)]
    return control.aside(_span_through_heart, roadmap, *control.finish(searches))


def _span_through_heart(roadmap: Roadmap, away: Int64Array, towards: Int64Array) -> int:
    heart, (starts, tails, moves) = (away < FAR) & (towards < FAR), roadmap.behind
    heads, dearest = np.repeat(np.arange(len(heart), dtype=np.int32), np.diff(starts)), np.zeros(len(heart), np.int64)
    crossing = np.flatnonzero(~(heart[tails] & heart[heads]))
    tails, heads = tails[crossing], heads[crossing]
    np.maximum.at(dearest, heads, roadmap.costs[moves[crossing]])
    outside = ~heart[tails] & ~heart[heads]
    pieces = components(build_graph(len(heart), np.column_stack((tails[outside], heads[outside]))))
    totals = np.zeros(len(heart), np.int64)
    np.add.at(totals, pieces, dearest)  # A state of the heart is a piece by itself, and has its dearest way in.
    return int(away[heart].max() + towards[heart].max() + 3 * totals.max())
