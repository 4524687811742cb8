"""The whole wait for a region: from its file to its streets and its proven route in the browser.

    python -m benchmarks.first_map [FOLDER]

FOLDER holds ``uploads/aleppo.parquet``. It needs Chromium. The exit status is 1 if dragging the region's map draws
fewer than half as many frames a second as dragging the opening city's.
"""

import shutil
import sys
import time
from pathlib import Path
from tempfile import TemporaryDirectory

import geopandas as gpd
import shapely
from playwright.sync_api import expect, sync_playwright

import kstep_core as ks
from benchmarks.common import heading, reference_folder, row
from benchmarks.mirrors import mirrored
from benchmarks.region import ALEPPO
from kstep_core.geometry import coordinates, from_plane
from kstep_core.solver.warm_up import warm_up
from tests.browser.driver import CHROMIUM_FLAGS, Visitor, serve

LEAST_FRAME_RATIO = 0.5

_COUNT_FRAMES = (
    "() => { window.frames_drawn = 0; const tick = () => (frames_drawn++, requestAnimationFrame(tick)); tick(); }"
)


def write_region(city: ks.Network, path: Path) -> int:
    """Write sixteen cities as GeoParquet lines, which have to be joined at their ends. Return how many there are."""
    region = mirrored(city, 4)
    xy = from_plane(city, coordinates(region))
    gpd.GeoDataFrame(geometry=shapely.linestrings(xy[region.edges]), crs=4326).to_parquet(path)
    return region.edge_count


def _frames_a_second(visitor: Visitor) -> float:
    """Return the frame rate while the map is dragged."""
    frame, mouse = visitor.map(), visitor.page.mouse
    box = frame.locator(".kstep-map").bounding_box()
    mouse.move(x := box["x"] + 100, y := box["y"] + box["height"] - 60)
    mouse.down()
    frame.evaluate(_COUNT_FRAMES)
    start = time.perf_counter()
    mouse.move(x + 200, y - 100, steps=100)
    rate = frame.evaluate("frames_drawn") / (time.perf_counter() - start)
    mouse.up()
    return rate


def _watch(visitor: Visitor, path: Path) -> None:
    visitor.choose("City or network", "Upload a file…")
    start = last = time.perf_counter()

    def reached(stage: str) -> None:
        nonlocal last
        row(stage, f"{time.perf_counter() - last:.1f}", f"{(last := time.perf_counter()) - start:.1f}")

    heading("Until", "Seconds", "From the start")
    visitor.upload("Network file", path)
    expect(visitor.sidebar).to_contain_text("Reading the file")
    reached("The file is on the server")
    expect(visitor.sidebar).to_contain_text(f"On screen: {path.name}")
    reached("It is read")
    frame = visitor.main.locator("iframe").last.content_frame
    expect(frame.locator(".leaflet-control-attribution")).to_contain_text(path.name)
    expect(frame.locator("canvas[data-streets]")).to_be_attached()
    reached("Its streets are drawn")
    expect(visitor.figure("Proof")).to_contain_text("Proven best")
    expect(frame.get_by_role("checkbox", name="Route", exact=True)).to_be_attached()
    reached("The proven route is drawn")


def main() -> int:
    """Upload the region, and time each stage."""
    city = ks.load(reference_folder(__doc__) / ALEPPO)
    warm_up()
    with TemporaryDirectory() as folder, serve(Path(folder)) as (url, _), sync_playwright() as playwright:
        streets = write_region(city, path := Path(folder, "region.parquet"))
        print(f"{streets:,} streets in {path.stat().st_size / 1e6:.0f} MB")
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"), args=CHROMIUM_FLAGS)
        visitor = Visitor(browser, url).open("?k=5")
        visitor.map()
        visitor.settle()
        usual = _frames_a_second(visitor)
        _watch(visitor, path)
        visitor.settle()
        rate = _frames_a_second(visitor)
    print(f"\nDragging the map: {rate:.0f} frames a second, against {usual:.0f} on the opening city.")
    return 0 if rate >= LEAST_FRAME_RATIO * usual else 1


if __name__ == "__main__":
    sys.exit(main())
