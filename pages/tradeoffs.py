"""Trade-offs: a longer route, a detour or better access, and the route that leaves nobody far away."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial

import streamlit as st

from kstep_app.jobs import answers, background
from kstep_app.jobs.store import STORE
from kstep_app.navigation import run_dashboard
from kstep_app.plan.footpaths import tradeoff as footpaths
from kstep_app.state import set_reach, state, update
from kstep_app.widgets import chips, controls, display, forms
from kstep_app.widgets.map_view import show_map
from kstep_core.analysis import tradeoffs
from kstep_core.analysis.bus_budgets import bus_frontier
from kstep_core.analysis.closeness import closeness_central_path
from kstep_core.analysis.outcome import variant
from kstep_core.analysis.scenario import Scenario
from kstep_core.analysis.sweep import solve_each, usual_sweep
from kstep_core.network import fingerprint
from kstep_core.render.charts import tradeoff_charts
from kstep_core.render.maps.layers import Overlay
from kstep_core.render.maps.overlays import detour_overlay, outcome_overlay
from kstep_core.render.text import bus_words, tradeoff_words, words
from kstep_core.result import Result, settings_of
from kstep_core.run import Run
from kstep_core.settings import Settings

VIEWS = {
    "budgets": "What each budget buys",
    "goal": "To reach a share of the city",
    "detours": "What a detour buys",
    "footpaths": "Footpaths or route",
    "closeness": "Leave nobody far away",
}
HEIGHT = 460


def show() -> None:
    """Draw the page."""
    bar = st.container(horizontal=True, vertical_alignment="center")
    with bar:
        view = controls.view_choice("Question", "question", VIEWS)
        st.space("stretch")
    with st.container():
        if view != "closeness":
            chips.show(forms.Form(state.choices))
    scenario = answers.scenario()
    views = {"budgets": _budgets, "goal": _goal, "detours": _detours, "footpaths": _footpaths, "closeness": _closeness}
    shown = views[view](scenario)
    with bar:
        controls.downloads([variant(scenario, shown, VIEWS[view])] if shown else [])


def _map(scenario: Scenario, result: Result | None) -> None:
    with st.container(key="fill"):
        overlay = outcome_overlay(variant(scenario, result)) if result else Overlay(scenario.network)
        show_map(overlay, "tradeoffs", HEIGHT)


def _reaches(settings: Settings) -> Sequence[Settings]:
    """Return the usual sweep, with the chosen reach among it."""
    by_reach = {each.reach: each for each in (*usual_sweep(settings), settings)}
    return [by_reach[reach] for reach in sorted(by_reach)]


def _pick_point(reach: float, step: int) -> None:
    set_reach(reach)
    state.views.budget = int(step) + 1


def _frontier_job(scenario: Scenario, in_buses: bool) -> background.Job[tradeoffs.Point]:
    network, questions = scenario.network, _reaches(scenario.settings)
    key = answers.keys_of(network, questions)
    if in_buses:
        fleets = partial(bus_frontier, scenario, questions, solver=STORE.solve)
        return background.stream("budgets", (key, scenario.service, scenario.costs.layover), fleets, wait=0.7)
    lengths = partial(tradeoffs.frontier, network, questions, solver=STORE.solve)
    return background.stream("budgets", key, lengths, wait=0.7)


def _budget_slider(title: str, labels: Sequence[str]) -> int:
    """Show the budgets, and return the position of the chosen one."""
    steps = range(1, (len(labels) or tradeoffs.BUDGET_COUNT) + 1)
    step = min(state.views.budget, steps[-1])
    if len(steps) > 1:
        chosen = forms.bound(f"budget{hash(tuple(labels))}", step, lambda new: update({"budget": new}))
        st.select_slider(title, steps, step, format_func=lambda at: labels[at - 1] if labels else str(at), **chosen)
    return step - 1


def _budgets(scenario: Scenario) -> Result | None:
    settings = scenario.settings
    in_buses = settings.bus and state.views.budget_in == "buses"
    job = _frontier_job(scenario, in_buses)
    points = list(job.items)
    budgets = points[0].budgets if points else []
    with st.container(horizontal=True, vertical_alignment="center", gap="medium"):
        controls.reach_slider()
        if settings.bus:
            controls.view_choice("Budget in", "budget_in", {"length": "Length", "buses": "Buses"})
        if in_buses:
            step = _budget_slider("Maximum buses", [bus_words.buses(budget) for budget in budgets])
        else:
            step = _budget_slider("Longest route allowed", [tradeoff_words.size(each, settings) for each in budgets])
    chosen = settings.reach, step
    shown = next((point.result for point in points if (point.reach, point.step) == chosen), None)
    with st.container():
        if shown:
            display.figures(words.headline(variant(scenario, shown)))
        elif job.cancel.is_set():
            display.notice("The search was stopped before it came to this walk and length.", "warning")
        elif not job.running and not job.error:
            remedy = "so few buses. Allow more" if in_buses else "this length. Allow a longer one"
            display.notice(f"No route was found for {remedy}.", "warning")
    display.status(job, "budgets")
    left, right = st.columns(2)
    with left:
        chart = tradeoff_charts.budget_chart(points, settings, chosen, HEIGHT - 40 * in_buses, in_buses=in_buses)
        display.chart(chart, f"budgets-{chosen}-{in_buses}", _pick_point)
        if in_buses:
            display.notice(
                "Each line is proven for its limit on minutes, and is the best found for its buses.", "quiet"
            )
    with right:
        _map(scenario, shown)
    return shown


def _goal(scenario: Scenario) -> Result | None:
    with st.container(horizontal=True, vertical_alignment="center", gap="medium"):
        st.slider("Share of the city to reach", 1, 100, state.views.goal, format="%d%%", **forms.field("goal"))
        controls.reach_slider()
    network, questions, share = scenario.network, _reaches(scenario.settings), state.views.goal / 100

    def work(run: Run) -> Iterator[tuple[Result, Result | None]]:
        for best in solve_each(network, questions, run, STORE.solve):
            yield best, tradeoffs.shortest_reaching(best, share, run)

    job = background.stream("goal", (share, answers.keys_of(network, questions)), work, wait=0.7)
    rows = list(job.items)
    reached = [shortest for _, shortest in rows if shortest]
    shown = min(reached, key=lambda result: abs(settings_of(result).reach - scenario.settings.reach), default=None)
    drawn = settings_of(shown) if shown else scenario.settings
    with st.container():
        if not job.running and rows:
            display.notice(tradeoff_words.goal_finding(rows, share), "finding")
            if not job.cancel.is_set() and (unserved := tradeoff_words.unserved_walks(rows, questions)):
                display.notice(unserved, "quiet")
        if shown and scenario.settings.bus:
            display.figures(words.headline(variant(scenario, shown)))
    display.status(job, "goal")
    left, right = st.columns(2)
    with left:
        display.chart(
            tradeoff_charts.goal_chart(reached, drawn, share, 200), f"goal-{scenario.settings.reach}", set_reach
        )
        display.table(tradeoff_words.goal_table(rows))
    with right:
        with st.container():
            if drawn.reach != scenario.settings.reach and not job.running:
                display.notice(tradeoff_words.other_walk(rows, scenario.settings, drawn), "quiet")
        _map(scenario, shown)
    return shown


def _detours(scenario: Scenario) -> Result | None:
    network, direct = scenario.network, replace(scenario.settings, detour=0)
    job = background.stream(
        "detours",
        answers.keys_of(network, [direct]),
        lambda run: tradeoffs.detour_curve(network, direct, run, STORE.solve),
        wait=0.7,
    )
    found = {settings_of(result).detour: result for result in list(job.items)}
    shown = found.get(state.views.allowance)
    with st.container(horizontal=True, vertical_alignment="center", gap="medium"):
        controls.reach_slider()
        st.select_slider(
            "Detour shown",
            tradeoffs.DETOURS,
            state.views.allowance,
            format_func="{}%".format,
            **forms.field("allowance"),
        )
        adopted = {"detour": float(state.views.allowance) or None}
        st.button(
            "Plan with this detour", on_click=update, args=[adopted], disabled=state.choices.detour == adopted["detour"]
        )
    with st.container():
        if shown:
            display.figures(words.headline(variant(scenario, shown)))
        if shown and state.views.allowance:
            display.notice(tradeoff_words.detour_finding(found.get(0), shown), "finding")
        elif not shown and not job.running and not job.error:
            display.notice("No route was found with this detour before the search ended.", "warning")
    display.status(job, "detours")
    left, right = st.container(key="fill").columns([2, 3])
    with left:
        chart = tradeoff_charts.detour_chart(list(found.values()), state.views.allowance, HEIGHT - 120)
        display.chart(chart, f"detours-{state.views.allowance}", lambda percent: update({"allowance": int(percent)}))
        display.notice("A hollow point is the best found, and a full one is proven.", "quiet")
    with right:
        show_map(detour_overlay(found.get(0), shown) if shown else Overlay(network), "tradeoffs", HEIGHT)
    return shown


def _footpaths(scenario: Scenario) -> Result | None:
    return footpaths.show(_budget_slider)


def _closeness(scenario: Scenario) -> Result | None:
    network = scenario.network
    job = background.single(
        "closeness",
        fingerprint(network),
        lambda run: closeness_central_path(
            network, time_limit=run.time_limit, progress=run.progress, cancel=run.cancel
        ),
    )
    display.notice(
        "The direct route whose farthest junction is nearest, in blocks. The sidebar's options do not apply.", "quiet"
    )
    with st.container():
        if job.value:
            display.figures(words.headline(variant(scenario, job.value)))
    display.status(job, "closeness")
    _map(scenario, job.value)
    return job.value


if __name__ == "__main__":
    run_dashboard()
