"""Map features of any geometry type, from GeoJSON, GeoPackage, File Geodatabase, shapefile, GeoParquet or KML."""

from dataclasses import replace
from pathlib import Path

from kstep_core.cleaning.tabular.table import listed
from kstep_core.errors import ColumnChoiceError, InputError, Message, Named
from kstep_core.sources.gis.layer import Layer
from kstep_core.sources.raw.limits import check_file
from kstep_core.sources.raw.text import read_text

FEATURE_ENDINGS = (".geojson", ".json", ".gpkg", ".shp", ".parquet", ".geoparquet", ".kml")


def is_geodatabase(path: Path) -> bool:
    """Return whether a file is the catalogue of a File Geodatabase, which stands for its whole folder."""
    return path.name.lower() == "a00000001.gdbtable"


def shown_name(path: Path) -> str:
    """Return what a person calls a file."""
    if not is_geodatabase(path):
        return path.name
    return path.parent.name if path.parent.suffix.lower() == ".gdb" else "File Geodatabase"


def read_layer(path: Path, *, layer: str | None = None, encoding: str | None = None, prefer: str = "") -> Layer:
    """Return a file's features, with their attributes as a table of text. The ending alone picks the reader.

    Of several layers, `layer` is read, or else the only one whose geometry type contains `prefer`.
    """
    check_file(path)
    ending = path.suffix.lower()
    if ending == ".shp":
        from kstep_core.sources.gis.gdal_files import read_shapefile

        return read_shapefile(path, encoding)
    if ending == ".gpkg":
        from kstep_core.sources.gis.gdal_files import geopackage_layers, read_geopackage

        return read_geopackage(path, _choose_layer(path.name, geopackage_layers(path, layer), layer, prefer))
    if is_geodatabase(path):
        from kstep_core.sources.gis.gdal_files import read_geodatabase

        name = shown_name(path)
        return read_geodatabase(path.parent, name, lambda kinds: _choose_layer(name, kinds, layer, prefer))
    if ending in (".parquet", ".geoparquet"):
        from kstep_core.sources.gis.geoparquet import read_geoparquet

        return read_geoparquet(path)
    if ending not in FEATURE_ENDINGS:
        raise InputError(f"{path.name} is in no map format that is read. Use one of: {', '.join(FEATURE_ENDINGS)}.")
    from kstep_core.sources.gis.geojson import geojson_layer, parse_json
    from kstep_core.sources.gis.kml import read_kml

    text = read_text(path, encoding)
    if ending == ".kml":
        found = read_kml(text.content, path.name)
    else:
        found = geojson_layer(parse_json(text.content, path.name), path.name)
    return found._replace(table=replace(found.table, warnings=text.warnings))


def _choose_layer(name: str, kinds: dict[str, str], chosen: str | None, prefer: str) -> str:
    if chosen is None:
        fitting = [layer for layer, kind in kinds.items() if prefer in kind.replace("CURVE", "LINE")]
        fitting = fitting or [layer for layer, kind in kinds.items() if kind == "GEOMETRY"] or list(kinds)
        if len(fitting) == 1:
            return fitting[0]
        problem = "has several layers"
    elif chosen in kinds:
        return chosen
    else:
        problem, fitting = f"has no layer {chosen!r}", list(kinds)
    message = Message(f"{name} ", problem, ". Choose with ", Named("layer"), f", from: {listed(fitting, 30)}.")
    raise ColumnChoiceError(message, options=["layer"], columns=fitting)
