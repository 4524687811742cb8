"""The reference inputs that once counted people wrongly."""

import pytest

import kstep_core as ks


@pytest.fixture(scope="module")
def street(reference):
    return ks.load(reference / "faults" / "street.geojson")


@pytest.mark.parametrize(
    ("name", "options", "total"),
    [
        ("density.geojson", {}, pytest.approx(250, abs=0.1)),
        ("long_format.geojson", {}, 1000),
        ("people_cp932.csv", {"encoding": "cp932"}, 4152),
        ("laea_xy.csv", {"crs": "EPSG:3035"}, 30),
        ("inspire_id.csv", {}, 30),
        ("grid.asc", {}, 30),
        ("nodata.csv", {}, 20),
    ],
)
def test_everyone_is_counted_once(reference, street, name, options, total):
    assert ks.load_demand(street, reference / "faults" / name, **options).weights.sum() == total


@pytest.mark.parametrize(
    ("name", "message"), [("tract_code.geojson", "is a code, not an amount"), ("h3_only.csv", "placed by the H3 ids")]
)
def test_codes_and_a_cell_elsewhere_are_refused(reference, street, name, message):
    with pytest.raises(ks.InputError, match=message):
        ks.load_demand(street, reference / "faults" / name)
