"""From a point on the map to the junction, the street or the place along a line that it means."""

from collections.abc import Sequence

import numpy as np
import shapely
from numpy.typing import ArrayLike
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

from kstep_core.arrays import BoolArray, FloatArray, Int64Array
from kstep_core.errors import InputError
from kstep_core.geometry import (
    coordinates,
    drawn_shapes,
    from_plane,
    metres_per_unit,
    nearest_nodes,
    to_plane,
    to_space,
)
from kstep_core.network import Network, all_streets, traffic_of
from kstep_core.plan import Course, Plan
from kstep_core.routing.drawing import Roads
from kstep_core.routing.driving import turning_moves
from kstep_core.routing.graphs import kept_with
from kstep_core.settings import Settings

_SHORTLIST = 400
_MAIN_ROADS = ("busway", "primary", "secondary", "tertiary")


def require_drawable(network: Network) -> None:
    """Refuse a network on which a bus cannot be placed or timed."""
    if network.xy is None or network.lengths is None:
        lacking = "coordinates" if network.xy is None else "street lengths"
        raise InputError(f"{network.name} has no {lacking}, so lines cannot be drawn on it. Choose a city's streets.")


def bus_settings(plan: Plan) -> Settings:
    """Return the settings of a bus line at a plan's pace."""
    return Settings(bus=True, speeds=plan.pace.speeds, turn_seconds=plan.pace.turn_seconds)


def roads_of(plan: Plan) -> Roads:
    """Return the moves that a plan leaves open to a bus."""
    require_drawable(plan.network)
    return Roads(plan.network, turning_moves(plan.network, bus_settings(plan)), plan.closed_streets)


def in_metres(network: Network, xy: ArrayLike) -> FloatArray:
    """Return points on a plane whose unit is the metre."""
    return to_plane(network, xy) * metres_per_unit(network)


def from_metres(network: Network, points: FloatArray) -> FloatArray:
    """Return points of `in_metres` in the network's own coordinates."""
    return from_plane(network, points / metres_per_unit(network))


def bus_junction(plan: Plan, xy: ArrayLike) -> int:
    """Return the junction nearest to a point, of those that a bus can drive to and away from, and stop at."""
    require_drawable(plan.network)
    usable = kept_with(plan.network, _on_a_round_trip, plan.closed_streets)
    if not usable.any():
        raise InputError(f"No street of {plan.network.name} is open to a bus in both directions.")
    nearest = int(nearest_nodes(plan.network, xy)[0][0])
    return nearest if usable[nearest] else int(nearest_nodes(plan.network, xy, among=usable)[0][0])


def main_road_near(plan: Plan, xy: ArrayLike, metres: float) -> FloatArray:
    """Return the nearest junction of a main road within some metres of a point, or else the point itself.

    A click on the map of a whole city is some blocks wide. Taken at its word, it would send a bus into a side street.
    """
    network, point = plan.network, np.asarray(xy, np.float64)
    require_drawable(network)
    streets = all_streets(network)
    if streets.classes is None:
        return point
    is_main = np.zeros(network.node_count, np.bool_)
    is_main[streets.ends[kept_with(network, _main_roads)]] = True
    is_main &= kept_with(network, _on_a_round_trip, plan.closed_streets)
    if not is_main.any():
        return point
    (junction,), (apart,) = nearest_nodes(network, point, among=is_main)
    return coordinates(network)[junction] if apart * metres_per_unit(network) <= metres else point


def _main_roads(network: Network) -> BoolArray:
    is_open = traffic_of(network).allowed.reshape(-1, 2).any(axis=1)
    return is_open & np.isin(np.asarray(all_streets(network).classes, str), _MAIN_ROADS)


def _on_a_round_trip(network: Network, closed_streets: Sequence[int]) -> BoolArray:
    """Mark the junctions with boarding in the largest part of the streets within which a bus can go anywhere."""
    ends, traffic = all_streets(network).ends, traffic_of(network)
    usable = traffic.allowed.reshape(-1, 2).copy()
    usable[list(closed_streets)] = False
    arcs = ends[usable], ends[:, ::-1][usable]
    graph = coo_array((np.ones(usable.sum()), arcs), shape=(network.node_count,) * 2)
    parts = connected_components(graph, connection="strong")[1]
    sizes = np.bincount(parts)
    return (parts == sizes.argmax()) & (sizes.max() > 1) & traffic.boarding


