"""Scenarios and plans in one file, with everything needed to open them on another machine.

The file is a zip of `scenarios.json` with the networks, their demand and the plans' arrays. Nothing in it is pickled,
and all of it is checked on opening. `docs/architecture.md` gives the format.
"""

import io
import json
import zipfile
import zlib
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

from kstep_core.analysis.outcome import Outcome
from kstep_core.analysis.saved.placed import Json, demand_json, parse_demand, parse_stops, stops_json
from kstep_core.analysis.saved.plans import ArrayReader, ArrayWriter, parse_plan, plan_json
from kstep_core.analysis.saved.scenarios import SavedScenario, parse_scenario, scenario_json
from kstep_core.analysis.scenario import Scenario
from kstep_core.errors import InputError, KstepError
from kstep_core.network import Network, fingerprint
from kstep_core.placements import Demand
from kstep_core.plan import Plan
from kstep_core.sources.archive import dump_network, parse_network
from kstep_core.sources.raw.limits import check_bytes

ENDING = ".kstep"
VERSION = 3
MAX_SCENARIOS = 100

_FORMAT = "kstep scenarios"
_MANIFEST = "scenarios.json"
_ARRAYS = "plans.bin"
_NETWORKS = "networks/"
_DAMAGE = (
    zipfile.BadZipFile,
    zlib.error,
    EOFError,
    OSError,
    RuntimeError,
    LookupError,
    TypeError,
    ValueError,
    AttributeError,
    OverflowError,
)

# Parsed JSON takes many times its own size, so a member is refused unread if it is larger than any that kstep writes.
# Real numbers pack to no less than a twentieth. Only a list of one weight a node, mostly zeros, packs further.
_SMALL_JSON_BYTES = 8_000_000
_MOST_PACKING = 20
_BYTES_PER_WEIGHT = 6


class SavedPlan(NamedTuple):
    """A plan, and the demand that it was judged on."""

    plan: Plan
    demand: Demand | None = None


class Contents(NamedTuple):
    """All that a file holds."""

    scenarios: list[SavedScenario]
    plans: list[SavedPlan]


class _Writer:
    """Gathers a file's members. A network or a demand that several entries share is stored once."""

    def __init__(self) -> None:
        self.members: dict[str, bytes] = {}
        self.arrays = ArrayWriter()
        self._names: dict[object, str] = {}

    def _stored(self, key: object, pattern: str, write: Callable[[], bytes]) -> str:
        if key not in self._names:
            self._names[key] = pattern.format(len(self._names))
            self.members[self._names[key]] = write()
        return self._names[key]

    def shared(self, network: Network, demand: Demand | None) -> Json:
        """Store a network and a demand, and return the names of their members."""
        names: Json = {
            "network": self._stored(fingerprint(network), _NETWORKS + "{}.zip", lambda: dump_network(network))
        }
        names["demand"] = demand and self._stored(demand, "demand/{}.json", lambda: _encoded(demand_json(demand)))
        return names

    def scenario(self, saved: SavedScenario) -> Json:
        """Return a scenario's entry."""
        settings = saved.scenario.settings
        entry = scenario_json(saved, self.arrays) | self.shared(saved.scenario.network, settings.demand)
        return entry | {"existing": settings.existing and stops_json(settings.existing)}

    def plan(self, saved: SavedPlan) -> Json:
        """Return a plan's entry."""
        return self.shared(saved.plan.network, saved.demand) | {"plan": plan_json(saved.plan, self.arrays)}


def _encoded(data: Json) -> bytes:
    return json.dumps(data).encode()


def dump_file(scenarios: Sequence[SavedScenario] = (), plans: Sequence[SavedPlan] = ()) -> bytes:
    """Return the file that holds some scenarios and some plans."""
    writer = _Writer()
    manifest = {
        "format": _FORMAT,
        "version": VERSION,
        "scenarios": [writer.scenario(saved) for saved in scenarios],
        "plans": [writer.plan(saved) for saved in plans],
    }
    members = {_MANIFEST: _encoded(manifest), _ARRAYS: writer.arrays.packed(), **writer.members}
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED, compresslevel=3) as archive:
        for member, content in members.items():
            archive.writestr(member, content, zipfile.ZIP_STORED if member.endswith(".zip") else None)
    return buffer.getvalue()


def dump_scenarios(items: Sequence[Outcome | Scenario]) -> bytes:
    """Return the file of some outcomes, which open as they are, or of scenarios that have not been answered."""
    return dump_file([SavedScenario.of(item) for item in items])


