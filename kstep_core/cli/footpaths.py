"""What ``kstep footpaths`` does."""

import argparse
from dataclasses import replace
from typing import Any, NamedTuple

from kstep_core.analysis.footpaths.found import FootpathResult
from kstep_core.analysis.footpaths.rules import USUAL_RADIUS, Rules, as_footpath
from kstep_core.analysis.footpaths.search import find_footpaths, require_ground, usual_demand
from kstep_core.analysis.saved import ENDING, dump_plans
from kstep_core.cli import inputs
from kstep_core.cli.access import read_plan
from kstep_core.cli.notes import say
from kstep_core.cli.terminal import interruptible, table
from kstep_core.errors import InputError, Named
from kstep_core.naming import end_names
from kstep_core.plan import Plan
from kstep_core.render.exports import formats
from kstep_core.render.exports.footpaths import ENDINGS, export_footpaths, footpaths_record
from kstep_core.render.text import footpath_words, words
from kstep_core.settings import Settings


class Report(NamedTuple):
    """The answer as JSON and as text, the file that was asked for, and whether the search was stopped."""

    data: dict[str, Any]
    text: str
    file: bytes | None
    cancelled: bool


def run_footpaths(options: argparse.Namespace) -> Report:
    """Return the best paths to a plan's stops, to today's, or to the best route."""
    rejected = tuple(map(as_footpath, options.reject or ()))
    rules = Rules(options.count, options.longest, options.crossings, options.obstacles, rejected)
    radius = Settings(radius=USUAL_RADIUS if options.radius is None else options.radius).radius
    ending = formats.ending_of(options.output.name) if options.output else None
    if ending not in (None, *ENDINGS) and not (ending == ENDING and options.plan):
        raise InputError(Named("output"), f" takes {', '.join(ENDINGS)} here, or {ENDING} with ", Named("plan"), ".")
    network = inputs.read_network(options)
    require_ground(network)
    plan: Plan | None = None
    if options.plan:
        if options.min_trips is not None:
            raise InputError(Named("min_trips"), " chooses among today's stops. Every stop of a plan counts.")
        plan = read_plan(options, network, options.plan)
        if options.existing:
            say("The paths lead to the plan's stops, so today's are passed over.")
        options = argparse.Namespace(**vars(options) | {"existing": None, "service_day": None, "all_routes": False})
    settings = replace(inputs.read_settings(options, network), k=None, radius=radius)
    if settings.demand is None:
        settings = replace(settings, demand=usual_demand(network))
    with interruptible(options) as run:
        result = find_footpaths(plan or network, settings, rules, run)
    for note in result.notes:
        say(note)
    file = None
    if ending in ENDINGS:
        file = export_footpaths(ending, result)
    elif ending is not None and plan is not None:
        file = dump_plans([result.added_to(plan)], settings.demand)
    return Report(footpaths_record(result), _describe(result), file, run.cancelled)


def _describe(result: FootpathResult) -> str:
    noun = words.demand_noun(result.settings)
    lines = []
    if (route := result.route) is not None:
        ends = " to ".join(end_names(route))
        lines.append(f"The best route, {ends}, covers {words.number(route.coverage)} {noun} ({words.proof(route)}).")
    lines.append(footpath_words.finding(result))
    if result.paths:
        lines.append(table(footpath_words.path_table(result.paths, noun)))
        lines += [footpath_words.proof(result), footpath_words.CHECK_ON_THE_GROUND]
    return "\n".join(lines)
