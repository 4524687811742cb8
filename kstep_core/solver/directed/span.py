"""A cost that no shortest path over some moves exceeds.

A key holds a cost and a gain in one number, so each bit that the cost is spared makes the gain twice as precise. The
plain `Moves.span` allows for a path through every state. On a large network that leaves so few bits that gains and
resources are rounded by more than they are worth, and bounds rule little out.
"""

import numpy as np

from kstep_core.arrays import Int64Array
from kstep_core.routing.dijkstra import FAR, Graph, build_graph, components, shortest_paths
from kstep_core.routing.roadmap import Links, Roadmap
from kstep_core.runtime.control import Control


def measured_span(roadmap: Roadmap, control: Control) -> int:
    """Return such a cost, which is a close one when state 0 is in the main part of the network.

    A path cannot leave the strongly connected component of state 0 and come back, and is no longer inside it than the
    way through state 0. Before and after, it keeps to one piece of the rest, and enters each state there once at most.
    """

    def distances(links: Links) -> Int64Array:
        costs = roadmap.costs[links.moves]
        return shortest_paths(Graph(links.starts, links.others, costs, costs), [0], stop=control.stop).distances

    searches = [control.start_aside(distances, links) for links in (roadmap.ahead, roadmap.behind)]
    return control.aside(_span_through_component, roadmap, *control.finish(searches))


def _span_through_component(roadmap: Roadmap, away: Int64Array, towards: Int64Array) -> int:
    inside = (away < FAR) & (towards < FAR)
    starts, tails, moves = roadmap.behind
    heads = np.repeat(np.arange(len(inside), dtype=np.int32), np.diff(starts))
    crossing = np.flatnonzero(~(inside[tails] & inside[heads]))
    tails = tails[crossing]
    heads = heads[crossing]
    costliest_way_in = np.zeros(len(inside), np.int64)
    np.maximum.at(costliest_way_in, heads, roadmap.costs[moves[crossing]])
    outside = ~inside[tails] & ~inside[heads]
    pieces = components(build_graph(len(inside), np.column_stack((tails[outside], heads[outside]))))
    totals = np.zeros(len(inside), np.int64)
    np.add.at(totals, pieces, costliest_way_in)  # A state of the component is a piece by itself.
    # The three pieces are the one before the component, the move into it, and the one after.
    return int(away[inside].max() + towards[inside].max() + 3 * totals.max())
