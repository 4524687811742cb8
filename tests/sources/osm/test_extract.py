import bz2
import gzip
import itertools
import re

import networkx as nx
import osmium
import pytest

from kstep_core.cleaning.finish import finish
from kstep_core.errors import InputError
from kstep_core.geometry import walkable_nodes
from kstep_core.network import fingerprint
from kstep_core.sources.archive import dump_network, parse_network
from kstep_core.sources.options import LoadOptions
from kstep_core.sources.osm.extract import read_osm
from kstep_core.sources.osm.tags import DRIVABLE_CLASSES, is_street
from kstep_core.sources.raw import limits
from tests.builders import at, named_edges, pairs


def node(number, column, row, extra=""):
    return '<node id="{}" lon="{}" lat="{}" {}/>'.format(number, *at(column, row), extra)


def way(number, nodes, extra="", **tags):
    inner = [f'<nd ref="{ref}"/>' for ref in nodes] + [f'<tag k="{k}" v="{v}"/>' for k, v in tags.items()]
    return f'<way id="{number}" {extra}>{"".join(inner)}</way>'


def document(*parts):
    return "\n".join(['<?xml version="1.0" encoding="UTF-8"?>', '<osm version="0.6">', *parts, "</osm>"])


#  7       6      8-9 is a motorway, and 1-6 a footway.
#  |     / |
#  1 - 2 - 3 - 8 = 9
NODES = [node(1, 0, 0), node(2, 1, 0), node(3, 2, 0), node(6, 2, 1), node(7, 0, 1), node(8, 3, 0), node(9, 4, 0)]
WAYS = [
    way(1, [7, 1, 2], highway="residential", name="Åby &amp; Co"),
    way(2, [2, 3, 8], highway="primary", sidewalk="separate"),
    way(3, [3, 6], highway="residential"),
    way(4, [2, 6], highway="footway"),
    way(5, [8, 9], highway="motorway"),
    way(6, [1, 7, 6, 1], building="yes"),
]
STREETS = document(*NODES, *WAYS)


@pytest.fixture
def read(tmp_path):
    def load(content, name="town.osm", **options):
        if content is not None:
            (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return finish(read_osm(tmp_path / name, LoadOptions(**options)), "Town")

    return load


def as_pbf(text, folder):
    with osmium.SimpleWriter(folder / "made.pbf", overwrite=True) as writer:
        for item in osmium.FileProcessor(osmium.io.FileBuffer(text.encode(), "osm")):
            writer.add(item)
    return (folder / "made.pbf").read_bytes()


@pytest.mark.parametrize(("kind", "expected"), [("drive", "7-3 3-6 3-9"), ("walk", "7-3"), ("bike", "7-3 3-6 3-8")])
def test_the_network_type_picks_the_ways(read, kind, expected):
    assert named_edges(read(STREETS, network_type=kind)) == pairs(expected)


def test_people_take_the_footway_and_not_the_motorway(read):
    network = read(STREETS)
    number = {node_id: place for place, node_id in enumerate(network.ids)}
    walk = nx.Graph()
    walk.add_weighted_edges_from((u, v, mm) for (u, v), mm in zip(*network.walkways[1:], strict=True))
    metres = {node: mm / 1000 for node, mm in nx.single_source_dijkstra_path_length(walk, number["7"]).items()}
    assert metres[number["3"]] == pytest.approx(222.4 + 2 * 142.9, abs=0.3)
    assert metres[number["6"]] == pytest.approx(222.4 + 142.9 + 264.4, abs=0.3)
    assert number["9"] not in metres
    assert walkable_nodes(network).tolist() == [node_id != "9" for node_id in network.ids]
    assert "Åby & Co" in network.street_names


def test_every_packing_order_and_encoding_gives_one_network(read, tmp_path):
    unsorted = document(*WAYS[::-1], *NODES[::-1], WAYS[0])
    forms = {
        "a.osm.gz": gzip.compress(STREETS.encode()),
        "b.osm.bz2": bz2.compress(STREETS.encode()),
        "unpacked.osm.gz": STREETS,
        "c.osm.pbf": as_pbf(unsorted, tmp_path),
        "d.osm": unsorted,
        "e.osm": STREETS.encode("utf-16"),
        "f.osm": STREETS.encode("cp1252"),
        "g.osm": "\n" + STREETS,
    }
    expected = fingerprint(read(STREETS))
    assert [name for name, content in forms.items() if fingerprint(read(content, name)) != expected] == []


def test_unsaved_edits_count(read, tmp_path):
    added = [way(-1, [6, -5], highway="residential"), node(-5, 2, 2)]
    deleted = [node(20, 9, 9, 'action="delete"'), way(20, [2, 20, 9], 'action="delete"', highway="primary")]
    expected = {*pairs("7-3 3-9"), frozenset(("3", "-5"))}
    assert named_edges(read(document(*NODES, *WAYS, *added, *deleted))) == expected
    assert named_edges(read(as_pbf(document(*NODES, *WAYS, *added), tmp_path), "edit.pbf")) == expected


def test_a_clipped_way_is_cut_not_bridged(read):
    network = read(document(*NODES, way(1, [98, 1, 2, 99, 3, 8, 97, 9], highway="primary")))
    assert named_edges(network) == pairs("1-2 3-8")
    assert "cut at 3 nodes" in network.report.notes[-1]


@pytest.mark.parametrize("loop", [[3, 6, 2, 3], [2, 3, 6, 2]])
def test_where_a_loop_starts_makes_no_junction(read, loop):
    network = read(document(*NODES, way(1, [1, 2], highway="primary"), way(2, loop, highway="primary")))
    assert named_edges(network) == pairs("1-2")


def test_a_lone_ring_stays_a_ring(read):
    network = read(document(*NODES, way(1, [1, 2, 2, 3, 6, 7, 1], highway="primary")))
    assert (network.node_count, network.edge_count) == (3, 3)
    assert network.lengths.sum() / 1000 == pytest.approx(4 * 142.9 + 2 * 222.4, abs=0.5)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (None, "no file"),
        (STREETS[:-40], "not whole"),
        (gzip.compress(STREETS.encode())[:-20], "cut short"),
        (document(*NODES), "no streets"),
        (document(*WAYS), "no streets"),
        (document(*NODES, *WAYS, "<remark>runtime error: Query timed out</remark>"), "timed out"),
        (document('<node id="1" lat="2"/>'), "line 3: the attribute 'lon' is missing"),
        (document('<node id="1" lat="99" lon="1"/>'), "off the globe"),
        ("<html/>", "not an OpenStreetMap extract"),
        ('<!DOCTYPE osm [<!ENTITY a "aa"><!ENTITY b "&a;&a;">]><osm>&b;</osm>', "entities"),
    ],
)
def test_bad_files_name_the_cause(read, content, message):
    with pytest.raises(InputError, match=message):
        read(content)


