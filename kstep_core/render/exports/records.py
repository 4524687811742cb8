"""Results as plain records, for JSON, CSV and tables."""

import csv
import io
from collections.abc import Mapping, Sequence
from typing import Any

from kstep_core.analysis.closeness import ClosenessResult
from kstep_core.analysis.comparison import difference, route_overlap, same_demand, same_network
from kstep_core.analysis.scenario import Outcome
from kstep_core.render.text import words
from kstep_core.result import Result, settings_of, total_length

Record = dict[str, Any]

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r", "\n")


def result_record(result: Result) -> Record:
    """Return one route's figures."""
    record = {
        "nodes": result.network.node_count,
        "edges": result.network.edge_count,
        "k": result.k,
        "radius": result.radius,
        "path": result.path,
        "hops": result.hops,
        "length_m": result.length_m,
        "coverage": result.coverage,
        "total": result.total,
        "share": result.share,
        "upper_bound": result.upper_bound,
        "optimal": result.optimal,
    }
    if isinstance(result, ClosenessResult):
        record |= {name: getattr(result, name) for name in ("eccentricity", "lower_bound", "farthest", "left_out")}
    return record


def outcome_record(outcome: Outcome) -> Record:
    """Return the first line's figures, with whatever else the scenario asked for."""
    ids, demand = outcome.best.network.ids, outcome.scenario.settings.demand
    lines = [result_record(line) for line in outcome.lines]
    for line, plan in zip(lines, outcome.stops, strict=False):
        line["stops"] = {
            "nodes": [ids[node] for node in plan.nodes],
            "metres_along": plan.metres_along.tolist(),
            **{name: getattr(plan, name) for name in ("coverage", "upper_bound", "optimal", "irregular_gaps")},
        }
    record = dict(lines[0])
    if demand is not None:
        placed = float(demand.weights.sum())
        record["demand"] = {
            "label": demand.label,
            "total": placed + demand.unplaced,
            "unplaced": demand.unplaced,
            "already_served": placed - outcome.best.total,
        }
    if outcome.scenario.lines > 1:
        record |= {"lines": lines, "lines_coverage": outcome.coverage}
    if outcome.contest is not None:
        own, best = outcome.contest
        record["my_route"] = {name: getattr(own, name) for name in ("path", "hops", "length_m", "coverage")}
        record["my_route"] |= {"wins": own.coverage > best.coverage, "rival": result_record(best)}
    return record


def overlaps(outcomes: Sequence[Outcome]) -> list[float | None]:
    """Return the share of each scenario's routes that the first's run along too, or None on another network."""
    first = outcomes[0]
    return [
        route_overlap(first.lines, other.lines) if same_network(first.best, other.best) else None for other in outcomes
    ]


def comparison_records(outcomes: Sequence[Outcome]) -> list[Record]:
    """Return a row for each scenario, with its differences from the first."""
    first, rows = outcomes[0], []
    for outcome, overlap in zip(outcomes, overlaps(outcomes), strict=True):
        best, alike = outcome.best, same_demand(first.best, outcome.best)
        both, gained, lost = difference(first.lines, outcome.lines).amounts if alike else (None, None, None)
        rows.append(
            {
                "scenario": outcome.scenario.name,
                "network": best.network.name,
                "k": best.k,
                "radius": best.radius,
                "counting": words.demand_noun(settings_of(best)),
                "coverage": outcome.coverage,
                "share": outcome.share,
                "hops": total_length(outcome.lines, in_metres=False),
                "length_m": None if best.length_m is None else round(total_length(outcome.lines, in_metres=True), 3),
                "route_overlap": overlap,
                "covered_by_both": both,
                "gained": gained,
                "lost": lost,
                "proof": words.proof(*outcome.lines),
            }
        )
    return rows


def comparison_table(outcomes: Sequence[Outcome]) -> list[list[str]]:
    """Return the comparison in words, under a row of headings."""
    table = [["Scenario", "Covered", "Share", "Route", "Against the first", "Route overlap", "Gained", "Lost", "Proof"]]
    records = comparison_records(outcomes)
    for outcome, row in zip(outcomes, records, strict=True):
        changes = [
            words.length_change(outcomes[0].lines, outcome.lines),
            "–" if row["route_overlap"] is None else f"{row['route_overlap']:.0%}",
            *("–" if row[name] is None else words.number(row[name]) for name in ("gained", "lost")),
        ]
        figures = [
            f"{words.number(row['coverage'])} {row['counting']}",
            f"{row['share']:.1%}",
            words.route_length(*outcome.lines),
        ]
        table.append([row["scenario"], *figures, *(["–"] * 4 if row is records[0] else changes), row["proof"]])
    return table


def sweep_table(results: Sequence[Result]) -> list[list[str]]:
    """Return a sweep in words, under a row of headings."""
    return [["Walk", "Covered", "Share", "Route", "Proof"]] + [
        [
            words.reach_label(settings_of(r)),
            words.number(r.coverage),
            f"{r.share:.1%}",
            words.route_length(r),
            words.proof(r),
        ]
        for r in results
    ]


def to_csv(records: Sequence[Mapping[str, Any]]) -> bytes:
    """Return records as a CSV that spreadsheets open as UTF-8, and in which no text can run as a formula."""

    def cell(value: Any) -> Any:
        if isinstance(value, list | tuple):
            value = " > ".join(value)
        starts_formula = isinstance(value, str) and (
            value.startswith(_FORMULA_STARTS) or value.lstrip().startswith(_FORMULA_STARTS)
        )
        return f"'{value}" if starts_formula else value

    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow(records[0])
    writer.writerows([cell(value) for value in record.values()] for record in records)
    return text.getvalue().encode("utf-8-sig")
