"""How soon the Plan page's figures follow an edit on Porto Alegre, measured in the browser.

    python -m benchmarks.editing [FOLDER]

It needs Chromium. The exit status is 1 if the median for any kind of edit is a second or more.
"""

import shutil
import statistics
import sys
from collections.abc import Callable
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

from playwright.sync_api import expect, sync_playwright

import kstep_core as ks
from benchmarks.common import heading, reference_folder, row, yardstick
from tests.browser.driver import CHROMIUM_FLAGS, Visitor, serve

MOST_SECONDS = 1.0
REPEATS = 5

_CORNERS = [(-51.225, -30.03), (-51.2, -30.06), (-51.16, -30.07)]
# The clock runs in the page, from the last release of a button or a key until the figures' text is another.
_STOPWATCH = """() => {
  const text = () => document.querySelector(".kstep-figures")?.textContent;
  const before = text();
  let start;
  for (const page of [document, document.querySelector("iframe").contentDocument]) {
    for (const type of ["pointerup", "keydown"]) page.addEventListener(type, () => (start = performance.now()), true);
  }
  window.followed = new Promise((resolve) => {
    const watch = new MutationObserver(() => {
      if (!text() || text() === before) return;
      watch.disconnect();
      resolve((performance.now() - start) / 1000);
    });
    watch.observe(document.body, { subtree: true, childList: true, characterData: true });
    setTimeout(resolve, 30000, 30);
  });
}"""


def _seconds(visitor: Visitor, edit: Callable[[], None]) -> float:
    visitor.settle()
    visitor.page.evaluate(_STOPWATCH)
    edit()
    return visitor.page.evaluate("window.followed")


def _drag_a_handle(visitor: Visitor, step: int) -> None:
    box = visitor.map().locator("[data-handle=point1]").bounding_box()
    assert box is not None
    visitor.page.mouse.move(box["x"], box["y"])
    visitor.page.mouse.down()
    visitor.page.mouse.move(box["x"] + 10, box["y"] + (40 if step % 2 else -40), steps=3)
    visitor.page.mouse.up()


def _measure(visitor: Visitor) -> dict[str, list[float]]:
    """Return the seconds of each of some edits of each kind."""

    def each(edit: Callable[[int], None]) -> list[float]:
        return [_seconds(visitor, partial(edit, step)) for step in range(REPEATS)]

    times = {}
    for _ in range(2):  # The lines with most buses come first, so that each one's loss shows in the figures.
        visitor.page.get_by_role("button", name="Buses").click()
    times["Switch off one of today's lines"] = each(
        lambda step: visitor.page.get_by_label("Run line").nth(step).click()
    )
    visitor.page.get_by_role("button", name="Line T1", exact=True).click()
    times["Drag one of today's lines"] = each(partial(_drag_a_handle, visitor))
    visitor.map().get_by_role("button", name="Draw").click()
    for corner in _CORNERS:
        visitor.page.mouse.click(*visitor.on_screen(corner))
    visitor.page.keyboard.press("Escape")
    times["Drag a new line"] = each(partial(_drag_a_handle, visitor))
    times["Change its headway"] = each(lambda step: visitor.type("Minutes between buses", 5 + step))
    times["Undo"] = each(lambda _: visitor.press("Undo"))
    return times


if __name__ == "__main__":
    city = reference_folder(__doc__) / "porto_alegre"
    unit = yardstick(ks.load(city / "poa_osm.pbf"))
    with TemporaryDirectory() as folder, serve(Path(folder)) as (url, _), sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"), args=CHROMIUM_FLAGS)
        planner = Visitor(browser, url).open("plan?depart=13:00")
        planner.upload_network(city / "poa_osm.pbf")
        planner.upload("People or jobs", city / "poa_hexgrid.csv")
        planner.settle()
        planner.upload("Existing stops", city / "poa_eptc.zip", city / "poa_trensurb.zip")
        expect(planner.figure("Buses")).to_contain_text("Today")
        medians = {edit: statistics.median(seconds) for edit, seconds in _measure(planner).items()}
    heading("Edit", "Median seconds to its figures", "Yardsticks")
    for name, median in medians.items():
        row(name, f"{median:.2f}", f"{median / unit:.2f}")
    sys.exit(0 if max(medians.values()) < MOST_SECONDS else 1)
