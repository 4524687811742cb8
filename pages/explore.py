"""Explore: the best route on a map, beside what other walks would give."""

import streamlit as st

from kstep_app.jobs import answers, background
from kstep_app.navigation import run_dashboard
from kstep_app.sidebar import planning
from kstep_app.state import set_reach, state
from kstep_app.widgets import controls, display
from kstep_app.widgets.map_view import show_map
from kstep_core.analysis.scenario import Outcome, Scenario
from kstep_core.render.charts import planning_charts
from kstep_core.render.maps.overlays import Overlay, outcome_overlay
from kstep_core.render.text import words
from kstep_core.result import footprint_of

MAP_HEIGHT = 660
CHART_HEIGHT = 200


def show() -> None:
    """Draw the page."""
    bar = st.container(horizontal=True, vertical_alignment="center", gap="medium")
    with bar:
        controls.reach_slider()
    scenario = answers.scenario()
    job = answers.outcome_job("route", scenario)
    outcome = answers.outcome_so_far(job, scenario.name)
    if outcome:
        state.shown_routes = {job.key: tuple(footprint_of(outcome.best).route.tolist())}

    display.figures(words.headline(outcome) if outcome else _placeholders(scenario))
    with st.container():
        if job.error:
            display.notice(job.error, "error")
    left, right = st.columns([2.15, 1])
    with left:
        overlay = outcome_overlay(outcome) if outcome else Overlay(scenario.network)
        show_map(overlay, "explore", MAP_HEIGHT, on_click=planning.on_map_click)

    # The sweep waits for the first proof, and after that it is left to run while the slider moves.
    may_sweep = (job.value and job.value.proven) or answers.is_sweeping(scenario)
    sweep = answers.sweep_job(scenario) if may_sweep else None
    results = answers.merged(sweep.items if sweep else [], *([job.value.best] if job.value else []))
    with right:
        with st.container():
            if job.running:
                background.show_progress(job, "route")
            elif job.value:
                _findings(job.value)
        for index, chart in enumerate(
            planning_charts.sweep_charts(results, scenario.settings, CHART_HEIGHT) if results else []
        ):
            display.chart(chart, f"sweep{index}-{scenario.settings.reach}", set_reach)
        if sweep and sweep.running:
            background.show_progress(sweep, "sweep")
        elif sweep and sweep.error:
            display.notice(f"The charts are incomplete. {sweep.error}", "warning")
        if scenario.lines > 1:
            display.notice("The charts show the first line alone.", "quiet")
    with bar:
        controls.downloads([job.value] if job.value else [], results if job.value else [])


def _placeholders(scenario: Scenario) -> list[words.Figure]:
    covered, route, proof = (words.Figure(label, "–", "no route yet") for label in ("Covered", "Route", "Proof"))
    return [covered, route, words.walk(scenario.network, scenario.settings), proof]


def _findings(outcome: Outcome) -> None:
    if not outcome.proven:
        display.notice("The search stopped before its proof was complete. This is the best that it found.", "warning")
        st.button("Search again", on_click=background.desk().drop, args=[["route"]])
    for sentence in words.findings(outcome):
        display.notice(sentence)


if __name__ == "__main__":
    run_dashboard()
