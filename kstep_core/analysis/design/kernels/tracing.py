"""From the hubs of a line to its streets and stops, and the rules that make it look like a bus line."""

import math

from kstep_core.analysis.design.kernels.tables import (
    MOST_CALLS,
    MOST_JUNCTIONS,
    NONE,
    Hubs,
    Legs,
    Limits,
    Roads,
    Ways,
)
from kstep_core.arrays import Int32Array
from kstep_core.runtime.compiler import inlined, kernel, subkernel

_SHARPEST_BEND = 0.6
"""The least straight distance across a bend, as a share of the way driven. A right angle has 0.71."""
_BEND_SPANS = (250.0, 600.0, 1500.0)
"""The metres before and after a bend at which that is measured, to catch a jog, a spur and a hairpin."""
_BESIDE_METRES = 150.0
"""A stop this near to one of the other direction is as good as across the street."""


@kernel
def trace(hubs: Hubs, legs: Legs, roads: Roads, limits: Limits, through: Int32Array, ways: Ways) -> int:
    """Lay out the line `through` some hubs. Return its round trip in milliseconds, or `NONE` if it breaks a rule."""
    round_trip = 0
    for direction in range(2):
        if not _join_legs(hubs, legs, through, direction, ways):
            return NONE
        if not _drive(roads, direction, ways):
            return NONE
        running = ways.milliseconds[direction, ways.sizes[direction] - 1]
        quickest = legs.milliseconds[_hub_at(through, direction, 0), _hub_at(through, 1 - direction, 0)]
        if not limits.least_milliseconds <= running <= min(limits.most_milliseconds, limits.detour * quickest):
            return NONE
        for bend in ways.bends[direction, 1 : len(through) - 1]:
            if _doubles_back(roads, ways, direction, bend):
                return NONE
        round_trip += running
    for direction in range(2):
        turning = _turning_time(roads, ways.arcs[direction, ways.sizes[direction] - 2], ways.arcs[1 - direction, 0])
        if turning == NONE or not _place_stops(roads, limits, ways, direction):
            return NONE
        round_trip += turning
    for direction in range(2):
        for position in ways.stops[direction, : ways.stop_counts[direction]]:
            if _to_other_direction(roads, ways, direction, position) > limits.apart:
                return NONE
    return round_trip


@subkernel
def kilometres_apart(roads: Roads, ways: Ways) -> float:
    """Return the kilometres by which a traced line's stops stray from those of its other direction, added up.

    People count as served by either direction, so without a price on this a search would pull the two apart.
    """
    metres = 0.0
    for direction in range(2):
        for position in ways.stops[direction, : ways.stop_counts[direction]]:
            metres += max(_to_other_direction(roads, ways, direction, position) - _BESIDE_METRES, 0.0)
    return metres / 1000


@inlined
def _hub_at(through: Int32Array, direction: int, index: int) -> int:
    return through[len(through) - 1 - index] if direction else through[index]


@inlined
def _hub_or_twin(hubs: Hubs, through: Int32Array, direction: int, index: int, sides: int) -> int:
    """Return a hub of a direction, or its twin if `sides` has its bit. The ends have no bit."""
    hub = _hub_at(through, direction, index)
    return hubs.twins[hub] if (2 * sides >> index) & 1 else hub


