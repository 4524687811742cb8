"""What each command does."""

import argparse
import json
import math
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

from kstep_core.analysis.closeness import ClosenessResult, closeness_central_path
from kstep_core.analysis.outcome import Answer, Outcome, Sweep, outcome_for, solve_scenario
from kstep_core.analysis.paper import measures
from kstep_core.analysis.scenario import Scenario
from kstep_core.analysis.sweep import RADIUS_STEP, solve_each
from kstep_core.cli import inputs
from kstep_core.cli.notes import say
from kstep_core.cli.terminal import interruptible, table
from kstep_core.errors import InputError, Named, flag, worded
from kstep_core.naming import end_names
from kstep_core.render.exports import formats, records
from kstep_core.render.exports.writing import check_path, write_file
from kstep_core.render.text import bus_words, summary, words
from kstep_core.result import settings_of
from kstep_core.run import Run
from kstep_core.settings import Settings, amount, whole_number

_MOST_SOLVES = 1000


class _Report(NamedTuple):
    data: Any
    text: str
    outcomes: Sequence[Outcome] = ()
    sweep: Sweep | None = None
    cancelled: bool = False
    file: bytes | None = None


def run_command(options: argparse.Namespace) -> bool:
    """Print a command's answer, write any file, and return whether it ran without being interrupted."""
    output = getattr(options, "output", None)
    if output is not None:
        _check_output(output, options)
    answer = _COMMANDS[options.command](options)
    print(json.dumps(_with_flags(answer.data)) if options.json else answer.text, flush=True)
    if output is not None:
        write_file(
            output, answer.file or formats.export(formats.ending_of(output.name) or "", answer.outcomes, answer.sweep)
        )
    return not answer.cancelled


def _with_flags(data: Any) -> Any:
    """Return data for JSON, with the options that its notes name given as flags."""
    if isinstance(data, dict):
        return {name: _with_flags(value) for name, value in data.items()}
    if isinstance(data, list | tuple):
        return list(map(_with_flags, data))
    return worded(data, flag) if isinstance(data, str) else data


def _check_output(output: Path, options: argparse.Namespace) -> None:
    ending = check_path(output)
    if ending == ".gtfs.zip" and not (getattr(options, "bus", False) or inputs.names_saved_file(options)):
        raise InputError("A GTFS feed needs a line that a bus can drive. Add ", Named("bus"), ".")
    given = [getattr(options, name, None) for name in ("network", "nodes", "my_route", "obstacles")]
    given += [path for name in ("demand", "existing", "plan", "add") for path in getattr(options, name, None) or []]
    if any(path and Path(path).resolve() == output.resolve() for path in given):
        raise InputError(f"{output.name} is one of the inputs, and would be overwritten. Choose another name.")


def _describe(outcome: Outcome) -> str:
    rows = [[figure.label, f"{figure.value} ({figure.detail})"] for figure in words.headline(outcome)]
    for index, line in enumerate(outcome.routes, 1):
        ids, names = (line.path[0], line.path[-1]), end_names(line)
        ends = [
            node if name == f"Junction {node}" else f"{name} ({node})" for node, name in zip(ids, names, strict=True)
        ]
        rows.append(["Ends" if len(outcome.routes) == 1 else f"Line {index}", " to ".join(ends)])
    # The closeness command has no flag for a bus line to point to.
    findings = words.findings(outcome, names_options=not isinstance(outcome.best, ClosenessResult))
    sentences = [worded(each.text, flag) for each in findings]
    return "\n".join([table([["Network", outcome.best.network.name], *rows]), *sentences])


def _say_notes(outcomes: Sequence[Outcome]) -> None:
    """Tell what a bus could not drive, where the answer is a table or JSON and has no place for it."""
    routes = [route for outcome in outcomes for route in outcome.routes]
    if note := bus_words.obstacles_note(routes, names_option=True):
        say(note)
    if len(routes) == 1 and settings_of(routes[0]).bus and not routes[0].hops:
        say(bus_words.lone_junction_note(routes[0]))
    for warning in dict.fromkeys(text for outcome in outcomes for text in words.street_findings(outcome)):
        say(warning)


def _solve(options: argparse.Namespace) -> _Report:
    reach = Settings(options.k, options.radius)
    network = inputs.read_network(options)
    settings = replace(inputs.read_settings(options, network), k=reach.k, radius=reach.radius)
    (scenario,) = inputs.read_scenarios(options, network, [settings])
    with interruptible(options) as run:
        outcome = solve_scenario(scenario, run)
    if options.json:
        _say_notes([outcome])
    return _Report(records.outcome_record(outcome), _describe(outcome), [outcome], cancelled=run.cancelled)


def _at_reaches(settings: Settings, ks: Sequence[int], radii: Sequence[float] | None) -> list[Settings]:
    if len(radii or ks) > _MOST_SOLVES:
        raise InputError(f"That is more than {_MOST_SOLVES:,} solves. Ask for fewer.")
    return (
        [replace(settings, k=None, radius=radius) for radius in radii]
        if radii
        else [replace(settings, k=k) for k in ks]
    )


