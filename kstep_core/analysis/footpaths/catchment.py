"""Who is within the walk of some stops, with and without new footpaths. Every reported gain is counted here."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from kstep_core.arrays import BoolArray, FloatArray, Int64Array
from kstep_core.demand.placing.doors import join_streets
from kstep_core.evaluation.figures import Evaluation
from kstep_core.evaluation.footpaths import Walking, build_walking
from kstep_core.evaluation.sites import amounts_of, weights_of
from kstep_core.evaluation.transit.hours import called_at
from kstep_core.evaluation.transit.places import at_junctions
from kstep_core.evaluation.transit.stops import stops_of
from kstep_core.geometry import coordinates
from kstep_core.network import Network
from kstep_core.placements import Doors
from kstep_core.plan import Footpath, Plan
from kstep_core.result import Result, footprint_of, settings_of
from kstep_core.routing.dijkstra import FAR, shortest_paths
from kstep_core.routing.walks import on_the_same_street, walks_to_stops
from kstep_core.settings import Settings
from kstep_core.units import to_millimetres


@dataclass(frozen=True, eq=False)
class Catchment:
    """The people, the stops and the walk.

    Attributes
    ----------
    homes, xy, weights
        The door of each site, where it is, and what bringing it in is worth.
    stops
        The doors that people walk to.
    reach
        The longest walk, in millimetres.
    built
        The footpaths that are there already.
    """

    network: Network
    homes: Doors
    xy: FloatArray
    weights: FloatArray
    stops: Doors
    reach: int
    built: tuple[Footpath, ...] = ()

    @cached_property
    def served(self) -> BoolArray:
        """Marks the sites that are within the walk before any new path."""
        return self.served_with(())

    def served_with(self, paths: Sequence[Footpath]) -> BoolArray:
        """Mark the sites that are within the walk on the network with some paths added."""
        walking = build_walking(self.network, (*self.built, *paths))
        homes = walking.moved(self.homes)
        stops = walking.moved(self.stops)
        walks = at_doors(from_doors(walking, stops, self.reach), homes)
        on_one_street, direct = on_the_same_street(homes, stops)
        np.minimum.at(walks, on_one_street, direct)
        return walks <= self.reach

    def brought_in(self, paths: Sequence[Footpath]) -> BoolArray:
        """Mark the sites that some paths bring within the walk."""
        return self.served_with(paths) & ~self.served & (self.weights > 0)


def catchment_of_stops(network: Network, settings: Settings) -> Catchment:
    """Return the catchment of the `existing` stops of some settings."""
    stops = settings.existing
    assert stops is not None
    walks_to_stops(network, settings, stops)  # It refuses the stops of another network.
    doors = stops.doors or at_junctions(network, stops.nodes).doors
    return _catchment(network, settings, amounts_of(network, settings), doors)


def catchment_of_plan(plan: Plan, settings: Settings) -> Catchment:
    """Return the catchment that `served` counts for a plan, with the footpaths that it has already."""
    weights = amounts_of(plan.network, settings)
    return replace(_catchment(plan.network, settings, weights, _stops_served(plan)), built=plan.footpaths)


def catchment_of_evaluation(evaluation: Evaluation) -> Catchment:
    """Return the same for a plan that has been evaluated, with the people whom that counted."""
    plan, points = evaluation.plan, evaluation.points
    network = plan.network
    if np.array_equal(points.xy, coordinates(network)[points.nodes]):
        homes: Doors | None = at_junctions(network, points.nodes).doors
    else:
        homes = join_streets(network, points.xy, np.inf).doors
    assert homes is not None
    reach = to_millimetres(evaluation.assumptions.radius)
    return Catchment(network, homes, points.xy, points.people, _stops_served(plan), reach, plan.footpaths)


def _stops_served(plan: Plan) -> Doors:
    stops = stops_of(plan.network, plan.running_lines)
    return stops.places.take(called_at(stops)).doors


def catchment_of_route(route: Result, settings: Settings) -> Catchment:
    """Return the catchment of a route's junctions, or of a bus line's stops. Those served today are worth nothing."""
    network = route.network
    nodes = footprint_of(route).route
    if settings_of(route).bus:
        calls = [pattern.calls for pattern in route.to_plan().lines[0].patterns]
        nodes = np.concatenate([each.nodes[each.pick_up] for each in calls])
    return _catchment(network, settings, weights_of(network, settings), at_junctions(network, nodes).doors)


def _catchment(network: Network, settings: Settings, weights: FloatArray, stops: Doors) -> Catchment:
    reach = to_millimetres(settings.reach)
    if settings.points is not None:
        return Catchment(network, settings.points.doors, settings.points.xy, weights, stops, reach)
    junctions = at_junctions(network, np.arange(network.node_count))
    return Catchment(network, junctions.doors, junctions.xy, weights, stops, reach)


def from_doors(walking: Walking, doors: Doors, limit: int = FAR - 1) -> Int64Array:
    """Return each node's walk from the nearest of some doors of the graph, or `FAR` beyond the limit."""
    head_starts = (doors.along + doors.offsets[:, None]).ravel()
    return shortest_paths(walking.walk.graph, doors.ends.ravel(), limit, head_starts).distances


def at_doors(distances: Int64Array, doors: Doors) -> Int64Array:
    """Return the walk to each door by either end of its street, given the walk to each node."""
    return (distances[doors.ends] + doors.along).min(axis=1) + doors.offsets
