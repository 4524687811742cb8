"""The panel of lines. It is one component, since a row of widgets for each of a hundred lines would be slow."""

from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import Any

import streamlit as st

from kstep_app.plan import edits
from kstep_app.plan.judging import Judged
from kstep_core.analysis.editing.baseline import as_today, is_altered
from kstep_core.analysis.editing.planned import is_planned
from kstep_core.evaluation.assumptions import clock
from kstep_core.evaluation.headways import headway_of
from kstep_core.evaluation.transit.buses import LineFigures, figures_of
from kstep_core.plan import Headway, Line
from kstep_core.render import line_colours
from kstep_core.render.text import plan_words
from kstep_core.render.text.street_words import street_warnings
from kstep_core.units import SECONDS_PER_HOUR

_KEY = "line_list"
_WHEN_EMPTY = (
    "This plan has no lines yet. Draw one on the map, or let kstep find the best. To plan against today's service, "
    "upload a GTFS feed to “Existing stops” in the sidebar: it is the zip of routes and timetables that a transit "
    "agency publishes, usually on its open-data page."
)


@cache
def _component() -> Any:
    static = Path(__file__).parent / "static"
    parts = {kind: (static / f"line_list.{kind}").read_text(encoding="utf-8") for kind in ("html", "css", "js")}
    return st.components.v2.component("kstep_line_list", html=parts["html"], css=parts["css"], js=parts["js"])


def show(judged: Judged) -> None:
    """Show the plan's lines, and the card of the chosen one."""
    work, plan = judged.work, judged.plan
    if judged.assumptions.depart is None:  # The hour is still to be settled.
        judged = judged._replace(assumptions=replace(judged.assumptions, depart="12:00"))
    if judged.evaluation:
        figures = judged.evaluation.lines
    else:
        figures = tuple(figures_of(line, plan.costs, judged.assumptions) for line in plan.lines)
    data = {
        "rows": [_row(judged, each) for each in figures],
        "chosen": next((_card(judged, each) for each in figures if work.key_of(each.line) == work.chosen), None),
        "whenEmpty": "This plan has no lines yet. Draw one, or let kstep find the best." if work.today else _WHEN_EMPTY,
        "lastEdit": work.last_edits.get("list"),
    }

    def edited() -> None:
        edits.apply_edits("list", st.session_state[_KEY].get("edits") or ())

    _component()(key=_KEY, data=data, on_edits_change=edited)


def _row(judged: Judged, figures: LineFigures) -> dict[str, Any]:
    line = figures.line
    minutes = headway_of(line, judged.assumptions)
    needs_buses = line.running and line.is_bus
    tags = {"locked": line.locked, "changed": is_altered(line), line.mode: line.service and not line.is_bus}
    buses = f"{figures.buses:.0f}" if isinstance(line.service, Headway) else f"{figures.buses:.1f}"
    return {
        "key": judged.work.key_of(line),
        "name": line.name,
        "about": line.long_name if line.long_name != line.name else "",
        "colour": line_colours.TODAYS if line_colours.is_quiet(line, judged.work.today) else _colour(line),
        "running": line.running,
        "isTodays": bool(line.feed),
        "tags": [tag for tag, applies in tags.items() if applies],
        "headway": minutes,
        "buses": figures.buses,
        "cost": figures.cost,
        "shown": [
            plan_words.every(minutes),
            buses if needs_buses else "–",
            plan_words.brief_amount(figures.cost) if needs_buses else "–",
        ],
    }


def _colour(line: Line) -> str:
    return line.colour or line_colours.TODAYS


def _card(judged: Judged, figures: LineFigures) -> dict[str, Any]:
    line, plan = figures.line, judged.plan
    service = edits.service_of(judged.work, line)
    facts = [plan_words.line_facts(figures, plan.costs)]
    if not isinstance(line.service, Headway):
        facts.append("It keeps its timetable until you set a headway or hours.")
    original = as_today(line, judged.work.today)
    actions = {
        "improve": is_planned(line) and line.running and not line.locked,
        "lock": True,
        "copy": True,
        "restore": original and (is_altered(line) or (line.name, line.colour) != (original.name, original.colour)),
        "delete": not line.feed,
    }
    return {
        "key": judged.work.key_of(line),
        "name": line.name,
        "colour": _colour(line),
        "locked": line.locked,
        "headway": round(service.minutes, 1),
        "hours": round(service.hours, 1),
        "start": clock(round(service.first_hour * SECONDS_PER_HOUR)),
        "facts": facts,
        "warnings": street_warnings(plan.network, line),
        "actions": [action for action, applies in actions.items() if applies],
    }
