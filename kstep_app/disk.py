"""One browser's work on the server's disk, in a folder that only its cookie names.

Each item is a small JSON file and, when it holds a network, a `.kstep` file, a zip of any feeds, and a zip of any
extract that it was read from. So two tabs never overwrite each other's items, and a network is read only when opened.
"""

import hashlib
import io
import json
import logging
import os
import secrets
import shutil
import time
import zipfile
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import NamedTuple

from kstep_core.analysis.saved import ENDING, SavedScenario, parse_plans, parse_scenarios
from kstep_core.errors import KstepError
from kstep_core.plan import Plan
from kstep_core.sources.download.cache import cache_folder
from kstep_core.sources.options import LoadOptions

DEFAULT_DAYS = 30.0
MAX_BROWSER_BYTES = 500_000_000
MAX_BYTES = 5_000_000_000

_FEEDS = ".feeds"
_SOURCES = ".sources"
_INDEX = "index.json"
_SECONDS_A_DAY = 86_400
_log = logging.getLogger(__name__)
_writer = ThreadPoolExecutor(1, "kstep-keep")  # One thread, so that changes reach the disk in order.


Extract = tuple[tuple[str, bytes], ...]
"""The names and contents of the uploads that a network was read from."""


class Upload(NamedTuple):
    """An uploaded file."""

    id: str
    name: str
    data: bytes


class Sources(NamedTuple):
    """What it takes to read an uploaded extract again for other traffic, beside the extract itself.

    `options` are those that it was read with, or None if it is no extract or the person chose its type. `demand` has
    the files that its people were read from.
    """

    options: LoadOptions | None = None
    demand: tuple[Upload, ...] = ()


@dataclass(slots=True)
class Kept:
    """The work on one network, or a saved scenario.

    `fingerprint` and `origin` are the network's, and `choices` are as a link spells them. `contents`, `feeds` and
    `sources` are empty until they have been read from disk.
    """

    kind: str
    name: str
    fingerprint: str
    origin: dict[str, str] | None = None
    choices: dict[str, str] = field(default_factory=dict)
    has_file: bool = True
    id: str = field(default_factory=lambda: secrets.token_hex(6))
    contents: SavedScenario | None = None
    feeds: tuple[Upload, ...] = ()
    sources: Sources = field(default_factory=Sources)

    def __post_init__(self) -> None:
        texts = [self.kind, self.name, self.fingerprint, *dict.values(self.choices), *dict.values(self.origin or {})]
        if not all(isinstance(text, str) for text in texts):
            raise TypeError("A kept item is described in text.")


def days_kept() -> float:
    """Return how long work is kept after a browser's last visit. At 0, nothing is written."""
    try:
        days = float(os.environ.get("KSTEP_KEEP_DAYS", DEFAULT_DAYS))
    except ValueError:
        return 0.0
    return min(days, 3650) if days > 0 else 0.0


def tidy() -> None:
    """Delete the folders that have expired, and the least recently used ones beyond the limit on them all."""
    used, oldest = 0, time.time() - days_kept() * _SECONDS_A_DAY
    with suppress(OSError):
        for folder in sorted((cache_folder() / "work").iterdir(), key=os.path.getmtime, reverse=True):
            used += _size(folder)
            if used > MAX_BYTES or folder.stat().st_mtime < oldest:
                shutil.rmtree(folder, ignore_errors=True)


def _size(folder: Path) -> int:
    return sum(path.stat().st_size for path in folder.iterdir())


