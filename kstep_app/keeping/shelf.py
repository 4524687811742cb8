"""Each network keeps its own files and pins, and they and the saved scenarios are kept for the visitor's browser."""

import re
import secrets
from dataclasses import replace
from functools import partial

import numpy as np
import streamlit as st

from kstep_app.choices import CHOICES, ONE_NETWORK, Choices, changed, choices_of, from_text, moved, to_text, values_of
from kstep_app.jobs.store import STORE
from kstep_app.keeping.disk import Kept, Locker, days_kept
from kstep_app.state import Box, state, update
from kstep_core.analysis.saved import MAX_SCENARIOS, dump_scenarios
from kstep_core.analysis.scenario import Outcome, Scenario, evaluate
from kstep_core.errors import KstepError
from kstep_core.network import Network, fingerprint
from kstep_core.run import Run
from kstep_core.settings import Settings
from kstep_core.solver.scoring import score_route
from kstep_core.solver.sites import weights_of
from kstep_core.sources.bundled import CITIES, DEFAULT_CITY, load_city

COOKIE = "kstep_browser"
MAX_NETWORKS = 12
SECONDS_TO_SAVE_EACH = 10

NETWORK_BOXES = ("demand", "existing", "route")


def unlock() -> None:
    """Take up what this browser has kept, or give it a new locker."""
    if not days_kept():
        return
    token = st.context.cookies.get(COOKIE)
    is_ours = isinstance(token, str) and re.fullmatch("[0-9a-f]{64}", token)
    state.locker = Locker(str(token) if is_ours else secrets.token_hex(32))
    for item in state.locker.items() if is_ours else ():
        if item.kind == "saved":
            state.saved[_free_name(item.name)] = item
        else:
            state.work[item.fingerprint] = item


def scenario_in(item: Kept) -> Scenario:
    """Return an item's scenario, read from disk if need be, on a network that is already in hand if it is the same."""
    if item.scenario is None:
        assert state.locker is not None
        item.scenario, item.feeds = _on_known_network(state.locker.read(item)), state.locker.read_feeds(item)
    return item.scenario


def _on_known_network(scenario: Scenario) -> Scenario:
    in_hand = [item.scenario.network for item in (*state.work.values(), *state.saved.values()) if item.scenario]
    cities = [load_city(slug) for slug, city in CITIES.items() if city.title == scenario.network.name]
    same = (each for each in (*cities, *in_hand) if fingerprint(each) == fingerprint(scenario.network))
    return replace(scenario, network=next(same, scenario.network))


def _files_only(files: Scenario) -> bytes:
    """Return a `.kstep` file of a network and its uploads. The format wants a route, and one junction will do."""
    network, settings = files.network, files.settings
    route = score_route(network, settings, weights_of(network, settings), np.zeros(1, np.int32))
    return dump_scenarios([Outcome(files, (route,))])


def work_in_hand() -> Kept | None:
    """Put the work on the network on screen on the shelf, and return it, unless there is nothing to keep."""
    key = fingerprint(state.network)
    choices = to_text(
        {name: getattr(state, name) for name in ONE_NETWORK if getattr(state, name) != CHOICES[name].default}
    )
    has_file = state.origin is None or state.demand is not None or state.existing is not None
    if not has_file and not choices:
        _drop(state.work.pop(key, None))
        return None
    item = state.work.pop(key, None) or Kept("work", state.network.name, key, state.origin)
    state.work[key] = item
    files = Scenario(item.name, state.network, Settings(k=0, demand=state.demand, existing=state.existing))
    new_files = item.scenario is None or item.scenario.settings != files.settings or item.feeds != state.feeds
    if new_files or choices != item.choices:
        item.scenario, item.choices, item.has_file, item.origin = files, choices, has_file, state.origin
        item.feeds = state.feeds
        if state.locker:
            state.locker.write(replace(item), partial(_files_only, files) if new_files and has_file else None)
    while len(state.work) > MAX_NETWORKS:
        oldest = state.work.pop(next(iter(state.work)))
        _drop(oldest)
        if oldest.has_file:
            state.messages.append(f"Files are kept for {MAX_NETWORKS} networks, so those of {oldest.name} were let go.")
    return item


def _drop(item: Kept | None) -> None:
    if item and state.locker:
        state.locker.remove(item)


def empty_box(name: str) -> None:
    """Take the files out of an upload box."""
    state.boxes[name] = Box(state.boxes.get(name, Box()).emptied + 1)


def set_network(network: Network, origin: dict[str, str] | None, *, leaving: bool = True) -> None:
    """Change the network, and take up the work that was done on it.

    `origin` is what a link needs to load it again. A new visit is not `leaving` any work behind.
    """
    if leaving:
        if state.network is network:
            return
        work_in_hand()
    choices = moved(state, network)
    if item := state.work.get(fingerprint(network)):
        try:
            files = scenario_in(item).settings if item.has_file else Settings()
            choices = replace(choices, demand=files.demand, existing=files.existing, count="")
        except KstepError as error:
            state.messages.append(error)
        choices = changed(choices, from_text(item.choices)[0])
    update(values_of(choices))
    state.origin, state.opened, state.feeds, state.todays_lines = origin, None, item.feeds if item else (), {}
    state.line, state.awaited_choices = None, {}
    for name in NETWORK_BOXES:
        empty_box(name)


