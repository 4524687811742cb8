"""The second bound: the corridor of shortest paths to one source that could still reach a threshold.

It walks from the targets that the screen listed back to the source, with gains that remember `window` nodes.
The screen's keys bound what is left to gain from any node, so hopeless branches end at once, and the work
follows the size of the corridor rather than of the network.

Remembering only part of a path is a state-space relaxation (Christofides, Mingozzi and Toth, 1981).
"""

from typing import NamedTuple

import numpy as np

from kstep_core.arrays import Int32Array, Int64Array
from kstep_core.routing.dijkstra import FAR
from kstep_core.routing.heap import empty_heap, pop, push
from kstep_core.runtime.compiler import Records, inlined, subkernel
from kstep_core.solver.kernels.engine import Engine
from kstep_core.solver.kernels.screen import Screen, catch_up, gain_in, is_stale, resource_in
from kstep_core.solver.kernels.windows import Windows, add_child, find_child
from kstep_core.solver.kernels.work import NONE

_VISIT = np.dtype(
    [
        ("cost", np.int64),  # From here to the source.
        ("resource", np.int64),  # The least from here to the source.
        ("cap", np.int64),  # The first bound on the routes that start here.
        ("node", np.int32),
        ("slots", np.int32),  # The first of its slots.
        ("start", np.int32),  # Its slot for routes that start here, or -1.
    ],
    align=True,
)
_SLOT = np.dtype(
    [
        ("behind", np.int64),  # Bounds the score so far. A route's whole cost is taken off at its start.
        ("ahead", np.int64),  # Bounds what the way to the source adds.
        ("resource", np.int64),  # The least so far.
        ("state", np.int32),
        ("visit", np.int32),
        ("next", np.int32),  # Another slot of the same visit.
        ("first_link", np.int32),
        ("end_link", np.int32),
    ],
    align=True,
)
_LINK = np.dtype([("gain", np.int64), ("arc", np.int32), ("to", np.int32)], align=True)
# The columns of `Corridor.steps`: an arc towards the source, and the `_remainder` at its head.
_ARC, _GAIN_LEFT, _RESOURCE_LEFT = range(3)


class Corridor(NamedTuple):
    """A visit is a node, a slot is a state that ends there, and links join slots.

    `order` lists the visits furthest first, so the source's is last. `visit_of` is never cleared: an entry
    counts only if the visit that it names is in use and names the node back. A state's `slot` works the same way.
    """

    visits: Records
    slots: Records
    links: Records
    visit_of: Int32Array
    order: Int32Array
    heap: Int64Array
    steps: Int64Array


class Subproblem(NamedTuple):
    """One source, its lane of the screen, how many targets that listed, and the least score of interest."""

    source: int
    lane: int
    listed: int
    threshold: int


def new_corridor(engine: Engine, room: int) -> Corridor:
    """Return a corridor with room for that many slots and links beyond one a node."""
    count = len(engine.own)
    return Corridor(
        visits=np.empty(count, _VISIT),
        slots=np.empty(count + room, _SLOT),
        links=np.empty(room, _LINK),
        visit_of=np.zeros(count, np.int32),
        order=np.empty(count, np.int32),
        heap=empty_heap(count),
        steps=np.empty((np.diff(engine.graph.starts).max() + 1, 3), np.int64),
    )


@inlined
def _remainder(engine: Engine, screen: Screen, subproblem: Subproblem, node: int) -> tuple[int, int]:
    """Return the most that the way from `node` to the source can add to a score, and its least resource."""
    rules = engine.rules
    # Half of both ends' own coverage and the gains bounds the route; the node's own is counted already.
    gain = (gain_in(rules, screen.keys[node, subproblem.lane]) + engine.own[subproblem.source] - engine.own[node]) >> 1
    resource = 0
    if rules.max_resource < FAR:
        resource = resource_in(rules, screen.resource_keys[node, subproblem.lane])
    return min(gain, engine.ceilings[subproblem.source]) << rules.unit_bits, resource


@inlined
def _open_visit(corridor: Corridor, index: int, node: int, cost: int, resource: int) -> None:
    visit = corridor.visits[index]
    visit.node = node
    visit.cost = cost
    visit.resource = resource
    visit.slots = visit.start = -1
    corridor.visit_of[node] = index


@inlined
def _open_slot(corridor: Corridor, index: int, state: int, visit: int, behind: int, resource: int) -> None:
    slot = corridor.slots[index]
    slot.state = state
    slot.visit = visit
    slot.behind = behind
    slot.resource = resource
    slot.next = corridor.visits[visit].slots
    corridor.visits[visit].slots = index


