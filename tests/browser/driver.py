"""Start the real dashboard, and drive it in Chromium with every host but 127.0.0.1 blocked."""

import io
import json
import os
import re
import socket
import subprocess
import sys
import time
from contextlib import contextmanager, redirect_stdout
from urllib.request import ProxyHandler, build_opener

from playwright.sync_api import expect

from kstep_core.cli import main

PATIENCE_MS = int(os.environ.get("KSTEP_BROWSER_PATIENCE_MS", 90_000))
CHROMIUM_FLAGS = ["--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1", "--no-proxy-server", "--disable-quic"]
# A pattern is matched outside Python, whereas a function would hold up each of a page's hundred requests.
ELSEWHERE = re.compile(r"^(?!file:|http://127\.0\.0\.1(:\d+)?/)")

# Spacing the server's messages draws a page piece by piece, which shows up any test that reads it too soon.
LAG_MS = int(os.environ.get("KSTEP_BROWSER_LAG_MS", 0))
SLOW_LINK = """
const listen = WebSocket.prototype.addEventListener;
WebSocket.prototype.addEventListener = function (type, listener, ...options) {
  let queue = Promise.resolve();
  const pause = () => new Promise((resume) => setTimeout(resume, LAG));
  const late = (event) => (queue = queue.then(pause).then(() => listener(event)));
  listen.call(this, type, type === "message" ? late : listener, ...options);
};
"""
# A running job makes the script run more than twice a second, so a page that is quiet for longer has none.
QUIET_MS = 900
AT_REST = """watch => {
  const busy = "[class*=st-key-stop_], [data-testid=stSkeleton], [data-stale=true]";
  const app = document.querySelector("[data-test-script-state=notRunning]");
  if (!app || document.querySelector(busy)) watch.restart();
  return watch.isOver();
}"""
WATCH_RUNS = """quiet => {
  let since = performance.now();
  const restart = () => (since = performance.now());
  const runs = new MutationObserver(restart);
  runs.observe(document, { subtree: true, attributeFilter: ["data-test-script-state"] });
  return { restart, isOver: () => performance.now() - since > quiet && !runs.disconnect() };
}"""

expect.set_options(timeout=PATIENCE_MS)


def kstep(*arguments):
    """What the command line prints as JSON."""
    with redirect_stdout(io.StringIO()) as printed:
        assert main([*map(str, arguments), "--json"]) == 0
    return json.loads(printed.getvalue())


@contextmanager
def serve(folder, environment=None, command=(sys.executable, "-m", "kstep_core")):
    """Yield the address and the process of a dashboard started from `folder`."""
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]
    url, log = f"http://127.0.0.1:{port}", folder / "server.log"
    flags = ["--host", "127.0.0.1", "--port", str(port), "--no-browser"]
    variables = os.environ | {"TMPDIR": str(folder), "KSTEP_CACHE_DIR": str(folder / "cache")} | (environment or {})
    with (
        log.open("w") as output,
        subprocess.Popen([*command, *flags], cwd=folder, env=variables, stdout=output, stderr=output) as process,
    ):
        try:
            for _ in range(600):
                assert process.poll() is None, log.read_text()
                try:
                    build_opener(ProxyHandler({})).open(f"{url}/_stcore/health", timeout=5).close()
                    break
                except OSError:
                    time.sleep(0.1)
            yield url, process
        finally:
            process.kill()
    assert "Traceback" not in log.read_text(), log.read_text()


