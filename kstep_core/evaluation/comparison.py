"""Who is served, on one base, and who gains and who loses between two routes on one network."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from kstep_core.arrays import BoolArray, Int32Array
from kstep_core.evaluation.sites import already_served, amounts_of, junctions_of, weights_of
from kstep_core.network import Network, fingerprint
from kstep_core.result import Result, catchment_nodes, footprint_of, settings_of, total_of
from kstep_core.settings import Settings


class Difference(NamedTuple):
    """What keeps a service, what gains one and what loses it, as nodes to draw and as amounts.

    The amounts are in the scenarios' demand when they share one. Otherwise they count nodes.
    """

    both: Int32Array
    gained: Int32Array
    lost: Int32Array
    amounts: tuple[float, float, float]


class Account(NamedTuple):
    """What some lines newly cover and what was already served, out of the `base`: all that is on the network.

    The base is the same whatever the walk and the existing stops, so these shares can be compared.
    """

    label: str
    covered: float
    already_served: float
    base: float

    @property
    def share(self) -> float:
        """What the lines newly cover, as a fraction of the base."""
        return self.covered / self.base if self.base else 0.0

    @property
    def served_share(self) -> float:
        """What has a service, new or existing, as a fraction of the base."""
        return (self.covered + self.already_served) / self.base if self.base else 0.0


def account_of(lines: Sequence[Result]) -> Account:
    """Return the account of what some lines were chosen to cover."""
    first, demand = lines[0], settings_of(lines[0]).demand
    covered = sum(line.coverage for line in lines)
    if settings_of(first).existing is None:
        return Account("" if demand is None else demand.label, covered, 0, first.total)
    return _account(lines, settings_of(first))


def own_coverages(lines: Sequence[Result]) -> list[float]:
    """Return what each of some lines would cover without the others."""
    weights = weights_of(lines[0].network, settings_of(lines[0]))
    return [total_of(weights[footprint_of(line).sites]) for line in lines]


def sole_coverages(lines: Sequence[Result]) -> list[float]:
    """Return what each of some lines covers that none of the others does."""
    network, settings = lines[0].network, settings_of(lines[0])
    weights, sites = weights_of(network, settings), [footprint_of(line).sites for line in lines]
    times = np.bincount(np.concatenate(sites), minlength=len(weights))
    return [total_of(weights[own[times[own] == 1]]) for own in sites]


def other_accounts(lines: Sequence[Result]) -> list[Account]:
    """Return the account of each of the demand's other amounts, such as jobs beside residents."""
    settings = settings_of(lines[0])
    others = () if settings.demand is None else settings.demand.others
    return [_account(lines, replace(settings, demand=other)) for other in others]


def _account(lines: Sequence[Result], settings: Settings) -> Account:
    amounts = amounts_of(lines[0].network, settings)
    covered, served = _service(lines, settings)
    label = "" if settings.demand is None else settings.demand.label
    return Account(label, total_of(amounts[covered]), total_of(amounts[served]), total_of(amounts))


def _service(lines: Sequence[Result], settings: Settings) -> tuple[BoolArray, BoolArray]:
    """Mark the sites that some lines newly cover, and those that were already served."""
    network = lines[0].network
    served = already_served(network, settings)
    covered = np.zeros_like(served)
    for line in lines:
        covered[footprint_of(line).sites if settings.points is not None else catchment_nodes(line)] = True
    return covered & ~served, served


def same_network(first: Result, second: Result) -> bool:
    """Return whether two results are on networks that hold the same data."""
    return first.network is second.network or fingerprint(first.network) == fingerprint(second.network)


def same_demand(first: Result, second: Result) -> bool:
    """Return whether two results count the same things on the same network, so that coverages can be subtracted."""
    if not same_network(first, second):
        return False
    demands = [settings_of(result).demand for result in (first, second)]
    if demands[0] is None or demands[1] is None:
        return demands[0] is demands[1]
    first_points, second_points = (demand.points and demand.points.xy for demand in (demands[0], demands[1]))
    same_points = first_points is None or second_points is None or np.array_equal(first_points, second_points)
    return same_points and np.array_equal(demands[0].weights, demands[1].weights)


def difference(first: Sequence[Result], second: Sequence[Result]) -> Difference:
    """Return the change from one scenario's lines to another's, on the same network.

    What one scenario's lines cover is gained or lost only if the other leaves it with no service at all.
    """
    network, alike = first[0].network, same_demand(first[0], second[0])
    pair = [
        settings_of(lines[0]) if alike else replace(settings_of(lines[0]), demand=None) for lines in (first, second)
    ]
    finest = max(pair, key=lambda settings: settings.points is not None)
    junctions = junctions_of(network, finest)
    (before, served_before), (after, served_after) = (
        [mask if settings.points is not None else mask[junctions] for mask in _service(lines, settings)]
        for lines, settings in zip((first, second), pair, strict=True)
    )
    gained, lost = after & ~before & ~served_before, before & ~after & ~served_after
    return difference_of(network, finest, (before | after) & ~gained & ~lost, gained, lost)


def difference_of(network: Network, settings: Settings, *masks: BoolArray) -> Difference:
    """Return the change in which three masks mark the sites that keep a service, gain one and lose it."""
    amounts, junctions = amounts_of(network, settings), junctions_of(network, settings)
    # A junction is drawn as whatever happens to most of the people at it.
    at_nodes = np.array([np.bincount(junctions, amounts * mask, network.node_count) for mask in masks])
    fate = np.where(at_nodes.any(axis=0), at_nodes.argmax(axis=0), -1)
    kept, won, gone = (np.flatnonzero(fate == index).astype(np.int32) for index in range(3))
    both, gained, lost = (total_of(amounts[mask]) for mask in masks)
    return Difference(kept, won, gone, (both, gained, lost))


def route_overlap(first: Sequence[Result], second: Sequence[Result]) -> float:
    """Return the share of the second lines' blocks that the first run along too."""
    before, after = (
        np.concatenate([course.streets for line in lines for course in footprint_of(line).courses])
        for lines in (first, second)
    )
    if not len(after):
        return float(footprint_of(second[0]).route[0] in footprint_of(first[0]).route)
    return float(np.isin(after, before).mean())
