"""Ask Nominatim or Overpass through OSMnx. This file runs as a program of its own, and imports nothing of kstep's.

OSMnx keeps its settings in globals, patches the socket module and retries for ever. In a separate process none of
that reaches the caller, who can end it at any moment. The job arrives as JSON on standard input. Each line of
output is a JSON object with one key: ``progress``, ``reply`` (a whole one), ``rest`` (seconds for which to leave
the server alone), ``error`` or ``done``.
"""

import json
import re
import sys
import time
from collections.abc import Callable
from contextlib import suppress
from email.utils import parsedate_to_datetime
from typing import Any
from urllib.parse import parse_qs

import requests
from requests.utils import get_netrc_auth

# Both are multiples of the job's pause.
RETRY_PAUSES = (1, 1, 2)
PAUSE_BETWEEN_PARTS = 1 / 6

TOO_MANY_REQUESTS = 429
UNWELCOME = (403, 406)
BLOCKED = "It may have blocked this address for too many requests, or be out of service. Try again much later."
BUSY = {
    TOO_MANY_REQUESTS: "has had too many requests from this address",
    502: "is overloaded",
    503: "is overloaded",
    504: "is overloaded",
}
CHUNK_BYTES = 1 << 18


class ReplyError(Exception):
    """The server gave no whole answer."""


class ReplyGuard:
    """Hooks for requests, which pace what OSMnx asks and let it see only whole, successful replies."""

    def __init__(self, job: dict[str, Any], send: Callable[[str, Any], None]) -> None:
        self.server: str = job["server"]
        self.ends_at: float = job["ends_at"]
        self.max_bytes: int = job["max_bytes"]
        self.pause: float = job["pause"]
        self.query_ending: str = job.get("query_ending", "")
        self.other_ways: str = job.get("other_ways", "")
        self.send = send
        self.received = 0
        self.replies = 0

    def prepare(self, request: requests.PreparedRequest) -> requests.PreparedRequest:
        """Pause before each further part of an area, and add to the query what OSMnx has no way to ask for.

        This stands in as requests' `auth`, its only hook before sending, so it also does that one's usual work.
        """
        if self.replies:
            self.send("progress", f"Pausing before part {self.replies + 1}, to spare the server")
            time.sleep(self.pause * PAUSE_BETWEEN_PARTS)
        self.send("progress", f"Waiting for the streets, part {self.replies + 1}")
        query = parse_qs(str(request.body))["data"][0]
        if self.other_ways and (area := re.search(r"\(poly:[^)]*\)", query)):
            # They join the union that OSMnx opens, so that one request still fetches everything.
            query = query.replace("(way", f"(way{self.other_ways}{area[0]};>;way", 1)
        request.prepare_body({"data": query + self.query_ending}, None)
        request.prepare_auth(get_netrc_auth(str(request.url)))
        return request

    def __call__(self, response: requests.Response, **options: Any) -> requests.Response:
        """Retry while the server is busy, then check its reply and pass it on."""
        response = self._retry(response, options)
        if response.is_redirect:
            return response
        with response:
            if not response.ok:
                advice = "Check the server's address, or try again later."
                if response.status_code in UNWELCOME:
                    self.send("rest", self.pause)
                    advice = BLOCKED
                raise ReplyError(f"{self.server} refused the request (HTTP {response.status_code}). {advice}")
            reply = self._parse(self._receive(response))
        self.replies += 1
        self.send("reply", reply)
        return response

    def _retry(self, response: requests.Response, options: dict[str, Any]) -> requests.Response:
        tries = 1
        while response.status_code in BUSY:
            response.close()
            trouble = f"{self.server} {BUSY[response.status_code]} (HTTP {response.status_code})"
            usual = self.pause * RETRY_PAUSES[min(tries, len(RETRY_PAUSES)) - 1]
            pause = _retry_after(response.headers.get("Retry-After", ""), default=usual)
            if response.status_code == TOO_MANY_REQUESTS:
                pause = max(pause, usual)
            self.send("rest", pause)
            if tries > len(RETRY_PAUSES):
                raise ReplyError(f"{trouble}, after {tries} tries. Try again in a few minutes.")
            tries += 1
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


def _was_refused(error: BaseException | None) -> bool:
    """Say whether the server itself, and not a proxy on the way, turned the connection away."""
    while error is not None and not isinstance(error, ConnectionRefusedError | requests.exceptions.ProxyError):
        error = error.__cause__ or error.__context__
    return isinstance(error, ConnectionRefusedError)


def _send(kind: str, content: Any) -> None:
    print(json.dumps({kind: content}, separators=(",", ":")), flush=True)


def _run(job: dict[str, Any], guard: ReplyGuard) -> None:
    if "overpass" in job:
        # A query that is written out in full has no need of OSMnx.
        headers = {"User-Agent": job["identity"], "Referer": job["identity"]}
        seconds = max(job["ends_at"] - time.time(), 1) + 1
        address = f"{job['url']}/interpreter"
        requests.post(address, {"data": job["overpass"]}, headers=headers, timeout=seconds, hooks={"response": guard})
        return

    import osmnx as ox
    import shapely
    from osmnx._errors import CacheOnlyInterruptError

    ox.settings.nominatim_url = ox.settings.overpass_url = job["url"]
    ox.settings.doh_url_template = None
    ox.settings.use_cache = False
    ox.settings.cache_only_mode = True
    ox.settings.overpass_rate_limit = False
    ox.settings.http_user_agent = ox.settings.http_referer = job["identity"]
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
    ox.settings.requests_kwargs["auth"] = guard.prepare
    for outline in job["outlines"]:
        with suppress(CacheOnlyInterruptError):
            area = shapely.from_wkt(outline)
            ox.graph_from_polygon(area, network_type=job["network_type"], custom_filter=job["filter"])


def main() -> None:
    """Do the job on standard input."""
    job = json.load(sys.stdin)
    try:
        _run(job, ReplyGuard(job, _send))
    except ReplyError as error:
        _send("error", str(error))
    except requests.RequestException as error:
        why = (
            f", as it refused the connection. {BLOCKED}" if _was_refused(error) else ". Check the internet connection."
        )
        offline = "Bundled cities and places downloaded before work offline."
        _send("error", f"{job['server']} could not be reached{why} {offline}")
    except Exception as error:
        _send("error", f"{job['server']} gave no usable reply ({str(error)[:200]}). Try again later.")
    else:
        _send("done", True)


if __name__ == "__main__":
    main()
