"""Explore: the best route on a map, beside what other walks would give."""

from dataclasses import replace
from typing import Any

import streamlit as st

from kstep_app.jobs import answers, background
from kstep_app.navigation import go_to, run_dashboard
from kstep_app.plan import menus
from kstep_app.state import set_reach, state, update
from kstep_app.widgets import chips, controls, display, forms, pins, playing
from kstep_app.widgets.map_view import show_map
from kstep_core.analysis.outcome import Outcome, Sweep
from kstep_core.analysis.scenario import Scenario
from kstep_core.render.charts import planning_charts
from kstep_core.render.maps.layers import Overlay
from kstep_core.render.maps.overlays import outcome_overlay
from kstep_core.render.text import stories, words

MAP_HEIGHT = 520
CHART_HEIGHT = 118


def show() -> None:
    """Draw the page."""
    playing.advance()
    scenario = answers.scenario()
    work = answers.pending("route", scenario)
    job, outcome, final = work.job, work.so_far, work.outcome

    display.notice(stories.introduction(scenario), "lead")
    bar = st.container(horizontal=True, vertical_alignment="center", gap="medium")
    with bar:
        controls.reach_slider()
        playing.button(is_drawn=not job.running)
    display.figures(words.headline(outcome) if outcome else _placeholders(scenario))
    chips.show(forms.Form(state.choices), hold_place=True, invite=True)
    left, right = st.container(key="fill").columns([2.15 if scenario.lines == 1 else 1.42, 1])
    with left:
        overlay = outcome_overlay(outcome) if outcome else Overlay(scenario.network)
        show_map(pins.added_to(overlay), "explore", MAP_HEIGHT, on_edits=pins.apply_edits)

    # The sweep waits for the first proof, and after that it is left to run while the slider moves.
    finished = bool(final and (final.proven or final.finished))
    sweep = answers.sweep_job(scenario) if finished or answers.is_sweeping(scenario) else None
    is_single = not scenario.together  # A set's first line need not be the best by itself.
    results = answers.merged(sweep.items if sweep else [], *([final.best] if final and is_single else []))
    with right, st.container(key="beside_map"):
        with st.container():
            if job.error:
                display.notice(job.error, "error")
            elif job.running:
                background.show_progress(job, "route")
            elif final:
                is_quiet = finished and sweep and not sweep.running and not sweep.cancel.is_set()
                if is_quiet and final.proven and scenario.lines == 1 and not scenario.settings.detour:
                    (_offer_fewer_buses if scenario.settings.bus else _offer_shorter)(final)
                _findings(final, is_quiet=bool(is_quiet))
        with st.container():
            if sweep and sweep.running:
                background.show_progress(sweep, "sweep")
            elif sweep and sweep.error:
                display.notice(f"The charts are incomplete. {sweep.error}", "warning")
            elif finding := stories.sweep_finding(results, scenario.settings):
                display.notice(f"For a single line. {finding}" if scenario.lines > 1 else finding, "story")
        charts = planning_charts.sweep_charts(results, scenario.settings, CHART_HEIGHT) if results else []
        with st.container(key="sweep_charts"):
            for index, chart in enumerate(charts):
                display.chart(chart.update_layout(height=None), f"sweep{index}-{scenario.settings.reach}", set_reach)
    with bar:
        controls.downloads([final] if final else [], Sweep(scenario, results) if final else None)
        can_draw = scenario.network.xy is not None and scenario.network.lengths is not None
        if can_draw and st.button("Edit as a plan", icon=":material/edit:", disabled=not (final and final.best.hops)):
            menus.start_from_explore()
            go_to("plan")


def _placeholders(scenario: Scenario) -> list[words.Figure]:
    return [words.Figure(label, "–", "no route yet") for label in ("Covered", "Route", "Walk", "Proof")]


def _offer_shorter(outcome: Outcome) -> None:
    if short := answers.far_shorter_job(outcome.best).value:
        _offer(stories.shorter_finding(outcome.best, short), "Show the shorter route", answers.limit_for(short))


def _offer_fewer_buses(outcome: Outcome) -> None:
    if cheaper := answers.one_bus_fewer_job(outcome).value:
        limit = {"max_minutes": cheaper.scenario.settings.max_minutes}
        _offer(stories.fewer_buses_finding(outcome, cheaper), "Show that line", limit)


def _offer(finding: str, label: str, changes: dict[str, Any]) -> None:
    with st.container(key="offer"):
        display.notice(finding, "plain")
        st.button(label, on_click=update, args=[changes], type="primary")


def _lines_curve(outcome: Outcome, is_quiet: bool) -> None:
    """Show coverage against the number of lines. The best sets of fewer are sought once nothing else is running."""
    asked, smaller = replace(outcome.scenario, lines=len(outcome.routes)), []
    if asked.together and is_quiet and not asked.settings.detour:
        job = answers.smaller_sets_job(asked)
        smaller = list(job.items) if len(job.items) == asked.lines - 1 else []
        display.status(job, "sets")
    display.chart(planning_charts.lines_chart(outcome, smaller, CHART_HEIGHT + 20), "lines")


def _findings(outcome: Outcome, *, is_quiet: bool) -> None:
    if not outcome.proven and not (outcome.finished and all(choice.optimal for choice in outcome.stops)):
        display.notice("The search stopped before its proof was complete. This is the best that it found.", "warning")
        st.button("Search again", on_click=answers.search_again)
    if len(outcome.routes) > 1:
        display.table(stories.lines_table(outcome), swatches=True)
        _lines_curve(outcome, is_quiet)
    for topic, text in stories.beside_the_table(outcome):
        if topic is not words.Topic.OPERATION:
            display.notice(text, "info" if topic is words.Topic.OWN_ROUTE else "quiet")
        elif not outcome.operation.buses:  # It then says why no bus would run.
            display.notice(text)
        else:
            with st.expander("How the buses and the cost are counted", type="compact"):
                display.notice(text, "quiet")


if __name__ == "__main__":
    run_dashboard()
