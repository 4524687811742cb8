"""Charts of a sweep, of several lines, and of scenarios and cities side by side."""

from collections.abc import Sequence
from typing import Any

import plotly.graph_objects as go

from kstep_core.analysis.lines.curve import SetPoint, line_by_line
from kstep_core.analysis.outcome import Outcome
from kstep_core.analysis.tradeoffs import in_metres
from kstep_core.evaluation.comparison import account_of
from kstep_core.render import palette
from kstep_core.render.charts.basics import (
    add_line,
    add_routes,
    as_text,
    covered_of,
    covered_title,
    new_chart,
    ring,
    size_of,
    size_title,
)
from kstep_core.render.text import words
from kstep_core.result import Result, longer_way_metres, settings_of, total_length
from kstep_core.settings import Settings

_BAR_PIXELS = 38
_LETTER_WIDTH, _LINE_HEIGHT = 0.028, 0.19  # As shares of the smallest chart's axes.


def _spaced_labels(x: Sequence[float], y: Sequence[float], labels: Sequence[str], first: int = 0) -> list[str]:
    """Return the labels, blank where one would run into another. The one at `first` is always kept."""
    width, height = max(x) or 1, max(y) or 1
    kept: list[int] = []
    for index in (first, len(labels) - 1, *range(len(labels))):
        if all(
            abs(x[index] - x[other]) / width > _LETTER_WIDTH * (len(labels[index]) + 1)
            or abs(y[index] - y[other]) / height > _LINE_HEIGHT
            for other in kept
        ):
            kept.append(index)
    return [label if index in kept else "" for index, label in enumerate(labels)]


def sweep_charts(results: Sequence[Result], settings: Settings, height: int) -> list[go.Figure]:
    """Return coverage and length against reach, and coverage against length, ringed at the settings' reach.

    Every axis of an amount starts at zero, so that a small change looks small.
    """
    reaches = [settings_of(result).reach for result in results]
    sizes, shares = [size_of(result) for result in results], [covered_of(result) for result in results]
    walk = "walk (k)" if settings.radius is None else "walk (m)"
    shown = settings.reach in reaches
    at = reaches.index(settings.reach) if shown else 0
    text = _spaced_labels(shares, sizes, [f"{reach:g}" for reach in reaches], at) if results else []
    ringed = text[at] if shown else ""  # The ring carries its own label, which then stands clear of it.
    text = ["" if shown and index == at else label for index, label in enumerate(text)]
    labels = {"mode": "markers+text", "text": text, "textposition": "bottom center", "textfont": {"size": 11}}
    plans: list[tuple[str, Sequence[float], Sequence[float], str, dict[str, Any]]] = [
        (f"{covered_title(settings)}, by {walk}", reaches, shares, palette.COVERAGE, {}),
        (f"{size_title(settings)}, by {walk}", reaches, sizes, palette.ROUTE, {}),
        (f"Length against coverage, by {walk}", shares, sizes, palette.NEUTRAL, labels),
    ]
    charts, suffix = [], "" if settings.existing else "%"
    for title, x, y, colour, more in plans:
        chart = new_chart(title, "", "", height)
        add_routes(chart, x, y, results, (colour, "solid", "circle"), **more)
        if shown:
            ring(chart, x[at], y[at], ringed if more else "")
        x_axis: dict[str, Any] = {"ticksuffix": suffix, "rangemode": "tozero"} if x is shares else {}
        if x is reaches and settings.radius is None and len(reaches) < 15:
            x_axis = {"tickvals": reaches}
        y_axis = {"range": [0, 1.15 * max(y, default=0) or 1], "ticksuffix": suffix if y is shares else "", "nticks": 4}
        margin, snug = {"l": 40, "t": 24, "b": 22}, {"automargin": False}
        charts.append(chart.update_layout(xaxis=x_axis | snug, yaxis=y_axis | snug, margin=margin, title_font_size=13))
    return charts


