"""What ``kstep audit`` does."""

import argparse
import json
from functools import partial
from typing import Any, NamedTuple

from kstep_core.analysis.today.audit import audit
from kstep_core.cli import inputs
from kstep_core.cli.flags.demand import load_people, service_keywords, watched
from kstep_core.cli.notes import say
from kstep_core.cli.terminal import table
from kstep_core.errors import InputError, Named
from kstep_core.render.exports import records
from kstep_core.settings import OPTIONS, Settings, Trait


class Report(NamedTuple):
    """The answer as JSON and as text, the file that was asked for, and whether a search was stopped."""

    data: list[dict[str, Any]]
    text: str
    file: bytes
    cancelled: bool = False


def run_audit(options: argparse.Namespace) -> Report:
    """Return the table of today's lines."""
    from kstep_core.render.text import today_words

    reach = Settings(options.k, options.radius)
    ending = options.output.suffix.lower() if options.output else None
    if not options.existing:
        raise InputError("An audit needs a GTFS feed. Give one with ", Named("existing"), ".")
    if ending not in (None, ".csv", ".geojson"):
        raise InputError("An audit is written as .csv or .geojson. Give ", Named("output"), " one of those.")
    _refuse_planning(options)
    network = inputs.read_network(options)
    asked: dict[str, Any] = {"radius": reach.radius, "demand": load_people(options, network)} | service_keywords(
        options
    )
    found = watched(options, partial(audit, network, options.existing, reach.k, **asked))
    for note in found.notes:
        say(note)
    data = today_words.line_records(found)
    text = "\n".join([table(today_words.line_table(found)), *today_words.findings(found)])
    file = json.dumps(today_words.line_features(found)).encode() if ending == ".geojson" else records.to_csv(data)
    return Report(data, text, file)


def _refuse_planning(options: argparse.Namespace) -> None:
    for name, option in OPTIONS.items():
        counts = name == "closed" or option.traits & (Trait.REACH | Trait.PLACED)
        if not counts and getattr(options, name) != option.default:
            raise InputError(Named(name), " is for planning a route, and has no bearing on an audit. Leave it out.")
