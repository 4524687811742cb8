"""Plans as a GTFS feed, with every running line: at its headway, or trip by trip if it has a timetable."""

import datetime
import io
import zipfile
from collections import defaultdict
from collections.abc import Sequence
from typing import Any

import numpy as np
from tzfpy import get_tz

from kstep_core.arrays import FloatArray
from kstep_core.errors import InputError, Named
from kstep_core.geometry import coordinates
from kstep_core.plan import Calls, Line, Pattern, Plan, Trips
from kstep_core.render.exports.tables import to_csv
from kstep_core.render.text.summary import require_globe

_ROUTE_TYPES = {
    "tram": 0,
    "metro": 1,
    "rail": 2,
    "bus": 3,
    "ferry": 4,
    "cable tram": 5,
    "cable car": 6,
    "funicular": 7,
    "trolleybus": 11,
    "monorail": 12,
}
_DEGREE_DECIMALS = 7
_APPROXIMATE = 0  # The `timepoint` of a time that is an estimate.
_PLACEHOLDER_URL = "https://example.com"  # GTFS requires one, and a plan has none.
_WEEKDAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")


def to_gtfs(plans: Sequence[Plan]) -> bytes:
    """Return a feed with a route for each running line of some plans. It is valid for a year from today."""
    feed = _Feed(datetime.date.today())
    for plan in plans:
        require_globe(plan.network)
        if any(line.service is None for line in plan.lines):
            raise InputError("A GTFS feed needs a line that a bus can drive. Plan one with ", Named("bus"), ".")
        feed.add_plan(plan)
    if not feed.tables["trips"]:
        raise InputError("The plan has no running line, so there is no timetable to write. Switch a line on.")
    feed.add_publisher(plans)
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED) as archive:
        for table, rows in feed.tables.items():
            archive.writestr(f"{table}.txt", to_csv(rows, "utf-8"))
    return packed.getvalue()


