"""A plan's edits and searches, from the lines and places that a caller names."""

import os
import re
from collections.abc import Callable, Mapping
from dataclasses import fields, replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from kstep_core.analysis.editing import closures, lines, stops
from kstep_core.analysis.editing.ground import bus_junction, bus_street, require_drawable
from kstep_core.arrays import FloatArray
from kstep_core.demand.pins import only_one, positions_of
from kstep_core.errors import InputError, Named, check_keywords
from kstep_core.evaluation.assumptions import Assumptions
from kstep_core.evaluation.evaluate import evaluate_plan
from kstep_core.evaluation.figures import Evaluation
from kstep_core.plan import Headway, Line, Plan
from kstep_core.render.text.summary import require_globe
from kstep_core.run import Run
from kstep_core.settings import amount
from kstep_core.solver.keywords import RUN_KEYWORDS, run_of

if TYPE_CHECKING:
    import geopandas as gpd

Options = Mapping[str, Any]

_ASSUMPTIONS = tuple(field.name for field in fields(Assumptions))


def _colour(text: object) -> str:
    if not re.fullmatch("(#[0-9a-fA-F]{6})?", str(text)):
        raise InputError(Named("colour"), f" is written as '#rrggbb', and not as {text!r}.")
    return str(text)


# What can be changed of a line, and how each value is put in the form that a saved file needs.
_EDITABLE: dict[str, Callable[[Any], Any]] = {
    "headway": partial(amount, "The headway", option="headway"),
    "name": str,
    "long_name": str,
    "colour": _colour,
    "running": bool,
    "locked": bool,
}


def open_plan(path: str | os.PathLike[str], name: str | None) -> Plan:
    """Return a plan of a `.kstep` file, on the network that was saved with it. A scenario counts as one."""
    from kstep_core.analysis.saved import open_scenario
    from kstep_core.notebook.comparison import read_saved

    scenarios, plans = read_saved(path)
    for saved in plans:
        if name in (None, saved.plan.name):
            return saved.plan
    for each in scenarios:
        if name in (None, each.scenario.name):
            return open_scenario(each, Run()).plan
    names = [saved.plan.name for saved in plans] + [each.scenario.name for each in scenarios]
    raise InputError(f"{Path(path).name} has no {name!r}. Give ", Named("name"), f" one of: {', '.join(names)}.")


def edit_line(plan: Plan, line: Line | str, changes: Options) -> Plan:
    """Return a plan with some of a line's attributes changed."""
    check_keywords("edit_line", changes, (*_EDITABLE, "hours"))
    old = _line(plan, line)
    values = {name: _EDITABLE[name](value) for name, value in changes.items() if name != "hours"}
    new = old.edited(**values)
    if "hours" in changes:
        if not isinstance(new.service, Headway):
            raise InputError(f"Line {old.name} has no headway. Give ", Named("headway"), " with ", Named("hours"), ".")
        new = new.edited(service=replace(new.service, hours=changes["hours"]))
    return plan.with_line(new, replacing=old)


def draw_line(plan: Plan, through: Any, name: str | None, headway: float, hours: float) -> Plan:
    """Return a plan with a line through some places."""
    service = Headway(headway, hours)
    line = lines.draw_line(plan, _junctions(plan, through), None if name is None else str(name))
    return plan.with_line(line.edited(service=service))


def reroute(plan: Plan, line: Line | str, through: Any) -> Plan:
    """Return a plan with a line led through other places."""
    old = _line(plan, line)
    return plan.with_line(lines.led_through(plan, old, _junctions(plan, through)), replacing=old)


def add_stop(plan: Plan, line: Line | str, at: Any) -> Plan:
    """Return a plan with a stop added to a line."""
    old = _line(plan, line)
    return plan.with_line(stops.add_stop(plan, old, _position(plan, at)), replacing=old)


def remove_stop(plan: Plan, line: Line | str, at: Any) -> Plan:
    """Return a plan with a stop taken from a line."""
    old = _line(plan, line)
    return plan.with_line(stops.remove_stop(plan, old, _position(plan, at)), replacing=old)


def close_street(plan: Plan, at: Any) -> Plan:
    """Return a plan with a street closed. Its notes name the lines from feeds that still use the street."""
    closure = closures.close_street(plan, bus_street(plan, _position(plan, at)))
    notes = [f"Line {line.name} still uses a closed street. Reroute it." for line in closure.still_using]
    return closure.plan.edited(notes=tuple(dict.fromkeys((*plan.notes, *notes))))


def reopen_street(plan: Plan, at: Any) -> Plan:
    """Return a plan with a closed street open again."""
    street = bus_street(plan, _position(plan, at))
    if street not in plan.closed_streets:
        raise InputError("The street nearest to ", Named("at"), " is not closed.")
    return closures.reopen_street(plan, street)


def with_next_line(plan: Plan, options: Options) -> Plan:
    """Return a plan with the best line to add."""
    from kstep_core.analysis.editing.searches import best_next_line

    before = _evaluated("with_next_line", plan, options)
    return best_next_line(before, options.get("demand"), run_of(options)).after.plan


def improve_line(plan: Plan, line: Line | str, options: Options) -> Plan:
    """Return a plan with a better course for a line, or the same plan."""
    from kstep_core.analysis.editing.searches import improved_line

    old = _line(plan, line)
    proposal = improved_line(_evaluated("improve_line", plan, options), old, options.get("demand"), run_of(options))
    return proposal.after.plan if proposal.is_better else plan


def isochrone_frame(plan: Plan, origin: Any, options: Options) -> "gpd.GeoDataFrame":
    """Return the junctions that are reached from a place, with their minutes."""
    import geopandas as gpd
    import pandas as pd

    from kstep_core.evaluation.travel_times import isochrone
    from kstep_core.render.exports.access import isochrone_rows

    timing = [name for name in _ASSUMPTIONS if name not in ("radius", "to")]
    check_keywords("isochrone", options, (*timing, *RUN_KEYWORDS))
    require_globe(plan.network)
    found = isochrone(plan, _position(plan, origin, "origin"), _assumptions(options), run=run_of(options))
    frame = pd.DataFrame(isochrone_rows(found), columns=["node", "minutes", "lon", "lat"])
    points = gpd.points_from_xy(frame.lon, frame.lat, crs="EPSG:4326")
    return gpd.GeoDataFrame(frame[["node", "minutes"]], geometry=points)


def _line(plan: Plan, line: Line | str) -> Line:
    return line if isinstance(line, Line) else plan.line(line)


def _position(plan: Plan, place: Any, option: str = "at") -> FloatArray:
    require_drawable(plan.network)
    return only_one(positions_of(plan.network, place, option), option)


def _junctions(plan: Plan, through: Any) -> list[int]:
    require_drawable(plan.network)
    return [bus_junction(plan, xy) for xy in positions_of(plan.network, through, "through")]


def _assumptions(options: Options) -> Assumptions:
    return Assumptions(**{name: value for name, value in options.items() if name in _ASSUMPTIONS})


def _evaluated(function: str, plan: Plan, options: Options) -> Evaluation:
    """Return the figures that a search starts from. The time limit is for the search alone."""
    check_keywords(function, options, ("demand", *_ASSUMPTIONS, *RUN_KEYWORDS))
    run = run_of({**options, "time_limit": None})
    return evaluate_plan(plan, options.get("demand"), _assumptions(options), run)
