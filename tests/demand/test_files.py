import json

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely
from pyproj import Transformer

import kstep_core as ks
from kstep_core.analysis.saved.placed import demand_json, parse_demand
from kstep_core.cli import main
from kstep_core.demand.people import lead_with, load_demand
from kstep_core.errors import ColumnChoiceError, InputError
from tests.builders import at, cell, geojson, town

TOWN = town()
HOMES = f"lon,lat,residents\n{cell(0.3, 0)},10\n{cell(1, 3.6)},20\n"
WORK = f"lon,lat,jobs\n{cell(4, 0.2)},5\n{cell(1, 3.6)},7\n"


def totals(demand):
    return [(each.label, each.weights.sum()) for each in (demand, *demand.others)]


def zone(west, east):
    return shapely.box(*at(west, 0), *at(east, 4))


@pytest.mark.parametrize("work", [WORK, "node_id,jobs\n4,5\n21,7\n", "id,jobs\n4,5\n21,7\n"])
def test_each_file_counts_as_it_does_alone(write, work):
    files = [write(work, "work.csv"), write(HOMES, "homes.csv")]
    both = load_demand(TOWN, files)
    assert totals(both) == [("residents", 30), ("jobs", 12)]
    assert both.others[0].points.xy is both.points.xy
    reopened = parse_demand(json.loads(json.dumps(demand_json(both))), TOWN)
    for file in files:
        alone = load_demand(TOWN, file)
        for demand in (lead_with(both, alone.label), lead_with(reopened, alone.label)):
            assert demand.weights.tolist() == alone.weights.tolist()
            for radius in (40, 120, 250, 500):
                covered = [ks.solve(TOWN, radius=radius, source="0", target="3", demand=d) for d in (demand, alone)]
                assert covered[0].coverage == covered[1].coverage


def test_the_column_may_be_in_any_file(write):
    files = [write(HOMES, "homes.csv"), write(WORK, "work.csv")]
    assert totals(load_demand(TOWN, files, column="Jobs")) == [("jobs", 12), ("residents", 30)]
    with pytest.raises(ColumnChoiceError) as choice:
        load_demand(TOWN, files, column="schools")
    assert choice.value.columns == ("residents", "jobs")


def test_one_amount_is_added_only_across_different_ground(write):
    west, east, whole = (
        write(geojson((zone(*span), {"pop": 100})), f"{name}.geojson")
        for name, span in (("west", (0, 1.5)), ("east", (1.5, 4)), ("whole", (0, 4)))
    )
    assert totals(load_demand(TOWN, [west, east, west])) == [("pop", 200)]
    assert load_demand(TOWN, [west, east]).points.amounts.sum() == 200
    assert totals(load_demand(TOWN, [whole, west])) == [("pop", 100), ("pop (west.geojson)", 100)]


def test_an_amount_without_a_telling_name_takes_its_file_s(write):
    files = [write(f"lon,lat\n{cell(x, 0)}\n", name) for x, name in enumerate(("jobs_2020.csv", "schools.csv"))]
    assert totals(load_demand(TOWN, [*files, write(HOMES)])) == [("residents", 30), ("jobs", 1), ("schools", 1)]


def test_a_coordinate_system_is_for_the_file_that_needs_one(write):
    x, y = Transformer.from_crs(4326, 3035, always_xy=True).transform(*at(1, 1))
    demand = load_demand(TOWN, [write(HOMES), write(f"x,y,jobs\n{x},{y},4\n", "work.csv")], crs="EPSG:3035")
    assert (demand.weights.sum(), demand.others[0].weights[6]) == (30, 4)


def test_the_flag_may_be_repeated(write, capsys):
    homes = write("lon,lat,residents\n-71.345,-29.958,120\n", "homes.csv")
    work = write("lon,lat,jobs\n-71.345,-29.9581,45\n", "work.csv")
    assert main(["solve", "coquimbo-mile", "--radius", "300", "--demand", str(homes), "--demand", str(work)]) == 0
    printed = capsys.readouterr().out
    assert "120 of 120" in printed
    assert "45 of 45" in printed


@pytest.mark.parametrize(
    ("spans", "share"),
    [([(0, 2), (2, 4)], None), ([(0, 2.002), (2, 4)], None), ([(0, 4), (0, 2)], "7"), ([(0, 3), (1, 4)], "6")],
)
def test_zones_that_overlap_are_warned_of(write, spans, share):
    demand = load_demand(TOWN, write(geojson(*((zone(*span), {"pop": 9000}) for span in spans)), "zones.geojson"))
    warnings = [note for note in demand.notes if "overlap" in note]
    assert [warning.partition("About ")[2][0] for warning in warnings] == ([share] if share else [])


@pytest.mark.parametrize("code", ["-8888", "-99997", "-222222222", "2147483647", "3.4e38", ":", "(X)", "..", "c"])
def test_a_code_for_no_data_counts_as_nothing(write, code):
    demand = load_demand(TOWN, write(f"lon,lat,pupils\n{cell(0, 0)},4\n{cell(1, 1)},{code}\n{cell(2, 1)},{code}\n"))
    assert (demand.weights.sum(), demand.unplaced) == (4, 0)
    assert "code for no data" in demand.notes[0]


def test_codes_are_not_amounts(write):
    rows = "".join(f"{cell(x, 0)},5,{3520 + x // 2},{x + 7},8,{x + 1},2\n" for x in range(4))
    demand = load_demand(TOWN, write(f"lon,lat,pop,region,CSDUID,admin_level,low_paid,mid2021\n{rows}"))
    assert totals(demand) == [("pop", 20), ("low_paid", 10), ("mid2021", 8)]


@pytest.mark.parametrize("crs", [4326, 32632, 3857])
def test_frames_serve_as_files(write, crs):
    shapes = [zone(0, 1.5), zone(1.5, 4)]
    from_file = load_demand(TOWN, write(geojson(*zip(shapes, ({"pop": 30}, {"pop": 70}), strict=True)), "z.geojson"))
    zones = gpd.GeoDataFrame({"GEOID": ["06001", "06003"]}, geometry=shapes, crs=4326).to_crs(crs)
    zones = zones.rename_geometry("outline")
    table = pd.DataFrame({"pop": pd.array([70, 30, None], "Int64")}, pd.Index([6003, 6001, 6005], name="fips"))
    for source in (zones.assign(pop=[30, 70]), [table, zones]):
        demand = load_demand(TOWN, source)
        assert demand.weights.reshape(5, 5)[:, :2].sum() == 30
        assert demand.weights.sum() == 100
        assert demand.points.xy.mean(axis=0) == pytest.approx(from_file.points.xy.mean(axis=0), abs=3e-4)


def test_a_plain_frame_is_read_like_a_table():
    by_node = pd.DataFrame({"jobs": [1.25, 2]}, pd.Index([3, 4], name="osmid"))
    assert load_demand(TOWN, by_node).weights[3:5].tolist() == [1.25, 2]
    for source, message in ((by_node[:0], "no rows"), ([], "is empty"), (np.ones(3), "from a ndarray")):
        with pytest.raises(InputError, match=message):
            load_demand(TOWN, source)
