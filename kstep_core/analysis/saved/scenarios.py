"""Named scenarios in one file, with everything needed to open them on another machine.

The file is a zip of `scenarios.json` with the networks and their demand. Nothing in it is trusted: each stored route
is checked and counted again on opening, and its proof is always found afresh. `docs/architecture.md` gives the format.
"""

import io
import json
import zipfile
import zlib
from collections.abc import Callable, Sequence
from functools import cache
from math import isclose
from typing import Any

from kstep_core.analysis.saved.placed import demand_json, parse_demand, parse_nodes, parse_stops, stops_json
from kstep_core.analysis.scenario import SERVICE, Outcome, Scenario, known_route_of
from kstep_core.analysis.tradeoffs import ShortestResult, route_size, within_budget
from kstep_core.errors import InputError, KstepError, NoRouteError
from kstep_core.network import Network, fingerprint
from kstep_core.placements import Demand
from kstep_core.result import footprint_of
from kstep_core.settings import Settings, amount, whole_number
from kstep_core.solver.formulate import formulate
from kstep_core.solver.verify import restore
from kstep_core.sources.archive import dump_network, parse_network
from kstep_core.sources.raw.limits import check_bytes

ENDING = ".kstep"
VERSION = 2
MAX_SCENARIOS = 100

_FORMAT = "kstep scenarios"
_MANIFEST = "scenarios.json"
_DAMAGE = (
    zipfile.BadZipFile,
    zlib.error,
    EOFError,
    OSError,
    RuntimeError,
    LookupError,
    TypeError,
    ValueError,
    OverflowError,
)


def dump_scenarios(outcomes: Sequence[Outcome]) -> bytes:
    """Return the file that holds some scenarios, each with the route found for it."""
    members: dict[str, bytes] = {}
    names: dict[object, str] = {}

    def stored(key: object, pattern: str, write: Callable[[], bytes]) -> str:
        """Return the name of the member that holds something, which scenarios that share it store once."""
        if key not in names:
            names[key] = pattern.format(len(names))
            members[names[key]] = write()
        return names[key]

    def entry(outcome: Outcome) -> dict[str, Any]:
        network, demand, stops = (
            outcome.scenario.network,
            outcome.scenario.settings.demand,
            outcome.scenario.settings.existing,
        )
        return _entry(outcome) | {
            "network": stored(fingerprint(network), "networks/{}.zip", lambda: dump_network(network)),
            "demand": demand and stored(demand, "demand/{}.json", lambda: json.dumps(demand_json(demand)).encode()),
            "existing": stops and stops_json(stops),
        }

    manifest = json.dumps({"format": _FORMAT, "version": VERSION, "scenarios": list(map(entry, outcomes))})
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        for member, content in {_MANIFEST: manifest.encode(), **members}.items():
            archive.writestr(member, content, zipfile.ZIP_STORED if member.endswith(".zip") else None)
    return buffer.getvalue()


def _entry(outcome: Outcome) -> dict[str, Any]:
    scenario, settings, courses = outcome.scenario, outcome.scenario.settings, footprint_of(outcome.best).courses
    if isinstance(outcome.best, ShortestResult):  # It is the best of its own length, so it opens as that.
        settings = within_budget(settings, route_size(outcome.best))
    return {
        "name": scenario.name,
        "settings": settings.plain(),
        "lines": scenario.lines,
        "stop_spacing": scenario.stop_spacing,
        "waypoints": [int(node) for node in scenario.waypoints],
        "together": scenario.together,
        **{key: getattr(scenario, key) for key in SERVICE},
        **{key: course.nodes.tolist() for key, course in zip(("route", "return_route"), courses, strict=False)},
        "coverage": outcome.best.coverage,
    }


def parse_scenarios(data: bytes, name: str) -> list[Scenario]:
    """Return the scenarios in a saved file called `name`."""
    check_bytes(len(data), name)
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            check_bytes(sum(member.file_size for member in archive.infolist()), name, "unpacks to")
            entries = _entries(json.loads(archive.read(_MANIFEST)), name)
            networks = {member: parse_network(archive.read(member)) for member in {e["network"] for e in entries}}

            @cache
            def stored_demand(member: str, network: Network) -> Demand:
                return parse_demand(json.loads(archive.read(member)), network)

            return [_scenario(entry, networks[entry["network"]], stored_demand, name) for entry in entries]
    except KstepError:
        raise
    except _DAMAGE as error:
        raise InputError(f"{name} is damaged, or is not a file of kstep scenarios. Ask for a fresh copy.") from error


def _entries(manifest: dict[str, Any], name: str) -> list[dict[str, Any]]:
    if manifest["format"] != _FORMAT or manifest["version"] < 1:
        raise ValueError(manifest["format"])
    if manifest["version"] > VERSION:
        raise InputError(
            f"{name} was saved by a newer kstep, in format {manifest['version']}; this one reads up to {VERSION}. "
            "Upgrade kstep to open it."
        )
    if not 0 < len(manifest["scenarios"]) <= MAX_SCENARIOS:
        raise InputError(f"{name} must hold from 1 to {MAX_SCENARIOS} scenarios. Save it again.")
    return list(manifest["scenarios"])


def _scenario(
    entry: dict[str, Any], network: Network, stored_demand: Callable[[str, Network], Demand], name: str
) -> Scenario:
    """Return one scenario. An option that is younger than the file takes its default."""
    plain = {key: entry["settings"][key] for key in Settings().plain() if key in entry["settings"]}
    demand = entry["demand"]
    if demand:  # Version 1 holds it in the entry itself.
        demand = stored_demand(demand, network) if isinstance(demand, str) else parse_demand(demand, network)
    existing = parse_stops(entry["existing"], network) if entry["existing"] else None
    earlier = tuple(
        tuple(tuple(parse_nodes(nodes, network).tolist()) for nodes in line)
        for line in entry["settings"].get("earlier", ())
    )
    settings = Settings(**plain, demand=demand or None, existing=existing, earlier=earlier)
    spacing = None
    if entry["stop_spacing"]:
        least, greatest = (amount("A spacing of stops", value) or 0.0 for value in entry["stop_spacing"])
        spacing = least, greatest

    directions = [parse_nodes(entry[key], network) for key in ("route", "return_route")[: 1 + settings.bus]]
    try:
        stored = restore(formulate(network, settings), directions)
    except NoRouteError:  # Its advice, to move a pin, is of no use here.
        stored = None
    if stored is None or not isclose(stored.coverage, entry["coverage"], rel_tol=1e-9):
        raise InputError(
            f"In {name}, the stored route of {entry['name']!r} does not check out against its network. "
            "The file was changed or damaged: ask for a fresh copy."
        )
    lines = whole_number("The number of lines", entry["lines"], least=1) or 1
    waypoints = tuple(parse_nodes(entry["waypoints"], network).tolist())
    service = {key: float(entry[key]) for key in SERVICE if key in entry}
    known_route, together = known_route_of(stored), entry.get("together", False)
    if not isinstance(together, bool):
        raise TypeError(together)
    return Scenario(str(entry["name"]), network, settings, lines, spacing, waypoints, known_route, together, **service)
