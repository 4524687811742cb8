"""Which reader a file goes to. Readers that need heavy libraries are imported only when they are needed."""

import re
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from kstep_core.cleaning.assemble import Listing
from kstep_core.cleaning.draft import Draft
from kstep_core.cleaning.graphs import GraphRecords
from kstep_core.cleaning.tabular.table import Table
from kstep_core.cleaning.tidy import with_remarks
from kstep_core.errors import InputError, Named
from kstep_core.sources.frames import read_frame
from kstep_core.sources.gis.features import is_geodatabase
from kstep_core.sources.graphs.adjacency_list import adjacency_listing
from kstep_core.sources.graphs.dimacs import dimacs_nodes, read_dimacs
from kstep_core.sources.models.gmns import with_gmns_tables, with_gmns_turns
from kstep_core.sources.models.tntp import read_tntp, tntp_nodes
from kstep_core.sources.options import LoadOptions
from kstep_core.sources.raw.limits import check_counts, check_file
from kstep_core.sources.raw.text import read_text
from kstep_core.sources.refusals import refuse_by_ending, refuse_other_json, unknown_xml
from kstep_core.sources.tables.edge_table import is_edge_table, read_edge_table, read_listing
from kstep_core.sources.tables.matrices import read_matrix_market
from kstep_core.sources.tables.sheets import TABLE_ENDINGS, WORKBOOK_ENDINGS, read_sheets, sheet_choice, table_from_text

if TYPE_CHECKING:
    import pandas as pd

GRAPH_ENDINGS = (".graphml", ".xml", ".gexf", ".gml", ".net", ".paj", ".pajek", ".json")
LIST_ENDINGS = (".adjlist", ".adj", ".mtx", ".gr", ".col", ".dimacs", ".co", ".tntp")
LINE_ENDINGS = (".geojson", ".gpkg", ".shp", ".parquet", ".geoparquet", ".kml")
OSM_ENDINGS = (".osm", ".osm.gz", ".osm.bz2", ".pbf")
NETWORK_ENDINGS = (*GRAPH_ENDINGS, *LIST_ENDINGS, *TABLE_ENDINGS, *LINE_ENDINGS, *OSM_ENDINGS)

_OPENING_CHARACTERS = 1 << 16
_XML_ROOT = re.compile(r"(?s)(?:[^<]++|<\?.*?\?>|<!--.*?-->|<![^>]*+>)*+<(?:\w+:)?([\w.-]+)")
_XML = re.compile(r"\s*<(\?xml|!|(\w+:)?(graphml|gexf|kml|html)[\s>])", re.IGNORECASE)
_TNTP = re.compile(r"^[ \t]*<(NUMBER OF (ZONES|NODES|LINKS)|END OF METADATA)>", re.IGNORECASE | re.MULTILINE)
_DIMACS = re.compile(r"(?:\s++|[c#%](?:[ \t].*+)?\n)*+p[ \t]+[a-z]+[ \t]+\d+[ \t]+\d+[ \t]*\n")
_MATRIX_MARKET = re.compile(r"\s*.{0,20}%MatrixMarket", re.IGNORECASE)
_FIRST_TAG = re.compile(r"\s*<([\w:]+)")
_JSON = re.compile(r'\s*(\{\s*["}]|\[\s*[\[{\]])')
_PAJEK = re.compile(r"^[ \t]*\*vertices\s", re.IGNORECASE | re.MULTILINE)
_GML = re.compile(r"(^|\"\s)[ \t]*graph\s*\[", re.MULTILINE)


def is_osm(path: Path) -> bool:
    """Return whether a file's name, or the root of a plain ``.xml`` file, says that it is OpenStreetMap data."""
    if path.suffix.lower() == ".xml":
        with path.open("rb") as file:
            root = _XML_ROOT.match(file.read(_OPENING_CHARACTERS).decode("latin-1"))
        return root is not None and root[1] == "osm"
    return path.name.lower().endswith(OSM_ENDINGS)


def header_hints(options: LoadOptions) -> tuple[str | None, ...]:
    """Return the column names that a person gave, which mark a table's header."""
    edge_columns = (options.from_column, options.to_column, options.length_column)
    return *edge_columns, options.id_column, options.x_column, options.y_column


def read_file(path: Path, options: LoadOptions) -> Draft:
    """Return the draft of one unpacked file. Among text formats the content decides, as endings often mislead."""
    check_file(path)
    ending = path.suffix.lower()
    if is_osm(path):
        from kstep_core.sources.osm.extract import read_osm

        _refuse_node_table(path, options)
        return read_osm(path, options)
    if (ending in LINE_ENDINGS and ending != ".geojson") or is_geodatabase(path):
        from kstep_core.sources.gis.street_lines import read_street_lines

        return read_street_lines(path, options, _node_table(options))
    if ending in WORKBOOK_ENDINGS:
        return _read_workbook(path, options)
    refuse_by_ending(path)
    return _read_text_file(path, options)


def read_frame_edges(frame: "pd.DataFrame", name: str, options: LoadOptions) -> Draft:
    """Return the draft of a frame of street lines or of edges."""
    found = read_frame(frame, name)
    if isinstance(found, Table):
        return read_edge_table(found, _node_table(options), options)
    from kstep_core.sources.gis.street_lines import layer_draft

    return layer_draft(found, _node_table(options), options)


