"""A plan as JSON, and back. Its arrays go in one block of bytes, since a city's timetable has millions of numbers.

What is read is checked, as kernels index with it unchecked. The parsers raise ValueError, TypeError or LookupError for
data that is not what was written.
"""

import math
import re
from dataclasses import asdict
from typing import Any

import numpy as np
from numpy.typing import NDArray

from kstep_core.analysis.saved.placed import Json
from kstep_core.network import Network, all_streets
from kstep_core.plan import (
    OFF_NETWORK,
    Calls,
    Costs,
    Course,
    Footpath,
    Headway,
    Line,
    Pace,
    Pattern,
    Plan,
    Timetable,
    Trips,
)
from kstep_core.settings import Settings, amount, whole_number

_CALL_TYPES = {"xy": "<f8", "nodes": "<i4", "metres": "<f8", "seconds": "<f8", "pick_up": "u1", "drop_off": "u1"}
_LINE_TEXTS = ("name", "long_name", "colour", "mode", "feed")
_LINE_SWITCHES = ("running", "locked")
_COLOUR = re.compile(r"(#[0-9a-fA-F]{6})?")
_MOST_SECONDS = 1 << 22  # Weeks beyond any day of service, and far from overflowing 32 bits.
_MOST_USES = 4  # Of the block's bytes: a file cannot be made to expand by naming one array many times.


class ArrayWriter:
    """Lays arrays end to end."""

    def __init__(self) -> None:
        self._block = bytearray()

    def add(self, array: NDArray[Any], kind: str) -> list[int]:
        """Add an array as a NumPy type, and return what finds it again: its first byte, and then its shape."""
        place = [len(self._block), *np.shape(array)]
        self._block += np.asarray(array).astype(kind).tobytes()
        return place

    def packed(self) -> bytes:
        """Return all the arrays."""
        return bytes(self._block)


class ArrayReader:
    """Finds the arrays of an `ArrayWriter`."""

    def __init__(self, block: bytes) -> None:
        self._block = block
        self._allowance = _MOST_USES * len(block)

    def take(self, place: list[int], kind: str, *shape: int) -> NDArray[Any]:
        """Return a copy of an array, which has to have a shape. A size of -1 may be any."""
        start, *sizes = place
        if any(size < 0 or wanted not in (size, -1) for size, wanted in zip(sizes, shape, strict=True)):
            raise ValueError("An array has another shape.")
        array = np.frombuffer(self._block, kind, math.prod(sizes), start).reshape(sizes)
        self._allowance -= array.nbytes
        if self._allowance < 0:
            raise ValueError("The arrays overlap.")
        return array.astype(array.dtype.newbyteorder("="))


def plan_json(plan: Plan, arrays: ArrayWriter) -> Json:
    """Return a plan, less its network."""
    return {
        "name": plan.name,
        "lines": [_line_json(line, arrays) for line in plan.lines],
        "closed_streets": [int(street) for street in plan.closed_streets],
        "footpaths": np.array(plan.footpaths, float).tolist(),
        "costs": asdict(plan.costs),
        "pace": plan.pace._asdict(),
        "fleet": plan.fleet,
        "notes": plan.notes,
    }


def _line_json(line: Line, arrays: ArrayWriter) -> Json:
    data = {name: getattr(line, name) for name in (*_LINE_TEXTS, *_LINE_SWITCHES, "route_ids")}
    data["waypoints"] = [int(node) for node in line.waypoints]
    data["patterns"] = [_pattern_json(pattern, arrays) for pattern in line.patterns]
    if isinstance(line.service, Headway):
        data["headway"] = asdict(line.service)
    if isinstance(line.service, Timetable):
        data["timetable"] = [[arrays.add(part, "<i4") for part in trips] for trips in line.service.trips]
    return data


def _pattern_json(pattern: Pattern, arrays: ArrayWriter) -> Json:
    calls = {name: arrays.add(getattr(pattern.calls, name), kind) for name, kind in _CALL_TYPES.items()}
    return {
        "direction": int(pattern.direction),
        "calls": calls | {"names": pattern.calls.names},
        "shape": None if pattern.shape is None else arrays.add(pattern.shape, "<f8"),
        "course": pattern.course and course_json(pattern.course),
        "turning_loop": pattern.turning_loop and course_json(pattern.turning_loop),
    }


def course_json(course: Course) -> Json:
    """Return a course."""
    return {"nodes": course.nodes.tolist(), "streets": course.streets.tolist(), "minutes": course.minutes}


