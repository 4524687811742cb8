from itertools import pairwise

import pytest

import kstep_core as ks
from kstep_core.analysis.scenario import outcome_of
from kstep_core.render.maps import overlays
from kstep_core.render.maps.layers import lat_lngs
from kstep_core.result import course_points, footprint_of

VIEWS = {
    "alone": lambda line: overlays.outcome_overlay(outcome_of(line, "A")),
    "sweep": lambda line: overlays.routes_overlay([line]),
    "gained and lost": lambda line: overlays.difference_overlay(outcome_of(line, "A"), outcome_of(line, "B")),
    "beside a detour": lambda line: overlays.detour_overlay(line, line),
}


def steps(*lines):
    return {frozenset(map(tuple, step)) for points in lines for step in pairwise(points)}


@pytest.mark.parametrize("view", VIEWS)
def test_every_map_draws_both_directions_of_a_bus_line_and_nothing_else(view):
    line = ks.solve(ks.load("helsinki"), radius=200, bus=True, detour=0)
    out, back = (lat_lngs(course_points(line.network, course)) for course in footprint_of(line).courses)
    assert steps(back) - steps(out)
    assert steps(*(route["points"] for route in VIEWS[view](line).routes)) == steps(out, back)
