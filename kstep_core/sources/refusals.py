"""Files that are known and not read, each with what it is and what to do."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from kstep_core.errors import InputError

_AS_MAP = "Export its streets as a GeoPackage or as GeoJSON."
_BY_ENDING = {
    ending: reason
    for endings, reason in {
        ".pickle .pkl .gpickle .p": "a pickle, which can run code and is never opened. Save the graph as GraphML.",
        ".xls .xlsb .ods .numbers": "a kind of spreadsheet that is not read. Save it as .xlsx or as CSV.",
        ".7z .rar .tar .tgz .xz .zst": "a kind of archive that is not opened. Unpack it, or use a zip.",
        ".dxf .dwg .dgn": f"a CAD drawing, which is not read. {_AS_MAP}",
        ".fgb .mif .mdb .sqlite .mbtiles .pmtiles": f"in a map format that is not read. {_AS_MAP}",
        ".qgz .qgs .mxd .aprx .lyr .lyrx": f"a map project, which only points to its data. {_AS_MAP}",
        ".o5m .osc .osh": "a kind of OpenStreetMap file that is not read. Convert it to .osm.pbf.",
        ".tif .tiff .png .jpg .jpeg .pdf": "a picture or a raster, which has no lines. Use street centre lines.",
        ".dot .gv": "a Graphviz drawing, which is not read. Save the graph as GraphML.",
    }.items()
    for ending in endings.split()
}
_BY_XML_ROOT = {
    "html": "a web page, as a failed download often is. Download the file itself.",
    "gpx": "a GPX file of tracks, and not of streets. Use street centre lines.",
    "featurecollection": f"in the Geography Markup Language, which is not read. {_AS_MAP}",
    "edges": "one of SUMO's plain files. Build the .net.xml with netconvert.",
    "nodes": "one of SUMO's plain files. Build the .net.xml with netconvert.",
    "opendrive": "an OpenDRIVE file, which is not read. Convert it to SUMO's .net.xml.",
    "osmchange": "a file of changes to OpenStreetMap. Use an extract.",
    "kml": "KML. Rename it to end in .kml.",
    "osm": "OpenStreetMap data. Rename it to end in .osm.",
}


def refuse_by_ending(path: Path) -> None:
    """Refuse a file whose ending is that of a format which is not read."""
    if reason := _BY_ENDING.get(path.suffix.lower()):
        raise InputError(f"{path.name} is {reason}")


def unknown_xml(name: str, root: str) -> InputError:
    """Return the error for XML with a root element that no reader takes."""
    other = f"XML of a kind that is not read (<{root[:40]}>). Export the network as GraphML, GEXF or GeoJSON."
    return InputError(f"{name} is {_BY_XML_ROOT.get(root.lower(), other)}")


def refuse_other_json(document: Any, name: str) -> None:
    """Refuse the kinds of JSON that hold streets, and could be taken for GeoJSON or for a graph."""
    if not isinstance(document, dict):
        return
    if document.get("type") == "Topology":
        raise InputError(f"{name} is TopoJSON, which is not read. {_AS_MAP}")
    if "geometryType" in document or "spatialReference" in document:
        raise InputError(f"{name} is Esri JSON, which is not read. Ask its server for f=geojson instead.")
    if "osm3s" in document:
        raise InputError(f"{name} is an Overpass reply in JSON, which is not read. Ask for [out:xml] instead.")


def refuse_timetable(paths: Sequence[Path], name: str) -> None:
    """Refuse a GTFS feed, whose tables could be taken for a network's."""
    if {"stops.txt", "trips.txt", "routes.txt"} <= {path.name.lower() for path in paths}:
        raise InputError(
            f"{name} is a GTFS feed, which has no streets. Load the streets, and add it as existing lines."
        )