def test_a_damaged_pbf_is_refused(read, tmp_path):
    whole = as_pbf(STREETS, tmp_path)
    for damaged in (whole[:-9], whole[:-30] + bytes(30), whole + b"\xff" * 9):
        with pytest.raises(InputError, match="cannot be read as PBF"):
            read(damaged, "town.pbf")


def test_unpacking_stops_at_the_limit(read, tmp_path, monkeypatch):
    long = document(*NODES, *(way(number, [1, 2] * 500, highway="road") for number in range(20)))
    packed = {"a.osm.gz": gzip.compress(long.encode()), "b.pbf": as_pbf(long, tmp_path)}
    monkeypatch.setattr(limits, "MAX_BYTES", 10_000)
    for name, content in packed.items():
        with pytest.raises(InputError, match="unpacks to"):
            read(content, name)


@pytest.mark.parametrize("kind", ["drive", "walk", "bike"])
def test_the_rules_are_osmnxs(kind):
    from osmnx._overpass import _get_network_filter

    rules = re.findall(r'\["([^"]+)"!~"([^"]+)"\]', _get_network_filter(kind))
    classes = {*DRIVABLE_CLASSES, *dict(rules)["highway"].split("|"), "path", "footway", "service"} - {"motor"}
    others = [{key: value} for key, pattern in rules if key != "highway" for value in (*pattern.split("|"), "other")]
    for highway, other in itertools.product(classes, others):
        tags = {"highway": highway} | other
        assert is_street(tags, kind) == (not any(re.search(rule, tags.get(key, "")) for key, rule in rules)), tags


@pytest.mark.parametrize(
    ("name", "longitude", "latitude"),
    [
        ("uploads/monaco.osm.gz", 7.42, 43.735),
        ("uploads/campo-grande.osm.gz", -54.55, -20.45),
        ("porto_alegre/poa_osm.pbf", -51.2, -30.05),
    ],
)
def test_real_extracts(reference, name, longitude, latitude):
    network = finish(read_osm(reference / name, LoadOptions()), name)
    assert network.xy.mean(axis=0) == pytest.approx([longitude, latitude], abs=0.05)
    assert set(network.road_classes) <= set(DRIVABLE_CLASSES)
    graph = nx.Graph(network.edges.tolist())
    assert max(map(len, nx.connected_components(graph))) > 0.9 * network.node_count
    assert sum(degree == 2 for _, degree in graph.degree) < 0.15 * network.node_count
    assert walkable_nodes(network).mean() > 0.9
    assert fingerprint(parse_network(dump_network(network))) == fingerprint(network)


def test_a_pbf_opens_under_any_name(read, tmp_path):
    assert fingerprint(read(as_pbf(STREETS, tmp_path), "東京 Åby.pbf")) == fingerprint(read(STREETS))


def test_a_pbf_may_keep_its_locations_on_its_ways(read, tmp_path):
    with osmium.SimpleWriter(osmium.io.File(str(tmp_path / "located.pbf"), "pbf,locations_on_ways=true")) as writer:
        for item in osmium.FileProcessor(osmium.io.FileBuffer(STREETS.encode(), "osm")).with_locations():
            if item.is_way():
                writer.add(item)
    assert fingerprint(read(None, "located.pbf")) == fingerprint(read(STREETS))
