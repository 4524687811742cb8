import numpy as np
import pytest
import shapely
from pyproj import Geod

from kstep_core.demand.amounts.kinds import kind_of
from kstep_core.demand.people import lead_with, load_demand
from kstep_core.errors import ColumnChoiceError, InputError
from tests.builders import at, cell, geojson, town

TOWN = town()
WEST, EAST = shapely.box(*at(0, 0), *at(2, 4)), shapely.box(*at(2, 0), *at(4, 4))


def totals(demand):
    return {each.label: each.weights.sum() for each in (demand, *demand.others)}


@pytest.fixture
def zones(write):
    return lambda *features, **options: load_demand(TOWN, write(geojson(*features), "zones.geojson"), **options)


@pytest.mark.parametrize(
    ("kind", "headings"),
    [
        ("COUNT", "residents TOT_P POP20 low_income_households students workforce persons zero_car_hh Einwohner"),
        ("CODE", "TRACTCE20 GEOID10 COUNTYFP zone_id CD_SETOR postcode ZCTA5CE20 LSOA_code"),
        ("DENSITY", "pop_per_km2 PopDensity pop/ha POP_SQMI densidad Bevölkerungsdichte"),
        ("RATE", "median_income income pct_renters avgAge jobs_per_household MOE"),
        ("LABEL", "ALAND20 Shape_Area area_km2 year"),
    ],
)
def test_headings_tell_counts_from_other_numbers(kind, headings):
    assert {heading: kind_of(heading).name for heading in headings.split()} == dict.fromkeys(headings.split(), kind)


def test_the_population_leads_and_the_other_amounts_share_its_doors(write):
    rows = f"lon,lat,jobs,Population,median_income,change\n{cell(0, 0)},0,5,900,-3\n{cell(2, 2)},7,0,800,1\n"
    demand = load_demand(TOWN, write(rows + f"{cell(40, 0)},1,2,700,1\n"))
    assert list(totals(demand).items()) == [("Population", 5), ("jobs", 7)]
    (jobs,) = demand.others
    assert (jobs.points.amounts.tolist(), demand.points.amounts.tolist(), jobs.unplaced) == ([0, 7], [5, 0], 1)
    assert jobs.points.doors is demand.points.doors
    assert "'change' was passed over" in demand.notes[0]

    switched = lead_with(demand, "Jobs")
    assert list(totals(switched).items()) == [("jobs", 7), ("Population", 5)]
    assert (switched.notes, switched.others[0].others) == (jobs.notes, ())
    with pytest.raises(ColumnChoiceError):
        lead_with(demand, "schools")


def test_nodes_and_attributes_keep_their_other_amounts_too(write):
    assert totals(load_demand(TOWN, write("node,jobs,pop\n1,2,3\n"))) == {"pop": 3, "jobs": 2}
    attributes = {name: np.ones(25) for name in ("jobs", "population", "tract_code")}
    assert totals(load_demand(town(attributes=attributes))) == {"population": 25, "jobs": 25}


@pytest.mark.parametrize(
    ("heading", "codes"), [("TRACTCE20", (1, 2)), ("sector", ("352101", "352102")), ("ilot", ("01", "17"))]
)
def test_codes_are_not_people(zones, heading, codes):
    with pytest.raises(InputError, match=f"no column of amounts. '{heading}' is a"):
        zones((WEST, {heading: codes[0]}), (EAST, {heading: codes[1]}))


def test_a_code_is_refused_even_when_chosen(zones):
    with pytest.raises(InputError, match="codes, which are not amounts"):
        zones((WEST, {"GEOID": 17, "pop": 4}), column="GEOID")


@pytest.mark.parametrize(("heading", "square_metres"), [("pop_per_km2", 1e6), ("Residents/ha", 1e4)])
def test_a_density_is_multiplied_by_the_area(zones, heading, square_metres):
    area = Geod(ellps="WGS84").geometry_area_perimeter(WEST)[0]
    assert zones((WEST, {heading: 500})).weights.sum() == pytest.approx(500 * area / square_metres, rel=1e-4)
    assert totals(zones((WEST, {heading: 500, "jobs": 3}))) == {"jobs": 3}


def test_a_density_needs_a_unit_and_an_area(zones):
    with pytest.raises(InputError, match="does not name its unit"):
        zones((WEST, {"density": 500}))
    with pytest.raises(InputError, match="no area"):
        zones((shapely.Point(at(1, 1)), {"pop_per_km2": 500}))


@pytest.mark.parametrize("splitter", ["variable", "Merkmal"])
def test_each_variable_of_a_long_table_is_an_amount(zones, splitter):
    values = {"median_income": 52_000, "population": 1000, "jobs": 30}
    rows = [(shape, {splitter: name, "estimate": n, "moe": 9}) for shape in (WEST, EAST) for name, n in values.items()]
    assert totals(zones(*rows)) == {"population": 2000, "jobs": 60}
    assert zones(*rows, column="jobs").label == "jobs"


def test_years_are_never_added_together(zones, write):
    rows = [(WEST, {"GEOID": "01", "year": year, "population": 100}) for year in (2010, 2020)]
    for column in (None, "population"):
        with pytest.raises(ColumnChoiceError, match="the zone '01' has several rows") as choice:
            zones(*rows, column=column)
        assert choice.value.columns == ("population 2010", "population 2020")
    by_node = write("node,year,jobs\n1,2010,4\n1,2020,5\n2,2020,6\n")
    assert load_demand(TOWN, by_node, column="jobs 2020").weights[:3].tolist() == [0, 5, 6]


def test_parts_of_a_count_are_added_unless_their_total_is_among_them(zones):
    rows = [(WEST, {"sex": sex, "population": n}) for sex, n in (("F", 6), ("M", 5), ("Total", 11))]
    assert totals(zones(*rows[:2])) == {"population": 11}
    assert list(totals(zones(*rows)).items()) == [("population Total", 11), ("population F", 6), ("population M", 5)]
    with pytest.raises(InputError, match="features 1, 2: one zone has several rows"):
        zones(rows[0], rows[0])


def test_the_encoding_is_for_files_that_are_not_unicode(write):
    text = f"lon,lat,人口\n{cell(0, 0)},12\n"
    for content in (text.encode("cp932"), text.encode()):
        assert totals(load_demand(TOWN, write(content), encoding="cp932")) == {"人口": 12}
