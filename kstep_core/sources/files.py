"""Load a network from a file, a folder, uploads, a frame, a graph or a bundled city's name."""

import os
from collections.abc import Sequence
from contextlib import ExitStack
from dataclasses import fields, replace
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TYPE_CHECKING

from kstep_core.cleaning.advice import advise
from kstep_core.cleaning.draft import Draft
from kstep_core.cleaning.finish import finish
from kstep_core.cleaning.graphs import draft_from_networkx
from kstep_core.cleaning.tabular.table import listed
from kstep_core.cleaning.tidy import with_remarks
from kstep_core.errors import InputError, Named
from kstep_core.network import Network
from kstep_core.sources.formats import is_osm, read_file, read_frame_edges
from kstep_core.sources.frames import is_frame, is_graph, saved_nodes
from kstep_core.sources.gather import (
    SHAPEFILE_PARTS,
    STREAM_ENDINGS,
    ZIP_ENDINGS,
    choose_network,
    could_be_network,
    unpacked,
)
from kstep_core.sources.gis.features import is_geodatabase, shown_name
from kstep_core.sources.models.gmns import gmns_files
from kstep_core.sources.options import NETWORK_TYPES, LoadOptions, is_from_osm
from kstep_core.sources.raw.limits import check_counts, check_file
from kstep_core.sources.raw.uploads import saved_uploads

if TYPE_CHECKING:
    import networkx as nx
    import pandas as pd

MAX_SNAP_METRES = 100


def load(
    source: "str | os.PathLike[str] | pd.DataFrame | nx.Graph",
    *,
    nodes: "str | os.PathLike[str] | pd.DataFrame | None" = None,
    from_column: str | None = None,
    to_column: str | None = None,
    length_column: str | None = None,
    direction_column: str | None = None,
    speed_column: str | None = None,
    id_column: str | None = None,
    x_column: str | None = None,
    y_column: str | None = None,
    layer: str | None = None,
    encoding: str | None = None,
    crs: str | None = None,
    swap_xy: bool = False,
    snap: float = 0.0,
    simplify: bool = False,
    network_type: str = "drive",
) -> Network:
    """Return the network in a file, a folder, a frame or a graph, or the bundled city of that name.

    Parameters
    ----------
    source
        The path of a file or a folder, or the name of a bundled city. Of the keywords, only
        ``direction_column="none"`` changes a bundled city, and its report warns of any other.
        It may also be a GeoDataFrame of street lines in any coordinate system, a DataFrame of edges, or a NetworkX
        graph such as OSMnx's, whose node ids are kept as text.
    nodes
        A node table to go with an edge table, as a file or a frame.
    from_column, to_column, length_column
        The columns of the edges, where their names do not show it. A `length_column` of "none" ignores
        the file's lengths.
    direction_column, speed_column
        The columns that say which way a bus may drive each edge, and at how many km/h. "none" ignores them.
    id_column, x_column, y_column
        The columns of the nodes.
    layer
        The layer, sheet or file to read, where there are several.
    encoding
        The encoding of text that is not Unicode.
    crs
        The coordinate system, in place of the file's own. "flat" keeps the network off the globe.
    swap_xy
        Whether the file has latitude where longitude belongs.
    snap
        Join street lines that end within this many metres of another.
    simplify
        Whether to merge pass-through nodes. OpenStreetMap files always have them merged.
    network_type
        The streets to take from an OpenStreetMap file: "drive", "walk", "bike" or "bus".

    Returns
    -------
    Network
        Its `report` says what was read, repaired and dropped.

    Raises
    ------
    ColumnChoiceError
        When one of the keywords has to settle which column or layer is meant.
    InputError
        When the source cannot be read.

    Examples
    --------
    >>> import kstep_core as ks
    >>> ks.load("nauru").node_count
    219
    >>> import pandas as pd
    >>> ks.load(pd.DataFrame({"from": ["a", "b"], "to": ["b", "c"], "length": [120, 80]})).ids
    ('a', 'b', 'c')
    """
    options = LoadOptions(
        from_column=from_column,
        to_column=to_column,
        length_column=length_column,
        direction_column=direction_column,
        speed_column=speed_column,
        id_column=id_column,
        x_column=x_column,
        y_column=y_column,
        layer=layer,
        encoding=encoding,
        crs=crs,
        swap_xy=swap_xy,
        snap=snap,
        simplify=simplify,
        network_type=network_type,
    )
    with ExitStack() as stack:
        if is_frame(nodes):
            nodes = saved_nodes(nodes, Path(stack.enter_context(TemporaryDirectory(prefix="kstep-"))))
        options = replace(options, nodes=None if nodes is None else Path(nodes))
        if isinstance(source, str | os.PathLike):
            return _load_path(source, options)
        return _load_object(source, options)


