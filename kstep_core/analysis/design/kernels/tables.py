"""What the search reads and never changes, and the network that a chain works on.

A *hub* is a junction at which a line may end or bend, and a *leg* is the quickest way from one hub to another. A
*site* is a place where a stop may be. A *panel* is one sample of the demand: `LANES` origins, and some destinations.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from kstep_core.analysis.design.kernels.ticks import Rows, new_rows
from kstep_core.arrays import BoolArray, FloatArray, Int32Array, Int64Array, starts_of
from kstep_core.routing.dijkstra import Graph
from kstep_core.settings import MOST_BENDS

NONE = -1
MOST_HUBS = MOST_BENDS + 2
MOST_JUNCTIONS = 2000
"""In one direction of a line."""
MOST_CALLS = 250
PHASES = 128
"""How many different sets of waits there are for each headway. The directions of a line have a pair of them."""

HEADWAY, PHASE, HUB_COUNT, FIRST_HUB = range(4)
OUTLINE_WIDTH = FIRST_HUB + MOST_HUBS
Outlines = Int32Array
"""A row for each line: its headway in minutes, which set of waits it has, how many hubs, and those hubs in order."""


class Lists(NamedTuple):
    """A list for each owner: ``members[starts[owner]:starts[owner + 1]]``, with a cost for each member."""

    starts: Int64Array
    members: Int32Array
    costs: Int32Array


def lists_of(owners: ArrayLike, members: ArrayLike, costs: ArrayLike, count: int) -> Lists:
    """Return some pairs as a list for each of `count` owners."""
    owners = np.asarray(owners, np.int32)
    order = np.argsort(owners, kind="stable")
    starts = starts_of(np.bincount(owners, minlength=count))
    return Lists(starts, np.asarray(members, np.int32)[order], np.asarray(costs, np.int32)[order])


class Legs(NamedTuple):
    """The quickest way between every two hubs, as trees of *steps*.

    The leg from a to b ends with the step ``last_steps[a, b]``. Each step drives an arc, after the step `before` it.
    """

    last_steps: Int32Array
    milliseconds: Int32Array
    arcs: Int32Array
    before: Int32Array


class Roads(NamedTuple):
    """The streets as a bus drives them.

    Attributes
    ----------
    moves, move_arcs, origins
        The graph of turns by time, the arc that each of its moves drives, and the state that starts from a junction.
    heads, metres
        The junction that each arc leads to, and its length.
    turning
        For each arc into a hub, the arcs by which a bus can leave again, with the milliseconds of turning round.
    plane
        Each junction's position in metres.
    sites, ranks
        Each junction's site or `NONE`, and how good a place it is for a stop.
    """

    moves: Graph
    move_arcs: Int32Array
    origins: Int32Array
    heads: Int32Array
    metres: FloatArray
    turning: Lists
    plane: FloatArray
    sites: Int32Array
    ranks: Int32Array


class Hubs(NamedTuple):
    """Where lines may end and bend.

    Attributes
    ----------
    junctions, twins
        Each hub's junction, and the hub beside it that serves the other direction of a divided road, or itself.
    nearest
        The hubs in order of their distance from each hub.
    of_junction
        The hub nearest to each junction.
    draws
        Hubs, each listed about as often as the people and opportunities near it deserve.
    """

    junctions: Int32Array
    twins: Int32Array
    nearest: Int32Array
    of_junction: Int32Array
    draws: Int32Array


class Limits(NamedTuple):
    """What a line has to keep to. `detour` and `layover` are factors, and the distances are in metres."""

    least_milliseconds: int
    most_milliseconds: int
    least_headway: int
    most_headway: int
    most_hubs: int
    detour: float
    apart: float
    least_gap: float
    most_gap: float
    layover: float


class Walks(NamedTuple):
    """The walks of the panels, in ticks.

    Attributes
    ----------
    to_sites, direct
        A row for each panel and site, and for each panel and destination: the walk there from the panel's origins.
    from_sites
        For each panel and site, the destinations within the last walk.
    transfers
        For each site, the other sites within a transfer walk.
    waits
        A row for each headway and phase: how long each origin waits, with the minute for boarding.
    tick_seconds, horizon, fade
        A trip counts for nothing at `horizon` ticks, and in full `fade` ticks sooner.
    """

    to_sites: Rows
    direct: Rows
    from_sites: Lists
    transfers: Lists
    waits: Rows
    panel_count: int
    destination_count: int
    rides: int
    tick_seconds: float
    horizon: int
    fade: int


class Homes(NamedTuple):
    """The people whom the lines that stay do not serve.

    `near` lists the homes within the radius of each site. They are counted in two ways: as the demand gives them, and
    spread over its cells. `shares` has a column for each, and `served` the shares that the lines that stay do serve.
    """

    near: Lists
    shares: Int64Array
    served: Int64Array


WHOLE_SHARE = 1 << 40
"""All of the people. Shares are whole numbers, so that adding a line and taking it away again leaves no trace."""


class Patterns(NamedTuple):
    """Runs of stops: how many calls each has, their sites, their ticks from the first, and its row of waits."""

    sizes: Int32Array
    sites: Int32Array
    ticks: Int32Array
    waits: Int32Array


class Tables(NamedTuple):
    """All that a chain reads. `staying` holds the patterns of the lines that the search may not change."""

    hubs: Hubs
    legs: Legs
    roads: Roads
    limits: Limits
    walks: Walks
    homes: Homes
    staying: Patterns


class Ways(NamedTuple):
    """The line that was traced last, with a row for each direction.

    Attributes
    ----------
    sizes, junctions, arcs
        How many junctions it passes, those junctions, and the arc that leaves each.
    milliseconds, metres
        From its start to each junction.
    bends
        The position of each hub among its junctions.
    stop_counts, stops
        The positions at which it calls.
    passed
        Room to mark the junctions of the network.
    """

    sizes: Int32Array
    junctions: Int32Array
    arcs: Int32Array
    milliseconds: Int64Array
    metres: FloatArray
    bends: Int32Array
    stop_counts: Int32Array
    stops: Int32Array
    passed: BoolArray


class Draft(NamedTuple):
    """The network that a chain works on. The line in slot s has the patterns 2s and 2s + 1, and those that stay follow.

    Attributes
    ----------
    outlines, buses, apart, digests
        For each slot, with `kilometres_apart`. Lines with the same stops and times have the same digest.
    running, patterns
        For each pattern.
    exit_counts, exits
        For each pattern and panel, where to get off for each destination: rows of destination, site and walk. The
        count is `NONE` until they are needed.
    calls, in_use, places, in_use_count
        How many calls each site has, the sites that have some, and where each stands in that list.
    neighbour_counts, neighbours
        The rows of site and walk for the transfers between sites in use, laid out as `Walks.transfers` is.
    new_calls, stops_near, served
        The new lines' calls at each site, their stops near each home, and the shares of the people that are served.
    arrived, ready, reached, best_exits
        Room for the rows of the sites and of the destinations, and for choosing exits.
    """

    outlines: Outlines
    buses: Int64Array
    apart: FloatArray
    digests: Int64Array
    running: BoolArray
    patterns: Patterns
    exit_counts: Int32Array
    exits: Int32Array
    calls: Int32Array
    in_use: Int32Array
    places: Int32Array
    in_use_count: Int64Array
    neighbour_counts: Int32Array
    neighbours: Int32Array
    new_calls: Int32Array
    stops_near: Int32Array
    served: Int64Array
    arrived: Rows
    ready: Rows
    reached: Rows
    best_exits: Int32Array


def new_ways(roads: Roads) -> Ways:
    """Return room to trace a line in."""
    along = (2, MOST_JUNCTIONS)
    return Ways(
        sizes=np.zeros(2, np.int32),
        junctions=np.zeros(along, np.int32),
        arcs=np.zeros(along, np.int32),
        milliseconds=np.zeros(along, np.int64),
        metres=np.zeros(along),
        bends=np.zeros((2, MOST_HUBS), np.int32),
        stop_counts=np.zeros(2, np.int32),
        stops=np.zeros((2, MOST_CALLS), np.int32),
        passed=np.zeros(len(roads.sites), np.bool_),
    )


def new_draft(tables: Tables, slots: int) -> Draft:
    """Return a draft with room for some lines, in which nothing runs yet."""
    walks = tables.walks
    site_count = len(walks.transfers.starts) - 1
    patterns = Patterns._make(
        np.concatenate((np.zeros((2 * slots, *part.shape[1:]), np.int32), part)) for part in tables.staying
    )
    count = len(patterns.sizes)
    return Draft(
        outlines=np.zeros((slots, OUTLINE_WIDTH), np.int32),
        buses=np.zeros(slots, np.int64),
        apart=np.zeros(slots),
        digests=np.zeros(slots, np.int64),
        running=np.zeros(count, np.bool_),
        patterns=patterns,
        exit_counts=np.full((count, walks.panel_count), NONE, np.int32),
        exits=np.zeros((count, walks.panel_count, walks.destination_count, 3), np.int32),
        calls=np.zeros(site_count, np.int32),
        in_use=np.zeros(site_count, np.int32),
        places=np.zeros(site_count, np.int32),
        in_use_count=np.zeros(1, np.int64),
        neighbour_counts=np.zeros(site_count, np.int32),
        neighbours=np.zeros((len(walks.transfers.members), 2), np.int32),
        new_calls=np.zeros(site_count, np.int32),
        stops_near=np.zeros(len(tables.homes.shares), np.int32),
        served=tables.homes.served.copy(),
        arrived=new_rows(site_count),
        ready=new_rows(site_count),
        reached=new_rows(walks.destination_count),
        best_exits=np.zeros((walks.destination_count, 3), np.int32),
    )
