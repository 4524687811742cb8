"""What is known of the ground: the obstacles, where they came from, and where they have been looked for."""

import os
from collections.abc import Hashable
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from weakref import WeakKeyDictionary

import numpy as np
import shapely

from kstep_core.analysis.footpaths.rules import DOWNLOAD, NO_OBSTACLES, ObstacleChoice
from kstep_core.arrays import BoolArray, FloatArray, distinct
from kstep_core.errors import InputError, Message, Named
from kstep_core.evaluation.footpaths import plain_walk
from kstep_core.geometry import drawn_shapes
from kstep_core.network import Network, all_streets
from kstep_core.run import Run
from kstep_core.sources.download.obstacles import download_obstacles, tiles_round, within_tiles
from kstep_core.sources.obstacle_files import Source, read_obstacles
from kstep_core.sources.osm.obstacles import BUILDING, CROSSINGS, OTHER_LEVEL, Obstacles, merged
from kstep_core.streets import on_motorway

FOOTWAY_CLASSES = ("footway", "path", "pedestrian", "steps")

_ON_THE_WAY_DEGREES = 1e-6
_FEW_BUILDINGS_PER_JUNCTION = 0.1
_FEW_FOOTWAYS = 0.01
_ALL_KINDS = "buildings, water, railways, cliffs or walls"

_SURVEYS: WeakKeyDictionary[Network, tuple[Hashable, "Survey"]] = WeakKeyDictionary()


@dataclass(frozen=True, eq=False)
class Survey:
    """The obstacles that are known.

    Attributes
    ----------
    source
        The name of the file that they were read from, or empty.
    tiles
        Where they have been downloaded. It is None when they are not to be downloaded.
    lack
        Why none were looked for, if none were.
    """

    obstacles: Obstacles
    source: str = ""
    tiles: frozenset[int] | None = None
    lack: str = ""

    @cached_property
    def _tree(self) -> shapely.STRtree:
        return shapely.STRtree(self.obstacles.shapes)

    def allows(self, starts: FloatArray, ends: FloatArray, crossings: bool) -> BoolArray:
        """Mark the straight lines that touch no obstacle, or with `crossings` no building, and end on the ground."""
        allowed = np.ones(len(starts), np.bool_)
        kinds = self.obstacles.kinds
        if not len(starts) or not len(kinds):
            return allowed
        lines = shapely.linestrings(np.stack((starts, ends), axis=1))
        near = distinct(self._tree.query(lines)[1])
        barring = near[np.isin(kinds[near], (BUILDING,) if crossings else (BUILDING, *CROSSINGS))]
        # Asked this way round, each obstacle is prepared once for all the lines, which is several times quicker.
        allowed[shapely.STRtree(lines).query(self.obstacles.shapes[barring], "intersects")[1]] = False
        for xy in (starts, ends):
            rows = np.flatnonzero(allowed)
            allowed[rows[self._levels.query(shapely.points(xy[rows]), "dwithin", _ON_THE_WAY_DEGREES)[0]]] = False
        return allowed

    @cached_property
    def _levels(self) -> shapely.STRtree:
        return shapely.STRtree(self.obstacles.shapes[self.obstacles.kinds == OTHER_LEVEL])

    def crossed_by(self, start: tuple[float, float], end: tuple[float, float]) -> tuple[str, ...]:
        """Return the kinds of obstacle that a straight line touches."""
        kinds = self.obstacles.kinds[self._tree.query(shapely.LineString((start, end)), "intersects")]
        return tuple(kind for kind in (BUILDING, *CROSSINGS) if kind in kinds)

    def within(self, bounds: FloatArray) -> Obstacles:
        """Return the obstacles whose bounds meet a box, given as west, south, east and north."""
        rows = self._tree.query(shapely.box(*bounds))
        return Obstacles(self.obstacles.shapes[rows], self.obstacles.kinds[rows])

    def has_checked(self, starts: FloatArray, ends: FloatArray) -> BoolArray:
        """Mark the straight lines round which obstacles have been looked for."""
        if self.tiles is None:
            return np.full(len(starts), not self.lack)
        return within_tiles(self.tiles, starts, ends)


