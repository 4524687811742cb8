"""Any answer as a table, a layer of geometry, a map, a file or a summary."""

import os
from collections.abc import Sequence
from html import escape
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from kstep_core.analysis.footpaths.found import FootpathResult
from kstep_core.analysis.lines import Lines
from kstep_core.analysis.sweep import SweepResult
from kstep_core.analysis.today.audit import Audit
from kstep_core.analysis.today.rival import Rivalry
from kstep_core.errors import InputError, Named
from kstep_core.evaluation.figures import Evaluation
from kstep_core.notebook import plan_views, route_views
from kstep_core.notebook.comparison import Comparison, as_outcome
from kstep_core.notebook.view import Table, View
from kstep_core.plan import Plan
from kstep_core.render.exports.writing import check_path, write_file
from kstep_core.render.text.summary import require_globe
from kstep_core.result import Result

if TYPE_CHECKING:
    import geopandas as gpd

_CELL = 'style="text-align: left"'


def view_of(answer: object) -> View:
    """Return the way to show an answer."""
    match answer:
        case Result() | Lines():
            return route_views.RoutesView(as_outcome(answer))
        case SweepResult():
            return route_views.SweepView(answer)
        case Comparison():
            return route_views.ComparisonView(answer._outcomes)
        case Audit():
            return route_views.AuditView(answer)
        case Rivalry():
            return route_views.RivalView(answer)
        case Plan():
            return plan_views.PlanView(answer)
        case Evaluation():
            return plan_views.EvaluationView(answer)
        case FootpathResult():
            return plan_views.FootpathsView(answer)
    raise TypeError(f"A {type(answer).__name__} cannot be shown.")


def to_frame(answer: object) -> pd.DataFrame:
    """Return an answer's rows."""
    return pd.DataFrame(view_of(answer).rows())


def to_gdf(answer: object, layer: str) -> "gpd.GeoDataFrame":
    """Return one layer of an answer's features."""
    import geopandas as gpd

    view = view_of(answer)
    if layer not in view.layers:
        raise InputError(f"There is no layer {layer!r}. Give ", Named("layer"), f" one of: {', '.join(view.layers)}.")
    require_globe(view.network)
    features = [(shape, tags) for name, shape, tags in view.features(layer) if name == layer]
    shapes = [shape for shape, _ in features]
    return gpd.GeoDataFrame([tags for _, tags in features], geometry=shapes, crs="EPSG:4326")


def explore(answer: object, tiles: bool) -> Any:
    """Return an answer's map."""
    from kstep_core.render.maps.standalone import standalone_map

    return standalone_map(view_of(answer).overlay(), tiles=tiles)


def to_file(answer: object, path: str | os.PathLike[str]) -> None:
    """Write an answer in the format that a path's ending asks for."""
    path = Path(path).expanduser()
    ending = check_path(path)
    write_file(path, view_of(answer).file(ending))


def to_html(answer: object) -> str:
    """Return an answer's summary. It has no colours of its own, so that it suits a notebook's theme."""
    parts = [_paragraph(part) if isinstance(part, str) else _table(part) for part in view_of(answer).summary()]
    # Without these classes, a notebook would set the text between two dollar signs as mathematics.
    return f'<div class="tex2jax_ignore mathjax_ignore">{"".join(parts)}</div>'


def _paragraph(text: str) -> str:
    return f"<p>{escape(text)}</p>"


def _table(table: Table) -> str:
    def row(cells: Sequence[str], tag: str) -> str:
        return "<tr>" + "".join(f"<{tag} {_CELL}>{escape(cell)}</{tag}>" for cell in cells) + "</tr>"

    heading, *rows = table
    return (
        f"<table><thead>{row(heading, 'th')}</thead><tbody>{''.join(row(each, 'td') for each in rows)}</tbody></table>"
    )
