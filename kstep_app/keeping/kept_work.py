"""Each network keeps its own files and pins, and they and the saved scenarios are kept for the visitor's browser."""

import re
import secrets
from dataclasses import replace
from functools import partial

import numpy as np
import streamlit as st

from kstep_app.choices import CHOICES, ONE_NETWORK, Choices, changed, choices_of, from_text, moved, to_text, values_of
from kstep_app.disk import Kept, Locker, Sources, days_kept
from kstep_app.keeping import kept_plans
from kstep_app.state import Box, Inputs, KeptWork, state, uninterrupted, update, value_of
from kstep_core.analysis.saved import MAX_SCENARIOS, SavedScenario, dump_file, dump_scenarios
from kstep_core.analysis.scenario import Scenario
from kstep_core.errors import KstepError
from kstep_core.network import Network, fingerprint
from kstep_core.settings import Settings
from kstep_core.sources.bundled import CITIES, load_city
from kstep_core.sources.options import LoadOptions

COOKIE = "kstep_browser"
MAX_NETWORKS = 12

NETWORK_BOXES = ("demand", "existing", "route")


def unlock() -> None:
    """Take up what this browser has kept, or give it a new locker."""
    if not days_kept():
        return
    token = st.context.cookies.get(COOKIE)
    is_ours = isinstance(token, str) and re.fullmatch("[0-9a-f]{64}", token)
    state.kept.locker = Locker(str(token) if is_ours else secrets.token_hex(32))
    for item in state.kept.locker.items() if is_ours else ():
        if item.kind == "saved":
            state.kept.saved[_free_name(item.name)] = item
        elif item.kind in (kept_plans.WORKING, kept_plans.SAVED):
            kept_plans.take_up(item)
        else:
            state.kept.work[item.fingerprint] = item


def contents_of(item: Kept) -> SavedScenario:
    """Return what an item holds, read from disk if need be, on a network that is already in hand if it is the same."""
    if item.contents is None:
        locker = state.kept.locker
        assert locker is not None
        saved = locker.read(item)
        extract, item.sources = locker.read_sources(item)
        network = replace(saved.scenario.network, extract=extract)
        item.contents = on_known_network(saved._replace(scenario=replace(saved.scenario, network=network)))
        item.feeds = locker.read_feeds(item)
    return item.contents


def on_known_network(saved: SavedScenario) -> SavedScenario:
    """Return a scenario on the network that is already in hand, if its own is the same."""
    network, items = saved.scenario.network, (*state.kept.work.values(), *state.kept.saved.values())
    in_hand = [item.contents.scenario.network for item in items if item.contents]
    cities = [load_city(slug) for slug, city in CITIES.items() if city.title == network.name]
    same = (each for each in (*cities, *in_hand) if fingerprint(each) == fingerprint(network))
    return saved._replace(scenario=replace(saved.scenario, network=next(same, network)))


@uninterrupted()
def work_in_hand() -> Kept | None:
    """Put the work on the network on screen with the kept work, and return it, unless there is nothing to keep."""
    key = fingerprint(state.choices.network)
    choices = to_text({name: value_of(name) for name in ONE_NETWORK if value_of(name) != CHOICES[name].default})
    has_file = state.inputs.origin is None or state.choices.demand is not None or state.choices.existing is not None
    if not has_file and not choices:
        _drop(state.kept.work.pop(key, None))
        return None
    item = state.kept.work.pop(key, None) or Kept("work", state.choices.network.name, key, state.inputs.origin)
    state.kept.work[key] = item
    files = Scenario(
        item.name, state.choices.network, Settings(k=0, demand=state.choices.demand, existing=state.choices.existing)
    )
    sources = state.inputs.sources = _sources_in_hand()
    new_files = (
        item.contents is None or item.contents.scenario.settings != files.settings or item.feeds != state.inputs.feeds
    )
    new_files |= item.sources != sources
    if new_files or choices != item.choices:
        item.contents = SavedScenario(files)
        item.choices = choices
        item.has_file = has_file
        item.origin = state.inputs.origin
        item.feeds = state.inputs.feeds
        item.sources = sources
        if state.kept.locker:
            state.kept.locker.write(replace(item), partial(dump_scenarios, [files]) if new_files and has_file else None)
    while len(state.kept.work) > MAX_NETWORKS:
        oldest = state.kept.work.pop(next(iter(state.kept.work)))
        _drop(oldest)
        if oldest.has_file:
            state.messages.append(f"Files are kept for {MAX_NETWORKS} networks, so those of {oldest.name} were let go.")
    return item


