"""Any place's streets, downloaded from OpenStreetMap."""

import threading
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from typing import Any

from kstep_core.cleaning.advice import advise
from kstep_core.cleaning.draft import Draft
from kstep_core.cleaning.finish import finish
from kstep_core.cleaning.simplify import keep_nodes
from kstep_core.errors import DownloadError, InputError
from kstep_core.network import Network
from kstep_core.sources.download.area import LARGE_KM2, PAPER_CITIES, Place
from kstep_core.sources.download.cache import cache_folder, entry_for, holds, recall, remember
from kstep_core.sources.download.conversation import ask
from kstep_core.sources.download.replies import collect_replies
from kstep_core.sources.download.search import area_km2, choose_match, find_place, find_places, other_matches
from kstep_core.sources.download.servers import OVERPASS
from kstep_core.sources.download.turns import OnStage, turn
from kstep_core.sources.osm.tags import MOTOR_TYPES, PLATFORM_FILTER, check_network_type, overpass_filter
from kstep_core.sources.osm.walkways import simplify_walkways
from kstep_core.sources.osm.ways import OsmData, draft_streets, drop_lone_nodes

__all__ = ["PAPER_CITIES", "Place", "download_place", "find_place", "find_places", "is_cached", "load_place"]

MAX_KM2 = 50_000
NEARBY_DEGREES = 0.01
# Follows the query for ways and their nodes: the turn restrictions that name any of those ways, whatever they bind.
TURN_RESTRICTIONS = 'rel(bw)["type"~"^restriction"];out;'
# Earlier versions asked for this, without the restrictions. It names their entries in the cache, so it cannot change.
EARLIER_DRIVE_FILTER = (
    '["highway"]["highway"!~"abandoned|bus_guideway|construction|no|planned|platform|proposed|raceway|razed|rest_area'
    '|services"]'
)


def load_place(
    query: str,
    *,
    radius: float | None = None,
    match: int = 1,
    network_type: str = "drive",
    progress: OnStage | None = None,
) -> Network:
    """Return the streets of a place, from OpenStreetMap or from the cache of earlier downloads.

    Parameters
    ----------
    query
        A name, an address, or ``"latitude, longitude"``.
    radius
        Metres round the match to take, instead of its outline.
    match
        Which of a name's matches to take, from 1, in Nominatim's order. The network's report lists the others.
    network_type
        ``"drive"``, ``"walk"``, ``"bike"``, or ``"bus"`` for the ways that are open to buses.
    progress
        Called with a few words at each stage.

    Returns
    -------
    Network
        Every component inside the place, with pass-through nodes merged.

    Raises
    ------
    InputError
        When nothing matches, or the place is too large.
    DownloadError
        When a server gives no whole answer in time, or the place has no streets.

    Examples
    --------
    >>> import kstep_core as ks
    >>> piedmont = ks.load_place("Piedmont, California")  # doctest: +SKIP

    A request is checked before any server is asked:

    >>> ks.load_place("48.2085, 16.372", radius=10)
    Traceback (most recent call last):
    kstep_core.errors.InputError: The radius is 10 m. Give one from 50 to 80,000 metres.
    """
    check_network_type(network_type)
    places = find_places(query, radius=radius)
    place = choose_match(places, match)
    if progress is not None:
        progress(place.summary)
    network = download_place(place, network_type=network_type, progress=progress)
    return replace(
        network, report=replace(network.report, notes=(*network.report.notes, *other_matches(places, place)))
    )


def is_cached(place: Place, network_type: str = "drive") -> bool:
    """Say whether `download_place` would need no connection."""
    job = _job(place, network_type)
    return holds(entry_for(OVERPASS.url, job)) or any(map(holds, _earlier_entries(job)))


