"""Plan: what the whole network does for people, today and with the visitor's changes."""

import streamlit as st

from kstep_app.jobs.background import Job
from kstep_app.keeping import kept_plans
from kstep_app.link import PLAN_IN_HAND, TODAY
from kstep_app.navigation import go_to, run_dashboard
from kstep_app.plan import assumptions, design, menus, plan_map, plans, searching
from kstep_app.plan.judging import Judged, judge
from kstep_app.plan.panels import PANELS
from kstep_app.sidebar import planning
from kstep_app.state import Slot, state
from kstep_app.widgets import controls, display, forms
from kstep_core.analysis.editing.ground import require_drawable
from kstep_core.evaluation.travel_times import Reach
from kstep_core.render.maps.layers import Overlay
from kstep_core.render.text import plan_figures


def show() -> None:
    """Draw the page."""
    require_drawable(state.choices.network)
    judged = judge()
    work = judged.work
    with st.container(key="plan_figures"):
        display.figures(plan_figures.headline(judged.evaluation or (work.shown if _is_waiting(judged) else None)))
    with st.container(horizontal=True, vertical_alignment="center", key="plan_bar"):
        controls.view_choice("Map", "view", plan_map.VIEWS)
        design.button(judged)
        menus.history(work)
        menus.fleet_menu(work)
        menus.plans_menu(work)
        if work.today and st.button("Compare", help="See today and this plan side by side"):
            state.views.slots = [Slot(TODAY), Slot(PLAN_IN_HAND)]
            go_to("compare")
        reach = plan_map.reach_job(judged)
        menus.export_menu(judged, reach.value if reach else None)

    left, right = st.container(key="fill").columns([1.55, 1])
    with right, st.container(key="beside_plan"):
        overlay = _beside_the_map(judged, reach)
    with left:
        plan_map.show(overlay)
    with planning.page_settings():
        assumptions.show(judged)
    kept_plans.keep_working(work)


def _is_waiting(judged: Judged) -> bool:
    return judged.job is not None and judged.job.running


def _change_panel(name: str) -> None:
    state.plan.panel = name
    if name == "today":  # It has a map of lines of its own.
        state.plan.view = "lines"
    plans.workspace().message = None


def _beside_the_map(judged: Judged, reach: Job[Reach] | None) -> Overlay:
    """Show what is going on and the panel that is chosen, and return what the map is to show."""
    if state.plan.panel not in PANELS:
        state.plan.panel = "lines"
    titles = {name: panel.title for name, panel in PANELS.items()}
    widget = forms.bound("panel", state.plan.panel, _change_panel)
    forms.choice(st.segmented_control, "Panel", titles, state.plan.panel, label_visibility="collapsed", **widget)
    with st.container(key="plan_news"):
        if job := judged.job or reach:
            display.status(job, "plan")
        searching.follow(judged)
        design.follow(judged)
        if judged.work.message:
            display.notice(*judged.work.message)
        searching.show_offer(judged.work)
        if reach and reach.value:
            display.notice(plan_figures.reach_finding(*reach.value))
        elif state.plan.view == "change" and judged.evaluation and not judged.evaluation.today:
            display.notice("There is no change to show without a GTFS feed of today's service.")
    own_map = PANELS[state.plan.panel].show(judged)
    return own_map or plan_map.overlay_of(judged)


if __name__ == "__main__":
    run_dashboard()
