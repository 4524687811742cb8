"""What a person can say about a source's columns and coordinates."""

from collections.abc import Collection
from dataclasses import dataclass

NO_COLUMN = "none"
FLAT = "flat"


@dataclass(frozen=True, kw_only=True)
class Choices:
    """The options that cleaning follows, whatever the format.

    The columns of lengths, directions and speeds may be `NO_COLUMN`, to ignore those in the source. `crs` may be
    `FLAT`, to keep the network off the globe. `snap` is in metres.
    """

    from_column: str | None = None
    to_column: str | None = None
    length_column: str | None = None
    direction_column: str | None = None
    speed_column: str | None = None
    id_column: str | None = None
    x_column: str | None = None
    y_column: str | None = None
    crs: str | None = None
    swap_xy: bool = False
    snap: float = 0.0


def is_declined(chosen: str | None, columns: Collection[str]) -> bool:
    """Return whether a person chose to use no column."""
    return chosen is not None and chosen.lower() == NO_COLUMN and chosen not in columns
