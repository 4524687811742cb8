"""Amounts divided among parts, with whole numbers kept whole."""

import numpy as np

from kstep_core.arrays import FloatArray, Int64Array


def rank_within(owners: Int64Array) -> Int64Array:
    """Return each part's place among those of its owner, from 0. `owners` is sorted."""
    return np.arange(len(owners)) - np.searchsorted(owners, owners)


def all_whole(amounts: FloatArray) -> bool:
    """Say whether no amount has a fraction."""
    return bool((amounts == np.rint(amounts)).all())


def split_equally(amounts: FloatArray, owners: Int64Array, *, whole: bool) -> FloatArray:
    """Return each part's share of its owner's amount. `owners` is sorted.

    With `whole`, amounts are split by largest remainders. These tie in an equal split, so the first parts get the
    extra.
    """
    parts = np.bincount(owners)[owners]
    if not whole:
        return amounts[owners] / parts
    return amounts[owners] // parts + (rank_within(owners) < amounts[owners] % parts)
