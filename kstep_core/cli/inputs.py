"""The network, settings and scenarios that the flags describe."""

import argparse
import sys
from dataclasses import fields
from pathlib import Path

from kstep_core.analysis.scenario import Scenario
from kstep_core.cli.terminal import say
from kstep_core.errors import InputError
from kstep_core.network import Network
from kstep_core.render.exports import GIS_ENDINGS
from kstep_core.render.summary import require_globe
from kstep_core.render.words import reach_label
from kstep_core.solver.settings import Settings
from kstep_core.sources.files import load
from kstep_core.sources.limits import check_file
from kstep_core.sources.options import LoadOptions
from kstep_core.sources.osm_tags import DRIVABLE_CLASSES

_PLAIN_SETTINGS = ("closed", "route_by", "source", "target", "max_length", "max_hops")


def names_saved_file(options: argparse.Namespace) -> bool:
    """Return whether NETWORK is a file of saved scenarios."""
    return str(options.network).lower().endswith(".kstep")


def read_saved(options: argparse.Namespace) -> list[Scenario]:
    """Return the scenarios in the saved file that NETWORK names."""
    from kstep_core.analysis.saved import parse_scenarios

    path = Path(options.network)
    check_file(path)
    return parse_scenarios(path.read_bytes(), path.name)


def read_network(options: argparse.Namespace) -> Network:
    """Return the network, after passing on any warnings about it."""
    if (options.network is None) == (options.place is None):
        raise InputError("Name one network: a file, a bundled city such as la-serena-centre, or --place.")
    if names_saved_file(options):
        raise InputError(f"{options.network} holds saved scenarios. Open it with 'kstep compare'.")
    if options.place is None:
        network = load(options.network, **{field.name: getattr(options, field.name) for field in fields(LoadOptions)})
    else:
        network = _download(options)
    if (output := getattr(options, "output", None)) and output.suffix.lower() in GIS_ENDINGS:
        require_globe(network)
    for warning in network.report.warnings:
        say(f"Warning: {warning}")
    return network


def _download(options: argparse.Namespace) -> Network:
    from kstep_core.sources.place import download_place, find_place, is_cached

    place = find_place(options.place, radius=options.place_radius)
    say(place.summary)
    if place.is_large and not options.yes and sys.stdin.isatty() and not is_cached(place, options.network_type):
        say("That is a large download. Go on? [y/N]")
        if sys.stdin.readline().strip().lower() not in ("y", "yes"):
            raise InputError("Nothing was downloaded. Name a smaller place, or give --place-radius.")
    return download_place(place, network_type=options.network_type, progress=say)


def read_settings(options: argparse.Namespace, network: Network) -> Settings:
    """Return the settings, at the default reach."""
    demand = existing = roads = None
    if options.demand or options.demand_column:
        from kstep_core.sources.demand import load_demand

        demand = load_demand(network, options.demand, column=options.demand_column)
    if options.existing:
        from kstep_core.sources.stops import load_stops

        existing = load_stops(network, options.existing)
    for note in (*(demand.notes if demand else ()), *(existing.notes if existing else ())):
        say(note)
    if options.roads:
        roads = DRIVABLE_CLASSES if options.roads == "drivable" else [road.strip() for road in options.roads.split(",")]
    plain = {name: getattr(options, name) for name in _PLAIN_SETTINGS}
    return Settings(**plain, roads=roads, demand=demand, existing=existing)


def read_scenarios(options: argparse.Namespace, network: Network, questions: list[Settings]) -> list[Scenario]:
    """Return a scenario for each of some settings, with the lines, stops and own route that the flags ask for."""
    waypoints: tuple[int, ...] = ()
    if options.my_route:
        from kstep_core.sources.own_route import read_waypoints

        waypoints = tuple(read_waypoints(network, options.my_route))
    return [Scenario(reach_label(each), network, each, options.lines, options.stops, waypoints) for each in questions]
