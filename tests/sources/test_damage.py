"""A damaged file either loads into a sound network, or is refused with an `InputError`."""

import json
import os
import random
import re

import networkx as nx
import pytest
import shapely

from kstep_core.errors import InputError
from kstep_core.sources.archive import dump_network, parse_network
from kstep_core.sources.files import load
from tests.sources.models.samples import DIMACS, GMNS, MATRIX_MARKET, MATSIM, SUMO, TNTP
from tests.sources.osm.test_extract import STREETS, as_pbf
from tests.sources.osm.test_junctions import restriction
from tests.sources.samples import town_frame, town_graph, write

ROUNDS = int(os.environ.get("KSTEP_DAMAGE_ROUNDS", "40"))
JUNK = [b"", b"-1", b"0", b"1e999", b"nan", b"9" * 30, b'"', b"\n", b"\xff", b"[", b"null", b"x", "²".encode()]
FRAME = town_frame().assign(oneway=["yes", "no", "-1", "no", "no"], speed=20, highway="primary")
GRAPH = nx.relabel_nodes(town_graph(), str.lower).to_directed()
OSM = STREETS.replace("</osm>", restriction("only_left_turn", 2, [3], 3) + "</osm>")
PLACEMARK = "<Placemark><LineString><coordinates>10,50 10.1,50.1</coordinates></LineString></Placemark>"
TRACK = "<Placemark><Track><coord>10 50 1</coord><coord>10.1 50.2 1</coord></Track></Placemark>"
SAMPLES = {
    "table": {"a.csv": FRAME.to_csv(index=False)},
    "table of lines": {"a.csv": FRAME.assign(f_zlev=0, t_zlev=0).drop(columns=["u", "v"]).to_csv(index=False)},
    "hex": {"a.csv": FRAME.to_wkb(hex=True).to_csv(index=False)},
    "edges and nodes": {
        "edges.csv": "u,v,length\n-,-,m\n1,2,5\n2,3,6\nTotal,,11\n",
        "nodes.csv": "id,x,y\n1,0,0\n2,0,5\n3,6,5\n",
    },
    "list": {"a.txt": "4 3\n0 1\n1 2\n2 3\n"},
    "matrix": {"a.csv": ",a,b,c\na,0,1,0\nb,1,0,1\nc,0,1,0\n"},
    "adjacency list": {"a.txt": "a b c\nb d\nc\nd\n"},
    "graphml": {"a.graphml": "\n".join(nx.generate_graphml(GRAPH))},
    "gexf": {"a.gexf": re.sub(r"(?s)<meta.*</meta>", "", "\n".join(nx.generate_gexf(GRAPH)))},
    "gml": {"a.gml": "\n".join(nx.generate_gml(GRAPH))},
    "pajek": {"a.net": '*Vertices 3\n1 "a" 0 0\n2 "b" 0 5\n3 "c" 6 5\n*Arcs\n1 2 5\n*Edges\n2 3 6\n'},
    "node-link": {"a.json": json.dumps(nx.node_link_data(GRAPH))},
    "geojson": {"a.geojson": FRAME.to_json()},
    "bare geojson": {
        "a.geojson": FRAME[["geometry"]]
        .assign(geometry=shapely.multilinestrings(FRAME.geometry.to_numpy()[:, None]))
        .to_json()
    },
    "kml": {"a.kml": f"<kml>{PLACEMARK}{TRACK}</kml>"},
    "osm": {"a.osm": OSM},
    "pbf": {"a.pbf": OSM},
    "gmns": GMNS,
    "matsim": {"a.xml": MATSIM},
    "sumo": {"a.net.xml": SUMO},
    "tntp": TNTP,
    "dimacs": DIMACS,
    "matrix market": {"a.mtx": MATRIX_MARKET},
}


def damaged(data, chance):
    start = chance.randrange(len(data))
    word = chance.choice(list(re.finditer(rb"[\w.]+", data)))
    return chance.choice(
        [
            data[:start],
            data[:start] + data[start + chance.randrange(1, 40) :],
            data[:start] + bytes([chance.randrange(256)]) + data[start + 1 :],
            data[:start] + data[chance.randrange(len(data)) :],
            *(data[: word.start()] + chance.choice(JUNK) + data[word.end() :] for _ in range(3)),
        ]
    )


@pytest.mark.parametrize("kind", SAMPLES)
def test_no_damage_gives_a_traceback(tmp_path, kind):
    files = {name: as_pbf(text, tmp_path) if kind == "pbf" else text.encode() for name, text in SAMPLES[kind].items()}
    folder = tmp_path / "files"
    folder.mkdir()
    chance, refused = random.Random(kind), 0
    for turn in range(ROUNDS + 1):
        victim = chance.choice(list(files)) if turn else None
        for name, data in files.items():
            write(folder / name, damaged(data, chance) if name == victim else data)
        try:
            network = load(folder, simplify=turn % 4 == 3)
        except InputError:
            assert turn, "the undamaged sample must load"
            refused += 1
        else:
            assert parse_network(dump_network(network)).ids == network.ids
    assert refused
