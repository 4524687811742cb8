import geopandas as gpd
import numpy as np
import pytest

from kstep_core.errors import InputError
from kstep_core.sources.files import load
from tests.sources.gis.test_street_lines import save
from tests.sources.samples import town_frame

TRUE = town_frame().to_crs(32633).length.to_numpy()
WINDING = np.array([1.02, 1.3, 1.1, 1.0, 1.2])


def loaded(folder, frame):
    network = load(save(frame, folder / "town.parquet"))
    return np.sort(network.lengths / 1000), " ".join(network.report.warnings)


@pytest.mark.parametrize("columns", [["u", "v"], []], ids=["named", "bare"])
@pytest.mark.parametrize(("measured_in", "saved_in"), [(3857, 3857), (3857, 4326), (4087, 4087)])
def test_lengths_from_a_stretched_projection_are_measured_afresh(tmp_path, columns, measured_in, saved_in):
    frame = town_frame()[[*columns, "geometry"]].assign(length=town_frame().to_crs(measured_in).length)
    metres, warning = loaded(tmp_path, frame.to_crs(saved_in))
    assert metres == pytest.approx(np.sort(TRUE), rel=1e-3) and "in a projection" in warning


@pytest.mark.parametrize("fit", [1, WINDING], ids=["exactly", "roughly"])
@pytest.mark.parametrize(
    ("column", "unit", "size"),
    [
        ("length", "feet", 0.3048),
        ("length", "miles", 1609.344),
        ("length", "kilometres", 1000),
        ("miles", "feet", 0.3048),
    ],
)
def test_the_map_shows_the_unit(tmp_path, column, unit, size, fit):
    metres, warning = loaded(tmp_path, town_frame().drop(columns="length").assign(**{column: TRUE * fit / size}))
    assert metres == pytest.approx(np.sort(TRUE * fit), abs=0.001) and f"is in {unit}" in warning


@pytest.mark.parametrize("fit", [1.2, WINDING])
def test_streets_may_be_longer_than_they_are_drawn(tmp_path, fit):
    metres, warning = loaded(tmp_path, town_frame().assign(length=TRUE * fit))
    assert metres == pytest.approx(np.sort(TRUE * fit), abs=0.001) and not warning


def test_a_missing_length_is_measured_only_on_the_globe(tmp_path):
    frame = town_frame().assign(length=[*TRUE[:4], None])
    metres, warning = loaded(tmp_path, frame)
    assert metres == pytest.approx(np.sort(TRUE), rel=1e-3) and "feature 5: the length is missing" in warning
    with pytest.raises(InputError, match="missing"):
        load(save(gpd.GeoDataFrame(frame), tmp_path / "town.parquet"), crs="flat")
