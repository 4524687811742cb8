import pytest

from tests.sources.download.osm_mock import OsmMock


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
