"""The choices that a design leaves open. Each point carries its curve and its position on it, as its custom data."""

from collections.abc import Sequence

import plotly.graph_objects as go

from kstep_core.analysis.design.choices import Curves
from kstep_core.analysis.design.found import Design
from kstep_core.render import palette
from kstep_core.render.charts.basics import add_line, as_text, new_chart
from kstep_core.render.text.access_words import access_label
from kstep_core.render.text.amounts import number
from kstep_core.render.text.bus_words import buses

_HEIGHT = 230


def access_against_served(curves: Curves, chosen: Design | None = None) -> go.Figure:
    """Return the access of the designs for one fleet against the share that they serve, with today's for comparison."""
    designs = curves.by_served
    title = f"More access, or more people served, with {buses(designs[0].fleet)}"
    chart = new_chart(title, "People served (%)", access_label(designs[0].evaluation), _HEIGHT)
    _add_designs(chart, "by_served", designs, [100 * each.evaluation.served_share for each in designs], chosen)
    if (today := designs[0].evaluation.today) is not None:
        chart.add_scatter(
            x=[100 * today.served_share],
            y=[today.access],
            mode="markers+text",
            text=["Today"],
            textposition="top center",
            marker={"color": palette.NEUTRAL, "symbol": "diamond", "size": 9},
            hovertext=[f"Today: {today.served_share:.1%} served, access {number(today.access)}"],
            hoverinfo="text",
            cliponaxis=False,
        )
    return chart


def access_against_fleet(curves: Curves, chosen: Design | None = None) -> go.Figure:
    """Return the access of the designs for several fleets. One that serves too few people has an open marker."""
    designs = curves.by_fleet
    chart = new_chart(
        "Access against the fleet", "Buses for the new lines", access_label(designs[0].evaluation), _HEIGHT
    )
    _add_designs(chart, "by_fleet", designs, [each.fleet for each in designs], chosen)
    chart.update_traces(marker_symbol=["circle" if each.serves_enough else "circle-open" for each in designs])
    return chart


def _add_designs(
    chart: go.Figure, curve: str, designs: Sequence[Design], x: Sequence[float], chosen: Design | None
) -> None:
    hovers = [
        f"{buses(each.fleet)}: {each.evaluation.served_share:.1%} served, {each.evaluation.frequent_share:.1%} "
        f"frequently<br>{as_text(access_label(each.evaluation))}: {number(each.evaluation.access)} (best found)"
        for each in designs
    ]
    add_line(
        chart,
        x,
        [each.evaluation.access for each in designs],
        palette.series(0),
        marker={"color": palette.ROUTE, "size": [15 if each is chosen else 9 for each in designs]},
        customdata=[[curve, index] for index in range(len(designs))],
        hovertext=hovers,
        hoverinfo="text",
    )
