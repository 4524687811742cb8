"""A quick stand-in for access, and the bookkeeping of a draft as its lines come and go.

The score runs the rounds of RAPTOR (Delling, Pajor and Werneck, 2015) on a panel, with its origins as lanes. It differs
from the real router in three ways. Each origin makes one trip, with a wait for each pattern that is drawn from its
headway, so lines that share a street do shorten the wait. A trip fades out around the time limit instead of being cut
off, so that a small gain shows. And a pattern is left only at its best stop for a destination.
"""

from kstep_core.analysis.design.kernels.tables import NONE, Draft, Homes, Walks
from kstep_core.analysis.design.kernels.ticks import TOO_LATE, every, least, minus, plus, read, total, write
from kstep_core.runtime.compiler import inlined, subkernel

_SITE, _WALK, _DESTINATION = range(3)
_ARRIVAL = _DESTINATION
_NEVER = 1 << 30


@subkernel
def switch(walks: Walks, homes: Homes, draft: Draft, pattern: int, on: bool) -> None:
    """Start running a pattern, or stop."""
    draft.running[pattern] = on
    is_new = pattern < 2 * len(draft.outlines)
    for site in draft.patterns.sites[pattern, : draft.patterns.sizes[pattern]]:
        if on:
            draft.calls[site] += 1
            if draft.calls[site] == 1:
                _open_site(walks, draft, site)
        else:
            draft.calls[site] -= 1
            if draft.calls[site] == 0:
                _close_site(walks, draft, site)
        if is_new:
            _count_homes(homes, draft, site, 1 if on else -1)


@inlined
def _count_homes(homes: Homes, draft: Draft, site: int, change: int) -> None:
    """Count a new line's call. A line that stays serves its people from its real stops, which sites only stand for."""
    draft.new_calls[site] += change
    threshold = max(change, 0)
    if draft.new_calls[site] != threshold:
        return
    as_given = 0
    spread = 0
    for home in homes.near.members[homes.near.starts[site] : homes.near.starts[site + 1]]:
        draft.stops_near[home] += change
        has_changed = draft.stops_near[home] == threshold
        as_given += has_changed * homes.shares[home, 0]
        spread += has_changed * homes.shares[home, 1]
    draft.served[0] += change * as_given
    draft.served[1] += change * spread


@inlined
def _open_site(walks: Walks, draft: Draft, site: int) -> None:
    draft.places[site] = draft.in_use_count[0]
    draft.in_use[draft.in_use_count[0]] = site
    draft.in_use_count[0] += 1
    transfers = walks.transfers
    for transfer in range(transfers.starts[site], transfers.starts[site + 1]):
        other = transfers.members[transfer]
        if draft.calls[other]:
            _add_neighbour(walks, draft, site, other, transfers.costs[transfer])
            _add_neighbour(walks, draft, other, site, transfers.costs[transfer])


@inlined
def _add_neighbour(walks: Walks, draft: Draft, site: int, other: int, ticks: int) -> None:
    entry = walks.transfers.starts[site] + draft.neighbour_counts[site]
    draft.neighbours[entry, _SITE] = other
    draft.neighbours[entry, _WALK] = ticks
    draft.neighbour_counts[site] += 1


@inlined
def _close_site(walks: Walks, draft: Draft, site: int) -> None:
    draft.in_use_count[0] -= 1
    moved = draft.in_use[draft.in_use_count[0]]
    draft.in_use[draft.places[site]] = moved
    draft.places[moved] = draft.places[site]
    starts = walks.transfers.starts
    for own in range(starts[site], starts[site] + draft.neighbour_counts[site]):
        other = draft.neighbours[own, _SITE]
        entry = starts[other]
        while draft.neighbours[entry, _SITE] != site:
            entry += 1
        draft.neighbour_counts[other] -= 1
        last = starts[other] + draft.neighbour_counts[other]
        draft.neighbours[entry, _SITE] = draft.neighbours[last, _SITE]
        draft.neighbours[entry, _WALK] = draft.neighbours[last, _WALK]
    draft.neighbour_counts[site] = 0


@subkernel
def meets_another_line(walks: Walks, draft: Draft, slot: int) -> bool:
    """Say whether people can change from a line to any other, at one of its stops or within a transfer walk."""
    for pattern in range(2 * slot, 2 * slot + 2):
        for site in draft.patterns.sites[pattern, : draft.patterns.sizes[pattern]]:
            if _has_other_calls(draft, slot, site):
                return True
            first = walks.transfers.starts[site]
            for entry in range(first, first + draft.neighbour_counts[site]):
                if _has_other_calls(draft, slot, draft.neighbours[entry, _SITE]):
                    return True
    return False


