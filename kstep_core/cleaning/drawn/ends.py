"""Lines that name their nodes, checked against where they are drawn. Where the two disagree, the drawing is right."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import count

import numpy as np

from kstep_core.arrays import BoolArray, FloatArray, Int64Array
from kstep_core.cleaning.assemble import MOST_SHAPES_ASTRAY, Listing
from kstep_core.cleaning.coordinates import check_magnitude
from kstep_core.cleaning.numbering import number_nodes
from kstep_core.cleaning.shapes import Geometries, number_rows, runs_against, shape_ends
from kstep_core.cleaning.tabular.columns import credit

# Distances are shares of a usual line's span, since the coordinates' unit is not yet known.
_SAME_PLACE = 0.05
_ANOTHER_PLACE = 0.5
_BLANK = -1


def mend_ends(listing: Listing, geometries: Geometries, *, has_nodes: bool) -> Listing:
    """Return the listing with every blank or misplaced id replaced by that of the junction where its line ends.

    Without a node table to vouch for it, an id that just one line uses also yields to another in the same place.
    """
    import shapely

    assert listing.lines is not None
    table = listing.edges
    check_magnitude(listing.lines.points, table.name)
    drawn, ends = shape_ends(listing.lines)
    rows = np.flatnonzero(drawn)
    numbered = number_nodes(listing.first, listing.second, [""])
    ids, nodes = numbered.ids[1:], numbered.edges[drawn].astype(np.int64) - 1
    span = float(np.median(np.hypot(*(ends[:, 0] - ends[:, 1]).T))) or np.inf
    spots = number_rows(list(ends.reshape(-1, 2).T)).reshape(-1, 2)
    # A blank is no id in common, so for the vote on each shape's direction it is a node of its own.
    voters = np.where(nodes == _BLANK, len(ids) + np.arange(nodes.size).reshape(-1, 2), nodes)
    turned = runs_against(spots, voters)
    ends, spots = np.where(turned[:, None, None], ends[:, ::-1], ends), np.where(turned[:, None], spots[:, ::-1], spots)
    homes = _homes(ends.reshape(-1, 2), spots.ravel(), nodes.ravel(), len(ids), span)
    wrong = _misplaced(ends, nodes, homes, span)
    # The parts of a broken line come in any order, so its first and last points need not be its ends.
    wrong[shapely.get_num_geometries(geometries[drawn]) > 1] = False
    if not has_nodes and not credit(table):
        wrong |= _lone_doubles(spots, np.where(wrong, _BLANK, nodes), np.bincount(numbered.edges.ravel())[1:])
    if wrong.any(axis=1).sum() > max(1, MOST_SHAPES_ASTRAY * len(rows)):
        wrong[:] = False  # The shapes are only a sketch.
    blank = nodes == _BLANK
    lost = wrong | blank
    if not lost.any():
        return listing
    named = np.array([listing.first, listing.second], dtype=object).T
    row, side = np.nonzero(lost)
    named[rows[row], side] = _junctions_at(ends[lost], ends[~lost], [ids[node] for node in nodes[~lost]], ids, span)
    notes, warnings = list(table.notes), list(table.warnings)
    if blank.any():
        where = table.where(*rows[blank.any(axis=1)].tolist())
        notes.append(f"{where}: a node id is blank, so the line is joined where its shape ends.")
    if wrong.any():
        where = table.where(*rows[wrong.any(axis=1)].tolist())
        warnings.append(f"{where}: a node id does not fit the map, so the line is joined where its shape ends.")
    table = replace(table, notes=tuple(notes), warnings=tuple(warnings))
    return replace(listing, edges=table, first=named[:, 0].tolist(), second=named[:, 1].tolist())


def _homes(points: FloatArray, spots: Int64Array, nodes: Int64Array, size: int, span: float) -> FloatArray:
    """Return where each id is: where most of its lines end, or else fewest of other ids', or else the first.

    The last row, which `_BLANK` picks, is NaN.
    """
    homes = np.full((size + 1, 2), np.nan)
    homes[nodes[::-1]] = points[::-1]
    homes[_BLANK] = np.nan
    apart = np.hypot(*(points - homes[nodes]).T) > _SAME_PLACE * span
    claims = np.flatnonzero(np.isin(nodes, nodes[apart]))
    if len(claims):
        from scipy.spatial import KDTree

        # A third coordinate keeps each id's ends out of reach of any other's.
        placed = np.column_stack((points[claims] / span, nodes[claims]))
        support = KDTree(placed).query_ball_point(placed, _SAME_PLACE, return_length=True)
        best = claims[np.lexsort((-claims, -np.bincount(spots)[spots[claims]], support))]
        homes[nodes[best]] = points[best]
    return homes


def _misplaced(ends: FloatArray, nodes: Int64Array, homes: FloatArray, span: float) -> BoolArray:
    """Mark the ends that are far from their id's home, or off it and right on another id's."""
    gaps, gaps_if_turned = (np.linalg.norm(way - homes[nodes], axis=2) / span for way in (ends, ends[:, ::-1]))
    off = gaps > _SAME_PLACE
    off[(gaps_if_turned <= _ANOTHER_PLACE).all(axis=1) & (gaps_if_turned.sum(axis=1) < gaps.sum(axis=1))] = False
    if off.any():
        off[off] = (gaps[off] > _ANOTHER_PLACE) | np.isin(ends[off] @ (1, 1j), homes @ (1, 1j))
    return off


def _lone_doubles(spots: Int64Array, nodes: Int64Array, uses: Int64Array) -> BoolArray:
    """Mark the ends whose id no other line uses, where another id is too: a busier one, or an earlier."""
    named = np.flatnonzero(nodes.ravel() != _BLANK)
    node, spot = nodes.ravel()[named], spots.ravel()[named]
    owner = np.full(spots.size, _BLANK)
    order = np.lexsort((-named, uses[node]))
    owner[spot[order]] = node[order]
    doubles = np.zeros(nodes.size, dtype=bool)
    doubles[named] = (uses[node] == 1) & (owner[spot] != node)
    return doubles.reshape(-1, 2) & (spots[:, :1] != spots[:, 1:])


def _junctions_at(
    points: FloatArray, known: FloatArray, known_ids: list[str], ids: list[str], span: float
) -> list[str]:
    """Return the id of the known end at each point. The other points get new ids, from west to east."""
    from scipy.spatial import KDTree

    reach = _SAME_PLACE * span
    nearest = KDTree(known).query(points, distance_upper_bound=reach)[1]
    found = np.array([*known_ids, ""], dtype=object)[nearest]
    new = np.flatnonzero(found == "")
    new = new[np.lexsort(points[new].T[::-1])]
    tree, fresh = KDTree(points[new]), _unused_ids(set(ids))
    for end in new.tolist():
        if not found[end]:
            near = new[tree.query_ball_point(points[end], reach)]
            found[near[found[near] == ""]] = next(fresh)
    return found.tolist()


def _unused_ids(used: set[str]) -> Iterator[str]:
    return (name for number in count(1) if (name := f"new-{number}") not in used)