@inlined
def _join_legs(hubs: Hubs, legs: Legs, through: Int32Array, direction: int, ways: Ways) -> bool:
    """Write the arcs of one direction, which passes each bend on whichever side of the road makes it quickest."""
    best_sides = NONE
    best_time = 0
    for sides in range(1 << (len(through) - 2)):
        time = 0
        for index in range(1, len(through)):
            start = _hub_or_twin(hubs, through, direction, index - 1, sides)
            end = _hub_or_twin(hubs, through, direction, index, sides)
            if legs.last_steps[start, end] == NONE:
                time = NONE
                break
            time += legs.milliseconds[start, end]
        if time != NONE and (best_sides == NONE or time < best_time):
            best_sides = sides
            best_time = time
    if best_sides == NONE:
        return False

    arcs = ways.arcs[direction]
    size = 0
    for index in range(1, len(through)):
        first = size
        start = _hub_or_twin(hubs, through, direction, index - 1, best_sides)
        step = legs.last_steps[start, _hub_or_twin(hubs, through, direction, index, best_sides)]
        while step != NONE:
            if size == MOST_JUNCTIONS - 1:
                return False
            arcs[size] = legs.arcs[step]
            size += 1
            step = legs.before[step]
        for offset in range((size - first) // 2):  # A tree gives a leg from its end.
            arc = arcs[first + offset]
            arcs[first + offset] = arcs[size - 1 - offset]
            arcs[size - 1 - offset] = arc
        ways.bends[direction, index] = size
    ways.sizes[direction] = size + 1
    ways.junctions[direction, 0] = hubs.junctions[_hub_at(through, direction, 0)]
    return True


@inlined
def _drive(roads: Roads, direction: int, ways: Ways) -> bool:
    """Follow a direction on the graph of turns, which times it. Say whether it is legal, and passes nowhere twice."""
    moves = roads.moves
    junctions = ways.junctions[direction]
    state = roads.origins[junctions[0]]
    ways.passed[junctions[0]] = True
    driven = 1
    while driven < ways.sizes[direction]:
        arc = ways.arcs[direction, driven - 1]
        move = moves.starts[state]
        while move < moves.starts[state + 1] and roads.move_arcs[move] != arc:
            move += 1
        if move == moves.starts[state + 1] or ways.passed[roads.heads[arc]]:
            break
        state = moves.heads[move]
        junctions[driven] = roads.heads[arc]
        ways.passed[junctions[driven]] = True
        ways.milliseconds[direction, driven] = ways.milliseconds[direction, driven - 1] + moves.costs[move]
        ways.metres[direction, driven] = ways.metres[direction, driven - 1] + roads.metres[arc]
        driven += 1
    for junction in junctions[:driven]:
        ways.passed[junction] = False
    return driven == ways.sizes[direction]


@inlined
def _squared_distance(roads: Roads, first: int, second: int) -> float:
    east = roads.plane[first, 0] - roads.plane[second, 0]
    north = roads.plane[first, 1] - roads.plane[second, 1]
    return east * east + north * north


@inlined
def _doubles_back(roads: Roads, ways: Ways, direction: int, bend: int) -> bool:
    metres = ways.metres[direction]
    before = bend
    after = bend
    for span in _BEND_SPANS:
        while before > 0 and metres[bend] - metres[before] < span:
            before -= 1
        while after < ways.sizes[direction] - 1 and metres[after] - metres[bend] < span:
            after += 1
        across = _squared_distance(roads, ways.junctions[direction, before], ways.junctions[direction, after])
        if math.sqrt(across) < _SHARPEST_BEND * (metres[after] - metres[before]):
            return True
    return False


@inlined
def _turning_time(roads: Roads, arriving: int, leaving: int) -> int:
    for entry in range(roads.turning.starts[arriving], roads.turning.starts[arriving + 1]):
        if roads.turning.members[entry] == leaving:
            return roads.turning.costs[entry]
    return NONE


@inlined
def _can_be_divided(limits: Limits, metres: float) -> bool:
    return math.ceil(metres / limits.most_gap) * limits.least_gap <= metres


@inlined
def _place_stops(roads: Roads, limits: Limits, ways: Ways, direction: int) -> bool:
    """Stop at both ends, and then in each gap at the best-ranked junction that is far enough from both its sides.

    Every line goes by the same ranks, so lines on one street come to the same stops. The stops that have been chosen
    but not yet reached wait at the far end of the row, nearest first.
    """
    stops = ways.stops[direction]
    metres = ways.metres[direction]
    stops[0] = 0
    count = 1
    waiting = MOST_CALLS - 1
    stops[waiting] = ways.sizes[direction] - 1
    while waiting < MOST_CALLS:
        best = NONE
        best_rank = NONE
        for position in range(stops[count - 1] + 1, stops[waiting]):
            junction = ways.junctions[direction, position]
            behind = metres[position] - metres[stops[count - 1]]
            ahead = metres[stops[waiting]] - metres[position]
            if roads.sites[junction] == NONE or min(behind, ahead) < limits.least_gap:
                continue
            rank = roads.ranks[junction]
            if _can_be_divided(limits, behind) and _can_be_divided(limits, ahead):
                rank += len(roads.ranks)
            if rank > best_rank:
                best = position
                best_rank = rank
        if best == NONE:
            stops[count] = stops[waiting]
            count += 1
            waiting += 1
        elif waiting == count:
            return False
        else:
            waiting -= 1
            stops[waiting] = best
    ways.stop_counts[direction] = count
    return True


@inlined
def _to_other_direction(roads: Roads, ways: Ways, direction: int, position: int) -> float:
    """Return the straight distance from a position of one direction to the nearest stop of the other."""
    other = 1 - direction
    junction = ways.junctions[direction, position]
    nearest = math.inf
    for stop in ways.stops[other, : ways.stop_counts[other]]:
        nearest = min(nearest, _squared_distance(roads, junction, ways.junctions[other, stop]))
    return math.sqrt(nearest)
