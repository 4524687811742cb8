"""DIMACS graphs: a problem line, then arcs or edges. Coordinates come in a file of their own."""

import numpy as np

from kstep_core.cleaning.assemble import Listing
from kstep_core.cleaning.tabular.table import Table
from kstep_core.errors import InputError
from kstep_core.sources.raw.limits import check_counts

_MICRODEGREES = 1e6


def read_dimacs(text: str, name: str) -> Listing:
    """Return the graph, whose nodes are numbered from 1. Its weights may be times, so they are no lengths."""
    size = stated = 0
    numbers, rows, arcs = [], [], []
    for number, line in enumerate(text.split("\n"), start=1):
        words = line.split()
        if not words or words[0] in ("c", "n") or words[0].startswith(("#", "%")):
            continue
        try:
            if words[0] == "p":
                size, stated = int(words[2]), int(words[3])
                check_counts(name, nodes=size, edges=stated)
                continue
            first, second, *weight = words[words[0] in ("a", "e") :]
            if not (0 < int(first) <= size and 0 < int(second) <= size):
                raise InputError(f"{name}, line {number}: it names a node that is not from 1 to {size:,}. Correct it.")
        except InputError:
            raise
        except (ValueError, IndexError) as error:
            raise InputError(
                f"{name}, line {number}: it is no DIMACS problem line, arc or edge. Correct it."
            ) from error
        numbers.append(number)
        rows.append((str(int(first)), str(int(second)), weight[0] if weight else ""))
        arcs.append(words[0] == "a")
    # Some collections count each edge in both directions.
    if len(rows) < stated != 2 * len(rows):
        raise InputError(f"{name} is cut short: it has {len(rows):,} of {stated:,} edges. Copy it again.")
    firsts, seconds, weights = ([row[place] for row in rows] for place in range(3))
    table = Table(name, {"weight": weights} if any(weights) else {}, numbers, "line")
    ids = [str(node) for node in range(1, size + 1)]
    return Listing("DIMACS", table, firsts, seconds, node_ids=ids, arcs=np.array(arcs, dtype=bool))


def dimacs_nodes(text: str, name: str) -> Table:
    """Return the nodes of a ``.co`` file. The road networks' coordinates are millionths of a degree."""
    lines = [(number, line.split()) for number, line in enumerate(text.split("\n"), start=1) if line.startswith("v")]
    if short := [number for number, words in lines if len(words) < 4]:
        raise InputError(f"{name}, line {short[0]}: a node needs its number, x and y. Correct it.")
    columns = {key: [words[place] for _, words in lines] for place, key in enumerate(("id", "x", "y"), start=1)}
    table = Table(name, columns, [number for number, _ in lines], "line")
    xy = np.array([table.numbers("x"), table.numbers("y")]) / _MICRODEGREES
    if 1 < np.abs(xy).max(initial=0) <= 180:
        columns["x"], columns["y"] = (list(map(repr, axis)) for axis in xy.tolist())
    return table
