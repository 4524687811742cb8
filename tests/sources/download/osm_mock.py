"""Stand-ins for Nominatim and Overpass on 127.0.0.1.

    with OsmMock(reference / "osm_replies") as mock:    # or OsmMock(), for a made-up town
        environment = mock.environment(cache_folder)    # for monkeypatch.setenv, or for a server under test
        mock.failure = "504"                            # one of FAILURES, or None
        ...
        mock.requests["overpass"]

Any search finds the one place, `mock.query`, except searches for `NOWHERE` and `ADDRESS`.
"""

import json
import threading
import time
from collections import Counter, namedtuple
from contextlib import suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qs, urlsplit

NOWHERE = "Nowhere at all"
ADDRESS = "1 Main Street"
TOWN_NODES = 32

Logged = namedtuple("Logged", "path headers came answered")

# Each failure, and words that kstep's message for it contains.
FAILURES = {
    "offline": "could not be reached",
    "429": "HTTP 429",
    "504": "HTTP 504",
    "403": "HTTP 403",
    "empty": "no streets",
    "cut-off": "cut off",
    "half-json": "cut off",
    "remark": "timed out",
    "page": "instead of map data",
    "hang": "did not finish within",
}


def made_up_town():
    """Return both replies for a grid of 6 by 6 streets with one diagonal footway. Its corners are pass-through."""

    def way(number, nodes, **tags):
        return {"type": "way", "id": number, "nodes": list(nodes), "tags": tags}

    elements = [{"type": "node", "id": n + 1, "lon": 10 + n % 6 / 500, "lat": 50 + n // 6 / 500} for n in range(36)]
    for n in range(6):
        elements.append(way(1 + n, range(6 * n + 1, 6 * n + 7), highway="residential", name=f"Street {n + 1}"))
        elements.append(way(7 + n, range(n + 1, 37, 6), highway="secondary", name=f"Avenue {n + 1}"))
    elements.append(way(13, [8, 15], highway="footway"))
    ring = [[9.999, 49.999], [10.011, 49.999], [10.011, 50.011], [9.999, 50.011], [9.999, 49.999]]
    match = {
        "display_name": "Gridford, Testshire",
        "lat": "50.005",
        "lon": "10.005",
        "importance": 0.5,
        "boundingbox": ["49.999", "50.011", "9.999", "10.011"],
        "geojson": {"type": "Polygon", "coordinates": [ring]},
    }
    return [match], {"version": 0.6, "osm3s": {"timestamp_osm_base": "2024-05-06T00:00:00Z"}, "elements": elements}


class OsmMock:
    """`failure` strikes the servers in `failing`, once `spared` more requests have passed, `failures_left` times.

    Each answer takes `delay` seconds, and is then added to `log`.
    """

    def __init__(self, replies=None):
        if replies is None:
            self.query = "Gridford"
            self.matches, self.streets = made_up_town()
        else:
            self.query = "Piedmont, California"
            self.matches = json.loads((replies / "piedmont_nominatim.json").read_bytes())
            self.streets = json.loads((replies / "piedmont_overpass.json").read_bytes())
        self.failure = None
        self.failing = {"overpass"}
        self.spared = 0
        self.failures_left = float("inf")
        self.retry_after = "0"
        self.requests = Counter()
        self.queries = []
        self.log = []
        self.delay = 0
        self.closing = threading.Event()
        self._server = ThreadingHTTPServer(("127.0.0.1", 0), _Handler)
        self._server.mock = self
        self.url = f"http://127.0.0.1:{self._server.server_port}"

    def __enter__(self):
        threading.Thread(target=self._server.serve_forever, args=(0.02,), daemon=True).start()
        return self

    def __exit__(self, *_):
        self.closing.set()
        self._server.shutdown()
        self._server.server_close()

    def environment(self, cache_folder):
        return {
            "KSTEP_NOMINATIM_URL": f"{self.url}/nominatim",
            "KSTEP_OVERPASS_URL": f"{self.url}/overpass",
            "KSTEP_CACHE_DIR": str(cache_folder),
            "KSTEP_DOWNLOAD_PAUSE": "0.01",
            "no_proxy": "127.0.0.1,localhost",
        }

    def next_failure(self, server):
        self.requests[server] += 1
        if self.failure is None or server not in self.failing or self.failures_left <= 0:
            return None
        if self.spared:
            self.spared -= 1
            return None
        self.failures_left -= 1
        return self.failure

    def search(self, query):
        if query == ADDRESS:
            first = self.matches[0]
            point = {"type": "Point", "coordinates": [float(first["lon"]), float(first["lat"])]}
            return [first | {"display_name": f"{ADDRESS}, {first['display_name']}", "geojson": point}]
        return [] if query == NOWHERE else self.matches


class _Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        query = parse_qs(urlsplit(self.path).query).get("q", [""])[0]
        self._answer("nominatim", query, self.server.mock.search(query))

    def do_POST(self):
        form = parse_qs(self.rfile.read(int(self.headers["Content-Length"])).decode())
        query, reply = form["data"][0], self.server.mock.streets
        if "rel(" not in query:
            reply = reply | {"elements": [each for each in reply["elements"] if each["type"] != "relation"]}
        self._answer("overpass", query, reply)

    def _answer(self, server, query, reply):
        mock = self.server.mock
        mock.queries.append(query)
        came = time.monotonic()
        mock.closing.wait(mock.delay)
        mock.log.append(Logged(urlsplit(self.path).path, self.headers, came, time.monotonic()))
        failure = mock.next_failure(server)
        if failure == "hang":
            mock.closing.wait()
        if failure in ("hang", "offline"):
            return
        if failure == "empty":
            reply = [] if server == "nominatim" else reply | {"elements": []}
        if failure == "remark":
            remark = 'runtime error: Query timed out in "query" at line 1 after 181 seconds.'
            reply = mock.streets | {"elements": mock.streets["elements"][:-3], "remark": remark}
        status = int(failure) if failure and failure.isdigit() else 200
        body = b"<html>Sorry</html>" if status != 200 or failure == "page" else json.dumps(reply).encode()
        sent = body[: len(body) // 2] if failure in ("cut-off", "half-json") else body
        with suppress(ConnectionError):
            self.send_response(status)
            self.send_header("Content-Length", str(len(body if failure == "cut-off" else sent)))
            if status != 200 and mock.retry_after is not None:
                self.send_header("Retry-After", mock.retry_after)
            self.end_headers()
            self.wfile.write(sent)

    def log_message(self, *_):
        pass
