"""Which column of a table and which of a boundary file name the same zones.

Headings seldom agree, so the cells decide: the pair of columns that finds a row for the most zones wins.
"""

from collections import Counter
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from kstep_core.arrays import Int64Array
from kstep_core.cleaning.tabular.headings import heading_key
from kstep_core.cleaning.tabular.table import Table
from kstep_core.demand.census.ids import plain_id, table_keys, zone_keys
from kstep_core.demand.rows import Rows

_ROW_NUMBERS = ("fid", "ogcfid", "objectid", "oid", "gid", "index", "unnamed0")
_SHORTEST_TELLING = 5
_SHORTEST_PARENT = 4
_SHORTEST_CHILD = 7


class Match(NamedTuple):
    """How a table's rows find their zones.

    Attributes
    ----------
    column, cells
        The table's key, and its cells as they are written.
    zone_column
        The boundary file's key.
    zones
        Each row's zone, as the first feature with its id, or -1.
    features
        The same for each feature, since one zone may be drawn as several.
    cut
        How many characters come off the end of a row's id to give that of the larger zone which holds it.
    telling
        Whether the ids are names or long codes, which do not match by chance as 1, 2, 3 do.
    """

    column: str
    cells: list[str]
    zone_column: str
    zones: Int64Array
    features: Int64Array
    cut: int
    telling: bool

    @property
    def example(self) -> str:
        """The id of a row that has a zone."""
        return self.cells[np.argmax(self.zones >= 0)]

    @property
    def found(self) -> int:
        """How many zones have a row."""
        return len(np.unique(self.zones[self.zones >= 0]))


def best_match(table: Table, boundaries: Rows) -> Match | None:
    """Return the best way to join a table to a boundary file, or None when they share no id."""
    matches = sorted(_matches(table, boundaries), key=_merit, reverse=True)
    if not matches:
        return None
    best = matches[0]
    if best.telling:
        return best
    # Two files may each number their rows in an order of their own. Names or codes then give that away.
    rivals = (match for match in matches if match.telling and 2 * match.found >= best.found)
    return next((match for match in rivals if _disagree(match, best)), best)


def _merit(match: Match) -> tuple[int, ...]:
    same_heading = heading_key(match.column) == heading_key(match.zone_column)
    is_code = any(map(str.isdigit, match.example))
    counts_rows = heading_key(match.zone_column) in _ROW_NUMBERS or heading_key(match.column) in _ROW_NUMBERS
    return not counts_rows, match.found, -match.cut, is_code, match.telling, same_heading


def _disagree(first: Match, second: Match) -> bool:
    both = (first.zones >= 0) & (second.zones >= 0)
    return 4 * np.count_nonzero(first.zones[both] != second.zones[both]) > both.sum()


def _matches(table: Table, boundaries: Rows) -> Iterator[Match]:
    keys = table_keys(table, boundaries.table.header)
    row_ids = {column: list(map(plain_id, cells)) for column, cells in keys.items()}
    for zone_column, zone_cells in zone_keys(boundaries.table, boundaries.used).items():
        zone_ids = list(map(plain_id, zone_cells))
        firsts: dict[str, int] = {}
        features = np.array([firsts.setdefault(key, row) if key else row for row, key in enumerate(zone_ids)])
        for column, ids in row_ids.items():
            for cut in _cuts(ids, zone_ids):
                parents = [key[:-cut] for key in ids] if cut else ids
                if shared := firsts.keys() & parents:
                    zones = np.array([firsts.get(key, -1) for key in parents], dtype=np.int64)
                    yield Match(column, keys[column], zone_column, zones, features, cut, all(map(_is_telling, shared)))


def _cuts(ids: Sequence[str], zone_ids: Sequence[str]) -> list[int]:
    """Return 0, and what to cut if the rows are parts of the zones, as a block's id starts with its tract's."""
    children = [length for length in _usual_lengths(ids) if length >= _SHORTEST_CHILD]
    parents = [length for length in _usual_lengths(zone_ids) if length >= _SHORTEST_PARENT]
    return sorted({0, *(child - parent for child in children for parent in parents if child > parent)})


def _usual_lengths(ids: Sequence[str]) -> list[int]:
    codes = (key for key in ids[:: 1 + len(ids) // 1000] if key.isalnum() and not key.isalpha())
    return [length for length, _ in Counter(map(len, codes)).most_common(2)]


def _is_telling(key: str) -> bool:
    return len(key) >= _SHORTEST_TELLING or not key.isdecimal()
