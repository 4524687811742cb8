"""An evaluation and an isochrone as records, for JSON and CSV, and as points for GIS."""

from collections.abc import Iterator
from dataclasses import asdict
from typing import TYPE_CHECKING, Any

import numpy as np

from kstep_core.arrays import FloatArray
from kstep_core.evaluation.change import GroupChange, change_between
from kstep_core.evaluation.figures import Evaluation
from kstep_core.evaluation.travel_times import Isochrone
from kstep_core.network import Network
from kstep_core.render.exports.tables import to_csv
from kstep_core.render.text.summary import require_globe

if TYPE_CHECKING:
    from kstep_core.render.exports.gis import Feature

Record = dict[str, Any]


def evaluation_record(evaluation: Evaluation) -> Record:
    """Return a plan's figures and its assumptions. Against today, it also has `today` and `change`."""
    record = _figures(evaluation)
    record |= {"counted": evaluation.label, "opportunities": evaluation.opportunities}
    record |= {"assumptions": asdict(evaluation.assumptions), "notes": list(evaluation.notes)}
    if (fit := evaluation.speeds) is not None:
        record["speeds"] = {"kmh": dict(fit.pace.speeds), "turn_seconds": fit.pace.turn_seconds, "lines": fit.lines}
        record["speeds"] |= {"error": fit.error, "default_error": fit.default_error}
    if evaluation.today is not None and (change := evaluation.change) is not None:
        record["today"] = _figures(evaluation.today)
        record["change"] = _change(change.everyone) | {
            "served": change.served,
            "frequent": change.frequent,
            "buses": change.buses,
            "cost": change.cost,
            "worst_tenth": _change(change.worst_tenth),
            "groups": {label: _change(group) for label, group in change.groups.items()},
        }
    return record


def point_rows(evaluation: Evaluation, today: Evaluation | None = None) -> list[Record]:
    """Return a row for each point of demand. Against today, it also has today's figures and the change in access."""
    points = evaluation.points
    columns = _positions(evaluation.plan.network, points.xy)
    if not columns:
        columns["node"] = [evaluation.plan.network.ids[node] for node in points.nodes.tolist()]
    columns |= {"people": points.people, "served": points.served, "frequent": points.frequent, "access": points.access}
    if (today := today or evaluation.today) is not None:
        before = today.points
        columns |= {"served_today": before.served, "frequent_today": before.frequent, "access_today": before.access}
        columns["access_change"] = change_between(today, evaluation).points
    # A GeoPackage's column names ignore case, and it keeps two for itself.
    taken = {"layer", "geometry", "geom", "fid", *columns}
    for label, members in evaluation.members.items():
        while label.lower() in taken:
            label = f"group_{label}"
        taken.add(label.lower())
        columns[label] = members
    return _rows(columns)


def point_features(evaluation: Evaluation, today: Evaluation | None = None) -> Iterator["Feature"]:
    """Yield the same rows as the points of the layer "access"."""
    return _features("access", evaluation.plan.network, point_rows(evaluation, today))


def isochrone_rows(found: Isochrone, today: Isochrone | None = None) -> list[Record]:
    """Return a row for each junction that is reached, under the plan or today, with the minutes to it."""
    network = found.plan.network
    assert network.xy is not None
    times = {"minutes": found.junctions} | ({} if today is None else {"minutes_today": today.junctions})
    reached = np.flatnonzero(np.isfinite(list(times.values())).any(axis=0))
    columns = {"node": [network.ids[node] for node in reached.tolist()]} | _positions(network, network.xy[reached])
    for name, minutes in times.items():
        columns[name] = [None if np.isnan(each) else round(each, 2) for each in minutes[reached].tolist()]
    return _rows(columns)


def export_isochrone(ending: str, found: Isochrone, today: Isochrone | None = None) -> bytes:
    """Return an isochrone as ``.csv``, or as ``.geojson`` or ``.gpkg`` with its origin in a layer of its own."""
    if ending == ".csv":
        return to_csv(isochrone_rows(found, today))
    from kstep_core.render.exports.gis import WRITERS

    network = found.plan.network
    origin: Record = {"lon": found.origin[0], "lat": found.origin[1], "opportunities": found.opportunities}
    origin |= asdict(found.assumptions) | {"credit": network.credit}
    junctions = _features("isochrone", network, isochrone_rows(found, today))
    return WRITERS[ending]([*_features("origin", network, [origin]), *junctions])


def _figures(evaluation: Evaluation) -> Record:
    return evaluation.everyone._asdict() | {
        "buses": evaluation.buses,
        "cost": evaluation.cost,
        "groups": {label: group._asdict() for label, group in evaluation.groups.items()},
    }


def _change(group: GroupChange) -> Record:
    return {"access": group.access} | group._asdict()


def _positions(network: Network, xy: FloatArray) -> Record:
    if network.xy is None:
        return {}
    return dict(zip(("lon", "lat") if network.on_globe else ("x", "y"), xy.T, strict=True))


def _rows(columns: Record) -> list[Record]:
    lists = [column.tolist() if isinstance(column, np.ndarray) else column for column in columns.values()]
    return [dict(zip(columns, row, strict=True)) for row in zip(*lists, strict=True)]


def _features(layer: str, network: Network, rows: list[Record]) -> Iterator["Feature"]:
    import shapely

    require_globe(network)
    points = shapely.points(np.array([(row.pop("lon"), row.pop("lat")) for row in rows]).reshape(-1, 2))
    return ((layer, point, row) for point, row in zip(points, rows, strict=True))
