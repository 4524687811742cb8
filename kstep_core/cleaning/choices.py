"""What a person can say about a source's columns and coordinates."""

from dataclasses import dataclass

NO_COLUMN = "none"
FLAT = "flat"


@dataclass(frozen=True, kw_only=True)
class Choices:
    """The options that cleaning follows, whatever the format.

    `length_column` may be `NO_COLUMN`, to ignore the source's lengths. `crs` may be `FLAT`, to keep
    the network off the globe. `snap` is in metres.
    """

    from_column: str | None = None
    to_column: str | None = None
    length_column: str | None = None
    id_column: str | None = None
    x_column: str | None = None
    y_column: str | None = None
    crs: str | None = None
    swap_xy: bool = False
    snap: float = 0.0
