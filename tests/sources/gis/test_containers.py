import shutil
import sqlite3
from contextlib import closing
from functools import partial

import pandas as pd
import pytest
import shapely

from kstep_core.errors import ColumnChoiceError, InputError
from kstep_core.sources.files import load
from tests.sources.samples import assert_is_town, load_text, town_frame


@pytest.mark.parametrize("form", ["folder", "parent", "zip", "zip of its files"])
def test_a_file_geodatabase(tmp_path, form):
    folder = tmp_path / "data" / "town.gdb"
    folder.parent.mkdir()
    town_frame().to_crs(32633).to_file(folder, driver="OpenFileGDB", layer="streets")
    source = folder.parent if form in ("parent", "zip") else folder
    assert_is_town(load(shutil.make_archive(tmp_path / "town", "zip", source) if "zip" in form else source))


def test_a_geodatabase_s_layers_are_offered(tmp_path):
    for layer in ("old", "new"):
        town_frame().to_file(tmp_path / "town.gdb", driver="OpenFileGDB", layer=layer)
    with pytest.raises(ColumnChoiceError, match=r"town\.gdb has several layers"):
        load(tmp_path / "town.gdb")
    assert load(tmp_path / "town.gdb", layer="new").name == "town.gdb"


def test_an_open_geopackage_is_read_with_its_latest_edits(tmp_path):
    town_frame().to_file(tmp_path / "town.gpkg")
    with closing(sqlite3.connect(tmp_path / "town.gpkg")) as database:
        database.executescript("PRAGMA journal_mode = WAL; DELETE FROM town WHERE fid = 5")
        whole = load(tmp_path / "town.gpkg")
        stale = load(shutil.copy(tmp_path / "town.gpkg", tmp_path / "copy.gpkg"))
    assert (whole.edge_count, whole.report.warnings) == (4, ())
    assert stale.edge_count == 5 and "lacks the latest edits" in stale.report.warnings[0]


def test_a_view_beside_the_layer_is_passed_over(tmp_path):
    town_frame().to_file(tmp_path / "town.gpkg")
    with closing(sqlite3.connect(tmp_path / "town.gpkg")) as database:
        database.executescript(
            "CREATE VIEW few AS SELECT * FROM town LIMIT 1;"
            "INSERT INTO gpkg_contents (table_name, data_type, srs_id) VALUES ('few', 'features', 4326);"
            "INSERT INTO gpkg_geometry_columns VALUES ('few', 'geom', 'LINESTRING', 4326, 0, 0)"
        )
    assert_is_town(load(tmp_path / "town.gpkg"))
    with pytest.raises(InputError, match="is a view"):
        load(tmp_path / "town.gpkg", layer="few")


@pytest.mark.parametrize(
    ("name", "encode"),
    [
        ("a.parquet", lambda lines: shapely.to_wkb(lines, include_srid=True)),
        ("a.parquet", lambda lines: shapely.to_wkb(lines, include_srid=True, hex=True)),
        ("a.csv", lambda lines: shapely.to_wkb(lines, include_srid=True, hex=True)),
        (
            "a.csv",
            lambda lines: ["\\x" + coded.hex() for coded in shapely.to_wkb(lines, include_srid=True, byte_order=0)],
        ),
        ("a.csv", lambda lines: [f"SRID=32633;{line.wkt}" for line in lines]),
    ],
)
def test_geometry_in_a_plain_column_names_its_own_system(tmp_path, name, encode):
    lines = shapely.set_srid(town_frame().to_crs(32633).geometry.to_numpy(), 32633)
    table = pd.DataFrame(town_frame().drop(columns="geometry")).assign(the_geom=encode(lines))
    (table.to_csv if name.endswith("csv") else table.to_parquet)(tmp_path / name, index=False)
    assert_is_town(load(tmp_path / name))


def test_a_curve_is_followed(tmp_path):
    text = 'id,wkt\n1,"CIRCULARSTRING (500000 0, 500100 100, 500200 0)"\n2,"LINESTRING (500200 0, 500300 0)"\n'
    assert load_text(tmp_path, text, crs="EPSG:32633").lengths / 1000 == pytest.approx([314.2, 100], abs=0.2)
    with pytest.raises(InputError, match="row 2: 'wkt' is not whole WKT"):
        load_text(tmp_path, text.replace(", 500200 0)", ""))


def test_a_kml_track_is_a_line(tmp_path):
    points = "".join(f"<when>2020-01-01</when><gx:coord>{east} 0 5</gx:coord>" for east in (10, 10.001, 10.002))
    text = f'<kml xmlns:gx="urn:gx"><Placemark><gx:Track>{points}</gx:Track></Placemark></kml>'
    assert load_text(tmp_path, text, "a.kml").lengths.tolist() == [222_639]


@pytest.mark.parametrize("spelling", ["few", "'Few'", "[few]", 'IF NOT EXISTS /* a */ "few"'])
def test_a_view_is_known_without_the_pragma_that_old_sqlite_lacks(tmp_path, monkeypatch, spelling):
    class Old(sqlite3.Connection):
        def execute(self, sql):
            return super().execute(sql.replace("table_list", "unknown"))

    town_frame().to_file(tmp_path / "a #1%20.gpkg")
    with closing(sqlite3.connect(tmp_path / "a #1%20.gpkg")) as database:
        database.executescript(
            f"CREATE VIEW {spelling} AS SELECT * FROM gpkg_contents;"
            "INSERT INTO gpkg_geometry_columns VALUES ('few', 'geom', 'LINESTRING', 4326, 0, 0)"
        )
    monkeypatch.setattr(sqlite3, "connect", partial(sqlite3.connect, factory=Old))
    with pytest.raises(InputError, match="is a view"):
        load(tmp_path / "a #1%20.gpkg", layer="few")
