"""The report of a scenario, a comparison or a sweep."""

from collections.abc import Mapping, Sequence
from typing import Any

import plotly.graph_objects as go
from plotly.offline import get_plotlyjs

from kstep_core.analysis.outcome import Outcome, Sweep
from kstep_core.evaluation.comparison import same_network
from kstep_core.naming import junction_name
from kstep_core.plan import Line, Pattern
from kstep_core.render.charts import planning_charts
from kstep_core.render.charts.basics import TOOLBAR
from kstep_core.render.exports import records
from kstep_core.render.exports.pages import Maps, render_page
from kstep_core.render.maps import overlays
from kstep_core.render.maps.files import MapFile
from kstep_core.render.text import stories, words
from kstep_core.units import distance

_CHART_HEIGHT = 190


def to_report(
    outcomes: Sequence[Outcome],
    sweep: Sweep | None = None,
    title: str | None = None,
    todays_lines: Mapping[str, MapFile] | None = None,
) -> bytes:
    """Return the report of one scenario or several, with the charts of a sweep if one is given.

    `todays_lines` has the lines to draw on each network's maps, by its fingerprint.
    """
    title = title or stories.default_title(outcomes, sweep)
    if sweep and not outcomes:
        outcomes = sweep.outcomes()[-1:]
    first, maps = outcomes[0], Maps(todays_lines)
    page: dict[str, Any] = {"sections": [_section(outcome, slot, maps) for slot, outcome in enumerate(outcomes)]}
    if len(outcomes) > 1:
        page["comparison"] = {
            "finding": words.comparison_finding(outcomes),
            "table": records.comparison_table(outcomes),
            "notes": words.balance_notes(outcomes),
            "charts": _charts(planning_charts.comparison_charts(outcomes, records.overlaps(outcomes))),
        }
    if len(outcomes) == 2 and same_network(first.best, outcomes[1].best):
        page["difference"] = maps.draw(overlays.difference_overlay(*outcomes))
    if sweep and sweep.routes:
        page["sweep"] = {
            "finding": stories.sweep_finding(sweep.routes, first.scenario.settings),
            "first_line_only": len(first.routes) > 1,
            "table": records.sweep_table(sweep),
            "charts": _charts(planning_charts.sweep_charts(sweep.routes, first.scenario.settings, _CHART_HEIGHT)),
            "map": maps.draw(overlays.routes_overlay(sweep.routes)),
        }
    networks = [outcome.best.network for outcome in outcomes]
    page["for_buses"] = all(outcome.scenario.settings.bus for outcome in outcomes)
    return render_page("report.html", title, networks, maps, [get_plotlyjs()], **page)


def _section(outcome: Outcome, slot: int, maps: Maps) -> dict[str, Any]:
    settings = outcome.scenario.settings
    return {
        "name": outcome.scenario.name,
        "summary": stories.summary(outcome),
        "figures": words.headline(outcome),
        "table": stories.lines_table(outcome) if len(outcome.routes) > 1 else None,
        "charts": _charts([planning_charts.lines_chart(outcome, (), _CHART_HEIGHT)] if len(outcome.routes) > 1 else []),
        "findings": [finding.text for finding in stories.beside_the_table(outcome)],
        "map": maps.draw(overlays.outcome_overlay(outcome, slot)),
        "settings": words.described_settings(outcome.scenario),
        "notes": [note for part in (settings.demand, settings.existing) if part for note in part.notes],
        "lines": [_direction(outcome, line, pattern) for line in outcome.plan.lines for pattern in line.patterns],
    }


def _direction(outcome: Outcome, line: Line, pattern: Pattern) -> dict[str, Any]:
    """Return one direction of a line: its ends, its stops in order with the way along to each, and its streets."""
    network, course, calls = outcome.plan.network, pattern.course, pattern.calls
    assert course is not None
    title = f"Line {line.name}" if len(outcome.routes) > 1 else "The route"
    if line.is_bus:
        title += (", out", ", back")[pattern.direction]
    return {
        "title": title,
        "ends": [junction_name(network, node) for node in course.nodes[[0, -1]].tolist()],
        "stops": list(zip(calls.names, map(distance, calls.metres), strict=True)) if outcome.stops else [],
        "streets": [
            (street, words.counted(blocks, "block") if metres is None else distance(metres))
            for street, blocks, metres in words.itinerary(network, course)
        ],
    }


def _charts(figures: Sequence[go.Figure]) -> list[str]:
    return [figure.to_html(full_html=False, include_plotlyjs=False, config=TOOLBAR) for figure in figures]
