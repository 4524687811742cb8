"""What ``kstep design`` does."""

import argparse
from dataclasses import fields, replace
from typing import Any, NamedTuple

from kstep_core.analysis.design.brief import Brief
from kstep_core.analysis.design.choices import SLOWER, Curves, curves_around, if_slower
from kstep_core.analysis.design.designer import Designer
from kstep_core.analysis.design.found import Design
from kstep_core.analysis.design.public import with_running
from kstep_core.analysis.design.rules import Rules
from kstep_core.cli import access, inputs
from kstep_core.cli.flags.access import read_assumptions
from kstep_core.cli.flags.demand import load_people
from kstep_core.cli.notes import say
from kstep_core.cli.terminal import interruptible, table
from kstep_core.evaluation.figures import Evaluation
from kstep_core.evaluation.fleet import operation_of
from kstep_core.plan import Costs, Headway, Line, Plan, course_metres
from kstep_core.render.exports.access import Record, evaluation_record
from kstep_core.render.text import design_words
from kstep_core.run import Run
from kstep_core.sources.osm.tags import DRIVABLE_CLASSES


class Designed(NamedTuple):
    """A design, its figures with slower buses, any curves, and whether the search was stopped."""

    design: Design
    slower: Evaluation
    curves: Curves | None
    cancelled: bool


def run_design(options: argparse.Namespace) -> Designed:
    """Return the design that the flags ask for, after passing on its notes."""
    assumptions = read_assumptions(options)
    brief = _read_brief(options)
    access.check_flags(options)
    network = inputs.read_network(options)
    demand = load_people(options, network)
    today, plan = access.read_plans(options, network)
    costs = _given(options, Costs)
    source = with_running(plan or today or Plan(network), options.speeds, options.turn_seconds, costs)
    today = today and today.edited(costs=source.costs)
    with interruptible(options) as run:
        designer = Designer(source, today, demand, assumptions, brief, run)
        # The curves get most of the time, since they are most of the work.
        limit = run.time_limit and run.time_limit / (4 if options.curves else 1)
        design = designer.design(replace(run, time_limit=limit))
        slower = if_slower(designer, design, Run(threads=run.threads))
        curves = curves_around(designer, design, run) if options.curves else None
    for note in (*design.evaluation.notes, *design.notes):
        say(note)
    return Designed(design, slower, curves, run.cancelled)


def record(found: Designed) -> Record:
    """Return the JSON of `access`, with the new lines and what was asked of them."""
    design = found.design
    data = evaluation_record(design.evaluation)
    data["notes"] += design.notes
    data |= {
        "status": "best found",
        "fleet": design.fleet,
        "min_served": design.min_served,
        "serves_enough": design.serves_enough,
        "lines": [_line_record(design.plan, line) for line in design.lines],
        "kept": [line.name for line in design.plan.running_lines if line not in design.lines],
        "replaced": [line.name for line in design.replaced],
        "speeds": dict(design.plan.pace.speeds),
        "turn_seconds": design.plan.pace.turn_seconds,
        "slower": {"by": SLOWER, "access": found.slower.access},
    }
    if found.curves is not None:
        data["curves"] = {name: list(map(_point_record, designs)) for name, designs in found.curves._asdict().items()}
    return data


def describe(found: Designed) -> str:
    """Return the new lines, their figures and any curves as text."""
    design = found.design
    cautions = [*design_words.lost_stops(design.evaluation), design_words.slower_finding(design, found.slower)]
    parts = [
        design_words.headline(design),
        table(design_words.line_table(design)),
        "\n".join([access.describe(design.evaluation), *cautions]),
    ]
    if found.curves is not None:
        parts += map(table, design_words.curve_tables(found.curves))
    return "\n\n".join(parts)


def _given(options: argparse.Namespace, kind: Any) -> dict[str, Any]:
    """Return the flags that were given for the fields of a dataclass."""
    values = {field.name: getattr(options, field.name, None) for field in fields(kind)}
    return {name: value for name, value in values.items() if value is not None}


def _read_brief(options: argparse.Namespace) -> Brief:
    rules = _given(options, Rules)
    if options.roads == ["drivable"]:
        rules["roads"] = DRIVABLE_CLASSES
    keep_speeds = options.keep_speeds or options.speeds is not None or options.turn_seconds is not None
    return replace(Brief(**_given(options, Brief)), keep_speeds=keep_speeds, rules=Rules(**rules).at(options.headway))


def _line_record(plan: Plan, line: Line) -> Record:
    assert isinstance(line.service, Headway)
    ids = plan.network.ids
    data: Record = {"name": line.name, "headway": line.service.minutes, "buses": operation_of(line, plan.costs).buses}
    for prefix, pattern in zip(("", "return_"), line.patterns, strict=True):
        assert pattern.course is not None
        data[f"{prefix}path"] = [ids[node] for node in pattern.course.nodes.tolist()]
        data[f"{prefix}length_m"] = course_metres(plan.network, pattern.course)
        data[f"{prefix}minutes"] = pattern.course.minutes
        data[f"{prefix}stops"] = [ids[node] for node in pattern.calls.nodes.tolist()]
    return data


def _point_record(design: Design) -> Record:
    found = design.evaluation
    asked = {"fleet": design.fleet, "min_served": design.min_served, "serves_enough": design.serves_enough}
    return asked | {"served": found.served, "frequent": found.frequent, "access": found.access, "buses": found.buses}
