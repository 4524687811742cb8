"""A plan and its evaluation as rows of a table, and as features for GIS."""

from collections.abc import Iterator

import numpy as np
import shapely

from kstep_core.analysis.footpaths.found import paths_of
from kstep_core.evaluation.assumptions import Assumptions
from kstep_core.evaluation.figures import Evaluation
from kstep_core.evaluation.fleet import round_trip_minutes
from kstep_core.evaluation.headways import headway_of
from kstep_core.evaluation.transit.buses import figures_of
from kstep_core.network import all_streets
from kstep_core.plan import Pattern, Plan, course_metres
from kstep_core.render.exports import access, footpaths, gis
from kstep_core.render.exports.records import Record
from kstep_core.render.maps.drawing import shapes_of
from kstep_core.render.text.summary import require_globe


def line_rows(evaluation: Evaluation) -> list[Record]:
    """Return a row for each line of a plan, running or not, with its service, buses and cost."""
    return rows_of(evaluation.plan, evaluation.assumptions)


def rows_of(plan: Plan, assumptions: Assumptions) -> list[Record]:
    """Return those rows for the hour of some assumptions. They need no travel times."""
    rows = []
    for line in plan.lines:
        _, buses, vehicle_hours, cost = figures_of(line, plan.costs, assumptions)
        first_hour, last_hour = line.hours_of_service() or (None, None)
        rows.append(
            {
                "line": line.name,
                "long_name": line.long_name,
                "mode": line.mode,
                "colour": line.colour,
                "feed": line.feed,
                "running": line.running,
                "headway": headway_of(line, assumptions),
                "first_hour": first_hour,
                "last_hour": last_hour,
                "stops": sum(len(pattern.calls.names) for pattern in line.directions),
                "round_trip_m": sum(_metres(plan, pattern) for pattern in line.directions),
                "round_trip_minutes": round_trip_minutes(line),
                "buses": float(buses),
                "vehicle_hours": vehicle_hours,
                "cost": cost,
                "currency": plan.costs.currency,
            }
        )
    return rows


def plan_rows(evaluation: Evaluation) -> list[Record]:
    """Return a row for each line of a plan, and then one for each of its footpaths."""
    return line_rows(evaluation) + footpaths.path_rows(paths_of(evaluation))


def plan_features(evaluation: Evaluation) -> Iterator[gis.Feature]:
    """Yield the running lines with their stops and loops, the edits to the streets, and each point's access."""
    yield from own_features(evaluation.plan, evaluation.assumptions)
    yield from footpaths.path_features(paths_of(evaluation))
    yield from access.point_features(evaluation)


def own_features(plan: Plan, assumptions: Assumptions) -> Iterator[gis.Feature]:
    """Yield those that need no count of people: the lines with their stops and loops, and the closed streets."""
    require_globe(plan.network)
    for line, row in zip(plan.lines, rows_of(plan, assumptions), strict=True):
        if line.running:
            yield from gis.line_features("route", plan.network, line, row)
            yield from gis.loop_features(plan.network, line, {"line": line.name})
            yield from gis.stop_features(plan.network, line, {"line": line.name})
    yield from _closed_streets(plan)


def _metres(plan: Plan, pattern: Pattern) -> float:
    """A route of the paper's model may have no stops to measure between."""
    if not len(pattern.calls.metres) and pattern.course is not None:
        return course_metres(plan.network, pattern.course) or 0.0
    return float(np.nansum(pattern.calls.metres[-1:]))


def _closed_streets(plan: Plan) -> Iterator[gis.Feature]:
    names, (starts, points) = all_streets(plan.network).names, shapes_of(plan.network)
    for street in plan.closed_streets:
        shape = shapely.LineString(points[starts[street] : starts[street + 1]])
        yield "closed_streets", shape, {"name": "" if names is None else names[street]}
