"""The scenarios on the Compare page. Each starts from the sidebar, a saved scenario or a bundled city."""

from dataclasses import replace

import streamlit as st

from kstep_app.jobs import answers
from kstep_app.state import CURRENT, KEEP, MAX_K, MAX_RADIUS, state
from kstep_core.analysis.scenario import Scenario
from kstep_core.render.text.words import reach_label
from kstep_core.settings import Trait
from kstep_core.sources.bundled import CITIES, load_city

_SAVED = "saved:"


def bases() -> dict[str, str]:
    """Return what a scenario can start from, with the title of each."""
    cities = {slug: city.title for slug, city in CITIES.items()}
    return {CURRENT: "The sidebar's settings"} | {_SAVED + name: name for name in state.saved} | cities


def base_scenario(base: str) -> Scenario:
    """Return a base as a scenario. A bundled city takes those of the sidebar's settings that fit any network."""
    if base.startswith(_SAVED):
        return state.saved[base.removeprefix(_SAVED)]
    own = answers.scenario()
    if base == CURRENT or load_city(base) is own.network:
        return own
    network, settings = load_city(base), own.settings
    demand = answers.attribute_demand(network, state.count) if state.count in network.attributes else None
    portable = replace(settings.without(Trait.ONE_NETWORK), demand=demand, closed=state.closed)
    return Scenario(own.name, network, portable, own.lines, own.stop_spacing)


def _base_changed(slot: int) -> None:
    if state[f"base{slot}"].startswith(_SAVED):
        settings = base_scenario(state[f"base{slot}"]).settings
        state[f"{'k' if settings.radius is None else 'radius'}{slot}"] = settings.reach


def choose(slot: int) -> Scenario:
    """Show the controls of one scenario, and return it."""
    titles = bases()
    if state[f"base{slot}"] not in titles:
        state[f"base{slot}"] = CURRENT
    with st.container(horizontal=True, wrap=False):
        base = st.selectbox(
            f"Scenario {slot + 1}",
            list(titles),
            format_func=titles.__getitem__,
            key=f"base{slot}",
            on_change=_base_changed,
            args=[slot],
            **KEEP,
        )
        scenario = base_scenario(base)
        if scenario.settings.radius is None:
            reach: float = st.number_input(
                f"Walk {slot + 1} (k)", 0, max(MAX_K, state[f"k{slot}"]), key=f"k{slot}", width=125, **KEEP
            )
        else:
            top = max(float(MAX_RADIUS), state[f"radius{slot}"])
            reach = st.number_input(
                f"Walk {slot + 1} (m)", 0.0, top, step=100.0, format="%g", key=f"radius{slot}", width=135, **KEEP
            )
    unchanged, settings = reach == scenario.settings.reach, scenario.settings.with_reach(reach)
    name = reach_label(settings) if base == CURRENT else f"{titles[base]}, {reach_label(settings)}"
    return replace(
        scenario,
        name=titles[base] if base.startswith(_SAVED) and unchanged else name,
        settings=settings,
        known_route=scenario.known_route if unchanged else (),
    )
