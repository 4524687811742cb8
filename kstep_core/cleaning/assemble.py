"""From edges that name their nodes to a draft. Graph files, tables and NetworkX graphs all come through here."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from kstep_core.arrays import BoolArray, FloatArray, Int64Array, TextArray, distinct
from kstep_core.cleaning.choices import Choices
from kstep_core.cleaning.coordinates import check_magnitude, geodesic_metres, georeference, shape_lengths
from kstep_core.cleaning.draft import Draft
from kstep_core.cleaning.lengths import Map, row_lengths
from kstep_core.cleaning.numbering import number_nodes
from kstep_core.cleaning.shapes import (
    fit_shapes,
    one_line_each,
    point_coordinates,
    positions_from_shapes,
    share_astray,
    straight_shapes,
)
from kstep_core.cleaning.simplify import keep_nodes
from kstep_core.cleaning.tabular import columns
from kstep_core.cleaning.tabular.classes import CONNECTOR, left_out_note, not_streets
from kstep_core.cleaning.tabular.table import Table, listed
from kstep_core.cleaning.tidy import keep_edges, with_remarks
from kstep_core.cleaning.traffic.columns import row_rules
from kstep_core.cleaning.traffic.packed_tags import unpack_tags
from kstep_core.cleaning.wkt import read_wkt, wkt_crs
from kstep_core.errors import InputError
from kstep_core.network import LoadReport
from kstep_core.streets import Shapes

MOST_SHAPES_ASTRAY = 0.2


@dataclass(frozen=True, eq=False)
class Listing:
    """A graph as its source lists it: edge e joins the ids ``first[e]`` and ``second[e]``.

    `edges` has a row for each edge, and `nodes` one for each of `node_ids`. `lines` are the edges'
    shapes, when these are not in their table. `crs` is what the source declares. `arcs` marks the edges that
    the format itself makes one-way. Edges that are not `oriented` name their two ends in no particular order.
    Each of the `bans` is two arcs that a bus may not drive one after the other: 2r along row r, and 2r + 1 against it.
    """

    format: str
    edges: Table
    first: Sequence[str]
    second: Sequence[str]
    nodes: Table | None = None
    node_ids: Sequence[str] = ()
    id_column: str | None = None
    lines: Shapes | None = None
    crs: object = None
    arcs: BoolArray | None = None
    oriented: bool = True
    bans: tuple[tuple[int, int], ...] = ()


def assemble(listing: Listing, choices: Choices) -> Draft:
    """Return the draft of a listing, on the globe where it can be placed there."""
    listing = replace(listing, edges=unpack_tags(listing.edges))
    street_names, road_classes = columns.labels(listing.edges)
    draft = replace(
        number_nodes(listing.first, listing.second, listing.node_ids),
        street_names=street_names,
        road_classes=road_classes,
        credit=columns.credit(listing.edges, listing.nodes),
        report=LoadReport(format=listing.format),
    )
    for table in (listing.edges, listing.nodes):
        if table is not None:
            draft = with_remarks(draft, table.notes, table.warnings)
    draft, crs = _add_nodes(draft, listing, choices)
    draft, crs = _add_shapes(draft, listing, crs)
    placed = _put_on_globe(draft, listing.edges.name, crs, choices)
    draft = _add_traffic(_add_lengths(placed, draft, listing.edges, choices), listing, choices)
    kinds = not_streets(listing.edges)
    return draft if kinds is None else _streets_only(draft, kinds)


def _streets_only(draft: Draft, kinds: TextArray) -> Draft:
    """Drop the edges that are no streets, and their own nodes. A centroid's people go to the ends of its connectors."""
    streets = kinds == ""
    kept = np.ones(len(draft.ids), dtype=bool)
    kept[draft.edges[~streets]] = False
    kept[draft.edges[streets]] = True
    links = draft.edges[kinds == CONNECTOR]
    links = np.concatenate((links, links[:, ::-1]))
    centroid, junction = np.unique(links[~kept[links[:, 0]] & kept[links[:, 1]]], axis=0).T
    attributes = {name: values.copy() for name, values in draft.attributes.items()}
    for values in attributes.values():
        shares = values[centroid] / np.bincount(centroid)[centroid]
        receiving = junction[~np.isnan(shares)]
        values[receiving] = np.nan_to_num(values[receiving])
        np.add.at(values, receiving, shares[~np.isnan(shares)])
    notes = [left_out_note(kinds)]
    if len(centroid) and attributes:
        notes.append("Each centroid's numbers are shared equally among the junctions that its connectors reach.")
    draft = keep_edges(replace(draft, attributes=attributes), np.flatnonzero(streets))
    return with_remarks(keep_nodes(draft, kept), notes)