@inlined
def _has_other_calls(draft: Draft, slot: int, site: int) -> bool:
    own = 0
    for pattern in range(2 * slot, 2 * slot + 2):
        for call in range(draft.patterns.sizes[pattern]):
            own += draft.patterns.sites[pattern, call] == site
    return draft.calls[site] > own


@subkernel
def score(walks: Walks, draft: Draft, panel: int) -> int:
    """Return the trips of a panel that arrive in time, each counted as up to `walks.fade`."""
    site_count = len(draft.calls)
    in_use = draft.in_use[: draft.in_use_count[0]]
    for site in in_use:
        write(draft.arrived, site, every(TOO_LATE))
    for ride in range(walks.rides):
        if ride == 0:
            ready = walks.to_sites[panel * site_count : (panel + 1) * site_count]
        else:
            ready = draft.ready
            for site in in_use:
                soonest = read(draft.arrived, site)
                first = walks.transfers.starts[site]
                for entry in range(first, first + draft.neighbour_counts[site]):
                    there = read(draft.arrived, draft.neighbours[entry, _SITE])
                    soonest = least(soonest, plus(there, every(draft.neighbours[entry, _WALK])))
                write(ready, site, soonest)
        for pattern in range(len(draft.running)):
            if not draft.running[pattern]:
                continue
            sites = draft.patterns.sites[pattern]
            ticks = draft.patterns.ticks[pattern]
            waits = draft.patterns.waits[pattern]
            on_board = plus(read(ready, sites[0]), read(walks.waits, waits))
            for call in range(1, draft.patterns.sizes[pattern]):
                site = sites[call]
                on_board = plus(on_board, every(min(ticks[call] - ticks[call - 1], TOO_LATE)))
                write(draft.arrived, site, least(read(draft.arrived, site), on_board))
                on_board = least(on_board, plus(read(ready, site), read(walks.waits, waits)))
    return _walk_to_destinations(walks, draft, panel)


@inlined
def _walk_to_destinations(walks: Walks, draft: Draft, panel: int) -> int:
    count = walks.destination_count
    for destination in range(count):
        write(draft.reached, destination, read(walks.direct, panel * count + destination))
    for pattern in range(len(draft.running)):
        if not draft.running[pattern]:
            continue
        if draft.exit_counts[pattern, panel] == NONE:
            _choose_exits(walks, draft, pattern, panel)
        exits = draft.exits[pattern, panel]
        for index in range(draft.exit_counts[pattern, panel]):
            destination = exits[index, _DESTINATION]
            at_door = plus(read(draft.arrived, exits[index, _SITE]), every(exits[index, _WALK]))
            write(draft.reached, destination, least(read(draft.reached, destination), at_door))
    trips = 0
    for destination in range(count):
        trips += total(least(minus(every(walks.horizon), read(draft.reached, destination)), every(walks.fade)))
    return trips


@inlined
def _choose_exits(walks: Walks, draft: Draft, pattern: int, panel: int) -> None:
    """Find, for each destination near a pattern, the stop from which someone on board gets there first."""
    best = draft.best_exits
    best[:, _ARRIVAL] = _NEVER
    from_sites = walks.from_sites
    for call in range(1, draft.patterns.sizes[pattern]):
        site = draft.patterns.sites[pattern, call]
        owner = panel * len(draft.calls) + site
        for entry in range(from_sites.starts[owner], from_sites.starts[owner + 1]):
            destination = from_sites.members[entry]
            arrival = draft.patterns.ticks[pattern, call] + from_sites.costs[entry]
            if arrival < best[destination, _ARRIVAL]:
                best[destination, _ARRIVAL] = arrival
                best[destination, _SITE] = site
                best[destination, _WALK] = from_sites.costs[entry]
    exits = draft.exits[pattern, panel]
    count = 0
    for destination in range(len(best)):
        if best[destination, _ARRIVAL] != _NEVER:
            exits[count, _DESTINATION] = destination
            exits[count, _SITE] = best[destination, _SITE]
            exits[count, _WALK] = best[destination, _WALK]
            count += 1
    draft.exit_counts[pattern, panel] = count
