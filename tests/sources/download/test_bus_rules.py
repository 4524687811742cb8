"""Downloads carry a bus's rules, and what earlier versions downloaded still opens."""

import re

import pytest
import shapely

from kstep_core.network import all_streets
from kstep_core.sources.download import cache, place
from kstep_core.sources.download.place import Place, download_place, is_cached
from kstep_core.sources.osm.tags import PLATFORM_FILTER
from tests.sources.download.osm_mock import TOWN_NODES

TOWN = Place("Box", None, "Box", shapely.box(9.999, 49.999, 10.011, 50.011).wkt, 1.1)


def junctions(network, arcs):
    """Return the ids of the nodes that a run of arcs passes."""
    ends = all_streets(network).ends.ravel()
    return [network.ids[node] for node in (ends[arcs[0]], *(ends[arc ^ 1] for arc in arcs))]


def restriction(number, before, via, after, **tags):
    members = [("way", before, "from"), ("node", via, "via"), ("way", after, "to")]
    return {
        "type": "relation",
        "id": number,
        "members": [dict(zip(("type", "ref", "role"), member, strict=True)) for member in members],
        "tags": {"type": "restriction", "restriction": "no_left_turn"} | tags,
    }


@pytest.mark.parametrize("network_type", ["drive", "bus"])
def test_one_ways_turn_bans_and_signals_arrive(mock, network_type):
    elements = {(each["type"], each["id"]): each for each in mock.streets["elements"]}
    elements["node", 22]["tags"] = {"highway": "traffic_signals"}
    elements["way", 3]["tags"]["oneway"] = "yes"  # From node 13 to node 18.
    elements["way", 13]["tags"] = {"highway": "bus_guideway"}
    mock.streets["elements"] += [
        restriction(1, 3, 18, 12),
        restriction(2, 2, 7, 7, **{"except": "bus"}),
        restriction(3, 4, 19, 999),  # Its other way lies beyond the area.
    ]
    network = download_place(TOWN, network_type=network_type)

    traffic = network.traffic
    assert {tuple(junctions(network, ban)[:2]) for ban in traffic.bans} == {("17", "18")}
    assert [name for name, lit in zip(network.ids, traffic.signals, strict=True) if lit] == ["22"]
    closed = sorted(junctions(network, [arc]) for arc, allowed in enumerate(traffic.allowed) if not allowed)
    assert closed == [[str(node + 1), str(node)] for node in range(13, 18)]
    assert network.edge_count == 56 + (network_type == "bus")
    (query,) = mock.queries
    assert query.endswith(';>;);out;rel(bw)["type"~"^restriction"];out;')
    assert ("bus_guideway" in query) == (network_type == "drive")


@pytest.mark.parametrize(
    ("network_type", "digest"),
    [("drive", "a7c0d51cdef10b9801e4888d6e6a4a41"), ("walk", "59e6e5bf38dbf8150ce0fa6ce56d44c9")],
)
def test_a_reply_that_the_first_release_cached_opens_offline(mock, monkeypatch, network_type, digest):
    """The digests are the names that it gave this town on the default server."""
    monkeypatch.setattr(place, "entry_for", lambda _, job: cache.entry_for("https://overpass-api.de/api", job))
    entry = cache.cache_folder() / f"osm-reply-{digest}.json.gz"
    cache.remember(entry, [mock.streets])
    assert is_cached(TOWN, network_type)
    assert not is_cached(TOWN, "bus")
    network = download_place(TOWN, network_type=network_type)
    assert network.node_count == TOWN_NODES
    assert not mock.requests
    says_so = any("without turn bans" in note and entry.name in note for note in network.report.notes)
    assert says_so == (network_type == "drive")


@pytest.mark.parametrize("network_type", ["drive", "bus", "walk"])
def test_platforms_and_piers_come_in_the_same_request(mock, network_type):
    pier = {"type": "way", "id": 99, "nodes": [9, 16], "tags": {"man_made": "pier"}}
    mock.streets["elements"].append(pier)
    network = download_place(TOWN, network_type=network_type)
    ends = sorted(network.ids.index(node) for node in ("9", "16"))
    assert ends in network.walkways.edges.tolist()
    assert ends not in network.edges.tolist()
    (query,) = mock.queries
    area = r"(\(poly:[^)]+\))"
    assert re.search(rf";\(way{re.escape(PLATFORM_FILTER)}{area};>;way\[.+\]\1;>;\);out;", query)


@pytest.mark.parametrize(
    ("network_type", "digest"),
    [("drive", "67545a5d15debb4eb252e3a49107aee6"), ("bus", "45697df109558cc0571361b44d4cfdfb")],
)
def test_a_reply_cached_without_platforms_opens_offline(mock, monkeypatch, network_type, digest):
    monkeypatch.setattr(place, "entry_for", lambda _, job: cache.entry_for("https://overpass-api.de/api", job))
    cache.remember(cache.cache_folder() / f"osm-reply-{digest}.json.gz", [mock.streets])
    assert is_cached(TOWN, network_type)
    assert "without platforms and piers" in download_place(TOWN, network_type=network_type).report.notes[-1]
    assert not mock.requests