def _add_traffic(draft: Draft, listing: Listing, choices: Choices) -> Draft:
    turned = None if listing.arcs is not None and listing.arcs.all() else _turned_rows(listing)
    oriented = listing.oriented or turned is not None
    rules = row_rules(listing.edges, draft.road_classes, choices, listing.arcs, oriented=oriented)
    if rules.allowed is not None and turned is not None:
        rules.allowed[turned] = rules.allowed[turned, ::-1]
    traffic = rules.traffic(draft.edges, len(draft.ids))
    if traffic is not None:
        is_open = traffic.allowed
        traffic = traffic._replace(bans=tuple(ban for ban in listing.bans if is_open[ban[0]] and is_open[ban[1]]))
    if traffic is not None and listing.nodes is not None:
        traffic = traffic._replace(signals=_signals(listing.nodes, listing.node_ids, draft.ids))
    return with_remarks(replace(draft, traffic=traffic), rules.notes, rules.warnings)


def _turned_rows(listing: Listing) -> BoolArray | None:
    """Mark the edges whose ``from`` and ``to`` name their ends the other way round, if those columns name them.

    OSMnx keeps a street's direction there when it makes a graph undirected.
    """
    found = listing.edges.matching(["from", "to"])
    if len(found) != 2:
        return None
    start, end = (np.array(listing.edges.columns[column], dtype=object) for column in found)
    first, second = np.array(listing.first, dtype=object), np.array(listing.second, dtype=object)
    along, against = (start == first) & (end == second), (start == second) & (end == first)
    return ~along if (along | against).all() else None


def _signals(nodes: Table, node_ids: Sequence[str], ids: list[str]) -> BoolArray | None:
    """Mark the nodes with traffic signals, as OSMnx and GMNS name them."""
    signalled = {
        node
        for column in nodes.matching(["highway", "ctrltype"])
        for node, cell in zip(node_ids, nodes.columns[column], strict=True)
        if cell.lower() in ("traffic_signals", "signal")
    }
    return np.array([node in signalled for node in ids]) if signalled else None


def _add_nodes(draft: Draft, listing: Listing, choices: Choices) -> tuple[Draft, object]:
    """Return the draft with the node table's positions and amounts, and the CRS of those positions."""
    table = listing.nodes
    if table is None:
        return draft, listing.crs
    found = columns.point_columns(table, choices, has_crs=bool(choices.crs or listing.crs))
    xy, crs = None, table.crs or listing.crs
    if found is not None:
        xy, crs = found.xy, found.crs or crs
    elif (points := read_wkt(table)) is not None:
        xy, crs = point_coordinates(points), crs or wkt_crs(table)
    if xy is not None:
        check_magnitude(xy, table.name)
    amounts = columns.demand_columns(table, (listing.id_column or "", *(found.columns if found else ())))
    rows = _first_rows(table, listing.node_ids, [*amounts.values(), *(() if xy is None else xy.T)])

    def by_node(values: FloatArray) -> FloatArray:
        return np.concatenate((values[rows], np.full((len(draft.ids) - len(rows), *values.shape[1:]), np.nan)))

    draft = replace(
        draft,
        xy=None if xy is None else by_node(xy),
        attributes={name: by_node(values) for name, values in amounts.items()},
    )
    if len(rows) and (unlisted := draft.ids[len(rows) :]):
        warning = f"The edges use nodes that are not listed in {table.name}: {listed(unlisted)}."
        draft = with_remarks(draft, warnings=[warning])
    if alone := len(draft.ids) - len(distinct(draft.edges.ravel())):
        draft = with_remarks(draft, [f"Nodes with no edge, kept as components of their own: {alone:,}."])
    return draft, crs


