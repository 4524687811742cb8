"""Speeds fitted to timetables that were made at known speeds, and to two real ones."""

import random
from dataclasses import replace

import numpy as np
import pytest

import kstep_core as ks
from kstep_core.demand.gtfs.feed import read_feeds
from kstep_core.demand.gtfs.lines import feed_plan
from kstep_core.evaluation.speed_fit import FEWEST_LINES, fit_speeds
from kstep_core.plan import Pace, Plan, Timetable, Trips
from kstep_core.render.text.speed_words import speed_sentence
from kstep_core.routing.graphs import course_along
from kstep_core.routing.lines import bus_line
from kstep_core.routing.retiming import with_pace
from kstep_core.routing.timing import DEFAULT_SPEEDS
from tests.builders import town

SIZE, HOUR = 15, 3600
TRUE = Pace((("primary", 34.0), ("residential", 13.0)))


def classed_town():
    """Its rows are main roads and its columns are side streets, except for one block."""
    classes = ["primary"] * (SIZE * (SIZE - 1)) + ["residential"] * (SIZE * (SIZE - 1))
    classes[0] = "living_street"
    return town(SIZE, road_classes=np.array(classes, object))


TOWN = classed_town()


def planned(seed, pace, network=TOWN):
    """A line that goes east from the first column, and then north."""
    rng = random.Random(seed)
    row, east, north = seed % 4, rng.randint(6, 14), rng.randint(2, 10)
    nodes = [row * SIZE + column for column in range(east)] + [(row + step) * SIZE + east for step in range(north)]
    courses = [course_along(network, np.array(way)) for way in (nodes, nodes[::-1])]
    return bus_line(network, str(seed), courses, [np.arange(len(nodes))] * 2, pace)


def timetabled(line, slowness_by_hour):
    """The line as a feed would give it, with a trip in each of some hours."""
    trips = []
    for pattern in line.patterns:
        rows = [hour * HOUR + slowness * pattern.calls.seconds for hour, slowness in slowness_by_hour.items()]
        times = np.rint(rows).astype(np.int32)
        trips.append(Trips(times, times, np.empty((0, 3), np.int32)))
    patterns = tuple(replace(pattern, course=None, turning_loop=None) for pattern in line.patterns)
    return line.edited(patterns=patterns, service=Timetable(tuple(trips)), feed="feed")


def today(count=40, pace=TRUE, hours=None):
    return Plan(TOWN, [timetabled(planned(seed, pace), hours or {12: 1}) for seed in range(count)])


def minutes(pace, seeds=range(100, 110)):
    return np.array([planned(seed, pace).patterns[0].course.minutes for seed in seeds])


def test_the_speeds_of_a_timetable_are_recovered():
    fit = fit_speeds(today(), 12 * HOUR)
    assert fit.lines == 40
    assert minutes(fit.pace) == pytest.approx(minutes(TRUE), rel=0.07)
    assert dict(fit.pace.speeds)["primary"] > 1.9 * dict(fit.pace.speeds)["residential"]
    defaults = np.median(np.abs(minutes(Pace(), range(40)) / minutes(TRUE, range(40)) - 1))
    assert fit.default_error == pytest.approx(defaults, abs=0.01)
    assert fit.error < 0.03 < fit.default_error
    assert "40 of today's bus lines" in speed_sentence(fit)
    assert f"is {fit.error:.0%}, against {fit.default_error:.0%} at the default" in speed_sentence(fit)


def test_only_the_hour_analysed_counts_and_unused_classes_follow_the_city():
    plan = today(12, Pace(), {8: 1.5, 12: 1})
    for hour, slowness in ((8, 1.5), (12, 1)):
        speeds = dict(fit_speeds(plan, hour * HOUR).pace.speeds)
        assert speeds == pytest.approx({road: speed / slowness for road, speed in DEFAULT_SPEEDS.items()}, rel=0.03)
    assert fit_speeds(plan, 10 * HOUR) is None
    assert fit_speeds(plan, 10 * HOUR, window_minutes=180).lines == 12


def test_a_feed_with_frequencies_and_no_shapes_is_fitted_too():
    def by_frequency(line):
        trips = [
            Trips(each.arrivals[:0], each.arrivals[:0], np.array([[6 * HOUR, 9 * HOUR, 600]], np.int32))
            for each in line.service.trips
        ]
        patterns = tuple(replace(pattern, shape=None) for pattern in line.patterns)
        return line.edited(patterns=patterns, service=Timetable(tuple(trips)))

    plan = Plan(TOWN, [by_frequency(line) for line in today(10).lines])
    expected = fit_speeds(today(10), 12 * HOUR).pace
    assert minutes(fit_speeds(plan, 7 * HOUR).pace) == pytest.approx(minutes(expected), rel=0.01)
    assert fit_speeds(plan, 12 * HOUR) is None