def _sources_in_hand() -> Sources:
    """Return the sources of the network on screen, with the files of the people who are on it now."""
    sources, box = state.inputs.sources, state.inputs.boxes.get("demand", Box())
    if sources.options is None or state.choices.demand is None:
        return sources._replace(demand=())
    return sources._replace(demand=box.files) if box.applied else sources


def _drop(item: Kept | None) -> None:
    if item and state.kept.locker:
        state.kept.locker.remove(item)


def empty_box(name: str) -> None:
    """Take the files out of an upload box."""
    state.inputs.boxes[name] = Box(state.inputs.boxes.get(name, Box()).emptied + 1)


@uninterrupted()
def set_network(network: Network, origin: dict[str, str] | None, *, leaving: bool = True) -> None:
    """Change the network, and take up the work that was done on it.

    `origin` is what a link needs to load it again. A new visit is not `leaving` any work behind.
    """
    if leaving:
        if state.choices.network is network:
            return
        work_in_hand()
    choices = moved(state.choices, network)
    if item := state.kept.work.get(fingerprint(network)):
        try:
            files = contents_of(item).scenario.settings if item.has_file else Settings()
            choices = replace(choices, demand=files.demand, existing=files.existing, count="")
        except KstepError as error:
            state.messages.append(error)
        choices = changed(choices, from_text(item.choices)[0])
    update(values_of(choices))
    state.inputs.origin, state.kept.opened, state.inputs.feeds, state.inputs.todays_lines = (
        origin,
        None,
        item.feeds if item else (),
        {},
    )
    state.inputs.sources = item.sources if item else Sources()
    state.views.line, state.inputs.awaited_choices = None, {}
    for name in NETWORK_BOXES:
        empty_box(name)


@uninterrupted()
def receive_network(network: Network, origin: dict[str, str] | None) -> None:
    """Change to a network that was being read or downloaded. Files that were dropped meanwhile are read on it.

    Emptying a box also loses a file that is still on its way from the browser, so only a box whose files were in force
    on the old network is emptied.
    """
    boxes = _network_boxes()
    waiting = {name: box for name, box in boxes.items() if not box.applied}
    if (feeds := boxes["existing"]).applied:  # Feeds add up, so some of its files may be in force and some new.
        in_force = {file.id for file in state.inputs.feeds}
        new = tuple(file for file in feeds.files if file.id not in in_force)
        waiting["existing"] = Box(feeds.emptied + 1, handed=new)
    set_network(network, origin)
    state.inputs.boxes |= waiting


def _network_boxes() -> dict[str, Box]:
    return {name: state.inputs.boxes.get(name, Box()) for name in NETWORK_BOXES}


@uninterrupted()
def reread_network(network: Network, origin: dict[str, str] | None, options: LoadOptions | None = None) -> None:
    """Change to another reading of the same streets, and bring the work along: its files are read again on it.

    `options` are those of an uploaded extract whose type follows the way of planning.
    """
    sources = _sources_in_hand()._replace(options=options)
    old = fingerprint(state.choices.network)
    if fingerprint(network) == old:  # Only its report differs, so all is still placed.
        state.choices.network = network
        state.inputs.origin = origin
        state.inputs.sources = sources
        if item := state.kept.work.get(old):
            item.contents = None
            work_in_hand()
        return
    values, feeds = {name: value_of(name) for name in CHOICES}, state.inputs.feeds
    boxes = _network_boxes()
    if sources.demand and not (boxes["demand"].applied or boxes["demand"].files):  # It was emptied, as by a reload.
        ids = tuple(file.id for file in sources.demand)
        boxes["demand"] = Box(boxes["demand"].emptied + 1, handed=sources.demand, holding=ids)
    stranded = (state.choices.demand and not (boxes["demand"].applied or sources.demand)) or (
        state.choices.existing and not feeds
    )
    if stranded:
        state.messages.append(
            f"The people or stops that were kept with {network.name} stay with its earlier reading, under "
            "“City or network”. Upload them again to use them on this one."
        )
    # People whose file is still being read have not had the chance to be counted, or to be passed over.
    awaited = ("count", "served") if state.choices.demand else ("served",)
    set_network(network, origin)
    if not stranded:
        _drop(state.kept.work.pop(old, None))
    state.inputs.boxes |= boxes
    state.inputs.sources = sources
    if state.inputs.picker.startswith("own:") and (item := work_in_hand()):
        state.inputs.picker = f"own:{item.id}"
    state.inputs.feeds = feeds or state.inputs.feeds
    update(values_of(changed(state.choices, values)))
    state.inputs.awaited_choices = {name: values[name] for name in awaited}
    if any(value_of(name) != values[name] for name in ("source", "target", "serve", "via")):
        state.messages.append("Some pins could not be kept, as these streets have other junctions. Set them again.")


