"""Between a grid's coordinate system and a network's."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from kstep_core.arrays import FloatArray
from kstep_core.cleaning.coordinates import WGS84, parse_crs
from kstep_core.demand.placing.area import street_window
from kstep_core.errors import InputError, Named
from kstep_core.geometry import from_plane
from kstep_core.network import Network

_MARKS_ACROSS = 33


class System(NamedTuple):
    """Turns rows of points from a grid's coordinates to a network's, and back. What cannot be turned is infinite."""

    to_network: Callable[[FloatArray], FloatArray]
    from_network: Callable[[FloatArray], FloatArray]
    in_degrees: bool = False


def system_of(network: Network, crs: object, name: str) -> System:
    """Return the system of the grid called `name`. On a flat network, coordinates are taken as they are."""
    from pyproj import Transformer
    from pyproj.exceptions import ProjError

    if not network.on_globe:
        return System(np.asarray, np.asarray)
    try:
        parsed = parse_crs(crs)
        there = Transformer.from_crs(parsed, WGS84, always_xy=True)
        back = Transformer.from_crs(WGS84, parsed, always_xy=True)
    except (InputError, ProjError) as error:
        raise InputError(
            f"The coordinate system of {name}, {str(crs)[:80]!r}, cannot be used. Give ",
            Named("demand_crs"),
            " a code such as EPSG:3035.",
        ) from error

    def turning(transformer: Transformer) -> Callable[[FloatArray], FloatArray]:
        return lambda xy: np.column_stack(transformer.transform(xy[:, 0].tolist(), xy[:, 1].tolist()))

    return System(turning(there), turning(back), parsed.is_geographic)


def window_marks(network: Network, system: System, max_distance: float) -> FloatArray:
    """Return a square lattice of points all over the network's surroundings, in a grid's coordinates."""
    west, south, east, north = street_window(network, max_distance)
    x, y = np.meshgrid(np.linspace(west, east, _MARKS_ACROSS), np.linspace(south, north, _MARKS_ACROSS))
    marks = system.from_network(from_plane(network, np.column_stack((x.ravel(), y.ravel()))))
    return marks[np.isfinite(marks).all(axis=1)]
