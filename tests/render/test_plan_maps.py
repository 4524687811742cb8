import base64
import json

import numpy as np

import kstep_core as ks
from kstep_core.analysis.editing.lines import draw_line
from kstep_core.evaluation.headways import headway_of
from kstep_core.evaluation.travel_times import isochrone
from kstep_core.render.maps.access_overlays import access_overlay, change_overlay, isochrone_overlay
from kstep_core.render.maps.plan_overlay import plan_overlay
from tests.analysis.editing.towns import node, todays_plan
from tests.builders import at

TODAY = todays_plan()
NEW = draw_line(TODAY, [node(7, 0), node(7, 14)]).edited(headway=5)
PLAN = TODAY.edited(lines=[TODAY.lines[0].edited(running=False), NEW])


def judged():
    return ks.evaluate(PLAN, today=TODAY, radius=250, minutes=20, max_walk=5, window=20)


def data_of(overlay):
    return json.loads(json.dumps(overlay.data(lambda file: file.key), allow_nan=False))


def labels_of(overlay):
    """The legend's entry for each shaded place, or "" for one that is not shaded."""
    shading = data_of(overlay)["shading"]
    labels = np.array([*(shade["layer"] for shade in shading["shades"]), ""])
    return labels[np.frombuffer(base64.b64decode(shading["classes"]), np.int8)]


def test_lines_are_thicker_as_they_run_more_often_and_an_edit_sends_only_the_planned_ones():
    assert headway_of(TODAY.lines[0], judged().assumptions) == 20
    before = data_of(plan_overlay(TODAY.with_line(NEW)))["transit"]
    old, new = before["lines"]
    assert (old["quiet"], new["quiet"], old["width"] < new["width"]) == (True, False, True)
    after = data_of(plan_overlay(TODAY.edited(lines=[PLAN.lines[0], draw_line(TODAY, [0, 5])])))["transit"]
    assert [line["name"] for line in after["lines"]] == ["New 1"]
    assert [first == second for first, second in zip(before["files"], after["files"], strict=True)] == [True, False]


def test_a_chosen_line_has_its_stops_on_the_network():
    overlay = data_of(plan_overlay(TODAY, chosen=TODAY.lines[0]))
    assert overlay["transit"]["dimmed"]
    assert [mark["tip"] for mark in overlay["marks"]] == [f"Stop {column}" for column in range(0, 15, 2)]


def test_shades_agree_with_the_figures():
    evaluation = judged()
    assert (labels_of(plan_overlay(PLAN, evaluation)) == "Not served").sum() == evaluation.total - evaluation.served
    colours = [
        entry["colour"] for entry in change_overlay(evaluation.today, evaluation).legend if entry["key"] == "shade"
    ]
    shading = data_of(change_overlay(evaluation.today, evaluation))["shading"]
    classes = np.frombuffer(base64.b64decode(shading["classes"]), np.int8)
    assert len(set(colours)) == 6
    assert np.isin(classes, (0, 1, 2)).sum() == evaluation.change.losers > 0
    assert np.isin(classes, (3, 4, 5)).sum() == evaluation.change.gainers > 0

    labels = labels_of(access_overlay(evaluation))
    for label, access in zip(labels, evaluation.points.access, strict=True):
        assert access < float(label.split()[1]) if label.startswith("Under") else access >= float(label.rstrip("+"))
    legends = [data_of(access_overlay(each))["shading"]["shades"] for each in (evaluation, evaluation.today)]
    assert legends[0] == legends[1]


def test_an_isochrone_shows_what_only_the_plan_reaches():
    assumptions = judged().assumptions
    reach, today = (isochrone(plan, at(7, 4), assumptions) for plan in (PLAN, TODAY))
    labels = labels_of(isochrone_overlay(reach, today))
    assert labels[[node(7, 14), node(7, 4), node(0, 14)]].tolist() == ["Only in the plan", "Within 20 min in both", ""]
    assert (labels_of(isochrone_overlay(reach)) != "").tolist() == np.isfinite(reach.junctions).tolist()
