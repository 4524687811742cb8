import bz2
import gzip
import json
import pickle
import sqlite3
import zipfile
from contextlib import closing

import pytest

from kstep_core.cleaning.coordinates import parse_crs
from kstep_core.errors import InputError
from kstep_core.sources.files import load
from kstep_core.sources.gis.features import read_layer
from kstep_core.sources.raw import limits
from tests.sources.samples import load_text, town_frame, write
from tests.sources.tables.test_tables import workbook
from tests.sources.test_uploads import zipped

ENTITIES = '<!DOCTYPE a [<!ENTITY a "aaaa"><!ENTITY b "&a;&a;&a;&a;">]>'


@pytest.mark.slow
def test_a_region_of_a_million_nodes_is_within_the_limits(tmp_path):
    network = load_text(tmp_path, "".join(f"{node} {node + 1}\n" for node in range(1_000_000)))
    assert (network.node_count, network.edge_count, network.ids[-1]) == (1_000_001, 1_000_000, "1000000")


def test_an_oversized_file_is_refused_unread(tmp_path):
    with (tmp_path / "huge.csv").open("wb") as file:
        file.truncate(limits.MAX_BYTES + 1)
    with pytest.raises(InputError, match="more than the limit of 1,000 MB"):
        load(tmp_path / "huge.csv")


@pytest.mark.parametrize(
    ("name", "pack"),
    [("a.txt.gz", gzip.compress), ("a.txt.bz2", bz2.compress), ("a.zip", lambda data: zipped([("a.txt", data)]))],
)
def test_archives_unpack_only_up_to_the_limit(tmp_path, monkeypatch, name, pack):
    monkeypatch.setattr(limits, "MAX_BYTES", 4000)
    assert load_text(tmp_path, pack(b"1 2\n" * 1000), name).edge_count == 1
    with pytest.raises(InputError, match="unpacks to more than"):
        load_text(tmp_path, pack(b"1 2\n" * 1001), name)


@pytest.mark.parametrize(("limit", "what"), [("MAX_NODES", "nodes"), ("MAX_EDGES", "rows")])
def test_counts_are_limited(tmp_path, monkeypatch, limit, what):
    monkeypatch.setattr(limits, limit, 2)
    with pytest.raises(InputError, match=f"limit of 2 {what}"):
        load_text(tmp_path, "1 2\n2 3\n3 4\n4 5\n")


def test_parquet_counts_a_repeated_value_each_time(tmp_path, monkeypatch):
    town_frame().iloc[[0] * 1000].assign(name="x" * 1000).to_parquet(tmp_path / "a.parquet", index=False)
    monkeypatch.setattr(limits, "MAX_BYTES", 500_000)
    with pytest.raises(InputError, match="unpacks to more than"):
        load(tmp_path / "a.parquet")


@pytest.mark.parametrize(
    "text",
    [
        "*Vertices 99999999999\n*Edges\n1 2\n",
        "p sp 99999999999 1\na 1 2 3\n",
        "%%MatrixMarket matrix coordinate pattern general\n99999999999 99999999999 1\n1 2\n",
        "%%MatrixMarket matrix array real general\n99999 99999\n1\n",
    ],
)
def test_a_declared_count_is_refused_before_it_is_built(tmp_path, text):
    with pytest.raises(InputError, match="limit"):
        load_text(tmp_path, text, "a.net")


def test_zip_members_stay_in_the_folder(tmp_path):
    folder = tmp_path / "a" / "b"
    (path,) = limits.unpack_zip(write(tmp_path / "a.zip", zipped([("../../out.csv", b"1 2")])), folder)
    assert path.resolve().is_relative_to(folder)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
@pytest.mark.parametrize("root", ["graphml", "gexf", "kml"])
def test_xml_entities_are_refused(tmp_path, root, encoding):
    with pytest.raises(InputError, match="entities"):
        load_text(tmp_path, f"{ENTITIES}<{root}>&b;</{root}>".encode(encoding), f"a.{root}")


