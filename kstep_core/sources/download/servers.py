"""Where OpenStreetMap's servers are, and how long kstep waits for them."""

import math
import os
from contextlib import suppress
from typing import NamedTuple
from urllib.parse import urlsplit

from kstep_core.errors import InputError
from kstep_core.sources.download.policies import NOMINATIM_POLICY, OVERPASS_POLICY

DEFAULT_DEADLINE = 300.0
PUBLIC_PAUSE = 30.0
"""The main Overpass server blocks a client that comes back sooner than this after HTTP 429."""


class Server(NamedTuple):
    """A server, and the environment variable that gives it another address. `endpoint` is added to its address."""

    title: str
    variable: str
    default_url: str
    endpoint: str
    policy: str

    @property
    def url(self) -> str:
        """Where the server is now, without the endpoint, which lists of servers often include."""
        url = os.environ.get(self.variable, "").strip() or self.default_url
        with suppress(ValueError):
            if urlsplit(url).scheme in ("http", "https") and urlsplit(url).hostname:
                return url.rstrip("/").removesuffix(self.endpoint)
        raise InputError(f"{self.variable} is not a web address. Give one like {self.default_url}, or unset it.")

    @property
    def host(self) -> str:
        """The name of the machine."""
        return urlsplit(self.url).hostname or ""

    @property
    def who(self) -> str:
        """What a message calls it."""
        return f"{self.title} at {self.host}"

    @property
    def is_public(self) -> bool:
        """Whether it is the default server, or one of the machines behind that, so that `policy` applies."""
        return f".{self.host}".endswith(f".{urlsplit(self.default_url).hostname}")

    @property
    def pause(self) -> float:
        """The seconds to leave it alone when it is busy. Only a server of one's own may be given less."""
        seconds = _seconds("KSTEP_DOWNLOAD_PAUSE", PUBLIC_PAUSE)
        return max(seconds, PUBLIC_PAUSE) if self.is_public else seconds


NOMINATIM = Server(
    "The place finder", "KSTEP_NOMINATIM_URL", "https://nominatim.openstreetmap.org", "/search", NOMINATIM_POLICY
)
OVERPASS = Server(
    "The street server", "KSTEP_OVERPASS_URL", "https://overpass-api.de/api", "/interpreter", OVERPASS_POLICY
)


def deadline() -> float:
    """Return the seconds that a search or a download may take, retries included."""
    return _seconds("KSTEP_DOWNLOAD_DEADLINE", DEFAULT_DEADLINE)


def _seconds(variable: str, default: float) -> float:
    text = os.environ.get(variable, "").strip()
    with suppress(ValueError):
        if 0 < (seconds := float(text or default)) < math.inf:
            return seconds
    raise InputError(f"{variable} is {text!r}. Set it to a number of seconds above 0, or unset it.")
