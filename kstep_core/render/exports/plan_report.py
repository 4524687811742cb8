"""A plan's report: today against the plan, who gains and who loses, a page a line, and what it all rests on."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np

from kstep_core.analysis.footpaths.found import NewPath, paths_of
from kstep_core.evaluation.assumptions import clock
from kstep_core.evaluation.figures import Evaluation
from kstep_core.evaluation.headways import headway_of
from kstep_core.evaluation.transit.buses import LineFigures
from kstep_core.evaluation.travel_times import Reach
from kstep_core.plan import Line, Pattern
from kstep_core.render import line_colours, palette
from kstep_core.render.exports.pages import Maps, render_page
from kstep_core.render.maps import access_overlays, footpath_overlay, still_map
from kstep_core.render.maps.plan_overlay import plan_overlay
from kstep_core.render.text import access_words, footpath_words, plan_figures, plan_words
from kstep_core.render.text.amounts import counted, money, number
from kstep_core.render.text.speed_words import speed_sentence
from kstep_core.render.text.street_words import street_warnings
from kstep_core.render.text.words.terms import noun_for
from kstep_core.units import SECONDS_PER_HOUR


def to_plan_report(evaluation: Evaluation, reach: Reach | None = None) -> bytes:
    """Return the report of a plan, against today's lines if its evaluation has them."""
    plan, today = evaluation.plan, evaluation.today
    network = plan.network
    # Today's lines that the plan leaves as they are have their rows in the table, and need no page.
    coloured = zip(evaluation.lines, line_colours.with_colours(plan).lines, strict=True)
    featured = [
        (figures, line.colour or palette.ROUTE)
        for figures, line in coloured
        if line.running and not line_colours.is_quiet(line, today.plan if today else None)
    ]
    maps = Maps()
    page: dict[str, Any] = {
        "figures": access_words.figure_table(evaluation),
        "findings": access_words.access_sentences(evaluation),
        "baseline": today.plan.name if today else "",
        "lines": _lines_table(evaluation),
        "pages": [_line_page(evaluation, figures, colour) for figures, colour in featured],
        "rests_on": _rests_on(evaluation),
        "notes": [*plan.notes, *evaluation.notes],
        "access_label": access_words.access_label(evaluation),
    }
    if paths := paths_of(evaluation):
        noun = noun_for(evaluation.label)
        finding = footpath_words.built_finding(paths, noun, evaluation.assumptions.radius)
        page["footpaths"] = footpath_words.path_table(paths, noun)
        page["footpaths_finding"] = f"{finding} {footpath_words.CHECK_ON_THE_GROUND}"
    if today is not None:
        page["groups"] = access_words.change_table(evaluation)
        page["tenths"] = access_words.tenths_sentences(evaluation)
    elif evaluation.groups:
        page["groups"] = access_words.group_table(evaluation)
    if network.xy is not None:
        page["maps"] = _maps(evaluation, maps, reach, paths)
        page["streets"] = still_map.streets_definition(network) if featured else ""
        page["reach"] = reach and plan_figures.reach_sentence(*reach)
    title = f"{network.name}: {plan.name}" if plan.name else network.name
    return render_page("plan_report.html", title, [network], maps, **page)


def _maps(evaluation: Evaluation, maps: Maps, reach: Reach | None, paths: Sequence[NewPath]) -> dict[str, Any]:
    plan, today = evaluation.plan, evaluation.today
    overlays = {"plan": plan_overlay(plan, evaluation), "access": access_overlays.access_overlay(evaluation)}
    footpath_overlay.add_numbers(overlays["plan"], paths)
    if today is not None:
        overlays["today"] = plan_overlay(today.plan, today)
        overlays["change"] = access_overlays.change_overlay(today, evaluation)
    if reach is not None:
        overlays["reach"] = access_overlays.isochrone_overlay(*reach, evaluation)
    return {name: maps.draw(overlay) for name, overlay in overlays.items()}


def _status(line: Line, evaluation: Evaluation) -> str:
    if not line.running:
        return "Switched off"
    if not line.feed:
        return "New"
    today = evaluation.today.plan if evaluation.today else None
    return "As today" if line_colours.is_quiet(line, today) else "Changed"


