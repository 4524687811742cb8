import pytest
import shapely

from kstep_core.demand.stops import load_stops
from kstep_core.errors import InputError
from tests.builders import at, cell, geojson, town, zipped

TOWN = town()
STOPS = f"""\ufeffstop_id,stop_name,stop_lon,stop_lat,location_type
1,"Market, north",{cell(1, 0.1)},0
2,,{cell(2, 2)},
3,Station,{cell(3, 3)},1
4,Entrance,{cell(4, 4)},2
5,Stairs,,,3
6,Airport,{cell(40, 0)},0
"""


@pytest.mark.parametrize("folder", ["", "feed/2024/"])
def test_a_feed_gives_its_boarding_stops(write, folder):
    feed = zipped({f"{folder}stops.txt": STOPS, f"{folder}routes.txt": "", "__MACOSX/._stops.txt": "\0"})
    stops = load_stops(TOWN, write(feed, "gtfs.zip"))
    assert (stops.names, stops.nodes.tolist(), stops.unplaced) == (("Market, north", "2"), [1, 12], 1)
    assert stops.xy.tolist() == [list(at(1, 0.1)), list(at(2, 2))]
    assert stops.notes == ("Stops left out for lying over 500 m from every street: 1 of 3.",)


def test_an_unpacked_feed_does_too(write):
    assert load_stops(TOWN, write(STOPS, "stops.txt").parent).nodes.tolist() == [1, 12]


@pytest.mark.parametrize("units", [",-,-", ",deg,deg", "-,°,°"])
@pytest.mark.parametrize("total", ["Total,,", "Total,500,100", "Total,{},{}"])
def test_units_and_a_total_are_no_stops(write, units, total):
    total = total.format(*(a + b for a, b in zip(at(1, 0), at(2, 2), strict=True)))
    stops = load_stops(TOWN, write(f"name,lon,lat\n{units}\nA,{cell(1, 0)}\nB,{cell(2, 2)}\n{total}\n"))
    assert (stops.names, stops.unplaced) == (("A", "B"), 0)
    assert [note.split(", ", 1)[1] for note in stops.notes] == [
        "row 5 is a total, and was left out.",
        "row 2 gives units, and is skipped.",
    ]


def test_a_stop_without_a_position_or_called_total_is_still_a_stop(write):
    stops = load_stops(TOWN, write(f"name,lon,lat\nA,-,-\nB,{cell(1, 0)}\nTotal,{cell(2, 2)}\n"))
    assert (stops.names, stops.unplaced) == (("B", "Total"), 1)


def test_a_map_file_gives_its_points(write):
    line = shapely.LineString([at(0, 0), at(1, 1)])
    content = geojson((line, {"name": "Line"}), (shapely.Point(at(3, 0)), {}), (None, {"name": "Lost"}))
    stops = load_stops(TOWN, write(content, "stops.geojson"))
    assert (stops.names, stops.nodes.tolist(), stops.unplaced) == (("Stop 2",), [3], 1)


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("gtfs.zip", zipped({"routes.txt": "a"}), "without stops.txt"),
        ("gtfs.zip", zipped({"stops.txt": STOPS})[:-30], "damaged"),
        ("gtfs.zip", zipped({"photo.png": "a"}), "no table or map file"),
        ("stops.csv", "name,lon,lat\nFar,20,20\n", "No stop"),
        ("stops.csv", "stop_id,stop_name\n1,Market\n", "does not say where"),
        ("stops.pdf", "a", "no format that is read"),
    ],
    ids=range(6),
)
def test_bad_stops_name_the_cause(write, name, content, message):
    with pytest.raises(InputError, match=message):
        load_stops(TOWN, write(content, name))


def test_the_trensurb_runs_out_of_porto_alegre(reference, porto_alegre):
    stops = load_stops(porto_alegre, reference / "porto_alegre" / "poa_trensurb.zip")
    assert "ESTACAO MERCADO" in stops.names
    assert 0 < len(stops.names) < stops.unplaced
    assert len(stops.names) + stops.unplaced == 24
