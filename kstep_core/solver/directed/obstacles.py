"""Why no bus line or detour joins two junctions."""

from collections.abc import Iterator

import numpy as np

from kstep_core.errors import NoRouteError
from kstep_core.network import Network, traffic_of
from kstep_core.routing.dijkstra import FAR
from kstep_core.routing.driving import Drive, chosen_arcs, drive
from kstep_core.routing.moves import Moves, build_moves
from kstep_core.settings import Settings
from kstep_core.solver.problem import Driving
from kstep_core.solver.rounding import divide_up
from kstep_core.units import MM_PER_METRE, MS_PER_MINUTE

_LIMITS = (("max_minutes", "minutes", MS_PER_MINUTE), ("max_length", "m", MM_PER_METRE), ("max_hops", "hops", 1))


def require_line(network: Network, settings: Settings, driving: Driving, pins: list[int]) -> None:
    """Refuse two pinned ends that no line can join, naming the rule or the limit that blocks it."""
    moves = driving.moves
    for start, end in (pins, pins[::-1]):
        between = f"from node {network.ids[start]} to node {network.ids[end]}"
        if not isinstance(drive(moves, [start, end]), Drive):
            rule = next(
                rule for rule, eased in _easings(network, settings) if isinstance(drive(eased, [start, end]), Drive)
            )
            if settings.roads is not None:
                raise NoRouteError(
                    f"A bus cannot drive {between} on roads of the chosen classes: {rule}. "
                    "Move one of the ends, or allow more classes.",
                    option="roads",
                )
            raise NoRouteError(f"A bus cannot drive {between}: {rule}. Move one of the ends.", option="target")
        for measure, limit in enumerate(driving.limits):
            if limit == FAR:
                continue
            # A detour need not be shortest by the cost, so it may be the least by this measure alone.
            costs = moves.measures[:, measure] if settings.detour else None
            least = drive(moves, [start, end], measure, costs)
            assert isinstance(least, Drive)
            if least.measures[measure] > limit:
                option, unit, scale = _LIMITS[measure]
                # Rounded up to a tenth, so that a limit of that much will do.
                needed = divide_up(10 * int(least.measures[measure]), scale) / 10
                raise NoRouteError(
                    f"The way {between} takes {needed:,.10g} {unit}, "
                    f"and the limit is {getattr(settings, option):,.10g}. Raise the limit, or move an end.",
                    option=option,
                )


def _easings(network: Network, settings: Settings) -> Iterator[tuple[str, Moves]]:
    """Yield each rule with the moves that dropping it, and those before it, would allow. The last allows any street."""
    chosen = chosen_arcs(network, settings.roads)
    allowed = traffic_of(network).allowed
    is_open = np.repeat(allowed.reshape(-1, 2).any(axis=1), 2)
    yield "turn bans block every way that is otherwise legal", build_moves(network, chosen & allowed, "length")
    yield "every open way runs against a one-way street", build_moves(network, chosen & is_open, "length")
    yield "every way takes a street that is closed to buses", build_moves(network, chosen, "length")
    every_arc = np.ones_like(chosen)
    yield "every way takes a service road, which has to be chosen as a class", build_moves(network, every_arc, "length")
