"""The Trade-offs view that asks the paper's question: do better walks or a longer route go further?"""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial

import streamlit as st

from kstep_app.choices import people_of, scenario_of
from kstep_app.jobs import answers, background
from kstep_app.jobs.store import STORE
from kstep_app.plan import plans
from kstep_app.plan.footpaths import rules
from kstep_app.state import state
from kstep_app.widgets import display, forms
from kstep_app.widgets.map_view import show_map
from kstep_core.analysis import tradeoffs
from kstep_core.analysis.footpaths.rules import Rules, UnitCosts
from kstep_core.analysis.footpaths.search import find_footpaths, require_ground
from kstep_core.analysis.footpaths.tradeoff import Tradeoff, compare
from kstep_core.analysis.outcome import variant
from kstep_core.render.charts.footpath_charts import tradeoff_charts
from kstep_core.render.maps.footpath_overlay import add_suggestions
from kstep_core.render.maps.layers import Overlay
from kstep_core.render.maps.overlays import outcome_overlay
from kstep_core.render.text import footpath_words, tradeoff_words, words
from kstep_core.result import Result, settings_of
from kstep_core.run import Run
from kstep_core.settings import Settings

_SLIDER_METRES = 1500.0
_CHART_HEIGHT = 300
_MAP_HEIGHT = 460


def show(budget_slider: Callable[[str, Sequence[str]], int]) -> Result | None:
    """Draw the view, and return its starting route. It counts people if it can, and walks in metres."""
    choices = state.choices
    require_ground(choices.network)
    scenario = scenario_of(replace(choices, unit="metres", count=choices.count or people_of(choices)))
    network, settings = scenario.network, scenario.settings
    frontier = partial(tradeoffs.frontier, network, [settings], solver=STORE.solve)
    routes = background.stream("longer routes", answers.keys_of(network, [settings]), frontier, wait=0.7)
    points = list(routes.items)
    own = plans.workspace().footpaths
    with st.container(horizontal=True, vertical_alignment="center", gap="medium"):
        top = max(_SLIDER_METRES, choices.radius)
        st.slider("How far will people walk?", 0.0, top, choices.radius, 50.0, "%g m", **forms.field("radius"))
        budgets = points[0].budgets if points else []
        step = budget_slider("Route to start from", [tradeoff_words.size(each, settings) for each in budgets])
        rules.menu(own)
        costs = _cost_menu(scenario.costs.currency)

    route = next((point.result for point in points if point.step == step), None)
    job: background.Job[Tradeoff] | None = None
    if route is not None:
        longer = [point.result for point in points if point.step > step]
        asked = rules.in_force(own)
        # A stored route may be on an equal network that was read from another file, with other obstacles.
        compare_them = partial(_compare, replace(route, network=network), longer, asked)
        job = background.single("paths to the route", (route, network, asked), compare_them, 2)
    tradeoff = job.value if job else None
    with st.container():
        if tradeoff:
            display.notice(footpath_words.tradeoff_finding(tradeoff, costs, scenario.costs.currency), "finding")
        elif route is None and not routes.running and not routes.error:
            display.notice("No route was found within this length. Start from a longer one.", "warning")
        if settings.demand is not None and not choices.count:
            display.notice(f"This view counts {words.demand_noun(settings)}, since they are known here.", "quiet")
    display.status(job or routes, "footpaths")

    left, right = st.container(key="fill").columns([1.15, 1])
    with left, st.container(key="beside_map"):
        if tradeoff:
            _show_charts(tradeoff, costs, scenario.costs.currency)
    with right:
        overlay = outcome_overlay(variant(scenario, route)) if route else Overlay(network)
        if tradeoff:
            add_suggestions(overlay, tradeoff.found.catchment, tradeoff.found.paths, words.demand_noun(settings))
        overlay.opens_on_routes = True
        show_map(overlay, "tradeoffs", _MAP_HEIGHT)
    return route


def _compare(route: Result, longer: Sequence[Result], asked: Rules, run: Run) -> Tradeoff:
    planned = settings_of(route)
    walk = Settings(radius=planned.radius, demand=planned.demand, existing=planned.existing)
    return compare(find_footpaths(route, walk, asked, run), longer)


def _cost_menu(currency: str) -> UnitCosts:
    views = state.views
    with st.popover("Unit costs", icon=":material/payments:"):
        display.notice(f"In {currency or 'any currency'}. A path's cost is spread evenly over its years.", "quiet")
        st.number_input("Building a metre of path", 0.0, 1e12, views.path_cost, 50.0, "%g", **forms.field("path_cost"))
        st.number_input("Years that a path lasts", 1.0, 200.0, views.path_years, 5.0, "%g", **forms.field("path_years"))
        running = forms.field("route_cost")
        st.number_input("Running a kilometre of route for a year", 0.0, 1e12, views.route_cost, 1e4, "%.0f", **running)
    return UnitCosts(views.path_cost, views.path_years, views.route_cost)


def _show_charts(tradeoff: Tradeoff, costs: UnitCosts, currency: str) -> None:
    charts = tradeoff_charts(tradeoff, costs, currency, _CHART_HEIGHT)
    with st.container(horizontal=True, wrap=False, gap=None):
        for name, chart in zip(("paths", "routes"), charts, strict=True):
            display.chart(chart, f"footpath_{name}")
    display.notice(footpath_words.tradeoff_basis(tradeoff, costs, currency), "quiet")
    for note in tradeoff.found.notes:
        display.notice(note, "warning")
