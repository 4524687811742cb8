"""What a network holds, and what was read, repaired and dropped to make it."""

from dataclasses import asdict
from typing import Any

from kstep_core.analysis.measures import component_count
from kstep_core.errors import InputError
from kstep_core.network import Network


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
    }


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
