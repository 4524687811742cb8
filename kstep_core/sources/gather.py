"""From a folder, an archive or several uploads to the one network file among them, with its node table."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from tempfile import mkdtemp

from kstep_core.cleaning.tabular.headings import LONGITUDES, XS
from kstep_core.cleaning.tabular.table import listed
from kstep_core.errors import ColumnChoiceError, InputError, Message, Named
from kstep_core.sources.formats import LINE_ENDINGS, LIST_ENDINGS, NETWORK_ENDINGS, header_hints, is_osm
from kstep_core.sources.gis.features import is_geodatabase
from kstep_core.sources.models.gmns import gmns_files
from kstep_core.sources.options import LoadOptions
from kstep_core.sources.raw.limits import check_bytes, unpack_stream, unpack_zip
from kstep_core.sources.refusals import refuse_by_ending, refuse_timetable
from kstep_core.sources.tables.edge_table import is_edge_table
from kstep_core.sources.tables.sheets import TABLE_ENDINGS, read_sheets

ZIP_ENDINGS = (".zip", ".kmz")
STREAM_ENDINGS = (".gz", ".bz2")
SHAPEFILE_PARTS = (".shx", ".dbf", ".prj", ".cpg", ".qix", ".qpj", ".qmd", ".sbn", ".sbx")

_PAPERWORK = ("readme", "license", "licence", "copyright", "metadata", "config.csv")
_NODE_WORDS = ("node", "vert", "junction")
_EDGE_WORDS = ("edge", "link")


def unpacked(paths: Sequence[Path], scratch: Path) -> list[Path]:
    """Return the files, with each archive replaced by what it holds. Archives inside those stay shut."""
    files: list[Path] = []
    size = 0
    for path in paths:
        ending = path.suffix.lower()
        if ending in ZIP_ENDINGS:
            inside = unpack_zip(path, Path(mkdtemp(dir=scratch)))
        elif ending in STREAM_ENDINGS and not is_osm(path):
            inside = [unpack_stream(path, Path(mkdtemp(dir=scratch)))]
        else:
            files.append(path)
            continue
        size += sum(file.stat().st_size for file in inside)
        check_bytes(size, path.name, "unpacks to")
        files += inside
    return files


def choose_network(files: Sequence[Path], name: str, options: LoadOptions) -> tuple[Path, LoadOptions]:
    """Return the network's file, and options that name its node table if one came with it."""
    refuse_timetable(files, name)
    if options.layer is None and (gmns := gmns_files(files)):
        return gmns[0], replace(options, nodes=options.nodes or gmns[1])
    found = [path for path in files if could_be_network(path)]
    if not found:
        if parts := [path for path in files if path.suffix.lower() in SHAPEFILE_PARTS]:
            raise InputError(f"{parts[0].name} is only part of a shapefile. Add {parts[0].stem}.shp and the rest.")
        for path in files:
            refuse_by_ending(path)
        raise InputError(f"{name} holds no network file. Use one of: {', '.join(NETWORK_ENDINGS)}.")
    if len(found) == 1:
        return found[0], options
    edges = [path for path in found if options.layer in (path.name, path.stem)]
    if len(edges) == 1:
        options = replace(options, layer=None)
    else:
        edges = [path for path in found if _holds_edges(path, options)]
        edges = edges or [path for path in found if _named_for(path, _EDGE_WORDS)]
        edges = edges or [
            path for path in found if not _named_for(path, _NODE_WORDS) and not _has_points(path, options)
        ]
    if len(edges) != 1:
        names = [path.name for path in edges or found]
        message = Message(
            f"{name} holds several files that could be the network. Choose with ",
            Named("layer"),
            f", from: {listed(names, 30)}.",
        )
        raise ColumnChoiceError(message, options=["layer"], columns=names)
    return edges[0], replace(options, nodes=options.nodes or _node_file(edges[0], found, options))


def _node_file(edges: Path, found: Sequence[Path], options: LoadOptions) -> Path | None:
    if edges.suffix.lower() not in (*TABLE_ENDINGS, *LINE_ENDINGS, *LIST_ENDINGS, ".net"):
        return None
    others = [path for path in found if path != edges]
    nodes = [path for path in others if _named_for(path, _NODE_WORDS) or path.suffix.lower() == ".co"]
    if not nodes and len(others) == 1 and others[0].suffix.lower() in TABLE_ENDINGS:
        nodes = others
    return nodes[0] if len(nodes) == 1 and not _holds_edges(nodes[0], options) else None


def could_be_network(path: Path) -> bool:
    """Return whether a file's name is that of a network, and not of the paperwork that comes with one."""
    name = path.name.lower()
    return (
        (name.endswith(NETWORK_ENDINGS) or is_geodatabase(path))
        and not name.endswith((".shp.xml", ".aux.xml", "_trips.tntp", "_flow.tntp"))
        and not name.startswith(_PAPERWORK)
    )


def _named_for(path: Path, words: Sequence[str]) -> bool:
    return any(word in path.stem.lower() for word in words)


def _has_points(path: Path, options: LoadOptions) -> bool:
    if path.suffix.lower() not in TABLE_ENDINGS:
        return False
    sheets = read_sheets(path, encoding=options.encoding, headings=header_hints(options))
    return all(table.matching((*XS, *LONGITUDES)) for table in sheets.values())


def _holds_edges(path: Path, options: LoadOptions) -> bool:
    ending = path.suffix.lower()
    if ending in TABLE_ENDINGS:
        sheets = read_sheets(path, encoding=options.encoding, headings=header_hints(options))
        return any(is_edge_table(table, options) for table in sheets.values())
    if ending in LINE_ENDINGS:
        from kstep_core.sources.gis.street_lines import holds_lines

        return holds_lines(path, options)
    return ending != ".co" and not (ending == ".tntp" and _named_for(path, _NODE_WORDS))