def test_one_odd_line_moves_neither_the_city_nor_its_rare_class_far():
    plan = today(20, Pace())
    odd = timetabled(planned(0, Pace()), {12: 4})  # It starts along the living street.
    fit = fit_speeds(plan.with_line(odd, replacing=plan.lines[0]), 12 * HOUR)
    assert dict(fit.pace.speeds) == pytest.approx(DEFAULT_SPEEDS, rel=0.15)


def test_the_error_is_that_of_lines_that_the_fit_has_not_seen():
    lines = [timetabled(planned(seed, Pace()), {12: 1 + seed / 5}) for seed in range(FEWEST_LINES + 1)]
    errors = fit_speeds(Plan(TOWN, lines), 12 * HOUR).errors
    without_it = fit_speeds(Plan(TOWN, lines[1:]), 12 * HOUR).pace
    assert errors[0] == pytest.approx(minutes(without_it, [0])[0] / minutes(Pace(), [0])[0] - 1, abs=0.02)


@pytest.mark.parametrize(
    "spoil",
    [
        lambda line: line.edited(mode="rail"),
        lambda line: line.edited(running=False),
        lambda line: line.edited(headway=10),
        lambda line: timetabled(line, {12: 0}),
        lambda line: line.edited(patterns=tuple(replace(each, shape=each.shape + 1) for each in line.patterns)),
    ],
    ids=["a train", "switched off", "no timetable", "no time between stops", "elsewhere"],
)
def test_too_few_usable_lines_give_no_fit(spoil):
    plan = today(FEWEST_LINES)
    assert fit_speeds(plan, 12 * HOUR).lines == FEWEST_LINES
    assert fit_speeds(plan.with_line(spoil(plan.lines[0]), replacing=plan.lines[0]), 12 * HOUR) is None
    assert "not fitted" in speed_sentence(None)


def test_another_pace_retimes_planned_lines_as_if_they_were_drawn_at_it():
    network = ks.load("helsinki")
    drawn = ks.solve(network, 2, bus=True).to_plan().lines[0]
    courses = [pattern.course for pattern in drawn.patterns]
    stops = [np.arange(0, len(course.nodes), 3) for course in courses]
    pace = Pace((("primary", 9.0), ("secondary", 11.0), ("residential", 30.0)), 4)
    before, expected = (bus_line(network, "1", courses, stops, each) for each in (Pace(), pace))
    from_feed = timetabled(before, {12: 1})
    plan = with_pace(Plan(network, [before.edited(headway=7, locked=True), from_feed]), pace)
    assert (plan.pace, plan.lines[1], plan.lines[0].service.minutes, plan.lines[0].locked) == (pace, from_feed, 7, True)
    for got, wanted, old in zip(plan.lines[0].patterns, expected.patterns, before.patterns, strict=True):
        assert got.calls.seconds.tolist() == wanted.calls.seconds.tolist() != old.calls.seconds.tolist()
        assert got.course.minutes == wanted.course.minutes
        assert (got.turning_loop and got.turning_loop.minutes) == (wanted.turning_loop and wanted.turning_loop.minutes)


@pytest.mark.parametrize(
    ("streets", "feed", "lines"),
    [
        ("las_palmas/streets.osm.pbf", "las_palmas/gtfs.zip", 30),
        ("porto_alegre/poa_osm.pbf", "porto_alegre/poa_eptc.zip", 100),
    ],
)
def test_real_timetables_are_predicted_within_fifteen_percent(reference, streets, feed, lines):
    fit = fit_speeds(feed_plan(read_feeds(ks.load(reference / streets), reference / feed)), 12 * HOUR)
    assert fit.lines >= lines
    assert fit.error < min(0.15, fit.default_error)


def test_a_round_trip_s_error_is_that_of_its_two_directions_together():
    lines = [timetabled(planned(seed, Pace()), {12: 1 + seed / 5}) for seed in range(FEWEST_LINES + 1)]
    fit = fit_speeds(Plan(TOWN, lines), 12 * HOUR)
    each_way = np.reshape(fit.errors, (len(lines), -1))
    assert np.ptp(fit.round_trip_errors) > 0.3
    assert (each_way.min(axis=1) - 1e-9 <= fit.round_trip_errors).all()
    assert (fit.round_trip_errors <= each_way.max(axis=1) + 1e-9).all()
