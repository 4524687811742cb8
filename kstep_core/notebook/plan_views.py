"""How plans are shown: as they stand, with their evaluation, and with the footpaths that would help them."""

from collections.abc import Iterable
from functools import cached_property

from kstep_core.analysis.footpaths.found import FootpathResult, paths_of
from kstep_core.errors import InputError, Named
from kstep_core.evaluation.assumptions import Assumptions
from kstep_core.evaluation.evaluate import evaluate
from kstep_core.evaluation.figures import Evaluation
from kstep_core.evaluation.transit.buses import LineFigures, figures_of
from kstep_core.evaluation.transit.hours import with_hour
from kstep_core.evaluation.transit.stops import stops_of
from kstep_core.notebook.comparison import as_outcome
from kstep_core.notebook.view import Table, View
from kstep_core.plan import Plan
from kstep_core.render.exports import access, footpaths, formats, plan_files
from kstep_core.render.exports.gis import Feature
from kstep_core.render.exports.records import Record
from kstep_core.render.exports.tables import to_csv
from kstep_core.render.maps import access_overlays, overlays
from kstep_core.render.maps.footpath_overlay import add_suggestions
from kstep_core.render.maps.layers import Overlay
from kstep_core.render.maps.plan_overlay import plan_overlay
from kstep_core.render.text import access_words, footpath_words, words
from kstep_core.render.text.amounts import counted, money, number, whole_buses
from kstep_core.units import distance

_PLAN_LAYERS = ("route", "stops", "turning_loops", "closed_streets", "footpaths")
_MOST_LINES_SHOWN = 20


class PlanView(View):
    """A plan's lines, buses and cost. It is evaluated only for what counts people, such as its report."""

    layers = _PLAN_LAYERS

    def __init__(self, plan: Plan) -> None:
        self.plan = plan
        self.network = plan.network

    @cached_property
    def assumptions(self) -> Assumptions:
        """The defaults, at the hour that an evaluation would choose. A timetable's buses are those of that hour."""
        return with_hour(stops_of(self.network, self.plan.running_lines), Assumptions())

    @cached_property
    def figures(self) -> list[LineFigures]:
        """The buses and the cost of each line."""
        return [figures_of(line, self.plan.costs, self.assumptions) for line in self.plan.lines]

    def rows(self) -> list[Record]:
        return plan_files.rows_of(self.plan, self.assumptions)

    def features(self, layer: str) -> Iterable[Feature]:
        if layer == "footpaths" and self.plan.footpaths:
            return EvaluationView(evaluate(self.plan)).features(layer)
        return plan_files.own_features(self.plan, self.assumptions)

    def overlay(self) -> Overlay:
        if self.network.xy is None:
            raise InputError(f"{self.network.name} has no coordinates, so a plan on it cannot be drawn.")
        lines = self.plan.lines
        return plan_overlay(self.plan, chosen=lines[0] if len(lines) == 1 else None)

    def file(self, ending: str) -> bytes:
        if ending == ".csv" and not self.plan.footpaths:
            return to_csv(self.rows())
        if ending == ".kstep":
            from kstep_core.analysis.saved import dump_plans

            return dump_plans([self.plan])
        if ending == ".gtfs.zip":
            from kstep_core.render.exports.gtfs import to_gtfs

            return to_gtfs([self.plan])
        return EvaluationView(evaluate(self.plan)).file(ending)

    def summary(self) -> list[str | Table]:
        plan = self.plan
        lead = f"{plan.name or 'A plan'}, on {self.network.name}: {counted(len(plan.running_lines), 'running line')}"
        if buses := sum(each.buses for each in self.figures):
            cost = money(sum(each.cost for each in self.figures), plan.costs.currency, short=True)
            lead += f". Buses: {number(whole_buses(buses))}, at {cost} a year"
        parts: list[str | Table] = [f"{lead}."]
        if rows := self.rows():
            heading = ["Line", "Service", "Round trip", "Stops", "Buses", "Cost a year"]
            parts.append([heading, *map(_line_cells, rows[:_MOST_LINES_SHOWN])])
        if len(rows) > _MOST_LINES_SHOWN:
            parts.append(f"These are the first {_MOST_LINES_SHOWN} of {len(rows):,} lines. to_frame() has them all.")
        return [*parts, *plan.notes]


