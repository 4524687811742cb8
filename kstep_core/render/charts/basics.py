"""What every chart is made of. Each point carries what selecting it should choose, as its custom data."""

import html
from collections.abc import Sequence
from typing import Any

import plotly.graph_objects as go

from kstep_core.analysis.tradeoffs import in_metres, is_settled
from kstep_core.render import palette
from kstep_core.render.text import words
from kstep_core.result import Result, longer_way_metres, settings_of
from kstep_core.settings import Settings

TOOLBAR = {
    "displaylogo": False,
    "modeBarButtons": [["toImage"]],
    "toImageButtonOptions": {"format": "png", "filename": "kstep-chart", "scale": 3},
}

_GRID = "rgba(133, 140, 148, 0.25)"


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


def add_routes(
    chart: go.Figure,
    x: Sequence[float],
    y: Sequence[float],
    results: Sequence[Result],
    style: tuple[str, str, str],
    **more: Any,
) -> None:
    """Add a line with a point for each result. A hollow point is not proven."""
    tips = [
        as_text(f"{settings_of(result).reach_label}: {result.share:.1%} of {base_words(settings_of(result))}")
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


def ring(chart: go.Figure, x: float, y: float, label: str = "") -> None:
    """Ring the point that is shown on the map."""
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


def size_of(result: Result) -> float:
    """Return a route's length in km or in blocks, as its budgets are."""
    return longer_way_metres([result]) / 1000 if in_metres(settings_of(result)) else result.hops


def size_title(settings: Settings) -> str:
    """Return the title for `size_of`."""
    if settings.bus:
        return "The line's longer way (km)"
    return "Route length (km)" if in_metres(settings) else "Route length (blocks)"


def base_words(settings: Settings) -> str:
    """Return what a share is of, briefly."""
    return f"{'unserved' if settings.existing else 'all'} {words.demand_noun(settings)}"


def covered_of(result: Result) -> float:
    """Return a percentage, or with existing stops an amount: those left unserved differ from one walk to the next."""
    return result.coverage if settings_of(result).existing else 100 * result.share


def covered_title(settings: Settings) -> str:
    """Return the title for `covered_of`."""
    noun = words.demand_noun(settings)
    return f"Newly covered {noun}" if settings.existing else f"Share of all {noun}"
