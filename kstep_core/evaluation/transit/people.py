"""Who travels, and what they travel to."""

import re
from typing import NamedTuple

import numpy as np

from kstep_core.arrays import FloatArray, Int32Array
from kstep_core.cleaning.tabular.headings import heading_key
from kstep_core.cleaning.tabular.table import listed
from kstep_core.demand.amounts.kinds import leading
from kstep_core.demand.people import load_demand
from kstep_core.errors import ColumnChoiceError, InputError, Message, Named
from kstep_core.evaluation.sites import amounts_of
from kstep_core.evaluation.transit.places import Places, at_junctions
from kstep_core.network import Network
from kstep_core.placements import Demand
from kstep_core.routing.graphs import kept_with
from kstep_core.settings import Settings

JUNCTIONS = "junctions"

_JOBS = re.compile(r"(total|tot|all)?(jobs?|employment|emp|empleos?|empregos?|emplois?|arbeitsplatze)(total)?\d*")
_SOME_JOBS = re.compile(r".*jobs\d*|jobs(?!eek).*")
_DESTINATIONS = re.compile(r"(total)?(schools|healthcare|hospitals|clinics|shops|places|pois?|amenities|parks)\d*")


class People(NamedTuple):
    """The people and the opportunities of a demand.

    Attributes
    ----------
    label, homes, nodes, amounts
        What the people are called, where they are, the junction near each place, and how many are there.
    groups
        The demand's other amounts of people, at the same places.
    to, destinations, opportunities
        What the opportunities are called, the places that have any, and how many each has.
    """

    label: str
    homes: Places
    nodes: Int32Array
    amounts: FloatArray
    groups: dict[str, FloatArray]
    to: str
    destinations: Places
    opportunities: FloatArray
    notes: tuple[str, ...]


def people_of(network: Network, demand: Demand | None, to: str | None) -> People:
    """Return the people of a demand and their opportunities. With no demand, they are the network's own."""
    notes: list[str] = []
    if demand is None:
        demand = kept_with(network, own_demand)
        if demand.label == JUNCTIONS:
            notes.append(
                Message("There is no demand, so junctions are counted. Give people with ", Named("demand"), ".")
            )
        else:
            notes.append(f"No demand was given, so the network's own {demand.label} is counted.")
    if not isinstance(demand, Demand):
        raise InputError(Named("demand"), f" must be what load_demand returns, not a {type(demand).__name__}.")
    every = {each.label: each for each in (demand, *demand.others)}
    target = every[_label_of_opportunities(list(every), to)]
    if to is None and not _is_destination(target.label) and target.label != JUNCTIONS:
        notes.append(f"The demand has no jobs, so access counts the {target.label} reached.")
    homes, amounts = _placed(network, demand)
    if not amounts.any():
        raise InputError(f"The demand has no {demand.label} on {network.name}.", option="demand")
    destinations, opportunities = _placed(network, target)
    groups = {}
    for other in demand.others:
        if not _is_destination(other.label):
            places, members = _placed(network, other)
            if members.any() and np.array_equal(places.xy, homes.xy, equal_nan=True):
                groups[other.label] = members
    if demand.points is None:
        lived_at = np.logical_or.reduce([each > 0 for each in (amounts, *groups.values())])
        homes = homes.take(lived_at)
        amounts = amounts[lived_at]
        groups = {label: members[lived_at] for label, members in groups.items()}
    nodes = homes.doors.ends[:, 0] if demand.points is None else demand.points.nodes
    some = opportunities > 0
    destinations = destinations.take(some)
    return People(
        demand.label, homes, nodes, amounts, groups, target.label, destinations, opportunities[some], tuple(notes)
    )


def own_demand(network: Network) -> Demand:
    """Return the network's own population, or else one for each junction."""
    try:
        column = leading([*network.attributes, "", JUNCTIONS], None, "")  # With the extras, only a population leads.
        return load_demand(network, column=column)
    except InputError:
        return Demand(JUNCTIONS, np.ones(network.node_count))


def _label_of_opportunities(labels: list[str], to: str | None) -> str:
    """Return the label that was asked for, or else that of the jobs, or else the first."""
    if to is None:
        jobs = [label for kind in (_JOBS, _SOME_JOBS) for label in labels if kind.fullmatch(heading_key(label))]
        return (jobs or labels)[0]
    found = [label for label in labels if label == to] or [
        label for label in labels if heading_key(label) == heading_key(to)
    ]
    if not found:
        message = Message(f"The demand has no {to!r}. Choose ", Named("to"), f" from: {listed(labels, 30)}.")
        raise ColumnChoiceError(message, options=["to"], columns=labels)
    return found[0]


def _is_destination(label: str) -> bool:
    return any(kind.fullmatch(heading_key(label)) for kind in (_JOBS, _SOME_JOBS, _DESTINATIONS))


def _placed(network: Network, demand: Demand) -> tuple[Places, FloatArray]:
    """Return a demand's points, or every junction if it has none, and the amount at each."""
    amounts = amounts_of(network, Settings(radius=1, demand=demand))
    if demand.points is None:
        return at_junctions(network, np.arange(network.node_count)), amounts
    return Places(demand.points.xy, demand.points.doors), amounts
