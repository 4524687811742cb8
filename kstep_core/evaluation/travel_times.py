"""Travel times between points, and from one point to everywhere."""

import threading
from collections.abc import Callable
from dataclasses import replace
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from kstep_core.arrays import BoolArray, FloatArray
from kstep_core.errors import InputError
from kstep_core.evaluation.assumptions import Assumptions
from kstep_core.evaluation.evaluate import require_plan
from kstep_core.evaluation.transit.hours import check_hour, with_hour
from kstep_core.evaluation.transit.people import people_of
from kstep_core.evaluation.transit.places import FARTHEST_METRES, Places, at_junctions, at_positions
from kstep_core.evaluation.transit.router import Router, controlled
from kstep_core.evaluation.transit.rows import Int16Array
from kstep_core.evaluation.transit.stops import stops_of
from kstep_core.evaluation.transit.tables import NEVER
from kstep_core.evaluation.transit.zones import zones_of
from kstep_core.network import Network, node_numbers
from kstep_core.placements import Demand
from kstep_core.plan import Plan
from kstep_core.run import Progress, Run

if TYPE_CHECKING:
    import pandas as pd

MOST_PAIRS = 50_000_000

_POSITIONS = (("lon", "lat"), ("longitude", "latitude"), ("lng", "lat"), ("x", "y"))


class Isochrone(NamedTuple):
    """How long it takes to get everywhere from one point. Minutes are NaN past the longest trip that counts.

    Attributes
    ----------
    plan, assumptions, origin
        What it was found for, with the hour settled, and where trips start.
    junctions
        The minutes to each junction of the network.
    xy, people, points
        The position of each point of demand, its people, and the minutes to it. They are empty without a demand.
    opportunities
        How many of the demand's opportunities are reached, or None without a demand.
    """

    plan: Plan
    assumptions: Assumptions
    origin: tuple[float, float]
    junctions: FloatArray
    xy: FloatArray
    people: FloatArray
    points: FloatArray
    opportunities: float | None


Reach = tuple[Isochrone, Isochrone | None]
"""What is in reach of one point under a plan, and today."""


def isochrone(
    plan: Plan, xy: ArrayLike, assumptions: Assumptions, demand: Demand | None = None, run: Run | None = None
) -> Isochrone:
    """Return the minutes from a point, in the network's coordinates, to each junction and each point of a demand."""
    network = plan.network
    run = run or Run()
    x, y = np.asarray(xy, float).tolist()
    with controlled(network, run) as control:
        near, origin = at_positions(network, np.array([[x, y]]))
        if not near[0]:
            raise InputError(f"That point is over {FARTHEST_METRES:.0f} m from every street. Choose one nearer.")
        stops = stops_of(network, plan.running_lines)
        assumptions = with_hour(stops, assumptions)
        check_hour(stops, assumptions)
        router = Router(plan, stops, assumptions, control, run)
        junctions = _in_minutes(router.seconds(origin, at_junctions(network, np.arange(network.node_count)))[0])
        if demand is None:
            return Isochrone(plan, assumptions, (x, y), junctions, np.empty((0, 2)), np.empty(0), np.empty(0), None)
        people = people_of(network, demand, assumptions.to)
        homes = zones_of(network, people.homes, people.amounts)
        points = _in_minutes(router.seconds(origin, homes.places)[0])[homes.of_points]
        destinations = zones_of(network, people.destinations, people.opportunities)
        reached = float(router.opportunities(origin, destinations.places, destinations.amounts)[0])
    settled = replace(assumptions, to=people.to)
    return Isochrone(plan, settled, (x, y), junctions, people.homes.xy, people.amounts, points, reached)


