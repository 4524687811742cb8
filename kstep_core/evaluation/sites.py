"""What there is to cover at each site, and what is served already. `routing/walks.py` says what a site is."""

import numpy as np

from kstep_core.arrays import BoolArray, FloatArray, Int32Array
from kstep_core.errors import InputError
from kstep_core.network import Network
from kstep_core.routing.dijkstra import FAR
from kstep_core.routing.walks import is_placed_elsewhere, require_doors, walking, walks_to_route, walks_to_stops
from kstep_core.settings import Settings


def amounts_of(network: Network, settings: Settings) -> FloatArray:
    """Return all that there is at each site, served or not."""
    if settings.demand is not None and is_placed_elsewhere(network, settings.demand):
        raise InputError(f"The demand belongs to another network. Load it again for {network.name}.", option="demand")
    amounts = np.ones(network.node_count) if settings.demand is None else np.array(settings.demand.weights, float)
    if amounts.shape != (network.node_count,) or not (np.isfinite(amounts) & (amounts >= 0)).all():
        raise InputError(
            f"The demand does not give each node of {network.name} a number of at least 0. Load it again.",
            option="demand",
        )
    if settings.points is None:
        return amounts
    require_doors(network, walking(network, settings)[0], settings.points.doors, "demand")
    return np.array(settings.points.amounts, float)


def already_served(network: Network, settings: Settings) -> BoolArray:
    """Mark the sites that existing stops, or the lines chosen earlier, reach."""
    served = np.zeros(network.node_count if settings.points is None else len(settings.points.amounts), np.bool_)
    if settings.existing is not None:
        served |= walks_to_stops(network, settings, settings.existing) < FAR
    for line in settings.earlier:
        served |= walks_to_route(network, settings, line)[1] < FAR
    return served


def weights_of(network: Network, settings: Settings) -> FloatArray:
    """Return what covering each site is worth. Those that are already served are worth nothing."""
    weights = amounts_of(network, settings)
    weights[already_served(network, settings)] = 0
    return weights


def junctions_of(network: Network, settings: Settings) -> Int32Array:
    """Return the junction at which each site is drawn."""
    return np.arange(network.node_count, dtype=np.int32) if settings.points is None else settings.points.nodes
