"""Which junctions of a drawn route a bus should be held to.

A drawn line is matched to the streets without regard to their directions, so parts of it land on the wrong side of a
dual carriageway. Held to each of those junctions, a bus would circle a block for every one.
"""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from kstep_core.network import Network, all_streets
from kstep_core.routing.dijkstra import FAR, shortest_paths
from kstep_core.routing.moves import Moves
from kstep_core.routing.roadmap import MEASURES


def held_to(network: Network, moves: Moves, waypoints: Sequence[int]) -> list[int]:
    """Return the positions of the waypoints to keep: those of the shortest legal way, with a fine for each one missed.

    Only a waypoint between two of its neighbours may be missed, and the fine is the length of both those blocks.
    That is more than any short cut saves, so a route that is legal as it stands keeps all its junctions.
    """
    streets = all_streets(network)
    assert streets.lengths is not None
    near = np.isin(streets.ends, waypoints).all(axis=1)
    blocks = dict(zip(map(frozenset, streets.ends[near].tolist()), streets.lengths[near].tolist(), strict=True))
    steps = [blocks.get(frozenset(pair)) for pair in pairwise(waypoints)]
    fines = [before + after if before and after else None for before, after in pairwise([*steps, None])]
    if not any(fines):
        return list(range(len(waypoints)))

    graph, degrees = moves.graph(costs=moves.measures[:, MEASURES.index("length")]), np.bincount(streets.ends.ravel())
    ways: dict[int, tuple[int, tuple[int, ...]]] = {int(moves.origins[waypoints[0]]): (0, (0,))}
    for position, (junction, fine) in enumerate(zip(waypoints[1:], fines, strict=True), 1):
        spent = np.array([cost for cost, _ in ways.values()], np.int64)
        tree = shortest_paths(graph, np.array(list(ways), np.int32), head_starts=spent)
        arrivals = {
            state: (int(tree.distances[state]), (*ways[tree.path_to(state)[0]][1], position))
            for state in np.flatnonzero((moves.junctions == junction) & (tree.distances < FAR)).tolist()
        }
        if arrivals and degrees[junction] == 1:  # In a dead end the bus turns round, and so starts afresh.
            arrivals[int(moves.origins[junction])] = min(arrivals.values())
        missed = {} if fine is None else {state: (cost + fine, kept) for state, (cost, kept) in ways.items()}
        if not arrivals and not missed:  # Driving to it will say which point is at fault.
            return [*min(ways.values())[1], *range(position, len(waypoints))]
        ways = missed | arrivals
    return list(min(ways.values())[1])
