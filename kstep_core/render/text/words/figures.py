"""The figures that sum an outcome up."""

from collections.abc import Sequence
from typing import NamedTuple

from kstep_core.analysis.closeness import ClosenessResult
from kstep_core.analysis.outcome import Outcome
from kstep_core.evaluation.walk_lengths import measured_walks
from kstep_core.network import Network
from kstep_core.render.text import bus_words
from kstep_core.render.text.amounts import counted, number
from kstep_core.render.text.words.proofs import set_proof
from kstep_core.render.text.words.terms import demand_noun, walk_words
from kstep_core.result import Result, longer_way_metres, settings_of, total_length
from kstep_core.settings import Settings
from kstep_core.units import WALKING_METRES_PER_MINUTE, distance


class Figure(NamedTuple):
    """One headline figure."""

    label: str
    value: str
    detail: str


def walk(network: Network, settings: Settings, lines: Sequence[Result] = ()) -> Figure:
    """Return the reach and, once there are lines, the typical and the longest walk of what they cover."""
    reach = walk_words(settings)
    if lines and (walks := measured_walks(lines)):
        return Figure("Walk", reach, f"typical walk {distance(walks.typical)}, longest {distance(walks.longest)}")
    if settings.radius is not None:
        minutes = settings.radius / WALKING_METRES_PER_MINUTE
        return Figure("Walk", reach, f"about {counted(round(minutes), 'minute')} on foot")
    return Figure("Walk", reach, "this network has no lengths" if network.lengths is None else "along the streets")


def headline(outcome: Outcome) -> list[Figure]:
    """Return the figures that sum an outcome up: four, and for a bus line its buses too."""
    best, lines, settings = outcome.best, outcome.routes, outcome.scenario.settings
    if isinstance(best, ClosenessResult):
        return _closeness_headline(best)
    among = f"{number(outcome.coverage)} of {number(best.total)} {demand_noun(settings)}"
    if settings.existing or settings.earlier:
        among += " not yet served"
    if settings.bus:
        among += ", near both directions"
    if outcome.stops:
        whole = "the whole line" if len(lines) == 1 else "the whole lines"
        among += f", from {whole}; {number(outcome.stops_coverage)} from the stops"
    return [
        Figure("Newly covered" if settings.existing else "Covered", f"{outcome.share:.1%}", among),
        _route_figure(lines),
        *([_fleet_figure(outcome)] if settings.bus else []),
        walk(best.network, settings, lines),
        Figure("Proof", *set_proof(outcome)),
    ]


def _closeness_headline(result: ClosenessResult) -> list[Figure]:
    """Return the figures that sum up the route that leaves nobody far away."""
    _, reach, meaning = walk(result.network, settings_of(result), [result])
    part = f"{number(result.left_out)} in other parts are left out" if result.left_out else "the whole network"
    return [
        Figure("Longest walk", reach, meaning),
        _route_figure([result]),
        Figure("Junctions" if not result.left_out else "Largest component only", number(result.coverage), part),
        Figure("Proof", "Proven best", "no direct route is nearer to all")
        if result.optimal
        else Figure("Proof", "Not proven", f"the best is at least {counted(result.lower_bound, 'block')}"),
    ]


def _fleet_figure(outcome: Outcome) -> Figure:
    detail = f"every {outcome.scenario.service.minutes:g} min, for {bus_words.yearly_cost(outcome)}"
    return Figure("Buses", f"{outcome.operation.buses:,}", detail)


def _route_figure(routes: Sequence[Result]) -> Figure:
    is_single = len(routes) == 1
    if settings_of(routes[0]).bus:
        length, minutes = distance(longer_way_metres(routes)), bus_words.minutes_each_way(routes)
        if is_single:
            return Figure("Bus line", length, f"its longer way; {minutes}")
        return Figure(f"{len(routes)} bus lines", length, f"their longer ways in all; {minutes}")
    label = "Route" if is_single else f"{len(routes)} lines"
    blocks = counted(total_length(routes, in_metres=False), "block")
    if routes[0].length_m is None:
        return Figure(label, blocks, "end to end")
    return Figure(label, blocks, f"{distance(total_length(routes, in_metres=True))} long")
