"""What each command does."""

import argparse
import json
import math
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

from kstep_core.analysis import measures
from kstep_core.analysis.closeness import ClosenessResult, closeness_central_path
from kstep_core.analysis.scenario import Outcome, evaluate, outcome_of
from kstep_core.analysis.sweep import RADIUS_STEP, solve_each
from kstep_core.cli import inputs
from kstep_core.cli.notes import say
from kstep_core.cli.terminal import interruptible, table
from kstep_core.errors import InputError, Named
from kstep_core.naming import end_names
from kstep_core.render.exports import formats, records
from kstep_core.render.text import bus_words, summary, words
from kstep_core.result import Result, settings_of
from kstep_core.run import Run
from kstep_core.settings import Settings, amount, whole_number

_MOST_SOLVES = 1000


class _Answer(NamedTuple):
    data: Any
    text: str
    outcomes: Sequence[Outcome] = ()
    sweep: Sequence[Result] = ()
    cancelled: bool = False
    file: bytes | None = None


def run_command(options: argparse.Namespace) -> bool:
    """Print a command's answer, write any file, and return whether it ran without being interrupted."""
    output = getattr(options, "output", None)
    if output is not None:
        _check_output(output, options)
    answer = _COMMANDS[options.command](options)
    print(json.dumps(answer.data) if options.json else answer.text, flush=True)
    if output is not None:
        _write(
            output, answer.file or formats.export(formats.ending_of(output.name) or "", answer.outcomes, answer.sweep)
        )
    return not answer.cancelled


def _check_output(output: Path, options: argparse.Namespace) -> None:
    if (ending := formats.ending_of(output.name)) is None:
        raise InputError(
            f"{output.name} does not end in a format that kstep writes. Use {', '.join(formats.MEDIA_TYPES)}."
        )
    if ending == ".gtfs.zip" and not (getattr(options, "bus", False) or inputs.names_saved_file(options)):
        raise InputError("A GTFS feed needs a line that a bus can drive. Add ", Named("bus"), ".")
    if not output.parent.is_dir():
        raise InputError(f"There is no folder {output.parent}. Create it, or choose another.")
    given = [getattr(options, name, None) for name in ("network", "nodes", "demand", "my_route")]
    given += getattr(options, "existing", None) or []
    if any(path and Path(path).resolve() == output.resolve() for path in given):
        raise InputError(f"{output.name} is one of the inputs, and would be overwritten. Choose another name.")


def _write(output: Path, data: bytes) -> None:
    """Replace the file in one step, so that a failure leaves the old one whole."""
    draft = output.with_name(f".{output.name}.part")
    try:
        draft.write_bytes(data)
        draft.replace(output)
    except OSError as error:
        if draft.is_file():
            draft.unlink()
        raise InputError(f"{output} cannot be written: {error.strerror}. Choose another place.") from error


def _describe(outcome: Outcome) -> str:
    rows = [[figure.label, f"{figure.value} ({figure.detail})"] for figure in words.headline(outcome)]
    for index, line in enumerate(outcome.lines, 1):
        ids, names = (line.path[0], line.path[-1]), end_names(line)
        ends = [
            node if name == f"Junction {node}" else f"{name} ({node})" for node, name in zip(ids, names, strict=True)
        ]
        rows.append(["Ends" if len(outcome.lines) == 1 else f"Line {index}", " to ".join(ends)])
    # The closeness command has no flag for a bus line to point to.
    findings = words.findings(outcome, names_options=not isinstance(outcome.best, ClosenessResult))
    return "\n".join([table([["Network", outcome.best.network.name], *rows]), *findings])


def _say_notes(lines: Sequence[Result]) -> None:
    """Tell what a bus could not drive, where the answer is a table or JSON and has no place for it."""
    if note := bus_words.obstacles_note(lines, names_option=True):
        say(note)
    if len(lines) == 1 and settings_of(lines[0]).bus and not lines[0].hops:
        say(bus_words.lone_junction_note(lines[0]))


def _solve(options: argparse.Namespace) -> _Answer:
    reach = Settings(options.k, options.radius)
    network = inputs.read_network(options)
    settings = replace(inputs.read_settings(options, network), k=reach.k, radius=reach.radius)
    (scenario,) = inputs.read_scenarios(options, network, [settings])
    with interruptible(options) as run:
        outcome = evaluate(scenario, run)
    if options.json:
        _say_notes(outcome.lines)
    return _Answer(records.outcome_record(outcome), _describe(outcome), [outcome], cancelled=run.cancelled)


