"""SUMO's .net.xml."""

import math
from collections import defaultdict
from itertools import pairwise
from typing import Any
from xml.etree.ElementTree import Element

from kstep_core.cleaning.graphs import GraphRecords
from kstep_core.errors import InputError
from kstep_core.sources.models.numbers import kmh, number
from kstep_core.sources.raw.xml_stream import elements

Point = tuple[float, ...]


def read_sumo(text: str, name: str) -> GraphRecords:
    """Return a network whose edges are one-way. If the file lists connections, every other turn is banned."""
    records = GraphRecords(name, "SUMO network")
    records.directed = True
    offset: Point = (0.0, 0.0)
    places: dict[str | None, Point] = {}
    edges: dict[str | None, dict[str, Any]] = {}
    turns = set()
    has_inner_lanes = False
    for element in elements(text, name):
        if element.tag == "location":
            offset = _points(element.get("netOffset", "0,0"), (0.0, 0.0), name)[0]
            projection = element.get("projParameter", "!")
            records.crs = projection if len(projection) > 1 else None
        elif element.tag == "junction" and element.get("type") != "internal":
            x, y = places[element.get("id")] = _points(f"{element.get('x')},{element.get('y')}", offset, name)[0]
            control = "traffic_signals" if element.get("type", "").startswith("traffic_light") else ""
            records.add_node(element.get("id"), {"x": x, "y": y, "highway": control})
        elif element.tag == "edge" and element.get("function", "normal") in ("normal", "connector"):
            bends = _points(element.get("shape"), offset, name) if element.get("shape") else []
            edges[element.get("id")] = {**_describe(element), "bends": bends}
        elif element.tag == "edge":
            has_inner_lanes |= element.get("function") == "internal"
        elif element.tag == "connection":
            turns.add((element.get("from"), element.get("to")))
        if element.tag in ("junction", "edge", "connection"):
            element.clear()
    for edge in edges.values():
        ends, bends = edge["ends"], edge.pop("bends")
        if all(end in places for end in ends):
            line = [places[ends[0]], *bends, places[ends[1]]]
            line = [line[0], *(after for before, after in pairwise(line) if after != before)]
            if len(line) > 2:
                edge["geometry"] = f"LINESTRING ({', '.join(f'{x} {y}' for x, y in line)})"
            # A lane stops short of a junction that has lanes of its own.
            if has_inner_lanes:
                edge["length"] = sum(math.dist(*step) for step in pairwise(line))
        records.add_edge(ends[0], ends[1], edge)
    records.bans = _missing_turns(edges, turns) if turns else ()
    return records


def _points(text: str | None, offset: Point, name: str) -> list[Point]:
    cells = [(*point.split(","), "") for point in (text or "").split() or [""]]
    points: list[Point] = [(number(x) - offset[0], number(y) - offset[1]) for x, y, *_ in cells]
    if not all(math.isfinite(value) for point in points for value in point):
        raise InputError(f"{name} has a position that is not two numbers: {str(text)[:80]!r}. Build it again.")
    return points


def _describe(edge: Element) -> dict[str, Any]:
    lanes = edge.findall("lane") or [edge]
    for_buses = [lane for lane in lanes if _takes_buses(lane)]
    others = " ".join(lane.get("allow", "none") for lane in lanes).split()
    kind = edge.get("type", "").partition("|")[0].rpartition(".")[2]
    return {
        "ends": (edge.get("from"), edge.get("to")),
        "length": lanes[0].get("length"),
        "speed": kmh(for_buses[0].get("speed")) if for_buses else None,
        # Whatever else may use them, lanes that take no bus are closed to it. Only rails are left out.
        "allowed_uses": "bus" if for_buses else "rail" if all(map(_is_rail, others)) else "none",
        "link_type": "connector" if edge.get("function") == "connector" else kind,
        "name": edge.get("name"),
    }


def _takes_buses(lane: Element) -> bool:
    allowed, barred = (
        {"bus", "all"} & set(lane.get(key, unsaid).split()) for key, unsaid in (("allow", "all"), ("disallow", ""))
    )
    return bool(allowed and not barred)


def _is_rail(vehicle: str) -> bool:
    return vehicle.startswith(("rail", "tram", "subway"))


def _missing_turns(
    edges: dict[str | None, dict[str, Any]], turns: set[tuple[str | None, str | None]]
) -> tuple[tuple[int, int], ...]:
    leaving = defaultdict(list)
    for row, (key, edge) in enumerate(edges.items()):
        leaving[edge["ends"][0]].append((row, key))
    return tuple(
        (row, next_row)
        for row, (key, edge) in enumerate(edges.items())
        for next_row, next_key in leaving[edge["ends"][1]]
        if (key, next_key) not in turns
    )
