"""Explore: the best route on a map, beside what other walks would give."""

from dataclasses import replace

import streamlit as st

from kstep_app.jobs import answers, background
from kstep_app.navigation import run_dashboard
from kstep_app.state import set_reach, state, update
from kstep_app.widgets import chips, controls, display, forms, pins
from kstep_app.widgets.map_view import show_map
from kstep_core.analysis.scenario import Outcome, Scenario, known_route_of
from kstep_core.render.charts import planning_charts
from kstep_core.render.maps.layers import Overlay
from kstep_core.render.maps.overlays import outcome_overlay
from kstep_core.render.text import bus_words, stories, words
from kstep_core.result import Result

MAP_HEIGHT = 520
CHART_HEIGHT = 118


def show() -> None:
    """Draw the page."""
    scenario = answers.scenario()
    job = answers.outcome_job("route", scenario)
    outcome = answers.outcome_so_far(job, scenario.name)
    if outcome:
        state.shown_route = job.key, known_route_of(outcome.best)

    display.notice(stories.introduction(scenario), "lead")
    bar = st.container(horizontal=True, vertical_alignment="center", gap="medium")
    with bar:
        controls.reach_slider()
    display.figures(words.headline(outcome) if outcome else _placeholders(scenario))
    chips.show(forms.Form(state), hold_place=True, invite=True)
    left, right = st.container(key="fill").columns([2.15 if scenario.lines == 1 else 1.42, 1])
    with left:
        overlay = outcome_overlay(outcome) if outcome else Overlay(scenario.network)
        show_map(pins.added_to(overlay), "explore", MAP_HEIGHT, on_edits=pins.apply_edits)

    # The sweep waits for the first proof, and after that it is left to run while the slider moves.
    finished = bool(job.value and (job.value.proven or job.value.finished) and not job.cancel.is_set())
    sweep = answers.sweep_job(scenario) if finished or answers.is_sweeping(scenario) else None
    is_single = not scenario.together  # A set's first line need not be the best by itself.
    results = answers.merged(sweep.items if sweep else [], *([job.value.best] if job.value and is_single else []))
    with right, st.container(key="beside_map"):
        with st.container():
            if job.error:
                display.notice(job.error, "error")
            elif job.running:
                background.show_progress(job, "route")
            elif job.value:
                is_quiet = finished and sweep and not sweep.running and not sweep.cancel.is_set()
                if is_quiet and job.value.proven and scenario.lines == 1 and not scenario.settings.detour:
                    _offer_shorter(job.value.best)
                _findings(job.value, is_quiet=bool(is_quiet))
        with st.container():
            if sweep and sweep.running:
                background.show_progress(sweep, "sweep")
            elif sweep and sweep.error:
                display.notice(f"The charts are incomplete. {sweep.error}", "warning")
            elif finding := stories.sweep_finding(results, scenario.settings):
                display.notice(f"For a single line. {finding}" if scenario.lines > 1 else finding, "story")
        charts = planning_charts.sweep_charts(results, scenario.settings, CHART_HEIGHT) if results else []
        for index, chart in enumerate(charts):
            display.chart(chart, f"sweep{index}-{scenario.settings.reach}", set_reach)
    with bar:
        controls.downloads([job.value] if job.value else [], results if job.value else [])


def _placeholders(scenario: Scenario) -> list[words.Figure]:
    return [words.Figure(label, "–", "no route yet") for label in ("Covered", "Route", "Walk", "Proof")]


def _offer_shorter(best: Result) -> None:
    if short := answers.far_shorter_job(best).value:
        with st.container(key="offer"):
            display.notice(stories.shorter_finding(best, short), "plain")
            st.button("Show the shorter route", on_click=update, args=[answers.limit_for(short)], type="primary")


def _lines_curve(outcome: Outcome, is_quiet: bool) -> None:
    """Show coverage against the number of lines. The best sets of fewer are sought once nothing else is running."""
    asked, smaller = replace(outcome.scenario, lines=len(outcome.lines)), []
    if asked.together and is_quiet and not asked.settings.detour:
        job = answers.smaller_sets_job(asked)
        smaller = list(job.items) if len(job.items) == asked.lines - 1 else []
        display.status(job, "sets")
    display.chart(planning_charts.lines_chart(outcome, smaller, CHART_HEIGHT + 20), "lines")


def _findings(outcome: Outcome, *, is_quiet: bool) -> None:
    if not outcome.proven and not outcome.finished:
        display.notice("The search stopped before its proof was complete. This is the best that it found.", "warning")
        st.button("Search again", on_click=background.desk().drop, args=[["route", "sweep"]])
    if len(outcome.lines) > 1:
        display.table(stories.lines_table(outcome), swatches=True)
        _lines_curve(outcome, is_quiet)
    stressed = [outcome.contest and words.contest_finding(outcome.contest)]
    stressed += [bus_words.operation_finding(outcome)] if outcome.scenario.settings.bus else []
    for sentence in stories.beside_the_table(outcome):
        display.notice(sentence, "info" if sentence in stressed else "quiet")


if __name__ == "__main__":
    run_dashboard()
