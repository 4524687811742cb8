import h3
import numpy as np
import pytest
from pyproj import Transformer

from kstep_core.demand.people import load_demand
from kstep_core.errors import InputError
from tests.builders import at, cell, town

TOWN = town(21)
TO_LAEA = Transformer.from_crs(4326, 3035, always_xy=True)
X, Y = (int(value // 1000 * 1000) for value in TO_LAEA.transform(*at(10, 10)))


@pytest.mark.parametrize(
    ("name", "size"),
    [
        (f"CRS3035RES1000mN{Y}E{X}", 1000),
        (f"DE_CRS3035RES200mN{Y}E{X}", 200),
        (f"1kmN{Y // 1000}E{X // 1000}", 1000),
        (f"100mN{Y // 100}E{X // 100}", 100),
        (f"250mN{Y // 10}E{X // 10}", 250),
    ],
)
def test_a_square_cell_is_spread_over_its_square(write, name, size):
    rows = f"GRD_ID,TOT_P\n{name},4000\nCRS3035RES1000mN2000000E3000000,7\n1kmN1E1,-1\n,2\nTotal,4009\n"
    demand = load_demand(TOWN, write(rows))
    assert (demand.weights.sum(), demand.unplaced) == (4000, 9)
    xy = np.column_stack(TO_LAEA.transform(*demand.points.xy.T))
    assert xy.min(axis=0) == pytest.approx((X + 25, Y + 25), abs=2)
    assert xy.max(axis=0) == pytest.approx((X + size - 25, Y + size - 25), abs=2)


def test_a_short_id_may_be_in_another_system(write):
    x, y = (int(value // 100) for value in Transformer.from_crs(4326, 25832, always_xy=True).transform(*at(3, 3)))
    for name, crs in ((f"100m_{y}_{x}", None), (f"100mN{y}E{x}", "EPSG:25832")):
        points = load_demand(TOWN, write(f"cell,pop\n{name},8\n"), crs=crs).points
        assert points.xy.mean(axis=0) == pytest.approx(at(3, 3), abs=0.001)


@pytest.mark.parametrize("spelling", [str, str.upper, h3.str_to_int])
def test_an_h3_cell_is_spread_over_its_hexagon(write, spelling):
    hexagon, far = h3.latlng_to_cell(*at(10, 10)[::-1], 8), h3.latlng_to_cell(0, 0, 8)
    demand = load_demand(TOWN, write(f"id,population\n{spelling(hexagon)},900\n{spelling(far)},5\n"))
    assert (demand.weights.sum(), demand.unplaced, demand.others) == (900, 5, ())
    inside = [h3.latlng_to_cell(y, x, 8) == hexagon for x, y in demand.points.xy]
    assert len(inside) > 200
    assert all(inside)


def test_a_bad_id_is_named(write):
    with pytest.raises(InputError, match=r"row 3: 'N12' in 'cell' is not a cell's id"):
        load_demand(TOWN, write(f"cell,pop\n1kmN{Y // 1000}E{X // 1000},1\nN12,3\n"))


@pytest.mark.parametrize(("name", "header", "separator"), [("grid.csv", "X,Y,Z\n", ","), ("grid.xyz", "", " ")])
def test_x_y_z_on_a_lattice_are_cells(write, name, header, separator):
    rows = f"{cell(4, 4)},1000\n{cell(8, 4)},-99999\n{cell(4, 8)},500.5\n".replace(",", separator)
    demand = load_demand(TOWN, write(header + rows, name))
    assert (demand.weights.sum(), demand.unplaced) == (pytest.approx(1500.5), 0)
    assert demand.points.xy.min(axis=0) == pytest.approx(at(2, 2), abs=0.0005)
    assert "code for no data" in demand.notes[0]


def test_beside_other_columns_z_is_a_height(write):
    assert load_demand(TOWN, write(f"name,x,y,z\nSchool,{cell(1, 1)},340\n")).weights.sum() == 1


def test_projected_points_take_a_coordinate_system(write):
    rows = write("x,y,pop\n{},{},4\n".format(*TO_LAEA.transform(*at(1, 1))))
    assert load_demand(TOWN, rows, crs="EPSG:3035").weights[22] == 4
    for options in ({}, {"crs": "EPSG:1"}, {"crs": "+proj=utm +zone=32 +nadgrids=grid.gsb"}):
        with pytest.raises(InputError) as error:
            load_demand(TOWN, rows, **options)
        assert error.value.options == ("demand_crs",)


def test_cells_with_their_centres_are_spread_and_other_points_stay(write):
    hexagon = h3.latlng_to_cell(*at(10, 10)[::-1], 9)
    square = TO_LAEA.transform(X + 500, Y + 500, direction="INVERSE")
    for name, (lon, lat) in ((hexagon, h3.cell_to_latlng(hexagon)[::-1]), (f"CRS3035RES1000mN{Y}E{X}", square)):
        by_id = load_demand(TOWN, write(f"id,pop\n{name},900\n")).points.xy
        with_centre = load_demand(TOWN, write(f"id,lon,lat,pop\n{name},{lon:.5f},{lat:.5f},900\n")).points.xy
        assert len(by_id) > 20
        assert with_centre.tolist() == by_id.tolist()
        for rows in (f"lon,lat,pop\n{lon},{lat},900\n", f"id,lon,lat,pop\n{name},{lon + 0.003},{lat},900\n"):
            assert len(load_demand(TOWN, write(rows)).points.xy) == 1
