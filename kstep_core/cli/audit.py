"""What ``kstep audit`` does."""

import argparse
import json
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

from kstep_core.analysis.scenario import RUNNING_OPTIONS, running_fields
from kstep_core.analysis.today.audit import audit
from kstep_core.analysis.today.rival import find_rival
from kstep_core.analysis.today.rival_outcome import rival_outcome
from kstep_core.cli import inputs
from kstep_core.cli.flags.demand import load_people, service_keywords, watched
from kstep_core.cli.notes import say
from kstep_core.cli.terminal import interruptible, table
from kstep_core.errors import InputError, Named, flag, worded
from kstep_core.render.exports import formats, records
from kstep_core.render.exports.tables import to_csv
from kstep_core.render.text import today_words
from kstep_core.settings import OPTIONS, Settings, Trait
from kstep_core.sources.osm.tags import DRIVABLE_CLASSES


class Report(NamedTuple):
    """The answer as JSON and as text, the file that was asked for, and whether a search was stopped."""

    data: list[dict[str, Any]]
    text: str
    file: bytes
    cancelled: bool = False


def run_audit(options: argparse.Namespace) -> Report:
    """Return the table of today's lines, and any rival that is asked for."""
    reach = Settings(options.k, options.radius)
    ending = formats.ending_of(options.output.name) if options.output else None
    if not options.existing:
        raise InputError("An audit needs a GTFS feed. Give one with ", Named("existing"), ".")
    if ending not in (None, ".csv", ".geojson") and options.rival is None:
        raise InputError("An audit is written as .csv or .geojson. Give ", Named("output"), " one of those.")
    planning = _planning(options)
    costs = running_fields(vars(options))["costs"]
    network = inputs.read_network(options)
    asked = service_keywords(options)
    asked |= {"radius": reach.radius, "demand": load_people(options, network)}
    found = watched(options, partial(audit, network, options.existing, reach.k, **asked))
    for note in found.notes:
        say(note)
    data = today_words.line_records(found)
    findings = [worded(finding, flag) for finding in today_words.findings(found)]
    text = "\n".join([table(today_words.line_table(found)), *findings])
    file = json.dumps(today_words.line_features(found)).encode() if ending == ".geojson" else to_csv(data)
    if options.rival is None:
        return Report(data, text, file)

    line = found.line(options.rival)
    with interruptible(options) as run:
        rivalry = find_rival(found, line, free_ends=options.free_ends, planning=planning, run=run)
    given = {"minutes": options.headway, "hours": options.hours}
    service = replace(rivalry.service, **{name: value for name, value in given.items() if value is not None})
    outcome = rival_outcome(rivalry, service, costs)
    record = records.result_record(rivalry.best) | today_words.rival_record(rivalry)
    record["operation"] = records.running_record(outcome.plan.lines[0], costs)
    data[found.routes.index(line)]["rival"] = record
    if ending is not None:
        file = formats.export(ending, [outcome])
    return Report(data, "\n".join([text, "", *today_words.rival_findings(rivalry)]), file, run.cancelled)


def _planning(options: argparse.Namespace) -> Settings:
    """Return the settings for a rival. Without one, refuse the flags that could only be for it."""
    names = [name for name, option in OPTIONS.items() if not option.traits & (Trait.REACH | Trait.PLACED)]
    given = {name: getattr(options, name) for name in names if getattr(options, name) != OPTIONS[name].default}
    needless = [name for name in given if name not in ("closed", "bus")] + ["free_ends"] * options.free_ends
    needless += [name for name in RUNNING_OPTIONS if getattr(options, name) is not None]
    if needless and options.rival is None:
        raise InputError(
            Named(needless[0]), " is for planning a line. Name the one to replace with ", Named("rival"), "."
        )
    if given.get("roads") == ["drivable"]:
        given["roads"] = DRIVABLE_CLASSES
    given["bus"] = True
    return Settings(**given)