def dump_plans(plans: Sequence[Plan], demand: Demand | None = None) -> bytes:
    """Return the file of some plans on one network, with the demand that they are judged on."""
    return dump_file(plans=[SavedPlan(plan, demand) for plan in plans])


class _Reader:
    """Reads each of a file's networks and demands once."""

    def __init__(self, archive: zipfile.ZipFile, name: str) -> None:
        self._archive = archive
        self._name = name
        self._networks: dict[str, Network] = {}
        self._demands: dict[tuple[str, Network], Demand] = {}

    def network(self, member: str) -> Network:
        """Return the network in a member."""
        if member not in self._networks:
            self._networks[member] = parse_network(self._archive.read(member))
        return self._networks[member]

    def json(self, member: str) -> Any:
        """Return the JSON in a member, unless it is larger than the file's networks could account for."""
        info = self._archive.getinfo(member)
        allowed = _SMALL_JSON_BYTES + _MOST_PACKING * info.compress_size
        if info.file_size > allowed:
            stored = [name for name in self._archive.namelist() if name.startswith(_NETWORKS)][:MAX_SCENARIOS]
            nodes = max((self.network(name).node_count for name in stored), default=0)
            allowed += _BYTES_PER_WEIGHT * nodes * MAX_SCENARIOS
        if info.file_size > allowed:
            raise InputError(
                f"{self._name} is damaged: its {member} unpacks to {info.file_size / 1e6:,.0f} MB, which is far more "
                "than its networks could need. Ask for a fresh copy."
            )
        return json.loads(self._archive.read(member))

    def demand(self, stored: str | Json | None, network: Network) -> Demand | None:
        """Return the demand that an entry names. Version 1 holds it in the entry itself."""
        if not stored:
            return None
        if not isinstance(stored, str):
            return parse_demand(stored, network)
        if (stored, network) not in self._demands:
            self._demands[stored, network] = parse_demand(self.json(stored), network)
        return self._demands[stored, network]

    def contents(self) -> Contents:
        """Return all that the file holds."""
        manifest = self.json(_MANIFEST)
        _check_manifest(manifest, self._name)
        arrays = ArrayReader(self._archive.read(_ARRAYS) if manifest["version"] >= 3 else b"")
        contents = Contents([], [])
        for entry in manifest["scenarios"]:
            network = self.network(entry["network"])
            existing = parse_stops(entry["existing"], network) if entry["existing"] else None
            placed = {"demand": self.demand(entry["demand"], network), "existing": existing}
            contents.scenarios.append(parse_scenario(entry, network, placed, arrays, self._name))
        for entry in manifest.get("plans", ()):
            network = self.network(entry["network"])
            plan = parse_plan(entry["plan"], network, arrays)
            contents.plans.append(SavedPlan(plan, self.demand(entry["demand"], network)))
        return contents


def _check_manifest(manifest: Json, name: str) -> None:
    if manifest["format"] != _FORMAT or manifest["version"] < 1:
        raise ValueError(manifest["format"])
    if manifest["version"] > VERSION:
        raise InputError(
            f"{name} was saved by a newer kstep, in format {manifest['version']}; this one reads up to {VERSION}. "
            "Upgrade kstep to open it."
        )
    counts = len(manifest["scenarios"]), len(manifest.get("plans", ()))
    if not 0 < max(counts) <= MAX_SCENARIOS:
        raise InputError(f"{name} must hold from 1 to {MAX_SCENARIOS} scenarios or plans. Save it again.")


def parse_file(data: bytes, name: str) -> Contents:
    """Return the scenarios and the plans in a saved file called `name`."""
    check_bytes(len(data), name)
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            check_bytes(sum(member.file_size for member in archive.infolist()), name, "unpacks to")
            return _Reader(archive, name).contents()
    except KstepError:
        raise
    except _DAMAGE as error:
        raise InputError(f"{name} is damaged, or is not a file of kstep scenarios. Ask for a fresh copy.") from error


def parse_scenarios(data: bytes, name: str) -> list[SavedScenario]:
    """Return the scenarios in a saved file, which must hold some."""
    if not (scenarios := parse_file(data, name).scenarios):
        raise InputError(f"{name} holds a plan, and no scenario. Judge it with 'kstep access NETWORK --plan {name}'.")
    return scenarios


def parse_plans(data: bytes, name: str) -> list[SavedPlan]:
    """Return the plans in a saved file, and after them those of its scenarios that were saved with their lines."""
    scenarios, plans = parse_file(data, name)
    return plans + [SavedPlan(each.outcome.plan, each.scenario.settings.demand) for each in scenarios if each.outcome]