class _Feed:
    """The tables of a feed. Calls at one position share a stop, whatever their line."""

    def __init__(self, today: datetime.date) -> None:
        self.tables: dict[str, list[dict[str, Any]]] = defaultdict(list)
        self._first_day = f"{today:%Y%m%d}"
        self._last_day = f"{today + datetime.timedelta(365):%Y%m%d}"
        self._stop_ids: dict[tuple[float, float], int] = {}

    def add_plan(self, plan: Plan) -> None:
        """Add a plan's running lines, on as many days of the week as its days of service come to."""
        service = len(self.tables["calendar"]) + 1
        days = min(max(round(plan.costs.days * 7 / 365), 1), 7)
        week = {name: int(index < days) for index, name in enumerate(_WEEKDAYS)}
        dates = {"start_date": self._first_day, "end_date": self._last_day}
        self.tables["calendar"].append({"service_id": service, **week, **dates})
        for line in plan.running_lines:
            if any(pattern.course and not len(pattern.course.streets) for pattern in line.patterns):
                raise InputError(f"The line of {plan.name!r} is a single junction, so it has no timetable.")
            self._add_line(line, service, plan.name)

    def add_publisher(self, plans: Sequence[Plan]) -> None:
        """Add the agency, the feed's own description, and the credit for the streets."""
        network = plans[0].network
        zone = get_tz(*np.median(coordinates(network), axis=0).tolist()) or "Etc/UTC"
        name = _one_line(f"Plan for {network.name}")
        self.tables["agency"].append(
            {"agency_id": 1, "agency_name": name, "agency_url": _PLACEHOLDER_URL, "agency_timezone": zone}
        )
        publisher = {"feed_publisher_name": "kstep", "feed_publisher_url": _PLACEHOLDER_URL, "feed_lang": "en"}
        dates = {"feed_start_date": self._first_day, "feed_end_date": self._last_day, "feed_version": self._first_day}
        self.tables["feed_info"].append(publisher | dates)
        for credit in sorted({plan.network.credit for plan in plans} - {""}):
            self.tables["attributions"].append({"organization_name": _one_line(credit), "is_producer": 1})

    def _add_line(self, line: Line, service: int, plan_name: str) -> None:
        route = len(self.tables["routes"]) + 1
        trips_before = len(self.tables["trips"])
        seen = [0, 0]
        for pattern, trips in line.runs():
            seen[pattern.direction] += 1
            key = f"{route}-{('out', 'back')[pattern.direction]}"
            if seen[pattern.direction] > 1:
                key += str(seen[pattern.direction])
            self._add_pattern(pattern, trips, key, {"route_id": route, "service_id": service})
        if len(self.tables["trips"]) == trips_before:
            return
        stops = line.patterns[0].calls.names
        self.tables["routes"].append(
            {
                "route_id": route,
                "agency_id": 1,
                "route_short_name": _one_line(line.name) or route,
                "route_long_name": _one_line(line.long_name or f"{stops[0]} - {stops[-1]}"),
                "route_desc": _one_line(f"Scenario: {plan_name}"),
                "route_type": _ROUTE_TYPES.get(line.mode, _ROUTE_TYPES["bus"]),
                "route_color": line.colour.removeprefix("#").upper(),
            }
        )

    def _add_pattern(self, pattern: Pattern, trips: Trips, key: str, owners: dict[str, int]) -> None:
        calls = pattern.calls
        placed = np.flatnonzero(np.isfinite(calls.xy[:, 0]))
        # Trips that set out before midnight belong to the day before, where the feed already has them.
        fixed = np.flatnonzero((trips.arrivals >= 0).all(axis=1))
        periods = trips.periods[trips.periods[:, 0] >= 0].tolist()
        if len(placed) < 2 or not (len(fixed) or periods):
            return
        has_shape = pattern.shape is not None and len(pattern.shape) > 1
        if pattern.shape is not None and has_shape:
            self.tables["shapes"] += [
                {"shape_id": key, "shape_pt_lat": y, "shape_pt_lon": x, "shape_pt_sequence": order}
                for order, (x, y) in enumerate(pattern.shape.round(_DEGREE_DECIMALS).tolist())
            ]
        described = {
            "trip_headsign": _one_line(calls.names[-1]),
            "direction_id": pattern.direction,
            "shape_id": key if has_shape else "",
        }
        stops = [self._stop_of(calls, index) for index in placed.tolist()]
        names = iter([key, *(f"{key}-{number}" for number in range(2, len(fixed) + len(periods) + 1))])

        def add_trip(arrivals: FloatArray, departures: FloatArray) -> str:
            trip = next(names)
            self.tables["trips"].append({**owners, "trip_id": trip, **described})
            times = zip(stops, arrivals[placed].tolist(), departures[placed].tolist(), strict=True)
            for order, (stop, arrival, departure) in enumerate(times, 1):
                clocks = {"arrival_time": _clock(arrival), "departure_time": _clock(departure)}
                self.tables["stop_times"].append({"trip_id": trip, "stop_sequence": order, **clocks, **stop})
            return trip

        for row in fixed:
            add_trip(trips.arrivals[row].astype(float), trips.departures[row].astype(float))
        for start, end, headway in periods:
            times = start + np.rint(calls.seconds)
            span = {"start_time": _clock(start), "end_time": _clock(end), "headway_secs": headway}
            self.tables["frequencies"].append({"trip_id": add_trip(times, times), **span})

    def _stop_of(self, calls: Calls, index: int) -> dict[str, int]:
        """Return what `stop_times.txt` says of a call whatever its trip, and add its stop if that is new."""
        x, y = calls.xy[index].round(_DEGREE_DECIMALS).tolist()
        if (x, y) not in self._stop_ids:
            stop = self._stop_ids[x, y] = len(self._stop_ids) + 1
            name = _one_line(calls.names[index]) or f"Stop {stop}"
            self.tables["stops"].append({"stop_id": stop, "stop_name": name, "stop_lat": y, "stop_lon": x})
        return {
            "stop_id": self._stop_ids[x, y],
            "pickup_type": int(not calls.pick_up[index]),
            "drop_off_type": int(not calls.drop_off[index]),
            "timepoint": _APPROXIMATE,
        }


def _clock(seconds: float) -> str:
    minutes, second = divmod(round(seconds), 60)
    return f"{minutes // 60:02}:{minutes % 60:02}:{second:02}"


def _one_line(text: str) -> str:
    return " ".join(text.split())
