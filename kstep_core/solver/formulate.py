"""From a network and settings to a problem in whole numbers."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from kstep_core.arrays import FloatArray
from kstep_core.errors import InputError, Named
from kstep_core.network import Network, traffic_of
from kstep_core.placements import Doors
from kstep_core.settings import Settings, Trait
from kstep_core.solver.graphs import graph_of
from kstep_core.solver.kernels.graph import FAR
from kstep_core.solver.pins import node_named, pinned_nodes, require_route
from kstep_core.solver.problem import WHOLE, Driving, Problem, unit_bits
from kstep_core.solver.rounding import make_whole
from kstep_core.solver.sites import boarding_at, walking, weights_of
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
    limits = _limits(settings)
    driving = _driving(network, settings, limits)
    walk, reach = walking(network, settings)
    weights = weights_of(network, settings) if weights is None else weights
    served = [node_named(network, node, "serve") for node in settings.serve or ()]
    spare_bits = _SCORE_BITS - unit_bits(roads, driving) - len(served).bit_length()
    whole, scale, precision = make_whole(weights, spare_bits)

    ends = np.ones(network.node_count, np.bool_) if settings.roads is None else np.diff(roads.graph.starts) > 0
    pins = pinned_nodes(network, settings, ends)
    if len(pins) == 2:
        ends = np.arange(network.node_count) == pins[1]
    _, length, hops = limits
    max_cost, max_toll = (hops, length) if settings.route_by == "hops" else (length, hops)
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
        max_toll=max_toll,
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


def _driving(network: Network, settings: Settings, limits: tuple[int, int, int]) -> Driving | None:
    """Return the rules of a bus line or a detour, or None when the undirected search answers the question.

    Where a bus has no rules to obey, the best line by length is the best route, driven both ways.
    """
    both_ways = settings.bus
    if both_ways and settings.route_by == "length" and settings.max_minutes is None:
        traffic = traffic_of(network)
        both_ways = bool(traffic.bans) or not (traffic.allowed.all() and traffic.boarding.all())
    if not both_ways and not settings.detour:
        return None
    from kstep_core.solver.directed.driving import moves_of

    driving = Driving(moves_of(network, settings), limits, both_ways, boarding_at(network, settings))
    if not settings.detour:
        return driving
    return driving._replace(allowance=WHOLE + math.floor(settings.detour * WHOLE / 100 + 1e-6), bends=settings.bends)


def _serving(problem: Problem, served: list[int]) -> Problem:
    """Return the problem with a premium on each node that has to be served, so that no other coverage outweighs one."""
    if not served:
        return problem
    premium, doors = int(problem.weights.sum()) + 1, problem.doors
    if doors is None:
        weights = problem.weights + premium * np.bincount(served, minlength=len(problem.weights))
    else:
        weights, count = np.concatenate((problem.weights, np.full(len(served), premium))), len(served)
        doors = Doors(
            streets=np.pad(doors.streets, (0, count)),
            ends=np.vstack((doors.ends, np.column_stack((served, served)))),
            along=np.pad(doors.along, ((0, count), (0, 0))),
            offsets=np.pad(doors.offsets, (0, count)),
        )
    return replace(problem, weights=weights, doors=doors, premium=premium)


def require_lengths(network: Network, settings: Settings) -> None:
    """Refuse settings that measure in metres, on a network without lengths."""
    if network.lengths is not None:
        return
    needing = [option.name for option, _ in settings.in_force(Trait.NEEDS_LENGTHS)]
    if needing or settings.route_by != "hops":
        raise InputError(
            f"{network.name} has no street lengths, so ",
            Named(needing[0] if needing else "route_by"),
            " cannot measure in metres. Work in hops, or load a file with lengths or coordinates.",
        )
