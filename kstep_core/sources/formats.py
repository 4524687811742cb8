"""Which reader a file goes to. Readers that need heavy libraries are imported only when they are needed."""

import re
from pathlib import Path

from kstep_core.cleaning.draft import Draft
from kstep_core.cleaning.graphs import GraphRecords
from kstep_core.cleaning.tabular.table import Table
from kstep_core.cleaning.tidy import with_remarks
from kstep_core.errors import InputError
from kstep_core.sources.options import LoadOptions
from kstep_core.sources.raw.limits import check_counts, check_file
from kstep_core.sources.raw.text import read_text
from kstep_core.sources.tables.edge_table import is_edge_table, read_edge_table
from kstep_core.sources.tables.sheets import TABLE_ENDINGS, WORKBOOK_ENDINGS, read_sheets, sheet_choice, table_from_text

GRAPH_ENDINGS = (".graphml", ".xml", ".gexf", ".gml", ".net", ".paj", ".pajek", ".json")
LINE_ENDINGS = (".geojson", ".gpkg", ".shp", ".parquet", ".geoparquet", ".kml")
OSM_ENDINGS = (".osm", ".osm.gz", ".osm.bz2", ".pbf")
NETWORK_ENDINGS = (*GRAPH_ENDINGS, *TABLE_ENDINGS, *LINE_ENDINGS, *OSM_ENDINGS)

_OPENING_CHARACTERS = 1 << 16
_XML_ROOT = re.compile(r"<(?:\w+:)?(graphml|gexf|kml|osm)[\s>]")
_XML = re.compile(r"\s*<(\?xml|!|(\w+:)?(graphml|gexf|kml|html)[\s>])", re.IGNORECASE)
_FIRST_TAG = re.compile(r"\s*<([\w:]+)")
_JSON = re.compile(r'\s*(\{\s*["}]|\[\s*[\[{\]])')
_PAJEK = re.compile(r"^[ \t]*\*vertices\s", re.IGNORECASE | re.MULTILINE)
_GML = re.compile(r"(^|\"\s)[ \t]*graph\s*\[", re.MULTILINE)
_PICKLES = (".pickle", ".pkl", ".gpickle", ".p")


def is_osm(path: Path) -> bool:
    """Return whether a file's name, or the root of a plain ``.xml`` file, says that it is OpenStreetMap data."""
    if path.suffix.lower() == ".xml":
        with path.open("rb") as file:
            root = _XML_ROOT.search(file.read(_OPENING_CHARACTERS).decode("latin-1"))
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
    if ending in LINE_ENDINGS and ending != ".geojson":
        from kstep_core.sources.gis.street_lines import read_street_lines

        return read_street_lines(path, options, _node_table(options))
    if ending in WORKBOOK_ENDINGS:
        return _read_workbook(path, options)
    if ending in _PICKLES:
        raise InputError(f"{path.name} is a pickle, which can run code and is never opened. Save the graph as GraphML.")
    if ending in (".xls", ".ods", ".numbers"):
        raise InputError(f"{path.name} is a kind of spreadsheet that is not read. Save it as .xlsx or as CSV.")
    return _read_text_file(path, options)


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
    else:
        return read_edge_table(table_from_text(text, name, header_hints(options)), _node_table(options), options)
    _refuse_node_table(path, options)
    return with_remarks(records.to_draft(options), warnings=text.warnings)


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
    from kstep_core.sources.raw.xml_stream import refuse_entities

    opening = text[:_OPENING_CHARACTERS].lstrip()
    refuse_entities([opening], name)
    root = _XML_ROOT.search(opening)
    if root is None:
        raise InputError(f"{name} is neither GraphML nor GEXF. Export the network in one of those, or as GeoJSON.")
    if root[1] in ("kml", "osm"):
        raise InputError(f"{name} holds {root[1].upper()} data. Rename it to end in .{root[1]}.")
    check_counts(name, nodes=text.count("<node "), edges=text.count("<edge "))
    return read_graphml(text, name) if root[1] == "graphml" else read_gexf(text, name)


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
    sheets = read_sheets(options.nodes, encoding=options.encoding, headings=header_hints(options))
    table = next(iter(sheets.values())) if len(sheets) == 1 else _node_sheet(sheets)
    if table is None:
        raise InputError(f"{options.nodes.name} has several sheets. Call the one with the nodes 'nodes'.")
    return table


def _refuse_node_table(path: Path, options: LoadOptions) -> None:
    if options.nodes is not None:
        raise InputError(f"{path.name} lists its own nodes, so {options.nodes.name} cannot be added. Leave it out.")
