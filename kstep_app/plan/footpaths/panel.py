"""The Plan page's panel of footpaths: the best ones for the plan's stops, and those that it builds."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Literal

import numpy as np
import streamlit as st

from kstep_app.jobs import background
from kstep_app.plan import footpath_edits, plan_map
from kstep_app.plan.footpaths import rules
from kstep_app.plan.judging import Judged
from kstep_app.state import state
from kstep_app.widgets import display
from kstep_app.workspace import Workspace
from kstep_core.analysis.footpaths.catchment import Catchment, catchment_of_plan
from kstep_core.analysis.footpaths.found import FootpathResult, NewPath, describe_built
from kstep_core.analysis.footpaths.rules import ObstacleChoice
from kstep_core.analysis.footpaths.search import find_footpaths
from kstep_core.analysis.footpaths.survey import latest_survey, survey_of
from kstep_core.plan import Footpath, Plan
from kstep_core.render import palette
from kstep_core.render.maps import footpath_overlay
from kstep_core.render.maps.drawing import to_map
from kstep_core.render.maps.layers import Overlay
from kstep_core.render.text import footpath_words, words
from kstep_core.run import Run
from kstep_core.settings import Settings

_SECONDS_TO_WAIT = 2.0

Built = tuple[Catchment, tuple[NewPath, ...]]


def show(judged: Judged) -> Overlay | None:
    """Show the paths, and return the plan's map with them on it."""
    work = judged.work
    # A plan that was kept may be on an equal network that does not know its extract.
    plan = judged.plan.edited(network=state.choices.network)
    if not plan.running_lines and not plan.footpaths:
        display.notice("Footpaths lead to a plan's stops. Upload a GTFS feed of today's service, or draw a line first.")
        return None
    work.chosen = None
    settings = Settings(radius=judged.assumptions.radius, demand=judged.demand)
    asked = rules.in_force(work.footpaths)
    question = plan.network, plan.running_lines, plan.footpaths, settings
    search = background.single(
        "footpaths", (question, asked), partial(find_footpaths, plan, settings, asked), _SECONDS_TO_WAIT
    )
    found = search.value
    built = None
    # This waits for the search, which reads the obstacles that it needs too.
    if plan.footpaths and not search.running:
        describe = partial(_built, plan, settings, asked.obstacles)
        built = background.single("built footpaths", (question, asked), describe, _SECONDS_TO_WAIT).value

    noun = words.demand_noun(settings)
    _show_bar(work, found)
    display.status(search, "footpaths")
    with st.container(key="footpaths"):
        if built:
            _show_built(work, built[1], noun, settings.reach)
        if found:
            _show_found(work, found, noun)
    return _overlay(judged, found, built, noun)


def _built(plan: Plan, settings: Settings, obstacles: ObstacleChoice, run: Run) -> Built:
    catchment = catchment_of_plan(plan, settings)
    return catchment, describe_built(catchment, survey_of(plan.network, obstacles, run))


def _show_bar(work: Workspace, found: FootpathResult | None) -> None:
    with st.container(horizontal=True):
        rules.menu(work.footpaths)
        paths = [path.footpath for path in found.paths] if found else []
        st.button("Add all", on_click=footpath_edits.add, args=[work, paths], disabled=not paths)
        if rejected := work.footpaths.rejected:
            st.button(f"Restore {len(rejected)} rejected", on_click=footpath_edits.restore, args=[work])


def _show_built(work: Workspace, paths: Sequence[NewPath], noun: str, radius: float) -> None:
    display.notice(footpath_words.built_finding(paths, noun, radius), "plain")
    for path in paths:
        _show_path(work, path, "In the plan", noun, radius, {"Remove": footpath_edits.remove})


def _show_found(work: Workspace, found: FootpathResult, noun: str) -> None:
    caution = footpath_words.CHECK_ON_THE_GROUND if found.paths else ""
    display.notice(f"{footpath_words.finding(found)} {caution}", "plain")
    for note in found.notes:
        display.notice(note, "warning")
    for number, path in enumerate(found.paths, 1):
        actions = {"Add": lambda work, path: footpath_edits.add(work, [path]), "Reject": footpath_edits.reject}
        _show_path(work, path, f"Path {number}", noun, found.settings.reach, actions)
    if found.paths:
        overlap = "Each figure is for that path alone, and some reach the same people. " * _do_overlap(found.paths)
        display.notice(f"{overlap}{footpath_words.proof(found)}", "quiet")


def _do_overlap(paths: Sequence[NewPath]) -> bool:
    return any(path.gain < path.gain_alone for path in paths)


def _show_path(
    work: Workspace,
    path: NewPath,
    name: str,
    noun: str,
    radius: float,
    actions: Mapping[str, Callable[[Workspace, Footpath], None]],
) -> None:
    """Show one path's row. Its keys name the path, so that a late click cannot land on the one that took its place."""
    footpath = path.footpath
    key = f"{hash(footpath):x}"
    is_chosen = work.footpaths.chosen == footpath
    crosses = f", crosses {footpath_words.crossing_words(path)}" if path.crosses else ""
    figures = f"+{words.number(path.gain_alone)} {noun}, {words.distance(path.length_m)}{crosses}"
    label = f"**{name}:** {display.literal(figures)}  \n:small[{display.literal(footpath_words.ends_of(path))}]"
    with st.container(horizontal=True, wrap=False, vertical_alignment="center", key=f"footpath_{name[0]}{key}"):
        kind: Literal["secondary", "tertiary"] = "secondary" if is_chosen else "tertiary"
        choose = partial(footpath_edits.choose, work, footpath)
        st.button(label, key=f"show_path{name[0]}{key}", on_click=choose, type=kind, width="stretch")
        for title, action in actions.items():
            st.button(title, key=f"{title}_path{key}", on_click=action, args=[work, footpath])
    if is_chosen:
        display.notice(footpath_words.path_sentence(path, noun, radius))


def _overlay(judged: Judged, found: FootpathResult | None, built: Built | None, noun: str) -> Overlay:
    own = judged.work.footpaths
    overlay = plan_map.overlay_of(judged)
    assert overlay.editor is not None
    overlay.editor["tools"] = [footpath_edits.DRAW_TOOL]
    listed: list[tuple[Catchment, NewPath]] = []
    if built:
        catchment, paths = built
        footpath_overlay.add_built(overlay, catchment, paths, noun)
        listed += [(catchment, path) for path in paths]
    if found:
        footpath_overlay.add_suggestions(overlay, found.catchment, found.paths, noun)
        listed += [(found.catchment, path) for path in found.paths]
    if own.first_end:
        start = to_map(judged.plan.network, np.array([own.first_end[1]]))
        overlay.add_marks("Start of your path", "farthest", palette.GAINED, start, ["Now click its other end."])
    for catchment, path in listed:
        if path.footpath == own.chosen:
            footpath_overlay.zoom_to(overlay, catchment, path, latest_survey(catchment.network))
    return overlay
