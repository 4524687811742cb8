"""What a route is planned around, once it has been placed on a network."""

from dataclasses import dataclass, field
from typing import NamedTuple

from kstep_core.arrays import FloatArray, Int32Array, Int64Array


class Doors(NamedTuple):
    """Where each of some points joins the walkable streets. Distances are in millimetres.

    Attributes
    ----------
    streets
        A number for the street that it joins, which doors on the same street share.
    ends
        That street's two nodes, in the same order for all its doors. They are numbered as in the network's
        walkways, if it has any.
    along
        The way along the street to each of those nodes.
    offsets
        The straight line from the point to the street.
    """

    streets: Int64Array
    ends: Int32Array
    along: Int64Array
    offsets: Int64Array


class Points(NamedTuple):
    """Demand where it really is. Each point has a position, an amount, a door, and the junction that it is near."""

    xy: FloatArray
    amounts: FloatArray
    doors: Doors
    nodes: Int32Array


@dataclass(frozen=True, eq=False)
class Demand:
    """People, jobs or any other amount, placed on one network. `load_demand` returns it.

    Parameters
    ----------
    label
        What is counted.
    weights
        The amount at each junction. ``weights.sum() + unplaced`` is the source's whole total.
    unplaced
        What lay too far from any street, or named a node that the network lacks.
    notes
        What was left out or assumed, in words.
    points
        The same demand at its own doors, which a catchment in metres counts. None when it is keyed by node.
    others
        The source's other amounts, such as jobs beside residents. Results report the share of each that they reach.
    placed_on
        A digest of the streets that it was placed on, so that any other network refuses it. Empty when made by hand.

    Examples
    --------
    >>> import kstep_core as ks
    >>> people = ks.load_demand(ks.load("la-serena"), column="population")
    >>> people.label, int(people.weights.sum())
    ('population', 117207)
    """

    label: str
    weights: FloatArray
    unplaced: float = 0.0
    notes: tuple[str, ...] = ()
    points: Points | None = None
    others: tuple["Demand", ...] = ()
    placed_on: str = field(default="", kw_only=True, repr=False)


@dataclass(frozen=True, eq=False)
class ExistingStops:
    """The stops of today's service that lie on one network. `load_stops` returns them.

    Parameters
    ----------
    xy, names
        Where each stop is, and what it is called.
    nodes
        The number of the junction nearest to each, from which a catchment in hops is counted.
    unplaced
        How many stops lay too far from any street, and are left out.
    notes
        What was left out or assumed, in words.
    doors
        Where each joins the streets, for a catchment in metres. Without them, each is at its junction.
    placed_on
        A digest of the streets that they were placed on, so that other networks refuse them. Empty when made by hand.

    Examples
    --------
    >>> import kstep_core as ks, numpy as np
    >>> nauru = ks.load("nauru")
    >>> depot = ks.ExistingStops(nauru.xy[:1], ("Depot",), np.array([0]))
    >>> ks.solve(nauru, existing=depot).total < nauru.node_count
    True
    """

    xy: FloatArray
    names: tuple[str, ...]
    nodes: Int32Array
    unplaced: int = 0
    notes: tuple[str, ...] = ()
    doors: Doors | None = None
    placed_on: str = field(default="", kw_only=True, repr=False)
