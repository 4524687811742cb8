"""Streets as they are on the ground: their shapes, those that run side by side, and the rules for a bus."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from kstep_core.arrays import BoolArray, FloatArray, Int32Array, Int64Array, TextArray, starts_of


class Shapes(NamedTuple):
    """Edge e runs through ``points[starts[e]:starts[e + 1]]``, from its first node to its second, both included."""

    starts: Int64Array
    points: FloatArray

    def take(self, edges: NDArray[np.integer], backwards: NDArray[np.bool_] | None = None) -> "Shapes":
        """Return the shapes of `edges`, turned round where `backwards` is set."""
        counts = self.starts[edges + 1] - self.starts[edges]
        starts = starts_of(counts)
        offsets = np.arange(starts[-1]) - np.repeat(starts[:-1], counts)
        if backwards is not None:
            offsets = np.where(np.repeat(backwards, counts), np.repeat(counts - 1, counts) - offsets, offsets)
        return Shapes(starts, self.points[np.repeat(self.starts[edges], counts) + offsets])


class Streets(NamedTuple):
    """Streets between junctions, one a row. Unlike a network's edges, two may join the same junctions.

    `ends` has the lower node first. The rest mean what they do for the edges of a `Network`.
    """

    ends: Int32Array
    lengths: Int64Array | None = None
    shapes: Shapes | None = None
    names: TextArray | None = None
    classes: TextArray | None = None


class Traffic(NamedTuple):
    """The rules for a bus, on the rows of `all_streets`.

    Street s has two *arcs*: arc 2s runs from its first node to its second, and arc 2s + 1 runs back.

    Attributes
    ----------
    allowed
        Whether a bus may drive each arc. A street with neither arc is closed to buses.
    boarding
        Whether people can board at each node: some street there is no motorway, slip road of one, or tunnel.
    bans
        Runs of two or more arcs that a bus may not drive one after another.
    speeds
        The km/h that the source gives a bus on each street, from `SLOWEST_KMH` to `FASTEST_KMH`, or NaN.
    signals
        Whether each node has traffic signals.
    stopping
        Whether a stop may be placed at each node: some street there is none of those, and no slip road or bridge.
        Without it, one may be wherever people can board.
    unpaved
        The share of each street that is unpaved.
    service
        Whether each street is a service road that is not signed for buses. A search takes those only if asked to.
    """

    allowed: BoolArray
    boarding: BoolArray
    bans: tuple[tuple[int, ...], ...] = ()
    speeds: FloatArray | None = None
    signals: BoolArray | None = None
    stopping: BoolArray | None = None
    unpaved: FloatArray | None = None
    service: BoolArray | None = None


MOTORWAY_CLASSES = ("motorway", "motorway_link")
SLOWEST_KMH, FASTEST_KMH = 1, 300


def on_motorway(streets: Streets) -> BoolArray:
    """Mark the motorways and their slip roads."""
    if streets.classes is None:
        return np.zeros(len(streets.ends), np.bool_)
    return np.isin(streets.classes, MOTORWAY_CLASSES)


def two_way_traffic(streets: Streets, node_count: int) -> Traffic:
    """Return the rules where a source gives none: every street runs both ways, and only road classes bar boarding."""
    boarding = np.ones(node_count, np.bool_)
    boarding[streets.ends] = False
    boarding[streets.ends[~on_motorway(streets)]] = True
    return Traffic(np.ones(2 * len(streets.ends), np.bool_), boarding)


def joined(first: Streets, second: Streets) -> Streets:
    """Return the rows of one table of streets and then those of another, which has the same columns."""
    shapes = None
    if first.shapes is not None and second.shapes is not None:
        starts = np.concatenate((first.shapes.starts, second.shapes.starts[1:] + first.shapes.starts[-1]))
        shapes = Shapes(starts, np.concatenate((first.shapes.points, second.shapes.points)))

    def both(column: str) -> NDArray | None:
        return (
            None
            if getattr(first, column) is None
            else np.concatenate([getattr(each, column) for each in (first, second)])
        )

    return Streets(np.concatenate((first.ends, second.ends)), both("lengths"), shapes, both("names"), both("classes"))
