"""What a visitor has said about footpaths on one network."""

from dataclasses import dataclass

from kstep_core.plan import Footpath


@dataclass(slots=True)
class FootpathWork:
    """The paths that were rejected, and where obstacles come from.

    Attributes
    ----------
    source, extract
        "own", "download" or "file", and the uploads for the last of those.
    chosen
        The path that the map is zoomed to.
    first_end
        Where a path that is being drawn starts, after the map's name for that stroke.
    """

    rejected: tuple[Footpath, ...] = ()
    source: str = "own"
    extract: tuple[tuple[str, bytes], ...] = ()
    chosen: Footpath | None = None
    first_end: tuple[str, tuple[float, float]] | None = None