def _hours(line: Line) -> str:
    hours = line.hours_of_service()
    return "–" if hours is None else " to ".join(clock(hour * SECONDS_PER_HOUR) for hour in hours)


def _as_listed(name: str) -> str:
    """Return a key that sorts the numbers in lines' names by their size, so that line 9 comes before line 10."""
    return re.sub(r"\d+", lambda digits: digits[0].zfill(12), name.casefold())


def _lines_table(evaluation: Evaluation) -> list[list[str]]:
    """Return a row for each line, those that differ from today first, and for each of today's that the plan lacks."""
    currency = evaluation.plan.costs.currency
    rows = []
    for line, buses, _, cost in evaluation.lines:
        service = ["–"] * 4
        if line.running:
            fleet = [f"{round(buses, 1):g}", money(cost, currency, short=True)] if line.is_bus else [line.mode, "–"]
            service = [plan_words.every(headway_of(line, evaluation.assumptions)), _hours(line), *fleet]
        rows.append([line.name, _status(line, evaluation), *service])
    present = {(line.feed, line.route_ids) for line in evaluation.plan.lines}
    for line in evaluation.today.plan.running_lines if evaluation.today else ():
        if line.feed and (line.feed, line.route_ids) not in present:
            rows.append([line.name, "Removed", *["–"] * 4])
    rows.sort(key=lambda row: (row[1] == "As today", _as_listed(row[0])))
    return [["Line", "In the plan", "Every", "Hours", "Buses", "Cost a year"], *rows]


def _line_page(evaluation: Evaluation, figures: LineFigures, colour: str) -> dict[str, Any]:
    line, plan = figures.line, evaluation.plan
    facts = plan_words.line_facts(figures, plan.costs)
    often = plan_words.every(headway_of(line, evaluation.assumptions))
    return {
        "title": f"Line {line.name}" + (f": {line.long_name}" if line.long_name not in ("", line.name) else ""),
        "colour": colour,
        "facts": f"{_status(line, evaluation)}. Every {often}, {_hours(line)}. {facts}",
        "map": "" if plan.network.xy is None else still_map.line_map(plan.network, line, colour),
        "warnings": street_warnings(plan.network, line),
        "directions": [_stops(pattern) for pattern in line.directions],
    }


def _stops(pattern: Pattern) -> dict[str, Any]:
    calls = pattern.calls
    minutes = ["" if np.isnan(seconds) else f"{seconds / 60:.0f} min" for seconds in calls.seconds]
    return {"heading": f"To {calls.names[-1]}", "stops": list(zip(calls.names, minutes, strict=True))}


def _rests_on(evaluation: Evaluation) -> list[tuple[str, str]]:
    """Return the data and the assumptions, each as a name and a value."""
    plan, costs = evaluation.plan, evaluation.plan.costs
    network = plan.network
    lines = (*plan.lines, *(evaluation.today.plan.lines if evaluation.today else ()))
    points = counted(len(evaluation.points.people), "point")
    rows = {
        "Streets": f"{network.name}: {network.node_count:,} junctions, {network.edge_count:,} blocks",
        "Timetables": ", ".join(sorted({line.feed for line in lines} - {""})),
        "People": f"{number(evaluation.total)} {noun_for(evaluation.label)}, at {points}",
        "Opportunities": f"{number(evaluation.opportunities)} {noun_for(evaluation.to)}",
        "Travel": " ".join(access_words.assumption_sentences(evaluation.assumptions)),
        "Fitted speeds": "" if evaluation.speeds is None else speed_sentence(evaluation.speeds),
        "Planned lines": "; ".join(": ".join(row) for row in plan_figures.speeds_table(plan)[1:]),
        "Cost": f"{money(costs.rate, costs.currency)} a vehicle-hour on {counted(costs.days, 'day')} a year, "
        f"with {costs.layover:g}% layover",
        "Fleet": "" if plan.fleet is None else f"{plan.fleet:,}",
        "Closed to buses": counted(len(plan.closed_streets), "block") if plan.closed_streets else "",
        "New footpaths": f"{len(plan.footpaths):,}" if plan.footpaths else "",
    }
    return [(name, value) for name, value in rows.items() if value]
