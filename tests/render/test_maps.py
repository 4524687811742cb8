from itertools import pairwise

import pytest

import kstep_core as ks
from kstep_core.plan import course_points
from kstep_core.render.maps import overlays
from kstep_core.render.maps.layers import lat_lngs
from kstep_core.result import footprint_of
from tests.builders import shown

VIEWS = {
    "alone": lambda line: overlays.outcome_overlay(shown(line, "A")),
    "sweep": lambda line: overlays.routes_overlay([line]),
    "gained and lost": lambda line: overlays.difference_overlay(shown(line, "A"), shown(line, "B")),
    "beside a detour": lambda line: overlays.detour_overlay(line, line),
}


def steps(*lines):
    return {frozenset(map(tuple, step)) for points in lines for step in pairwise(points)}


@pytest.mark.parametrize("view", VIEWS)
def test_every_map_draws_both_directions_of_a_bus_line_and_nothing_else(view):
    line = ks.solve(ks.load("helsinki"), radius=200, bus=True, detour=0)
    out, back = (lat_lngs(course_points(line.network, course)) for course in footprint_of(line).courses)
    assert steps(back) - steps(out)
    turning = [lat_lngs(course_points(line.network, way.turning_loop)) for way in line.to_plan().lines[0].patterns]
    assert steps(*turning)
    # Only a line that is drawn at full width has room for its turning loops.
    loops = turning if view == "alone" else []
    assert steps(*(route["points"] for route in VIEWS[view](line).routes)) == steps(out, back, *loops)
