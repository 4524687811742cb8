"""Footpaths that have been found or drawn, with what a planner wants to know of each."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING

import numpy as np
import shapely

from kstep_core.analysis.footpaths.catchment import Catchment, at_doors, catchment_of_evaluation, from_doors
from kstep_core.analysis.footpaths.survey import Survey, latest_survey
from kstep_core.arrays import Int64Array
from kstep_core.demand.placing.doors import take_doors
from kstep_core.errors import InputError
from kstep_core.evaluation.figures import Evaluation
from kstep_core.evaluation.footpaths import doors_of_ends, metres_between, walking_with
from kstep_core.geometry import drawn_shapes, nearest_nodes
from kstep_core.methods import Shown
from kstep_core.naming import junction_name
from kstep_core.network import Network, all_streets, layout_digest
from kstep_core.plan import Footpath, Plan
from kstep_core.result import Result, total_of
from kstep_core.routing.graphs import kept_with
from kstep_core.settings import Settings
from kstep_core.streets import on_motorway
from kstep_core.units import to_metres, to_millimetres

if TYPE_CHECKING:
    import geopandas as gpd

LONGEST_WAY_ROUND_METRES = 5000

_ON_THE_STREET_METRES = 2
_NEAR_THE_STREET_METRES = 300


@dataclass(frozen=True)
class NewPath:
    """One footpath, and whom it brings in.

    Attributes
    ----------
    start, end
        Its ends, in the network's coordinates. A path that was found starts at the end nearer to a stop.
    length_m
        Its length.
    gain
        The people that it adds to the paths before it in its list.
    gain_alone
        The people that it brings in if it is the only one built.
    streets
        The names of the streets at its ends.
    way_round_m
        The walk between its ends without it, or None if that is over 5 km or impossible.
    crosses
        The kinds of obstacle that it crosses.
    """

    start: tuple[float, float]
    end: tuple[float, float]
    length_m: float
    gain: float
    gain_alone: float
    streets: tuple[str, str]
    way_round_m: float | None
    crosses: tuple[str, ...]
    sites: Int64Array = field(repr=False, compare=False)
    """The sites of the catchment that `gain_alone` counts."""

    @property
    def footpath(self) -> Footpath:
        """The path as a plan holds it."""
        return Footpath(self.start, self.end)


@dataclass(frozen=True)
class Searched:
    """What the candidates were: how many, and the rules that they keep to. Lengths are in metres."""

    count: int
    spacing: float
    longest: float
    crossings: bool
    rejected: int


@dataclass(frozen=True, eq=False)
class FootpathResult(Shown):
    """The best footpaths found. `footpaths` returns it, and it is not meant to be built by hand.

    Attributes
    ----------
    paths
        The paths, best first. Each has `start`, `end`, `length_m`, `streets`, `way_round_m`, `crosses`, the `gain`
        that it adds to those before it, and its `gain_alone`.
    gain
        The people that they bring within the walk together, counted on the network with the paths added.
    upper_bound
        No set of `count` candidates brings in more.
    count
        How many paths were asked for. There are fewer when more would add nobody.
    candidates
        What the candidates were: their `count`, the `spacing` of their ends, the `longest` allowed, whether
        `crossings` were, and how many paths were `rejected`.
    served, total
        The people within the walk without the new paths, and all the people.
    settings, catchment
        The question that was asked, and the walks that the paths were found on.
    route
        The route that people walk to, unless they walk to existing stops or a plan's.
    notes
        What the data lacks, in words.

    Examples
    --------
    >>> import kstep_core as ks
    >>> result = ks.footpaths(ks.load("nauru"), 2)
    >>> result.gain == sum(path.gain for path in result.paths) <= result.upper_bound
    True
    """

    paths: tuple[NewPath, ...]
    gain: float
    upper_bound: float
    count: int
    candidates: Searched
    served: float
    total: float
    route: Result | None = field(repr=False)
    notes: tuple[str, ...]
    settings: Settings = field(repr=False)
    catchment: Catchment = field(repr=False)

    @property
    def network(self) -> Network:
        """The streets."""
        return self.catchment.network

    @property
    def optimal(self) -> bool:
        """Whether it is proven that no set of as many candidates brings in more."""
        return self.gain >= self.upper_bound

    @property
    def gap(self) -> float:
        """The most by which `gain` may fall short of the best, as a fraction of `upper_bound`."""
        return 1 - self.gain / self.upper_bound if self.upper_bound else 0.0

    @property
    def length_m(self) -> float:
        """The length of all the paths."""
        return round(sum(path.length_m for path in self.paths), 3)

    def to_gdf(self, layer: str = "footpaths") -> "gpd.GeoDataFrame":
        """Return the paths as a GeoDataFrame, or with "brought_in" the people whom each brings within the walk."""
        return super().to_gdf(layer)

    def added_to(self, plan: Plan) -> Plan:
        """Return a plan on the same network with these paths built."""
        if layout_digest(plan.network) != layout_digest(self.network):
            raise InputError(f"These footpaths were found on {self.network.name}, and the plan is on other streets.")
        new = [path.footpath for path in self.paths if path.footpath not in plan.footpaths]
        return plan.edited(footpaths=(*plan.footpaths, *new))


def describe(catchment: Catchment, footpaths: Sequence[Footpath], survey: Survey) -> tuple[NewPath, ...]:
    """Return some paths with their gains, each of which is counted afresh on the network with the paths added."""
    network = catchment.network
    paths = []
    before = np.zeros(len(catchment.weights), np.bool_)
    for index, (start, end) in enumerate(footpaths):
        alone = catchment.brought_in([footpaths[index]])
        together = catchment.brought_in(footpaths[: index + 1])
        path = NewPath(
            start,
            end,
            length_m=path_metres(network, footpaths[index]),
            gain=total_of(catchment.weights[together & ~before]),
            gain_alone=total_of(catchment.weights[alone]),
            streets=(street_at(network, start), street_at(network, end)),
            way_round_m=_way_round(catchment, footpaths[index]),
            crosses=survey.crossed_by(start, end),
            sites=np.flatnonzero(alone),
        )
        paths.append(path)
        before = together
    return tuple(paths)


def describe_built(catchment: Catchment, survey: Survey) -> tuple[NewPath, ...]:
    """Return the paths that a catchment has already, with what they bring in over having none."""
    return describe(replace(catchment, built=()), catchment.built, survey)


def paths_of(evaluation: Evaluation) -> tuple[NewPath, ...]:
    """Return the footpaths of an evaluated plan, with what they add to its `served`."""
    if not evaluation.plan.footpaths:
        return ()
    return describe_built(catchment_of_evaluation(evaluation), latest_survey(evaluation.plan.network))


def path_metres(network: Network, footpath: Footpath) -> float:
    """Return the length of a path, to the millimetre."""
    return round(float(metres_between(network, np.array([footpath.start]), np.array([footpath.end]))[0]), 3)


def _way_round(catchment: Catchment, footpath: Footpath) -> float | None:
    walking = walking_with(catchment.network, catchment.built)
    doors = walking.moved(doors_of_ends(catchment.network, np.array(footpath)))
    limit = to_millimetres(LONGEST_WAY_ROUND_METRES)
    walk = at_doors(from_doors(walking, take_doors(doors, np.array([True, False])), limit), doors)[1]
    if doors.streets[0] == doors.streets[1]:
        walk = min(walk, abs(doors.along[0, 0] - doors.along[1, 0]) + doors.offsets.sum())
    return to_metres(walk) if walk <= limit else None


def street_at(network: Network, xy: tuple[float, float]) -> str:
    """Return "High Street", or "Near High Street" for a way with no name, or else a name for the nearest junction."""
    tree, names = kept_with(network, _named_streets)
    if len(names):
        point = shapely.Point(xy)
        nearest = tree.nearest(point)
        link = shapely.get_coordinates(shapely.shortest_line(point, tree.geometries[nearest]))
        metres = metres_between(network, link[:1], link[1:])[0]
        if metres <= _ON_THE_STREET_METRES:
            return names[nearest]
        if metres <= _NEAR_THE_STREET_METRES:
            return f"Near {names[nearest]}"
    name = junction_name(network, int(nearest_nodes(network, xy)[0][0]))
    return name.replace("Junction", "Near junction", 1) if name.startswith("Junction ") else name


def _named_streets(network: Network) -> tuple[shapely.STRtree, list[str]]:
    streets = all_streets(network)
    if streets.names is None or not len(rows := np.flatnonzero((streets.names != "") & ~on_motorway(streets))):
        return shapely.STRtree([]), []
    starts, corners = drawn_shapes(network, streets).take(rows)
    lines = shapely.linestrings(corners, indices=np.repeat(np.arange(len(rows)), np.diff(starts)))
    return shapely.STRtree(lines), streets.names[rows].tolist()
