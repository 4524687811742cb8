import datetime
import threading

import pytest

from kstep_core.demand.gtfs import archive, schedule, stop_times, stream
from kstep_core.demand.stops import load_stops
from kstep_core.errors import InputError, KstepError
from tests.builders import cell, town, zipped
from tests.demand.gtfs.feeds import feed, lines

TOWN = town()
EVER, WORKDAY, SUNDAY = "#W M E NE N NW", "#W M E NE N", "N NW"


@pytest.fixture
def served(write):
    return lambda files, **options: " ".join(load_stops(TOWN, write(zipped(files), "gtfs.zip"), **options).names)


@pytest.mark.parametrize(
    ("options", "names"),
    [
        ({}, EVER),
        ({"service_day": "weekday"}, WORKDAY),
        ({"service_day": "Wed"}, WORKDAY),
        ({"service_day": "sunday"}, SUNDAY),
        ({"service_day": "2025-01-01"}, SUNDAY),
        ({"service_day": datetime.date(2025, 12, 31)}, WORKDAY),
        ({"min_trips": 6}, WORKDAY),
        ({"min_trips": 7}, "E NE N"),
        ({"min_trips": 13}, "E"),
        ({"min_trips": 17}, "E"),
    ],
)
def test_stops_count_by_their_trips_on_a_day(served, options, names):
    assert served(feed(), **options) == names


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"min_trips": 18}, "Change `min_trips`"),
        ({"service_day": "saturday"}, "Change `service_day`"),
        ({"service_day": "20300101"}, "goes from 2025-01-01 to 2025-12-31"),
        ({"service_day": "01/02/2025"}, "is not a day"),
        ({"min_trips": -1}, "whole number"),
    ],
)
def test_a_choice_that_leaves_nothing_is_refused(served, options, message):
    with pytest.raises(InputError, match=message):
        served(feed(), **options)


def test_either_calendar_will_do_or_none(served):
    assert served(feed(calendar=None), service_day="wednesday") == SUNDAY
    assert served(feed(calendar_dates=None), service_day="2025-01-01") == WORKDAY
    assert served(feed(calendar=None, calendar_dates=None), service_day="sunday") == EVER


def test_without_a_timetable_every_stop_counts(served):
    for files in (feed(stop_times=None), feed(stop_times="trip_id,stop_id\n")):
        assert served(files, min_trips=99) == f"{EVER} Old"


def test_a_stop_that_is_only_passed_does_not_count(served):
    calls = lines("trip_id,stop_id,pickup_type,drop_off_type", "back,E,0,1", "back,M,1,1", "back,N,1,", "ghost,NE,,")
    assert served(feed(stop_times=calls)) == "E N"


def test_what_a_broken_feed_loses_is_noted(write):
    files = feed(calendar_dates=None)
    files["stop_times.txt"] += "ghost,,M,1\nback,,Nowhere,20\nback,,,21\nback,,N,last\n"
    files["calendar.txt"] = files["calendar.txt"].replace("\nsunday", "\nSunday")
    notes = " ".join(load_stops(TOWN, write(zipped(files), "gtfs.zip")).notes)
    for words in ("of the timetable: 1.", "the feed lacks were left out: 1.", "their trips: 1.", "on no day: 1."):
        assert words in notes


def test_feeds_come_several_at_once_and_inside_each_other(write):
    tram = zipped({"stops.txt": f"stop_id,stop_lon,stop_lat\nTram,{cell(1, 1)}\n"})
    bus, points = write(zipped(feed()), "bus.zip"), write(f"name,lon,lat\nPier,{cell(3, 3)}\n")
    assert " ".join(load_stops(TOWN, [bus, write(tram, "tram.zip"), points]).names) == f"{EVER} Tram Pier"
    nested = zipped({"1/feed.zip": zipped(feed()), "2/more.zip": zipped({"feed.zip": tram})})
    assert " ".join(load_stops(TOWN, write(nested, "all.zip")).names) == f"{EVER} Tram"
    assert load_stops(TOWN, [bus, str(bus)], min_trips=13).names == ("E",)


