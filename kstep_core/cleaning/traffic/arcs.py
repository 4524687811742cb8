"""A draft's rules, renumbered with its streets and nodes. Street s has the arcs 2s and 2s + 1, as in `Traffic`."""

from collections.abc import Iterator
from itertools import chain, pairwise

import numpy as np
from numpy.typing import NDArray

from kstep_core.arrays import BoolArray, Int64Array, starts_of
from kstep_core.streets import Traffic

DROPPED = -1

Bans = tuple[tuple[int, ...], ...]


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

    Streets that become one are open wherever any was, at the lowest of their speeds.
    """
    arcs, stays = new_arcs(streets, backwards), streets != DROPPED
    allowed = np.zeros(2 * count, dtype=bool)
    allowed[arcs[traffic.allowed & (arcs != DROPPED)]] = True
    speeds = None
    if traffic.speeds is not None:
        speeds = np.full(count, np.nan)
        np.fmin.at(speeds, streets[stays], traffic.speeds[stays])
    bans = tuple(tuple(ban) for ban in look_up(traffic.bans, arcs) if DROPPED not in ban)
    return traffic._replace(allowed=allowed, bans=bans, speeds=speeds)


def take_nodes(traffic: Traffic | None, nodes: BoolArray | list[int]) -> Traffic | None:
    """Return the rules for the given nodes, in their order."""
    if traffic is None:
        return None
    signals = None if traffic.signals is None else traffic.signals[nodes]
    return traffic._replace(boarding=traffic.boarding[nodes], signals=signals)


def look_up(bans: Bans, values: NDArray[np.generic]) -> Iterator[list[int]]:
    """Yield each ban with every arc replaced by its entry in `values`."""
    flat = values[np.fromiter(chain.from_iterable(bans), np.int64)].tolist()
    for start, end in pairwise(starts_of(np.fromiter(map(len, bans), np.int64)).tolist()):
        yield flat[start:end]


def binding_bans(traffic: Traffic) -> Bans:
    """Return the bans in order, each once, less those on arcs that are closed anyway."""
    drivable = map(all, look_up(traffic.bans, traffic.allowed))
    return tuple(sorted({ban for ban, binds in zip(traffic.bans, drivable, strict=True) if binds}))
