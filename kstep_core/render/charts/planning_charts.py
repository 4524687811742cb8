"""Plotly charts. Each point carries what selecting it should choose, as its first custom datum."""

import html
from collections.abc import Sequence
from itertools import groupby
from typing import Any

import plotly.graph_objects as go

from kstep_core.analysis.comparison import account_of
from kstep_core.analysis.scenario import Outcome
from kstep_core.analysis.tradeoffs import Point, in_metres, is_settled
from kstep_core.render import palette
from kstep_core.render.text import words
from kstep_core.result import Result, settings_of, total_length
from kstep_core.settings import Settings

TOOLBAR = {
    "displaylogo": False,
    "modeBarButtons": [["toImage"]],
    "toImageButtonOptions": {"format": "png", "filename": "kstep-chart", "scale": 3},
}

_GRID = "rgba(133, 140, 148, 0.25)"
_BAR_PIXELS = 38
_LETTER_WIDTH, _LINE_HEIGHT = 0.028, 0.19  # As shares of the smallest chart's axes.


def as_text(text: str) -> str:
    """Return text that Plotly, which reads some HTML, shows as typed."""
    return html.escape(text, quote=False)


def new_chart(title: str, x: str, y: str, height: int, *, legend: bool = False) -> go.Figure:
    """Return an empty chart. Its template is explicit, so that it looks the same in a report."""
    axis = {"gridcolor": _GRID, "zeroline": False, "fixedrange": True, "automargin": True}
    return go.Figure(
        layout={
            "template": "none",
            "title": {
                "text": as_text(title),
                "x": 0,
                "xref": "container",
                "y": 1,
                "yanchor": "top",
                "pad": {"t": 6, "l": 4},
                "font": {"size": 14},
            },
            "xaxis": axis | {"title": {"text": as_text(x), "standoff": 8, "font": {"size": 12}}},
            "yaxis": axis | {"title": {"text": as_text(y), "standoff": 12, "font": {"size": 12}}},
            "height": height,
            "margin": {"l": 56, "r": 12, "t": 32, "b": 44, "pad": 3},
            "showlegend": legend,
            "hovermode": "closest",
            "dragmode": False,
        }
    )


def add_line(chart: go.Figure, x: Sequence[Any], y: Sequence[Any], style: tuple[str, str, str], **more: Any) -> None:
    """Add a line with markers, in a colour, dash and symbol."""
    colour, dash, symbol = style
    defaults = {
        "mode": "lines+markers",
        "line": {"color": colour, "dash": dash, "width": 2},
        "marker": {"color": colour, "symbol": symbol, "size": 7},
        "unselected": {"marker": {"opacity": 1}},
        "cliponaxis": False,
    }
    chart.add_scatter(x=list(x), y=list(y), **defaults | more)


def _add_routes(
    chart: go.Figure,
    x: Sequence[float],
    y: Sequence[float],
    results: Sequence[Result],
    style: tuple[str, str, str],
    **more: Any,
) -> None:
    tips = [
        as_text(f"{words.reach_label(settings_of(result))}: {result.share:.1%} of {_base(settings_of(result))}")
        + f"<br>{words.route_length(result)}<br>{words.proof(result)}"
        for result in results
    ]
    marker = {
        "color": style[0],
        "size": 7,
        "symbol": [style[2] if is_settled(result) else "circle-open" for result in results],
    }
    reaches = [[settings_of(result).reach] for result in results]
    add_line(
        chart, x, y, style, **{"hovertext": tips, "hoverinfo": "text", "marker": marker, "customdata": reaches} | more
    )


def _ring(chart: go.Figure, x: float, y: float, label: str = "") -> None:
    marker = {"symbol": "circle-open", "size": 17, "color": palette.ROUTE, "line": {"width": 2.5}}
    chart.add_scatter(
        x=[x],
        y=[y],
        mode="markers+text",
        text=[label],
        textposition="bottom center",
        textfont={"size": 11},
        marker=marker,
        name="Shown on the map",
        hoverinfo="skip",
        showlegend=False,
        cliponaxis=False,
    )


def _size(result: Result) -> float:
    return (result.length_m or 0) / 1000 if in_metres(settings_of(result)) else result.hops


def _base(settings: Settings) -> str:
    """Return what a share is of, briefly."""
    return f"{'unserved' if settings.existing else 'all'} {words.demand_noun(settings)}"


def _covered(result: Result) -> float:
    """Return a percentage, or with existing stops an amount: those left unserved differ from one walk to the next."""
    return result.coverage if settings_of(result).existing else 100 * result.share


def _covered_title(settings: Settings) -> str:
    noun = words.demand_noun(settings)
    return f"Newly covered {noun}" if settings.existing else f"Share of all {noun}"


