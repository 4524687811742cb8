import itertools
import json

import pytest
import shapely

import kstep_core as ks
from kstep_core.network import has_directions, traffic_of
from kstep_core.result import footprint_of
from tests.builders import at, driven, geojson
from tests.sources.samples import load_text, remarks

LINES = [shapely.LineString([at(column, 0), at(column + 1, 0)]) for column in range(4)]
TAGS = [
    {"note": 'say "oneway"=>"yes", they did', "length": "5"},
    {"name:fr": "L'Allée", "oneway": "-1"},
    {"junction": "roundabout"},
    {"maxheight": "9'6\""},
]
EXPECTED = "1>2 2>1 3>2 3>4"


def hstore(tags):
    return ",".join(f"{json.dumps(key)}=>{json.dumps(value, ensure_ascii=False)}" for key, value in tags.items())


def export(tmp_path, rows, **options):
    features = [(line, {"highway": "primary"} | row) for line, row in zip(LINES, rows, strict=False)]
    return load_text(tmp_path, geojson(*features), "lines.geojson", **options)


@pytest.mark.parametrize(("column", "pack"), [("other_tags", hstore), ("all_tags", json.dumps), ("tags", dict)])
def test_packed_tags_give_the_rules(tmp_path, column, pack):
    network = export(tmp_path, [{column: pack(tags)} for tags in TAGS])
    assert driven(network) == EXPECTED
    assert network.lengths.min() > 140_000
    assert not network.report.warnings


@pytest.mark.parametrize("ends", [False, True])
def test_so_they_do_in_a_csv(tmp_path, ends):
    rows = ["u,v," * ends + "WKT,highway,other_tags"]
    for number, (line, tags) in enumerate(zip(LINES, TAGS, strict=True), 1):
        packed = hstore(tags).replace('"', '""')
        rows.append(f"{number},{number + 1}," * ends + f'"{line.wkt}",primary,"{packed}"')
    assert driven(load_text(tmp_path, "\n".join(rows), "lines.csv")) == EXPECTED


def test_a_column_of_its_own_comes_first_and_directions_can_be_declined(tmp_path):
    rows = [{"oneway": "no", "other_tags": '"oneway"=>"yes"'}, {"other_tags": '"oneway"=>"yes"'}]
    assert driven(export(tmp_path, rows)) == "1>2 2>1 2>3"
    assert not has_directions(export(tmp_path, rows, direction_column="none"))


def test_an_export_s_other_lines_are_closed_to_buses(tmp_path):
    rows = [{"other_tags": '"lit"=>"yes"'}, {"highway": None, "barrier": "fence"}, {"highway": "footway"}]
    assert driven(export(tmp_path, rows)) == "1>2 2>1"


def test_tags_that_were_cut_short_are_reported(tmp_path):
    network = export(tmp_path, [{"other_tags": '"oneway"=>"yes","lanes"=>"'}, {"other_tags": '"lit"=>"no","onew'}])
    assert driven(network) == "1>2 2>3 3>2"
    assert "features 1, 2: 'other_tags' is cut short" in remarks(network)


@pytest.mark.parametrize("codes", [("TW", "TF", "FT", "NV"), ("T", "A", "W", "P")])
def test_new_york_s_directions(tmp_path, codes):
    assert driven(export(tmp_path, [{"TrafDir": code} for code in codes])) == EXPECTED


def test_a_real_export_s_line_obeys_its_one_way_tags(reference):
    """Each one-way feature is looked up by its own points, taken backwards."""
    path = reference / "uploads" / "edinburgh_road_network.geojson"
    wrong_way = set()
    for feature in json.loads(path.read_text(encoding="utf-8"))["features"]:
        tags = feature["properties"]["other_tags"] or ""
        if '"oneway"=>"yes"' in tags and "bus" not in tags and "psv" not in tags:
            points = list(map(tuple, feature["geometry"]["coordinates"]))
            wrong_way.update(zip(points[1:], points, strict=False))
    network = ks.load(path)
    result = ks.solve(network, radius=400, closed=True, bus=True)
    assert len(wrong_way) > 500
    assert all(traffic_of(network).allowed[course.arcs].all() for course in footprint_of(result).courses)
    for pattern in result.to_plan().lines[0].patterns:
        points = list(map(tuple, pattern.shape.tolist()))
        assert len(points) > 100
        assert wrong_way.isdisjoint(itertools.pairwise(points))
