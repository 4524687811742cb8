"""A network as a compact zip: the format of the bundled cities, and of the network inside a saved scenario.

``network.json`` holds the format's version, all text, and a row count for each array. Every other member is one
array of little-endian numbers, stored byte plane by byte plane, which deflates better. Coordinates with at most
seven decimals, as OpenStreetMap's have, are stored as differences between whole numbers. Nothing is pickled.

Saved scenarios hold this format for ever, so every version that was ever written has to stay readable. Version 2
added the spare streets, the rules for a bus, the walkways' shapes, and the options that a note names. Version 3 added
where stops may be placed, and which streets are unpaved or service roads.
"""

import io
import json
import math
import zipfile
import zlib
from dataclasses import fields
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from kstep_core.arrays import BoolArray, FloatArray, Int32Array, TextArray, starts_of
from kstep_core.errors import InputError, Message, Named
from kstep_core.network import LoadReport, Network, Walkways
from kstep_core.sources.options import LoadOptions
from kstep_core.streets import FASTEST_KMH, SLOWEST_KMH, Shapes, Streets, Traffic

FORMAT = "kstep-network"
VERSION = 3
HEADER = "network.json"
MAX_UNPACKED_BYTES = 2**31
MAX_SPARE_WALK_NODES = 1_000_000
MAX_TOTAL_MILLIMETRES = 2.0**61
DECIMALS = 1e7


