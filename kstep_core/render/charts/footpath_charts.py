"""Charts of what footpaths bring in, beside what a longer route does."""

from collections.abc import Callable, Sequence

import plotly.graph_objects as go

from kstep_core.analysis.footpaths.rules import UnitCosts
from kstep_core.analysis.footpaths.tradeoff import Step, Tradeoff
from kstep_core.render import palette
from kstep_core.render.charts.basics import add_line, as_text, new_chart
from kstep_core.render.text import words
from kstep_core.render.text.amounts import money


def tradeoff_charts(tradeoff: Tradeoff, costs: UnitCosts, currency: str, height: int) -> tuple[go.Figure, go.Figure]:
    """Return the people gained against metres of footpath, and against kilometres of route, on the same scale."""
    noun = words.demand_noun(tradeoff.found.settings)
    top = 1.08 * max(tradeoff.paths[-1].gain, tradeoff.routes[-1].gain) or 1

    def draw(
        chart: go.Figure, steps: Sequence[Step], unit: float, cost_of: Callable[[float], float], style: tuple[str, str]
    ) -> go.Figure:
        tips = [
            as_text(f"{words.distance(metres)}: {words.number(gain)} more {noun}")
            + as_text(f", for {money(cost_of(metres), currency, short=True)} a year")
            for metres, gain in steps
        ]
        x = [step.metres / unit for step in steps]
        y = [step.gain for step in steps]
        add_line(chart, x, y, (style[0], "solid", style[1]), hovertext=tips, hoverinfo="text")
        return chart.update_yaxes(range=[0, top]).update_xaxes(range=[0, 1.05 * x[-1] or 1])

    paths = new_chart("Building footpaths", "Footpath (m)", f"More {noun}", height)
    routes = new_chart("Lengthening the route", "Extra route (km)", "", height)
    return (
        draw(paths, tradeoff.paths, 1, costs.of_paths, (palette.GAINED, "square")),
        draw(routes, tradeoff.routes, 1000, costs.of_route, (palette.ROUTE, "circle")),
    )
