"""Named scenarios in one file, with everything needed to open them on another machine.

The file is a zip of `scenarios.json` and the networks. Nothing in it is trusted: each stored route is checked
and counted again on opening, and its proof is always found afresh. `docs/architecture.md` gives the format.
"""

import io
import json
import zipfile
import zlib
from collections.abc import Sequence
from dataclasses import replace
from math import isclose
from typing import Any

import numpy as np

from kstep_core.analysis.scenario import Outcome, Scenario
from kstep_core.arrays import Int32Array
from kstep_core.errors import InputError, KstepError
from kstep_core.network import Network, fingerprint
from kstep_core.placements import Demand, ExistingStops
from kstep_core.result import footprint_of
from kstep_core.settings import Settings, amount, whole_number
from kstep_core.solver.formulate import formulate
from kstep_core.solver.scoring import score_route
from kstep_core.solver.verify import is_allowed
from kstep_core.sources.archive import dump_network, parse_network
from kstep_core.sources.raw.limits import check_bytes

ENDING = ".kstep"
VERSION = 1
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
    networks = {fingerprint(outcome.scenario.network): outcome.scenario.network for outcome in outcomes}
    members = {key: f"networks/{index}.zip" for index, key in enumerate(networks)}
    entries = [_entry(outcome) | {"network": members[fingerprint(outcome.scenario.network)]} for outcome in outcomes]
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        manifest = json.dumps({"format": _FORMAT, "version": VERSION, "scenarios": entries})
        archive.writestr(_MANIFEST, manifest, zipfile.ZIP_DEFLATED)
        for key, network in networks.items():
            archive.writestr(members[key], dump_network(network))
    return buffer.getvalue()


def _entry(outcome: Outcome) -> dict[str, Any]:
    scenario, settings = outcome.scenario, outcome.scenario.settings

    def plain(part: Demand | ExistingStops | None) -> dict[str, Any] | None:
        if part is None:
            return None
        return {
            name: np.asarray(value).tolist()
            for name, value in vars(part).items()
            if name not in ("points", "others", "doors")
        }

    return {
        "name": scenario.name,
        "settings": settings.plain(),
        "demand": plain(settings.demand),
        "existing": plain(settings.existing),
        "lines": scenario.lines,
        "stop_spacing": scenario.stop_spacing,
        "waypoints": [int(node) for node in scenario.waypoints],
        "route": footprint_of(outcome.best).route.tolist(),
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
        return [_scenario(entry, networks[entry["network"]], name) for entry in entries]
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


def _nodes(values: list[int], network: Network) -> Int32Array:
    if not all(type(node) is int and 0 <= node < network.node_count for node in values):
        raise ValueError("A node number is out of range.")
    return np.array(values, np.int32)


def _scenario(entry: dict[str, Any], network: Network, name: str) -> Scenario:
    settings = Settings(**{key: entry["settings"][key] for key in Settings().plain() if key in entry["settings"]})
    if demand := entry["demand"]:
        weights, notes = np.array(demand["weights"], float), tuple(map(str, demand["notes"]))
        settings = replace(settings, demand=Demand(str(demand["label"]), weights, float(demand["unplaced"]), notes))
    if stops := entry["existing"]:
        names, notes = tuple(map(str, stops["names"])), tuple(map(str, stops["notes"]))
        xy = np.array(stops["xy"], float).reshape(len(names), 2)
        existing = ExistingStops(xy, names, _nodes(stops["nodes"], network), int(stops["unplaced"]), notes)
        settings = replace(settings, existing=existing)
    spacing = None
    if entry["stop_spacing"]:
        least, greatest = (amount("A spacing of stops", value) or 0.0 for value in entry["stop_spacing"])
        spacing = least, greatest

    route, formulation = _nodes(entry["route"], network), formulate(network, settings)
    if not is_allowed(formulation.problem, route) or not isclose(
        score_route(network, settings, formulation.weights, route).coverage, entry["coverage"], rel_tol=1e-9
    ):
        raise InputError(
            f"In {name}, the stored route of {entry['name']!r} does not check out against its network. "
            "The file was changed or damaged: ask for a fresh copy."
        )
    lines = whole_number("The number of lines", entry["lines"], least=1) or 1
    waypoints = tuple(_nodes(entry["waypoints"], network).tolist())
    return Scenario(str(entry["name"]), network, settings, lines, spacing, waypoints, tuple(route.tolist()))
