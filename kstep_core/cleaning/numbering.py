"""Node numbers for the ids that edges name."""

import re
from collections import defaultdict
from collections.abc import Sequence
from itertools import count

import numpy as np

from kstep_core.arrays import Int64Array
from kstep_core.cleaning.draft import Draft

_PLAIN_NUMBERS = re.compile(r"(?:(?:0|[1-9][0-9]{0,8}+) )*+")
_MOST_SLOTS_AN_ID = 4


def number_nodes(first: Sequence[str], second: Sequence[str], listed_first: Sequence[str] = ()) -> Draft:
    """Return the bare graph, with its nodes numbered in the order that they are first named."""
    columns = (listed_first, first, second)
    values = _small_numbers(columns)
    if values is None:
        number: dict[str, int] = defaultdict(count().__next__)
        _, *ends = (np.fromiter(map(number.__getitem__, ids), np.int32, len(ids)) for ids in columns)
        return Draft(list(number), np.column_stack(ends))
    places = np.arange(len(values), dtype=np.int32)
    slots = np.empty(values.max() + 1, dtype=np.int32)
    slots[values[::-1]] = places[::-1]
    distinct = values[slots[values] == places]
    slots[distinct] = places[: len(distinct)]
    return Draft(list(map(str, distinct.tolist())), slots[values[len(listed_first) :]].reshape(2, -1).T.copy())


def _small_numbers(columns: Sequence[Sequence[str]]) -> Int64Array | None:
    """Return the ids as numbers, if they are plainly written ones that are small enough to index an array.

    A dictionary of many ids outgrows the processor's cache, and then takes more than linear time. An array is far
    more compact.
    """
    size = sum(map(len, columns))
    text = "".join(" ".join(ids) + " " for ids in columns if ids)
    if not size or text.count(" ") != size or not _PLAIN_NUMBERS.fullmatch(text):
        return None
    values = np.fromstring(text, dtype=np.int64, sep=" ")
    return values if values.max() < _MOST_SLOTS_AN_ID * size else None