class Visitor:
    """One browser with cookies and storage of its own. `blocked` lists the requests that tried to leave."""

    def __init__(self, browser, url, **options):
        self.url, self.blocked, self.errors = url, [], []
        self.context = browser.new_context(**{"viewport": {"width": 1366, "height": 768}} | options)
        self.context.set_default_timeout(PATIENCE_MS)
        self.context.route(ELSEWHERE, self._block)
        if LAG_MS:
            self.context.add_init_script(SLOW_LINK.replace("LAG", str(LAG_MS)))
        self.page = self.context.new_page()
        self.page.on("pageerror", lambda error: self.errors.append(str(error)))
        self.page.on("dialog", lambda dialog: (self.errors.append(dialog.message), dialog.dismiss()))
        self.main = self.page.get_by_test_id("stMain")
        self.sidebar = self.page.get_by_test_id("stSidebar")

    def _block(self, route):
        self.blocked.append(route.request.url)
        route.abort()

    def open(self, path=""):
        self.page.goto(f"{self.url}/{path}")
        return self

    def go(self, title):
        self.page.get_by_role("link", name=title).click()

    def settle(self):
        """Wait until no job is running and the page has been drawn."""
        self.page.wait_for_function(AT_REST, arg=self.page.evaluate_handle(WATCH_RUNS, QUIET_MS), polling=50)

    def figure(self, label):
        return self.page.locator(".kstep-figures > div").filter(
            has=self.page.locator("dt").get_by_text(label, exact=True)
        )

    def shows(self, result, noun="junctions"):
        """Wait for the headline figures to be those of a result from the command line."""
        figures = self.page.locator(".kstep-figures")
        expect(figures).to_contain_text(
            f"{result['share']:.1%}{result['coverage']:,.0f} of {result['total']:,.0f} {noun}"
        )
        if result.get("minutes") is None:
            expect(self.figure("Route")).to_contain_text(f"{result['hops']} block{'s' * (result['hops'] != 1)}")
        else:
            expect(figures).to_contain_text(f"{result['minutes']:.0f} min out, {result['return_minutes']:.0f} min back")
        expect(self.figure("Proof")).to_contain_text("Proven best")

    def map(self, index=0):
        """A map's frame, once its streets are painted."""
        expect(self.page.get_by_test_id("stApp")).to_have_attribute("data-test-script-state", "notRunning")
        element = self.main.locator("iframe").nth(index)
        expect(element.content_frame.locator("canvas[data-streets]")).to_be_attached()
        return element.element_handle().content_frame()

    def view(self, index=0):
        return self.map(index).evaluate("[map.getCenter().lat, map.getCenter().lng, map.getZoom()]")

    def on_screen(self, place, index=0):
        """Where a longitude and latitude are in the window."""
        frame = self.map(index)
        point = frame.evaluate("place => map.latLngToContainerPoint(place)", [float(place[1]), float(place[0])])
        box = frame.locator(".kstep-map").bounding_box()
        return box["x"] + point["x"], box["y"] + point["y"]

    def chips(self):
        return self.main.locator("[class*=st-key-][class*=chip_] button")

    def link(self):
        self.settle()
        return self.page.url.removeprefix(f"{self.url}/")

    def chart(self, index=0):
        return self.main.locator(".js-plotly-plot").nth(index)

    def traces(self, index=0):
        expect(self.chart(index).locator(".trace").first).to_be_attached()
        self.settle()
        return self.chart(index).evaluate("plot => plot.data.map(({name, x, y}) => ({name, x, y}))")

    def click_point(self, chart, point, trace=0):
        self.settle()
        box = self.chart(chart).locator(".scatterlayer .trace").nth(trace).locator(".point").nth(point).bounding_box()
        self.page.mouse.move(box["x"] + box["width"] / 2, box["y"] + box["height"] / 2, steps=3)
        self.page.wait_for_timeout(200)
        self.page.mouse.down()
        self.page.mouse.up()

    def rows(self):
        table = self.main.locator(".kstep-table tr")
        expect(table.first).to_be_attached()
        self.settle()
        return [row.locator("td").all_inner_texts() for row in table.all()[1:]]

    def choose(self, label, option):
        box = self.page.get_by_role("combobox", name=label)
        box.scroll_into_view_if_needed()
        self.page.wait_for_timeout(300)  # A list that opens while its page is still scrolling closes again.
        box.click()
        self.page.get_by_role("option", name=option, exact=True).click()

    def type(self, label, text):
        field = self.page.get_by_label(label, exact=True)
        field.fill(str(text))
        field.press("Enter")

    def press(self, name):
        self.page.get_by_role("button", name=name).click()

    def tick(self, text):
        self.page.get_by_text(text, exact=True).click()

    def expand(self, title):
        summary = self.sidebar.locator("summary").filter(has_text=title)
        self.settle()
        if not summary.evaluate("summary => summary.parentElement.open"):
            summary.click()
        self.settle()

    def upload(self, label, *paths):
        expect(self.page.get_by_test_id("stApp")).to_have_attribute("data-test-script-state", "notRunning")
        box = self.page.get_by_test_id("stFileUploader").filter(has_text=label)
        expect(box).to_have_count(1)
        box.locator("input[type=file]").set_input_files(paths)

    def upload_network(self, *paths):
        self.choose("City or network", "Upload a file…")
        self.upload("Network file", *paths)
        expect(self.sidebar).to_contain_text(f"On screen: {paths[0].name}")

    def download(self, name, folder):
        with self.page.expect_download() as event:
            self.press(name)
        path = folder / event.value.suggested_filename
        event.value.save_as(path)
        return path
