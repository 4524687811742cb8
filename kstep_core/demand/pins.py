"""The places that a caller names in Python: by a node's id, or as points in any coordinate system."""

from collections.abc import Iterable, Sequence
from numbers import Real
from typing import Any

import numpy as np
import shapely

from kstep_core.arrays import BoolArray, FloatArray
from kstep_core.cleaning.tabular.cells import cell_text
from kstep_core.cleaning.tabular.table import Table
from kstep_core.demand.placing.doors import join_streets
from kstep_core.demand.rows import Rows, frame_rows, locate
from kstep_core.errors import InputError, Named
from kstep_core.geometry import coordinates, distance_words, nearest_nodes
from kstep_core.network import Network, node_named, node_numbers
from kstep_core.sources.frames import is_frame

FARTHEST_METRES = 500

_Place = int | FloatArray
"""A node's number, or a position in the network's coordinates."""


def nodes_at(network: Network, given: Any, option: str, among: BoolArray | None = None) -> list[int]:
    """Return the node of each of some places. A point means the nearest of the nodes that `among` marks."""
    nodes = []
    for place in _places(network, given, option):
        if isinstance(place, int):
            nodes.append(place)
        else:
            nodes.append(int(nearest_nodes(network, place, among=among)[0][0]))
    return nodes


def positions_of(network: Network, given: Any, option: str) -> list[FloatArray]:
    """Return where each of some places is, in the network's coordinates."""
    xy = coordinates(network)
    return [xy[place] if isinstance(place, int) else place for place in _places(network, given, option)]


def only_one(places: Sequence[Any], option: str) -> Any:
    """Return the one place that an option has to name."""
    if len(places) != 1:
        raise InputError(Named(option), f" takes one place, and was given {len(places):,}.")
    return places[0]


def shape_rows(given: Any, name: str) -> Rows | None:
    """Return a frame, a GeoSeries or a Shapely shape as rows, or None for anything else."""
    if isinstance(given, shapely.Geometry):
        return Rows(Table(name, {}, range(1, 2)), np.array([given], object))
    if hasattr(given, "to_crs") and not is_frame(given):
        given = given.to_frame("geometry")
    return frame_rows(given, name) if is_frame(given) else None


def _places(network: Network, given: Any, option: str) -> list[_Place]:
    name = f"The place for `{option}`"
    if (rows := shape_rows(given, name)) is not None:
        return list(_located(network, rows, option))
    if isinstance(given, str) or not isinstance(given, Iterable):
        # A row of a frame turns whole ids into floats.
        spelled = str(given) if str(given) in node_numbers(network) else cell_text(given)
        return [node_named(network, spelled, option)]
    # NetworkX names the nodes of a grid by pairs.
    if isinstance(given, tuple) and str(given) in node_numbers(network):
        return [node_numbers(network)[str(given)]]
    items = list(given)
    if _is_position(network, items):
        return _places(network, shapely.Point(items), option)
    return [place for item in items for place in _places(network, item, option)]


def _is_position(network: Network, items: list[Any]) -> bool:
    """Say whether two numbers are a position, and not the ids of two nodes."""
    if network.xy is None or len(items) != 2 or not all(isinstance(item, Real) for item in items):
        return False
    has_floats = any(isinstance(item, float | np.floating) for item in items)
    names_nodes = [cell_text(item) in node_numbers(network) for item in items]
    if network.on_globe:
        return has_floats and not all(names_nodes)
    # Flat coordinates are often whole numbers.
    return has_floats or not any(names_nodes)


def _located(network: Network, rows: Rows, option: str) -> FloatArray:
    """Return the points of some shapes: a line's corners in order, and for an area a point inside it."""
    if rows.geometries is None:
        raise InputError(Named(option), " has no positions. Give it a geometry, or columns named lon and lat.")
    shapes = locate(network, rows)[0]
    if shapely.is_missing(shapes).any():
        raise InputError("A row of ", Named(option), " has no position. Fill it in, or leave the row out.")
    is_area = shapely.get_dimensions(shapes) == 2
    shapes[is_area] = shapely.point_on_surface(shapes[is_area])
    xy = shapely.get_coordinates(shapes)
    if not (near := join_streets(network, xy, FARTHEST_METRES).near).all():
        x, y = xy[~near][0]
        raise InputError(
            Named(option),
            f" has a point, ({x:.10g}, {y:.10g}), that is over {distance_words(network, FARTHEST_METRES)} "
            f"from every street of {network.name}. Give the longitude first, or a geometry with its CRS.",
        )
    return xy
