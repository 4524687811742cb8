"""Compare: scenarios side by side, who gains and loses, a whole sweep, and several cities."""

from collections.abc import Sequence

import streamlit as st

from kstep_app.jobs import answers, background
from kstep_app.navigation import run_dashboard
from kstep_app.plan import comparing
from kstep_app.state import MAX_COMPARED, state, update
from kstep_app.widgets import chips, compared, controls, display, forms
from kstep_app.widgets.map_view import show_map
from kstep_core.analysis.outcome import Outcome, Sweep
from kstep_core.analysis.paper import measures
from kstep_core.analysis.sweep import usual_sweep
from kstep_core.evaluation.comparison import difference, same_demand, same_network
from kstep_core.network import fingerprint
from kstep_core.render.charts import planning_charts
from kstep_core.render.exports import records
from kstep_core.render.maps import overlays
from kstep_core.render.maps.layers import Overlay
from kstep_core.render.text import words
from kstep_core.settings import Settings

VIEWS = {
    "side": "Side by side",
    "difference": "Gained and lost",
    "sweep": "All routes of a sweep",
    "cities": "Across cities",
}
LOW, MAP_HEIGHT, TALL = 300, 350, 600


def show() -> None:
    """Draw the page."""
    bar = st.container(horizontal=True, vertical_alignment="center")
    with bar:
        view = controls.view_choice("What to compare", "compare", VIEWS)
        st.space("stretch")
    with st.container():
        if view == "sweep":
            chips.show(forms.Form(state.choices))
    if view == "cities":
        _cities()
    elif view == "sweep":
        _sweep(bar)
    else:
        _scenarios(bar, view == "side")


def _scenarios(bar: "st.delta_generator.DeltaGenerator", side_by_side: bool) -> None:
    slots = compared.slots()
    if side_by_side:
        with bar:
            full = len(slots) == MAX_COMPARED
            st.button("Add scenario", icon=":material/add:", disabled=full, on_click=compared.add, args=[slots])
            if len(slots) > 2:
                st.button("Remove last", on_click=update, args=[{"slots": slots[:-1]}])
    count = len(slots) if side_by_side else 2
    if any(compared.is_plan(slot.base) for slot in slots[:count]):
        comparing.show(slots, count, bar, side_by_side=side_by_side)
        return
    finding, columns = st.container(), compared.columns(count)
    outcomes = []
    for slot, (column, scenario) in enumerate(zip(columns, compared.scenarios(slots[:count]), strict=True)):
        with column:
            form = compared.show_controls(slots, slot)
            work = answers.pending(f"scenario{slot}", scenario, compared.saved_base(slots[slot].base), wait=0.4)
            display.status(work.job, f"scenario{slot}")
            outcomes.append(work.outcome)
            if side_by_side:
                shown = work.so_far
                overlay = overlays.outcome_overlay(shown, slot) if shown else Overlay(scenario.network)
                show_map(overlay, f"compare{slot}", MAP_HEIGHT if count < MAX_COMPARED else LOW, group="compare")
            chips.show(form, hold_place=True)  # Under the maps, which then stay level however many there are.
    ready = [outcome for outcome in outcomes if outcome]
    if len(ready) < count:
        return
    with finding:
        display.notice(words.comparison_finding(ready), "finding")
    with bar:
        controls.downloads(ready)
    if not side_by_side:
        _difference(*ready)
    display.table(records.comparison_table(ready), stacks=True)
    for note in words.balance_notes(ready):
        display.notice(note, "quiet")
    if side_by_side:
        _charts(ready)


def _charts(outcomes: Sequence[Outcome]) -> None:
    figures = planning_charts.comparison_charts(outcomes, records.overlaps(outcomes))
    for index, (column, figure) in enumerate(zip(st.columns(len(figures)), figures, strict=True)):
        with column:
            display.chart(figure, f"comparison{index}")


def _difference(first: Outcome, second: Outcome) -> None:
    if not same_network(first.best, second.best):
        display.notice("Gains and losses need both scenarios on one network. Change one of them above.", "warning")
        return
    noun = words.demand_noun(first.scenario.settings) if same_demand(first.best, second.best) else "junctions"
    labels = (("Served by both", "either way"), ("Gained", "only in scenario 2"), ("Lost", "only in scenario 1"))
    amounts = difference(first.routes, second.routes).amounts
    left, right = st.container(key="fill").columns([3, 1])
    with left:
        show_map(overlays.difference_overlay(first, second), "difference", 440)
    with right:
        display.figures(
            [
                words.Figure(label, words.number(n), f"{noun}, {when}")
                for (label, when), n in zip(labels, amounts, strict=True)
            ]
        )


def _sweep(bar: "st.delta_generator.DeltaGenerator") -> None:
    scenario = answers.scenario()
    job = answers.sweep_job(scenario, wait=0.7)
    results = list(job.items)
    display.status(job, "sweep")
    left, right = st.container(key="fill").columns([3, 2])
    with left:
        show_map(overlays.routes_overlay(results) if results else Overlay(scenario.network), "routes", TALL)
    with right:
        display.table(records.sweep_table(Sweep(scenario, results)))
        display.chart(planning_charts.sweep_charts(results, scenario.settings.with_reach(0), 240)[-1], "swept")
    with bar:
        controls.downloads([], Sweep(scenario, results))


def _cities() -> None:
    titles = compared.bases()
    state.views.cities = chosen = tuple(base for base in state.views.cities if base in titles)
    st.multiselect("Networks", list(titles), chosen, format_func=titles.__getitem__, **forms.field("cities"))
    networks = {fingerprint(network): network for network in (compared.base_choices(base).network for base in chosen)}
    sweeps, pending = [], st.container()
    for index, (key, network) in enumerate(networks.items()):
        diameter = background.single(f"diameter {key}", key, lambda _, network=network: measures.diameter(network), 0.2)  # type: ignore[misc]
        job = answers.solves_job(f"city {key}", network, usual_sweep(Settings()), 0.2)
        with pending:
            display.status(job, f"city{index}")
        if job.items and diameter.value is not None:
            sweeps.append((list(job.items), diameter.value))
    display.chart(planning_charts.cities_chart(sweeps, 520), "across")
    display.notice(
        "As in Figure 9 of the paper, with its settings: k from 1 to 9, counting junctions. The diameter is the "
        "longest direct route. A line that falls to the right shows a shorter route covering more.",
        "quiet",
    )


if __name__ == "__main__":
    run_dashboard()
