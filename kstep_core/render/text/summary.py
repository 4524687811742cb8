"""What a network holds, and what was read, repaired and dropped to make it."""

from dataclasses import asdict
from typing import Any

import numpy as np

from kstep_core.analysis.paper.measures import component_count
from kstep_core.errors import InputError
from kstep_core.network import Network

_TRAFFIC_LABELS = {
    "one_way_streets": "One-way streets",
    "closed_streets": "Streets closed to buses",
    "turn_bans": "Turn bans",
    "streets_with_speeds": "Streets with a bus speed",
    "junctions_with_signals": "Junctions with signals",
    "junctions_without_boarding": "Junctions with no boarding",
    "service_roads": "Service roads",
    "unpaved_streets": "Unpaved streets",
}


def network_record(network: Network) -> dict[str, Any]:
    """Return the facts as plain data."""
    return {
        "name": network.name,
        "nodes": network.node_count,
        "edges": network.edge_count,
        "components": component_count(network),
        "bounds": network.bounds,
        "has_lengths": network.lengths is not None,
        "attributes": list(network.attributes),
        "credit": network.credit,
        **asdict(network.report),
        "spare_streets": 0 if network.spare_streets is None else len(network.spare_streets.ends),
        "traffic": _traffic_counts(network),
    }


def _traffic_counts(network: Network) -> dict[str, int] | None:
    """Return how many of each rule for a bus were found, or None when the source gives no rules."""
    traffic = network.traffic
    if traffic is None:
        return None
    closed, one_way, two_way = np.bincount(traffic.allowed.reshape(-1, 2).sum(axis=1), minlength=3).tolist()
    return {
        "two_way_streets": two_way,
        "one_way_streets": one_way,
        "closed_streets": closed,
        "turn_bans": len(traffic.bans),
        "streets_with_speeds": 0 if traffic.speeds is None else int(np.isfinite(traffic.speeds).sum()),
        "junctions_with_signals": 0 if traffic.signals is None else int(traffic.signals.sum()),
        "junctions_without_boarding": int((~traffic.boarding).sum()),
        "service_roads": 0 if traffic.service is None else int(traffic.service.sum()),
        "unpaved_streets": 0 if traffic.unpaved is None else int(np.count_nonzero(traffic.unpaved)),
    }


def _traffic_facts(network: Network) -> dict[str, str]:
    counts = _traffic_counts(network) or {}
    facts = {"One-way streets": "none found, so every street is taken as two-way"}
    return facts | {label: f"{counts[key]:,}" for key, label in _TRAFFIC_LABELS.items() if counts.get(key)}


def load_report(network: Network) -> list[tuple[str, str]]:
    """Return the facts as names and values, without the report's notes and warnings."""
    report = network.report
    off_globe = "none, so it is laid out" if network.xy is None else "flat, not on the globe"
    facts = {
        "Format": report.format,
        "Junctions": f"{network.node_count:,}",
        "Blocks": f"{network.edge_count:,}",
        "Components": f"{component_count(network):,}",
        "Edges read": f"{report.edges_read:,}",
        "Parallel edges dropped": f"{report.parallel_edges:,}",
        "Self-loops dropped": f"{report.self_loops:,}",
        "Empty shapes dropped": f"{report.empty_shapes:,}",
        "Pass-through nodes merged": f"{report.merged_nodes:,}",
        "Coordinates": (report.crs or "degrees") if network.on_globe else off_globe,
        "Lengths": "none" if network.lengths is None else "known",
        **_traffic_facts(network),
        "Data": network.credit,
    }
    return [(name, value) for name, value in facts.items() if value]


def why_not_on_a_map(network: Network) -> str | None:
    """Return why a network's results have no place in GIS, or None if they have one."""
    if network.on_globe:
        return None
    remedy = "with a node table that has coordinates" if network.xy is None else "with its CRS"
    return f"{network.name} is not on the globe, so GIS could not place it. Load it {remedy}, or export CSV or HTML."


def require_globe(network: Network) -> None:
    """Refuse a network whose results have no place in GIS."""
    if reason := why_not_on_a_map(network):
        raise InputError(reason)
