"""The Method page's illustrations, drawn from real solves."""

from collections.abc import Sequence
from itertools import groupby

import numpy as np
import plotly.graph_objects as go

from kstep_core.analysis.paper.experiments import METHODS, Trial
from kstep_core.geometry import coordinates
from kstep_core.render import palette
from kstep_core.render.charts.basics import add_line, new_chart
from kstep_core.render.text import words
from kstep_core.result import Result, catchment_nodes, footprint_of


def example_chart(result: Result, title: str, height: int) -> go.Figure:
    """Return a small network with a route in squares, its catchment in discs and the rest in rings."""
    network, route = result.network, footprint_of(result).route
    xy, covered = coordinates(network), catchment_nodes(result)
    chart = new_chart(title, "", "", height)
    edges = np.concatenate([xy[network.edges], np.full((network.edge_count, 1, 2), np.nan)], axis=1).reshape(-1, 2)
    chart.add_scatter(x=edges[:, 0], y=edges[:, 1], mode="lines", line={"color": palette.NEUTRAL, "width": 1})
    rest = np.setdiff1d(np.arange(network.node_count), footprint_of(result).reached)
    for nodes, colour, symbol in ((rest, palette.NEUTRAL, "circle-open"), (covered, palette.COVERAGE, "circle")):
        chart.add_scatter(
            x=xy[nodes, 0], y=xy[nodes, 1], mode="markers", marker={"color": colour, "symbol": symbol, "size": 11}
        )
    marker = {"color": palette.ROUTE, "symbol": "square", "size": 11}
    chart.add_scatter(x=xy[route, 0], y=xy[route, 1], marker=marker, line={"width": 4}, mode="lines+markers")
    chart.update_traces(hoverinfo="skip").update_xaxes(visible=False).update_yaxes(visible=False, scaleanchor="x")
    return chart.update_layout(margin={"l": 4, "r": 4, "b": 4})


def pruning_chart(trials: Sequence[Trial], height: int) -> go.Figure:
    """Return each method's time against the number of shortest paths a pair, as in the paper's Figure 5."""
    chart = new_chart("Time as shortest paths multiply", "Shortest paths a pair", "Seconds", height, legend=True)
    for index, method in enumerate(METHODS):
        done = [trial for trial in trials if trial.method == method and trial.seconds is not None]
        add_line(chart, [t.paths_per_pair for t in done], [t.seconds for t in done], palette.series(index), name=method)
    chart.update_xaxes(type="log", dtick=1).update_yaxes(type="log", dtick=1)
    return chart.update_layout(legend={"orientation": "h", "y": -0.2})


def pruning_table(trials: Sequence[Trial]) -> list[list[str]]:
    """Return a row for each graph, with each method's coverage and time."""
    table = [["Paths a pair", *METHODS]]
    for ratio, group in groupby(trials, lambda trial: trial.paths_per_pair):
        cells = [
            "Stopped by the memory guard" if t.seconds is None else f"{t.coverage} in {t.seconds:.3f} s" for t in group
        ]
        table.append([words.path_ratio(ratio), *cells])
    return table
