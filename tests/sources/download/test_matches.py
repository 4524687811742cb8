"""A name's matches are offered in the place finder's own order."""

import json

import pytest
import shapely

import kstep_core as ks
from kstep_core.cli import main
from kstep_core.sources.download import search
from kstep_core.sources.download.place import find_place, find_places
from kstep_core.sources.download.policies import NOMINATIM_POLICY, OVERPASS_POLICY
from kstep_core.sources.download.servers import Server
from tests.sources.download.osm_mock import TOWN_NODES


def answer(name, kind, shape, importance=0.1):
    point = {"lat": str(shape.centroid.y), "lon": str(shape.centroid.x)}
    geojson = shapely.geometry.mapping(shape)
    return {"display_name": name, "addresstype": kind, "importance": importance, "geojson": geojson} | point


@pytest.fixture
def namesakes(mock, monkeypatch):
    (town,) = mock.matches
    mock.matches = [
        answer("Gridford, Farshire", "village", shapely.Point(20, 40)),
        answer("Gridford, Testshire, 12345", "town", shapely.Point(10.005, 50.005), importance=0.9),
        town,
        answer("Gridford, Farshire", "village", shapely.Point(20.001, 40)),
        answer("Gridford, Dateline", "islet", shapely.Point(179.9999, 0)),
        answer("Gridford, Testshire", "state_district", shapely.box(9.9, 49.9, 10.1, 50.1)),
    ]
    monkeypatch.setattr(search, "ask", lambda _, job: [mock.search(job["query"])])


@pytest.mark.usefixtures("namesakes")
class TestNamesakes:
    def test_each_place_comes_once_and_importance_does_not_reorder_them(self):
        assert [(place.match, place.label) for place in find_places("Gridford")] == [
            (1, "Gridford, Farshire (village, 7.1 km²)"),
            (2, "Gridford, Testshire (town, 1.1 km²)"),
            (4, "Gridford, Testshire (state district, 319.0 km²)"),
        ]

    @pytest.mark.parametrize("radius", [None, 500])
    def test_a_number_finds_the_same_match_again_whatever_the_radius(self, radius):
        places = find_places("Gridford", radius=radius)
        assert [place.kind for place in places] == ["village", "town", "state district"]
        assert [find_place(place.query, radius=place.radius, match=place.match) for place in places] == places

    @pytest.mark.parametrize("match", [0, -1, 3, 9, "two"])
    def test_a_number_that_is_not_offered_is_refused_with_the_list(self, match):
        with pytest.raises(ks.InputError, match="2 for Gridford, Testshire") as caught:
            ks.load_place("Gridford", match=match)
        assert caught.value.options == ("match",)

    def test_the_command_lists_the_others_and_takes_the_one_chosen(self, capsys, monkeypatch):
        monkeypatch.setattr(Server, "is_public", True)
        assert main(["info", "--place", "Gridford", "--match", "2", "--json"]) == 0
        printed = capsys.readouterr()
        assert json.loads(printed.out)["nodes"] == TOWN_NODES
        assert printed.err.splitlines()[:3] == [
            "Matched Gridford, Testshire, 1.1 km².",
            "Other matches, which --match chooses by number:",
            "  1. Gridford, Farshire (village, 7.1 km²)",
        ]
        assert NOMINATIM_POLICY in printed.err
        assert OVERPASS_POLICY in printed.err
        assert "  1. Gridford, Farshire (village, 7.1 km²)" in ks.load_place("Gridford", match=2).report.notes


def test_a_common_name_gives_the_first_ten(mock, monkeypatch):
    streets = [answer(f"High Street, Town {number}", "road", shapely.Point(number, 50)) for number in range(50)]
    monkeypatch.setattr(search, "ask", lambda *_: [streets])
    assert [place.name for place in find_places("High Street")] == [each["display_name"] for each in streets[:10]]