def _line_cells(row: Record) -> list[str]:
    if not row["running"]:
        service = "Switched off"
    elif row["first_hour"] is None:
        service = "None"
    elif row["headway"] is None:
        service = "None in the hour analysed"
    else:
        service = f"Every {row['headway']:.3g} min" if row["headway"] < 100 else f"Every {row['headway']:,.0f} min"
    figures = [distance(row["round_trip_m"]), number(row["stops"]), f"{round(row['buses'], 1):g}"]
    return [row["line"], service, *figures, money(row["cost"], row["currency"], short=True)]


class EvaluationView(View):
    """What a plan does for people. Its map is of who gains and loses against today, or else of what people reach."""

    layers = (*_PLAN_LAYERS, "access")

    def __init__(self, evaluation: Evaluation) -> None:
        self.evaluation = evaluation
        self.network = evaluation.plan.network

    def rows(self) -> list[Record]:
        return plan_files.line_rows(self.evaluation)

    def features(self, layer: str) -> Iterable[Feature]:
        if layer == "footpaths":
            return footpaths.path_features(paths_of(self.evaluation))
        if layer == "access":
            return access.point_features(self.evaluation)
        return plan_files.own_features(self.evaluation.plan, self.evaluation.assumptions)

    def overlay(self) -> Overlay:
        evaluation = self.evaluation
        if self.network.xy is None:
            raise InputError(f"{self.network.name} has no coordinates, so access on it cannot be drawn.")
        if evaluation.today is None:
            return access_overlays.access_overlay(evaluation)
        return access_overlays.change_overlay(evaluation.today, evaluation)

    def file(self, ending: str) -> bytes:
        if ending == ".html" and any(line.service is None for line in self.evaluation.plan.lines):
            raise InputError(
                "A plan's report is of lines that run. Solve with ", Named("bus"), ", or write the result's."
            )
        return formats.export_plan(ending, self.evaluation)

    def summary(self) -> list[str | Table]:
        evaluation = self.evaluation
        tables = [access_words.figure_table(evaluation)]
        if evaluation.today is not None:
            tables.append(access_words.change_table(evaluation))
        elif evaluation.groups:
            tables.append(access_words.group_table(evaluation))
        return [*tables, " ".join(access_words.findings(evaluation)), *evaluation.notes]


class FootpathsView(View):
    """New footpaths, and whom they bring in."""

    layers = ("footpaths", "brought_in")

    def __init__(self, result: FootpathResult) -> None:
        self.result = result
        self.network = result.network
        self.noun = words.demand_noun(result.settings)

    def rows(self) -> list[Record]:
        return footpaths.path_rows(self.result.paths)

    def features(self, layer: str) -> Iterable[Feature]:
        return footpaths.result_features(self.result)

    def overlay(self) -> Overlay:
        result = self.result
        overlay = Overlay(self.network, "Footpaths")
        if result.route is not None:
            overlay = overlays.outcome_overlay(as_outcome(result.route))
        add_suggestions(overlay, result.catchment, result.paths, self.noun)
        return overlay

    def file(self, ending: str) -> bytes:
        if ending not in footpaths.ENDINGS:
            raise InputError(
                f"Footpaths are written as {', '.join(footpaths.ENDINGS)}. For the others, put them in a plan with "
                "added_to()."
            )
        return footpaths.export_footpaths(ending, self.result)

    def summary(self) -> list[str | Table]:
        result = self.result
        tables = [footpath_words.path_table(result.paths, self.noun)] if result.paths else []
        return [footpath_words.finding(result), *tables, footpath_words.proof(result), *result.notes]
