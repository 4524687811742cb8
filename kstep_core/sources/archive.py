"""A network as a compact zip: the format of the bundled cities, and of the network inside a saved scenario.

``network.json`` holds the format's version, all text, and a row count for each array. Every other member is one
array of little-endian numbers, stored byte plane by byte plane, which deflates better. Coordinates with at most
seven decimals, as OpenStreetMap's have, are stored as differences between whole numbers. Nothing is pickled.

Saved scenarios hold this format for ever, so every version that was ever written has to stay readable.
"""

import io
import json
import math
import zipfile
import zlib
from dataclasses import asdict, fields
from typing import Any

import numpy as np
from numpy.typing import NDArray

from kstep_core.arrays import FloatArray, TextArray, starts_of
from kstep_core.errors import InputError
from kstep_core.network import LoadReport, Network, Walkways
from kstep_core.streets import Shapes

FORMAT = "kstep-network"
VERSION = 1
HEADER = "network.json"
MAX_UNPACKED_BYTES = 2**31
MAX_SPARE_WALK_NODES = 1_000_000
MAX_TOTAL_MILLIMETRES = 2.0**61
DECIMALS = 1e7


def dump_network(network: Network) -> bytes:
    """Return a network as a zip that `parse_network` reads back exactly. Equal networks give equal bytes."""
    arrays = {"edges": network.edges.astype("<i4")}
    if network.lengths is not None:
        arrays["lengths"] = network.lengths.astype("<i8")
    if network.xy is not None:
        arrays |= _pack_points("xy", network.xy)
    if network.shapes is not None:
        arrays["shape_counts"] = np.diff(network.shapes.starts).astype("<i4")
        arrays |= _pack_points("shape_points", network.shapes.points)
    if network.walkways is not None:
        arrays["walk_edges"] = network.walkways.edges.astype("<i4")
        arrays["walk_lengths"] = network.walkways.lengths.astype("<i8")
    for number, values in enumerate(network.attributes.values()):
        arrays[f"attribute_{number}"] = values.astype("<f8")
    header = {
        "format": FORMAT,
        "version": VERSION,
        "name": network.name,
        "on_globe": bool(network.on_globe),
        "credit": network.credit,
        "report": asdict(network.report),
        "rows": {name: len(array) for name, array in arrays.items()},
        "attributes": list(network.attributes),
        "walk_nodes": None if network.walkways is None else int(network.walkways.node_count),
        "ids": network.ids,
        "street_names": None if network.street_names is None else network.street_names.tolist(),
        "road_classes": None if network.road_classes is None else network.road_classes.tolist(),
    }
    members = {HEADER: json.dumps(header, separators=(",", ":"), default=int).encode()}
    for name, array in arrays.items():
        members[name] = np.frombuffer(array.tobytes(), np.uint8).reshape(-1, array.itemsize).T.tobytes()
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w") as archive:
        for name, content in members.items():
            member = zipfile.ZipInfo(name)
            member.create_system = 0
            archive.writestr(member, content, zipfile.ZIP_DEFLATED)
    return packed.getvalue()


def parse_network(data: bytes) -> Network:
    """Return the network in a zip from `dump_network`.

    The data is not trusted: all that the solver's unchecked indexing relies on is checked here.
    """
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            return _read(_Members(archive))
    except InputError:
        raise
    except (KeyError, TypeError, ValueError, OverflowError, EOFError, OSError, RuntimeError) as error:
        raise _damaged("part of it is missing or unreadable") from error
    except (zipfile.BadZipFile, zlib.error) as error:
        raise _damaged("it is cut short or is not a zip") from error


def _damaged(cause: str) -> InputError:
    return InputError(f"The saved network is damaged: {cause}. Use another copy, or save it again.")


def _require(condition: object, cause: str) -> None:
    if not condition:
        raise _damaged(cause)


def _pack_points(name: str, points: FloatArray) -> dict[str, NDArray[Any]]:
    if np.all(np.abs(points) < 1e8):
        whole = np.rint(points * DECIMALS).astype(np.int64)
        if (whole / DECIMALS).tobytes() == points.tobytes():
            return {f"{name}_steps": np.diff(whole, axis=0, prepend=0).astype("<i8")}
    return {name: points.astype("<f8")}


