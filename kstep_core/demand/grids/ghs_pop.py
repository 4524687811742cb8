"""The tiles of GHS-POP, a worldwide model of where people live, downloaded and kept on disk."""

import hashlib
import os
import shutil
import threading
import time
import uuid
from collections.abc import Iterator
from concurrent.futures import Future, wait
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from kstep_core.demand.grids.raster_files import open_raster, rasters_among
from kstep_core.demand.grids.systems import system_of, window_marks
from kstep_core.errors import DownloadError, InputError, Message, Named
from kstep_core.network import Network
from kstep_core.run import Run
from kstep_core.sources.download.cache import MAX_CACHE_BYTES, cache_folder
from kstep_core.sources.download.conversation import IDENTITY, MAX_DOWNLOAD_BYTES
from kstep_core.sources.download.servers import Server, deadline
from kstep_core.sources.download.turns import POLL_SECONDS
from kstep_core.sources.raw.limits import unpack_zip

PRODUCT = "GHS_POP_E2025_GLOBE_R2023A_54009_100"
SERVER = Server(
    "The population server",
    "KSTEP_GHS_POP_URL",
    f"https://jeodpp.jrc.ec.europa.eu/ftp/jrc-opendata/GHSL/GHS_POP_GLOBE_R2023A/{PRODUCT}/V1-0/tiles",
    endpoint="",
    policy="",
)
CREDIT = (
    "Population: GHS-POP R2023A, European Commission, Joint Research Centre (CC BY 4.0). "
    "It is a model's estimate for 2025 in 100 m cells, not a count."
)
SHORT_CREDIT = "People: an estimate by GHS-POP, European Commission JRC (CC BY 4.0)"
MOLLWEIDE = "ESRI:54009"
TILE_METRES = 1_000_000
WEST, NORTH = -18_041_000, 9_000_000
SEA_SECONDS = 30 * 24 * 3600

_PREFIX = "ghs-pop-"
_CHUNK_BYTES = 1 << 16


@dataclass
class _Transfer:
    """What a download's thread shares with the one that waits for it."""

    received: int = 0
    expected: int = 0
    abandoned: threading.Event = field(default_factory=threading.Event)


