"""What a reader hands over: a graph as the source gives it, not yet cleaned."""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from kstep_core.arrays import FloatArray, TextArray
from kstep_core.network import LoadReport, Walkways
from kstep_core.streets import Shapes, Traffic


@dataclass(frozen=True, eq=False)
class Draft:
    """A graph that may still hold self-loops and parallel edges.

    Fields mean what they do in `Network`, except that `metres` is not yet rounded and `traffic` is on these edges.
    A draft `can_snap` when its lines were joined by where they are drawn.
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
    walk_shapes: Shapes | None = None
    traffic: Traffic | None = None
    can_snap: bool = False