def _axes(settings: Settings) -> tuple[str, str]:
    """Return the titles for reach and length."""
    reach = "Walk, k (blocks)" if settings.radius is None else "Walk (m)"
    return reach, "Route (km)" if in_metres(settings) else "Route (blocks)"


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
    sizes, shares = [_size(result) for result in results], [_covered(result) for result in results]
    walk = "walk (k)" if settings.radius is None else "walk (m)"
    size_unit, shown = "km" if in_metres(settings) else "blocks", settings.reach in reaches
    at = reaches.index(settings.reach) if shown else 0
    text = _spaced_labels(shares, sizes, [f"{reach:g}" for reach in reaches], at) if results else []
    ringed = text[at] if shown else ""  # The ring carries its own label, which then stands clear of it.
    text = ["" if shown and index == at else label for index, label in enumerate(text)]
    labels = {"mode": "markers+text", "text": text, "textposition": "bottom center", "textfont": {"size": 11}}
    plans: list[tuple[str, Sequence[float], Sequence[float], str, dict[str, Any]]] = [
        (f"{_covered_title(settings)}, by {walk}", reaches, shares, palette.COVERAGE, {}),
        (f"Route length ({size_unit}), by {walk}", reaches, sizes, palette.ROUTE, {}),
        (f"Length against coverage, by {walk}", shares, sizes, palette.NEUTRAL, labels),
    ]
    charts, suffix = [], "" if settings.existing else "%"
    for title, x, y, colour, more in plans:
        chart = new_chart(title, "", "", height)
        _add_routes(chart, x, y, results, (colour, "solid", "circle"), **more)
        if shown:
            _ring(chart, x[at], y[at], ringed if more else "")
        x_axis: dict[str, Any] = {"ticksuffix": suffix, "rangemode": "tozero"} if x is shares else {}
        if x is reaches and settings.radius is None and len(reaches) < 15:
            x_axis = {"tickvals": reaches}
        y_axis = {"range": [0, 1.15 * max(y, default=0) or 1], "ticksuffix": suffix if y is shares else "", "nticks": 4}
        margin, snug = {"l": 40, "t": 24, "b": 22}, {"automargin": False}
        charts.append(chart.update_layout(xaxis=x_axis | snug, yaxis=y_axis | snug, margin=margin, title_font_size=13))
    return charts


def comparison_charts(outcomes: Sequence[Outcome], overlaps: Sequence[float | None]) -> list[go.Figure]:
    """Return bars of coverage, of length, and of each route's overlap with the first where there is one."""
    in_km = all(outcome.best.length_m is not None for outcome in outcomes)
    sizes = [total_length(outcome.lines, in_metres=in_km) / (1000 if in_km else 1) for outcome in outcomes]
    nouns = {words.demand_noun(outcome.scenario.settings) for outcome in outcomes}
    noun = nouns.pop() if len(nouns) == 1 else "counted"
    covered = "New" if any(outcome.scenario.settings.existing for outcome in outcomes) else "Covered"
    plans: list[tuple[str, Sequence[float | None], str]] = [
        (f"{covered} (% of all {noun})", [100 * account_of(outcome.lines).share for outcome in outcomes], ".1f"),
        ("Route length (km)" if in_km else "Route length (blocks)", sizes, ".1f" if in_km else ".0f"),
        ("Shared with the first route (%)", [None if share is None else 100 * share for share in overlaps], ".0f"),
    ]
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
        _add_routes(chart, x, y, results, palette.series(index), name=as_text(results[0].network.name), **labels)
    chart.update_xaxes(rangemode="tozero").update_yaxes(rangemode="tozero")
    return chart.update_layout(legend={"orientation": "h", "y": -0.14})


def budget_chart(points: Sequence[Point], settings: Settings, chosen: tuple[float, int], height: int) -> go.Figure:
    """Return the best coverage for each budget, a line a reach, ringed at the chosen reach and step."""
    unit, per_unit = ("km", 1e6) if in_metres(settings) else ("blocks", 1)
    chart = new_chart(
        "The most that each length can cover",
        f"Longest route allowed ({unit})",
        _covered_title(settings),
        height,
        legend=True,
    )
    for index, (reach, group) in enumerate(groupby(points, lambda point: point.reach)):
        line = sorted(group, key=lambda point: point.step)
        x, y = [point.budgets[point.step] / per_unit for point in line], [_covered(point.result) for point in line]
        more = {
            "name": words.reach_label(settings.with_reach(reach)),
            "customdata": [[reach, point.step] for point in line],
        }
        _add_routes(chart, x, y, [point.result for point in line], palette.series(index), **more)
    y_axis = {"rangemode": "tozero", "ticksuffix": "" if settings.existing else "%"}
    for point in points:
        if (point.reach, point.step) == chosen:
            _ring(chart, point.budgets[point.step] / per_unit, _covered(point.result))
    return chart.update_layout(legend={"traceorder": "reversed"}, yaxis=y_axis)


def goal_chart(results: Sequence[Result], settings: Settings, share: float, height: int) -> go.Figure:
    """Return the least length that reaches a share of the city, against reach, ringed at the settings' reach."""
    reach_title, size_title = _axes(settings)
    chart = new_chart(
        f"The shortest route that covers {share:.0%} of {_base(settings)}", reach_title, size_title, height
    )
    reaches, sizes = [settings_of(result).reach for result in results], [_size(result) for result in results]
    _add_routes(chart, reaches, sizes, results, palette.series(0))
    if settings.reach in reaches:
        _ring(chart, settings.reach, sizes[reaches.index(settings.reach)])
    return chart.update_xaxes(tickvals=reaches).update_yaxes(rangemode="tozero")
