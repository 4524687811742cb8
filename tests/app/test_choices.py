"""Every field of `Settings` and `Scenario` has its place in the state, in links, in saved scenarios and on Compare."""

from dataclasses import fields, replace

import numpy as np
import pytest

import kstep_core as ks
from kstep_app import link, state
from kstep_app.choices import CHOICES, ONE_NETWORK, PLAIN, Choices, choices_of, moved, scenario_of, values_of
from kstep_app.jobs import answers
from kstep_app.jobs.store import key_of, question_key
from kstep_app.keeping import kept_work
from kstep_app.sidebar import picker
from kstep_app.state import Slot, Visit
from kstep_app.widgets import chips, compared
from kstep_core.analysis.saved import SavedScenario
from kstep_core.analysis.scenario import RUNNING_OPTIONS, Scenario, running_fields, running_values
from kstep_core.plan import Costs, Headway
from kstep_core.settings import OPTIONS, Settings, Trait
from kstep_core.sources.bundled import DEFAULT_CITY, load_city

NOT_CHOSEN = {"name", "network", "settings", "service", "costs"}
SCENARIO_FIELDS = {each.name: each.default for each in fields(Scenario) if each.name not in NOT_CHOSEN}
DEFAULTS = (
    {name: option.default for name, option in OPTIONS.items()} | SCENARIO_FIELDS | running_values(Headway(), Costs())
)
NEEDS = {
    "bends": {"detour": 2.0},
    "together": {"lines": 2},
    **{name: {"bus": True} for name in ("max_minutes", "speeds", "turn_seconds", *RUNNING_OPTIONS)},
}
"""Options that mean nothing without another."""


def sample(name, network):
    """A value other than the default. A new option gets one from its description."""
    special = {
        "demand": ks.Demand("jobs", np.arange(network.node_count, dtype=float)),
        "existing": ks.ExistingStops(network.xy[:1], ("Depot",), np.array([0])),
        "roads": ("primary", "secondary"),
        "route_by": "length",
        "currency": "€",
        "speeds": {"primary": 30},
        "stop_spacing": (250, 700),
        "waypoints": (4, 9),
    }
    if name in special:
        return special[name]
    kind = OPTIONS[name].kind if name in OPTIONS else type(DEFAULTS[name])
    if name in OPTIONS and OPTIONS[name].choices:
        return next(choice for choice in OPTIONS[name].choices if choice != DEFAULTS[name])
    return {bool: not DEFAULTS[name], int: 2, float: 12.5, str: network.ids[7], tuple: network.ids[7:9]}[kind]


def asked(name, is_set=True):
    """The scenario with one option set, or else with only what that option needs."""
    network = load_city(DEFAULT_CITY)
    values = ({name: sample(name, network)} if is_set else {}) | NEEDS.get(name, {})
    settings = Settings(**{key: value for key, value in values.items() if key in OPTIONS})
    own = {key: value for key, value in values.items() if key in SCENARIO_FIELDS}
    return Scenario("", network, settings, **own, **running_fields(values))


def question(scenario):
    return replace(scenario, name="")


@pytest.fixture(autouse=True)
def visit(monkeypatch):
    own = Visit()
    monkeypatch.setattr(state, "own_visit", lambda: own)
    return own


@pytest.mark.parametrize("name", DEFAULTS)
def test_a_field_survives_adopting_a_link_and_compare(name, visit):
    wanted = asked(name)
    assert wanted != Scenario("", wanted.network, Settings())
    kept_work.adopt(SavedScenario(wanted))
    assert question(answers.scenario()) == wanted
    needs_a_search = name not in (*RUNNING_OPTIONS, "stop_spacing")
    without = asked(name, is_set=False)
    assert (question_key(wanted) != question_key(without)) == needs_a_search
    assert chips.in_force(visit.choices) or Trait.REACH in OPTIONS[name].traits

    parameters, chosen = link.parameters_now(), {each: getattr(visit.choices, each) for each in CHOICES}
    link.apply_settings({})
    assert question(answers.scenario()) != wanted
    link.apply_settings(parameters)
    assert (question(answers.scenario()), visit.link_faults, visit.messages) == (wanted, [], [])

    link.apply_settings({})
    visit.views.slots = [Slot(), Slot(changes=chosen)]
    link.apply_settings(link.parameters_now())
    plain, other = compared.scenarios(visit.views.slots)
    assert question(plain) != question(other) == wanted
    assert other.name.startswith("Scenario 2 (")


def test_plain_options_have_the_defaults_and_the_traits_of_what_they_stand_for():
    fresh = Choices()
    assert scenario_of(fresh).settings == Settings()
    assert {name: getattr(fresh, name) for name in PLAIN if name not in OPTIONS} == {
        name: DEFAULTS[name] for name in PLAIN if name not in OPTIONS
    }
    for name in set(PLAIN) & set(OPTIONS):
        assert (name in ONE_NETWORK) == (Trait.ONE_NETWORK in OPTIONS[name].traits), name


def test_a_misspelt_field_is_an_error():
    with pytest.raises(AttributeError):
        state.update({"max_hop": 3})


def test_another_city_takes_only_what_fits_it():
    here = replace(choices_of(asked("source")), max_hops=9, count="population")
    there = moved(here, load_city("nauru"))
    assert values_of(there) == values_of(Choices(network=there.network, max_hops=9))


def test_released_links_mean_what_they_did(visit):
    picker.follow_link(
        {"unit": "metres", "max_km": "2.5", "stops": "1", "radius1": "700", "base2": "nauru", "compared": "3"}
    )
    assert (visit.choices.max_length, visit.choices.stops, visit.link_faults) == (2500, True, [])
    shown = compared.scenarios(visit.views.slots)
    assert [(each.network.name, each.settings.radius) for each in shown] == [
        ("La Serena centre", 400),
        ("La Serena centre", 700),
        ("Nauru", 600),
    ]


def test_any_of_a_file_s_amounts_can_lead():
    network = load_city("nauru")
    jobs = ks.Demand("jobs", np.ones(network.node_count))
    choices = Choices(network=network, demand=replace(jobs, label="pop", others=(jobs,)), count="(file)1")
    demand = scenario_of(choices).settings.demand
    assert (demand.label, [other.label for other in demand.others]) == ("jobs", ["pop"])


def test_demand_at_other_doors_is_another_question(tmp_path):
    network, keys = load_city("nauru"), set()
    for east in (0, 1e-5):
        (tmp_path / "jobs.csv").write_text(f"lon,lat,jobs\n{network.xy[0, 0] + east},{network.xy[0, 1]},5\n")
        keys.add(key_of(network, Settings(radius=100, demand=ks.load_demand(network, tmp_path / "jobs.csv"))))
    assert len(keys) == 2