def tiles_of(network: Network, max_distance: float = 500) -> list[str]:
    """Return the names of the tiles that a network lies on, such as ``R6_C17``."""
    if not network.on_globe:
        raise InputError(f"{network.name} is not on the globe, so GHS-POP cannot be used. Give a file of demand.")
    x, y = window_marks(network, system_of(network, MOLLWEIDE, "GHS-POP"), max_distance).T
    tiles = np.unique(np.column_stack((NORTH - y, x - WEST)) // TILE_METRES + 1, axis=0).astype(int)
    return [f"R{row}_C{column}" for row, column in tiles.tolist()]


@contextmanager
def fetched_tiles(network: Network, max_distance: float, run: Run) -> Iterator[tuple[list[Path], tuple[str, ...]]]:
    """Yield the rasters that a network lies on, and notes. A tile that the server lacks is taken to be all sea."""
    urls = {tile: f"{SERVER.url}/{PRODUCT}_V1_0_{tile}.zip" for tile in tiles_of(network, max_distance)}
    ends_at = time.monotonic() + deadline()
    with TemporaryDirectory(prefix="kstep-", ignore_cleanup_errors=True) as folder:
        try:
            found = {
                tile: _tile(url, Path(folder, tile), ends_at, run.part("Downloading GHS-POP", index, len(urls)))
                for index, (tile, url) in enumerate(urls.items())
            }
            if not any(found.values()):
                raise DownloadError(f"{SERVER.who} has no tile for {network.name}.")
        except DownloadError as error:
            if run.cancelled:
                raise
            raise DownloadError(error.message, _by_hand(list(urls.values()))) from error
        sea = [tile for tile, path in found.items() if path is None]
        for tile in sea:
            with suppress(OSError):
                if not _known_as_sea(urls[tile]):
                    _entry(urls[tile], ".sea").touch()
        notes = tuple(f"GHS-POP has no tile {tile}, so nobody is counted there: it is taken to be sea." for tile in sea)
        yield [path for path in found.values() if path], (CREDIT, *notes)
    _trim()


def _by_hand(urls: list[str]) -> Message:
    several = " Put the tiles' .tif files in one zip." if len(urls) > 1 else ""
    return Message(
        f" To go on without it, download {' and '.join(urls)} in a browser, or the 100 m tiles for your city from the "
        f"Global Human Settlement Layer's site.{several} Then upload the zip, or give it as ",
        Named("demand"),
        ".",
    )


def _entry(url: str, ending: str) -> Path:
    return cache_folder() / f"{_PREFIX}{hashlib.sha256(url.encode()).hexdigest()[:32]}{ending}"


def _known_as_sea(url: str) -> bool:
    with suppress(OSError):
        return time.time() - _entry(url, ".sea").stat().st_mtime < SEA_SECONDS
    return False


def _tile(url: str, folder: Path, ends_at: float, run: Run) -> Path | None:
    """Return a tile's raster, from the cache if it is there. A cache that cannot be used is never an error."""
    entry = _entry(url, ".tif")
    with suppress(InputError, OSError):
        _check_whole(entry)
        os.utime(entry)
        return entry
    if _known_as_sea(url):
        return None
    folder.mkdir()
    if not _await(url, packed := folder / "tile.zip", ends_at, run):
        return None
    try:
        (raster,) = rasters_among(unpack_zip(packed, folder))
        _check_whole(raster)
    except ValueError as error:
        raise DownloadError(f"{SERVER.who} sent something other than a tile.") from error
    unfinished = entry.with_name(f"{entry.name}.{uuid.uuid4().hex}.part")
    try:
        entry.parent.mkdir(parents=True, exist_ok=True)
        shutil.copyfile(raster, unfinished)
        unfinished.replace(entry)
    except OSError:
        with suppress(OSError):
            unfinished.unlink()
    return raster


def _check_whole(path: Path) -> None:
    """Raise `InputError` for a raster that is cut short, which its last cell shows."""
    with open_raster(path) as raster:
        raster.read(1, window=((raster.height - 1, raster.height), (raster.width - 1, raster.width)))


def _await(url: str, target: Path, ends_at: float, run: Run) -> bool:
    """Download on another thread, so that a silent server delays neither Stop nor the deadline."""
    transfer, outcome = _Transfer(), Future[bool]()

    def work() -> None:
        try:
            outcome.set_result(_download(url, target, max(ends_at - time.monotonic(), POLL_SECONDS), transfer))
        except Exception as error:
            outcome.set_exception(error)

    threading.Thread(target=work, daemon=True).start()
    try:
        while True:
            run.report("", min(transfer.received / transfer.expected, 1) if transfer.expected else 0)
            if run.cancelled:
                raise DownloadError("The download was cancelled.")
            if time.monotonic() > ends_at:
                raise DownloadError(
                    f"{SERVER.who} did not finish within the {deadline():g} s of KSTEP_DOWNLOAD_DEADLINE."
                )
            if wait([outcome], POLL_SECONDS).done:
                break
    finally:
        transfer.abandoned.set()
    run.report("", 1)
    return outcome.result()


def _download(url: str, target: Path, seconds: float, transfer: _Transfer) -> bool:
    """Write a reply to `target`, or return False when the server has no such file."""
    import requests

    try:
        with requests.get(url, headers={"User-Agent": IDENTITY}, stream=True, timeout=seconds + 1) as reply:
            if reply.status_code == requests.codes.not_found:
                return False
            if not reply.ok:
                raise DownloadError(f"{SERVER.who} answered with error {reply.status_code}.")
            length = reply.headers.get("Content-Length", "")
            transfer.expected = int(length) if length.isdecimal() else 0
            with target.open("wb") as file:
                for chunk in reply.iter_content(_CHUNK_BYTES):
                    transfer.received += len(chunk)
                    if max(transfer.received, transfer.expected) > MAX_DOWNLOAD_BYTES:
                        raise DownloadError(f"{SERVER.who} sent more than {MAX_DOWNLOAD_BYTES / 1e6:,.0f} MB.")
                    if transfer.abandoned.is_set():
                        break
                    file.write(chunk)
    except requests.RequestException as error:
        raise DownloadError(f"{SERVER.who} could not be reached, or broke off.") from error
    except OSError as error:
        raise DownloadError(f"The tile could not be written to disk ({error.strerror}).") from error
    return True


def _trim() -> None:
    """Drop the least recently used tiles beyond the cache's size."""
    with suppress(OSError):
        entries = sorted(cache_folder().glob(f"{_PREFIX}*"), key=lambda path: -path.stat().st_mtime_ns)
        for path, total in zip(entries, np.cumsum([path.stat().st_size for path in entries]), strict=True):
            if total > MAX_CACHE_BYTES:
                path.unlink(missing_ok=True)
