"""How routes are shown: one or several, a sweep, a comparison, today's lines and a rival."""

import json
from collections.abc import Iterable, Sequence
from dataclasses import replace

import shapely

from kstep_core.analysis.outcome import Outcome, Sweep, choose_stops, outcome_for
from kstep_core.analysis.saved import parse_scenarios
from kstep_core.analysis.today.audit import Audit
from kstep_core.analysis.today.rival import Rivalry
from kstep_core.analysis.today.rival_outcome import rival_outcome
from kstep_core.errors import InputError
from kstep_core.evaluation.comparison import same_network
from kstep_core.network import fingerprint
from kstep_core.notebook.comparison import as_outcome
from kstep_core.notebook.view import Table, View, figure_table
from kstep_core.render.exports import formats, gis, records
from kstep_core.render.exports.gis import Feature
from kstep_core.render.exports.records import Record
from kstep_core.render.exports.tables import to_csv
from kstep_core.render.maps import overlays
from kstep_core.render.maps.files import lines_file
from kstep_core.render.maps.layers import Overlay
from kstep_core.render.text import stories, today_words, words
from kstep_core.render.text.summary import require_globe
from kstep_core.result import Result
from kstep_core.routing.lines import USUAL_SPACING
from kstep_core.run import Run


class _OutcomesView(View):
    """The layers and files of any outcomes."""

    layers = ("route", "stops", "turning_loops", "catchment", "catchment_area", "my_route")

    def __init__(self, outcomes: Sequence[Outcome]) -> None:
        self.outcomes = outcomes
        self.network = outcomes[0].plan.network

    def features(self, layer: str) -> Iterable[Feature]:
        if layer == "stops":
            return gis.outcome_features([_with_stops(outcome) for outcome in self.outcomes])
        return gis.outcome_features(self.outcomes)

    def file(self, ending: str) -> bytes:
        if ending == ".gtfs.zip":
            return formats.export(ending, [_with_stops(outcome) for outcome in self.outcomes])
        data = formats.export(ending, self.outcomes)
        if ending == ".kstep" and not all(outcome.proven for outcome in self.outcomes):
            _require_opens(data)
        return data


def _require_opens(data: bytes) -> None:
    """Opening a file checks its routes against their settings, which a route from `score_route` need not keep to."""
    try:
        parse_scenarios(data, "the file")
    except InputError as error:
        raise InputError(
            "A .kstep file holds the routes that a search found, and not your own. Save its to_plan() instead."
        ) from error


def _with_stops(outcome: Outcome) -> Outcome:
    """Return an outcome with the best stops at the usual spacing, unless it has stops already."""
    if outcome.stops:
        return outcome
    scenario = replace(outcome.scenario, stop_spacing=USUAL_SPACING)
    return outcome_for(scenario, outcome, choose_stops(outcome, USUAL_SPACING, Run()))


class RoutesView(_OutcomesView):
    """One route, or the several lines of one answer."""

    def __init__(self, outcome: Outcome) -> None:
        super().__init__([outcome])
        self.outcome = outcome

    def rows(self) -> list[Record]:
        return records.line_rows(self.outcome)

    def overlay(self) -> Overlay:
        return overlays.outcome_overlay(self.outcome)

    def summary(self) -> list[str | Table]:
        outcome = self.outcome
        parts = [stories.summary(outcome), figure_table(words.headline(outcome))]
        if len(outcome.routes) > 1:
            parts.append(stories.lines_table(outcome))
        return [*parts, *(finding.text for finding in stories.beside_the_table(outcome))]


class SweepView(_OutcomesView):
    """The best route for each of several walks."""

    def __init__(self, routes: Sequence[Result]) -> None:
        if not routes:
            raise InputError("This sweep has no routes. Give it at least one k or radius.")
        self.sweep = Sweep(as_outcome(routes[0]).scenario, routes)
        super().__init__(self.sweep.outcomes())

    def rows(self) -> list[Record]:
        return [row for outcome in self.outcomes for row in records.line_rows(outcome)]

    def overlay(self) -> Overlay:
        return overlays.routes_overlay(self.sweep.routes)

    def file(self, ending: str) -> bytes:
        return formats.export(ending, [], self.sweep) if ending in (".csv", ".html") else super().file(ending)

    def summary(self) -> list[str | Table]:
        finding = stories.sweep_finding(self.sweep.routes, self.sweep.scenario.settings)
        return [*filter(None, [finding]), records.sweep_table(self.sweep)]


class ComparisonView(_OutcomesView):
    """Some scenarios, each against the first."""

    def rows(self) -> list[Record]:
        return records.comparison_records(self.outcomes)

    def overlay(self) -> Overlay:
        first, *others = self.outcomes
        if not others:
            return overlays.outcome_overlay(first)
        if len(others) > 1 or not same_network(first.best, others[0].best):
            raise InputError("A map of who gains and loses is of two scenarios on one network. Compare just two.")
        return overlays.difference_overlay(first, others[0])

    def summary(self) -> list[str | Table]:
        table = records.comparison_table(self.outcomes)
        if len(self.outcomes) == 1:
            return [table]
        return [words.comparison_finding(self.outcomes), table, *words.balance_notes(self.outcomes)]


class AuditView(View):
    """Today's lines, and whom they leave out."""

    layers = ("route", "stops")

    def __init__(self, audit: Audit) -> None:
        self.audit = audit
        self.network = audit.network

    def rows(self) -> list[Record]:
        return today_words.line_records(self.audit)

    def features(self, layer: str) -> Iterable[Feature]:
        if layer == "stops":
            stops = self.audit.stops
            return [(layer, shapely.Point(xy), {"name": name}) for xy, name in zip(stops.xy, stops.names, strict=True)]
        lines = today_words.line_features(self.audit)["features"]
        shapes = [shapely.MultiLineString(line["geometry"] and line["geometry"]["coordinates"]) for line in lines]
        return [(layer, shape, line["properties"]) for shape, line in zip(shapes, lines, strict=True)]

    def overlay(self) -> Overlay:
        overlay = overlays.today_overlay(self.audit)
        shapes = [(today_words.title(line), shape) for line in self.audit for shape in line.shapes if len(shape) > 1]
        if shapes:
            overlay.add_todays_lines({fingerprint(self.network): lines_file(self.network, shapes)})
        return overlay

    def file(self, ending: str) -> bytes:
        if ending == ".csv":
            return to_csv(self.rows())
        if ending not in gis.WRITERS:
            raise InputError("An audit is written as .csv, .geojson or .gpkg. For the others, use load_plan().")
        require_globe(self.network)
        if ending == ".geojson":
            return json.dumps(today_words.line_features(self.audit)).encode()
        return gis.to_geopackage(feature for layer in self.layers for feature in self.features(layer))

    def summary(self) -> list[str | Table]:
        first, *others = today_words.findings(self.audit)
        return [first, today_words.line_table(self.audit), *others, *self.audit.notes]


class RivalView(_OutcomesView):
    """One of today's lines beside its rival."""

    def __init__(self, rivalry: Rivalry) -> None:
        super().__init__([rival_outcome(rivalry)])
        self.rivalry = rivalry

    def rows(self) -> list[Record]:
        return [records.result_record(self.rivalry.best) | today_words.rival_record(self.rivalry)]

    def overlay(self) -> Overlay:
        return overlays.today_overlay(self.rivalry.audit, self.rivalry.line, self.rivalry)

    def summary(self) -> list[str | Table]:
        return [figure_table(today_words.rival_headline(self.rivalry)), *today_words.rival_findings(self.rivalry)]
