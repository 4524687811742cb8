"""Trade-offs: a longer route, a detour or better access, and the route that leaves nobody far away."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import streamlit as st

from kstep_app.jobs import answers, background
from kstep_app.jobs.store import STORE
from kstep_app.navigation import run_dashboard
from kstep_app.state import set_reach, state, update
from kstep_app.widgets import chips, controls, display, forms
from kstep_app.widgets.map_view import show_map
from kstep_core.analysis import tradeoffs
from kstep_core.analysis.closeness import closeness_central_path
from kstep_core.analysis.scenario import Scenario, outcome_of
from kstep_core.analysis.sweep import usual_sweep
from kstep_core.network import fingerprint
from kstep_core.render.charts import tradeoff_charts
from kstep_core.render.maps.layers import Overlay
from kstep_core.render.maps.overlays import detour_overlay, outcome_overlay
from kstep_core.render.text import tradeoff_words, words
from kstep_core.result import Result, settings_of
from kstep_core.run import Run
from kstep_core.settings import Settings

VIEWS = {
    "budgets": "What each length buys",
    "goal": "To reach a share of the city",
    "detours": "What a detour buys",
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
            chips.show(forms.Form(state))
    shown = {"budgets": _budgets, "goal": _goal, "detours": _detours, "closeness": _closeness}[view](answers.scenario())
    with bar:
        controls.downloads([outcome_of(shown, VIEWS[view])] if shown else [])


def _map(scenario: Scenario, result: Result | None) -> None:
    with st.container(key="fill"):
        overlay = outcome_overlay(outcome_of(result, "")) if result else Overlay(scenario.network)
        show_map(overlay, "tradeoffs", HEIGHT)


def _reaches(settings: Settings) -> Sequence[Settings]:
    """Return the usual sweep, with the chosen reach among it."""
    by_reach = {each.reach: each for each in (*usual_sweep(settings), settings)}
    return [by_reach[reach] for reach in sorted(by_reach)]


def _pick_point(reach: float, step: int) -> None:
    set_reach(reach)
    state.budget = int(step) + 1


def _budgets(scenario: Scenario) -> Result | None:
    network, questions = scenario.network, _reaches(scenario.settings)
    job = background.stream(
        "budgets",
        answers.keys_of(network, questions),
        lambda run: tradeoffs.frontier(network, questions, run, STORE.solve),
        wait=0.7,
    )
    points = list(job.items)
    budgets = points[0].budgets if points else []
    with st.container(horizontal=True, vertical_alignment="center", gap="medium"):
        controls.reach_slider()
        labels = [tradeoff_words.size(budget, scenario.settings) for budget in budgets]
        steps = range(1, tradeoffs.BUDGET_COUNT + 1)
        st.select_slider(
            "Longest route allowed",
            steps,
            state.budget,
            format_func=lambda step: labels[step - 1] if labels else str(step),
            **forms.bound(f"budget{hash(tuple(labels))}", state.budget, lambda step: setattr(state, "budget", step)),
        )
    chosen = scenario.settings.reach, state.budget - 1
    shown = next((point.result for point in points if (point.reach, point.step) == chosen), None)
    with st.container():
        if shown:
            display.figures(words.headline(outcome_of(shown, "")))
        elif job.cancel.is_set():
            display.notice("The search was stopped before it came to this walk and length.", "warning")
        elif not job.running and not job.error:
            display.notice("No route was found within this length. Allow a longer one.", "warning")
    display.status(job, "budgets")
    left, right = st.columns(2)
    with left:
        display.chart(
            tradeoff_charts.budget_chart(points, scenario.settings, chosen, HEIGHT), f"budgets-{chosen}", _pick_point
        )
    with right:
        _map(scenario, shown)
    return shown


def _goal(scenario: Scenario) -> Result | None:
    with st.container(horizontal=True, vertical_alignment="center", gap="medium"):
        st.slider("Share of the city to reach", 1, 100, state.goal, format="%d%%", **forms.field("goal"))
        controls.reach_slider()
    network, questions, share = scenario.network, _reaches(scenario.settings), state.goal / 100

    def work(run: Run) -> Iterator[tuple[Result, Result | None]]:
        for index, settings in enumerate(questions):
            step = run.part(f"Walk {index + 1} of {len(questions)}", index, len(questions))
            best = STORE.solve(network, settings, step)
            yield best, tradeoffs.shortest_reaching(best, share, step)

    job = background.stream("goal", (share, answers.keys_of(network, questions)), work, wait=0.7)
    rows = list(job.items)
    reached = [shortest for _, shortest in rows if shortest]
    shown = min(reached, key=lambda result: abs(settings_of(result).reach - scenario.settings.reach), default=None)
    drawn = settings_of(shown) if shown else scenario.settings
    with st.container():
        if not job.running and rows:
            display.notice(tradeoff_words.goal_finding(rows, share), "finding")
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
    shown = found.get(state.allowance)
    with st.container(horizontal=True, vertical_alignment="center", gap="medium"):
        controls.reach_slider()
        st.select_slider(
            "Detour shown", tradeoffs.DETOURS, state.allowance, format_func="{}%".format, **forms.field("allowance")
        )
        adopted = {"detour": float(state.allowance) or None}
        st.button("Plan with this detour", on_click=update, args=[adopted], disabled=state.detour == adopted["detour"])
    with st.container():
        if shown:
            display.figures(words.headline(outcome_of(shown, "")))
        if shown and state.allowance:
            display.notice(tradeoff_words.detour_finding(found.get(0), shown), "finding")
        elif not shown and not job.running and not job.error:
            display.notice("No route was found with this detour before the search ended.", "warning")
    display.status(job, "detours")
    left, right = st.container(key="fill").columns([2, 3])
    with left:
        chart = tradeoff_charts.detour_chart(list(found.values()), state.allowance, HEIGHT - 120)
        display.chart(chart, f"detours-{state.allowance}", lambda percent: update({"allowance": int(percent)}))
        display.notice("A hollow point is the best found, and a full one is proven.", "quiet")
    with right:
        show_map(detour_overlay(found.get(0), shown) if shown else Overlay(network), "tradeoffs", HEIGHT)
    return shown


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
            display.figures(words.headline(outcome_of(job.value, "")))
    display.status(job, "closeness")
    _map(scenario, job.value)
    return job.value


if __name__ == "__main__":
    run_dashboard()