def travel_times(
    plan: Plan,
    origins: "pd.DataFrame",
    destinations: "pd.DataFrame | None" = None,
    *,
    minutes: float = Assumptions.minutes,
    depart: str | None = None,
    window: int = Assumptions.window,
    walk_speed: float = Assumptions.walk_speed,
    max_walk: float = Assumptions.max_walk,
    max_transfer: float = Assumptions.max_transfer,
    max_rides: int = Assumptions.max_rides,
    time_limit: float | None = None,
    threads: int | None = None,
    progress: Callable[[Progress], None] | None = None,
    cancel: threading.Event | None = None,
) -> "pd.DataFrame":
    """Return the door-to-door travel time from each origin to each destination: the median over the departures.

    Parameters
    ----------
    plan
        The lines and their network.
    origins
        A frame of points: `id`, with a geometry or with `lon` and `lat`. Without `id`, its index serves. On a network
        without coordinates, the ids are those of junctions.
    destinations
        The same. By default they are the origins.
    minutes, depart, window, walk_speed, max_walk, max_transfer, max_rides
        The assumptions, as in `evaluate`.
    time_limit, threads, progress, cancel
        How to run, as in `evaluate`.

    Returns
    -------
    pandas.DataFrame
        A row of `from_id`, `to_id` and `minutes` for each pair. The minutes are empty (NaN) past those asked for, and
        for a point that is over 500 m from every street. The frame's ``attrs`` hold the `depart` used, and `notes`.

    Raises
    ------
    InputError
        When a frame has no positions or repeats an id, or no line runs in the hour analysed.
    KstepError
        When it is stopped or its time runs out.

    Examples
    --------
    >>> import kstep_core as ks, pandas as pd
    >>> plan = ks.solve(ks.load("nauru"), radius=400, bus=True).to_plan()
    >>> places = pd.DataFrame({"id": ["airport", "port"], "lon": [166.917, 166.911], "lat": [-0.5455, -0.531]})
    >>> times = ks.travel_times(plan, places, minutes=60, max_walk=30)
    >>> list(times.columns), len(times), bool(times.minutes.max() < 30)
    (['from_id', 'to_id', 'minutes'], 4, True)
    """
    import pandas as pd

    require_plan(plan)
    network = plan.network
    assumptions = Assumptions(
        minutes=minutes,
        depart=depart,
        window=window,
        walk_speed=walk_speed,
        max_walk=max_walk,
        max_transfer=max_transfer,
        max_rides=max_rides,
    )
    run = Run(time_limit, threads, progress, cancel)
    from_ids = _ids_of(origins, "origins")
    to_ids = from_ids if destinations is None else _ids_of(destinations, "destinations")
    if len(from_ids) * len(to_ids) > MOST_PAIRS:
        raise InputError(
            f"{len(from_ids):,} origins and {len(to_ids):,} destinations make over {MOST_PAIRS:,} pairs. "
            "Ask for some of the origins at a time, or use evaluate, which needs no table of pairs."
        )
    with controlled(network, run) as control:
        starts = _places_of(network, origins, from_ids, "origins")
        ends = starts if destinations is None else _places_of(network, destinations, to_ids, "destinations")
        stops = control.aside(stops_of, network, plan.running_lines)
        assumptions = with_hour(stops, assumptions)
        notes = [str(note) for note in check_hour(stops, assumptions)]
        found = Router(plan, stops, assumptions, control, run).seconds(starts[1], ends[1])
    seconds = np.full((len(from_ids), len(to_ids)), NEVER, np.int16)
    seconds[np.ix_(starts[0], ends[0])] = found
    for role, (near, _) in (("origins", starts), ("destinations", ends)):
        if not near.all():
            notes.append(f"{(~near).sum():,} of the {role} are over {FARTHEST_METRES:.0f} m from every street.")
    columns = {
        "from_id": from_ids.repeat(len(to_ids)),
        "to_id": to_ids.take(np.tile(np.arange(len(to_ids)), len(from_ids))),
        "minutes": _in_minutes(seconds.ravel()),
    }
    frame = pd.DataFrame(columns, copy=False)
    frame.attrs = {"depart": assumptions.depart, "notes": notes}
    return frame


def _in_minutes(seconds: Int16Array) -> FloatArray:
    return np.where(seconds == NEVER, np.nan, seconds / 60)


def _columns_of(frame: "pd.DataFrame") -> dict[str, "pd.Series"]:
    return {str(name).strip().lower(): column for name, column in frame.items()}


def _ids_of(frame: "pd.DataFrame", role: str) -> "pd.Index":
    import pandas as pd

    if not isinstance(frame, pd.DataFrame):
        raise InputError(f"The {role} must be a DataFrame or a GeoDataFrame, not a {type(frame).__name__}.")
    ids = pd.Index(_columns_of(frame).get("id", frame.index.to_flat_index()))
    if ids.has_duplicates:
        raise InputError(f"The {role} repeat the id {ids[ids.duplicated()].tolist()[0]!r}. Give each its own.")
    return ids


def _places_of(network: Network, frame: "pd.DataFrame", ids: "pd.Index", role: str) -> tuple[BoolArray, Places]:
    """Return which rows of a frame are on the network, and those as places."""
    if network.xy is None:
        numbers = node_numbers(network)
        if unknown := [name for name in ids.tolist() if str(name) not in numbers]:
            raise InputError(
                f"{network.name} has no coordinates, and no junction {unknown[0]!r}. Name the {role} by id."
            )
        return np.ones(len(ids), np.bool_), at_junctions(network, np.array([numbers[str(name)] for name in ids], int))
    xy = _positions_of(network, frame, role)
    if (missing := ~np.isfinite(xy).all(axis=1)).any():
        raise InputError(f"The position of {ids[missing].tolist()[0]!r} in the {role} is missing, or is not a number.")
    if network.on_globe and (np.abs(xy) > (180, 90)).any():
        raise InputError(f"The {role} are not in degrees. Give longitude and latitude, or a geometry with its CRS.")
    near, places = at_positions(network, xy)
    if len(near) and not near.any():
        raise InputError(f"None of the {role} lies on {network.name}. Check that lon and lat are not swapped.")
    return near, places


def _positions_of(network: Network, frame: "pd.DataFrame", role: str) -> FloatArray:
    """Return each row's point in the network's coordinates. A shape that is not a point stands at its centroid."""
    import pandas as pd
    import shapely

    if getattr(frame, "active_geometry_name", None) is not None:
        shapes = frame.geometry
        if network.on_globe and shapes.crs is not None:
            shapes = shapes.to_crs(4326)
        return shapely.bounds(shapely.centroid(shapes.to_numpy()))[:, :2]
    columns = _columns_of(frame)
    for pair in _POSITIONS:
        if all(name in columns for name in pair):
            numbers = (pd.to_numeric(columns[name], errors="coerce") for name in pair)
            return np.column_stack([each.to_numpy(float, na_value=np.nan) for each in numbers])
    if "geometry" in columns and shapely.is_geometry(columns["geometry"].to_numpy()).all():
        return shapely.bounds(shapely.centroid(columns["geometry"].to_numpy()))[:, :2]
    raise InputError(f"The {role} have no positions. Give them a geometry, or the columns lon and lat.")
