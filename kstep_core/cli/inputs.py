"""The network, settings and scenarios that the flags describe."""

import argparse
from pathlib import Path
from typing import TYPE_CHECKING, Any

from kstep_core.analysis.scenario import RUNNING_OPTIONS, Scenario, running_fields
from kstep_core.cli.arguments import parser
from kstep_core.cli.flags.demand import load_placed
from kstep_core.cli.flags.network import load_network
from kstep_core.cli.notes import say
from kstep_core.errors import InputError, Message, Named
from kstep_core.network import Network
from kstep_core.render.exports.formats import GIS_ENDINGS, ending_of
from kstep_core.render.text.summary import require_globe
from kstep_core.routing.lines import USUAL_SPACING
from kstep_core.settings import OPTIONS, Settings, Trait
from kstep_core.sources.osm.tags import DRIVABLE_CLASSES
from kstep_core.sources.raw.limits import check_file

if TYPE_CHECKING:
    from kstep_core.analysis.saved import SavedScenario


def names_saved_file(options: argparse.Namespace) -> bool:
    """Return whether NETWORK is a file of saved scenarios."""
    return str(options.network).lower().endswith(".kstep")


def read_saved(options: argparse.Namespace) -> list["SavedScenario"]:
    """Return the scenarios in the saved file that NETWORK names."""
    from kstep_core.analysis.saved import parse_scenarios

    path, plain = Path(options.network), parser().parse_args([options.command])
    for name in (*OPTIONS, *RUNNING_OPTIONS, "radii", "lines", "together", "stops", "my_route"):
        if getattr(options, name, None) != getattr(plain, name, None):
            say(Message(Named(name), f" is passed over: each scenario in {path.name} has its own settings."))
    check_file(path)
    return parse_scenarios(path.read_bytes(), path.name)


def read_network(options: argparse.Namespace) -> Network:
    """Return the network, after passing on any warnings about it."""
    if (options.network is None) == (options.place is None):
        raise InputError("Name one network: a file, a bundled city such as la-serena-centre, or --place.")
    if names_saved_file(options):
        raise InputError(f"{options.network} holds saved scenarios. Open it with 'kstep compare'.")
    network = load_network(options)
    if (output := getattr(options, "output", None)) and ending_of(output.name) in GIS_ENDINGS:
        require_globe(network)
    for warning in network.report.warnings:
        say(Message("Warning: ", warning))
    return network


def read_settings(options: argparse.Namespace, network: Network) -> Settings:
    """Return the settings, at the default reach."""
    given = {name: getattr(options, name) for name, option in OPTIONS.items() if Trait.REACH not in option.traits}
    given |= load_placed(options, network)
    if options.roads == ["drivable"]:
        given["roads"] = DRIVABLE_CLASSES
    return Settings(**given)


def read_running(options: argparse.Namespace) -> dict[str, Any]:
    """Return the `service` and the `costs` of a scenario."""
    given = [name for name in RUNNING_OPTIONS if getattr(options, name) is not None]
    if given and not options.bus:
        raise InputError(Named(given[0]), " applies to a bus line alone. Add ", Named("bus"), ".")
    return running_fields(vars(options))


def read_scenarios(options: argparse.Namespace, network: Network, questions: list[Settings]) -> list[Scenario]:
    """Return a scenario for each of some settings, with the lines, stops and own route that the flags ask for."""
    waypoints: tuple[int, ...] = ()
    if options.my_route:
        from kstep_core.demand.own_route import read_waypoints

        waypoints = tuple(read_waypoints(network, options.my_route))
    more, spacing = read_running(options) | {"together": options.together}, options.stops
    if spacing is None and options.output and ending_of(options.output.name) == ".gtfs.zip":
        spacing = USUAL_SPACING  # Placed now, the feed's stops are shown too, and are within the time limit.
    return [Scenario(each.reach_label, network, each, options.lines, spacing, waypoints, **more) for each in questions]
