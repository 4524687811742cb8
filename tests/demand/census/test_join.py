import json

import geopandas as gpd
import openpyxl
import pytest
import shapely

import kstep_core as ks
from kstep_core.demand.people import load_demand
from kstep_core.errors import ColumnChoiceError, InputError
from tests.builders import at, geojson, town, zipped

TOWN = town()
WEST = shapely.box(*at(-0.4, -0.4), *at(1.5, 4.4))
EAST = shapely.box(*at(1.5, -0.4), *at(4.4, 4.4))
TRACTS = [
    {"STATEFP": "06", "COUNTYFP": "001", "TRACTCE": code, "GEOID": f"06001{code}", "ALAND": 9000, "MTFCC": "G5020"}
    for code in ("400100", "400200")
]
LSOAS = [
    {"FID": 1, "LSOA21CD": "E01000001", "LSOA21NM": "Weston 001A", "BNG_E": 532123, "Shape__Area": 1.5},
    {"FID": 2, "LSOA21CD": "E01000002", "LSOA21NM": "Easton 001B", "BNG_E": 532480, "Shape__Area": 2.5},
]
DECENNIAL = (
    '\ufeff"GEO_ID","NAME","P1_001N",\n"Geography","Geographic Area Name"," !!Total:",\n'
    '"1400000US06001400200","Census Tract 4002; Alameda County","70",\n'
    '"1400000US06001400100","Census Tract 4001; Alameda County","30",\n'
)


def sides(demand):
    by_column = demand.weights.reshape(5, 5).sum(axis=0)
    return by_column[:2].sum(), by_column[2:].sum()


def every(demand):
    return {each.label: sides(each) for each in (demand, *demand.others)}


@pytest.fixture
def zones(write):
    return lambda records, name="zones.geojson": write(geojson(*zip((WEST, EAST), records, strict=True)), name)


@pytest.mark.parametrize(
    ("records", "label", "table"),
    [
        (TRACTS, "population", DECENNIAL),
        (
            TRACTS,
            "population",
            "GEO_ID,NAME,B01003_001E,B01003_001M,S1_C02_001E\n"
            "id,Geographic Area Name,Estimate!!Total,Margin of Error!!Total,Estimate!!Median age\n"
            "1400000US06001400100,a,30,*****,41\n1400000US06001400200,b,70,12,39\n",
        ),
        (TRACTS, "pop", "tract,pop\n6001400100,30\n6001400200.0,70\nTotal,100\n"),
        (TRACTS, "pop", 'tract,pop\n="06001400100",30\n\'06001400200,70\n'),
        (TRACTS, "pop", "GISJOIN,YEAR,pop\nG0600010400100,2020,30\nG0600010400200,2020,70\n"),
        (TRACTS, "population", "P1_001N,state,county,tract\n30,6,1,400100\n70,6,1,400200\n"),
        ([{"GEOID": 6001400100}, {"GEOID": 6001400200}], "population", DECENNIAL),
        (TRACTS, "pop", "block,pop\n060014001001000,10\n060014001002001,20\n060014002001000,70\n"),
        (LSOAS, "All usual residents", "date,geography,geography code,All usual residents\n"
         "2021,Weston 001A,E01000001,30\n2021,Easton 001B,E01000002,70\n"),
        (LSOAS, "2021", '"TS001 - Residents"\n"ONS Crown Copyright"\n\n"Area","2021"\n'
         '"E01000001 : Weston 001A",30\n"E01000002 : Easton 001B",70\n\n"Counts were changed to protect people."\n'),
        (LSOAS, "Observation", "Areas Code,Sex Code,Sex,Observation\n"
         "E01000001,1,Female,10\nE01000001,2,Male,20\nE01000002,1,Female,30\nE01000002,2,Male,40\n"),
        (LSOAS, "pop", "OA21CD,LSOA21CD,pop\nE00000001,E01000001,10\nE00000002,E01000001,20\nE00000003,E01000002,70\n"),
        ([{"NUTS_ID": "DE111", "LEVL_CODE": 3}, {"NUTS_ID": "DE112", "LEVL_CODE": 3}], "OBS_VALUE",
         "freq,geo,TIME_PERIOD,OBS_VALUE\nA,DE111:Stuttgart,2023,30\nA,DE112:Böblingen,2023,70\nA,DE113:E,2023,:\n"),
        ([{"nombre": "Ñuñoa"}, {"nombre": "La  Reina"}], "personas", "comuna;personas\nNUNOA;30\nla reina;70\n"),
        ([{"id": 1, "name": "West"}, {"id": 2, "name": "East"}], "pop", "id,name,pop\n1,East,70\n2,West,30\n"),
        ([{"OBJECTID": 2, "WARD": 1}, {"OBJECTID": 1, "WARD": 2}], "pop", "id,pop\n1,30\n2,70\n"),
    ],
)  # fmt: skip
def test_a_table_finds_its_zones(write, zones, records, label, table):
    files = [zones(records), write(table)]
    for order in (files, files[::-1]):
        demand = load_demand(TOWN, order)
        assert (every(demand), demand.unplaced) == ({label: (30, 70)}, 0)


