"""The people on a map: where they are, and whom neither today's stops nor the routes serve."""

import hashlib
from collections.abc import Sequence
from typing import NamedTuple

from kstep_core.arrays import BoolArray
from kstep_core.evaluation.sites import already_served, amounts_of
from kstep_core.geometry import coordinates
from kstep_core.network import Network, fingerprint
from kstep_core.render.maps.drawing import drawn, to_map
from kstep_core.render.maps.files import MapFile, people_bytes
from kstep_core.result import Result, footprint_of
from kstep_core.settings import Settings


class People(NamedTuple):
    """The file of places and amounts, and which of those places are left without service."""

    file: MapFile
    unserved: BoolArray


def people_on_map(network: Network, lines: Sequence[Result], settings: Settings) -> People:
    """Return the people that some lines were planned for. Without demand, each junction counts as one."""
    amounts, unserved = amounts_of(network, settings), ~already_served(network, settings)
    for line in lines:
        unserved[footprint_of(line).reached if settings.points is None else footprint_of(line).sites] = False
    xy = coordinates(drawn(network)) if settings.points is None else to_map(network, settings.points.xy)
    at_junctions = amounts if settings.demand is None else settings.demand.weights
    key = fingerprint(network) + hashlib.sha256(amounts.tobytes() + xy.tobytes() + at_junctions.tobytes()).hexdigest()
    return People(MapFile(key, lambda: people_bytes(network, xy, amounts, at_junctions)), unserved)
