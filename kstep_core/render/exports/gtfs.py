"""Bus lines as a GTFS feed: a trip each way, repeated at the headway through the hours of service."""

import datetime
import io
import zipfile
from collections import defaultdict
from collections.abc import Sequence
from typing import Any

import numpy as np
from tzfpy import get_tz

from kstep_core.analysis.scenario import Outcome, Scenario
from kstep_core.analysis.stops import Calls, place_stops
from kstep_core.arrays import Int64Array, starts_of
from kstep_core.errors import InputError, Named
from kstep_core.geometry import coordinates
from kstep_core.naming import junction_name
from kstep_core.network import Network, all_streets, traffic_of
from kstep_core.render.exports.records import to_csv
from kstep_core.render.text.summary import require_globe
from kstep_core.result import Course, Result, course_points, footprint_of
from kstep_core.run import Run
from kstep_core.solver.directed.timing import pace_of, timing_of
from kstep_core.units import MM_PER_METRE

USUAL_SPACING = (300, 600)

Tables = dict[str, list[dict[str, Any]]]

_BUS = 3
_FIRST_BUS_HOUR = 6
_SECONDS_FOR_STOPS = 30
_PLACEHOLDER_URL = "https://example.com"  # GTFS requires one, and a plan has none.
_WEEKDAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")


def to_gtfs(outcomes: Sequence[Outcome]) -> bytes:
    """Return a feed with a route for each line. Lines that have no stops yet get them at the usual spacing."""
    tables: Tables = defaultdict(list)
    today, run = datetime.date.today(), Run(time_limit=_SECONDS_FOR_STOPS)
    first_day, last_day = (f"{day:%Y%m%d}" for day in (today, today + datetime.timedelta(365)))
    for number, outcome in enumerate(outcomes, 1):
        scenario = outcome.scenario
        require_globe(scenario.network)
        if not scenario.settings.bus:
            raise InputError("A GTFS feed needs a line that a bus can drive. Plan one with ", Named("bus"), ".")
        days = min(max(round(scenario.days * 7 / 365), 1), 7)
        week = {name: int(index < days) for index, name in enumerate(_WEEKDAYS)}
        tables["calendar"].append({"service_id": number, **week, "start_date": first_day, "end_date": last_day})
        for index, line in enumerate(outcome.lines):
            if not line.hops:
                raise InputError(f"The line of {scenario.name!r} is a single junction, so it has no timetable.")
            plan = outcome.stops[index] if outcome.stops else place_stops(line, *USUAL_SPACING, run)
            _add_line(tables, scenario, number, line, plan.directions)

    network = outcomes[0].best.network
    zone = get_tz(*coordinates(network)[footprint_of(outcomes[0].best).route[0]].tolist()) or "Etc/UTC"
    name = _one_line(f"Plan for {network.name}")
    tables["agency"].append(
        {"agency_id": 1, "agency_name": name, "agency_url": _PLACEHOLDER_URL, "agency_timezone": zone}
    )
    publisher = {"feed_publisher_name": "kstep", "feed_publisher_url": _PLACEHOLDER_URL, "feed_lang": "en"}
    tables["feed_info"].append(
        publisher | {"feed_start_date": first_day, "feed_end_date": last_day, "feed_version": first_day}
    )
    for credit in sorted({outcome.best.network.credit for outcome in outcomes} - {""}):
        tables["attributions"].append({"organization_name": _one_line(credit), "is_producer": 1})
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED) as archive:
        for table, rows in tables.items():
            archive.writestr(f"{table}.txt", to_csv(rows, "utf-8"))
    return packed.getvalue()


def _add_line(tables: Tables, scenario: Scenario, service: int, line: Result, stops: Sequence[Calls]) -> None:
    network, route = line.network, len(tables["routes"]) + 1
    ends = [_name_of(network, node) for node in footprint_of(line).route[[0, -1]]]
    names = {"route_short_name": f"K{route}", "route_long_name": " - ".join(ends)}
    names["route_desc"] = _one_line(f"Scenario: {scenario.name}")
    tables["routes"].append({"route_id": route, "agency_id": 1, **names, "route_type": _BUS})
    start = round(3600 * min(_FIRST_BUS_HOUR, 24 - scenario.hours))
    for direction, (course, calls) in enumerate(zip(footprint_of(line).courses, stops, strict=True)):
        trip = f"{route}-{('out', 'back')[direction]}"
        heading = {"trip_headsign": ends[1 - direction], "direction_id": direction}
        tables["trips"].append({"route_id": route, "service_id": service, "trip_id": trip, **heading, "shape_id": trip})
        span = {"start_time": _clock(start), "end_time": _clock(start + 3600 * scenario.hours)}
        tables["frequencies"].append({"trip_id": trip, **span, "headway_secs": round(60 * scenario.headway)})
        tables["shapes"] += [
            {"shape_id": trip, "shape_pt_lat": round(y, 7), "shape_pt_lon": round(x, 7), "shape_pt_sequence": order}
            for order, (x, y) in enumerate(course_points(network, course).tolist())
        ]
        _add_calls(tables, network, trip, calls, start + _seconds_to(network, scenario, course, calls))


def _add_calls(tables: Tables, network: Network, trip: str, calls: Calls, times: Int64Array) -> None:
    for order, (node, seconds) in enumerate(zip(calls.nodes, times.tolist(), strict=True), 1):
        stop, name = f"{trip}-{order}", _name_of(network, node)
        x, y = coordinates(network)[node].round(7).tolist()
        tables["stops"].append({"stop_id": stop, "stop_name": name, "stop_lat": y, "stop_lon": x})
        call = {"trip_id": trip, "stop_id": stop, "stop_sequence": order}
        call |= dict.fromkeys(("arrival_time", "departure_time"), _clock(seconds))
        # An end is a stop wherever it is, even in a tunnel.
        call |= dict.fromkeys(("pickup_type", "drop_off_type"), int(not traffic_of(network).boarding[node]))
        tables["stop_times"].append(call)


def _seconds_to(network: Network, scenario: Scenario, course: Course, calls: Calls) -> Int64Array:
    """Return the running time from the start of a course to each of its stops."""
    timing, arcs, lengths = timing_of(network, pace_of(scenario.settings)), course.arcs, all_streets(network).lengths
    assert lengths is not None
    elapsed = starts_of(timing.streets[course.streets] + np.append(0, timing.between(arcs[:-1], arcs[1:])))
    steps = np.searchsorted(starts_of(lengths[course.streets]), np.rint(calls.metres_along * MM_PER_METRE))
    return np.rint(elapsed[steps] / 1000).astype(np.int64)


def _clock(seconds: float) -> str:
    minutes, second = divmod(round(seconds), 60)
    return f"{minutes // 60:02}:{minutes % 60:02}:{second:02}"


def _name_of(network: Network, node: int) -> str:
    return _one_line(junction_name(network, node)) or _one_line(f"Junction {network.ids[node]}")


def _one_line(text: str) -> str:
    return " ".join(text.split())