def _first_rows(table: Table, ids: Sequence[str], values: list[FloatArray]) -> Int64Array:
    """Return the first row of each id. A repeat has to agree with it in `values`."""
    first: dict[str, int] = {}
    firsts = np.array([first.setdefault(node, row) for row, node in enumerate(ids)], dtype=np.int64)
    for column in values if len(first) < len(ids) else ():
        differs = (column != column[firsts]) & ~(np.isnan(column) & np.isnan(column[firsts]))
        if differs.any():
            row = int(differs.argmax())
            raise InputError(
                f"{table.where(int(firsts[row]), row)}: node {ids[row]} is listed twice with different values. "
                "Keep one, or give each its own id."
            )
    return np.fromiter(first.values(), np.int64, len(first))


def _add_shapes(draft: Draft, listing: Listing, crs: object) -> tuple[Draft, object]:
    """Return the draft with its shapes and a position for every node, or with neither, and their CRS."""
    shapes, xy, straight = listing.lines, draft.xy, False
    if shapes is None and (geometries := read_wkt(listing.edges)) is not None:
        shapes, crs = one_line_each(geometries), crs or wkt_crs(listing.edges)
    if shapes is None and xy is None and (ends := columns.end_coordinates(listing.edges)) is not None:
        shapes, crs, straight = straight_shapes(ends.xy), ends.crs or crs, True
    if shapes is not None and not len(shapes.points):
        shapes = None
    if shapes is not None:
        check_magnitude(shapes.points, listing.edges.name)
        if xy is None or np.isnan(xy).any():
            drawn = positions_from_shapes(shapes, draft.edges, len(draft.ids))
            xy = drawn if xy is None else np.where(np.isnan(xy), drawn, xy)
        if share_astray(shapes, draft.edges, xy) > MOST_SHAPES_ASTRAY:
            warning = "The edges' own coordinates do not meet at their nodes, so edges are drawn straight."
            draft, shapes = with_remarks(draft, warnings=[warning]), None
            xy = xy if draft.xy is None else draft.xy
    if xy is None or np.isnan(xy).all() or (len(xy) > 1 and (xy == xy[0]).all()):
        return replace(draft, xy=None), crs
    if lost := [draft.ids[node] for node in np.flatnonzero(np.isnan(xy).any(axis=1))]:
        warning = f"There is no map, because some nodes have no coordinates: {listed(lost)}. Add them to see it."
        return with_remarks(replace(draft, xy=None), warnings=[warning]), crs
    return replace(
        draft, xy=xy, shapes=None if shapes is None or straight else fit_shapes(shapes, draft.edges, xy)
    ), crs


def _put_on_globe(draft: Draft, name: str, crs: object, choices: Choices) -> Draft:
    if draft.xy is None:
        return draft
    steps = np.hypot(*(draft.xy[draft.edges[:, 0]] - draft.xy[draft.edges[:, 1]]).T)
    located = georeference(
        draft.xy if draft.shapes is None else np.concatenate((draft.xy, draft.shapes.points)),
        name,
        declared=crs,
        given=choices.crs,
        swap=choices.swap_xy,
        usual_step=float(np.median(steps)) if len(steps) else None,
    )
    xy, points = np.split(located.xy, [len(draft.ids)])
    draft = replace(
        draft,
        xy=xy.copy(),
        on_globe=located.on_globe,
        shapes=None if draft.shapes is None else Shapes(draft.shapes.starts, points),
        report=replace(draft.report, crs=located.crs),
    )
    return with_remarks(draft, located.notes, located.warnings)


def _add_lengths(draft: Draft, as_given: Draft, table: Table, choices: Choices) -> Draft:
    drawn = None
    if draft.xy is not None and draft.on_globe:
        drawn = Map(partial(_measure, draft), partial(_measure, as_given), float(np.median(draft.xy[:, 1])))
    lengths = row_lengths(table, choices.length_column, drawn)
    return with_remarks(replace(draft, metres=lengths.metres), lengths.notes, lengths.warnings)


def _measure(draft: Draft, sample: slice) -> FloatArray:
    if draft.shapes is not None:
        return shape_lengths(draft.shapes.take(np.arange(len(draft.edges))[sample]), on_globe=draft.on_globe)
    assert draft.xy is not None
    first, second = draft.xy[draft.edges[sample].T]
    return geodesic_metres(first, second) if draft.on_globe else np.hypot(*(second - first).T)
