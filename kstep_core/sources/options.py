"""What a person can say about how to read a network."""

from dataclasses import dataclass
from pathlib import Path

NETWORK_TYPES = ("drive", "walk", "bike")


@dataclass(frozen=True)
class LoadOptions:
    """The keywords of `load`. Each is also a flag of the command line."""

    nodes: Path | None = None
    from_column: str | None = None
    to_column: str | None = None
    length_column: str | None = None
    id_column: str | None = None
    x_column: str | None = None
    y_column: str | None = None
    layer: str | None = None
    encoding: str | None = None
    crs: str | None = None
    swap_xy: bool = False
    snap: float = 0.0
    simplify: bool = False
    network_type: str = "drive"
