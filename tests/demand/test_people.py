import geopandas as gpd
import numpy as np
import pytest
import shapely
from pyproj import Transformer

from kstep_core.demand.people import load_demand
from kstep_core.errors import ColumnChoiceError, InputError
from kstep_core.geometry import walkable_nodes
from kstep_core.network import LoadReport, Walkways
from tests.builders import at, cell, geojson, town, zipped

TOWN = town()


def placed(demand):
    return {int(node): demand.weights[node] for node in np.flatnonzero(demand.weights)}


def zone(west, south, east, north):
    return shapely.box(*at(west, south), *at(east, north))


def test_an_attribute_is_demand():
    people = np.array([np.nan, *range(24)])
    demand = load_demand(town(attributes={"People": people}))
    assert (demand.label, demand.weights.sum(), demand.weights[0]) == ("People", 276, 0)
    assert "blank on 1" in demand.notes[0]
    both = town(attributes={"People": people, "jobs": -people})
    assert load_demand(both, column="people").label == "People"
    with pytest.raises(ColumnChoiceError) as choice:
        load_demand(both)
    assert (choice.value.options, choice.value.columns) == (("column",), ("People", "jobs"))
    with pytest.raises(InputError, match="negative"):
        load_demand(both, column="jobs")
    with pytest.raises(InputError, match="no numbers"):
        load_demand(TOWN)


def test_a_table_keyed_by_node(write):
    demand = load_demand(TOWN, write("Census\n\nNode ID;Jobs\n3;1.200\n3;5\n7;\n99;40\nTotal;1.245\n"))
    assert (demand.label, placed(demand), demand.unplaced) == ("Jobs", {3: 1205}, 40)
    for words in ("row 8 is a total", "row 6: 'Jobs' is blank", "lacks ('99')", "repeat a node"):
        assert words in " ".join(demand.notes)
    assert placed(load_demand(TOWN, write("3.0 10\n4 2.5\n", "bare.txt"))) == {3: 10, 4: 2.5}


def test_points_go_to_the_nearest_node_or_are_reported(write):
    rows = write(f"id,lon,lat,people\n1,{cell(1.2, 0)},10\n2,{cell(2, 2.1)},20\n3,{cell(9, 0)},5\n4,,,1\n")
    demand = load_demand(TOWN, rows)
    assert (placed(demand), demand.unplaced) == ({1: 10, 12: 20}, 6)
    assert demand.notes == (
        "Left out: 5 of 36 (13.9%), which lies over 500 m from every street.",
        "Left out: 1 of 36 (2.78%), which has no position (rows.csv, row 5).",
    )
    assert placed(load_demand(TOWN, rows, max_distance=800))[4] == 5


def test_a_dot_marks_thousands_only_beside_decimal_commas(write):
    commas = load_demand(TOWN, write("lon\tlat\tpop\n10,0001\t50\t1.200\n"))
    dots = load_demand(TOWN, write("lon;lat;pop\n10.0001;50;1.200\n"))
    assert (placed(commas), placed(dots)) == ({0: 1200}, {0: 1.2})
    assert "read as 1.2," in dots.notes[0]


def test_a_spreadsheets_total_is_not_counted(write):
    demand = load_demand(TOWN, write("name,lon,lat,pop\na,10,50,1\nb,10,50,2\nTotal,20,100,3\n"))
    assert (placed(demand), demand.unplaced) == ({0: 3}, 0)


def test_points_without_amounts_count_one_each(write):
    points = geojson((shapely.MultiPoint([at(0, 0)]), {"name": "a"}), (shapely.Point(*at(0, 0), 30), {"name": "b"}))
    demand = load_demand(TOWN, write(points, "schools.geojson"))
    assert placed(demand) == {0: 2}
    assert "counts as 1" in demand.notes[0]


def test_nobody_is_put_on_a_motorway(write):
    edges = TOWN.edges[TOWN.edges[:, 0] > 0]
    network = town(walkways=Walkways(25, edges, np.ones(len(edges), dtype=np.int64)))
    both = geojson((shapely.Point(at(0, 0)), {"pop": 3}), (zone(-0.5, -0.5, 0.5, 1.5), {"pop": 8}))
    demand = load_demand(network, write(both, "both.geojson"))
    assert (placed(demand), demand.unplaced) == ({1: 3, 5: 8}, 0)
    assert 0 not in demand.points.doors.ends


def test_zones_are_shared_in_whole_people(write):
    zones = [(zone(-0.5, -0.5, 2.5, 0.5), 11), (zone(3.1, 3.1, 3.3, 3.3), 7), (zone(50, 50, 51, 51), 100)]
    demand = load_demand(TOWN, write(geojson(*((shape, {"pop": n}) for shape, n in zones)), "zones.geojson"))
    assert (placed(demand), demand.unplaced) == ({0: 4, 1: 4, 2: 3, 18: 7}, 100)
    halves = load_demand(TOWN, write(f'wkt,pop\n"{zones[0][0].wkt}",1.5\n'))
    assert placed(halves) == {0: 0.5, 1: 0.5, 2: 0.5}


