"""The new footpaths that bring the most people within the walk of some stops."""

import os
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Any

from kstep_core.analysis.footpaths.rules import USUAL_COUNT, USUAL_LONGEST, USUAL_RADIUS, Rules, as_footpath
from kstep_core.errors import InputError, Named
from kstep_core.network import Network, layout_digest
from kstep_core.plan import Plan
from kstep_core.result import Result, settings_of
from kstep_core.solver.keywords import split_keywords

if TYPE_CHECKING:
    from kstep_core.analysis.footpaths.found import FootpathResult, NewPath


def footpaths(
    network: Network | Plan | Result,
    count: int = USUAL_COUNT,
    *,
    longest: float = USUAL_LONGEST,
    crossings: bool = False,
    plan: Plan | None = None,
    obstacles: str | os.PathLike[str] | None = None,
    rejected: Iterable["NewPath | Sequence[Sequence[float]]"] = (),
    **options: Any,
) -> "FootpathResult":
    """Return the new footpaths that bring the most people within the walk of a stop.

    A footpath is a straight line between two points of walkable streets. People walk to the stops of `plan`, or else
    to the `existing` stops, or else to the best route. The paths are places to check on the ground, and some will be
    errors in the map.

    Parameters
    ----------
    network
        The streets. A plan, or a route from `solve`, brings its own streets and is what people walk to.
    count
        How many paths are wanted, up to 200.
    longest
        The longest path in metres, up to 500.
    crossings
        Whether a path may cross water, a railway, a motorway, a cliff or a wall. None crosses a building.
    plan
        A plan on the same streets. The footpaths that it has already are walked on too.
    obstacles
        An OpenStreetMap file to read obstacles from, "download" to fetch those round the best paths, or "none".
        By default they come from where the streets did: the same extract, or a download.
    rejected
        Paths to leave out, with those right beside them: those of an earlier result, or pairs of points.
    **options
        The keywords of `solve`, such as `demand`, `existing` and `time_limit`. `radius` is 400 m by default.
        `existing` may also be today's lines, from `load_plan`.
        Without `demand`, the people are the network's own population, or else its junctions.

    Returns
    -------
    FootpathResult
        The `paths`, their `gain` together, and an `upper_bound` on that of any set of as many candidates.

    Raises
    ------
    InputError
        When the network has no coordinates or lengths, or an option cannot be used.

    Examples
    --------
    >>> import kstep_core as ks
    >>> result = ks.footpaths(ks.load("la-serena"), 3, max_length=3000)
    >>> len(result.paths), 0 < result.gain <= result.upper_bound
    (3, True)
    """
    from kstep_core.analysis.footpaths.search import find_footpaths, usual_demand

    rules = Rules(count, longest, bool(crossings), obstacles, tuple(map(as_footpath, rejected)))
    if options.get("k") is not None:
        raise InputError("A footpath shortens a walk in metres. Give ", Named("radius"), " and not ", Named("k"), ".")
    if plan is None and isinstance(options.get("existing"), Plan):
        plan = options.pop("existing")
    if isinstance(network, Result):
        options = {name: getattr(settings_of(network), name) for name in ("radius", "demand", "existing")} | options
    elif options.get("demand") is None:
        options["demand"] = usual_demand(network.network if isinstance(network, Plan) else network)
    if options.get("radius") is None:
        options["radius"] = USUAL_RADIUS
    streets = network.network if isinstance(network, Plan | Result) else network
    settings, run = split_keywords("footpaths", streets, options)
    if plan is None:
        return find_footpaths(network, settings, rules, run)
    if not isinstance(network, Network) or layout_digest(network) != layout_digest(plan.network):
        raise InputError("Give ", Named("plan"), " together with the network that it is on, or give the plan alone.")
    return find_footpaths(plan.edited(network=network), settings, rules, run)
