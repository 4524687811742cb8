"""What the footpaths panel and its map do to the plan in hand."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from kstep_app.workspace import Workspace
from kstep_core.analysis.footpaths.points import snapped
from kstep_core.analysis.footpaths.rules import MOST_LONGEST, as_footpath
from kstep_core.errors import InputError
from kstep_core.evaluation.footpaths import metres_between
from kstep_core.plan import Footpath
from kstep_core.render.maps.drawing import from_map
from kstep_core.units import distance

DRAW_TOOL = {
    "name": "footpath",
    "label": "Draw a footpath",
    "prompt": "Click the two ends of a footpath, each on a street.",
    "repeats": True,
    "off": "",
}

_SHORTEST_METRES = 1


def add(work: Workspace, paths: Sequence[Footpath]) -> None:
    """Build some paths, as one step that can be undone."""
    work.apply(work.plan.edited(footpaths=tuple(dict.fromkeys((*work.plan.footpaths, *paths)))))
    if work.footpaths.chosen not in paths:
        work.footpaths.chosen = None


def remove(work: Workspace, path: Footpath) -> None:
    """Take a path out of the plan."""
    work.apply(work.plan.edited(footpaths=tuple(each for each in work.plan.footpaths if each != path)))


def reject(work: Workspace, path: Footpath) -> None:
    """Stop offering a path, and those right beside it."""
    work.footpaths.rejected = tuple(dict.fromkeys((*work.footpaths.rejected, path)))
    work.footpaths.chosen = None


def restore(work: Workspace) -> None:
    """Offer the rejected paths again."""
    work.footpaths.rejected = ()


def choose(work: Workspace, path: Footpath) -> None:
    """Zoom to a path and say more of it, or stop doing so if it is the one that is chosen."""
    work.footpaths.chosen = None if work.footpaths.chosen == path else path


def _draw(work: Workspace, edit: Mapping[str, Any]) -> None:
    """Take one click of a new path. Each end moves to the nearest point of a walkable street."""
    network = work.plan.network
    try:
        ((x, y),) = snapped(network, from_map(network, [edit["at"]])).tolist()
    except InputError:
        raise InputError("There is no walkable street near there. Click on one.") from None
    stroke, start = work.footpaths.first_end or ("", (x, y))
    if stroke != edit["stroke"]:
        work.footpaths.first_end = edit["stroke"], (x, y)
        work.message = None
        return
    work.footpaths.first_end = None
    metres = metres_between(network, np.array([start]), np.array([[x, y]]))[0]
    if not _SHORTEST_METRES <= metres <= MOST_LONGEST:
        raise InputError(
            f"A footpath is from 1 m to {distance(MOST_LONGEST)} long, and that one is {distance(metres)}."
        )
    add(work, [Footpath(start, (x, y))])
    work.footpaths.chosen = Footpath(start, (x, y))


ACTIONS = {"footpath": _draw, "choose_footpath": lambda work, edit: choose(work, as_footpath(edit["ends"]))}
"""The edits that the map sends."""