def test_an_office_s_commas_mark_thousands(write, zones):
    demand = load_demand(TOWN, [zones(LSOAS), write('Code,All Ages\nE01000001,"1,473"\nE01000002,985\n')])
    assert sides(demand) == (1473, 985)
    assert "read as 1473" in demand.notes[0]


def test_a_code_can_still_be_chosen(write, zones):
    assert load_demand(TOWN, [zones(TRACTS), write(DECENNIAL)], column="p1_001n").label == "P1_001N"


def test_the_census_api_s_json_and_a_workbook_with_a_cover(write, zones, tmp_path):
    rows = [["P1_001N", "state", "county", "tract"], ["30", "06", "001", "400100"], ["70", "06", "001", "400200"]]
    assert sides(load_demand(TOWN, [zones(TRACTS), write(json.dumps(rows), "api.json")])) == (30, 70)
    book = openpyxl.Workbook()
    book.active.append(["Estimates of the population, by small area"])
    sheet = book.create_sheet("Mid-2022")
    for row in (["Table 1"], ["LSOA 2021 Code", "Total"], ["E01000001", 30], ["E01000002", 70]):
        sheet.append(row)
    book.save(tmp_path / "estimates.xlsx")
    assert sides(load_demand(TOWN, [zones(LSOAS), tmp_path / "estimates.xlsx"])) == (30, 70)


def test_lodes_blocks_are_added_up_beside_the_people(write, zones):
    rows = "60014001001000,5,1,20230321\n60014001002003,6,2,20230321\n60014002001000,9,3,20230321\n"
    work = write(f"w_geocode,C000,CE01,createdate\n{rows}60750101001000,400,7,20230321\n", "wac.csv")
    homes = write(f"h_geocode,C000,CE01,createdate\n{rows}", "rac.csv")
    demand = load_demand(TOWN, [work, zones(TRACTS), write(DECENNIAL)])
    assert list(every(demand).items()) == [("population", (30, 70)), ("jobs", (11, 9)), ("jobs CE01", (3, 3))]
    assert demand.others[0].unplaced == 400
    assert "wac.csv: Left out: 400 of 420" in " ".join(demand.notes)
    assert len(demand.points.xy) < 1.3 * len(load_demand(TOWN, [zones(TRACTS), write(DECENNIAL)]).points.xy)
    assert load_demand(TOWN, [work, homes, zones(TRACTS)]).label == "workers"


def test_a_boundary_file_keeps_its_own_people(write, zones):
    blocks = zones([{"GEOID20": f"06001400100100{n}", "POP20": n * 10, "UACE20": 78904 + n * 3000} for n in (1, 2)])
    demand = load_demand(TOWN, [blocks, write("w_geocode,C000\n60014001001002,8\n")])
    assert list(every(demand).items()) == [("POP20", (10, 20)), ("jobs", (0, 8))]


def test_what_does_not_match_is_reported(write, zones):
    table = write("GEOID,pop\n06001,1000\n06001400100,30\n06001999900,5\n")
    demand = load_demand(TOWN, [zones(TRACTS), table])
    assert (sides(demand), demand.unplaced) == ((30, 0), 1005)
    assert "no boundary file has ('06001', '06001999900')" in demand.notes[-1]
    assert "count as 0: 1 ('06001400200')" in " ".join(demand.notes)


