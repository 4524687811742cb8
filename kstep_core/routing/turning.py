"""How a bus turns round at the end of a line.

A bus cannot turn in the width of a street. Unless it is in a dead end, it drives on until it faces the way back: round
a block or a roundabout, or to a dead end nearby. That loop is a shortest path on the graph of turns, from the state in
which one direction ends to a state from which the other can be driven.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from kstep_core.arrays import BoolArray, Int64Array
from kstep_core.network import Network, all_streets, has_directions, traffic_of
from kstep_core.plan import Course, Pace
from kstep_core.routing.dijkstra import FAR, Graph, shortest_paths
from kstep_core.routing.graphs import kept_with
from kstep_core.routing.moves import build_moves
from kstep_core.routing.roadmap import NO_ARC
from kstep_core.routing.timing import timing_of
from kstep_core.units import MS_PER_MINUTE

_NO_STATE = -1


class _Turns(NamedTuple):
    """The graph of turns by time, the arc that led to each state, and each arc's state when no ban has been begun."""

    graph: Graph
    arc_of: Int64Array
    state_of: Int64Array
    longest_ban: int

    def after(self, state: int, arcs: Int64Array) -> int:
        """Return the state that some arcs lead to from another, or `_NO_STATE` if a bus may not drive them."""
        for arc in arcs.tolist():
            if state == _NO_STATE:
                break
            onward = self.graph.heads[self.graph.starts[state] : self.graph.starts[state + 1]]
            state = next(iter(onward[self.arc_of[onward] == arc].tolist()), _NO_STATE)
        return state


def turning_loop(
    network: Network, arriving: Course, leaving: Course, pace: Pace, closed_streets: Sequence[int] = ()
) -> Course | None:
    """Return the quickest legal way from the end of one course into the start of another, or None if there is none.

    It has no streets and takes no time where the bus carries straight on, or may turn on the spot. Otherwise its
    minutes include the turns into it and out of it. A line that keeps off service roads turns on one as a last resort.
    """
    end = arriving.nodes[-1:]
    on_the_spot = Course(end, np.empty(0, np.int64), 0.0)
    if not len(arriving.streets) or not len(leaving.streets):
        return on_the_spot
    if not has_directions(network) and end[0] == leaving.nodes[0]:
        return on_the_spot
    closed = np.zeros(len(all_streets(network).ends), np.bool_)
    closed[list(closed_streets)] = True
    turns = kept_with(network, _turns, pace)
    service = traffic_of(network).service
    arcs = None
    if service is not None and not service[arriving.streets].any() and not service[leaving.streets].any():
        arcs = _quickest_between(turns, arriving.arcs, leaving.arcs, np.repeat(closed | service, 2))
    if arcs is None:
        arcs = _quickest_between(turns, arriving.arcs, leaving.arcs, np.repeat(closed, 2))
    if arcs is None:
        return None
    if not len(arcs):
        return on_the_spot
    timing = timing_of(network, pace)
    driven = np.concatenate((arriving.arcs[-1:], arcs, leaving.arcs[:1]))
    milliseconds = timing.streets[arcs // 2].sum() + timing.between(driven[:-1], driven[1:]).sum()
    nodes = np.concatenate((end, all_streets(network).ends.ravel()[arcs ^ 1]))
    return Course(nodes, arcs // 2, float(milliseconds) / MS_PER_MINUTE)


def turn_is_banned(network: Network, arriving: Course, leaving: Course) -> bool:
    """Say whether a ban forbids driving from the end of one course straight into the start of another."""
    arcs = (*arriving.arcs.tolist(), *leaving.arcs.tolist())
    joint = len(arriving.streets)
    return any(
        arcs[start : start + len(ban)] == ban
        for ban in traffic_of(network).bans
        for start in range(max(joint - len(ban) + 1, 0), joint)
    )


def dead_ends(network: Network) -> BoolArray:
    """Mark the junctions that have just one street open to buses, with the service roads or without them."""
    traffic = traffic_of(network)
    ends = all_streets(network).ends
    is_open = traffic.allowed.reshape(-1, 2).any(axis=1)
    found = np.bincount(ends[is_open].ravel(), minlength=network.node_count) == 1
    if traffic.service is not None:
        found |= np.bincount(ends[is_open & ~traffic.service].ravel(), minlength=network.node_count) == 1
    return found


def _turns(network: Network, pace: Pace) -> _Turns:
    traffic = traffic_of(network)
    moves = build_moves(network, traffic.allowed, "time", traffic.bans, timing_of(network, pace), dead_ends(network))
    arc_of = np.full(len(moves.junctions), NO_ARC)
    arc_of[moves.heads] = moves.arcs
    state_of = np.where(traffic.allowed, np.cumsum(traffic.allowed) - 1, _NO_STATE)
    return _Turns(moves.graph(), arc_of, state_of, max(map(len, traffic.bans), default=2))


def _quickest_between(turns: _Turns, before: Int64Array, after: Int64Array, closed: BoolArray) -> Int64Array | None:
    """Return the arcs to drive between two runs of arcs, using none that is `closed`, or None if there are none."""
    # A ban can begin before the loop or end after it, so that much of each run matters too.
    before = before[-turns.longest_ban :]
    after = after[: turns.longest_ban]
    start = turns.after(int(turns.state_of[before[0]]), before[1:])
    goal = int(turns.state_of[after[0]])
    if _NO_STATE in (start, goal):
        return None
    if turns.after(start, after) != _NO_STATE:
        return np.empty(0, np.int64)
    graph = turns.graph
    if closed.any():
        is_shut = closed[turns.arc_of] & (turns.arc_of != after[0])
        graph = graph._replace(costs=np.where(is_shut[graph.heads], FAR, graph.costs))
    # The goal has no ban begun, so the way back can be driven from it. Other states of its arc may be nearer.
    tree = shortest_paths(graph, [start], goal=goal)
    reached = np.flatnonzero((turns.arc_of == after[0]) & (tree.distances < FAR))
    for state in reached[np.argsort(tree.distances[reached], kind="stable")].tolist():
        if turns.after(state, after[1:]) != _NO_STATE:
            return turns.arc_of[tree.path_to(state)[1:-1]]
    return None
