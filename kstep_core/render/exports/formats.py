"""The files that results can be written to, by ending. Each format's libraries load only when it is used."""

import itertools
from collections.abc import Sequence
from typing import TYPE_CHECKING

from kstep_core.analysis.outcome import Outcome, Sweep
from kstep_core.plan import Plan
from kstep_core.render.exports import records
from kstep_core.render.exports.tables import to_csv

if TYPE_CHECKING:
    from kstep_core.evaluation.figures import Evaluation
    from kstep_core.evaluation.travel_times import Reach

MEDIA_TYPES = {
    ".geojson": "application/geo+json",
    ".gpkg": "application/geopackage+sqlite3",
    ".csv": "text/csv",
    ".html": "text/html",
    ".kstep": "application/zip",
    ".gtfs.zip": "application/zip",
}
GIS_ENDINGS = (".geojson", ".gpkg", ".gtfs.zip")


def ending_of(name: str) -> str | None:
    """Return the format that a file's name asks for, or None if it is not one that kstep writes."""
    return next((ending for ending in MEDIA_TYPES if name.lower().endswith(ending)), None)


def export(ending: str, outcomes: Sequence[Outcome], sweep: Sweep | None = None) -> bytes:
    """Return a file of some scenarios, of a sweep, or of a scenario with its sweep."""
    if ending == ".csv":
        return to_csv(_rows(outcomes, sweep))
    if ending == ".html":
        from kstep_core.render.exports.report import to_report

        return to_report(outcomes, sweep)
    if sweep and not outcomes:
        outcomes = sweep.outcomes()
    if ending == ".kstep":
        from kstep_core.analysis.saved import dump_scenarios

        return dump_scenarios(outcomes)
    if ending == ".gtfs.zip":
        from kstep_core.render.exports.gtfs import to_gtfs

        return to_gtfs(_numbered_apart([outcome.plan for outcome in outcomes]))
    from kstep_core.render.exports import gis

    return gis.WRITERS[ending](gis.outcome_features(outcomes))


def export_plan(ending: str, evaluation: "Evaluation", reach: "Reach | None" = None) -> bytes:
    """Return a file of an evaluated plan. A saved file holds its demand too, and a report shows an isochrone."""
    if ending == ".html":
        from kstep_core.render.exports.plan_report import to_plan_report

        return to_plan_report(evaluation, reach)
    if ending == ".kstep":
        from kstep_core.analysis.saved import dump_plans

        return dump_plans([evaluation.plan], evaluation.demand)
    if ending == ".gtfs.zip":
        from kstep_core.render.exports.gtfs import to_gtfs

        return to_gtfs([evaluation.plan])
    from kstep_core.render.exports import gis, plan_files

    if ending == ".csv":
        return to_csv(plan_files.plan_rows(evaluation))
    return gis.WRITERS[ending](plan_files.plan_features(evaluation))


def _rows(outcomes: Sequence[Outcome], sweep: Sweep | None) -> list[records.Record]:
    """Return a row a scenario, a row a walk, or else a row a line."""
    if len(outcomes) > 1:
        return records.comparison_records(outcomes)
    has_more_than_a_route = any(len(outcome.routes) > 1 or outcome.stops for outcome in outcomes)
    if sweep and sweep.routes and not has_more_than_a_route:
        outcomes = sweep.outcomes()
    return [row for outcome in outcomes for row in records.line_rows(outcome)]


def _numbered_apart(plans: Sequence[Plan]) -> list[Plan]:
    """Name the lines K1, K2 and so on through all the plans, so that none is taken for one of today's."""
    numbers = itertools.count(1)
    return [plan.edited(lines=[line.edited(name=f"K{next(numbers)}") for line in plan.lines]) for plan in plans]
