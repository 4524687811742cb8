"""A plan's lines on a map: thicker as they run more often, with one of them picked out if it is chosen."""

from collections.abc import Sequence

import numpy as np

from kstep_core.analysis.editing.planned import is_planned
from kstep_core.evaluation.assumptions import Assumptions
from kstep_core.evaluation.figures import Evaluation
from kstep_core.evaluation.headways import headway_of
from kstep_core.network import all_streets
from kstep_core.plan import OFF_NETWORK, Line, Plan
from kstep_core.render import line_colours, palette
from kstep_core.render.maps.drawing import drawn, shapes_of, to_map
from kstep_core.render.maps.layers import lat_lngs
from kstep_core.render.maps.plan_layers import PlanOverlay, Shade, Stroke, pattern_points
from kstep_core.render.text import plan_words
from kstep_core.render.text.words.terms import noun_for

FREQUENCIES = ((10, "Every 10 min or less", 5.0), (20, "Up to 20 min", 3.2), (np.inf, "Less often", 1.7))
"""The longest headway of each class of line, its entry in the legend, and its width in pixels."""

CLOSED = "#c22f2f"

_NOT_SERVED = Shade("Not served", "#f0b4d3", "#6d2850")


def plan_overlay(
    plan: Plan,
    evaluation: Evaluation | None = None,
    *,
    chosen: Line | None = None,
    name: str | None = None,
    keys: Sequence[int] | None = None,
) -> PlanOverlay:
    """Return a plan's running lines over the places that it does not serve, if there is an evaluation to say which.

    The `chosen` line is drawn bright, with its stops and turning loops, and the others are dimmed. `keys` has what a
    click on each line reports, in place of its position in the plan.
    """
    overlay = PlanOverlay(plan.network, plan.name if name is None else name)
    add_plan(overlay, plan, evaluation, chosen=chosen, keys=keys)
    if evaluation is not None and plan.running_lines and plan.network.xy is not None:
        points = evaluation.points
        classes = np.where(~points.served & (points.people > 0), 0, -1)
        overlay.add_shading(points.xy, classes, [_NOT_SERVED], f"{{0}} {noun_for(evaluation.label)}", [points.people])
    return overlay


def add_plan(
    overlay: PlanOverlay,
    plan: Plan,
    evaluation: Evaluation | None,
    *,
    chosen: Line | None = None,
    keys: Sequence[int] | None = None,
    changes_only: bool = False,
) -> None:
    """Draw a plan's lines, closures and footpaths. With `changes_only`, today's lines start switched off."""
    if plan.network.xy is None:
        return
    assumptions = evaluation.assumptions if evaluation else Assumptions(depart="12:00")
    today = evaluation.today.plan if evaluation and evaluation.today else None
    colours = [line.colour or line_colours.TODAYS for line in line_colours.with_colours(plan).lines]
    overlay.dark |= line_colours.ON_DARK
    strokes = []
    for line, key, colour in zip(plan.lines, keys or range(len(plan.lines)), colours, strict=True):
        minutes = headway_of(line, assumptions)
        _, layer, width = next(each for each in FREQUENCIES if (minutes or np.inf) <= each[0] + 0.5)
        is_quiet = line_colours.is_quiet(line, today)
        if changes_only:
            layer = "Today's lines" if is_quiet else "Changed lines"
            width *= 0.7
        if not line.running:
            layer = ""
        tip = plan_words.line_tip(line, minutes)
        strokes.append(Stroke(line, key, line_colours.TODAYS if is_quiet else colour, width, layer, tip, is_quiet))
        if line is chosen:
            _add_chosen(overlay, line, palette.ROUTE if is_quiet or (not line.colour and line.feed) else colour)
    overlay.add_strokes(strokes, chosen=chosen)
    layers = {stroke.layer for stroke in strokes}
    for _, label, width in FREQUENCIES:
        if label in layers:
            overlay.add_key(label, "route", line_colours.TODAYS, label, dash="solid", width=0.8 * width)
    if "Changed lines" in layers:
        overlay.add_key("New or changed lines", "route", palette.ROUTE, "Changed lines", dash="solid", width=3)
    if "Today's lines" in layers:
        overlay.add_key("Today's lines", "thin", line_colours.TODAYS, "Today's lines", off=True)
    _add_street_edits(overlay, plan)


def _add_chosen(overlay: PlanOverlay, line: Line, colour: str) -> None:
    network, label = overlay.network, f"Line {line.name}"
    if is_planned(line):
        overlay.add_line(label, line, colour, "solid", [line.name[:8]] * 2)
        overlay.marks = [mark | {"caption": ""} for mark in overlay.marks]
    else:
        for pattern in line.directions:
            points = lat_lngs(pattern_points(network, pattern))
            route = {"layer": label, "colour": colour, "points": points, "dash": "solid", "lane": None, "tip": label}
            overlay.routes.append(route)
        overlay.add_key(label, "route", colour, label, dash="solid")
    xy, names = stops_of_line(line)
    overlay.add_marks("Its stops", "stop", palette.OWN, to_map(network, xy), names)


def stops_of_line(line: Line) -> tuple[np.ndarray, list[str]]:
    """Return the positions and names of a line's stops on the network. One that both directions use comes once."""
    stops = {
        (x, y): name
        for calls in (pattern.calls for pattern in line.directions)
        for (x, y), name, node in zip(calls.xy.tolist(), calls.names, calls.nodes.tolist(), strict=True)
        if node != OFF_NETWORK
    }
    return np.array(list(stops)).reshape(-1, 2), list(stops.values())


def _add_street_edits(overlay: PlanOverlay, plan: Plan) -> None:
    network = plan.network
    thin = {"dash": "solid", "lane": 0}
    if plan.closed_streets:
        label, names = "Closed to buses", all_streets(network).names
        starts, points = shapes_of(drawn(network)).take(np.array(plan.closed_streets))
        shapes = np.split(points, starts[1:-1])
        tips = [f"{label}: {'' if names is None else names[street]}".rstrip(": ") for street in plan.closed_streets]
        for shape, tip in zip(shapes, tips, strict=True):
            overlay.routes.append(thin | {"layer": label, "colour": CLOSED, "points": lat_lngs(shape), "tip": tip})
        middles = [(shape[(len(shape) - 1) // 2] + shape[len(shape) // 2]) / 2 for shape in shapes]
        overlay.add_marks(label, "closed", CLOSED, np.array(middles), tips)
    for footpath in plan.footpaths:
        label, ends = "New footpaths", lat_lngs(to_map(network, np.array(footpath)))
        overlay.routes.append(thin | {"layer": label, "colour": palette.GAINED, "points": ends, "tip": "New footpath"})
        overlay.add_key(label, "thin", palette.GAINED, label)
