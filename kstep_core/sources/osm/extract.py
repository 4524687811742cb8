"""The streets in an OpenStreetMap file: .osm, .osm.gz, .osm.bz2 or .pbf."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TypeVar
from xml.parsers.expat import ExpatError

from kstep_core.cleaning.draft import Draft
from kstep_core.cleaning.tidy import with_remarks
from kstep_core.errors import InputError, Named
from kstep_core.sources.options import LoadOptions
from kstep_core.sources.osm.ways import OsmData, draft_streets
from kstep_core.sources.osm.xml import collect_xml
from kstep_core.sources.raw.limits import check_bytes, check_counts, check_file, unpack_stream
from kstep_core.sources.raw.text import read_text

CHUNK_BYTES = 1 << 20

Data = TypeVar("Data", bound=OsmData)


def read_osm(path: Path, options: LoadOptions) -> Draft:
    """Return the drive, walk, bike or bus network in a file, with pass-through nodes merged.

    The content decides the format, as a browser may unpack a download and leave its ending.
    """
    check_file(path)
    if is_packed(path):
        with TemporaryDirectory(prefix="kstep-") as folder:
            return _read_unpacked(unpack_stream(path, Path(folder)), path.name, options)
    return _read_unpacked(path, path.name, options)


def is_packed(path: Path) -> bool:
    """Say whether a file starts as gzip or bzip2 does."""
    return _opening(path).startswith((b"\x1f\x8b", b"BZh"))


def is_pbf(path: Path) -> bool:
    """Say whether a file starts as OpenStreetMap's binary format does."""
    return b"OSMHeader" in _opening(path)


def _opening(path: Path) -> bytes:
    with path.open("rb") as file:
        return file.read(32)


def _read_unpacked(path: Path, name: str, options: LoadOptions) -> Draft:
    warnings: tuple[str, ...] = ()
    if is_pbf(path):
        data = _read_pbf(path, name, options)
    else:
        data, warnings = read_xml(path, name, options.encoding, partial(OsmData, options.network_type))
    check_counts(name, edges=len(data.ways))
    draft = draft_streets(data, "OpenStreetMap PBF" if is_pbf(path) else "OpenStreetMap XML")
    if not draft.ids:
        raise InputError(
            f"{name} has no streets of the {options.network_type} network. ",
            "Check that it holds highway ways together with their nodes, or choose another ",
            Named("network_type"),
            ".",
        )
    return with_remarks(draft, warnings=warnings)


def _read_pbf(path: Path, name: str, options: LoadOptions) -> OsmData:
    from kstep_core.sources.osm.pbf import collect_pbf, unpacked_size

    data = OsmData(options.network_type)
    try:
        check_bytes(unpacked_size(path), name, "unpacks to")
        collect_pbf(path, data)
    except InputError:
        raise
    except (RuntimeError, ValueError, IndexError) as error:
        raise InputError(f"{name} cannot be read as PBF: {str(error)[:200]}. Download or export it again.") from error
    return data


def read_xml(path: Path, name: str, encoding: str | None, new_data: Callable[[], Data]) -> tuple[Data, tuple[str, ...]]:
    """Stream the file. If that fails, an editor may have saved it in another encoding than it declares."""
    data = new_data()
    try:
        with path.open("rb") as file:
            collect_xml(iter(lambda: file.read(CHUNK_BYTES), b""), name, data)
    except (ExpatError, LookupError):
        data = new_data()
    else:
        return data, ()
    text = read_text(path, encoding)
    content = text.content.lstrip()
    try:
        collect_xml((content[at : at + CHUNK_BYTES] for at in range(0, len(content), CHUNK_BYTES)), name, data)
    except ExpatError as error:
        raise InputError(f"{name} is not whole, well-formed XML ({error}). Download or export it again.") from error
    return data, text.warnings
