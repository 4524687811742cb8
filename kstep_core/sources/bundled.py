"""The cities that come with kstep, and work offline."""

import re
import unicodedata
from dataclasses import dataclass, fields, replace
from functools import cache
from pathlib import Path

from kstep_core.cleaning.choices import is_declined
from kstep_core.errors import InputError, Message, Named
from kstep_core.network import Network
from kstep_core.sources.archive import parse_network
from kstep_core.sources.options import LoadOptions

OPENING_CITY = "coquimbo-mile"
"""What the dashboard shows a new visitor."""
DEFAULT_CITY = "la-serena-centre"
"""What a link that names no city means."""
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
        City(OPENING_CITY, "Coquimbo square mile", "One square mile of the port of Coquimbo, Chile, with population."),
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
_NO_FILE = "has no file or columns to choose from"
_REASONS = {
    "network_type": "holds only the streets for driving. Download the place for another type",
    "simplify": "had its pass-through nodes merged when it was made",
    "snap": "its streets are joined already",
    "crs": "is in longitude and latitude",
    "swap_xy": "is in longitude and latitude",
    "length_column": "its lengths are measured along its streets",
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


def with_options(city: Network, options: LoadOptions) -> Network:
    """Return a bundled city with the options that can apply to it, and a warning for each of the others."""
    plain = LoadOptions()
    given = [field.name for field in fields(options) if getattr(options, field.name) != getattr(plain, field.name)]
    if options.network_type == "bus":
        # The cities carry a bus's rules already, and every bus line asks for this type.
        given.remove("network_type")
    if not given:
        return city
    notes = city.report.notes
    if is_declined(options.direction_column, ()) and city.traffic is not None:
        given.remove("direction_column")
        open_streets = city.traffic.allowed.reshape(-1, 2).any(axis=1)
        city = replace(city, traffic=city.traffic._replace(allowed=open_streets.repeat(2)))
        notes += ("One-way streets were made two-way, as asked.",)
    warnings = tuple(
        Message(Named(name), f" changes nothing: {city.name} comes with kstep, and {_REASONS.get(name, _NO_FILE)}.")
        for name in given
    )
    return replace(city, report=replace(city.report, notes=notes, warnings=city.report.warnings + warnings))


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
