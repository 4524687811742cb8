"""People, jobs or other amounts, placed on a network."""

import os
import threading
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, TypeAlias

import numpy as np

from kstep_core.cleaning.tabular.table import listed
from kstep_core.demand.amounts.columns import MOST_OTHERS
from kstep_core.demand.amounts.kinds import MAX_TOTAL, Kind, column_choice, kind_of, leading
from kstep_core.demand.grids.raster_files import RASTER_ENDINGS
from kstep_core.demand.request import GHS_POP, Request
from kstep_core.demand.rows import ENDINGS, check_distance
from kstep_core.errors import InputError, Named
from kstep_core.network import Network, layout_digest
from kstep_core.placements import Demand
from kstep_core.run import Progress, Run
from kstep_core.sources.frames import is_frame

if TYPE_CHECKING:
    import pandas as pd

Source: TypeAlias = "str | os.PathLike[str] | pd.DataFrame"

DEMAND_ENDINGS = (*ENDINGS, *RASTER_ENDINGS)


def load_demand(
    network: Network,
    source: "Source | Sequence[Source] | None" = None,
    *,
    column: str | None = None,
    max_distance: float = 500,
    crs: str | None = None,
    encoding: str | None = None,
    progress: Callable[[Progress], None] | None = None,
    cancel: threading.Event | None = None,
) -> Demand:
    """Return people, jobs or another amount, placed on a network. Totals are conserved, and whole numbers stay whole.

    Parameters
    ----------
    network
        Where to place it.
    source
        A table keyed by node id; a table or map file of points, zones or grid cells; a raster; or ``"ghs-pop"``,
        which downloads a worldwide estimate of population. Without one, the demand is the network's own attribute.
        A DataFrame or a GeoDataFrame serves as a file. In a list of sources, a table without positions is joined by
        id to the boundary file beside it, and the others keep their own positions.
    column
        The column, band or attribute that leads. It may be left out when there is one, or one is the population.
    max_distance
        Demand farther than this many metres from every walkable street is reported as unplaced.
    crs
        The source's coordinate system, such as ``"EPSG:3035"``, in place of any that it states. Among several
        sources with positions, it is for those that state none and are not in degrees.
    encoding
        The encoding of text that is not Unicode.
    progress
        Called now and then while ``"ghs-pop"`` downloads.
    cancel
        Setting it ends that download with a `DownloadError`.

    Returns
    -------
    Demand
        The leading amount, with the sources' other amounts in `others`.

    Raises
    ------
    ColumnChoiceError
        When `column` has to settle which amount is meant.
    InputError
        When the source cannot be read, holds no amounts, or lies off the network.
    DownloadError
        When the download fails. The message says how to get the file by hand.

    Examples
    --------
    >>> import kstep_core as ks
    >>> people = ks.load_demand(ks.load("la-serena"))
    >>> people.label, int(people.weights.sum()), people.unplaced
    ('population', 117207, 0.0)

    People and jobs may come from different sources:

    >>> import pandas as pd
    >>> homes = pd.DataFrame({"lon": [-71.345], "lat": [-29.958], "population": [120]})
    >>> work = pd.DataFrame({"lon": [-71.340], "lat": [-29.956], "jobs": [45]})
    >>> both = ks.load_demand(ks.load("coquimbo-mile"), [homes, work])
    >>> [(each.label, int(each.weights.sum())) for each in (both, *both.others)]
    [('population', 120), ('jobs', 45)]
    """
    check_distance(max_distance)
    sources = _listed_sources(source)
    names = [each.name if isinstance(each, Path) else "the frame" for each in sources]
    only_fetched = all(isinstance(each, Path) and str(each).lower() == GHS_POP for each in sources)
    if crs is not None and (only_fetched or not network.on_globe):
        raise InputError(Named("demand_crs"), " is for a file of demand, on a network that is on the globe.")
    if not sources:
        return _led(network, _from_attributes(network, column))
    if only_fetched:
        leading(["population"], column, f"GHS-POP has no {column!r}")
    from kstep_core.demand.files import from_sources

    run = Run(progress=progress, cancel=cancel)
    demands = from_sources(network, sources, Request(column, crs, max_distance), encoding, run)
    if not demands[0].weights.any():
        what = "demand" if len(sources) == 1 else repr(demands[0].label)
        raise InputError(
            f"None of the {what} in {listed(names)} lies on {network.name}. ",
            *(part for note in demands[0].notes for part in (note, " ")),
            "Check that the file is for this place, and in the same coordinates.",
        )
    return _led(network, demands)


def _listed_sources(source: "Source | Sequence[Source] | None") -> "list[Path | pd.DataFrame]":
    """Return the files and frames, with a file that is named twice only once."""
    if source is None:
        return []
    given = list(source) if isinstance(source, list | tuple) else [source]
    if not given:
        raise InputError("The list of files of demand is empty. Give at least one, or None for the network's own.")
    sources: dict[object, Path | pd.DataFrame] = {}
    for each in given:
        if isinstance(each, str | os.PathLike):
            sources.setdefault(Path(each).absolute(), Path(each))
        elif is_frame(each):
            sources[id(each)] = each
        else:
            raise InputError(f"Demand cannot be read from a {type(each).__name__}. Give a file's path, or a frame.")
    return list(sources.values())


def lead_with(demand: Demand, label: str) -> Demand:
    """Return a demand with one of its other amounts leading, without reading or placing anything again."""
    every = {each.label: replace(each, others=()) for each in (demand, *demand.others)}
    lead = every.pop(leading(every, label, f"The demand has no {label!r}"))
    return replace(lead, others=tuple(every.values()))


def _led(network: Network, demands: list[Demand]) -> Demand:
    """Return the first demand, with those of the rest that have anything on the network as its others."""
    demands = [replace(each, placed_on=layout_digest(network)) for each in demands]
    return replace(demands[0], others=tuple(other for other in demands[1:] if other.weights.any()))


def _from_attributes(network: Network, column: str | None) -> list[Demand]:
    if not network.attributes:
        raise InputError(
            f"{network.name} has no numbers on its nodes. Give a file of demand with ", Named("demand"), "."
        )
    counts = [name for name in network.attributes if kind_of(name) is Kind.COUNT]
    if column is not None:
        lead = leading(network.attributes, column, f"{network.name} has no {column!r} on its nodes")
    elif counts:
        lead = leading(counts, None, f"{network.name} has several numbers on its nodes")
    else:
        raise column_choice(f"No number on the nodes of {network.name} is plainly a count", network.attributes)
    demands = [_from_attribute(network, lead)]
    for other in [name for name in counts if name != lead][:MOST_OTHERS]:
        with suppress(InputError):
            demands.append(_from_attribute(network, other))
    return demands


def _from_attribute(network: Network, label: str) -> Demand:
    values, kind = network.attributes[label], kind_of(label)
    if wrong := [network.ids[node] for node in np.flatnonzero((values < 0) | (values > MAX_TOTAL))]:
        raise InputError(f"{label!r} is negative or out of range at node {listed(wrong)}. Correct it in the file.")
    if not np.nansum(values):
        raise InputError(f"{label!r} is 0 or blank on every node. Choose another attribute, or give a file.")
    blank = int(np.isnan(values).sum())
    notes: tuple[str, ...] = ()
    if blank:
        notes += (f"{label!r} is blank on {blank:,} of the nodes, and counts as 0 there.",)
    if kind in (Kind.CODE, Kind.DENSITY, Kind.RATE):
        notes += (f"{label!r} looks like {kind.value}, so its total is not a number of people.",)
    return Demand(label, np.nan_to_num(values), notes=notes)
