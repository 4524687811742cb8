"""The stops of today's service, from a GTFS feed or a file of points."""

import os
import shutil
from dataclasses import replace
from pathlib import Path, PurePosixPath
from tempfile import TemporaryDirectory

import numpy as np

from kstep_core.arrays import FloatArray
from kstep_core.demand.rows import Rows, check_distance, distance_words, locate, read_rows
from kstep_core.errors import InputError
from kstep_core.geometry import nearest_nodes, walkable_nodes
from kstep_core.network import Network
from kstep_core.placements import ExistingStops
from kstep_core.sources.raw.limits import open_zip

STOPS_FILE = "stops.txt"

_NAMES = ("stopname", "name", "stationname", "station", "stop", "label", "nombre", "nome", "nom", "stopid", "id")


def load_stops(network: Network, source: str | os.PathLike[str], *, max_distance: float = 500) -> ExistingStops:
    """Return the stops that lie on a network, each with its nearest junction.

    Parameters
    ----------
    source
        A GTFS feed, as a zip or a folder, or any table or map file of points. Of a feed, only the places where
        people board count: not stations, entrances or other parts of them.
    max_distance
        Stops farther than this many metres from every street are counted as unplaced.
    """
    from kstep_core.demand.placing.doors import join_streets

    check_distance(max_distance)
    path = Path(source)
    notes: list[str] = []
    points, names, nowhere = [], [], 0
    for rows in _read(path):
        xy, labels, missing, remarks = _boarding_points(network, rows)
        points.append(xy)
        names += labels
        notes += remarks
        nowhere += missing
    xy = np.concatenate(points)
    joined = join_streets(network, xy, max_distance)
    near, limit = np.flatnonzero(joined.near), distance_words(network, max_distance)
    if not len(near):
        raise InputError(
            f"No stop in {path.name} lies within {limit} of {network.name}. Check that it is for this place."
        )
    if far := len(xy) - len(near):
        notes.append(f"Stops left out for lying over {limit} from every street: {far:,} of {len(xy):,}.")
    if nowhere:
        notes.append(f"Stops left out for having no position: {nowhere:,}.")
    nodes = nearest_nodes(network, xy[near], among=walkable_nodes(network))[0]
    return ExistingStops(
        xy[near], tuple(names[stop] for stop in near), nodes, far + nowhere, tuple(notes), joined.doors
    )


def _read(path: Path) -> list[Rows]:
    """Return the file's rows, or those of each feed in a zip. A feed's timetables are never unpacked."""
    if path.is_dir():
        path /= STOPS_FILE
    feeds = []
    if path.suffix.lower() == ".zip":
        with open_zip(path) as archive, TemporaryDirectory(prefix="kstep-") as folder:
            names = {name: PurePosixPath(name.replace("\\", "/").lower()).name for name in archive.namelist()}
            for member in (member for member, name in names.items() if name == STOPS_FILE):
                with archive.open(member) as packed, (target := Path(folder, STOPS_FILE)).open("wb") as file:
                    shutil.copyfileobj(packed, file)
                rows = read_rows(target, known=_NAMES)
                feeds.append(rows._replace(table=replace(rows.table, name=f"{member} in {path.name}")))
        if not feeds and {"routes.txt", "trips.txt"} & set(names.values()):
            raise InputError(f"{path.name} is a GTFS feed without {STOPS_FILE}. Download the whole feed again.")
    return feeds or [read_rows(path, known=_NAMES, prefer="POINT")]


def _boarding_points(network: Network, rows: Rows) -> tuple[FloatArray, list[str], int, tuple[str, ...]]:
    """Return the stops' positions and names, how many lack a position, and notes."""
    import shapely

    table = rows.table
    if rows.geometries is None:
        raise InputError(f"{table.name} does not say where its stops are. Give it columns named lon and lat.")
    geometries, notes = locate(network, rows)
    boarding = np.ones(len(table), dtype=bool)
    if kind := table.matching(["locationtype"]):
        boarding = np.array([cell[:1] not in ("1", "2", "3", "4") for cell in table.columns[kind[0]]])
    dimensions = shapely.get_dimensions(geometries)
    stops = np.flatnonzero(boarding & (dimensions == 0))
    if not len(stops):
        raise InputError(f"{table.name} has no points where people board. Give a GTFS feed or a file of points.")
    if others := int((dimensions > 0).sum()):
        notes += (f"Lines and areas passed over in {table.name}: {others:,}.",)
    xy, owners = shapely.get_coordinates(geometries[stops], return_index=True)
    labels = [table.columns[column] for column in table.matching(_NAMES)]
    names = [next((cells[row] for cells in labels if cells[row]), f"Stop {row + 1}") for row in stops[owners].tolist()]
    return xy, names, int((boarding & (dimensions < 0)).sum()), (*table.warnings, *notes)