@subkernel
def trace(
    engine: Engine,
    screen: Screen,
    windows: Windows,
    corridor: Corridor,
    subproblem: Subproblem,
    window: int,
    stop: Int64Array,
) -> int:
    """Fill the corridor, and return how many visits it has, or -1 if it ran out of room or was stopped.

    Visits are taken furthest first (the heap's keys are negated costs), so each has all its slots before it is left.
    """
    rules = engine.rules
    graph = engine.graph
    states = windows.states
    visits = corridor.visits
    slots = corridor.slots
    links = corridor.links
    steps = corridor.steps
    ceiling = engine.ceilings[subproblem.source] << rules.unit_bits
    visit_count = waiting = link_count = done = 0
    # Each target whose first bound reaches the threshold starts a route.
    for index in range(subproblem.listed):
        if screen.scores[index, subproblem.lane] >= subproblem.threshold:
            node = screen.targets[index]
            cost = screen.keys[node, subproblem.lane] >> rules.gain_bits
            _open_visit(corridor, visit_count, node, cost, _remainder(engine, screen, subproblem, node)[1])
            _open_slot(corridor, visit_count, node, visit_count, (engine.own[node] << rules.unit_bits) - cost, 0)
            visits[visit_count].start = visit_count
            visits[visit_count].cap = screen.scores[index, subproblem.lane]
            waiting = push(corridor.heap, waiting, -cost, visit_count)
            visit_count += 1
    slot_count = start_count = visit_count

    while waiting:
        if stop[0]:
            return -1
        _, here, waiting = pop(corridor.heap, waiting)
        corridor.order[done] = here
        done += 1
        node = visits[here].node
        cost = visits[here].cost
        # List the arcs that lead towards the source on a shortest path. Every slot of the visit shares them.
        step_count = 0
        for arc in range(graph.starts[node], graph.starts[node + 1]):
            head = graph.heads[arc]
            if is_stale(engine, screen, head):
                catch_up(engine, screen, head)
            on_a_shortest_path = (screen.keys[head, subproblem.lane] >> rules.gain_bits) + graph.costs[arc] == cost
            if on_a_shortest_path:
                steps[step_count, _ARC] = arc
                steps[step_count, _GAIN_LEFT], steps[step_count, _RESOURCE_LEFT] = _remainder(
                    engine, screen, subproblem, head
                )
                step_count += 1
        # Extend each slot along each of those arcs, unless even its best case misses the threshold or the limit.
        index = visits[here].slots
        while index >= 0:
            slot = slots[index]
            slot.first_link = link_count
            if link_count + step_count > len(links):
                return -1
            for step in range(step_count):
                arc = steps[step, _ARC]
                head = graph.heads[arc]
                state = find_child(states, slot.state, head)
                if state < 0:
                    state = add_child(engine, windows, slot.state, head)
                    if state < 0:
                        return -1
                gain = states[state].gain << rules.unit_bits
                behind = min(slot.behind + gain, ceiling)
                resource = slot.resource + graph.resources[arc]
                if (
                    behind + steps[step, _GAIN_LEFT] < subproblem.threshold
                    or resource + steps[step, _RESOURCE_LEFT] > rules.max_resource
                ):
                    continue
                if states[state].size > window:  # Forget its oldest node.
                    state = states[state].tail
                to = states[state].slot  # Perhaps stale, and starting slots are never shared.
                if start_count <= to < slot_count and slots[to].state == state:
                    # The best of each, though perhaps of different routes, which still makes a bound.
                    slots[to].behind = max(slots[to].behind, behind)
                    slots[to].resource = min(slots[to].resource, resource)
                else:
                    there = corridor.visit_of[head]
                    if there >= visit_count or visits[there].node != head:
                        there = visit_count
                        visit_count += 1
                        _open_visit(corridor, there, head, cost - graph.costs[arc], steps[step, _RESOURCE_LEFT])
                        waiting = push(corridor.heap, waiting, graph.costs[arc] - cost, there)
                    to = states[state].slot = slot_count
                    slot_count += 1
                    _open_slot(corridor, to, state, there, behind, resource)
                link = links[link_count]
                link.gain = gain
                link.arc = arc
                link.to = to
                link_count += 1
            slot.end_link = link_count
            index = slot.next
    return visit_count


@subkernel
def look_ahead(corridor: Corridor, visit_count: int, ceiling: int) -> tuple[int, int]:
    """Set each slot's `ahead`. Return the bound on the corridor's routes, and the slot where the best starts."""
    visits = corridor.visits
    slots = corridor.slots
    links = corridor.links
    bound = NONE
    best = -1
    if not visit_count or visits[corridor.order[visit_count - 1]].cost:  # Nothing reached the source, of cost 0.
        return bound, best
    for turn in range(visit_count - 1, -1, -1):
        visit = visits[corridor.order[turn]]
        index = visit.slots
        while index >= 0:
            slot = slots[index]
            ahead = NONE if visit.cost else 0
            for link in range(slot.first_link, slot.end_link):
                if slots[links[link].to].ahead > NONE:
                    ahead = max(ahead, links[link].gain + slots[links[link].to].ahead)
            slot.ahead = min(ahead, ceiling)
            index = slot.next
        if visit.start >= 0 and slots[visit.start].ahead > NONE:
            score = min(slots[visit.start].behind + slots[visit.start].ahead, visit.cap)
            if score > bound:
                bound = score
                best = visit.start
    return bound, best


@subkernel
def follow_bound(engine: Engine, corridor: Corridor, start: int, path: Int32Array) -> tuple[int, int]:
    """Write the path that attains the bound, from a starting slot. Return its node count and its resource."""
    slots = corridor.slots
    links = corridor.links
    slot = slots[start]
    size = resource = 0
    while True:
        path[size] = corridor.visits[slot.visit].node
        size += 1
        best = -1
        most = NONE
        for link in range(slot.first_link, slot.end_link):
            ahead = slots[links[link].to].ahead
            if ahead > NONE and links[link].gain + ahead > most:
                best = link
                most = links[link].gain + ahead
        if best < 0:
            return size, resource
        resource += engine.graph.resources[links[best].arc]
        slot = slots[links[best].to]