def reread_network(network: Network, origin: dict[str, str] | None) -> None:
    """Change to another reading of the same streets, and bring the work along: its files are read again on it."""
    if fingerprint(network) == (old := fingerprint(state.network)):  # Only its report differs, so all is still placed.
        state.network, state.origin = network, origin
        if item := state.work.get(old):
            item.scenario = None
            work_in_hand()
        return
    values, feeds = {name: getattr(state, name) for name in CHOICES}, state.feeds
    boxes = {name: state.boxes.get(name, Box()) for name in ("demand", "route")}
    stranded = (state.demand and not boxes["demand"].applied) or (state.existing and not feeds)
    if stranded:
        state.messages.append(
            f"The people or stops that were kept with {network.name} stay with its earlier reading, under "
            "“City or network”. Upload them again to use them on this one."
        )
    set_network(network, origin)
    if not stranded:
        _drop(state.work.pop(old, None))
    state.boxes |= boxes
    state.feeds = feeds or state.feeds
    update(values_of(changed(state, values)))
    state.awaited_choices = {"count": values["count"], "served": values["served"]}
    if any(getattr(state, name) != values[name] for name in ("source", "target", "serve", "via")):
        state.messages.append("Some pins could not be kept, as these streets have other junctions. Set them again.")


def own_networks() -> dict[str, Kept]:
    """Return the networks that are kept whole and are not bundled, by their value in the picker."""
    kept = (item for item in state.work.values() if item.has_file)
    return {f"own:{item.id}": item for item in kept if item.origin is None or item.origin.keys() - {"city"}}


def save(scenario: Scenario) -> str:
    """Keep a scenario under a name that no other has, so that none is ever overwritten, and return that name."""
    if len(state.saved) >= MAX_SCENARIOS:
        raise KstepError(f"A file holds up to {MAX_SCENARIOS} scenarios. Remove some first.")
    scenario = replace(_on_known_network(scenario), name=_free_name(scenario.name))
    item = state.saved[scenario.name] = Kept("saved", scenario.name, fingerprint(scenario.network), scenario=scenario)
    if state.locker:
        state.locker.write(item, partial(scenarios_file, [scenario]))
    return scenario.name


def scenarios_file(scenarios: list[Scenario]) -> bytes:
    """Return some scenarios as a `.kstep` file. It holds only the first line of each, so only that is searched for."""

    def outcome(scenario: Scenario) -> Outcome:
        network, settings = scenario.network, scenario.settings
        first = Scenario("", network, settings, known_route=scenario.known_route)
        return Outcome(scenario, evaluate(first, Run(time_limit=SECONDS_TO_SAVE_EACH), STORE.solve).lines)

    return dump_scenarios([outcome(scenario) for scenario in scenarios])


def _free_name(wanted: str) -> str:
    name, copies = wanted, 1
    while name in state.saved:
        copies += 1
        name = f"{wanted} ({copies})"
    return name


def remove_saved(name: str) -> None:
    """Delete a saved scenario."""
    _drop(state.saved.pop(name, None))


def adopt(scenario: Scenario) -> None:
    """Set every choice to a saved scenario's. Files that it does without stay at hand."""
    slug = next((slug for slug in CITIES if load_city(slug) is scenario.network), None)
    known = state.work.get(fingerprint(scenario.network))
    set_network(scenario.network, {"city": slug} if slug else known.origin if known else None)
    choices = choices_of(scenario)
    if choices.existing and not (state.existing and np.array_equal(choices.existing.xy, state.existing.xy)):
        if state.existing:
            state.messages.append(f"{scenario.name} brings its own existing stops, in place of those that were loaded.")
        state.feeds, state.todays_lines = (), {}
    if choices.demand and state.demand and not np.array_equal(choices.demand.weights, state.demand.weights):
        state.messages.append(f"{scenario.name} brings its own people or jobs, in place of those that were loaded.")
    update(
        values_of(replace(choices, demand=choices.demand or state.demand, existing=choices.existing or state.existing))
    )
    for name in NETWORK_BOXES:
        empty_box(name)
    state.opened, item = scenario, work_in_hand()
    state.picker = slug or (f"own:{item.id}" if item and item.has_file else state.picker)


def forget_everything() -> None:
    """Delete all that is kept for this browser, and go back to the opening view."""
    if state.locker:
        state.locker.clear()
    update(values_of(Choices()))
    state.work, state.saved, state.slots, state.origin, state.opened = {}, {}, [], {}, None
    state.picker, state.downloaded, state.request = DEFAULT_CITY, None, None
    state.feeds, state.todays_lines = (), {}
    for name in list(state.boxes):
        empty_box(name)
