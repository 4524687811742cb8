"""The map of the Plan page: its four views, and the tools and handles that edit the plan on it."""

from functools import partial
from typing import Any

import numpy as np

from kstep_app.jobs import background
from kstep_app.plan import edits
from kstep_app.plan.judging import Judged
from kstep_app.state import state
from kstep_app.widgets.map_view import show_map
from kstep_core.analysis.editing.lines import waypoints_of
from kstep_core.evaluation.figures import Evaluation
from kstep_core.evaluation.travel_times import Isochrone, Reach, isochrone
from kstep_core.geometry import coordinates
from kstep_core.naming import junction_name
from kstep_core.placements import Demand
from kstep_core.plan import Line
from kstep_core.render.maps.access_overlays import access_overlay, change_overlay, isochrone_overlay
from kstep_core.render.maps.drawing import to_map
from kstep_core.render.maps.layers import Overlay, lat_lngs
from kstep_core.render.maps.plan_layers import PlanOverlay
from kstep_core.render.maps.plan_overlay import plan_overlay, stops_of_line
from kstep_core.run import Run

VIEWS = {"lines": "Lines", "access": "Access", "change": "Change", "reach": "From here"}
MAP_HEIGHT = 520


def reach_job(judged: Judged) -> background.Job[Reach] | None:
    """Return the job that finds what the plan and today's lines reach from the pin, if that view is shown."""
    work, evaluation = judged.work, judged.evaluation
    if state.plan.view != "reach" or evaluation is None:
        return None
    if work.pin is None:
        points = evaluation.points
        middle = np.average(points.xy, axis=0, weights=points.people)
        apart = np.where(points.people > 0, np.abs(points.xy - middle).sum(axis=1), np.inf)
        x, y = points.xy[apart.argmin()].tolist()
        work.pin = x, y
    return background.single("reach", (evaluation, work.pin), partial(_reach, evaluation, work.pin, judged.demand), 2)


def _reach(evaluation: Evaluation, pin: tuple[float, float], demand: Demand | None, run: Run) -> Reach:
    def of(judged: Evaluation) -> Isochrone:
        return isochrone(judged.plan, pin, evaluation.assumptions, demand, run)

    return of(evaluation), of(evaluation.today) if evaluation.today else None


def overlay_of(judged: Judged) -> PlanOverlay:
    """Return the view that is chosen, with the tools on it. A panel may add to it before it is shown."""
    work, plan = judged.work, judged.plan
    chosen = work.line_with(work.chosen)
    lines: dict[str, Any] = {"chosen": chosen, "keys": [work.key_of(line) for line in plan.lines]}
    evaluation, view = judged.evaluation, state.plan.view
    if evaluation and view == "access":
        overlay = access_overlay(evaluation, **lines)
    elif evaluation and evaluation.today and view == "change":
        overlay = change_overlay(evaluation.today, evaluation, **lines)
    elif (reach := reach_job(judged)) and reach.value:
        overlay = isochrone_overlay(*reach.value, evaluation, marks_origin=False, **lines)
    else:
        overlay = plan_overlay(plan, evaluation or work.shown, **lines)
    overlay.editor = _editor(judged, overlay, chosen)
    return overlay


def show(overlay: Overlay) -> None:
    """Show the map, and apply what is done on it."""
    show_map(overlay, "plan", MAP_HEIGHT, on_edits=partial(edits.apply_edits, "map"))


def _editor(judged: Judged, overlay: PlanOverlay, chosen: Line | None) -> dict[str, Any]:
    work, network = judged.work, judged.plan.network

    def placed(xy: np.ndarray, names: list[str]) -> list[dict[str, Any]]:
        return [{"at": at, "name": name} for at, name in zip(lat_lngs(to_map(network, xy)), names, strict=True)]

    why_not = "Choose a line first."
    handles, stops = [], []
    if chosen and chosen.locked:
        why_not = "This line is locked."
    elif chosen and not (junctions := waypoints_of(network, chosen)):
        why_not = "Only a bus line on these streets can be rerouted."
    elif chosen:
        why_not = ""
        names = [f"Point {number}: {junction_name(network, node)}" for number, node in enumerate(junctions, 1)]
        handles = placed(coordinates(network)[list(junctions)], names)
        xy, names = stops_of_line(chosen)
        stops = placed(xy, [f"Stop: {name}" for name in names])
        overlay.marks = [mark for mark in overlay.marks if mark["kind"] != "end"]  # The handles stand there.
    own_routes = [route for route in overlay.routes if chosen and route["layer"] == f"Line {chosen.name}"]
    has_pin = state.plan.view == "reach" and work.pin is not None
    return {
        "tools": [
            {"name": name, "label": label, "prompt": prompt, "repeats": repeats, "off": needs_line and why_not}
            for name, label, prompt, _, repeats, needs_line in edits.TOOLS
        ],
        "line": chosen and work.chosen,
        "colour": own_routes[0]["colour"] if own_routes else "",
        "handles": handles,
        "stops": stops,
        "pin": placed(np.array([work.pin]), ["Where trips start"])[0] if has_pin else None,
        "startTool": work.start_tool,
        "lastEdit": work.last_edits.get("map"),
    }
