"""The `.kstep` file: points of demand, bus lines, detours, sets of lines and plans, in versions 2 and 3."""

import json
import zipfile
from dataclasses import MISSING, fields, is_dataclass, replace
from pathlib import Path

import numpy as np
import pytest

import kstep_core as ks
from kstep_core.analysis.outcome import solve_scenario
from kstep_core.analysis.saved import dump_scenarios, open_scenario, parse_scenarios
from kstep_core.analysis.scenario import Scenario
from kstep_core.network import fingerprint, traffic_of
from kstep_core.plan import Costs, Headway
from kstep_core.render.exports.records import outcome_record
from kstep_core.run import Run
from kstep_core.settings import Settings
from tests import builders
from tests.builders import shown
from tests.bus_oracle import key_of

VERSION_2 = Path(__file__).parents[1] / "data" / "version-2.kstep"


def scenarios(write):
    """Between them, they set every field of a scenario, of its settings, of a demand and of existing stops."""
    town = builders.town()
    allowed = np.arange(2 * town.edge_count) % 5 > 0
    classes = np.full(town.edge_count, "primary", object)
    town = replace(town, road_classes=classes, traffic=traffic_of(town)._replace(allowed=allowed, bans=((1, 2),)))
    homes = [f"{builders.cell(n * 0.37 % 4, n * 0.61 % 4)},{n % 5 + 1},{n % 3}" for n in range(60)]
    homes = "\n".join(["lon,lat,population,jobs", *homes, f"{builders.cell(90, 0)},9,1"])
    stops = f"lon,lat,name\n{builders.cell(0.4, 0.1)},Depot\n{builders.cell(90, 0)},Far"
    placed = {
        "radius": 150,
        "demand": ks.load_demand(town, write(homes, "homes.csv")),
        "existing": ks.load_stops(town, write(stops, "stops.csv")),
    }
    bus = Settings(
        **placed, bus=True, max_minutes=6, speeds={"primary": 20}, turn_seconds=9, serve=["1"], source="0", target="3"
    )
    service = {"service": Headway(7.5, 18), "costs": Costs(layover=5, days=300, rate=80, currency="CLP")}
    limits = {"source": "0", "target": "19", "max_length": 2000, "max_hops": 12, "roads": ["primary"]}
    return [
        Scenario("Bus", town, bus, stop_spacing=(200, 500), waypoints=(6, 18), **service),
        Scenario("Detour", town, Settings(**placed, route_by="length", detour=40, bends=2, **limits)),
        Scenario("Set", town, Settings(k=1, closed=True, max_hops=3, earlier=(((0, 1),),)), lines=2, together=True),
    ]


def plain(value):
    if isinstance(value, ks.Network):
        return fingerprint(value)
    if is_dataclass(value):
        return {field.name: plain(getattr(value, field.name)) for field in fields(value)}
    if isinstance(value, np.ndarray) and value.dtype.kind == "f":
        return np.where(np.isnan(value), None, value).tolist()
    return (
        value.tolist() if isinstance(value, np.ndarray) else [*map(plain, value)] if isinstance(value, tuple) else value
    )


def test_every_field_comes_back(write):
    outcomes = [solve_scenario(scenario, Run()) for scenario in scenarios(write)]
    saved = [outcome.scenario for outcome in outcomes]
    opened = parse_scenarios(dump_scenarios(outcomes), "plan.kstep")
    assert [plain(each.scenario) for each in opened] == list(map(plain, saved))
    assert [plain(each.outcome.plan) for each in opened] == [plain(outcome.plan) for outcome in outcomes]
    assert [outcome_record(each.outcome) for each in opened] == list(map(outcome_record, outcomes))

    settings = [scenario.settings for scenario in saved]
    for alike in (saved, settings, [settings[0].demand], [settings[0].existing]):
        for field in fields(alike[0]):
            default = field.default if field.default_factory is MISSING else field.default_factory()
            assert any(plain(getattr(each, field.name)) != plain(default) for each in alike), field.name