def parse_plan(data: Json, network: Network, arrays: ArrayReader) -> Plan:
    """Return the plan that `plan_json` wrote."""
    ends = np.array(data["footpaths"], float).reshape(-1, 2, 2)
    if not np.isfinite(ends).all():
        raise ValueError("A footpath has no position.")
    checked = Settings(bus=True, speeds=data["pace"]["speeds"], turn_seconds=float(data["pace"]["turn_seconds"]))
    return Plan(
        network,
        tuple(_line(line, network, arrays) for line in data["lines"]),
        name=_text(data["name"]),
        closed_streets=tuple(_numbers(data["closed_streets"], len(all_streets(network).ends)).tolist()),
        footpaths=tuple(Footpath(tuple(start), tuple(end)) for start, end in ends.tolist()),
        costs=Costs(**data["costs"]),
        pace=Pace(tuple(dict(checked.speeds or ()).items()), checked.turn_seconds or 0.0),
        fleet=whole_number("The fleet", data["fleet"]),
        notes=tuple(map(_text, data["notes"])),
    )


def _line(data: Json, network: Network, arrays: ArrayReader) -> Line:
    patterns = tuple(_pattern(pattern, network, arrays) for pattern in data["patterns"])
    service: Headway | Timetable | None = None
    if "headway" in data:
        service = Headway(**data["headway"])
    if "timetable" in data:
        runs = zip(data["timetable"], patterns, strict=True)
        service = Timetable(tuple(_trips(trips, len(pattern.calls.names), arrays) for trips, pattern in runs))
    if not _COLOUR.fullmatch(data["colour"]) or not all(isinstance(data[name], bool) for name in _LINE_SWITCHES):
        raise ValueError("A line is described wrongly.")
    described: Json = {name: _text(data[name]) for name in _LINE_TEXTS} | {name: data[name] for name in _LINE_SWITCHES}
    return Line(
        **described,
        patterns=patterns,
        service=service,
        route_ids=tuple(map(_text, data["route_ids"])),
        waypoints=tuple(_numbers(data["waypoints"], network.node_count).tolist()),
    )


def _pattern(data: Json, network: Network, arrays: ArrayReader) -> Pattern:
    names = tuple(map(_text, data["calls"]["names"]))
    columns: Json = {}
    for name, kind in _CALL_TYPES.items():
        shape = (len(names), 2) if name == "xy" else (len(names),)
        column = arrays.take(data["calls"][name], kind, *shape)
        columns[name] = column.astype(np.bool_) if kind == "u1" else column
    calls = Calls(names=names, **columns)
    if ((calls.nodes < OFF_NETWORK) | (calls.nodes >= network.node_count)).any():
        raise ValueError("A stop is at no junction.")
    if np.isinf(calls.xy).any() or (np.abs(calls.seconds) > _MOST_SECONDS).any():
        raise ValueError("A stop's position or time is out of range.")
    return Pattern(
        calls,
        direction=(0, 1).index(data["direction"]),
        shape=None if data["shape"] is None else arrays.take(data["shape"], "<f8", -1, 2),
        course=data["course"] and parse_course(data["course"], network),
        turning_loop=data["turning_loop"] and parse_course(data["turning_loop"], network),
    )


def _trips(places: list[list[int]], calls: int, arrays: ArrayReader) -> Trips:
    arrivals = arrays.take(places[0], "<i4", -1, calls)
    trips = Trips(arrivals, arrays.take(places[1], "<i4", *arrivals.shape), arrays.take(places[2], "<i4", -1, 3))
    out_of_range = any(((part < -_MOST_SECONDS) | (part > _MOST_SECONDS)).any() for part in trips)
    if out_of_range or (trips.periods[:, 2] < 1).any():
        raise ValueError("A time is out of range.")
    return trips


def parse_course(data: Json, network: Network) -> Course:
    """Return the course that `course_json` wrote. Each of its streets has to join the nodes on either side of it."""
    ends = all_streets(network).ends
    nodes = _numbers(data["nodes"], network.node_count).astype(np.int32)
    streets = _numbers(data["streets"], len(ends))
    steps = np.sort(np.column_stack((nodes[:-1], nodes[1:])), axis=1)
    if not np.array_equal(steps, ends[streets]):
        raise ValueError("A course leaves the streets.")
    return Course(nodes, streets, amount("A running time", data["minutes"]))


def _numbers(values: list[int], end: int) -> NDArray[np.int64]:
    if not all(isinstance(value, int) and 0 <= value < end for value in values):
        raise ValueError("A number is out of range.")
    return np.array(values, np.int64)


def _text(value: object) -> str:
    if not isinstance(value, str):
        raise TypeError(value)
    return value
