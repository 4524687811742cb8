"""Ask Nominatim or Overpass through OSMnx. This file runs as a program of its own, and imports nothing of kstep's.

OSMnx keeps its settings in globals, patches the socket module and retries for ever. In a separate process none of
that reaches the caller, who can end it at any moment. The job arrives as JSON on standard input. Each line of
output is a JSON object with one key: ``progress``, ``reply`` (a whole one), ``error`` or ``done``.
"""

import json
import sys
import time
from collections.abc import Callable
from contextlib import suppress
from email.utils import parsedate_to_datetime
from typing import Any

import requests

PAUSES = (5.0, 15.0, 30.0)
BUSY = {
    429: "has had too many requests from this address",
    502: "is overloaded",
    503: "is overloaded",
    504: "is overloaded",
}
USER_AGENT = "kstep transit planner, through OSMnx (https://github.com/gboeing/osmnx)"
CHUNK_BYTES = 1 << 18


class ReplyError(Exception):
    """The server gave no whole answer."""


class ReplyGuard:
    """A response hook for requests, which lets OSMnx see only whole, successful replies."""

    def __init__(self, server: str, ends_at: float, max_bytes: int, send: Callable[[str, Any], None]) -> None:
        self.server, self.ends_at, self.max_bytes, self.send = server, ends_at, max_bytes, send
        self.received = 0
        self.replies = 0

    def __call__(self, response: requests.Response, **options: Any) -> requests.Response:
        """Retry while the server is busy, then check its reply and pass it on."""
        response = self._retry(response, options)
        if response.is_redirect:
            return response
        with response:
            if not response.ok:
                raise ReplyError(
                    f"{self.server} refused the request (HTTP {response.status_code}). "
                    "Check the server's address, or try again later."
                )
            reply = self._parse(self._receive(response))
        self.replies += 1
        self.send("reply", reply)
        return response

    def _retry(self, response: requests.Response, options: dict[str, Any]) -> requests.Response:
        pauses = list(PAUSES)
        while response.status_code in BUSY:
            response.close()
            trouble = f"{self.server} {BUSY[response.status_code]} (HTTP {response.status_code})"
            if not pauses:
                raise ReplyError(f"{trouble}, after {len(PAUSES) + 1} tries. Try again in a few minutes.")
            pause = _retry_after(response.headers.get("Retry-After", ""), default=pauses.pop(0))
            if time.time() + pause >= self.ends_at:
                raise ReplyError(f"{trouble}, and a wait of {pause:.0f} s would pass the deadline. Try again later.")
            self.send("progress", f"{trouble}. Trying again in {pause:.0f} s")
            time.sleep(pause)
            response = response.connection.send(response.request, **options)
        return response

    def _receive(self, response: requests.Response) -> bytes:
        chunks = []
        try:
            for chunk in response.iter_content(CHUNK_BYTES):
                chunks.append(chunk)
                self.received += len(chunk)
                if self.received > self.max_bytes:
                    raise ReplyError(f"The download is over {self.max_bytes // 10**6:,} MB. Choose a smaller area.")
                if self.received >= CHUNK_BYTES:
                    self.send("progress", f"Received {self.received / 1e6:.1f} MB")
        except requests.RequestException as error:
            raise self._cut_off() from error
        # Requests reads a body only once, and OSMnx has yet to ask for it.
        response._content = b"".join(chunks)
        return response._content

    def _parse(self, body: bytes) -> Any:
        try:
            reply = json.loads(body)
        except ValueError as error:
            if body.lstrip()[:1] in (b"", b"{", b"["):
                raise self._cut_off() from error
            raise ReplyError(
                f"{self.server} sent a page instead of map data. It may be overloaded, or this network may need you "
                "to sign in. Try again later."
            ) from error
        if isinstance(reply, dict) and reply.get("remark"):
            raise ReplyError(
                f"{self.server} gave up part-way ({str(reply['remark']).strip()[:200]}), so its reply was not used. "
                "Choose a smaller area, or try again later."
            )
        return reply

    def _cut_off(self) -> ReplyError:
        return ReplyError(f"{self.server} sent a reply that was cut off, so none of it was used. Try again.")


def _retry_after(header: str, default: float) -> float:
    """Return the seconds that a Retry-After header asks for, whether as a number or as a date."""
    try:
        return (
            float(header)
            if header.strip().isdigit()
            else max(parsedate_to_datetime(header).timestamp() - time.time(), 0)
        )
    except ValueError:
        return default


def _send(kind: str, content: Any) -> None:
    print(json.dumps({kind: content}, separators=(",", ":")), flush=True)


def _run(job: dict[str, Any], guard: ReplyGuard) -> None:
    import osmnx as ox
    import shapely
    from osmnx._errors import CacheOnlyInterruptError

    ox.settings.nominatim_url = ox.settings.overpass_url = job["url"]
    ox.settings.doh_url_template = None
    ox.settings.use_cache = False
    ox.settings.cache_only_mode = True
    ox.settings.overpass_rate_limit = False
    ox.settings.http_user_agent = USER_AGENT
    ox.settings.requests_timeout = max(round(job["ends_at"] - time.time()), 1) + 1
    ox.settings.requests_kwargs = {"hooks": {"response": guard}}
    if "query" in job:
        try:
            ox.geocode_to_gdf(job["query"])
        except (KeyError, TypeError, ValueError):
            # OSMnx objects to no match and to a match without an outline. The caller has the reply, and decides.
            if not guard.replies:
                raise
        return
    for number, outline in enumerate(job["outlines"], 1):
        _send("progress", f"Waiting for the streets, part {number} of {len(job['outlines'])}")
        with suppress(CacheOnlyInterruptError):
            area = shapely.from_wkt(outline)
            ox.graph_from_polygon(area, network_type=job["network_type"], custom_filter=job["filter"])


def main() -> None:
    """Do the job on standard input."""
    job = json.load(sys.stdin)
    try:
        _run(job, ReplyGuard(job["server"], job["ends_at"], job["max_bytes"], _send))
    except ReplyError as error:
        _send("error", str(error))
    except requests.RequestException:
        _send(
            "error",
            f"{job['server']} could not be reached. Check the internet connection. "
            "Bundled cities and places downloaded before work offline.",
        )
    except Exception as error:
        _send("error", f"{job['server']} gave no usable reply ({str(error)[:200]}). Try again later.")
    else:
        _send("done", True)


if __name__ == "__main__":
    main()
