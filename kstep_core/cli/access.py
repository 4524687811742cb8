"""What ``kstep access`` does."""

import argparse
import threading
from collections.abc import Callable
from functools import partial
from pathlib import Path

from kstep_core.analysis.plans import load_plan, merged
from kstep_core.cli import inputs
from kstep_core.cli.flags.access import read_assumptions
from kstep_core.cli.flags.demand import load_people, watched
from kstep_core.cli.notes import say
from kstep_core.cli.terminal import table
from kstep_core.errors import InputError, Named
from kstep_core.evaluation.evaluate import compare_with_today, evaluate_plan
from kstep_core.evaluation.figures import Evaluation
from kstep_core.network import Network
from kstep_core.plan import Plan
from kstep_core.render.exports.access import point_rows
from kstep_core.render.exports.formats import export_plan
from kstep_core.render.exports.tables import to_csv
from kstep_core.render.text import access_words
from kstep_core.run import Progress, Run


def run_access(options: argparse.Namespace) -> Evaluation:
    """Return the figures of today's lines, or those of a plan with today's in them."""
    assumptions = read_assumptions(options)
    check_flags(options)
    network = inputs.read_network(options)
    demand = load_people(options, network)
    today, plan = read_plans(options, network)

    def judge(progress: Callable[[Progress], None], cancel: threading.Event) -> Evaluation:
        run = Run(options.time_limit, options.threads, progress, cancel)
        if today is None or plan is None:
            return evaluate_plan(plan or today or Plan(network, name="On foot"), demand, assumptions, run)
        return compare_with_today(plan, today, demand, assumptions, run, keep_speeds=options.keep_speeds)

    evaluation = watched(options, judge)
    for note in evaluation.notes:
        say(note)
    return evaluation


def describe(evaluation: Evaluation) -> str:
    """Return the figures as text: a table, any change from today, and the assumptions."""
    parts = [table(access_words.figure_table(evaluation))]
    if evaluation.change is not None:
        parts.append(table(access_words.change_table(evaluation)))
    elif evaluation.groups:
        parts.append(table(access_words.group_table(evaluation)))
    return "\n\n".join([*parts, "\n".join(access_words.findings(evaluation))])


def check_flags(options: argparse.Namespace) -> None:
    """Refuse the flags about plans and feeds that do not go together."""
    if options.min_trips is not None:
        raise InputError(Named("min_trips"), " does not apply here: access counts each line by how often it runs.")
    if options.add and not options.existing:
        raise InputError(Named("add"), " adds lines to today's. Give today's feed with ", Named("existing"), ".")
    if options.add and options.plan:
        raise InputError(
            Named("plan"), " gives all the lines of a plan, and ", Named("add"), " adds to today's. Use one of them."
        )
    if not (options.existing or options.plan):
        for name in ("service_day", "all_routes"):
            if getattr(options, name):
                raise InputError(Named(name), " needs a feed. Give one with ", Named("existing"), ".")


def read_plans(options: argparse.Namespace, network: Network) -> tuple[Plan | None, Plan | None]:
    """Return today's lines and the plan, either of which may not have been given."""
    today = read_plan(options, network, options.existing) if options.existing else None
    own = options.add or options.plan
    if not own:
        return today, None
    existing = {path.resolve() for path in options.existing or ()}
    if today is None or not (options.add or existing <= {path.resolve() for path in own}):
        return today, read_plan(options, network, own)
    # The plan has all of today's lines, which need not be read again.
    new = [path for path in own if path.resolve() not in existing]
    if not new:
        return today, today
    added = read_plan(options, network, new)
    name = " + ".join(filter(None, (today.name, added.name)))
    return today, merged([added, today]).edited(name=name, lines=(*today.lines, *added.lines))


def read_plan(options: argparse.Namespace, network: Network, paths: list[Path]) -> Plan:
    """Return the lines of some files together, after passing on any notes about them."""
    read = partial(load_plan, network, paths, options.service_day, all_routes=options.all_routes)
    plan = watched(options, partial(read, encoding=options.encoding))
    for note in plan.notes:
        say(note)
    return plan


def export(ending: str, evaluation: Evaluation) -> bytes:
    """Return the file that ``--output`` asks for. A table is of the places, and not of the lines."""
    if ending == ".csv":
        return to_csv(point_rows(evaluation))
    return export_plan(ending, evaluation)