def own_networks() -> dict[str, Kept]:
    """Return the networks that are kept whole and are not bundled, by their value in the picker."""
    kept = (item for item in state.kept.work.values() if item.has_file)
    return {f"own:{item.id}": item for item in kept if item.origin is None or item.origin.keys() - {"city"}}


@uninterrupted()
def save(saved: SavedScenario) -> str:
    """Keep a scenario under a name that no other has, so that none is ever overwritten, and return that name."""
    if len(state.kept.saved) >= MAX_SCENARIOS:
        raise KstepError(f"A file holds up to {MAX_SCENARIOS} scenarios. Remove some first.")
    name = _free_name(saved.scenario.name)
    saved = on_known_network(saved).named(name)
    item = state.kept.saved[name] = Kept("saved", name, fingerprint(saved.scenario.network), contents=saved)
    if state.kept.locker:
        state.kept.locker.write(item, partial(dump_file, [saved]))
    return name


def _free_name(wanted: str) -> str:
    name, copies = wanted, 1
    while name in state.kept.saved:
        copies += 1
        name = f"{wanted} ({copies})"
    return name


def remove_saved(name: str) -> None:
    """Delete a saved scenario."""
    _drop(state.kept.saved.pop(name, None))


@uninterrupted()
def adopt(saved: SavedScenario) -> None:
    """Set every choice to a saved scenario's. Files that it does without stay at hand."""
    scenario = saved.scenario
    slug = next((slug for slug in CITIES if load_city(slug) is scenario.network), None)
    known = state.kept.work.get(fingerprint(scenario.network))
    set_network(scenario.network, {"city": slug} if slug else known.origin if known else None)
    choices = choices_of(scenario)
    if choices.existing and not (
        state.choices.existing and np.array_equal(choices.existing.xy, state.choices.existing.xy)
    ):
        if state.choices.existing:
            state.messages.append(f"{scenario.name} brings its own existing stops, in place of those that were loaded.")
        state.inputs.feeds, state.inputs.todays_lines = (), {}
    if (
        choices.demand
        and state.choices.demand
        and not np.array_equal(choices.demand.weights, state.choices.demand.weights)
    ):
        state.messages.append(f"{scenario.name} brings its own people or jobs, in place of those that were loaded.")
        state.inputs.sources = state.inputs.sources._replace(demand=())
    update(
        values_of(
            replace(
                choices,
                demand=choices.demand or state.choices.demand,
                existing=choices.existing or state.choices.existing,
            )
        )
    )
    for name in NETWORK_BOXES:
        empty_box(name)
    state.kept.opened, item = saved, work_in_hand()
    state.inputs.picker = slug or (f"own:{item.id}" if item and item.has_file else state.inputs.picker)


@uninterrupted()
def forget_everything() -> None:
    """Delete all that is kept for this browser, and go back to the opening view."""
    if state.kept.locker:
        state.kept.locker.clear()
    update(values_of(Choices()))
    state.kept = KeptWork(state.kept.locker)
    state.inputs = Inputs(boxes=state.inputs.boxes)
    state.views.slots = []
    for name in list(state.inputs.boxes):
        empty_box(name)
