"""Lines made by hand or at random, and a plain search that shares nothing with the router but the phases drawn."""

import math
from fractions import Fraction
from itertools import pairwise

import networkx as nx
import numpy as np

from kstep_core.demand.placing.doors import join_streets
from kstep_core.evaluation.transit.services import draw_phases
from kstep_core.evaluation.transit.stops import stops_of
from kstep_core.placements import Demand, Points
from kstep_core.plan import OFF_NETWORK, Calls, Headway, Line, Pattern, Timetable, Trips
from tests.builders import at

DAY = 86_400


def pattern(xy, seconds, direction=0, pick_up=None, drop_off=None, nodes=None):
    count = len(seconds)
    pick_up, drop_off = (np.ones(count, bool) if rule is None else np.array(rule, bool) for rule in (pick_up, drop_off))
    nodes = np.array([0] * count if nodes is None else nodes, np.int32)
    seconds = np.array(seconds, float)
    calls = Calls(np.array(xy, float), ("",) * count, nodes, np.full(count, np.nan), seconds, pick_up, drop_off)
    return Pattern(calls, direction)


def planned(name, cells, seconds, headway=10, **hours):
    """A line both ways through some (column, row) of the town."""
    xy = [at(*cell) for cell in cells]
    back = seconds[-1] - np.array(seconds[::-1])
    return Line(name, (pattern(xy, seconds), pattern(xy[::-1], back, 1)), Headway(headway, **hours))


def timetabled(name, cells, seconds, starts, feed="feed.zip", mode="bus", **calls):
    """A line one way, with a trip at each of some seconds of the day."""
    times = np.add.outer(starts, seconds).astype(np.int32)
    service = Timetable((Trips(times, times, np.empty((0, 3), np.int32)),))
    return Line(name, (pattern([at(*cell) for cell in cells], seconds, **calls),), service, feed=feed, mode=mode)


def demand_at(network, xy, **amounts):
    xy = np.array(xy, float)
    doors = join_streets(network, xy, 500).doors
    nodes = np.zeros(len(xy), np.int32)
    lead, *others = (
        Demand(
            label,
            np.bincount(nodes, values, network.node_count),
            points=Points(xy, np.array(values, float), doors, nodes),
        )
        for label, values in amounts.items()
    )
    return Demand(lead.label, lead.weights, points=lead.points, others=tuple(others))


def random_points(random, size, count):
    return np.array([at(*cell) for cell in random.uniform(0, size - 1, (count, 2))])


def random_lines(random, size, around):
    """Trips that overtake, dwell and loop, calls that bar people, stops off the network, and periods at headways."""
    stops = np.vstack((random_points(random, size, 14), [at(-30, 0)]))
    lines = []
    for number in range(random.integers(3, 8)):
        count = random.integers(2, 9)
        chosen = random.integers(0, len(stops), count)
        hops = random.integers(0, 200, count)
        if number == 0:  # Longer than 16 bits of seconds can hold.
            hops[random.integers(count)] += random.integers(0, 40_000)
        usual = np.cumsum(hops) - hops[0]
        rules = random.random((2, count)) < 0.85
        nodes = np.where(chosen == len(stops) - 1, OFF_NETWORK, 0)
        first = around - int(random.choice(usual)) + DAY * (around < 50_000)
        trips = random.integers(0, 12)
        delays = random.integers(0, 150, (trips, count, 2)) * (random.random((trips, 1, 1)) < 0.5)
        late = delays.reshape(trips, 2 * count).cumsum(axis=1).reshape(trips, count, 2)
        times = (first + random.integers(-900, 5400, (trips, 1, 1)) + usual[:, None] + late).astype(np.int32)
        edges = np.sort(first + random.integers(-1800, 6000, 2 * random.integers(trips == 0, 3))).reshape(-1, 2)
        periods = np.column_stack((edges, random.integers(120, 1500, len(edges)))).astype(np.int32)
        service = Timetable((Trips(times[:, :, 0], times[:, :, 1], periods),))
        lines.append(Line(str(number), (pattern(stops[chosen], usual, 0, *rules, nodes),), service))
    return lines


