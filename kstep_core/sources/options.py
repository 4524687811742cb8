"""What a person can say about how to read a network."""

from dataclasses import dataclass
from pathlib import Path

from kstep_core.cleaning.choices import Choices
from kstep_core.network import Network, is_from_osm

__all__ = ["FOR_BUSES", "NETWORK_TYPES", "LoadOptions", "is_from_osm", "lacks_bus_streets"]

NETWORK_TYPES = ("drive", "walk", "bike", "bus")
FOR_BUSES = ", for buses"
"""How the name of a format ends when it was read by a bus's rules."""


@dataclass(frozen=True, kw_only=True)
class LoadOptions(Choices):
    """The keywords of `load`: these and the fields of `Choices`. Each is also a flag of the command line."""

    nodes: Path | None = None
    layer: str | None = None
    encoding: str | None = None
    simplify: bool = False
    network_type: str = "drive"


def lacks_bus_streets(network: Network) -> bool:
    """Return whether a network was read from OpenStreetMap for other traffic than buses."""
    return is_from_osm(network) and not network.report.format.endswith(FOR_BUSES)
