"""What a person can say about how to read a network."""

from dataclasses import dataclass
from pathlib import Path

from kstep_core.cleaning.choices import Choices

NETWORK_TYPES = ("drive", "walk", "bike", "bus")


@dataclass(frozen=True, kw_only=True)
class LoadOptions(Choices):
    """The keywords of `load`: these and the fields of `Choices`. Each is also a flag of the command line."""

    nodes: Path | None = None
    layer: str | None = None
    encoding: str | None = None
    simplify: bool = False
    network_type: str = "drive"
