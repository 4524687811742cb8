"""Charts of what a longer route, a longer walk or a detour buys."""

from collections.abc import Sequence
from itertools import groupby

import plotly.graph_objects as go

from kstep_core.analysis.tradeoffs import DETOURS, Point, in_metres
from kstep_core.render import palette
from kstep_core.render.charts.basics import (
    add_routes,
    base_words,
    covered_of,
    covered_title,
    new_chart,
    ring,
    size_of,
    size_title,
)
from kstep_core.result import Result, settings_of
from kstep_core.settings import Settings


def _axes(settings: Settings) -> tuple[str, str]:
    """Return the titles for reach and length."""
    reach = "Walk, k (blocks)" if settings.radius is None else "Walk (m)"
    return reach, size_title(settings)


def budget_chart(
    points: Sequence[Point], settings: Settings, chosen: tuple[float, int], height: int, *, in_buses: bool = False
) -> go.Figure:
    """Return the best coverage for each budget of length or of buses, a line a reach, ringed at the chosen point."""
    title, per_unit = "The most that each length can cover", 1.0
    if in_buses:
        title, axis = "The most found for each fleet", "Buses"
    elif in_metres(settings):
        axis, per_unit = f"Longest route allowed (km{' each way' if settings.bus else ''})", 1e6
    else:
        axis = "Longest route allowed (blocks)"
    chart = new_chart(title, axis, covered_title(settings), height, legend=True)
    if in_buses and points:
        chart.update_xaxes(tickvals=points[0].budgets)
    for index, (reach, group) in enumerate(groupby(points, lambda point: point.reach)):
        line = sorted(group, key=lambda point: point.step)
        x, y = [point.budgets[point.step] / per_unit for point in line], [covered_of(point.result) for point in line]
        more = {
            "name": settings.with_reach(reach).reach_label,
            "customdata": [[reach, point.step] for point in line],
        }
        add_routes(chart, x, y, [point.result for point in line], palette.series(index), **more)
    y_axis = {"rangemode": "tozero", "ticksuffix": "" if settings.existing else "%"}
    for point in points:
        if (point.reach, point.step) == chosen:
            ring(chart, point.budgets[point.step] / per_unit, covered_of(point.result))
    return chart.update_layout(legend={"traceorder": "reversed"}, yaxis=y_axis)


def goal_chart(results: Sequence[Result], settings: Settings, share: float, height: int) -> go.Figure:
    """Return the least length that reaches a share of the city, against reach, ringed at the settings' reach."""
    reach_title, length_title = _axes(settings)
    chart = new_chart(
        f"The shortest route that covers {share:.0%} of {base_words(settings)}", reach_title, length_title, height
    )
    reaches, sizes = [settings_of(result).reach for result in results], [size_of(result) for result in results]
    add_routes(chart, reaches, sizes, results, palette.series(0))
    if settings.reach in reaches:
        ring(chart, settings.reach, sizes[reaches.index(settings.reach)])
    return chart.update_xaxes(tickvals=reaches).update_yaxes(rangemode="tozero")


def detour_chart(results: Sequence[Result], chosen: float, height: int) -> go.Figure:
    """Return the best coverage for each allowance of detour, ringed at the chosen one."""
    title = covered_title(settings_of(results[0])) if results else ""
    chart = new_chart("What each detour covers", "Detour allowed", title, height)
    x, y = [settings_of(result).detour or 0 for result in results], list(map(covered_of, results))
    direct = results[0].coverage if x[:1] == [0] else 0  # Pins and places to serve may rule a direct route out.
    gains = [f"{result.coverage / direct - 1:+.0%}" if direct else "" for result in results]
    labels = {"mode": "lines+markers+text", "text": ["", *gains[1:]], "textposition": "top left"}
    add_routes(chart, x, y, results, (palette.COVERAGE, "solid", "circle"), customdata=[[each] for each in x], **labels)
    if chosen in x:
        ring(chart, chosen, y[x.index(chosen)])
    suffix = "" if results and settings_of(results[0]).existing else "%"
    chart.update_yaxes(range=[0, 1.15 * max(y, default=0) or 1], ticksuffix=suffix)
    return chart.update_xaxes(tickvals=DETOURS, ticksuffix="%", range=[-3, DETOURS[-1] + 3])