def comparison_charts(outcomes: Sequence[Outcome], overlaps: Sequence[float | None]) -> list[go.Figure]:
    """Return bars of coverage, of length, of any buses, and of each route's overlap with the first."""
    every = [outcome.scenario.settings for outcome in outcomes]
    in_km = all(outcome.best.length_m is not None for outcome in outcomes) and any(map(in_metres, every))
    if in_km:
        sizes = [longer_way_metres(outcome.routes) / 1000 for outcome in outcomes]
        length = size_title(max(every, key=lambda settings: (settings.bus, in_metres(settings))))
    else:
        sizes = [total_length(outcome.routes, in_metres=False) for outcome in outcomes]
        length = "Route length (blocks)"
    nouns = {words.demand_noun(outcome.scenario.settings) for outcome in outcomes}
    noun = nouns.pop() if len(nouns) == 1 else "counted"
    covered = "New" if any(outcome.scenario.settings.existing for outcome in outcomes) else "Covered"
    plans: list[tuple[str, Sequence[float | None], str]] = [
        (f"{covered} (% of all {noun})", [100 * account_of(outcome.routes).share for outcome in outcomes], ".1f"),
        (length, sizes, ".1f" if in_km else ".0f"),
        ("Shared with the first route (%)", [None if share is None else 100 * share for share in overlaps], ".0f"),
    ]
    if any(settings.bus for settings in every):
        fleets = [outcome.operation.buses if outcome.scenario.settings.bus else None for outcome in outcomes]
        plans.insert(2, ("Buses", fleets, "d"))
    charts, rows = [], list(range(len(outcomes)))
    for title, values, form in plans:
        chart = new_chart(title, "", "", _BAR_PIXELS * (len(rows) + 1))
        chart.add_bar(
            x=list(values),
            y=rows,
            orientation="h",
            width=0.4,
            text=["" if value is None else format(value, form) for value in values],
            textposition="outside",
            textfont_size=12,
            constraintext="none",
            cliponaxis=False,
            marker_color=list(palette.SERIES[: len(outcomes)]),
            hoverinfo="skip",
        )
        for row, outcome in enumerate(outcomes):  # Above its bar, a name has the chart's whole width.
            name = as_text(outcome.scenario.name)
            chart.add_annotation(text=name, x=0, y=row - 0.42, xanchor="left", showarrow=False, font_size=11)
        chart.update_xaxes(visible=False, range=[0, 1.2 * max(value or 0 for value in values) or 1])
        chart.update_yaxes(visible=False, range=[len(rows) - 0.7, -0.7])
        charts.append(chart.update_layout(margin={"t": 26, "l": 4, "b": 4}, title_font_size=13))
    return charts


def cities_chart(sweeps: Sequence[tuple[Sequence[Result], int]], height: int) -> go.Figure:
    """Return several networks' sweeps, each with its diameter, normalised as in the paper's Figure 9."""
    chart = new_chart("Each point is one k", "Coverage ÷ junctions", "Route length ÷ diameter", height, legend=True)
    for index, (results, diameter) in enumerate(sweeps):
        x = [result.coverage / result.network.node_count for result in results]
        y = [result.hops / max(diameter, 1) for result in results]
        text = [f"k = {result.k}" if result in (results[0], results[-1]) else "" for result in results]
        labels = {"mode": "lines+markers+text", "text": text, "textposition": "top center"}
        add_routes(chart, x, y, results, palette.series(index), name=as_text(results[0].network.name), **labels)
    chart.update_xaxes(rangemode="tozero").update_yaxes(rangemode="tozero")
    return chart.update_layout(legend={"orientation": "h", "y": -0.14})


def lines_chart(outcome: Outcome, smaller: Sequence[SetPoint], height: int) -> go.Figure:
    """Return coverage against the number of lines, with any bounds.

    `smaller` has the best sets of fewer lines. Without them, the outcome's own lines are added one by one.
    """
    settings, points = outcome.scenario.settings, line_by_line(outcome.routes)
    points = [*(smaller or points[:-1]), points[-1]._replace(bound=outcome.set_bound)]
    noun, bounded = words.demand_noun(settings), [point for point in points if point.bound is not None]
    what = ": the best set of each size found" if smaller else ", as each line is added"
    chart = new_chart(f"{'Newly covered' if settings.existing else 'Covered'} {noun}{what}", "", "", height)
    for name, style, shown in (
        ("no set covers over", (palette.NEUTRAL, "dot", "diamond-open"), [(p.lines, p.bound or 0) for p in bounded]),
        ("covered", (palette.COVERAGE, "solid", "circle"), [(p.lines, p.coverage) for p in points]),
    ):
        tips = [f"{words.counted(count, 'line')}: {name} {words.number(amount)}" for count, amount in shown]
        x, y = [count for count, _ in shown], [amount for _, amount in shown]
        add_line(chart, x, y, style, name=name, hovertext=tips, hoverinfo="text")
    top = max(point.bound or point.coverage for point in points)
    if bounded:
        chart.add_annotation(
            text="◇ no set covers more", x=0, y=1, xref="paper", yref="paper", showarrow=False, font_size=11
        )
    counts = [point.lines for point in points]
    ticks = {
        "automargin": False,
        "tickvals": counts,
        "ticktext": [words.counted(n, "line") if n == 1 else str(n) for n in counts],
    }
    y_axis = {"range": [0, 1.15 * top or 1], "nticks": 4, "automargin": False}
    return chart.update_layout(xaxis=ticks, yaxis=y_axis, margin={"l": 40, "t": 24, "b": 22}, title_font_size=13)
