import pytest
import shapely

from tests.builders import geojson, town, zipped
from tests.demand.gtfs.feeds import feed

TOWN = town()


@pytest.fixture
def gtfs(write):
    return write(zipped(feed()), "gtfs.zip")


@pytest.fixture
def streets(write):
    return write(geojson(*((shapely.LineString(TOWN.xy[ends]), {}) for ends in TOWN.edges)), "town.geojson")