def survey_of(network: Network, choice: ObstacleChoice, run: Run) -> Survey:
    """Return what is known of a network's obstacles. The latest survey is kept for as long as the network is."""
    if choice == NO_OBSTACLES:
        return Survey(merged([]), lack="Obstacles were ignored, as asked, so a path may run through anything.")
    if choice is not None and not network.on_globe:
        raise InputError(f"{network.name} is not on the globe, so ", Named("obstacles"), " cannot be placed on it.")
    if choice == DOWNLOAD or (choice is None and network.report.format.startswith("OpenStreetMap download")):
        return _kept(network, DOWNLOAD) or Survey(merged([]), tiles=frozenset())
    source = network.extract if choice is None else _as_source(choice)
    if source is None:
        return _unsurveyed(network, f"{network.name} holds only streets")
    if choice is None and isinstance(source, Path) and not source.exists():
        return _unsurveyed(network, f"{source.name} is no longer where it was read from")
    key = source if isinstance(source, tuple) or not source.exists() else (source, source.stat().st_mtime_ns)
    if (survey := _kept(network, key)) is None:
        run.report("Reading buildings and other obstacles", 0.05)
        own_name = network.name if choice is None else ""
        given_name = source[0][0] if isinstance(source, tuple) else source.name
        survey = Survey(read_obstacles(source, prefer=own_name), own_name or given_name)
        _SURVEYS[network] = key, survey
    return survey


def latest_survey(network: Network) -> Survey:
    """Return the obstacles that were last used on a network, or else its own. Nothing is downloaded."""
    return _SURVEYS[network][1] if network in _SURVEYS else survey_of(network, None, Run())


def _as_source(choice: str | os.PathLike[str] | tuple[tuple[str, bytes], ...]) -> Source:
    if isinstance(choice, tuple):
        return choice
    if not isinstance(choice, str | os.PathLike):
        raise InputError(Named("obstacles"), f" takes an OpenStreetMap file, {DOWNLOAD!r} or {NO_OBSTACLES!r}.")
    return Path(choice)


def _kept(network: Network, key: Hashable) -> Survey | None:
    kept_key, survey = _SURVEYS.get(network, (None, None))
    return survey if kept_key == key else None


def _unsurveyed(network: Network, reason: str) -> Survey:
    """Return a survey of nothing but the network's own motorways."""
    streets = all_streets(network)
    rows = np.flatnonzero(on_motorway(streets))
    starts, corners = drawn_shapes(network, streets).take(rows)
    shapes = np.array([shapely.LineString(line) for line in np.split(corners, starts[1:])[:-1]], object)
    lack = f"The paths were not checked against {_ALL_KINDS}, since {reason}."
    if network.on_globe:
        lack = Message(lack, " To check them, set ", Named("obstacles"), " to an extract or to download.")
    return Survey(Obstacles(shapes, np.full(len(rows), "motorway", object)), lack=lack)


def extended(network: Network, survey: Survey, starts: FloatArray, ends: FloatArray, run: Run) -> Survey:
    """Return a survey with the obstacles round some more lines downloaded, in one request."""
    assert survey.tiles is not None
    tiles = tiles_round(starts, ends) - survey.tiles
    if not tiles:
        return survey
    run.report("Downloading the obstacles round the best paths", 0.5)
    found = download_obstacles(tiles, lambda stage: run.report(stage, 0.5), run.cancel)
    survey = replace(survey, obstacles=merged([survey.obstacles, found]), tiles=survey.tiles | tiles)
    _SURVEYS[network] = DOWNLOAD, survey
    return survey


def survey_notes(network: Network, survey: Survey) -> list[str]:
    """Return what the data lacks, in words."""
    notes = [survey.lack] if survey.lack else []
    if survey.source and network.bounds is not None:
        kinds = survey.within(np.array(network.bounds)).kinds
        notes += _shortage(survey.source, kinds.tolist(), _FEW_BUILDINGS_PER_JUNCTION * network.node_count)
    elif survey.tiles:
        notes += _shortage("OpenStreetMap", survey.obstacles.kinds.tolist(), 0)
    if not _has_footways(network):
        notes.append(f"{network.name} has no footways, or almost none, so some of these paths may be there already.")
    return notes


def _shortage(source: str, kinds: list[str], few_buildings: float) -> list[str]:
    buildings = kinds.count(BUILDING)
    if not set(kinds) - {OTHER_LEVEL, "motorway"}:
        return [f"{source} has no {_ALL_KINDS} here, so a path may run through any of them."]
    if not buildings:
        return [f"{source} has no buildings here, so a path may run through one."]
    if buildings < few_buildings:
        return [f"{source} has almost no buildings here ({buildings:,}), so a path may run through one."]
    return []


def _has_footways(network: Network) -> bool:
    """Say whether people can walk anywhere but along the network's roads."""
    streets = all_streets(network)
    assert streets.lengths is not None
    roads = ~on_motorway(streets)
    if streets.classes is not None and np.isin(streets.classes, FOOTWAY_CLASSES).any():
        return True
    walkable = plain_walk(network).costs
    assert walkable is not None
    return bool(walkable.sum() > (1 + _FEW_FOOTWAYS) * streets.lengths[roads].sum())
