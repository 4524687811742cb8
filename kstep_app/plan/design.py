"""The Design panel: ask for a whole network, watch it improve, and choose among the alternatives."""

import math
import secrets
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any
from weakref import WeakKeyDictionary

import streamlit as st

from kstep_app.jobs import background
from kstep_app.plan import design_jobs
from kstep_app.plan.design_jobs import News, Request
from kstep_app.plan.judging import Judged
from kstep_app.state import state, uninterrupted
from kstep_app.widgets import display, forms
from kstep_app.workspace import Workspace
from kstep_core.analysis.design.brief import MOST_BUSES, Brief
from kstep_core.analysis.design.choices import Curves, if_slower
from kstep_core.analysis.design.designer import Designer
from kstep_core.analysis.design.found import NOT_MODELLED, Design
from kstep_core.analysis.design.rules import LONGEST_HEADWAY, Rules
from kstep_core.errors import KstepError
from kstep_core.evaluation.figures import Evaluation
from kstep_core.plan import Plan
from kstep_core.render.charts import design_charts
from kstep_core.render.text import design_words

_KEEP = {"leaving": "Those that leave the map", "all": "All, and add buses", "none": "None"}
_EFFORTS = {0.25: "Quick", 1.0: "Usual", 4.0: "Thorough"}
_LIMITS = {
    "min_headway": ("Shortest headway (min)", 1, LONGEST_HEADWAY),
    "max_headway": ("Longest headway (min)", 1, LONGEST_HEADWAY),
    "min_minutes": ("Shortest line (min each way)", 0, 240),
    "max_minutes": ("Longest line (min each way)", 1, 240),
    "max_apart": ("Directions apart (m)", 0, 5000),
    "detour": ("Detour (%)", 0, 500),
}
_PEOPLE_A_BUS = 2500
"""For a first guess at the fleet of a city that has no lines."""
_FEW_BUSES = 10


@dataclass(eq=False)
class _Designing:
    """What a visitor has asked of the search on one network, and what came of it.

    Attributes
    ----------
    asked
        The settings that they have changed. The rest follow the plan in hand.
    is_wanted, request
        Whether a search is to start once the plan has its figures, and the one that is under way.
    news, in_hand
        What was last taken from a search, and the workspace's plan just afterwards. Any other plan there is an edit.
    """

    asked: dict[str, Any] = field(default_factory=dict)
    is_wanted: bool = False
    request: Request | None = None
    news: News | None = None
    in_hand: Plan | None = None
    curves_of: Design | None = None
    curves: Curves | None = None


_designing: WeakKeyDictionary[Workspace, _Designing] = WeakKeyDictionary()


def _own(work: Workspace) -> _Designing:
    return _designing.setdefault(work, _Designing())


def button(judged: Judged, label: str = "Design a network") -> None:
    """Show a button that starts a search with the panel's settings."""
    own = _own(judged.work)

    @uninterrupted()
    def start() -> None:
        own.is_wanted = True
        state.plan.panel = "design"

    st.button(label, icon=":material/auto_awesome:", disabled=own.request is not None, on_click=start)


def follow(judged: Judged) -> None:
    """Start the search that was asked for, show its progress, and put each better network in the workspace."""
    work = judged.work
    own = _own(work)
    if own.is_wanted and judged.evaluation is not None:
        _start(judged, judged.evaluation, own)
    if own.curves_of is not None:
        _follow_curves(work, own)
    if own.request is None:
        return
    if work.plan is not own.in_hand:
        own.request = None
        work.message = work.message or ("The search was stopped, since the plan has changed.", "info")
        st.rerun()
    job = background.stream("design", own.request, partial(design_jobs.designs, own.request))
    is_running = job.running  # Read before its answer, so that the last one cannot be missed.
    news = job.value
    if news is not None and news is not own.news:
        if own.news is not None:
            work.undo()  # The whole search is one step to undo.
        _take(work, own, news)
        if not is_running:
            own.request = None
        st.rerun()
    if is_running:
        background.show_progress(job, "design")
        return
    own.request = None
    if job.error:
        work.message = job.error, "error"
    st.rerun()


def show(judged: Judged) -> None:
    """Show what the last search found, while it is the plan in hand, and the settings for the next."""
    work = judged.work
    own = _own(work)
    if own.request is not None:
        display.notice("The map shows the best network so far. Stop keeps it.", "plain")
        return
    if own.news and judged.evaluation and not _is_same_question(own.news.designer, judged):
        own.news = own.curves = own.curves_of = None
    if own.news and own.news.design and work.plan is own.in_hand:
        _show_design(own, own.news.designer, own.news.design)
    else:
        display.notice("kstep chooses lines, stops and headways together, for the most access with a fleet.", "plain")
    if own.curves is not None:
        _show_curves(work, own, own.curves)
    if (evaluation := judged.evaluation or work.shown) is not None:
        _show_settings(judged, evaluation, own)


def _is_same_question(designer: Designer, judged: Judged) -> bool:
    """Say whether a designer's figures still hold, which they do not for other people, assumptions or lines today."""
    today = designer.today and designer.today.plan.lines
    is_same_today = today == (judged.work.today and judged.work.today.lines)
    return is_same_today and designer.demand is judged.demand and designer.assumptions == judged.assumptions