@pytest.mark.parametrize("east", [40, 4000])
def test_a_zone_mostly_elsewhere_is_not_squeezed_in(write, east):
    demand = load_demand(TOWN, write(geojson((zone(0, 0, east, 4), {"pop": 10**6})), "county.geojson"))
    columns_in_reach = 4 + 100 / 143
    assert demand.weights.sum() == pytest.approx(10**6 * columns_in_reach / east, rel=0.03)
    assert demand.weights.sum() + demand.unplaced == 10**6


def test_a_twisted_zone_loses_nobody(write):
    bow_tie = shapely.Polygon([at(0, 0), at(4, 4), at(4, 0), at(0, 4)])
    assert load_demand(TOWN, write(geojson((bow_tie, {"pop": 50})), "z.geojson")).weights.sum() == 50


def test_projected_files_land_in_place(write, tmp_path):
    frame = gpd.GeoDataFrame({"GEOID": ["01"], "pop": [6]}, geometry=[zone(0.5, 0.5, 2.5, 1.5)], crs=4326).to_crs(32632)
    frame.to_file(tmp_path / "zones.shp")
    frame.to_file(tmp_path / "zones.gpkg")
    frame.to_parquet(tmp_path / "zones.parquet")
    write(zipped({f"in/{part.name}": part.read_bytes() for part in tmp_path.glob("zones.[sdp][hbr]?")}), "zones.zip")
    for ending in ("shp", "gpkg", "parquet", "zip"):
        assert placed(load_demand(TOWN, tmp_path / f"zones.{ending}")) == {6: 3, 7: 3}

    bare = write("x,y,pop\n{},{},4\n".format(*Transformer.from_crs(4326, 32632, always_xy=True).transform(*at(1, 1))))
    assert placed(load_demand(town(report=LoadReport(crs="EPSG:32632")), bare)) == {6: 4}
    with pytest.raises(InputError, match=r"row 2: .* is not in degrees"):
        load_demand(TOWN, bare)


def test_a_flat_network_takes_its_own_coordinates(write):
    flat = town(2, xy=np.array([[0.0, 0], [900, 0], [0, 900], [900, 900]]), on_globe=False)
    assert placed(load_demand(flat, write("x,y,pop\n880,10,4\n"))) == {1: 4}


def test_several_columns_without_a_population_need_a_choice(write):
    rows = write(f"zone_id,lon,lat,schools,jobs\n1,{cell(0, 0)},1,2\n")
    for column in (None, "homes"):
        with pytest.raises(ColumnChoiceError) as choice:
            load_demand(TOWN, rows, column=column)
        assert (choice.value.options, choice.value.columns) == (("column",), ("schools", "jobs"))
    assert placed(load_demand(TOWN, rows, column="JOBS")) == {0: 2}


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("node,pop\n1,4\n2,-999\n", "row 3: '-999'"),
        ("node,pop\n1,4\n2,inf\n", "row 3: 'inf'"),
        ("node,visits\n1,4\n2,many\n3,5\n", "row 3: 'many'"),
        ("node,pop\n1,0\n", "adds up to 0"),
        ("node,pop\nx1,4\n", "no id in 'node'"),
        ("zone,pop\n1,4\n", "does not say where"),
        ("node,kind\n1,home\n", "no column of amounts"),
        ("lon,lat,pop\n", "no rows"),
        ("lon,lat,pop\n50,10,4\n", "swapped"),
        ("lon,lat,pop\n20,20,4\n", "None of the demand"),
        ('wkt,pop\n"LINESTRING (10 50, 10.1 50)",4\n', "a line cannot"),
    ],
)
def test_bad_demand_names_the_cause(write, content, message):
    with pytest.raises(InputError, match=message):
        load_demand(TOWN, write(content))


def test_all_of_porto_alegre_is_accounted_for(reference, porto_alegre):
    demand = load_demand(porto_alegre, reference / "porto_alegre" / "poa_hexgrid.csv", column="population")
    assert demand.weights.sum() + demand.unplaced == 812_935
    assert demand.unplaced < 0.05 * 812_935
    assert not demand.weights[~walkable_nodes(porto_alegre)].any()


def test_a_total_is_left_out_even_where_the_summed_coordinates_are_a_position(write):
    """In Quito or Nairobi, or in metres, they are."""
    rows = "name,lon,lat,pop\n,deg,deg,people\na,10,50,1\nb,10,-10,2\nTotal,20,40,3\n"
    demand = load_demand(TOWN, write(rows))
    assert (demand.weights.sum(), demand.unplaced) == (1, 2)
