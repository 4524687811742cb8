"""Put lines into the slots of a draft, and take them out again."""

import math
from typing import NamedTuple

from kstep_core.analysis.design.kernels.proposals import Move, copy_outline
from kstep_core.analysis.design.kernels.score import meets_another_line, switch
from kstep_core.analysis.design.kernels.tables import (
    FIRST_HUB,
    HEADWAY,
    HUB_COUNT,
    NONE,
    PHASE,
    PHASES,
    WHOLE_SHARE,
    Draft,
    Outlines,
    Tables,
    Walks,
    Ways,
)
from kstep_core.analysis.design.kernels.tracing import kilometres_apart, trace
from kstep_core.arrays import Int32Array, Int64Array
from kstep_core.runtime.compiler import inlined, kernel, subkernel
from kstep_core.units import MS_PER_MINUTE

# A search would meet the share served with wide loops and token shuttles. So these count against a line, in buses.
_FOR_A_KILOMETRE_APART = 0.3
_FOR_A_RARE_LINE = 0.5
"""It grows from nothing at a frequent headway to this at twice that."""
_FOR_BEING_CUT_OFF = 3.0
"""For a line that meets none of the others."""
_FREQUENT_MINUTES = 15


class Standing(NamedTuple):
    """The buses of a network, the share of the people that it serves too few, and its untidiness in buses."""

    buses: int
    shortfall: float
    untidiness: float


@kernel
def load(tables: Tables, draft: Draft, ways: Ways, outlines: Outlines) -> None:
    """Make a draft run the lines that stay and those of some outlines that keep to the rules, and no others."""
    for pattern in range(len(draft.running)):
        stays = pattern >= 2 * len(draft.outlines)
        if draft.running[pattern] != stays:
            switch(tables.walks, tables.homes, draft, pattern, stays)
    for slot in range(len(outlines)):
        if _fill_slot(tables, draft, ways, slot, outlines[slot], NONE):
            for pattern in range(2 * slot, 2 * slot + 2):
                switch(tables.walks, tables.homes, draft, pattern, True)


@kernel
def write_outlines(draft: Draft, outlines: Outlines) -> int:
    """Copy out the lines that a draft runs, and return how many there are."""
    count = 0
    for slot in range(len(draft.outlines)):
        if draft.running[2 * slot]:
            copy_outline(draft.outlines[slot], outlines[count])
            count += 1
    return count


@subkernel
def standing_of(walks: Walks, draft: Draft, to_serve: Int64Array) -> Standing:
    """Return a draft's standing, given the shares to serve for the two ways of counting `Homes`."""
    buses = 0
    untidiness = 0.0
    patterns = 0
    for is_running in draft.running:
        patterns += is_running
    has_others = patterns > 2
    for slot in range(len(draft.outlines)):
        if not draft.running[2 * slot]:
            continue
        buses += draft.buses[slot]
        untidiness += _FOR_A_KILOMETRE_APART * draft.apart[slot]
        rarity = draft.outlines[slot, HEADWAY] / _FREQUENT_MINUTES - 1
        if rarity > 0:
            untidiness += _FOR_A_RARE_LINE * min(rarity, 1.0)
        if has_others and not meets_another_line(walks, draft, slot):
            untidiness += _FOR_BEING_CUT_OFF
    # The people as given are the ones who are reported, so they come first when both counts cannot be met.
    missing = max(to_serve[0] - draft.served[0], 0) + max(to_serve[1] - draft.served[1], 0) / 2
    return Standing(buses, missing / WHOLE_SHARE, untidiness)


@inlined
def fill_slots(tables: Tables, draft: Draft, ways: Ways, move: Move, entering: Int64Array) -> bool:
    """Trace the new lines of a move into free slots, and say whether they keep to the rules and change anything."""
    slot = 0
    for side in range(2):
        entering[side] = NONE
        if move.outlines[side, HUB_COUNT] == 0:
            continue
        while slot < len(draft.outlines) and draft.running[2 * slot]:
            slot += 1
        if slot == len(draft.outlines):
            return False
        if not _fill_slot(tables, draft, ways, slot, move.outlines[side], move.buses[side]):
            return False
        if move.leaving[side] != NONE and _gains_nothing(draft, slot, move.leaving[side]):
            return False
        entering[side] = slot
        slot += 1
    return True


@subkernel
def exchange(tables: Tables, draft: Draft, leaving: Int64Array, entering: Int64Array) -> None:
    """Run some slots in place of others. The new lines start first, so that the stops that both have never close."""
    for slots, on in ((entering, True), (leaving, False)):
        for slot in slots:
            if slot != NONE:
                for pattern in range(2 * slot, 2 * slot + 2):
                    switch(tables.walks, tables.homes, draft, pattern, on)


@inlined
def _gains_nothing(draft: Draft, slot: int, old_slot: int) -> bool:
    """Say whether a line is the same as an old one, and does not even do with fewer hubs."""
    new = draft.outlines[slot]
    old = draft.outlines[old_slot]
    is_alike = draft.digests[slot] == draft.digests[old_slot] and new[HEADWAY] == old[HEADWAY]
    return is_alike and new[HUB_COUNT] >= old[HUB_COUNT]


@subkernel
def _fill_slot(tables: Tables, draft: Draft, ways: Ways, slot: int, outline: Int32Array, buses: int) -> bool:
    """Trace a line into a slot, at the shortest headway that its buses allow. Say whether it keeps to the rules.

    Where `buses` is `NONE`, it has as many as the outline's headway takes.
    """
    limits = tables.limits
    if outline[HUB_COUNT] < 2 or outline[HEADWAY] < limits.least_headway:
        return False
    through = outline[FIRST_HUB : FIRST_HUB + outline[HUB_COUNT]]
    round_trip = trace(tables.hubs, tables.legs, tables.roads, limits, through, ways)
    if round_trip == NONE:
        return False
    cycle = round_trip * limits.layover / MS_PER_MINUTE
    if buses == NONE:
        buses = math.ceil(cycle / outline[HEADWAY])
    headway = max(math.ceil(cycle / buses), limits.least_headway)
    if headway > limits.most_headway:
        return False
    copy_outline(outline, draft.outlines[slot])
    draft.outlines[slot, HEADWAY] = headway
    draft.buses[slot] = math.ceil(cycle / headway)
    draft.apart[slot] = kilometres_apart(tables.roads, ways)
    draft.digests[slot] = round_trip
    for direction in range(2):
        pattern = 2 * slot + direction
        draft.patterns.sizes[pattern] = ways.stop_counts[direction]
        draft.patterns.waits[pattern] = PHASES * headway + (outline[PHASE] ^ direction)
        draft.exit_counts[pattern] = NONE
        for call in range(ways.stop_counts[direction]):
            position = ways.stops[direction, call]
            site = tables.roads.sites[ways.junctions[direction, position]]
            seconds = ways.milliseconds[direction, position] / 1000
            draft.patterns.sites[pattern, call] = site
            draft.patterns.ticks[pattern, call] = round(seconds / tables.walks.tick_seconds)
            draft.digests[slot] += site * site
    return True
