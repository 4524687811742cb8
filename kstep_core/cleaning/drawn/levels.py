"""Which lines pass over or under others, as their table says."""

import numpy as np

from kstep_core.arrays import Int64Array
from kstep_core.cleaning.tabular.cells import plain_numbers
from kstep_core.cleaning.tabular.columns import flagged
from kstep_core.cleaning.tabular.table import Table

_WORDS = ("zlev", "zlevel", "zlvl", "z", "elev", "level", "elevlevel")
_SIDES = (("f", "t"), ("from", "to"), ("start", "end"), ("ref", "nref"))
_END_LEVELS = (
    *(
        tuple(form.format(side, word) for side in sides)
        for sides in _SIDES
        for word in _WORDS
        for form in ("{}{}", "{1}{0}")
    ),
    ("frmlvlco", "tolvlco"),
)
_HIGHEST_LEVEL = 99


def line_levels(table: Table) -> Int64Array:
    """Return a number a row, which bridges, tunnels and streets on different levels do not share."""
    stated = next((found for key in ("zlevel", "zlev") if (found := _whole_levels(table, key)) is not None), 0)
    return 4 * stated + 2 * flagged(table, "tunnel") + flagged(table, "bridge").astype(np.int64)


def end_levels(table: Table) -> Int64Array | None:
    """Return the level at the start and at the end of each row, where two columns such as F_ZLEV and T_ZLEV say."""
    for first, second in _END_LEVELS:
        start, end = _whole_levels(table, first), _whole_levels(table, second)
        if start is not None and end is not None:
            return np.column_stack((start, end))
    return None


def _whole_levels(table: Table, key: str) -> Int64Array | None:
    """Return a column of small whole numbers, with blanks on the ground. Measured heights are no levels."""
    for column in table.matching([key]):
        if (levels := plain_numbers(table.columns[column])) is not None:
            levels = np.where(np.isnan(levels), 0, levels)
            if (levels == np.rint(levels)).all() and (np.abs(levels) <= _HIGHEST_LEVEL).all():
                return levels.astype(np.int64)
    return None