def download_place(
    place: Place,
    *,
    network_type: str = "drive",
    progress: OnStage | None = None,
    cancel: threading.Event | None = None,
) -> Network:
    """Return the streets of a place, in all its parts and components, with pass-through nodes merged.

    `progress` is called on this thread, at least every few seconds while waiting. Setting `cancel` ends the
    download with a `DownloadError`.
    """
    if place.area_km2 > MAX_KM2:
        raise InputError(
            f"{place.name} covers {place.area_km2:,.0f} km², and downloads stop at {MAX_KM2:,}. "
            "Name a city or a district, or give a radius."
        )
    job = _job(place, network_type)
    entry = entry_for(OVERPASS.url, job)
    notes: list[str] = []
    with ExitStack() as stack:
        replies = recall(entry)
        for earlier, lacking in _earlier_entries(job).items():
            if replies is None and (replies := recall(earlier)) is not None:
                notes.append(
                    f"This copy was downloaded without {lacking}. To fetch them, delete {earlier.name} from the cache."
                )
        if replies is None:
            stack.enter_context(turn(OVERPASS, progress, cancel))
            replies = recall(entry)  # Whoever went first may have asked for the same.
        is_new = replies is None
        if replies is None:
            replies = ask(OVERPASS, job, progress, cancel)
        if progress is not None:
            progress("Building the network")
        draft = _inside(place, _draft(replies, network_type))
        if is_new and not remember(entry, replies):
            notes.append(
                f"The download could not be kept in {cache_folder()}. Set KSTEP_CACHE_DIR to a writable folder."
            )
    draft = advise(draft, merged=True)
    if day := str(replies[0].get("osm3s", {}).get("timestamp_osm_base", ""))[:10]:
        notes.insert(0, f"OpenStreetMap as of {day}.")
    report = replace(draft.report, notes=(place.summary, *draft.report.notes, *notes))
    return finish(replace(draft, report=report), place.query)


def _job(place: Place, network_type: str) -> dict[str, Any]:
    """Return what to ask Overpass for.

    OSMnx fetches the convex hull of a multi-polygon. That suits neighbouring parts, but not a city with far islands,
    whose groups of parts are therefore asked for one by one.
    """
    import shapely

    check_network_type(network_type)
    area = place.geometry
    if area.geom_type == "Polygon":
        outlines = [area]
    elif area_km2(area.convex_hull) <= max(2 * place.area_km2, LARGE_KM2):
        outlines = [area.convex_hull]
    else:
        groups = shapely.get_parts(area.buffer(NEARBY_DEGREES))
        outlines = [area.intersection(group).convex_hull for group in groups]
    texts = [shapely.to_wkt(outline, rounding_precision=-1) for outline in outlines]
    job: dict[str, Any] = {"outlines": texts, "network_type": network_type, "filter": overpass_filter(network_type)}
    if network_type in MOTOR_TYPES:
        job["query_ending"] = TURN_RESTRICTIONS
    if network_type != "bike":
        job["other_ways"] = PLATFORM_FILTER
    return job


def _earlier_entries(job: dict[str, Any]) -> dict[Path, str]:
    """Return where earlier versions kept the same streets, and what each copy lacks, so that they work offline."""
    entries = {}
    if "other_ways" in job:
        earlier = {key: value for key, value in job.items() if key != "other_ways"}
        entries[entry_for(OVERPASS.url, earlier)] = "platforms and piers"
    if job["network_type"] == "drive":
        earliest = {"outlines": job["outlines"], "network_type": "drive", "filter": EARLIER_DRIVE_FILTER}
        entries[entry_for(OVERPASS.url, earliest)] = "turn bans, platforms and piers"
    return entries


def _draft(replies: list[Any], network_type: str) -> Draft:
    data = OsmData(network_type)
    collect_replies(replies, data)
    return draft_streets(data, "OpenStreetMap download")


def _inside(place: Place, draft: Draft) -> Draft:
    """Keep the junctions inside the place. The download reaches 500 m beyond it, and walkways still do."""
    import shapely

    assert draft.xy is not None
    draft = drop_lone_nodes(keep_nodes(draft, shapely.intersects_xy(place.geometry, draft.xy)))
    if not draft.ids:
        raise DownloadError(
            f"OpenStreetMap has no streets of this kind in {place.name}. "
            "Check the match, widen the radius, or choose another network type."
        )
    return simplify_walkways(draft)
