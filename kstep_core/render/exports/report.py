"""One HTML file that shows a scenario or a comparison, opens offline and prints cleanly."""

import base64
import datetime
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import plotly.graph_objects as go
from jinja2 import Environment, FileSystemLoader
from plotly.offline import get_plotlyjs

from kstep_core.analysis.comparison import same_network
from kstep_core.analysis.scenario import Outcome, outcome_of
from kstep_core.naming import end_names, junction_name
from kstep_core.render.charts import planning_charts
from kstep_core.render.charts.basics import TOOLBAR
from kstep_core.render.exports import records
from kstep_core.render.maps import leaflet, overlays
from kstep_core.render.maps.files import MapFile
from kstep_core.render.maps.layers import Overlay
from kstep_core.render.text import stories, words
from kstep_core.result import Result, settings_of
from kstep_core.units import distance

_CHART_HEIGHT = 190


class _Maps:
    """Draws a report's maps, and gathers the files that they need, each once."""

    def __init__(self, todays_lines: Mapping[str, MapFile]) -> None:
        self.files: dict[str, str] = {}
        self._todays_lines = todays_lines

    def _name_of(self, file: Path | MapFile) -> str:
        if isinstance(file, Path):
            return file.name
        if file.key not in self.files:
            self.files[file.key] = _encoded(file.make(), "application/octet-stream")
        return file.key

    def draw(self, overlay: Overlay) -> dict[str, str]:
        """Return the id of a map's element, and the script that fills it."""
        overlay.add_todays_lines(self._todays_lines)
        drawing = leaflet.base_map(overlay.network, self._name_of)
        drawing.options["scroll_wheel_zoom"] = False  # The wheel is for reading on.
        leaflet.overlay_layer(overlay, self._name_of).add_to(drawing)
        figure: Any = drawing.get_root()
        figure.render()
        return {"id": drawing.get_name(), "script": figure.script.render()}


def to_report(
    outcomes: Sequence[Outcome],
    sweep: Sequence[Result] = (),
    title: str | None = None,
    todays_lines: Mapping[str, MapFile] | None = None,
) -> bytes:
    """Return the report of one scenario or several, with the charts of a sweep if one is given.

    `todays_lines` has the lines to draw on each network's maps, by its fingerprint.
    """
    title = title or stories.default_title(outcomes, sweep)
    outcomes = outcomes or [outcome_of(sweep[-1], words.reach_label(settings_of(sweep[-1])))]
    first, maps = outcomes[0], _Maps(todays_lines or {})
    page: dict[str, Any] = {"sections": [_section(outcome, slot, maps) for slot, outcome in enumerate(outcomes)]}
    if len(outcomes) > 1:
        page["comparison"] = {
            "finding": words.comparison_finding(outcomes),
            "table": records.comparison_table(outcomes),
            "charts": _charts(planning_charts.comparison_charts(outcomes, records.overlaps(outcomes))),
        }
    if len(outcomes) == 2 and same_network(first.best, outcomes[1].best):
        page["difference"] = maps.draw(overlays.difference_overlay(*outcomes))
    if sweep:
        page["sweep"] = {
            "finding": stories.sweep_finding(sweep, first.scenario.settings),
            "first_line_only": len(first.lines) > 1,
            "table": records.sweep_table(sweep),
            "charts": _charts(planning_charts.sweep_charts(sweep, first.scenario.settings, _CHART_HEIGHT)),
            "map": maps.draw(overlays.routes_overlay(sweep)),
        }
    networks = [outcome.best.network for outcome in outcomes]
    template = Environment(loader=FileSystemLoader(Path(__file__).parent), autoescape=True).get_template("report.html")
    return template.render(
        **page,
        title=title,
        for_buses=all(outcome.scenario.settings.bus for outcome in outcomes),
        where=", ".join(dict.fromkeys(network.name for network in networks)),
        date=datetime.date.today().isoformat(),
        credits=sorted({network.credit for network in networks} - {""}),
        scripts=[*map(_data_url, leaflet.SCRIPTS), _encoded(get_plotlyjs().encode(), "text/javascript")],
        styles=[_data_url(path) for path in leaflet.STYLES],
        files=maps.files,
    ).encode()


def _section(outcome: Outcome, slot: int, maps: _Maps) -> dict[str, Any]:
    settings = outcome.scenario.settings
    return {
        "name": outcome.scenario.name,
        "summary": stories.summary(outcome),
        "figures": words.headline(outcome),
        "table": stories.lines_table(outcome) if len(outcome.lines) > 1 else None,
        "charts": _charts([planning_charts.lines_chart(outcome, (), _CHART_HEIGHT)] if len(outcome.lines) > 1 else []),
        "findings": stories.beside_the_table(outcome),
        "map": maps.draw(overlays.outcome_overlay(outcome, slot)),
        "settings": words.described_settings(outcome.scenario),
        "notes": [note for part in (settings.demand, settings.existing) if part for note in part.notes],
        "lines": [_line(outcome, index, way) for index in range(len(outcome.lines)) for way in range(1 + settings.bus)],
    }


def _line(outcome: Outcome, index: int, direction: int) -> dict[str, Any]:
    """Return one direction of a line: its ends, its stops in order with the way along to each, and its streets."""
    line, stops = outcome.lines[index], []
    if index < len(outcome.stops):
        calls = outcome.stops[index].directions[direction]
        along = zip(calls.nodes.tolist(), calls.metres_along, strict=True)
        stops = [(junction_name(line.network, node), distance(metres)) for node, metres in along]
    streets = [
        (street, words.counted(blocks, "block") if metres is None else distance(metres))
        for street, blocks, metres in words.itinerary(line, direction)
    ]
    title = f"Line {index + 1}" if len(outcome.lines) > 1 else "The route"
    if outcome.scenario.settings.bus:
        title += ", back" if direction else ", out"
    return {"title": title, "ends": end_names(line)[:: -1 if direction else 1], "stops": stops, "streets": streets}


def _charts(figures: Sequence[go.Figure]) -> list[str]:
    return [figure.to_html(full_html=False, include_plotlyjs=False, config=TOOLBAR) for figure in figures]


def _data_url(path: Path) -> str:
    return _encoded(path.read_bytes(), "text/css" if path.suffix == ".css" else "text/javascript")


def _encoded(data: bytes, kind: str) -> str:
    return f"data:{kind};charset=utf-8;base64,{base64.b64encode(data).decode()}"
