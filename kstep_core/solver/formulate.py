"""From a network and settings to a problem in whole numbers."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from kstep_core.arrays import FloatArray
from kstep_core.errors import InputError
from kstep_core.evaluation.sites import weights_of
from kstep_core.network import Network, node_named, traffic_of
from kstep_core.placements import Doors
from kstep_core.routing.dijkstra import FAR
from kstep_core.routing.graphs import graph_of, possible_ends, require_lengths
from kstep_core.routing.walks import boarding_at, walking
from kstep_core.settings import Settings
from kstep_core.solver.pins import pinned_nodes, require_route
from kstep_core.solver.problem import WHOLE, Driving, Problem, unit_bits
from kstep_core.solver.rounding import make_whole
from kstep_core.units import MS_PER_MINUTE, to_millimetres

_SCORE_BITS = 59
_LONGEST_SPAN = 1 << 36  # Leaves keys 22 bits for gains, enough for the rounding of a million edges.


class Formulation(NamedTuple):
    """A problem, and what turns its answers back. The problem's weights are `scale` times the true `weights`."""

    network: Network
    settings: Settings
    problem: Problem
    weights: FloatArray
    scale: float
    precision: float = 0.0

    @property
    def premiums(self) -> int:
        """What a route earns for serving every node that it has to."""
        return self.problem.premium * len(self.settings.serve or ())

    def at_least(self, coverage: int) -> "Formulation":
        """Return the formulation in which only routes of this much coverage, in its own units, are of interest."""
        return self._replace(problem=replace(self.problem, floor=self.premiums + coverage))


def formulate(network: Network, settings: Settings, weights: FloatArray | None = None) -> Formulation:
    """Return the problem, or raise an error that says why no route can meet the settings.

    `weights` is what each site is worth, in place of what the settings count.
    """
    require_lengths(network, settings)
    roads = graph_of(network, "hops" if settings.route_by == "hops" else "length", settings.roads)
    if roads.span > _LONGEST_SPAN:
        raise InputError(f"{network.name} is over 30,000 km across. Check that its lengths are in metres.")
    driving = driving_of(network, settings)
    walk, reach = walking(network, settings)
    weights = weights_of(network, settings) if weights is None else weights
    served = [node_named(network, node, "serve") for node in settings.serve or ()]
    spare_bits = _SCORE_BITS - unit_bits(roads, driving) - len(served).bit_length()
    whole, scale, precision = make_whole(weights, spare_bits)

    ends = possible_ends(network, settings)
    pins = pinned_nodes(network, settings, ends)
    if len(pins) == 2:
        ends = np.arange(network.node_count) == pins[1]
    _, length, hops = _limits(settings)
    if settings.route_by == "hops":
        max_cost = hops
        max_resource = length
    else:
        max_cost = length
        max_resource = hops
    problem = Problem(
        roads=roads,
        walk=walk,
        reach=reach,
        weights=whole,
        charges=np.zeros(network.node_count, np.int64) if settings.closed else whole,
        ends=ends,
        source=pins[0] if pins else None,
        min_cost=1 if settings.earlier else 0,  # A lone junction is no extra line.
        max_cost=max_cost,
        max_resource=max_resource,
        doors=None if settings.points is None else settings.points.doors,
        driving=driving,
    )
    if len(pins) == 2:
        require_route(network, settings, problem, pins[1])
    return Formulation(network, settings, _serving(problem, served), weights, scale, precision).at_least(0)


def _limits(settings: Settings) -> tuple[int, int, int]:
    """Return the most milliseconds, millimetres and hops."""
    return (
        FAR if settings.max_minutes is None else round(min(settings.max_minutes * MS_PER_MINUTE, FAR)),
        FAR if settings.max_length is None else to_millimetres(settings.max_length),
        FAR if settings.max_hops is None else min(settings.max_hops, FAR),
    )


def driving_of(network: Network, settings: Settings) -> Driving | None:
    """Return the rules of a bus line or a detour, or None when the undirected search answers the question.

    Where a bus has no rules to obey, the best line by length is the best route, driven both ways.
    """
    both_ways = settings.bus
    if both_ways and settings.route_by == "length" and settings.max_minutes is None:
        traffic = traffic_of(network)
        both_ways = (
            bool(traffic.bans) or traffic.service is not None or not (traffic.allowed.all() and traffic.boarding.all())
        )
    if not both_ways and not settings.detour:
        return None
    from kstep_core.routing.driving import moves_of

    driving = Driving(moves_of(network, settings), _limits(settings), both_ways, boarding_at(network, settings))
    if not settings.detour:
        return driving
    return driving._replace(allowance=WHOLE + math.floor(settings.detour * WHOLE / 100 + 1e-6), bends=settings.bends)


def _serving(problem: Problem, served: list[int]) -> Problem:
    """Return the problem with a premium on each node that has to be served, so that no other coverage outweighs one."""
    if not served:
        return problem
    premium = int(problem.weights.sum()) + 1
    doors = problem.doors
    if doors is None:
        weights = problem.weights + premium * np.bincount(served, minlength=len(problem.weights))
    else:
        weights = np.concatenate((problem.weights, np.full(len(served), premium)))
        count = len(served)
        doors = Doors(
            streets=np.pad(doors.streets, (0, count)),
            ends=np.vstack((doors.ends, np.column_stack((served, served)))),
            along=np.pad(doors.along, ((0, count), (0, 0))),
            offsets=np.pad(doors.offsets, (0, count)),
        )
    return replace(problem, weights=weights, doors=doors, premium=premium)