def _sweep(options: argparse.Namespace) -> _Report:
    whole_number("--k-max", options.k_max, least=1)
    radii = options.radii
    if amount("The radius", options.radius) is not None:
        steps = min(math.ceil(options.radius / RADIUS_STEP), _MOST_SOLVES + 1)
        radii = [*range(RADIUS_STEP, steps * RADIUS_STEP, RADIUS_STEP), options.radius]
    network = inputs.read_network(options)
    ks = range(1, min(options.k_max, _MOST_SOLVES + 1) + 1)
    questions = _at_reaches(inputs.read_settings(options, network), ks, radii)
    scenario = Scenario("", network, questions[0], **inputs.read_running(options))
    with interruptible(options) as run:
        results = list(solve_each(network, questions, run))
    solved = {settings_of(result).reach for result in results}
    if not run.cancelled and (unmet := [each.reach_label for each in questions if each.reach not in solved]):
        say(f"Left out, since no route was found that serves every place: {', '.join(unmet)}.")
    sweep = Sweep(scenario, results)
    _say_notes(sweep.outcomes())
    return _Report(
        records.sweep_records(sweep), table(records.sweep_table(sweep)), sweep=sweep, cancelled=run.cancelled
    )


def _compare(options: argparse.Namespace) -> _Report:
    from kstep_core.analysis.saved import SavedScenario, open_scenario

    if inputs.names_saved_file(options):
        scenarios = inputs.read_saved(options)
    else:
        network = inputs.read_network(options)
        questions = _at_reaches(inputs.read_settings(options, network), options.k, options.radii)
        scenarios = [SavedScenario(each) for each in inputs.read_scenarios(options, network, questions)]
    with interruptible(options) as run:
        outcomes = [
            open_scenario(each, run.part(each.scenario.name, index, len(scenarios)))
            for index, each in enumerate(scenarios)
        ]
    rows = zip(records.comparison_records(outcomes), outcomes, strict=True)
    data = [row | {"result": records.outcome_record(outcome)} for row, outcome in rows]
    if options.json or len(outcomes) > 1:
        _say_notes(outcomes)
    if len(outcomes) == 1:
        return _Report(data, _describe(outcomes[0]), outcomes, cancelled=run.cancelled)
    sentences = [words.comparison_finding(outcomes), *words.balance_notes(outcomes)]
    text = "\n".join([table(records.comparison_table(outcomes)), *sentences])
    return _Report(data, text, outcomes, cancelled=run.cancelled)


def _closeness(options: argparse.Namespace) -> _Report:
    network = inputs.read_network(options)
    with interruptible(options) as run:
        result = closeness_central_path(
            network, time_limit=run.time_limit, threads=run.threads, progress=run.progress, cancel=run.cancel
        )
    if result.left_out:
        say(f"The network is disconnected. This is its largest component, without {result.left_out:,} other nodes.")
    scenario = Scenario("The route that leaves nobody far away", network, settings_of(result))
    outcome = outcome_for(scenario, Answer((result,)))
    return _Report(records.outcome_record(outcome), _describe(outcome), [outcome], cancelled=run.cancelled)


def _info(options: argparse.Namespace) -> _Report:
    network = inputs.read_network(options)
    diameter, ratio = measures.diameter(network), None
    ratio_text = "not counted on a network this large; add --count-paths"
    if options.count_paths or network.node_count <= measures.QUICK_COUNT_NODES:
        ratio = measures.shortest_path_ratio(network, Run(threads=options.threads))
        ratio_text = words.path_ratio(ratio)
    data = summary.network_record(network) | {"diameter": diameter, "shortest_path_ratio": ratio}
    rows = [("Network", network.name), *summary.load_report(network), ("Diameter", words.counted(diameter, "block"))]
    notes = [worded(note, flag) for note in network.report.notes]
    return _Report(data, "\n".join([table([*rows, ("Shortest paths a pair", ratio_text)]), *notes]))


def _audit(options: argparse.Namespace) -> _Report:
    from kstep_core.cli.audit import run_audit

    return _Report(**run_audit(options)._asdict())


def _footpaths(options: argparse.Namespace) -> _Report:
    from kstep_core.cli.footpaths import run_footpaths

    data, text, file, cancelled = run_footpaths(options)
    return _Report(data, text, file=file, cancelled=cancelled)


def _access(options: argparse.Namespace) -> _Report:
    from kstep_core.cli import access
    from kstep_core.render.exports.access import evaluation_record

    evaluation = access.run_access(options)
    ending = options.output and formats.ending_of(options.output.name)
    file = access.export(ending, evaluation) if ending else None
    return _Report(evaluation_record(evaluation), access.describe(evaluation), file=file)


def _design(options: argparse.Namespace) -> _Report:
    from kstep_core.cli import access, design

    found = design.run_design(options)
    ending = options.output and formats.ending_of(options.output.name)
    file = access.export(ending, found.design.evaluation) if ending else None
    return _Report(design.record(found), design.describe(found), cancelled=found.cancelled, file=file)


_COMMANDS = {
    "design": _design,
    "access": _access,
    "footpaths": _footpaths,
    "audit": _audit,
    "solve": _solve,
    "sweep": _sweep,
    "compare": _compare,
    "closeness": _closeness,
    "info": _info,
}