def plain_walks(network, xy, speed):
    """The seconds between each pair of positions on the network, on a graph with a node for each door."""
    xy = np.unique(xy, axis=0)
    near, _, doors = join_streets(network, xy, 500)
    places = [tuple(each) for each in xy[near].tolist()]
    graph = nx.Graph()
    for street, ((tail, head), length) in enumerate(zip(network.edges.tolist(), network.lengths.tolist(), strict=True)):
        inside = sorted((int(doors.along[door, 0]), f"door {door}") for door in np.flatnonzero(doors.streets == street))
        for (before, first), (after, second) in pairwise([(0, tail), *inside, (length, head)]):
            graph.add_edge(first, second, weight=after - before)
    for door, place in enumerate(places):
        graph.add_edge(place, f"door {door}", weight=int(doors.offsets[door]))
    per_second = Fraction(str(speed)) * 1_000_000 / 3600
    walks = {}
    for place in places:
        lengths = nx.single_source_dijkstra_path_length(graph, place)
        walks[place] = {other: math.ceil(lengths[other] / per_second) for other in places}
    return walks


def plain_trips(plan, rules, minute):
    """Every trip, as its calls, that one departure sees on the day and the days around it."""
    workings = stops_of(plan.network, plan.running_lines).workings
    phases = draw_phases(workings, rules.window)
    leaves = rules.depart_seconds + 60 * minute
    for index, (_, each, trips, *_) in enumerate(workings):
        calls = each.calls
        stops = [tuple(xy) for xy in calls.xy.tolist()]
        for shift in range(-2 * DAY, 2 * DAY, DAY):
            times = list(zip(trips.arrivals + shift, trips.departures + shift, strict=True))
            for opens, closes, headway in trips.periods.tolist():
                first = opens + shift + (leaves + int(phases[index][minute] * headway) - opens - shift) % headway
                times += [(start + calls.seconds,) * 2 for start in range(first, closes + shift, headway)]
            for arrivals, departures in times:
                if arrivals[-1] >= leaves and departures[0] <= leaves + 60 * rules.minutes:
                    yield list(
                        zip(stops, arrivals.tolist(), departures.tolist(), calls.pick_up, calls.drop_off, strict=True)
                    )


def plain_seconds(plan, xy, rules):
    """The lower median of the seconds between each pair of points, or infinity past the limit."""
    points = [tuple(each) for each in xy.tolist()]
    called = [each.calls.xy for line in plan.lines for each in line.patterns]
    walks = plain_walks(plan.network, np.vstack([xy, *called]), rules.walk_speed)

    def walked(times, most_minutes):
        found = {}
        for start, time in times.items():
            for end, seconds in walks.get(start, {}).items():
                if seconds <= 60 * most_minutes:
                    found[end] = min(found.get(end, math.inf), time + seconds)
        return found

    every = np.empty((rules.window, len(points), len(points)))
    for minute in range(rules.window):
        leaves = rules.depart_seconds + 60 * minute
        trips = list(plain_trips(plan, rules, minute))
        for row, origin in enumerate(points):
            waiting = walked({origin: leaves}, rules.max_walk)
            alighted = {origin: leaves}
            for _ in range(rules.max_rides):
                ridden = {}
                for trip in trips:
                    aboard = False
                    for stop, arrival, departure, pick_up, drop_off in trip:
                        if aboard and drop_off:
                            ridden[stop] = min(ridden.get(stop, math.inf), arrival)
                        aboard = aboard or (pick_up and waiting.get(stop, math.inf) + 60 <= departure)
                alighted |= {stop: min(time, alighted.get(stop, math.inf)) for stop, time in ridden.items()}
                waiting = walked(ridden, rules.max_transfer)
            arrived = walked(alighted, rules.max_walk)
            every[minute, row] = [arrived.get(point, math.inf) - leaves for point in points]
    medians = np.sort(every, axis=0)[(rules.window - 1) // 2]
    return np.where(medians <= 60 * rules.minutes, medians, np.inf)