class _Members:
    """The header and arrays of an open archive. No member is unpacked beyond its declared size."""

    def __init__(self, archive: zipfile.ZipFile) -> None:
        self.archive = archive
        members = archive.infolist()
        if sum(member.file_size for member in members) > MAX_UNPACKED_BYTES:
            raise InputError(f"The saved network unpacks to over {MAX_UNPACKED_BYTES >> 20:,} MB. Use a smaller area.")
        methods = (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED)
        _require(all(member.compress_type in methods for member in members), "it is packed in an unknown way")
        self.header = json.loads(self._unpack(HEADER))
        _require(self.header["format"] == FORMAT, "it is some other kind of file")
        version = self.header["version"]
        _require(type(version) is int and version >= 1, "it has no format version")
        if version > VERSION:
            raise InputError(f"The network was saved by a newer kstep (format {version}). Update kstep to open it.")
        self.rows = dict(self.header["rows"])

    def _unpack(self, name: str) -> bytes:
        with self.archive.open(name) as member:
            return member.read(self.archive.getinfo(name).file_size + 1)

    def array(self, name: str, kind: str, *shape: int) -> NDArray[Any]:
        dtype = np.dtype(kind)
        fits = self.rows[name] == shape[0] and self.archive.getinfo(name).file_size == math.prod(shape) * dtype.itemsize
        _require(fits, f"its {name} are of the wrong size")
        planes = np.frombuffer(self._unpack(name), np.uint8).reshape(dtype.itemsize, -1)
        return np.frombuffer(planes.T.tobytes(), dtype).astype(dtype.type).reshape(shape)

    def edges(self, name: str, node_count: int) -> NDArray[Any]:
        count = self.rows[name]
        _require(type(count) is int, f"its {name} are of the wrong size")
        edges = self.array(name, "<i4", count, 2)
        _require(np.all((edges >= 0) & (edges < node_count)), "an edge names a node that is not there")
        return edges

    def lengths(self, name: str, count: int) -> NDArray[Any]:
        lengths = self.array(name, "<i8", count)
        _require(np.all(lengths >= 1) and lengths.sum(dtype=float) < MAX_TOTAL_MILLIMETRES, "a length is out of range")
        return lengths

    def points(self, name: str, count: int) -> FloatArray:
        if name in self.rows:
            points = self.array(name, "<f8", count, 2)
        else:
            points = np.cumsum(self.array(f"{name}_steps", "<i8", count, 2), axis=0) / DECIMALS
        limits = (360, 90) if self.header["on_globe"] else 1e100
        _require(np.all(np.abs(points) <= limits), "a coordinate is out of range")
        return points

    def texts(self, name: str) -> list[str]:
        texts = self.header[name]
        _require(_all_text(texts), f"its {name} are not text")
        return texts

    def labels(self, name: str, count: int) -> TextArray | None:
        if self.header[name] is None:
            return None
        _require(len(self.texts(name)) == count, f"its {name} are of the wrong size")
        return np.array(self.header[name], dtype=object)


def _all_text(values: object) -> bool:
    return isinstance(values, list) and all(type(value) is str for value in values)


def _read(members: _Members) -> Network:
    header, rows = members.header, members.rows
    _require(_all_text([header["name"], header["credit"]]), "its name or credit is not text")
    ids, attributes = members.texts("ids"), members.texts("attributes")
    _require(ids and len(set(ids)) == len(ids), "its node ids are missing or repeated")
    edges = members.edges("edges", len(ids))
    low, high = edges.astype(np.int64).T
    _require(np.all(low < high) and np.all(np.diff(low * len(ids) + high) > 0), "its edges are repeated or unsorted")
    has_xy = "xy" in rows or "xy_steps" in rows
    _require(header["on_globe"] is False or (header["on_globe"] is True and has_xy), "its coordinates are missing")
    return Network(
        name=header["name"],
        ids=tuple(ids),
        edges=edges,
        lengths=members.lengths("lengths", len(edges)) if "lengths" in rows else None,
        xy=members.points("xy", len(ids)) if has_xy else None,
        on_globe=header["on_globe"],
        shapes=_read_shapes(members, len(edges)) if "shape_counts" in rows else None,
        street_names=members.labels("street_names", len(edges)),
        road_classes=members.labels("road_classes", len(edges)),
        attributes={name: members.array(f"attribute_{i}", "<f8", len(ids)) for i, name in enumerate(attributes)},
        walkways=None if header["walk_nodes"] is None else _read_walkways(members, len(ids)),
        credit=header["credit"],
        report=_read_report(header["report"]),
    )


def _read_shapes(members: _Members, edge_count: int) -> Shapes:
    counts = members.array("shape_counts", "<i4", edge_count)
    _require(np.all(counts >= 2), "a street's shape lacks its ends")
    starts = starts_of(counts)
    return Shapes(starts, members.points("shape_points", int(starts[-1])))


def _read_walkways(members: _Members, node_count: int) -> Walkways:
    size = members.header["walk_nodes"]
    edges = members.edges("walk_edges", size)
    most = node_count + edges.size + MAX_SPARE_WALK_NODES
    _require(type(size) is int and node_count <= size <= most, "its walkways do not fit its nodes")
    return Walkways(size, edges, members.lengths("walk_lengths", len(edges)))


def _read_report(saved: dict[str, Any]) -> LoadReport:
    """Fields that the file lacks keep their defaults, and unknown ones are passed over."""
    _require(isinstance(saved, dict), "its load report is unreadable")
    report: dict[str, Any] = {}
    for field in fields(LoadReport):
        value = saved.get(field.name, field.default)
        if isinstance(field.default, tuple):
            fits = value == () or _all_text(value)
            value = tuple(value)
        else:
            fits = type(value) is type(field.default) or (field.default is None and type(value) is str)
        _require(fits, "its load report is unreadable")
        report[field.name] = value
    return LoadReport(**report)
