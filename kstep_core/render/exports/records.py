"""Results as plain records, for JSON, CSV and tables."""

import csv
import io
from collections.abc import Mapping, Sequence
from typing import Any

from kstep_core.analysis.closeness import ClosenessResult
from kstep_core.analysis.comparison import (
    account_of,
    difference,
    other_accounts,
    route_overlap,
    same_demand,
    same_network,
    sole_coverages,
)
from kstep_core.analysis.operations import operation_of
from kstep_core.analysis.scenario import SERVICE, Outcome, Scenario
from kstep_core.analysis.tradeoffs import ShortestResult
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
    if settings_of(result).bus:
        record |= {
            name: getattr(result, name) for name in ("return_path", "return_length_m", "minutes", "return_minutes")
        }
    return record | claims(result)


def claims(result: Result) -> Record:
    """Return what else is proven of a route, or qualifies its proof."""
    record: Record = {"precision": result.precision} if result.precision else {}
    if isinstance(result, ShortestResult):
        record |= {"goal_share": result.goal, "proven_shortest": result.proven_shortest}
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
        for back in plan.directions[1:]:
            line["stops"] |= {
                "return_nodes": [ids[node] for node in back.nodes],
                "return_metres_along": back.metres_along.tolist(),
            }
        if plan.precision:
            line["stops"]["precision"] = plan.precision
    for line, result, sole in zip(lines, outcome.lines, sole_coverages(outcome.lines), strict=True):
        if outcome.scenario.lines > 1:
            line["sole_coverage"] = sole
        if outcome.scenario.settings.bus:
            line["operation"] = running_record(result, outcome.scenario)
    record = dict(lines[0])
    if demand is not None:
        placed = float(demand.weights.sum())
        record["demand"] = {
            "label": demand.label,
            "total": placed + demand.unplaced,
            "unplaced": demand.unplaced,
            "already_served": account_of(outcome.lines).already_served,
        }
        if others := other_accounts(outcome.lines):
            record["demand"]["others"] = {
                each.label: {
                    "coverage": each.covered,
                    "already_served": each.already_served,
                    "total": each.base,
                    "share": each.share,
                }
                for each in others
            }
    if outcome.scenario.lines > 1:
        record |= {"lines": lines, "lines_coverage": outcome.coverage}
        if outcome.stops:
            record["lines_stops_coverage"] = outcome.stops_coverage
    if outcome.scenario.together:
        record |= {"lines": lines, "lines_coverage": outcome.coverage, "lines_upper_bound": outcome.set_bound}
    if outcome.contest is not None:
        own, best = outcome.contest
        unproven = ("nodes", "edges", "k", "radius", "total", "share", "upper_bound", "optimal")
        record["my_route"] = {name: value for name, value in result_record(own).items() if name not in unproven}
        record["my_route"] |= {"wins": own.coverage > best.coverage, "rival": result_record(best)}
    return record


def running_record(line: Result, scenario: Scenario) -> Record:
    """Return what running a bus line takes, with the assumptions behind it."""
    return operation_of(line, scenario)._asdict() | {name: getattr(scenario, name) for name in SERVICE}


def line_rows(outcome: Outcome) -> list[Record]:
    """Return a flat row for each line, with its stops' figures beside the whole line's."""
    rows = [result_record(line) for line in outcome.lines]
    for row, plan in zip(rows, outcome.stops, strict=False):
        row |= {f"stops_{name}": getattr(plan, name) for name in ("coverage", "upper_bound", "optimal")}
    for row, line, sole in zip(rows, outcome.lines, sole_coverages(outcome.lines), strict=True):
        if outcome.scenario.lines > 1:
            row["sole_coverage"] = sole
        if outcome.scenario.settings.bus:
            row |= running_record(line, outcome.scenario)
        if outcome.scenario.together:
            row["lines_upper_bound"] = outcome.set_bound
    return rows


def overlaps(outcomes: Sequence[Outcome]) -> list[float | None]:
    """Return the share of each scenario's routes that the first's run along too, or None on another network."""
    first = outcomes[0]
    return [
        route_overlap(first.lines, other.lines) if same_network(first.best, other.best) else None for other in outcomes
    ]


def comparison_records(outcomes: Sequence[Outcome]) -> list[Record]:
    """Return a row for each scenario, with its differences from the first. Shares are of all on the network."""
    first, rows = outcomes[0], []
    for outcome, overlap in zip(outcomes, overlaps(outcomes), strict=True):
        best, alike = outcome.best, same_demand(first.best, outcome.best)
        account = account_of(outcome.lines)
        both, gained, lost = difference(first.lines, outcome.lines).amounts if alike else (None, None, None)
        rows.append(
            {
                "scenario": outcome.scenario.name,
                "network": best.network.name,
                "k": best.k,
                "radius": best.radius,
                "counting": words.demand_noun(settings_of(best)),
                "coverage": outcome.coverage,
                "share": account.share,
                "share_of": account.base,
                "already_served": account.already_served,
                "hops": total_length(outcome.lines, in_metres=False),
                "length_m": None if best.length_m is None else round(total_length(outcome.lines, in_metres=True), 3),
                **_return_length(outcome),
                "route_overlap": overlap,
                "covered_by_both": both,
                "gained": gained,
                "lost": lost,
                "proof": words.set_proof(outcome)[0],
            }
        )
    return rows


def _return_length(outcome: Outcome) -> Record:
    metres = sum(line.return_length_m or 0 for line in outcome.lines)
    return {"return_length_m": round(metres, 3)} if outcome.scenario.settings.bus else {}


def comparison_table(outcomes: Sequence[Outcome]) -> list[list[str]]:
    """Return the comparison in words, under a row of headings."""
    covered = "Newly covered" if any(outcome.scenario.settings.existing for outcome in outcomes) else "Covered"
    table = [
        ["Scenario", covered, "Share of all", "Route", "Against the first", "Route overlap", "Gained", "Lost", "Proof"]
    ]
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
    has_service = any(settings_of(result).existing for result in results)
    figures = ["Newly covered", "Share of the unserved"] if has_service else ["Covered", "Share of all"]
    return [["Walk", *figures, "Route", "Proof"]] + [
        [
            words.reach_label(settings_of(r)),
            words.number(r.coverage),
            f"{r.share:.1%}",
            words.route_length(r),
            words.proof(r),
        ]
        for r in results
    ]


def to_csv(records: Sequence[Mapping[str, Any]], encoding: str = "utf-8-sig") -> bytes:
    """Return records as a CSV that spreadsheets open as UTF-8, and in which no text can run as a formula."""

    def cell(value: Any) -> Any:
        if isinstance(value, list | tuple):
            value = " > ".join(value)
        starts_formula = isinstance(value, str) and (
            value.startswith(_FORMULA_STARTS) or value.lstrip().startswith(_FORMULA_STARTS)
        )
        return f"'{value}" if starts_formula else value

    text = io.StringIO()
    writer, names = csv.writer(text), list(dict.fromkeys(name for record in records for name in record))
    writer.writerow(map(cell, names))
    writer.writerows([cell(record.get(name)) for name in names] for record in records)
    return text.getvalue().encode(encoding)
