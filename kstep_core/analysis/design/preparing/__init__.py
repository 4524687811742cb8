"""From a plan and its people to the tables that the chains read. They serve for any fleet and any share served."""

from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from kstep_core.analysis.design.kernels.tables import MOST_CALLS, NONE, PHASES, Patterns, Roads, Tables
from kstep_core.analysis.design.kernels.ticks import LANES
from kstep_core.analysis.design.preparing.hubs import choose_hubs
from kstep_core.analysis.design.preparing.legs import arcs_of_moves, legs_between, moves_on, open_arcs, turning_times
from kstep_core.analysis.design.preparing.sample import Sampler, in_metres, joined
from kstep_core.analysis.design.preparing.walking import DESTINATIONS, PANELS, Walker
from kstep_core.analysis.design.rules import LONGEST_HEADWAY, Rules
from kstep_core.arrays import FloatArray, Int32Array
from kstep_core.evaluation.assumptions import Assumptions
from kstep_core.evaluation.transit.hours import called_at, departures_between
from kstep_core.evaluation.transit.people import People
from kstep_core.evaluation.transit.places import Places, at_positions
from kstep_core.evaluation.transit.stops import POSITION_DECIMALS, Stops, stops_of, usual_seconds
from kstep_core.geometry import coordinates
from kstep_core.network import Network, all_streets, traffic_of
from kstep_core.plan import OFF_NETWORK, Plan
from kstep_core.routing.lines import stop_junctions
from kstep_core.runtime.control import Control
from kstep_core.units import MM_PER_METRE

_SAME_SITE_METRES = 80.0
"""A stop of a bus line that stays is taken to be at a site this near, which keeps the sites few and the score quick."""


class Prepared(NamedTuple):
    """The tables, the shares of the people that today's lines serve, and whether the demand lies on a coarse grid."""

    tables: Tables
    served_today: FloatArray
    has_cells: bool


def prepare(
    staying: Plan, today: Plan, people: People, assumptions: Assumptions, rules: Rules, seed: int, control: Control
) -> Prepared:
    """Return what it takes to add lines to a plan of those that stay."""
    network = staying.network
    random = np.random.default_rng(seed)
    plane = in_metres(network, coordinates(network))
    homes = Sampler(network, people.homes, people.amounts)
    origins = homes.draw(PANELS, LANES, random)
    destinations = Sampler(network, people.destinations, people.opportunities).draw(PANELS, DESTINATIONS, random)
    stops = stops_of(network, staying.running_lines)
    stops_today = stops_of(network, today.running_lines)

    usable = open_arcs(staying, rules.roads)
    # A stop has to be somewhere that people can walk to.
    can_stop, junction_places = at_positions(network, coordinates(network).round(POSITION_DECIMALS))
    place_of = np.cumsum(can_stop) - 1
    can_bend = can_stop & traffic_of(network).boarding
    can_stop = can_stop & stop_junctions(network)
    sample = in_metres(network, np.concatenate((origins.xy, destinations.xy)))
    hubs, ranks = choose_hubs(network, usable, can_bend, plane, sample, in_metres(network, stops.places.xy))
    # A line may bend on a bridge or a slip road. It cannot end there, as such a hub is given no turning loop.
    turning = control.start(turning_times, staying, hubs.junctions[can_stop[hubs.junctions]], control.stop)
    moves = moves_on(staying, usable)
    limits = rules.limits(staying.costs)
    legs = legs_between(moves, hubs.junctions, limits.most_milliseconds, control)

    streets = all_streets(network)
    assert streets.lengths is not None
    heads = streets.ends[:, ::-1].ravel().astype(np.int32)
    is_site = np.zeros(network.node_count, np.bool_)
    is_site[heads[legs.arcs]] = True
    is_site[hubs.junctions] = True
    is_site &= can_stop
    site_of = np.where(is_site, np.cumsum(is_site) - 1, NONE).astype(np.int32)
    sites, site_of_stop = _with_stops(network, junction_places.take(place_of[is_site]), stops)
    roads = Roads(
        moves=moves.graph(),
        move_arcs=arcs_of_moves(moves),
        origins=moves.origins.astype(np.int32),
        heads=heads,
        metres=streets.lengths.repeat(2) / MM_PER_METRE,
        turning=control.finish([turning])[0],
        plane=plane,
        sites=site_of,
        ranks=ranks,
    )

    walker = Walker(staying, assumptions, control)
    walks = walker.of_panels(origins, destinations, sites, random)
    in_use = [each.places.take(called_at(each)) for each in (stops, stops_today)]
    unserved, served_today = walker.of_homes(people, homes, sites, in_use, random)
    patterns = _patterns(stops, site_of_stop, assumptions, walker.tick_seconds)
    tables = Tables(hubs, legs, roads, limits, walks, unserved, patterns)
    return Prepared(tables, served_today, bool(homes.cell_metres))


def _with_stops(network: Network, sites: Places, stops: Stops) -> tuple[Places, Int32Array]:
    """Return the sites with those that the lines that stay need, and the site of each of their stops."""
    metres, site_of_stop = KDTree(in_metres(network, sites.xy)).query(in_metres(network, stops.places.xy))
    is_apart = metres > _SAME_SITE_METRES
    for working in stops.workings:
        if not working.line.is_bus:
            is_apart[working.stops[working.stops != OFF_NETWORK]] = True
    site_of_stop[is_apart] = sites.size + np.arange(is_apart.sum())
    return joined(sites, stops.places.take(is_apart)), site_of_stop.astype(np.int32)


def _patterns(stops: Stops, site_of_stop: Int32Array, assumptions: Assumptions, tick_seconds: float) -> Patterns:
    """Return the patterns that run while people travel, each at its mean headway then."""
    begin, end = assumptions.hour_analysed
    end += assumptions.limit_seconds // 2
    runs = []
    for working in stops.workings:
        calls = working.pattern.calls
        is_used = (working.stops != OFF_NETWORK) & (calls.pick_up | calls.drop_off)
        if is_used.sum() < 2 or not (vehicles := departures_between(working, begin, end)[is_used].mean()):
            continue
        headway = min(round((end - begin) / 60 / vehicles), LONGEST_HEADWAY)
        ticks = np.rint(usual_seconds(working.pattern)[is_used] / tick_seconds)
        runs.append((site_of_stop[working.stops[is_used]], ticks, headway))
    shape = (len(runs), max([MOST_CALLS, *(len(sites) for sites, _, _ in runs)]))
    patterns = Patterns(*(np.zeros(each, np.int32) for each in (len(runs), shape, shape, len(runs))))
    for index, (sites, ticks, headway) in enumerate(runs):
        patterns.sizes[index] = len(sites)
        patterns.sites[index, : len(sites)] = sites
        patterns.ticks[index, : len(sites)] = ticks
        patterns.waits[index] = PHASES * headway + index % PHASES
    return patterns
