"""How much input is accepted, and unpacking that stops there."""

import bz2
import gzip
import lzma
import os
import re
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from io import BufferedIOBase
from pathlib import Path
from typing import IO

from kstep_core.errors import InputError

MAX_BYTES = 1_000_000_000
MAX_NODES = 5_000_000
MAX_EDGES = 10_000_000
MAX_COLUMNS = 2_000
MAX_CELLS = 300_000_000
MAX_ARCHIVE_FILES = 1_000

_CHUNK_BYTES = 1 << 20
_LONGEST_NAME_BYTES = 200
_UNSAFE_IN_NAMES = re.compile(r'[\x00-\x1f<>:"|?*]' if os.name == "nt" else r"[\x00-\x1f]")
_DAMAGE = (OSError, EOFError, ValueError, zlib.error, lzma.LZMAError, zipfile.BadZipFile, NotImplementedError)


def check_bytes(size: int, name: str, verb: str = "is") -> None:
    """Refuse input of more than `MAX_BYTES`."""
    if size > MAX_BYTES:
        raise InputError(f"{name} {verb} more than the limit of {MAX_BYTES / 1e6:,.0f} MB. Clip it to a smaller area.")


def check_counts(name: str, *, nodes: int = 0, edges: int = 0, rows: int = 0) -> None:
    """Refuse input with too many nodes, edges or rows."""
    for count, limit, what in ((nodes, MAX_NODES, "nodes"), (edges, MAX_EDGES, "edges"), (rows, MAX_EDGES, "rows")):
        if count > limit:
            raise InputError(f"{name} has more than the limit of {limit:,} {what}. Clip it to a smaller area.")


def check_table(name: str, rows: int, columns: int) -> None:
    """Refuse a table with too many columns or cells."""
    for count, limit, what in ((columns, MAX_COLUMNS, "columns"), (rows * columns, MAX_CELLS, "cells")):
        if count > limit:
            raise InputError(f"{name} has more than the limit of {limit:,} {what}. Keep only the columns needed.")


def check_file(path: Path) -> None:
    """Refuse anything but a readable file, neither empty nor past the limit."""
    try:
        if not path.is_file():
            raise InputError(f"There is no file {path}. Check the name and the folder.")
        size = path.stat().st_size
        path.open("rb").close()
    except OSError as error:
        raise InputError(f"{path.name} cannot be opened: {error.strerror}. Check its name and permissions.") from error
    if not size:
        raise InputError(f"{path.name} is empty. Export it again.")
    check_bytes(size, path.name)


def safe_name(name: str) -> str:
    """Return an untrusted file name without its folders, and as typed so far as a file system allows."""
    base = _UNSAFE_IN_NAMES.sub("_", re.split(r"[/\\]", name)[-1]).strip()
    base = base.encode(errors="replace")[-_LONGEST_NAME_BYTES:].decode(errors="ignore")
    return base if base.strip(".") else "upload"


@contextmanager
def open_zip(path: Path) -> Iterator[zipfile.ZipFile]:
    """Open a zip whose contents are within the limits. No member yields more than the size that it declares."""
    check_file(path)
    try:
        with zipfile.ZipFile(path) as archive:
            members = archive.infolist()
            if len(members) > MAX_ARCHIVE_FILES:
                raise InputError(f"{path.name} holds more than {MAX_ARCHIVE_FILES:,} files. Zip only those needed.")
            check_bytes(sum(member.file_size for member in members), path.name, "unpacks to")
            if any(not 0 <= member.header_offset < path.stat().st_size for member in members):
                raise _damaged(path)
            if any(member.flag_bits & 1 for member in members):
                raise InputError(f"{path.name} is protected by a password. Save it without one.")
            # Python bounds the output of each read for these two methods only.
            if any(member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED) for member in members):
                raise InputError(f"{path.name} uses an unusual compression method. Unpack it, or zip it as usual.")
            yield archive
    except InputError:
        raise
    except (EOFError, UnicodeError, zlib.error, zipfile.BadZipFile, NotImplementedError) as error:
        raise _damaged(path) from error


def unpack_zip(path: Path, folder: Path) -> list[Path]:
    """Unpack a zip under `folder`, and return its files, less hidden ones. Neighbours stay neighbours."""
    files = []
    folders: dict[str, Path] = {}
    with open_zip(path) as archive:
        for member in archive.infolist():
            parent, _, name = member.filename.replace("\\", "/").rpartition("/")
            if not name or name.startswith(".") or "__MACOSX" in parent:
                continue
            # A File Geodatabase is a folder, and is known by that folder's name.
            kept = safe_name(parent) if parent.lower().endswith(".gdb") else ""
            target = folders.setdefault(parent, folder / str(len(folders))) / kept / safe_name(name)
            target.parent.mkdir(parents=True, exist_ok=True)
            with archive.open(member) as source:
                _copy(source, target, path)
            files.append(target)
    return list(dict.fromkeys(files))


def unpack_stream(path: Path, folder: Path) -> Path:
    """Unpack a ``.gz`` or ``.bz2`` file into `folder`, under its name less that ending."""
    check_file(path)
    with path.open("rb") as file:
        start = file.read(3)
    opener: Callable[..., BufferedIOBase] = open
    if start.startswith(b"\x1f\x8b"):
        opener = gzip.open
    elif start == b"BZh":
        opener = bz2.open
    target = folder / safe_name(path.stem)
    with opener(path, "rb") as source:
        _copy(source, target, path)
    return target


def _copy(source: IO[bytes] | BufferedIOBase, target: Path, archive: Path) -> None:
    size = 0
    with target.open("wb") as file:
        while True:
            try:
                chunk = source.read(_CHUNK_BYTES)
            except _DAMAGE as error:
                raise _damaged(archive) from error
            if not chunk:
                return
            size += len(chunk)
            check_bytes(size, archive.name, "unpacks to")
            file.write(chunk)


def _damaged(path: Path) -> InputError:
    return InputError(f"{path.name} is damaged, cut short, or not what its ending says. Export or download it again.")
