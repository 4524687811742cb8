"""How soon the map redraws, and whether the server's memory levels off over 200 changes of city and k.

    python -m benchmarks.dashboard

It needs Chromium. The exit status is 1 if memory over the last 50 changes is a tenth above that over changes 51 to 100.
"""

import random
import shutil
import statistics
import sys
import time
from pathlib import Path
from tempfile import TemporaryDirectory

import psutil
from playwright.sync_api import expect, sync_playwright

from benchmarks.common import heading, row
from kstep_core.render.text.words import counted
from kstep_core.sources.bundled import CITIES, load_city
from tests.browser.driver import CHROMIUM_FLAGS, Visitor, serve

CHANGES, MOST_GROWTH = 200, 1.1


def _redraw_seconds(visitor: Visitor, key: str) -> float:
    """Return the time from a key press on the slider until the map's catchment has changed."""
    visitor.settle()
    frame = visitor.map()
    before, start = frame.locator("canvas").get_attribute("data-shaded"), time.perf_counter()
    visitor.main.get_by_role("slider").press(key)
    frame.wait_for_function("before => document.querySelector('canvas').dataset.shaded !== before", arg=before)
    return time.perf_counter() - start


def _wander(visitor: Visitor, server: psutil.Process) -> list[float]:
    """Return the server's megabytes after each change. One in four is of city, and the rest are of k."""
    chance, megabytes, slugs = random.Random(0), [], list(CITIES)
    k = int(visitor.main.get_by_role("slider").input_value())
    for change in range(CHANGES):
        if change % 4 == 0:
            slug = slugs[(change // 4 + 1) % len(slugs)]
            visitor.choose("City or network", CITIES[slug].title)
            expect(visitor.figure("Covered")).to_contain_text(f"of {load_city(slug).node_count:,} junctions")
        else:
            step = chance.choice([step for step in (-1, 1) if 0 <= k + step <= 12])
            k += step
            visitor.main.get_by_role("slider").press("ArrowRight" if step > 0 else "ArrowLeft")
            expect(visitor.figure("Walk").locator("strong")).to_have_text(counted(k, "block"))
        expect(visitor.figure("Proof")).to_contain_text("Proven best")
        megabytes.append(server.memory_info().rss / 1e6)
    return megabytes


if __name__ == "__main__":
    with TemporaryDirectory() as folder, serve(Path(folder)) as (url, process), sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"), args=CHROMIUM_FLAGS)
        person, new, seen = Visitor(browser, url), [], []
        for options in ("", "&closed=1", "&count=population", "&route_by=length"):
            person.open(f"?k=9{options}")  # The sweep solves k up to 9 unasked, so 10 to 12 are new.
            expect(person.figure("Proof")).to_contain_text("Proven best")
            new += [_redraw_seconds(person, "ArrowRight") for _ in range(3)]
            seen += [_redraw_seconds(person, "ArrowLeft") for _ in range(3)]
        person.open("?bus=1&unit=metres&count=population&radius=900")
        expect(person.figure("Proof")).to_contain_text("Proven best")
        by_bus = [_redraw_seconds(person, "ArrowRight") for _ in range(9)]
        heading("Opening city", "Median seconds to redraw")
        row("A new k", f"{statistics.median(new):.2f}")
        row("A k already seen", f"{statistics.median(seen):.2f}")
        row("A new walk for a bus line", f"{statistics.median(by_bus):.2f}")
        person.open("?k=3")
        used = _wander(person, psutil.Process(process.pid))
    quarters = [statistics.mean(used[first : first + 50]) for first in range(0, CHANGES, 50)]
    heading("Changes", "1 to 50", "51 to 100", "101 to 150", "151 to 200")
    row("Mean MB", *(f"{quarter:.0f}" for quarter in quarters))
    sys.exit(0 if quarters[-1] <= MOST_GROWTH * quarters[1] else 1)
