import pytest

from kstep_core.network import finish
from kstep_core.sources.options import LoadOptions
from kstep_core.sources.osm_file import read_osm
from tests.osm_mock import OsmMock


@pytest.fixture
def serve(monkeypatch, tmp_path):
    """Point both endpoints and the cache away from the real ones."""

    def point_at(mock):
        for name, value in mock.environment(tmp_path / "cache").items():
            monkeypatch.setenv(name, value)
        monkeypatch.delenv("KSTEP_DOWNLOAD_DEADLINE", raising=False)
        return mock

    return point_at


@pytest.fixture
def mock(serve):
    with OsmMock() as server:
        yield serve(server)


@pytest.fixture
def write(tmp_path):
    def save(content, name="rows.csv"):
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return tmp_path / name

    return save


@pytest.fixture(scope="session")
def porto_alegre(reference):
    return finish(read_osm(reference / "porto_alegre" / "poa_osm.pbf", LoadOptions()), "Porto Alegre")