def test_a_table_spans_the_files_of_two_counties_and_a_zone_its_features(write):
    west = write(geojson((WEST, TRACTS[0])), "west.geojson")
    halves = (shapely.box(*at(1.5, south), *at(4.4, north)) for south, north in ((-0.4, 2.5), (2.5, 4.4)))
    east = write(geojson(*((half, TRACTS[1]) for half in halves)), "east.geojson")
    demand = load_demand(TOWN, [west, east, write(DECENNIAL)])
    assert (sides(demand), demand.unplaced) == ((30, 70), 0)
    assert demand.weights.all()


def test_downloads_are_read_as_they_come(write, tmp_path):
    gpd.GeoDataFrame(TRACTS, geometry=[WEST, EAST], crs=4269).to_file(tmp_path / "tl.shp")
    parts = {part.name: part.read_bytes() for part in tmp_path.glob("tl.*")}
    tables = {"P1-Data.csv": DECENNIAL.encode(), "P1-Column-Metadata.csv": b"Name,Label\nGEO_ID,Geography\n"}
    levels = {"tracts.csv": DECENNIAL.encode(), "states.csv": b"GEO_ID,P1_001N\n0400000US06,100\n"}
    for files in (
        [write(zipped(parts), "tl.zip"), write(zipped(tables | {"P1-Table-Notes.txt": b"Notes"}), "p1.zip")],
        [*(tmp_path / name for name in parts), write(zipped(levels), "levels.zip")],
        write(zipped(parts | tables), "both.zip"),
    ):
        assert every(load_demand(TOWN, files)) == {"population": (30, 70)}


def test_years_are_not_added_together(write, zones):
    for table in (
        "GEOID,year,pop\n06001400100,2010,1\n06001400100,2020,3\n06001400200,2010,2\n06001400200,2020,7\n",
        "GEOID,pop 2010,pop 2020\n06001400100,1,3\n06001400200,2,7\n",
    ):
        with pytest.raises(ColumnChoiceError) as choice:
            load_demand(TOWN, [zones(TRACTS), write(table)])
        assert choice.value.columns == ("pop 2010", "pop 2020")
        assert sides(load_demand(TOWN, [zones(TRACTS), write(table)], column="pop 2020")) == (3, 7)


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ("GEOID,pop\n36061000100,4\n", "shares no id.*'36061000100' in 'GEOID'.*zones.geojson has"),
        ("w_geocode,C000\n6.0014E+13,4\n6.0014E+13,5\n", "row 2: the id 6.0014E.13 has been rounded"),
        ("GEOID,pop\n06001400100,4\n06001400100,4\n06001400200,1\n", "has several rows"),
        ("GEOID,kind\n06001400100,urban\n", "no column of amounts"),
    ],
)
def test_a_table_that_cannot_be_joined_says_why(write, zones, table, message):
    with pytest.raises(InputError, match=message):
        load_demand(TOWN, [zones(TRACTS), write(table)])


def test_a_zone_s_id_is_never_a_junction_that_kstep_numbered(write):
    streets = [(shapely.LineString([at(x, 0), at(x + 1, 0)]), {}) for x in range(4)]
    network = ks.load(write(geojson(*streets), "streets.geojson"))
    for table in ("id,pop\n1,30\n2,70\n", "1 30\n2 70\n"):
        with pytest.raises(InputError, match="no junction ids of its own"):
            load_demand(network, write(table))
    assert load_demand(network, write("node_id,pop\n1,30\n2,70\n")).weights.tolist() == [30, 70, 0, 0, 0]


@pytest.mark.parametrize(
    ("files", "column", "total", "words"),
    [
        (["districts.geojson", "district_people.csv"], None, 5600, "Zones matched: 4"),
        (["tracts.geojson", "tract_people.csv"], None, 4000, "second header"),
        (["nested_levels.geojson"], None, 6000, "zones overlap"),
        (["int_max_undeclared.tif"], None, 700, "code for no data"),
        (["coded_zones.geojson"], None, 1000, ""),
        (["eurostat.csv"], "Y_LT15", 150, "-8888"),
    ],
)
def test_the_reference_town(reference, files, column, total, words):
    folder = reference / "town"
    demand = load_demand(ks.load(folder / "town.geojson"), [folder / name for name in files], column=column)
    assert demand.weights.sum() + demand.unplaced == total
    assert words in " ".join(demand.notes)
    assert column or not demand.others