class Locker:
    """A browser's folder. Writing is done in the background, and `faults` says what could not be kept."""

    def __init__(self, token: str) -> None:
        self.token = token
        self.folder = cache_folder() / "work" / hashlib.sha256(token.encode()).hexdigest()
        self.faults: list[str] = []

    def items(self) -> list[Kept]:
        """Return what is kept, oldest first. A damaged item is passed over."""
        _writer.submit(int).result()  # A reload must see what the last page was still writing.
        tidy()
        found = []
        with suppress(OSError):
            os.utime(self.folder)
            for path in sorted(self.folder.glob("*.json"), key=os.path.getmtime):
                with suppress(OSError, ValueError, TypeError):
                    found.append(Kept(**json.loads(path.read_bytes()), id=path.stem))
        return found

    def read(self, item: Kept) -> SavedScenario:
        """Return an item's scenario."""
        try:
            return parse_scenarios((self.folder / f"{item.id}{ENDING}").read_bytes(), item.name)[0]
        except (OSError, KstepError) as error:
            raise KstepError(f"The kept copy of {item.name} is gone or damaged. Upload its files again.") from error

    def read_plan(self, item: Kept) -> Plan:
        """Return an item's plan."""
        try:
            return parse_plans((self.folder / f"{item.id}{ENDING}").read_bytes(), item.name)[0].plan
        except (OSError, KstepError) as error:
            raise KstepError(f"The kept copy of “{item.name}” is gone or damaged.") from error

    def read_feeds(self, item: Kept) -> tuple[Upload, ...]:
        """Return the files that an item's stops were read from. The stops do without them, if they are gone."""
        with suppress(OSError, zipfile.BadZipFile), zipfile.ZipFile(self.folder / f"{item.id}{_FEEDS}") as archive:
            return tuple(Upload(item.id + name, name, archive.read(name)) for name in archive.namelist())
        return ()

    def read_sources(self, item: Kept) -> tuple[Extract | None, Sources]:
        """Return the extract that an item's network was read from, and how. The network does without, if it is gone."""
        damage = OSError, zipfile.BadZipFile, LookupError, TypeError, ValueError, KstepError
        with suppress(*damage), zipfile.ZipFile(self.folder / f"{item.id}{_SOURCES}") as archive:
            index = json.loads(archive.read(_INDEX))
            extract = tuple((name, archive.read(f"network/{at}")) for at, name in enumerate(index["network"]))
            demand = tuple(
                Upload(id_, name, archive.read(f"demand/{at}")) for at, (id_, name) in enumerate(index["demand"])
            )
            return extract, Sources(index["options"] and LoadOptions(**index["options"]), demand)
        return None, Sources()

    def write(self, item: Kept, contents: Callable[[], bytes] | None = None) -> Future[None]:
        """Keep an item, with new contents for its `.kstep` file if they are given."""
        facts = {name: getattr(item, name) for name in ("kind", "name", "fingerprint", "origin", "choices", "has_file")}
        return _writer.submit(self._write, item, json.dumps(facts).encode(), contents)

    def _write(self, item: Kept, facts: bytes, contents: Callable[[], bytes] | None) -> None:
        path = self.folder / f"{item.id}{ENDING}"
        try:
            self.folder.mkdir(0o700, parents=True, exist_ok=True)
            if contents is not None:
                data = contents()
                feeds = _zipped({file.name: file.data for file in item.feeds})
                sources = _zipped(_source_members(item))
                others = _size(self.folder) - sum(own.stat().st_size for own in self.folder.glob(f"{item.id}.*"))
                if others + len(data) + len(feeds) + len(sources) > MAX_BROWSER_BYTES:
                    raise KstepError(f"a browser may keep {MAX_BROWSER_BYTES // 10**6} MB here")
                _replace(path, data)
                _replace(path.with_suffix(_FEEDS), feeds)
                _replace(path.with_suffix(_SOURCES), sources)
                tidy()
            if not item.has_file:
                for ending in (ENDING, _FEEDS, _SOURCES):
                    path.with_suffix(ending).unlink(missing_ok=True)
            if path.exists() == item.has_file:
                _replace(path.with_suffix(".json"), facts)
        except Exception as error:
            if not isinstance(error, KstepError):
                _log.warning("Work could not be kept: %r", error)
            reason = error if isinstance(error, KstepError) else "the server could not write it"
            self.faults.append(f"{item.name} will not outlast this visit: {reason}. Download a scenario to keep it.")

    def remove(self, item: Kept) -> Future[None]:
        """Delete an item."""

        def delete() -> None:
            for path in self.folder.glob(f"{item.id}.*"):
                path.unlink(missing_ok=True)

        return _writer.submit(delete)

    def clear(self) -> None:
        """Delete everything."""
        _writer.submit(shutil.rmtree, self.folder, ignore_errors=True).result()


def _source_members(item: Kept) -> dict[str, bytes]:
    extract = item.contents.scenario.network.extract if item.contents and item.kind == "work" else None
    if not isinstance(extract, tuple):
        return {}
    options, demand = item.sources
    index = {
        "options": options and asdict(options),
        "network": [name for name, _ in extract],
        "demand": [(file.id, file.name) for file in demand],
    }
    members = {f"network/{at}": data for at, (_, data) in enumerate(extract)}
    members |= {f"demand/{at}": file.data for at, file in enumerate(demand)}
    return members | {_INDEX: json.dumps(index).encode()}


def _zipped(members: dict[str, bytes]) -> bytes:
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        for name, data in members.items():
            archive.writestr(name, data)
    return buffer.getvalue()


def _replace(path: Path, data: bytes) -> None:
    unfinished = path.with_name(f"{path.name}.part")
    unfinished.write_bytes(data)
    unfinished.replace(path)
