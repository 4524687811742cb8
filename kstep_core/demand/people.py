"""People, jobs or other amounts, placed on a network."""

import os
import threading
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import numpy as np

from kstep_core.cleaning.tabular.table import listed
from kstep_core.demand.amounts.columns import MOST_OTHERS
from kstep_core.demand.amounts.kinds import MAX_TOTAL, USUAL, Kind, column_choice, kind_of, leading
from kstep_core.demand.grids.raster_files import RASTER_ENDINGS, rasters_among
from kstep_core.demand.rows import ENDINGS, check_distance, rows_among, unpacked
from kstep_core.errors import InputError, Named
from kstep_core.network import Network
from kstep_core.placements import Demand
from kstep_core.run import Progress, Run

GHS_POP = "ghs-pop"
DEMAND_ENDINGS = (*ENDINGS, *RASTER_ENDINGS)


def load_demand(
    network: Network,
    source: str | os.PathLike[str] | None = None,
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
    column
        The column, band or attribute that leads. It may be left out when there is one, or one is the population.
    max_distance
        Demand farther than this many metres from every walkable street is reported as unplaced.
    crs
        The source's coordinate system, such as ``"EPSG:3035"``, in place of any that it states.
    encoding
        The encoding of text that is not Unicode.
    progress
        Called now and then while ``"ghs-pop"`` downloads.
    cancel
        Setting it ends that download with a `DownloadError`.

    Returns
    -------
    Demand
        The leading amount, with the source's other amounts in `others`.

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
    """
    check_distance(max_distance)
    fetched = str(source).lower() == GHS_POP
    if crs is not None and (source is None or fetched or not network.on_globe):
        raise InputError(Named("demand_crs"), " is for a file of demand, on a network that is on the globe.")
    if source is None:
        return _led(_from_attributes(network, column))
    if fetched:
        from kstep_core.demand.grids.ghs_pop import fetched_tiles

        leading(["population"], column, f"GHS-POP has no {column!r}")
        with fetched_tiles(network, max_distance, Run(progress=progress, cancel=cancel)) as (tiles, notes):
            demands = _from_rasters(network, tiles, "population", None, max_distance, notes)
    else:
        demands = _from_file(network, Path(source), column, crs, encoding, max_distance)
    if not demands[0].weights.any():
        raise InputError(
            f"None of the demand in {Path(source).name} lies on {network.name}. ",
            *(part for note in demands[0].notes for part in (note, " ")),
            "Check that the file is for this place, and in the same coordinates.",
        )
    return _led(demands)


def lead_with(demand: Demand, label: str) -> Demand:
    """Return a demand with one of its other amounts leading, without reading or placing anything again."""
    every = {each.label: replace(each, others=()) for each in (demand, *demand.others)}
    lead = every.pop(leading(every, label, f"The demand has no {label!r}"))
    return replace(lead, others=tuple(every.values()))


def _led(demands: list[Demand]) -> Demand:
    """Return the first demand, with those of the rest that have anything on the network as its others."""
    return replace(demands[0], others=tuple(other for other in demands[1:] if other.weights.any()))


def _from_file(
    network: Network, path: Path, column: str | None, crs: str | None, encoding: str | None, max_distance: float
) -> list[Demand]:
    from kstep_core.demand.grids.cells import ID_HEADINGS
    from kstep_core.demand.tables import from_rows

    with unpacked(path) as files:
        if rasters := rasters_among(files):
            return _from_rasters(network, rasters, column, crs, max_distance)
        rows = rows_among(files, path.name, known=(*USUAL, *ID_HEADINGS, column), encoding=encoding)
    return from_rows(network, rows, column=column, crs=crs, max_distance=max_distance)


def _from_rasters(
    network: Network,
    paths: list[Path],
    column: str | None,
    crs: str | None,
    max_distance: float,
    notes: tuple[str, ...] = (),
) -> list[Demand]:
    from kstep_core.demand.grids.raster import read_rasters
    from kstep_core.demand.placing.place import place

    spread, columns, remarks = read_rasters(network, paths, column=column, crs=crs, max_distance=max_distance)
    demands = place(network, spread, columns, max_distance)
    return [replace(each, notes=(*notes, *remarks, *each.notes)) for each in demands]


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
