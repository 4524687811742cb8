"""One HTML file that shows a scenario or a comparison, opens offline and prints cleanly."""

import base64
import datetime
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import plotly.graph_objects as go
from jinja2 import Environment, FileSystemLoader
from plotly.offline import get_plotlyjs

from kstep_core.analysis.comparison import same_network
from kstep_core.analysis.scenario import Outcome
from kstep_core.network import fingerprint
from kstep_core.render.charts import planning_charts
from kstep_core.render.exports import records
from kstep_core.render.maps import leaflet, overlays
from kstep_core.render.maps.drawing import street_file
from kstep_core.render.text import words
from kstep_core.result import Result

_CHART_HEIGHT = 220


def to_report(outcomes: Sequence[Outcome], sweep: Sequence[Result] = ()) -> bytes:
    """Return the report of one scenario or several, with the charts of a sweep if one is given."""
    first, group = outcomes[0], "report" if len(outcomes) > 1 else None
    networks = {fingerprint(outcome.best.network): outcome.best.network for outcome in outcomes}
    page: dict[str, Any] = {"sections": [_section(outcome, slot, group) for slot, outcome in enumerate(outcomes)]}
    if len(outcomes) > 1:
        page["comparison"] = {
            "finding": words.comparison_finding(outcomes),
            "table": records.comparison_table(outcomes),
            "charts": _charts(planning_charts.comparison_charts(outcomes, records.overlaps(outcomes), _CHART_HEIGHT)),
        }
    if len(outcomes) == 2 and same_network(first.best, outcomes[1].best):
        page["difference"] = _map(overlays.difference_overlay(*outcomes), group)
    if sweep:
        page["sweep"] = {
            "table": records.sweep_table(sweep),
            "charts": _charts(planning_charts.sweep_charts(sweep, first.scenario.settings, _CHART_HEIGHT)),
            "map": _map(overlays.routes_overlay(sweep), None),
        }
    template = Environment(loader=FileSystemLoader(Path(__file__).parent), autoescape=True).get_template("report.html")
    return template.render(
        **page,
        title=", ".join(network.name for network in networks.values()),
        date=datetime.date.today().isoformat(),
        credits=sorted({network.credit for network in networks.values()} - {""}),
        scripts=[*map(_data_url, leaflet.SCRIPTS), _encoded(get_plotlyjs().encode(), "text/javascript")],
        styles=[_data_url(path) for path in leaflet.STYLES],
        streets={key: _encoded(street_file(network), "application/octet-stream") for key, network in networks.items()},
    ).encode()


def _section(outcome: Outcome, slot: int, group: str | None) -> dict[str, Any]:
    settings = outcome.scenario.settings
    return {
        "name": outcome.scenario.name,
        "figures": words.headline(outcome),
        "findings": words.findings(outcome),
        "map": _map(overlays.outcome_overlay(outcome, slot), group),
        "settings": words.described_settings(outcome.scenario),
        "notes": [note for part in (settings.demand, settings.existing) if part for note in part.notes],
        "itineraries": [
            [
                (street, words.counted(blocks, "block") if metres is None else words.distance(metres))
                for street, blocks, metres in words.itinerary(line)
            ]
            for line in outcome.lines
        ],
    }


def _map(overlay: overlays.Overlay, group: str | None) -> dict[str, str]:
    drawing = leaflet.base_map(overlay.network, fingerprint(overlay.network), str, group)
    leaflet.overlay_layer(overlay).add_to(drawing)
    figure: Any = drawing.get_root()
    figure.render()
    return {"id": drawing.get_name(), "script": figure.script.render()}


def _charts(figures: Sequence[go.Figure]) -> list[str]:
    return [
        figure.to_html(full_html=False, include_plotlyjs=False, config=planning_charts.TOOLBAR) for figure in figures
    ]


def _data_url(path: Path) -> str:
    return _encoded(path.read_bytes(), "text/css" if path.suffix == ".css" else "text/javascript")


def _encoded(data: bytes, kind: str) -> str:
    return f"data:{kind};charset=utf-8;base64,{base64.b64encode(data).decode()}"
