"""Junctions named by their streets, as on a bus stop's sign."""

from weakref import WeakKeyDictionary

import numpy as np

from kstep_core.arrays import Int64Array
from kstep_core.network import Network, all_streets, node_numbers
from kstep_core.result import Result, footprint_of

_BLOCKS_SEARCHED = 3

_STREETS_AT: WeakKeyDictionary[Network, tuple[Int64Array, Int64Array]] = WeakKeyDictionary()


def _streets_at(network: Network, node: int) -> Int64Array:
    if network not in _STREETS_AT:
        ends = all_streets(network).ends.ravel()
        order = np.argsort(ends, kind="stable")
        _STREETS_AT[network] = np.searchsorted(ends[order], np.arange(network.node_count + 1)), order // 2
    starts, streets = _STREETS_AT[network]
    return streets[starts[node] : starts[node + 1]]


def _names_at(network: Network, node: int) -> list[str]:
    names = all_streets(network).names
    return [] if names is None else sorted({str(name) for name in names[_streets_at(network, node)]} - {""})


def junction_name(network: Network, node: int) -> str:
    """Return "High Street & Mill Lane", or else "High Street near Mill Lane", "Near Mill Lane" or "Junction 17"."""
    here = _names_at(network, node)
    if len(here) > 1:
        return " & ".join(here[:2])
    ring, seen = [node], {node}
    for _ in range(0 if network.street_names is None else _BLOCKS_SEARCHED):
        ends = all_streets(network).ends[np.concatenate([_streets_at(network, each) for each in ring])]
        ring = sorted(set(ends.ravel().tolist()) - seen)
        if not ring:
            break
        seen.update(ring)
        if near := next((name for each in ring for name in _names_at(network, each) if name not in here), None):
            return f"{here[0]} near {near}" if here else f"Near {near}"
    return here[0] if here else f"Junction {network.ids[node]}"


def name_of_id(network: Network, node_id: str) -> str:
    """Return the name of the junction with an id, or the id itself on a network whose streets have no names."""
    node = node_numbers(network).get(node_id)
    return node_id if node is None or network.street_names is None else junction_name(network, node)


def end_names(result: Result) -> tuple[str, str]:
    """Return the names of a route's first and last junctions."""
    route = footprint_of(result).route
    return junction_name(result.network, int(route[0])), junction_name(result.network, int(route[-1]))
