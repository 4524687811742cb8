"""The walking graph of a network to which footpaths have been added.

Each end of a path becomes a node that splits its street into parts. The street's own edge is left in the graph beside
its parts: it is as long as they are together, so it changes no distance.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from kstep_core.arrays import FloatArray, Int32Array, Int64Array
from kstep_core.demand.placing.doors import join_streets, street_pieces
from kstep_core.errors import InputError
from kstep_core.geometry import coordinates, great_circle, metres_per_unit
from kstep_core.network import Network
from kstep_core.placements import Doors
from kstep_core.plan import Footpath
from kstep_core.routing.graphs import PreparedGraph, graph_of, kept_with
from kstep_core.units import edge_millimetres

FARTHEST_END_METRES = 100.0


class Parts(NamedTuple):
    """The parts of the streets that have been split, sorted by street and then along it.

    Part p runs between the nodes ``ends[p]``, which lie ``spans[p]`` millimetres along street ``streets[p]``.
    Doors on it get the street number ``first_number + p``.
    """

    streets: Int64Array
    ends: Int32Array
    spans: Int64Array
    first_number: int


class Walking(NamedTuple):
    """A walking graph in millimetres. Its first nodes are those of the plain graph, under the same numbers."""

    walk: PreparedGraph
    parts: Parts | None = None

    def moved(self, doors: Doors) -> Doors:
        """Return doors that were placed on the plain network as doors of this graph."""
        parts = self.parts
        if parts is None:
            return doors
        split = np.flatnonzero(np.isin(doors.streets, parts.streets))
        along = doors.along[split, 0]
        longest = int(parts.spans.max()) + 1
        part_keys = parts.streets * longest + parts.spans[:, 0]
        part = np.searchsorted(part_keys, doors.streets[split] * longest + along, "right") - 1
        moved = Doors(doors.streets.copy(), doors.ends.copy(), doors.along.copy(), doors.offsets)
        moved.streets[split] = parts.first_number + part
        moved.ends[split] = parts.ends[part]
        moved.along[split] = np.abs(parts.spans[part] - along[:, None])
        return moved


def walking_with(network: Network, footpaths: Sequence[Footpath]) -> Walking:
    """Return the graph that people walk on once some footpaths are built. It is kept for the next call."""
    if not footpaths:
        return Walking(plain_walk(network))
    hashable = tuple(Footpath((start[0], start[1]), (end[0], end[1])) for start, end in footpaths)
    return kept_with(network, build_walking, hashable)


def plain_walk(network: Network) -> PreparedGraph:
    """Return the walking graph with no footpaths, in millimetres."""
    return graph_of(network, "walkways" if network.walkways else "length")


def build_walking(network: Network, footpaths: Sequence[Footpath]) -> Walking:
    """Return what `walking_with` does, without keeping it."""
    if not footpaths:
        return Walking(plain_walk(network))
    ends = np.array(footpaths, float).reshape(-1, 2)
    doors = doors_of_ends(network, ends)
    parts, nodes = split_streets(network, doors)
    # An end that lies beside its street is charged the way there.
    lengths = edge_millimetres(metres_between(network, ends[::2], ends[1::2]))
    lengths += doors.offsets[::2] + doors.offsets[1::2]
    return walking_on(network, parts, nodes.reshape(-1, 2), lengths)


def walking_on(network: Network, parts: Parts, paths: Int32Array, lengths: Int64Array) -> Walking:
    """Return the plain graph with the parts of some split streets, and with paths between pairs of its nodes."""
    plain = plain_walk(network)
    assert plain.costs is not None
    edges = np.concatenate((plain.edges, parts.ends, paths))
    costs = np.concatenate((plain.costs, parts.spans[:, 1] - parts.spans[:, 0], lengths))
    size = max(len(plain.graph.starts) - 1, int(edges.max()) + 1)
    return Walking(PreparedGraph(size, edges, costs, None), parts if len(parts.streets) else None)


def metres_between(network: Network, first: FloatArray, second: FloatArray) -> FloatArray:
    """Return the length of the straight line between each pair of points."""
    if network.on_globe:
        return great_circle(first, second)
    return np.linalg.norm(first - second, axis=1) * metres_per_unit(network)


def doors_of_ends(network: Network, ends: FloatArray) -> Doors:
    """Return where the ends of footpaths join the walkable streets."""
    coordinates(network)
    if not np.isfinite(ends).all():
        raise InputError("A footpath has a missing or infinite coordinate. Give two numbers for each of its ends.")
    near, _, doors = join_streets(network, ends, FARTHEST_END_METRES)
    if doors is None:
        raise InputError(f"{network.name} has no street lengths, so a footpath cannot be added to it.")
    if not near.all():
        raise InputError(
            f"A footpath ends over {FARTHEST_END_METRES:.0f} m from every walkable street of {network.name}. "
            "Put both of its ends on streets."
        )
    return doors


def split_streets(network: Network, doors: Doors) -> tuple[Parts, Int32Array]:
    """Return the parts into which some doors cut their streets, and the node at each door.

    A door at the end of its street takes the node that is there, and doors at one place share a node.
    """
    nodes = np.where(doors.along[:, 0] == 0, doors.ends[:, 0], doors.ends[:, 1])
    inside = np.flatnonzero(doors.along.min(axis=1) > 0)
    longest = int(doors.along.max(initial=0)) + 1
    keys = doors.streets[inside] * longest + doors.along[inside, 0]
    _, firsts, cut_of_door = np.unique(keys, return_index=True, return_inverse=True)
    first_node = len(plain_walk(network).graph.starts) - 1
    nodes[inside] = first_node + cut_of_door

    # Every cut starts a part, and so does the first node of every street that is cut.
    cuts = inside[firsts]
    openers = cuts[np.diff(doors.streets[cuts], prepend=-1) > 0]
    owners = np.concatenate((openers, cuts))
    tails = np.concatenate((doors.ends[openers, 0], nodes[cuts]))
    starts = np.concatenate((np.zeros(len(openers), np.int64), doors.along[cuts, 0]))
    order = np.lexsort((starts, doors.streets[owners]))
    owners = owners[order]
    tails = tails[order]
    starts = starts[order]

    streets = doors.streets[owners]
    is_last = np.diff(streets, append=-1) != 0
    heads = np.where(is_last, doors.ends[owners, 1], np.roll(tails, -1))
    stops = np.where(is_last, doors.along[owners].sum(axis=1), np.roll(starts, -1))
    street_count = len(street_pieces(network).streets.ends)
    ends = np.column_stack((tails, heads)).astype(np.int32)
    return Parts(streets, ends, np.column_stack((starts, stops)), street_count), nodes.astype(np.int32)
