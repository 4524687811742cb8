"""Lines and plans are values: nothing that is done to their parts afterwards changes them."""

from dataclasses import replace

import numpy as np
import pytest

import kstep_core as ks
from tests.analysis.editing.towns import node, todays_plan


def arrays_of(line):
    parts = [part for each in line.patterns for part in (each.calls, each.course, each.turning_loop, [each.shape])]
    parts += getattr(line.service, "trips", ())
    return [value for part in parts for value in part or () if isinstance(value, np.ndarray)]


def test_no_array_of_a_line_can_be_written_to(tmp_path):
    plan = todays_plan().draw_line([node(0, 0), node(6, 2)])
    plan.to_file(tmp_path / "plan.kstep")
    plan.to_file(tmp_path / "plan.gtfs.zip")
    found = ks.solve(plan.network, radius=200, bus=True).to_plan()
    saved = ks.Plan.from_file(tmp_path / "plan.kstep")
    fed = ks.load_plan(plan.network, tmp_path / "plan.gtfs.zip")
    for line in (*plan.lines, *found.lines, *saved.lines, *fed.lines):
        assert len(arrays_of(line)) >= 14
        for array in arrays_of(line):
            with pytest.raises(ValueError, match="read-only"):
                array[...] = 0


def test_what_a_plan_was_made_from_stays_the_caller_s_own():
    today = todays_plan()
    pattern = today.lines[0].patterns[0]
    seconds = pattern.calls.seconds.copy()
    patterns = [replace(pattern, calls=pattern.calls._replace(seconds=seconds))]
    closed = [3]
    plan = today.edited(lines=[ks.Line("1", patterns)], closed_streets=closed)
    seconds[:] = 0
    patterns.clear()
    closed.append(4)
    assert plan.lines[0].patterns[0].calls.seconds.tolist() == pattern.calls.seconds.tolist()
    assert plan.closed_streets == (3,)
