"""The small reference inputs that stand for faults in real files, each with its right value."""

import pytest

import kstep_core as ks
from kstep_core.analysis.paper.measures import component_count
from tests.sources.samples import remarks

# Junctions, blocks, components, metres in all, and words of a note or a warning.
RIGHT = {
    "semicolon_in_cell.csv": (6, 5, 1, 500, ""),
    "stale_id.geojson": (7, 6, 1, 600, "feature 6"),
    "blank_id.geojson": (5, 4, 1, 400, "joined where its shape ends"),
    "mercator_length.gpkg": (5, 4, 1, 400, "in a projection"),
    "gmns_miles": (5, 4, 1, 1609, "in miles"),
    "count_line.txt": (5, 4, 1, None, "counts the nodes"),
    "isolated.mtx": (6, 2, 4, None, ""),
    "z_levels.geojson": (6, 4, 2, 400, "z-levels"),
    "yed_group.graphml": (3, 2, 1, None, ""),
    "curves.csv": (4, 3, 1, None, ""),
    "fragments.geojson": (9, 6, 3, 599, "`snap` 0.5 would join them"),
    "roundabout_polygon.geojson": (4, 3, 1, 257, "polygons"),
    "tiger_rail.geojson": (4, 2, 2, 200, "railways 1"),
    "connectors.csv": (7, 6, 1, 600, "centroid connectors 2"),
    "pgrouting.csv": (5, 4, 1, 400, ""),
    "igraph_names.graphml": (3, 2, 1, None, ""),
    "street.gdb.zip": (5, 4, 1, 400, ""),
    "wkb_no_metadata.parquet": (3, 2, 1, 200, ""),
    "tiny.tntp": (3, 2, 1, 10, ""),
    "tiny.gr": (4, 3, 1, None, ""),
    "matsim.xml": (2, 1, 1, 100, ""),
    "sumo.net.xml": (2, 1, 1, 100, ""),
    "matrix_labelled.csv": (4, 3, 1, None, ""),
}


@pytest.mark.parametrize("name", RIGHT)
def test_each_network_is_read_rightly(reference, name):
    network = ks.load(reference / "faults" / name)
    metres = None if network.lengths is None else round(network.lengths.sum() / 1000)
    assert (network.node_count, network.edge_count, component_count(network), metres) == RIGHT[name][:4]
    assert RIGHT[name][4] in remarks(network)
    assert network.on_globe or name not in ("gmns_miles", "pgrouting.csv")


def test_routes_follow_what_was_read(reference):
    def route(name, **ends):
        return ks.solve(ks.load(reference / "faults" / name), k=1, **ends).path

    assert list(route("stale_id.geojson", source="1", target="6")) == list("123456")
    assert list(route("connectors.csv", source="1", target="7")) == list("1234567")
    assert route("igraph_names.graphml", source="Dock")[0] == "Dock"
    with pytest.raises(ks.NoRouteError):
        route("tiger_rail.geojson", source="1", target="4")
