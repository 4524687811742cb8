"""What a search hands a thread, or a worker on another machine, and what it gets back."""

from typing import Any, NamedTuple

import numpy as np

from kstep_core.arrays import BoolArray, Int32Array, Int64Array
from kstep_core.routing.dijkstra import FAR
from kstep_core.runtime.compiler import inlined

NONE = -FAR
"""The score of no route at all."""

as_int64: Any = np.int64
"""Gives a constant or a 32-bit number the usual type, so that a function that takes it is compiled once."""


class Effort(NamedTuple):
    """How many nodes the bound remembers (0 only screens), and how many labels a node keeps (0 only bounds).

    For a bus line, any window scores lines, and the beam is how many steps a source may spend on tied paths.
    With `listed`, a source's paths are listed one by one instead, in up to that many steps.
    """

    window: int
    beam: int
    listed: int = 0


class Batch(NamedTuple):
    """Sources, each with the least score that is of interest.

    For a bus line, `end_districts` may mark the districts in which the best line can still end.
    """

    sources: Int32Array
    thresholds: Int64Array
    effort: Effort
    pairs_once: bool
    end_districts: BoolArray | None = None


class BatchResult(NamedTuple):
    """A true bound on the scores of each source's routes, and the best route seen, if any."""

    bounds: Int64Array
    score: int
    path: Int32Array
    ends: tuple[int, int]
    """The route's two ends, numbered as sources are."""


def score_to_beat(best_score: Any, best_owner: Any, source: Any) -> Any:
    """Return the least score with which a source's route replaces the incumbent. `source` may be an array.

    A tie goes to the source of lower rank, so a source below the incumbent's owner need only match its score.
    """
    return best_score + (source >= best_owner)


score_to_beat_inline = inlined(score_to_beat)
