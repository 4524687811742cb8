"""GMNS: an edge table and a node table, with their units, shapes and turns in tables beside them."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from kstep_core.cleaning.assemble import Listing
from kstep_core.cleaning.tabular.classes import not_for_buses
from kstep_core.cleaning.tabular.headings import GEOMETRIES, UNITS, heading_key
from kstep_core.cleaning.tabular.table import LazyColumns, Table
from kstep_core.errors import InputError, Message
from kstep_core.sources.tables.sheets import read_table

_CONFIG_HEADINGS = ("dataset_name", "long_length", "short_length", "speed", "crs")
_TURN_COLUMNS = ("nodeid", "iblinkid", "oblinkid")


def gmns_files(paths: Sequence[Path]) -> tuple[Path, Path] | None:
    """Return the tables of links and of nodes, if the files are one GMNS network."""
    links, nodes = ([path for path in paths if path.name.lower() == name] for name in ("link.csv", "node.csv"))
    return (links[0], nodes[0]) if len(links) == len(nodes) == 1 else None


def with_gmns_tables(links: Table, path: Path, encoding: str | None) -> Table:
    """Return a table of GMNS links with what ``config.csv`` and ``geometry.csv`` beside it add. Others pass as is."""
    if len(links.matching(["fromnodeid", "tonodeid"])) != 2:
        return links
    if (config := path.with_name("config.csv")).is_file():
        links = _configured(links, read_table(config, encoding=encoding, headings=_CONFIG_HEADINGS))
    shared = path.with_name("geometry.csv")
    if shared.is_file() and links.matching(["geometryid"]):
        links = _with_shapes(links, read_table(shared, encoding=encoding, headings=["geometry_id"]))
    return links


def with_gmns_turns(path: Path, encoding: str | None, listing: Listing) -> Listing:
    """Return a listing of GMNS links with the turns banned that ``movement.csv`` beside it leaves out.

    Such a table often covers only some junctions, so a link for which it lists no turn keeps them all.
    """
    links, file = listing.edges, path.with_name("movement.csv")
    if len(links.matching(["fromnodeid", "tonodeid", "linkid"])) != 3 or not file.is_file():
        return listing
    try:
        turns = _listed_turns(read_table(file, encoding=encoding, headings=_TURN_COLUMNS))
        names = links.ids(links.matching(["linkid"])[0], allow_blank=True)
    except InputError as error:
        warning = Message(f"{file.name} is not used, so a bus may take any turn. ", error.message)
        return replace(listing, edges=replace(links, warnings=(*links.warnings, warning)))
    leaving = defaultdict(list)
    for row, ends in enumerate(zip(listing.first, listing.second, strict=True)):
        for side, node in enumerate(ends):
            leaving[node].append(2 * row + side)
    bans = []
    for node, arcs in leaving.items():
        onward = {names[arc // 2] for arc in arcs}
        for arc in arcs:  # Its reverse arrives at the node.
            if allowed := turns.get((node, names[arc // 2]), set()) & onward:
                bans += [(arc ^ 1, out) for out in arcs if names[out // 2] not in allowed]
    return replace(listing, bans=tuple(bans))


def _listed_turns(movements: Table) -> dict[tuple[str, str], set[str]]:
    """Return the links onto which a bus may turn, by the node and the link that it comes from."""
    columns = movements.matching(_TURN_COLUMNS)
    if len(columns) != len(_TURN_COLUMNS):
        raise InputError("It needs the columns node_id, ib_link_id and ob_link_id.")
    nodes, inbound, outbound = (movements.ids(column, allow_blank=True) for column in columns)
    turns = defaultdict(set)
    for node, link, onto, barred in zip(nodes, inbound, outbound, not_for_buses(movements), strict=True):
        if link and onto and not barred:
            turns[node, link].add(onto)
    return turns


def _configured(links: Table, config: Table) -> Table:
    def setting(key: str) -> str:
        return next((cell for column in config.matching([key]) for cell in config.columns[column]), "")

    units, warnings = dict(links.units), list(links.warnings)
    for key, heading in (("longlength", "length"), ("speed", "freespeed")):
        if unit := UNITS[heading].get(heading_key(setting(key))):
            units |= dict.fromkeys(links.matching([heading]), unit)
        elif setting(key):
            warnings.append(f"{config.name} gives the unit {setting(key)[:40]!r}, which is not known, and not used.")
    crs = setting("crs")
    return replace(links, units=units, crs=f"EPSG:{crs}" if crs.isdecimal() else crs or None, warnings=tuple(warnings))


def _with_shapes(links: Table, shapes: Table) -> Table:
    keys, lines = shapes.matching(["geometryid"]), shapes.matching(GEOMETRIES)
    if not keys or not lines:
        return links
    line_of = dict(zip(shapes.ids(keys[0]), shapes.columns[lines[0]], strict=True))
    own = links.columns.get("geometry", [""] * len(links))
    wanted = links.ids(links.matching(["geometryid"])[0], allow_blank=True)
    cells = [line or line_of.get(key, "") for line, key in zip(own, wanted, strict=True)]
    columns = LazyColumns(
        (*links.columns, "geometry"), lambda name: cells if name == "geometry" else links.columns[name]
    )
    return replace(links, columns=columns)