def test_an_entity_cannot_read_a_file(tmp_path):
    other = write(tmp_path / "other.txt", "private")
    text = f'<!--{" " * 30_000}--><!DOCTYPE a [<!ENTITY a SYSTEM "{other.as_uri()}">]><graphml>&a;</graphml>'
    with pytest.raises(InputError, match="entities"):
        load_text(tmp_path, text, "a.graphml")


def test_entities_in_a_workbook_are_refused(tmp_path):
    with zipfile.ZipFile(workbook(tmp_path / "a.xlsx", edges=[(1, 2)])) as archive:
        parts = {name: archive.read(name) for name in archive.namelist()}
    parts["xl/worksheets/sheet2.xml"] = ENTITIES.encode() + parts["xl/worksheets/sheet2.xml"]
    with pytest.raises(InputError, match="entities"):
        load_text(tmp_path, zipped(parts.items()), "b.xlsx")


@pytest.mark.parametrize("reader", [load, read_layer])
@pytest.mark.parametrize("ending", ["vrt", "geojson", "json", "shp", "gpkg", "kml", "parquet"])
def test_a_pointer_to_another_file_is_not_followed(tmp_path, ending, reader):
    town_frame().to_file(tmp_path / "other.geojson")
    source = f"<SrcDataSource>{tmp_path / 'other.geojson'}</SrcDataSource>"
    text = f'<OGRVRTDataSource><OGRVRTLayer name="other">{source}</OGRVRTLayer></OGRVRTDataSource>'
    with pytest.raises(InputError):
        reader(write(tmp_path / f"a.{ending}", text))


@pytest.mark.parametrize(
    ("script", "message"),
    [
        ("ALTER TABLE town RENAME TO t; CREATE VIEW town AS SELECT * FROM t", "is a view"),
        ("ALTER TABLE gpkg_contents RENAME TO t; CREATE VIEW gpkg_contents AS SELECT * FROM t", "has a view"),
        ("CREATE TABLE t (a, b AS (a + 1))", "computed column"),
        (
            "PRAGMA writable_schema = ON; INSERT INTO sqlite_master VALUES "
            "('table', 't', 't', 0, 'CREATE VIRTUAL TABLE t USING VirtualOGR(''other.csv'')')",
            "virtual table",
        ),
    ],
)
def test_a_geopackage_runs_no_sql_of_its_own(tmp_path, script, message):
    town_frame().to_file(tmp_path / "town.gpkg")
    with closing(sqlite3.connect(tmp_path / "town.gpkg")) as database:
        database.executescript(script)
    with pytest.raises(InputError, match=message):
        load(tmp_path / "town.gpkg")


def test_links_are_not_followed(tmp_path):
    other = write(tmp_path / "other.wkt", town_frame().crs.to_wkt()).as_uri()
    document = json.loads(town_frame().to_json()) | {"crs": {"type": "link", "properties": {"href": other}}}
    kml = f"<kml><NetworkLink><Link><href>{other}</href></Link></NetworkLink></kml>"
    for name, text in (("a.geojson", json.dumps(document)), ("a.kml", kml)):
        with pytest.raises(InputError, match="never followed"):
            load_text(tmp_path, text, name)


def test_a_crs_cannot_name_a_file(tmp_path):
    definitions = write(tmp_path / "definitions", "<1> +proj=utm +zone=33 +datum=WGS84 <>\n")
    for crs in (f"+init={definitions}:1", f"+proj=utm +zone=33 +ellps=WGS84 +nadgrids={definitions}"):
        with pytest.raises(InputError, match="not a coordinate system"):
            parse_crs(crs)


def test_pickles_are_refused(tmp_path):
    with pytest.raises(InputError, match="pickle"):
        load_text(tmp_path, pickle.dumps([(1, 2)]), "a.gpickle")
