"""What a reader hands over: a graph as the source gives it, not yet cleaned."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from kstep_core.arrays import FloatArray, Int32Array, Int64Array, TextArray, starts_of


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


class Walkways(NamedTuple):
    """Every way that people may walk, for catchments in metres. Lengths are in millimetres.

    Its first nodes are the network's own, under the same numbers. The rest lie only on paths.
    """

    node_count: int
    edges: Int32Array
    lengths: Int64Array


@dataclass(frozen=True)
class LoadReport:
    """What was read, repaired and dropped. `notes` state facts, and `warnings` ask for a second look."""

    format: str = ""
    crs: str | None = None
    edges_read: int = 0
    parallel_edges: int = 0
    self_loops: int = 0
    empty_shapes: int = 0
    merged_nodes: int = 0
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()


@dataclass(frozen=True, eq=False)
class Draft:
    """A graph that may still hold self-loops and parallel edges.

    Fields mean what they do in `Network`, except that `metres` is not yet rounded.
    """

    ids: list[str]
    edges: NDArray[np.integer]
    metres: FloatArray | None = None
    xy: FloatArray | None = None
    on_globe: bool = False
    shapes: Shapes | None = None
    street_names: TextArray | None = None
    road_classes: TextArray | None = None
    attributes: dict[str, FloatArray] = field(default_factory=dict)
    walkways: Walkways | None = None
    credit: str = ""
    report: LoadReport = field(default_factory=LoadReport)