def dump_network(network: Network) -> bytes:
    """Return a network as a zip that `parse_network` reads back exactly. Equal networks give equal bytes."""
    own = Streets(network.edges, network.lengths, network.shapes, network.street_names, network.road_classes)
    arrays = _pack_streets("", own)
    labels = _pack_labels("", own)
    if network.spare_streets is not None:
        arrays |= _pack_streets("spare_", network.spare_streets)
        labels |= _pack_labels("spare_", network.spare_streets)
    if network.xy is not None:
        arrays |= _pack_points("xy", network.xy)
    if network.walkways is not None:
        arrays |= _pack_streets("walk_", Streets(network.walkways.edges, network.walkways.lengths, network.walk_shapes))
    if network.traffic is not None:
        arrays |= _pack_traffic(network.traffic)
    for number, values in enumerate(network.attributes.values()):
        arrays[f"attribute_{number}"] = values.astype("<f8")
    header = {
        "format": FORMAT,
        "version": VERSION,
        "name": network.name,
        "on_globe": bool(network.on_globe),
        "credit": network.credit,
        "report": _pack_report(network.report),
        "rows": {name: len(array) for name, array in arrays.items()},
        "attributes": list(network.attributes),
        "walk_nodes": None if network.walkways is None else int(network.walkways.node_count),
        "ids": network.ids,
        **labels,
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


def _pack_streets(prefix: str, streets: Streets) -> dict[str, NDArray[Any]]:
    arrays: dict[str, NDArray[Any]] = {"edges": streets.ends.astype("<i4")}
    if streets.lengths is not None:
        arrays["lengths"] = streets.lengths.astype("<i8")
    if streets.shapes is not None:
        arrays["shape_counts"] = np.diff(streets.shapes.starts).astype("<i4")
        arrays |= _pack_points("shape_points", streets.shapes.points)
    return {prefix + name: array for name, array in arrays.items()}


def _pack_labels(prefix: str, streets: Streets) -> dict[str, list[str] | None]:
    labels = {"street_names": streets.names, "road_classes": streets.classes}
    return {prefix + name: None if texts is None else texts.tolist() for name, texts in labels.items()}


def _pack_traffic(traffic: Traffic) -> dict[str, NDArray[Any]]:
    arrays: dict[str, NDArray[Any]] = {
        "allowed": traffic.allowed.astype("u1"),
        "boarding": traffic.boarding.astype("u1"),
        "ban_counts": np.array([len(ban) for ban in traffic.bans], dtype="<i4"),
        "ban_arcs": np.array([arc for ban in traffic.bans for arc in ban], dtype="<i4"),
    }
    optional = {"speeds": "<f8", "signals": "u1", "stopping": "u1", "unpaved": "<f8", "service": "u1"}
    for name, kind in optional.items():
        if (values := getattr(traffic, name)) is not None:
            arrays[name] = values.astype(kind)
    return arrays


def _pack_report(report: LoadReport) -> dict[str, Any]:
    """A remark that names options is a list of its parts, with each option as ``{"option": keyword}``."""

    def pack(remark: str) -> object:
        if not isinstance(remark, Message):
            return remark
        return [{"option": part.keyword} if isinstance(part, Named) else part for part in remark.parts]

    return {**vars(report), "notes": list(map(pack, report.notes)), "warnings": list(map(pack, report.warnings))}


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

    def count(self, name: str) -> int:
        count = self.rows[name]
        _require(type(count) is int, f"its {name} are of the wrong size")
        return count

    def marks(self, name: str, count: int) -> BoolArray:
        return self.array(name, "u1", count) != 0

    def edges(self, name: str, node_count: int) -> NDArray[Any]:
        edges = self.array(name, "<i4", self.count(name), 2)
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
    own = _read_streets(members, "", len(ids))
    low, high = own.ends.astype(np.int64).T
    _require(np.all(low < high) and np.all(np.diff(low * len(ids) + high) > 0), "its edges are repeated or unsorted")
    has_xy = "xy" in rows or "xy_steps" in rows
    _require(header["on_globe"] is False or (header["on_globe"] is True and has_xy), "its coordinates are missing")
    spare = _read_spare_streets(members, own, len(ids)) if "spare_edges" in rows else None
    every_end = own.ends if spare is None else np.concatenate((own.ends, spare.ends))
    walkways = None if header["walk_nodes"] is None else _read_walkways(members, len(ids))
    return Network(
        name=header["name"],
        ids=tuple(ids),
        edges=own.ends,
        lengths=own.lengths,
        xy=members.points("xy", len(ids)) if has_xy else None,
        on_globe=header["on_globe"],
        shapes=own.shapes,
        street_names=own.names,
        road_classes=own.classes,
        attributes={name: members.array(f"attribute_{i}", "<f8", len(ids)) for i, name in enumerate(attributes)},
        walkways=walkways,
        credit=header["credit"],
        report=_read_report(header["report"]),
        walk_shapes=None if walkways is None else _read_shapes(members, "walk_", len(walkways.edges)),
        spare_streets=spare,
        traffic=_read_traffic(members, every_end, len(ids)) if "allowed" in rows else None,
    )


def _read_streets(members: _Members, prefix: str, node_count: int) -> Streets:
    ends = members.edges(f"{prefix}edges", node_count)
    return Streets(
        ends,
        members.lengths(f"{prefix}lengths", len(ends)) if f"{prefix}lengths" in members.rows else None,
        _read_shapes(members, prefix, len(ends)),
        members.labels(f"{prefix}street_names", len(ends)),
        members.labels(f"{prefix}road_classes", len(ends)),
    )


def _read_spare_streets(members: _Members, own: Streets, node_count: int) -> Streets:
    spare = _read_streets(members, "spare_", node_count)
    alike = all((one is None) == (other is None) for one, other in zip(own, spare, strict=True))
    _require(alike, "its spare streets are described otherwise than its edges")
    pairs, own_pairs = (ends.astype(np.int64) @ (node_count, 1) for ends in (spare.ends, own.ends))
    fits = (spare.ends[:, 0] == spare.ends[:, 1]) | np.isin(pairs, own_pairs)
    _require(fits.all(), "a spare street is no loop and runs beside no edge")
    return spare


def _read_traffic(members: _Members, ends: Int32Array, node_count: int) -> Traffic:
    counts = members.array("ban_counts", "<i4", members.count("ban_counts"))
    _require(np.all(counts >= 2), "a turn ban has no turn")
    starts, tails = starts_of(counts), ends.ravel()
    arcs = members.array("ban_arcs", "<i4", int(starts[-1]))
    _require(np.all((arcs >= 0) & (arcs < len(tails))), "a turn ban names a street that is not there")
    meets = tails[arcs[:-1] ^ 1] == tails[arcs[1:]]
    _require(np.delete(meets, starts[1:-1] - 1).all(), "a turn ban's streets do not meet")
    speeds = members.array("speeds", "<f8", len(ends)) if "speeds" in members.rows else None
    if speeds is not None:
        _require(
            np.all(np.isnan(speeds) | ((speeds >= SLOWEST_KMH) & (speeds <= FASTEST_KMH))), "a speed is out of range"
        )
    unpaved = members.array("unpaved", "<f8", len(ends)) if "unpaved" in members.rows else None
    _require(unpaved is None or np.all((unpaved >= 0) & (unpaved <= 1)), "an unpaved share is out of range")
    flat = arcs.tolist()
    return Traffic(
        members.marks("allowed", len(tails)),
        members.marks("boarding", node_count),
        tuple(tuple(flat[start:end]) for start, end in pairwise(starts.tolist())),
        speeds,
        members.marks("signals", node_count) if "signals" in members.rows else None,
        members.marks("stopping", node_count) if "stopping" in members.rows else None,
        unpaved,
        members.marks("service", len(ends)) if "service" in members.rows else None,
    )


def _read_shapes(members: _Members, prefix: str, edge_count: int) -> Shapes | None:
    if f"{prefix}shape_counts" not in members.rows:
        return None
    counts = members.array(f"{prefix}shape_counts", "<i4", edge_count)
    _require(np.all(counts >= 2), "a street's shape lacks its ends")
    starts = starts_of(counts)
    return Shapes(starts, members.points(f"{prefix}shape_points", int(starts[-1])))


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
            fits = isinstance(value, list | tuple)
            value = tuple(map(_read_remark, value))
        else:
            fits = type(value) is type(field.default) or (field.default is None and type(value) is str)
        _require(fits, "its load report is unreadable")
        report[field.name] = value
    return LoadReport(**report)


def _read_remark(saved: object) -> str:
    if not isinstance(saved, list):
        _require(type(saved) is str, "its load report is unreadable")
        return str(saved)
    keywords = [part["option"] for part in saved if type(part) is not str]
    _require(_all_text(keywords), "its load report is unreadable")
    remark = Message(*(part if type(part) is str else Named(part["option"]) for part in saved))
    # Each interface has words for the options that exist, and for no other.
    return remark if {field.name for field in fields(LoadOptions)} | {"radius"} >= set(keywords) else str(remark)
