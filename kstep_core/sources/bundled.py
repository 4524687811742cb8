"""The cities that come with kstep, and work offline."""

import re
import unicodedata
from dataclasses import dataclass
from functools import cache
from pathlib import Path

from kstep_core.errors import InputError
from kstep_core.network import Network
from kstep_core.sources.archive import parse_network

DEFAULT_CITY = "la-serena-centre"
SUFFIX = ".network.zip"


@dataclass(frozen=True)
class City:
    """A bundled city. `slug` names it on the command line."""

    slug: str
    title: str
    description: str


CITIES = {
    city.slug: city
    for city in (
        City(DEFAULT_CITY, "La Serena centre", "The old grid of La Serena, Chile, and its suburbs, with population."),
        City("coquimbo-la-serena", "Coquimbo–La Serena", "Two Chilean cities round one bay, whole, with population."),
        City("nauru", "Nauru", "A whole island country on one ring road, with its tracks and paths for walking."),
        City("helsinki", "Central Helsinki", "The heart of Finland's capital, with its footways for walking."),
    )
}

_OTHER_NAMES = {
    "la-serena": DEFAULT_CITY,
    "la-serena-center": DEFAULT_CITY,
    "coquimbo": "coquimbo-la-serena",
    "la-serena-coquimbo": "coquimbo-la-serena",
}


def find_city(name: str) -> City | None:
    """Return the bundled city of this name, whatever its case, accents, spaces and dashes."""
    names = _OTHER_NAMES | {known: city.slug for city in CITIES.values() for known in (city.slug, city.title)}
    return next((CITIES[slug] for known, slug in names.items() if _plain(known) == _plain(name)), None)


def load_city(slug: str) -> Network:
    """Return a bundled city's network."""
    city = find_city(slug)
    if city is None:
        raise InputError(f"No bundled city is called {slug!r}. Choose from {', '.join(CITIES)}.")
    return _read(city.slug)


def _plain(name: str) -> str:
    letters = unicodedata.normalize("NFKD", name.casefold())
    return re.sub(r"[\s_\-\u2010-\u2015\u0300-\u036f]", "", letters)


@cache
def _read(slug: str) -> Network:
    package = Path(__file__).resolve().parents[1]
    for folder in (package / "assets", package.parent / "assets"):
        if (path := folder / f"{slug}{SUFFIX}").is_file():
            return parse_network(path.read_bytes())
    raise InputError(f"The file of the bundled city {slug} is missing. Install kstep again.")
