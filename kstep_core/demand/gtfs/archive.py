"""The feeds in a folder or a zip, which may hold folders and other zips. Their files are streamed, never unpacked."""

import shutil
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from functools import partial
from pathlib import Path
from tempfile import TemporaryFile
from typing import IO, NamedTuple

from kstep_core.errors import InputError
from kstep_core.sources.raw.limits import MAX_ARCHIVE_FILES, check_bytes

STOPS_FILE = "stops.txt"
FLEX_ZONES_FILE = "locations.geojson"
MAX_FEED_BYTES = 20_000_000_000
DEEPEST_NESTING = 3


class Member(NamedTuple):
    """One of a feed's files: what messages call it, its size unpacked, and how to open it."""

    name: str
    size: int
    open: Callable[[], IO[bytes]]


class FeedFiles(NamedTuple):
    """A feed's name, and its files by their names in lower case."""

    name: str
    members: dict[str, Member]


@contextmanager
def open_feeds(path: Path) -> Iterator[list[FeedFiles]]:
    """Yield the feeds at a path. There are none when it is some other kind of file."""
    try:
        with ExitStack() as stack:
            feeds = _Finder(stack, path.name).find(path)
            # A feed of GTFS-Flex zones needs no stops.
            whole = [feed for feed in feeds if STOPS_FILE in feed.members or FLEX_ZONES_FILE in feed.members]
            if feeds and not whole:
                raise InputError(f"{path.name} is a GTFS feed without {STOPS_FILE}. Download the whole feed again.")
            if path.is_dir() and not feeds:
                raise InputError(f"The folder {path} holds no GTFS feed. Give the one that holds {STOPS_FILE}.")
            yield whole
    except (EOFError, UnicodeError, zlib.error, zipfile.BadZipFile, NotImplementedError) as error:
        raise InputError(f"{path.name} is damaged, cut short, or not a zip. Download it again.") from error
    except OSError as error:
        raise InputError(f"{path.name} cannot be read: {error.strerror}. Check it and its permissions.") from error


def _open(file: Path) -> IO[bytes]:
    return file.open("rb")


class _Finder:
    """Looks through an archive, and keeps all of it together within the limits."""

    def __init__(self, stack: ExitStack, name: str) -> None:
        self._stack, self._name = stack, name
        self._files = self._bytes = self._inner_bytes = 0

    def find(self, path: Path) -> list[FeedFiles]:
        if path.is_dir():
            files = [file for file in sorted(path.iterdir()) if file.is_file()]
            name = path.resolve().name
            members = [Member(file.name, file.stat().st_size, partial(_open, file)) for file in files]
            return self._feeds(name, members, 0)
        if path.suffix.lower() != ".zip" or not path.is_file():
            return []
        return self._in_zip(path, path.name, 0)

    def _in_zip(self, file: Path | IO[bytes], name: str, depth: int) -> list[FeedFiles]:
        archive = self._stack.enter_context(zipfile.ZipFile(file))
        self._check(archive.infolist())
        folders: dict[str, list[Member]] = {}
        for entry in archive.infolist():
            folder, _, base = entry.filename.replace("\\", "/").rpartition("/")
            if base and not base.startswith(".") and "__MACOSX" not in folder:
                folders.setdefault(folder, []).append(Member(base, entry.file_size, partial(archive.open, entry)))
        return [
            feed
            for folder, members in folders.items()
            for feed in self._feeds(f"{name}/{folder}" if folder and len(folders) > 1 else name, members, depth)
        ]

    def _feeds(self, name: str, members: list[Member], depth: int) -> list[FeedFiles]:
        files = {member.name.lower(): member._replace(name=f"{member.name} in {name}") for member in members}
        if STOPS_FILE in files:
            return [FeedFiles(name, files)]
        feeds = [FeedFiles(name, files)] if {"routes.txt", "trips.txt"} & set(files) else []
        for member in (member for member in members if member.name.lower().endswith(".zip")):
            if depth == DEEPEST_NESTING:
                raise InputError(f"{self._name} has zips more than {DEEPEST_NESTING} deep. Give the inner ones.")
            self._inner_bytes += member.size
            check_bytes(self._inner_bytes, self._name, "holds zips of")
            # A zip is read from its end, which a compressed stream cannot reach quickly.
            copy = self._stack.enter_context(TemporaryFile())  # noqa: SIM115
            with member.open() as packed:
                shutil.copyfileobj(packed, copy)
            feeds += self._in_zip(copy, f"{name}/{member.name}", depth + 1)
        return feeds

    def _check(self, entries: list[zipfile.ZipInfo]) -> None:
        self._files += len(entries)
        self._bytes += sum(entry.file_size for entry in entries)
        if self._files > MAX_ARCHIVE_FILES or self._bytes > MAX_FEED_BYTES:
            raise InputError(
                f"{self._name} holds more than the limit of {MAX_ARCHIVE_FILES:,} files or "
                f"{MAX_FEED_BYTES / 1e9:.0f} GB. Give only the feeds that are needed."
            )
        # Python bounds the output of each read for these two methods only.
        usual = (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED)
        if any(entry.flag_bits & 1 or entry.compress_type not in usual for entry in entries):
            raise InputError(f"{self._name} has a password or an unusual compression. Unpack it, and give the folder.")