def _settings(evaluation: Evaluation, own: _Designing) -> dict[str, Any]:
    """Return the settings. The fleet is the plan's, or that of the lines to be replaced, or a guess."""
    keep = own.asked.get("keep", "leaving")
    replaced = Brief(1, keep=None if keep == "leaving" else keep).replaced_lines(evaluation.plan)
    freed = sum(each.buses for each in evaluation.lines if each.line in replaced)
    if evaluation.plan.fleet is not None:
        freed += evaluation.plan.fleet - evaluation.buses
    buses = math.floor(round(freed, 6))
    if buses < 1:
        buses = _FEW_BUSES if evaluation.buses else max(5 * round(evaluation.total / _PEOPLE_A_BUS / 5), _FEW_BUSES)
    usual = {"keep": keep, "buses": min(buses, MOST_BUSES), "min_served": None, "effort": 1.0}
    return usual | {name: int(getattr(Rules, name)) for name in _LIMITS} | own.asked


def _start(judged: Judged, evaluation: Evaluation, own: _Designing) -> None:
    work = judged.work
    settings = _settings(evaluation, own)
    own.is_wanted = False
    try:
        rules = Rules(**{name: settings[name] for name in _LIMITS})
        keep = None if settings["keep"] == "leaving" else settings["keep"]
        # The page has settled the speeds already.
        brief = Brief(settings["buses"], settings["min_served"], keep, rules=rules, keep_speeds=True)
    except KstepError as error:
        work.message = error, "error"
        return
    brief = replace(brief, effort=settings["effort"])
    own.request = Request(work.plan, evaluation.today, judged.demand, judged.assumptions, brief, secrets.token_hex(4))
    own.in_hand = work.plan
    own.news = own.curves = own.curves_of = None
    work.message = work.search = work.chosen = None


def _take(work: Workspace, own: _Designing, news: News) -> None:
    """Put a design in the workspace, with its own lines first. Those of today's that it replaces are switched off."""
    new = [line for line in news.plan.lines if line not in news.designer.source.lines]
    others = [line for line in news.plan.lines if line not in new]
    switched_off = [line.edited(running=False) for line in news.designer.replaced if line.feed]
    work.apply(news.plan.edited(lines=(*new, *others, *switched_off)))
    own.news = news
    own.in_hand = work.plan


def _show_design(own: _Designing, designer: Designer, design: Design) -> None:
    display.notice(" ".join([design_words.headline(design), *design_words.gain_and_loss(design.evaluation)]), "plain")
    slower = background.single("slower design", design, partial(if_slower, designer, design))
    if slower.value is not None:
        display.notice(design_words.slower_finding(design, slower.value), "plain")
    for warning in design.warnings:
        display.notice(warning, "warning")
    display.notice(NOT_MODELLED, "quiet")
    if own.curves is None:
        st.button(
            "Show the choices",
            help="Design for other shares of people served, and for other fleets.",
            disabled=own.curves_of is not None,
            on_click=partial(setattr, own, "curves_of", design),
        )


def _follow_curves(work: Workspace, own: _Designing) -> None:
    assert own.news is not None
    assert own.curves_of is not None
    job = background.single("curves", own.curves_of, partial(design_jobs.curves, own.news.designer, own.curves_of), 0)
    if job.running:
        background.show_progress(job, "curves")
        return
    own.curves = job.value
    own.curves_of = None
    if job.error:
        work.message = job.error, "error"


def _show_curves(work: Workspace, own: _Designing, curves: Curves) -> None:
    assert own.news is not None
    designer = own.news.designer

    def open_point(curve: str, index: int) -> None:
        design = getattr(curves, curve)[index]
        _take(work, own, News(designer, design.plan, design))

    chosen = own.news.design if work.plan is own.in_hand else None
    display.notice("Click a point to open its plan.", "quiet")
    display.chart(design_charts.access_against_served(curves, chosen), "design_served", open_point)
    display.chart(design_charts.access_against_fleet(curves, chosen), "design_fleet", open_point)


def _show_settings(judged: Judged, evaluation: Evaluation, own: _Designing) -> None:
    settings = _settings(evaluation, own)

    def bound(name: str) -> dict[str, Any]:
        return forms.bound(f"design_{name}", settings[name], partial(own.asked.__setitem__, name))

    left, right = st.columns(2)
    left.number_input("Buses for the new lines", 1, MOST_BUSES, settings["buses"], **bound("buses"))
    usual_share = f"As today: {evaluation.today.served_share:.0%}" if evaluation.today else "Any share"
    right.number_input(
        "Serve at least (%)", 0, 100, settings["min_served"], placeholder=usual_share, **bound("min_served")
    )
    left, right = st.columns(2)
    forms.choice(left.selectbox, "Search", _EFFORTS, settings["effort"], **bound("effort"))
    if any(line.is_bus for line in evaluation.plan.running_lines):
        hint = "Locked lines and other modes always stay."
        forms.choice(right.selectbox, "Bus lines to keep", _KEEP, settings["keep"], help=hint, **bound("keep"))
    with st.container(horizontal=True):
        button(judged, "Design with these settings")
        with st.popover("Limits"):
            for name, (label, least, most) in _LIMITS.items():
                st.number_input(label, least, most, settings[name], **bound(name))