def _load_path(source: str | os.PathLike[str], options: LoadOptions) -> Network:
    path = Path(source)
    try:
        if path.is_file():
            return _with_extract(_load_files([path], path.name, options), path.resolve())
        return _load_city_or_folder(os.fspath(source), options)
    except OSError as error:
        raise InputError(
            f"{path.name[:200]} cannot be read: {error.strerror}. Check its name and permissions."
        ) from error


def load_uploads(files: Sequence[tuple[str, bytes]], options: LoadOptions) -> Network:
    """Return the network in named uploads: one file, a zip, a shapefile's parts, or edges with their nodes."""
    with saved_uploads(files) as paths:
        network = _load_files(paths, paths[0].name if len(paths) == 1 else "The upload", options)
    return _with_extract(network, tuple(files))


def _with_extract(network: Network, source: Path | tuple[tuple[str, bytes], ...]) -> Network:
    return replace(network, extract=source) if is_from_osm(network) else network


def _load_city_or_folder(source: str, options: LoadOptions) -> Network:
    from kstep_core.sources.bundled import CITIES, find_city, load_city, with_options

    folder = Path(source)
    files = sorted(path for path in folder.glob("[!.]*") if path.is_file()) if source and folder.is_dir() else None
    if files is not None:
        files += filter(is_geodatabase, sorted(folder.glob("*.gdb/*")))
    if not any(map(could_be_network, files or ())) and (city := find_city(source)):
        return with_options(load_city(city.slug), options)
    if files is None:
        raise InputError(
            f"There is no file or bundled city called {source!r}. "
            f"Check the name, or use one of: {listed(list(CITIES), 30)}."
        )
    _check_options(options)
    return _with_extract(_load_among(files, folder.resolve().name, options), folder.resolve())


def _load_files(paths: Sequence[Path], name: str, options: LoadOptions) -> Network:
    _check_options(options)
    with ExitStack() as stack:
        if any(path.suffix.lower() in (*ZIP_ENDINGS, *STREAM_ENDINGS) for path in paths):
            paths = unpacked(paths, Path(stack.enter_context(TemporaryDirectory(prefix="kstep-"))))
        if len(paths) == 1 and paths[0].suffix.lower() not in SHAPEFILE_PARTS:
            return _load_file(paths[0], options)
        return _load_among(paths, name, options)


def _load_among(paths: Sequence[Path], name: str, options: LoadOptions) -> Network:
    path, options = choose_network(paths, name, options)
    unread = [other.name for other in paths if could_be_network(other) and other not in (path, options.nodes)]
    if gmns_files(paths) == (path, options.nodes):
        unread = []  # The other tables describe lanes, signals and the like.
    return _load_file(path, options, [f"{path.name} was read, and not {listed(unread)}."] if unread else [])


def _load_file(path: Path, options: LoadOptions, warnings: Sequence[str] = ()) -> Network:
    check_file(path)
    draft = with_remarks(read_file(path, options), warnings=warnings)
    return _finished(draft, shown_name(path), options, merged=is_osm(path))


def _load_object(source: object, options: LoadOptions) -> Network:
    """Return the network of a frame or a graph."""
    _check_options(options)
    if is_frame(source):
        _refuse_options(options, ("layer", "network_type"), "a frame. Filter its rows first")
        return _finished(read_frame_edges(source, "The frame", options), "The frame", options, merged=False)
    if not is_graph(source):
        raise InputError(
            f"A network cannot be read from a {type(source).__name__}. Give a file's path, a frame or a graph."
        )
    others = [field.name for field in fields(options) if field.name != "simplify"]
    _refuse_options(options, others, "a graph. Change the graph itself, or give its edges as a frame")
    name = str(source.name) or "The graph"
    return _finished(draft_from_networkx(source, name), name, options, merged=source.graph.get("simplified") is True)


def _refuse_options(options: LoadOptions, names: Sequence[str], reason: str) -> None:
    for name in names:
        if getattr(options, name) != getattr(LoadOptions(), name):
            raise InputError(Named(name), f" does not apply to {reason}.")


def _finished(draft: Draft, name: str, options: LoadOptions, *, merged: bool) -> Network:
    """Return a draft's network. `merged` says whether its source has no pass-through nodes."""
    check_counts(name, nodes=len(draft.ids), edges=len(draft.edges))
    if not len(draft.edges):
        raise InputError(f"{name} has no edges. Check that it is the right file and that it is whole.")
    if options.simplify and not merged:
        from kstep_core.cleaning.simplify import merge_pass_through

        draft = merge_pass_through(draft)
        merged = True
    return finish(advise(draft, merged=merged), name)


def _check_options(options: LoadOptions) -> None:
    if not 0 <= options.snap <= MAX_SNAP_METRES:
        raise InputError(Named("snap"), f" is {options.snap}. Give a distance from 0 to {MAX_SNAP_METRES} metres.")
    if options.network_type not in NETWORK_TYPES:
        raise InputError(
            Named("network_type"), f" is {options.network_type!r}. Use one of: {', '.join(NETWORK_TYPES)}."
        )
