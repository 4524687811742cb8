import gzip

import numpy as np
import pytest
import shapely
from pyproj import CRS, Geod, Transformer

import kstep_core as ks
from kstep_core.demand.grids import raster, raster_files
from kstep_core.demand.people import load_demand
from kstep_core.errors import ColumnChoiceError, InputError
from tests.builders import STEP, at, town, zipped
from tests.demand.grids.rasters import geotiff

TOWN = town()
# One cell round each junction of the two southern rows.
CORNER = at(-0.5, 1.5)
PEOPLE = [[60, 70, 80, 90, 100], [10, 20, 0, 40, 50]]
ASCII = "ncols 2\nnrows 1\nxllcorner {}\nyllcorner {}\ncellsize {}\nNODATA_value -1\n-1 20.1\n"


@pytest.mark.parametrize(("nodata", "dtype"), [(np.nan, "float32"), (255, "uint8"), (-200, "float64")])
def test_each_cell_goes_to_the_streets_under_it(write, nodata, dtype):
    content = geotiff(np.where(PEOPLE, PEOPLE, nodata), *CORNER, STEP, nodata=nodata, dtype=dtype)
    packed = zipped({"tile/a.tif": content, "tile/notes.xlsx": "x"})
    for file in (write(content, "odd name!?.TIF"), write(packed, "a.zip"), write(gzip.compress(content), "a.tif.gz")):
        demand = load_demand(TOWN, file)
        assert demand.weights[5:10].tolist() == PEOPLE[0]
        assert demand.weights[1:4].tolist() == PEOPLE[1][1:4]
        assert (demand.label, demand.weights.sum() + demand.unplaced) == ("population", 520)


@pytest.mark.parametrize(
    ("code", "dtype"), [(2**31 - 1, "int32"), (65535, "uint16"), (-8888, "int16"), (9.96921e36, "float32")]
)
def test_an_undeclared_code_for_no_data_is_noted(write, code, dtype):
    demand = load_demand(TOWN, write(geotiff(np.where(PEOPLE, PEOPLE, code), *CORNER, STEP, dtype=dtype), "a.tif"))
    assert demand.weights.sum() + demand.unplaced == 520
    assert "code for no data" in demand.notes[0]


def test_rasters_of_people_and_of_jobs_go_together(write):
    files = [write(geotiff(PEOPLE, *CORNER, STEP), "a.tif"), write(geotiff([[0, 9]], *CORNER, STEP), "jobs.tif")]
    demand = load_demand(TOWN, files, column="jobs")
    assert (demand.label, demand.weights[6], demand.others[0].label) == ("jobs", 9, "population")
    assert demand.others[0].weights[5:10].tolist() == PEOPLE[0]


@pytest.mark.parametrize("crs", ["ESRI:54009", "EPSG:3035", "EPSG:3857", "EPSG:2263"])
def test_any_coordinate_system_lands_in_place(write, crs):
    x, y = Transformer.from_crs(4326, crs, always_xy=True).transform(*at(3, 1))
    values = np.zeros((41, 41))
    values[20, 20] = 12.5
    for stated, given in ((crs, None), (None, crs)):
        demand = load_demand(TOWN, write(geotiff(values, x - 1025, y + 1025, 50, stated), "a.tif"), crs=given)
        assert (demand.weights[8], demand.unplaced) == (12.5, 0)


def test_a_cell_larger_than_the_town_gives_it_only_its_share(write):
    demand = load_demand(TOWN, write(geotiff([[500 * 500 * 1000]], *at(-200, 300), 1), "a.tif"))
    assert demand.weights.sum() + demand.unplaced == 500 * 500 * 1000
    assert shapely.contains_xy(shapely.box(*at(-0.71, -0.46), *at(4.71, 4.46)), *demand.points.xy.T).all()
    assert demand.weights.sum() == pytest.approx(1000 * (4 + 200 / 143) * (4 + 200 / 222), rel=0.05)


@pytest.mark.parametrize("most", [400_000, 50])
def test_small_cells_are_added_together(write, monkeypatch, most):
    monkeypatch.setattr(raster, "MOST_POINTS", most)
    monkeypatch.setattr(raster_files, "_CELLS_AT_ONCE", 1500)
    demand = load_demand(TOWN, write(geotiff(np.ones((201, 203)), *at(0, 4), STEP / 51), "a.tif"))
    assert (demand.weights.sum(), demand.unplaced) == (201 * 203, 0)
    assert len(demand.points.xy) <= min(most, 500)


def test_a_large_raster_is_read_only_round_the_network(write, monkeypatch):
    monkeypatch.setattr(raster, "SMALL_RASTER_CELLS", 100)
    values = np.full((50, 50), -5.0)
    values[20:30, 20:30] = 0
    values[25, 25] = 9
    demand = load_demand(TOWN, write(geotiff(values, *at(-23.5, 27.5), STEP), "a.tif"))
    assert (demand.weights[12], demand.unplaced) == (9, 0)
    assert "Only the raster's cells round the network" in demand.notes[0]