def street_track(network: Network, street: int) -> shapely.LineString:
    """Return the shape of one of `all_streets`, in metres."""
    points = drawn_shapes(network, all_streets(network)).take(np.array([street])).points
    return shapely.LineString(in_metres(network, points))


def bus_street(plan: Plan, xy: ArrayLike, leeway: float = 0) -> int:
    """Return the number of the street nearest to a point, of those that the network opens to buses.

    One that the plan closes, or that a planned line takes, is taken to be `leeway` metres nearer than it is.
    """
    network = plan.network
    require_drawable(network)
    streets = all_streets(network)
    is_open = traffic_of(network).allowed.reshape(-1, 2).any(axis=1)
    if not is_open.any():
        raise InputError(f"No street of {network.name} is open to buses.")
    # Degrees are good enough to shortlist by. Projecting every street would take far longer.
    shapes = drawn_shapes(network, streets)
    apart = np.abs(shapes.points - np.asarray(xy, float)).sum(axis=1)
    nearness = np.where(is_open, np.minimum.reduceat(apart, shapes.starts[:-1]), np.inf)
    shortlist = np.argsort(nearness, kind="stable")[: min(_SHORTLIST, int(is_open.sum()))]
    starts, points = shapes.take(shortlist)
    owners = np.repeat(np.arange(len(shortlist)), np.diff(starts))
    tracks = shapely.linestrings(in_metres(network, points), indices=owners)
    courses = [pattern.course for line in plan.running_lines for pattern in line.patterns if pattern.course]
    is_likely = np.isin(shortlist, np.concatenate([plan.closed_streets, *(course.streets for course in courses)]))
    distances = shapely.distance(tracks, shapely.Point(in_metres(network, xy)[0]))
    return int(shortlist[np.argmin(distances - leeway * is_likely)])


def junction_metres(network: Network, junctions: ArrayLike) -> FloatArray:
    """Return where some junctions are, in metres."""
    return in_metres(network, coordinates(network)[np.asarray(junctions)])


def junctions_beside(network: Network, course: Course, metres: float) -> BoolArray:
    """Mark the junctions within some metres of a course's own."""
    points = kept_with(network, _junctions_in_space)
    reach = metres / metres_per_unit(network)
    own = points[course.nodes]
    in_box = np.flatnonzero(((points >= own.min(axis=0) - reach) & (points <= own.max(axis=0) + reach)).all(axis=1))
    marked = np.zeros(network.node_count, np.bool_)
    marked[in_box] = np.isfinite(KDTree(own).query(points[in_box], distance_upper_bound=reach)[0])
    return marked


def _junctions_in_space(network: Network) -> FloatArray:
    return to_space(network, coordinates(network))


def distances_between(first: FloatArray, second: FloatArray) -> FloatArray:
    """Return the distance from each of some points, a row each, to each of some others."""
    return np.linalg.norm(first[:, None] - second[None], axis=2)


def matched_in_order(distances: FloatArray) -> Int64Array:
    """Return a column for each row, never going back, with the least sum of distances.

    A line may pass a place twice, so the nearest column alone could be on the wrong pass.
    """
    totals = np.array(distances, float)
    for row in range(1, len(totals)):
        totals[row] += np.minimum.accumulate(totals[row - 1])
    columns = [int(totals[-1].argmin())]
    for row in totals[-2::-1]:
        columns.append(int(row[: columns[-1] + 1].argmin()))
    return np.array(columns[::-1], np.int64)


def metres_to_points(track: shapely.LineString, points: FloatArray) -> FloatArray:
    """Return how far along a track it passes each of some points, which are in its order."""
    corners = shapely.get_coordinates(track)
    sides = np.diff(corners, axis=0)
    lengths = np.linalg.norm(sides, axis=1)
    to_points = points[:, None] - corners[None, :-1]
    shares = np.clip((to_points * sides).sum(axis=2) / np.maximum(lengths**2, 1e-12), 0, 1)
    nearest = matched_in_order(np.linalg.norm(to_points - shares[..., None] * sides, axis=2))
    along = np.cumsum(lengths)[nearest] - lengths[nearest] * (1 - shares[np.arange(len(points)), nearest])
    return np.maximum.accumulate(along)