SAVED_AS = {
    "BOM and CRLF": lambda text: b"\xef\xbb\xbf" + text.replace("\n", "\r\n").encode(),
    "CR": lambda text: text.replace("\n", "\r"),
    "UTF-16": lambda text: text.encode("utf-16"),
    "a code page": lambda text: text.encode("cp1252"),
    "semicolons": lambda text: text.replace(",", ";").replace(".", ","),
    "spaces": lambda text: text.replace(",", ", "),
    "ragged": lambda text: text.replace(",\n", "\n").replace("1\n", "1,,\n") + "\n\n",
    "stray zeros": lambda text: text.replace("E", "E\0") + "\0\0",
    "a title": lambda text: "Exported today\n\n" + text.rstrip(),
}


@pytest.mark.parametrize("block_bytes", [200, 8_000_000])
@pytest.mark.parametrize("saved", SAVED_AS)
def test_however_it_was_saved_and_wherever_its_blocks_end(served, monkeypatch, saved, block_bytes):
    monkeypatch.setattr(stream, "BLOCK_BYTES", block_bytes)
    assert served({name: SAVED_AS[saved](text) for name, text in feed().items()}, min_trips=7) == "E NE N"


def test_names_take_the_encoding(served):
    stops = f"stop_id,stop_name,stop_lon,stop_lat\n1,表町,{cell(0, 0)}\n"
    assert served({"stops.txt": stops.encode("cp932")}, encoding="cp932") == "表町"


def test_a_large_feed_keeps_only_the_trips_that_call_here(served, monkeypatch):
    monkeypatch.setattr(schedule, "CITY_FEED_BYTES", 0)
    monkeypatch.setattr(stop_times, "MAX_CALLS", 24)
    calls = feed()["stop_times.txt"] + "".join(f"rural,,Village,{n}\n" for n in range(100))
    assert served(feed(stop_times=calls)) == EVER
    with pytest.raises(InputError, match="limit of 24 calls"):
        served(feed(stop_times=calls + "rural,,N,101\n"))


def test_progress_is_told_and_stop_is_heard(served):
    steps, cancel = [], threading.Event()
    served(feed(), progress=steps.append)
    assert [step.fraction for step in steps] == sorted(step.fraction for step in steps)
    assert steps[-1].fraction == 1
    with pytest.raises(KstepError, match="stopped"):
        served(feed(), progress=lambda _: cancel.set(), cancel=cancel)


@pytest.mark.parametrize(
    ("files", "message"),
    [
        (feed(trips="trip_id,name\na,b\n"), "trips.txt in gtfs.zip has no column route_id"),
        (feed(stop_times="a,b\n1,2\n"), "does not start with the headings"),
        (feed(stop_times="trip_id,stop_id\nrural,Village\n"), "No trip in gtfs.zip calls"),
        (feed(stop_times="trip_id,stop_id\nx,y\n"), "No trip in gtfs.zip calls"),
        (feed(calendar_dates="service_id,date,exception_type\nwork,Easter,1\n"), "'Easter' is not a date"),
        (feed(frequencies="trip_id,start_time,end_time,headway_secs\nring,6:00,7:00,0\n"), "'ring' needs"),
        ({"a.zip": zipped({"b.zip": zipped({"c.zip": zipped({"d.zip": zipped(feed())})})})}, "more than 3 deep"),
        ({"a.zip": "not a zip"}, "damaged"),
    ],
    ids=range(8),
)
def test_bad_feeds_name_the_cause(served, files, message):
    with pytest.raises(InputError, match=message):
        served(files)


def test_a_feed_past_the_limit_is_refused_unread(served, monkeypatch):
    monkeypatch.setattr(archive, "MAX_FEED_BYTES", 500)
    with pytest.raises(InputError, match="more than the limit"):
        served({"inner.zip": zipped(feed())})
