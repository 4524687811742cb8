"""The files that a map fetches once, so that a redraw need not send them: streets, people and today's lines."""

import hashlib
import json
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from kstep_core.arrays import FloatArray, Int64Array, starts_of
from kstep_core.geometry import coordinates
from kstep_core.network import Network, all_streets, fingerprint
from kstep_core.render.maps.drawing import drawn, shapes_of, to_map

_DEGREE_QUANTUM = 1e-7
_PROMINENCE = {"trunk": 6, "primary": 6, "secondary": 4, "motorway": 3, "tertiary": 2}
"""How much more a metre of each class of road does to earn its street a label."""


class MapFile(NamedTuple):
    """A file that is made only if it is not at hand. `key` differs whenever its contents would."""

    key: str
    make: Callable[[], bytes]


def quantum(network: Network) -> float:
    """Return the map distance of one step of the whole numbers that positions are written in."""
    return _DEGREE_QUANTUM if network.on_globe else float(coordinates(drawn(network)).max() or 1) / 1e8


def _whole(*parts: ArrayLike) -> bytes:
    return b"".join(np.rint(np.ravel(part)).astype("<i4").tobytes() for part in parts)


def _names_by_prominence(network: Network) -> tuple[list[str], Int64Array]:
    """Return the streets' names, the main streets first, and each street's place among them or -1."""
    streets = all_streets(network)
    if streets.names is None:
        return [], np.full(len(streets.ends), -1)
    names, name_of = np.unique(streets.names.astype(str), return_inverse=True)
    worth = np.ones(len(name_of)) if streets.lengths is None else streets.lengths.astype(float)
    if streets.classes is not None:
        worth *= [_PROMINENCE.get(road, 1) for road in streets.classes.tolist()]
    order = np.argsort(-np.bincount(name_of, worth, len(names)), kind="stable")
    return names[order].tolist(), np.where(names[name_of] == "", -1, np.argsort(order)[name_of])


def street_file(network: Network) -> MapFile:
    """Return the streets as little-endian int32 and then JSON.

    The numbers are three counts, the nodes, where each street's points start, the points, each street's two nodes and
    each street's name. The JSON has the names, and the ids of the junctions that no name tells.
    """

    def make() -> bytes:
        shown, step, ends = drawn(network), quantum(network), all_streets(network).ends
        (starts, points), (names, name_of) = shapes_of(shown), _names_by_prominence(network)
        ids = np.array(network.ids, object)
        ids[ends[name_of >= 0]] = ""
        text = json.dumps({"names": names, "ids": ids.tolist()}, separators=(",", ":"))
        counts = [network.node_count, len(ends), network.edge_count]
        return _whole(counts, coordinates(shown) / step, starts, points / step, ends, name_of) + text.encode()

    return MapFile(fingerprint(network), make)


def people_bytes(network: Network, xy: FloatArray, amounts: FloatArray, at_junctions: FloatArray) -> bytes:
    """Return a count and positions on the map as int32, then the amount at each and at each junction as float32."""
    return _whole([len(xy)], xy / quantum(network)) + np.concatenate([amounts, at_junctions]).astype("<f4").tobytes()


def lines_file(network: Network, lines: Sequence[tuple[str, FloatArray]]) -> MapFile:
    """Return named lines as int32 and then JSON: a count, where each one's points start, the points, and the names."""
    starts = starts_of(np.array([len(shape) for _, shape in lines], np.int64))
    points = to_map(network, np.concatenate([shape for _, shape in lines])) / quantum(network)
    data = _whole([len(lines)], starts, points) + json.dumps([name for name, _ in lines]).encode()
    return MapFile(hashlib.sha256(data).hexdigest(), lambda: data)