def _at_reaches(settings: Settings, ks: Sequence[int], radii: Sequence[float] | None) -> list[Settings]:
    if len(radii or ks) > _MOST_SOLVES:
        raise InputError(f"That is more than {_MOST_SOLVES:,} solves. Ask for fewer.")
    return (
        [replace(settings, k=None, radius=radius) for radius in radii]
        if radii
        else [replace(settings, k=k) for k in ks]
    )


def _sweep(options: argparse.Namespace) -> _Answer:
    whole_number("--k-max", options.k_max, least=1)
    radii = options.radii
    if amount("The radius", options.radius) is not None:
        steps = min(math.ceil(options.radius / RADIUS_STEP), _MOST_SOLVES + 1)
        radii = [*range(RADIUS_STEP, steps * RADIUS_STEP, RADIUS_STEP), options.radius]
    network = inputs.read_network(options)
    ks = range(1, min(options.k_max, _MOST_SOLVES + 1) + 1)
    questions = _at_reaches(inputs.read_settings(options, network), ks, radii)
    with interruptible(options) as run:
        results = list(solve_each(network, questions, run))
    solved = {settings_of(result).reach for result in results}
    if not run.cancelled and (unmet := [words.reach_label(each) for each in questions if each.reach not in solved]):
        say(f"Left out, since no route was found that serves every place: {', '.join(unmet)}.")
    _say_notes(results)
    data = [records.result_record(result) for result in results]
    return _Answer(data, table(records.sweep_table(results)), sweep=results, cancelled=run.cancelled)


def _compare(options: argparse.Namespace) -> _Answer:
    if inputs.names_saved_file(options):
        scenarios = inputs.read_saved(options)
    else:
        network = inputs.read_network(options)
        questions = _at_reaches(inputs.read_settings(options, network), options.k, options.radii)
        scenarios = inputs.read_scenarios(options, network, questions)
    with interruptible(options) as run:
        outcomes = [evaluate(each, run.part(each.name, index, len(scenarios))) for index, each in enumerate(scenarios)]
    rows = zip(records.comparison_records(outcomes), outcomes, strict=True)
    data = [row | {"result": records.outcome_record(outcome)} for row, outcome in rows]
    if options.json or len(outcomes) > 1:
        _say_notes([line for outcome in outcomes for line in outcome.lines])
    if len(outcomes) == 1:
        return _Answer(data, _describe(outcomes[0]), outcomes, cancelled=run.cancelled)
    text = f"{table(records.comparison_table(outcomes))}\n{words.comparison_finding(outcomes)}"
    return _Answer(data, text, outcomes, cancelled=run.cancelled)


def _closeness(options: argparse.Namespace) -> _Answer:
    network = inputs.read_network(options)
    with interruptible(options) as run:
        result = closeness_central_path(
            network, time_limit=run.time_limit, threads=run.threads, progress=run.progress, cancel=run.cancel
        )
    if result.left_out:
        say(f"The network is disconnected. This is its largest component, without {result.left_out:,} other nodes.")
    outcome = outcome_of(result, "The route that leaves nobody far away")
    return _Answer(records.outcome_record(outcome), _describe(outcome), [outcome], cancelled=run.cancelled)


def _info(options: argparse.Namespace) -> _Answer:
    network = inputs.read_network(options)
    diameter, ratio = measures.diameter(network), None
    ratio_text = "not counted on a network this large; add --count-paths"
    if options.count_paths or network.node_count <= measures.QUICK_COUNT_NODES:
        ratio = measures.shortest_path_ratio(network, Run(threads=options.threads))
        ratio_text = words.path_ratio(ratio)
    data = summary.network_record(network) | {"diameter": diameter, "shortest_path_ratio": ratio}
    rows = [("Network", network.name), *summary.load_report(network), ("Diameter", words.counted(diameter, "block"))]
    return _Answer(data, "\n".join([table([*rows, ("Shortest paths a pair", ratio_text)]), *network.report.notes]))


def _audit(options: argparse.Namespace) -> _Answer:
    from kstep_core.cli.audit import run_audit

    return _Answer(**run_audit(options)._asdict())


_COMMANDS = {
    "audit": _audit,
    "solve": _solve,
    "sweep": _sweep,
    "compare": _compare,
    "closeness": _closeness,
    "info": _info,
}
