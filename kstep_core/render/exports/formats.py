"""The files that results can be written to, by ending. Each format's libraries load only when it is used."""

from collections.abc import Sequence

from kstep_core.analysis.scenario import Outcome, outcome_of
from kstep_core.render.exports import records
from kstep_core.render.text import words
from kstep_core.result import Result, settings_of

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


def export(ending: str, outcomes: Sequence[Outcome], sweep: Sequence[Result] = ()) -> bytes:
    """Return a file of some scenarios, of a sweep, or of a scenario with its sweep."""
    if ending == ".csv":
        if len(outcomes) > 1:
            return records.to_csv(records.comparison_records(outcomes))
        if sweep and not (outcomes and (len(outcomes[0].lines) > 1 or outcomes[0].stops)):
            return records.to_csv([records.result_record(result) for result in sweep])
        return records.to_csv(records.line_rows(outcomes[0]))
    swept = [outcome_of(result, words.reach_label(settings_of(result))) for result in sweep]
    if ending == ".html":
        from kstep_core.render.exports.report import to_report

        return to_report(outcomes or swept[-1:], sweep)
    if ending == ".kstep":
        from kstep_core.analysis.saved import dump_scenarios

        return dump_scenarios(outcomes or swept)
    if ending == ".gtfs.zip":
        from kstep_core.render.exports.gtfs import to_gtfs

        return to_gtfs(outcomes or swept)
    from kstep_core.render.exports import gis

    return {".geojson": gis.to_geojson, ".gpkg": gis.to_geopackage}[ending](outcomes or swept)