def _read_text_file(path: Path, options: LoadOptions) -> Draft:
    name, ending = path.name, path.suffix.lower()
    try:
        text = read_text(path, options.encoding)
    except InputError as error:
        if ending in NETWORK_ENDINGS:
            raise
        raise InputError(f"{name} is in no format that is read. Use one of: {', '.join(NETWORK_ENDINGS)}.") from error
    opening = text.content[:_OPENING_CHARACTERS]
    if _is_markup(text.content) or ending in (".graphml", ".gexf", ".xml"):
        records = _read_xml(text.content, name)
    elif _JSON.match(opening) or ending in (".json", ".geojson"):
        from kstep_core.sources.gis.geojson import is_geojson, parse_json
        from kstep_core.sources.graphs.node_link import read_node_link

        document = parse_json(text.content, name)
        refuse_other_json(document, name)
        if is_geojson(document):
            from kstep_core.sources.gis.street_lines import read_geojson_lines

            draft = read_geojson_lines(document, name, options, _node_table(options))
            return with_remarks(draft, warnings=text.warnings)
        records = read_node_link(document, name)
    elif _PAJEK.search(opening):
        from kstep_core.sources.graphs.pajek import read_pajek

        records = read_pajek(text.content, name)
    elif _GML.search(opening) or ending == ".gml":
        from kstep_core.sources.graphs.gml import read_gml

        records = read_gml(text.content, name)
    elif (listing := _read_list(text.content, name, options)) is not None:
        return with_remarks(read_listing(listing, _node_table(options), options), warnings=text.warnings)
    else:
        edges = with_gmns_tables(table_from_text(text, name, header_hints(options)), path, options.encoding)
        return read_edge_table(edges, _node_table(options), options, partial(with_gmns_turns, path, options.encoding))
    _refuse_node_table(path, options)
    return with_remarks(records.to_draft(options), warnings=text.warnings)


def _read_list(text: str, name: str, options: LoadOptions) -> Listing | None:
    """Return the graph in text that lists its edges otherwise than as a plain table, or else None."""
    opening, ending = text[:_OPENING_CHARACTERS], Path(name).suffix.lower()
    if ending == ".co":
        raise InputError(
            f"{name} holds only coordinates. Load the .gr file, and give this one as ", Named("nodes"), "."
        )
    if _MATRIX_MARKET.match(opening):
        return read_matrix_market(text, name)
    if _TNTP.search(opening) or ending == ".tntp":
        return read_tntp(text, name)
    if _DIMACS.match(opening):
        return read_dimacs(text, name)
    return adjacency_listing(text, name) if options.from_column is None and options.to_column is None else None


def _is_markup(text: str) -> bool:
    """Return whether text is XML or HTML, and not a table whose first id merely starts with a bracket."""
    if _XML.match(text):
        return True
    root = _FIRST_TAG.match(text)
    _, closing, rest = text.partition(f"</{root[1]}>") if root else ("", "", "")
    return bool(closing) and not rest.strip()


def _read_xml(text: str, name: str) -> GraphRecords:
    from kstep_core.sources.graphs.gexf import read_gexf
    from kstep_core.sources.graphs.graphml import read_graphml
    from kstep_core.sources.models.matsim import read_matsim
    from kstep_core.sources.models.sumo import read_sumo
    from kstep_core.sources.raw.xml_stream import refuse_entities

    opening = text[:_OPENING_CHARACTERS].lstrip()
    refuse_entities([opening], name)
    root = _XML_ROOT.match(text)
    if root is None:
        raise InputError(f"{name} is not XML, whatever its ending says. Export it again.")
    readers = {"graphml": read_graphml, "gexf": read_gexf, "network": read_matsim, "net": read_sumo}
    if root[1] not in readers:
        raise unknown_xml(name, root[1])
    check_counts(name, nodes=text.count("<node "), edges=text.count("<edge ") + text.count("<link "))
    return readers[root[1]](text, name)


def _read_workbook(path: Path, options: LoadOptions) -> Draft:
    """Read the sheet of edges, with the sheet of nodes if there is one."""
    sheets = read_sheets(path, headings=header_hints(options))
    titles = [title for title, table in sheets.items() if len(sheets) == 1 or is_edge_table(table, options)]
    if options.layer is not None:
        if options.layer not in sheets:
            raise sheet_choice(path.name, list(sheets), f"has no sheet {options.layer!r}")
        titles = [options.layer]
    if len(titles) != 1:
        raise sheet_choice(path.name, list(sheets), "does not show which sheet holds the edges")
    edges = sheets.pop(titles[0])
    return read_edge_table(edges, _node_table(options) or _node_sheet(sheets), options)


def _node_sheet(sheets: dict[str, Table]) -> Table | None:
    for title, table in sheets.items():
        if re.search("node|vert|junction", title, re.IGNORECASE):
            return table
    placed = [table for table in sheets.values() if table.matching(["x", "lon", "lng", "longitude"])]
    return placed[0] if len(placed) == 1 else None


def _node_table(options: LoadOptions) -> Table | None:
    if options.nodes is None:
        return None
    if options.nodes.suffix.lower() in LINE_ENDINGS:
        from kstep_core.sources.gis.street_lines import read_node_points

        return read_node_points(options.nodes, options)
    if read := {".co": dimacs_nodes, ".tntp": tntp_nodes}.get(options.nodes.suffix.lower()):
        return read(read_text(options.nodes, options.encoding).content, options.nodes.name)
    sheets = read_sheets(options.nodes, encoding=options.encoding, headings=header_hints(options))
    table = next(iter(sheets.values())) if len(sheets) == 1 else _node_sheet(sheets)
    if table is None:
        raise InputError(f"{options.nodes.name} has several sheets. Call the one with the nodes 'nodes'.")
    return table


def _refuse_node_table(path: Path, options: LoadOptions) -> None:
    if options.nodes is not None:
        raise InputError(f"{path.name} lists its own nodes, so {options.nodes.name} cannot be added. Leave it out.")