def test_a_later_line_opens_with_the_lines_before_it():
    _, second = ks.solve_lines(builders.town(), 2, k=1, max_hops=3, bus=True)
    (opened,) = parse_scenarios(dump_scenarios([shown(second, "Second")]), "plan.kstep")
    assert outcome_record(opened.outcome) == outcome_record(shown(second, "Second"))


def test_format_version_2_keeps_opening():
    """The sample must never be rewritten: it stands for the files that people have saved."""
    opened = parse_scenarios(VERSION_2.read_bytes(), VERSION_2.name)
    bus, detour, both = (each.scenario for each in opened)
    demand, existing = bus.settings.demand, bus.settings.existing
    assert (len(demand.points.amounts), demand.unplaced, demand.others[0].points.amounts.sum()) == (60, 9, 60)
    assert (existing.names, len(existing.doors.offsets), bus.settings.speeds) == (("Depot",), 1, (("primary", 20),))
    assert (bus.service.minutes, bus.costs.rate, detour.settings.bends, both.together) == (7.5, 80, 2, True)
    found = [open_scenario(each, Run()) for each in opened]
    assert [outcome.coverage for outcome in found] == [39, 95, 20]
    assert [key_of(outcome.best) for outcome in found] == [key_of(each.first_route) for each in opened]


def edited(change):
    """The sample, after a change to its three scenarios and their demand."""
    with zipfile.ZipFile(VERSION_2) as archive:
        members = {name: archive.read(name) for name in archive.namelist()}
    parsed = {name: json.loads(data) for name, data in members.items() if name.endswith(".json")}
    entries = parsed["scenarios.json"]["scenarios"]
    change(dict(zip(("bus", "detour", "set"), entries, strict=True), demand=parsed[entries[0]["demand"]]))
    return builders.zipped(members | {name: json.dumps(data) for name, data in parsed.items()})


def test_the_sample_opens_when_an_edit_changes_nothing():
    assert len(parse_scenarios(edited(lambda _: None), "plan.kstep")) == 3


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda f: f["bus"].update(return_route=f["bus"]["route"][::-1]), "does not check out"),
        (lambda f: f["bus"].update(return_route=f["bus"]["return_route"][:-1]), "does not check out"),
        (lambda f: f["bus"].update(return_route=[]), "does not check out"),
        (lambda f: f["bus"].pop("return_route"), "damaged"),
        (lambda f: f["bus"]["settings"].update(max_minutes=1), "does not check out"),
        (lambda f: f["bus"]["settings"].update(serve=["0", "4", "20", "24"]), "does not check out"),
        (lambda f: f["bus"]["settings"].update(speeds=[["primary", 0]]), "Each speed"),
        (lambda f: f["bus"]["settings"].update(speeds="fast"), "damaged"),
        (lambda f: f["bus"].update(headway=0), "Minutes between buses"),
        (lambda f: f["bus"].update(rate="much"), "Cost of a vehicle-hour must be a finite number"),
        (lambda f: f["bus"]["existing"]["doors"].update(ends=[[0, 25]]), "damaged"),
        (lambda f: f["detour"]["settings"].update(detour=1), "does not check out"),
        (lambda f: f["detour"]["settings"].update(bends=7), "from 1 to 6 bends"),
        (lambda f: f["set"].update(together="no"), "damaged"),
        (lambda f: f["set"]["settings"].update(earlier=[[[25]]]), "damaged"),
        (lambda f: f["set"]["settings"].update(earlier=[[]]), "damaged"),
        (lambda f: f["demand"].update(amounts=[2 * each for each in f["demand"]["amounts"]]), "does not check out"),
        (lambda f: f["demand"].update(amounts=[-1] * 60), "damaged"),
        (lambda f: f["demand"]["points"].update(offsets=[-1] * 60), "damaged"),
        (lambda f: f["demand"]["points"]["xy"].pop(), "damaged"),
        (lambda f: f["demand"]["others"][0]["amounts"].pop(), "damaged"),
        (lambda f: f["demand"]["others"][0]["weights"].pop(), "damaged"),
    ],
)
def test_edited_files_are_refused(change, words):
    with pytest.raises(ks.InputError, match=words):
        parse_scenarios(edited(change), "plan.kstep")