@pytest.mark.parametrize("west", [-180, 0])
def test_a_town_may_lie_across_the_edge_of_the_map(write, west):
    xy = TOWN.xy - at(2, 2) + (west, 0)
    xy[:, 0] = (xy[:, 0] + 180) % 360 - 180
    values = np.zeros((1, 72_000))
    values[0, [0, -1]] = 30, 40
    demand = load_demand(town(xy=xy), write(geotiff(values, west, 0.0025, 0.005), "a.tif"))
    assert (demand.weights.sum(), demand.unplaced) == pytest.approx((70, 0), abs=2)
    east = (demand.points.xy[:, 0] - west) % 360 < 180
    assert demand.points.amounts[east].sum() == pytest.approx(30, abs=1)


def test_an_ascii_grid_is_in_degrees_or_in_the_system_beside_it(write):
    for encoding in ("ascii", "utf-8-sig", "utf-16"):
        file = write(ASCII.format(*at(0.5, 0.5), STEP).encode(encoding), "a.txt")
        assert load_demand(TOWN, file).weights[7] == pytest.approx(20.1)
    x, y = Transformer.from_crs(4326, 32632, always_xy=True).transform(*at(2, 1))
    grid = ASCII.format(x - 75, y - 25, 50)
    with pytest.raises(InputError, match="`crs`"):
        load_demand(TOWN, write(grid, "a.asc"))
    packed = zipped({"a.asc": grid, "a.prj": CRS(32632).to_wkt("WKT1_ESRI")})
    assert load_demand(TOWN, write(packed, "a.zip")).weights[7] == 20.1


def test_bands_are_amounts(write):
    bands = [[[3]], [[5]]]
    demand = load_demand(TOWN, write(geotiff(bands, *at(1, 2), STEP, names=("jobs", "population")), "a.tif"))
    assert [(each.label, each.weights.sum()) for each in (demand, *demand.others)] == [("population", 5), ("jobs", 3)]
    unnamed = write(geotiff(bands, *at(1, 2), STEP), "b.tif")
    with pytest.raises(ColumnChoiceError):
        load_demand(TOWN, unnamed)
    assert load_demand(TOWN, unnamed, column="2").weights.sum() == 5


def test_a_raster_of_densities_is_not_summed(write):
    area = Geod(ellps="WGS84").polygon_area_perimeter(*np.transpose([at(1, 1), at(2, 1), at(2, 2), at(1, 2)]))[0]
    demand = load_demand(TOWN, write(geotiff([[5000]], *at(1, 2), STEP), "deu_pd_2020_1km.tif"))
    assert demand.weights.sum() == pytest.approx(5000 * area / 1e6, rel=1e-3)


def test_tiles_are_joined_but_two_years_are_not(write):
    west, east = (geotiff([[n]], *at(n, 2), STEP) for n in (1, 2))
    assert load_demand(TOWN, write(zipped({"w.tif": west, "e.tif": east}), "a.zip")).weights.sum() == 3
    with pytest.raises(InputError, match="not tiles of one grid"):
        load_demand(TOWN, write(zipped({"2020.tif": west, "2025.tif": west}), "a.zip"))


def test_a_raster_leads_to_no_other_file(write):
    real = write(geotiff([[7]], *at(1, 2), STEP), "real.tif")
    pointer = f"""<VRTDataset rasterXSize="1" rasterYSize="1">
        <GeoTransform>10.002,0.002,0,50.004,0,-0.002</GeoTransform>
        <VRTRasterBand dataType="Float64" band="1"><SimpleSource><SourceFilename>{real}</SourceFilename>
        </SimpleSource></VRTRasterBand></VRTDataset>"""
    for name in ("pointer.tif", "pointer.asc", "pointer.vrt"):
        with pytest.raises(InputError, match=r"not a GeoTIFF|no format"):
            load_demand(TOWN, write(pointer, name))
    hidden = '<PAMDataset><PAMRasterBand band="1"><NoDataValue>7</NoDataValue></PAMRasterBand></PAMDataset>'
    write(hidden, "real.tif.aux.xml")
    write(geotiff([[0]], *at(1, 2), STEP, dtype="uint8"), "real.tif.msk")
    assert load_demand(TOWN, real).weights.sum() == 7


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (geotiff(np.ones((99, 99)), *at(0, 4), STEP / 20)[:9000], "damaged"),
        (b"", "damaged"),
        (geotiff([[4, -3]], *at(1, 2), STEP), "a cell of -3"),
        (geotiff([[[1]]] * 3, *at(1, 2), STEP, dtype="uint8", photometric="RGB"), "is a picture"),
        (geotiff([[4]], 20, 20, STEP), "None of the demand"),
    ],
    ids=range(5),
)
def test_bad_rasters_name_the_cause(write, content, message):
    with pytest.raises(InputError, match=message):
        load_demand(TOWN, write(content, "a.tif"))


def test_all_of_nauru_is_accounted_for(reference):
    demand = load_demand(ks.load("nauru"), reference / "rasters" / "nauru_worldpop.tif")
    assert demand.weights.sum() + demand.unplaced == pytest.approx(10_244.4, abs=0.05)
    assert demand.points.amounts.sum() == pytest.approx(demand.weights.sum())
    assert demand.unplaced < 0.005 * 10_244.4
