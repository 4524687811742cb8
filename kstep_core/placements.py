"""What a route is planned around, once it has been placed on a network's nodes."""

from dataclasses import dataclass

from kstep_core.arrays import FloatArray, Int32Array


@dataclass(frozen=True, eq=False)
class Demand:
    """People, jobs or any other amount, on the nodes of one network.

    ``weights.sum() + unplaced`` is the source's whole total: `unplaced` is what lay too far from any
    street, or named a node that the network lacks. `notes` say so in words.
    """

    label: str
    weights: FloatArray
    unplaced: float = 0.0
    notes: tuple[str, ...] = ()


@dataclass(frozen=True, eq=False)
class ExistingStops:
    """The stops of today's service that lie on one network: where each is, its name, and its nearest node.

    `unplaced` counts the stops that lay too far from any street, and are left out.
    """

    xy: FloatArray
    names: tuple[str, ...]
    nodes: Int32Array
    unplaced: int = 0
    notes: tuple[str, ...] = ()
