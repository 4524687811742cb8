"""What a person asked of the files of demand, and the words that the interfaces look out for."""

from typing import NamedTuple

GHS_POP = "ghs-pop"
"""The name that stands for a download in place of a file."""
OVERLAP = "The zones overlap"
"""How the note begins that warns of people who may be counted twice."""


class Request(NamedTuple):
    """The keywords of `load_demand`, as they bear on one file.

    Attributes
    ----------
    alone
        Whether the file has to hold the leading amount. Among several files, another may.
    overrides
        Whether `crs` replaces a system that the file states. Among several, it is for those that need one.
    """

    column: str | None
    crs: str | None
    max_distance: float
    alone: bool = True
    overrides: bool = True
