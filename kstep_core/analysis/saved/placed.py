"""Demand and existing stops as JSON, and back. What is read is checked, as the kernels index with it unchecked.

Each parser raises ValueError, TypeError or LookupError for data that is not what was written.
"""

from typing import Any

import numpy as np

from kstep_core.arrays import FloatArray, Int32Array, Int64Array
from kstep_core.network import Network, layout_digest
from kstep_core.placements import Demand, Doors, ExistingStops, Points

Json = dict[str, Any]

_FARTHEST_MILLIMETRES = 1 << 50


def demand_json(demand: Demand, shared: Points | None = None) -> Json:
    """Return a demand. Positions that it has in common with the `shared` points are left out."""
    points = demand.points
    data = {
        "label": demand.label,
        "weights": np.asarray(demand.weights).tolist(),
        "unplaced": demand.unplaced,
        "notes": demand.notes,
        "others": [demand_json(other, points) for other in demand.others],
    }
    if points is not None:
        data["amounts"] = points.amounts.tolist()
        if shared is None or not np.array_equal(points.xy, shared.xy):
            data["points"] = {"xy": points.xy.tolist(), "nodes": points.nodes.tolist(), **_doors_json(points.doors)}
    return data


def stops_json(stops: ExistingStops) -> Json:
    """Return existing stops."""
    return {
        "xy": np.asarray(stops.xy).tolist(),
        "names": stops.names,
        "nodes": np.asarray(stops.nodes).tolist(),
        "unplaced": stops.unplaced,
        "notes": stops.notes,
        "doors": stops.doors and _doors_json(stops.doors),
    }


def _doors_json(doors: Doors) -> Json:
    return {name: array.tolist() for name, array in doors._asdict().items()}


def parse_demand(data: Json, network: Network, shared: Points | None = None) -> Demand:
    """Return the demand that `demand_json` wrote. Version 1 wrote no points and no others."""
    points = None
    if "amounts" in data:
        amounts = _finite(data["amounts"], -1)
        if found := data.get("points"):
            nodes = parse_nodes(found["nodes"], network).reshape(len(amounts))
            shared = Points(_finite(found["xy"], len(amounts), 2), amounts, _doors(found, len(amounts), network), nodes)
        if shared is None or len(shared.xy) != len(amounts) or (amounts < 0).any():
            raise ValueError("The amounts do not fit the points.")
        points = shared._replace(amounts=amounts)
    others = tuple(parse_demand(other, network, points) for other in data.get("others", ()))
    if any(
        other.weights.shape != (network.node_count,) or (other.points is None) != (points is None) for other in others
    ):
        raise ValueError("The other amounts do not fit the demand.")
    weights, notes = np.array(data["weights"], float), tuple(map(str, data["notes"]))
    return Demand(
        str(data["label"]), weights, float(data["unplaced"]), notes, points, others, placed_on=layout_digest(network)
    )


def parse_stops(data: Json, network: Network) -> ExistingStops:
    """Return the stops that `stops_json` wrote. Version 1 wrote no doors."""
    names, notes = tuple(map(str, data["names"])), tuple(map(str, data["notes"]))
    doors = _doors(data["doors"], len(names), network) if data.get("doors") else None
    xy = np.array(data["xy"], float).reshape(len(names), 2)
    return ExistingStops(
        xy,
        names,
        parse_nodes(data["nodes"], network),
        int(data["unplaced"]),
        notes,
        doors,
        placed_on=layout_digest(network),
    )


def parse_nodes(values: list[int], network: Network) -> Int32Array:
    """Return a list of node numbers."""
    return _whole(values, network.node_count, -1).astype(np.int32)


def _doors(data: Json, count: int, network: Network) -> Doors:
    walk_nodes = network.walkways.node_count if network.walkways else network.node_count
    return Doors(
        streets=_whole(data["streets"], _FARTHEST_MILLIMETRES, count),
        ends=_whole(data["ends"], walk_nodes, count, 2).astype(np.int32),
        along=_whole(data["along"], _FARTHEST_MILLIMETRES, count, 2),
        offsets=_whole(data["offsets"], _FARTHEST_MILLIMETRES, count),
    )


def _whole(values: list[Any], end: int, *shape: int) -> Int64Array:
    array = np.array(values)
    if array.size and (array.dtype.kind != "i" or array.min() < 0 or array.max() >= end):
        raise ValueError("A number is out of range.")
    return array.astype(np.int64).reshape(shape)


def _finite(values: list[Any], *shape: int) -> FloatArray:
    array = np.array(values, float).reshape(shape)
    if not np.isfinite(array).all():
        raise ValueError("A number is not finite.")
    return array
