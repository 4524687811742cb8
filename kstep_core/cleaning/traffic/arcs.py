"""A draft's rules, renumbered with its streets and nodes. Street s has the arcs 2s and 2s + 1, as in `Traffic`."""

from collections.abc import Iterator
from itertools import chain, pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from kstep_core.arrays import BoolArray, Int64Array, starts_of
from kstep_core.streets import Traffic

DROPPED = -1

Bans = tuple[tuple[int, ...], ...]


class Roadway(NamedTuple):
    """What a source says of one street: whether a bus may drive along it and against it, and what kind it is.

    Nobody boards where it is `barred`, and no stop is placed where it is `no_stopping`.
    """

    along: bool = False
    against: bool = False
    barred: bool = False
    no_stopping: bool = False
    unpaved: bool = False
    service: bool = False


def street_traffic(
    roadways: BoolArray, edges: NDArray[np.integer], node_count: int, streets: BoolArray | slice = slice(None)
) -> Traffic:
    """Return the rules for edges that each have a `Roadway` as a row. Stops are on the `streets` among them."""
    along, against, barred, no_stopping, unpaved, service = roadways.T
    boarding = _boarding_by_main_streets(edges[streets], barred[streets], service[streets], node_count)
    stopping = _boarding_by_main_streets(edges[streets], (barred | no_stopping)[streets], service[streets], node_count)
    # Where there are only service roads, as on a campus, they are the network that is meant.
    has_both_kinds = service.any() and ((along | against) & ~service).any()
    return Traffic(
        np.column_stack((along, against)).ravel(),
        boarding,
        stopping=stopping if (stopping != boarding).any() else None,
        unpaved=unpaved.astype(np.float64) if unpaved.any() else None,
        service=service.copy() if has_both_kinds else None,
    )


def _boarding_by_main_streets(
    edges: NDArray[np.integer], barred: BoolArray, service: BoolArray, node_count: int
) -> BoolArray:
    """Mark the nodes with a street that is not `barred`. A service road off a motorway makes no stop of it."""
    boarding = boarding_nodes(edges, barred, node_count)
    main = edges[~service]
    boarding[main] = boarding_nodes(main, barred[~service], node_count)[main]
    return boarding


def boarding_nodes(edges: NDArray[np.integer], barred: BoolArray, node_count: int) -> BoolArray:
    """Mark the nodes where people can board: all but those whose every street is `barred`."""
    boarding = np.ones(node_count, dtype=bool)
    boarding[edges[barred]] = False
    boarding[edges[~barred]] = True
    return boarding


def new_arcs(streets: NDArray[np.integer], backwards: BoolArray) -> Int64Array:
    """Return what each arc becomes when its street becomes one of `streets`, turned round if `backwards`."""
    forwards = 2 * streets.astype(np.int64) + backwards
    return np.where(np.repeat(streets == DROPPED, 2), DROPPED, np.column_stack((forwards, forwards ^ 1)).ravel())


def move_streets(traffic: Traffic, streets: NDArray[np.integer], backwards: BoolArray, count: int) -> Traffic:
    """Return the rules when street s becomes ``streets[s]``, one of `count`, or is `DROPPED`.

    Streets that become one are open wherever any was, at the lowest of their speeds, and unpaved wherever any was.
    """
    arcs, stays = new_arcs(streets, backwards), streets != DROPPED
    allowed = np.zeros(2 * count, dtype=bool)
    allowed[arcs[traffic.allowed & (arcs != DROPPED)]] = True
    speeds = None
    if traffic.speeds is not None:
        speeds = np.full(count, np.nan)
        np.fmin.at(speeds, streets[stays], traffic.speeds[stays])
    bans = tuple(tuple(ban) for ban in look_up(traffic.bans, arcs) if DROPPED not in ban)
    unpaved = None
    if traffic.unpaved is not None:
        unpaved = np.zeros(count)
        np.maximum.at(unpaved, streets[stays], traffic.unpaved[stays])
    service = None
    if traffic.service is not None:
        service = np.ones(count, dtype=bool)
        service[streets[stays & ~traffic.service]] = False
    return traffic._replace(allowed=allowed, bans=bans, speeds=speeds, unpaved=unpaved, service=service)


def take_nodes(traffic: Traffic | None, nodes: BoolArray | list[int]) -> Traffic | None:
    """Return the rules for the given nodes, in their order."""
    if traffic is None:
        return None
    signals = None if traffic.signals is None else traffic.signals[nodes]
    stopping = None if traffic.stopping is None else traffic.stopping[nodes]
    return traffic._replace(boarding=traffic.boarding[nodes], signals=signals, stopping=stopping)


def look_up(bans: Bans, values: NDArray[np.generic]) -> Iterator[list[int]]:
    """Yield each ban with every arc replaced by its entry in `values`."""
    flat = values[np.fromiter(chain.from_iterable(bans), np.int64)].tolist()
    for start, end in pairwise(starts_of(np.fromiter(map(len, bans), np.int64)).tolist()):
        yield flat[start:end]


def binding_bans(traffic: Traffic) -> Bans:
    """Return the bans in order, each once, less those on arcs that are closed anyway."""
    drivable = map(all, look_up(traffic.bans, traffic.allowed))
    return tuple(sorted({ban for ban, binds in zip(traffic.bans, drivable, strict=True) if binds}))
