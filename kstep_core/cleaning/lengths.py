"""Edge lengths: those that a source states, checked against those that its map shows."""

from typing import NamedTuple

import numpy as np

from kstep_core.arrays import FloatArray
from kstep_core.cleaning.choices import NO_COLUMN, is_declined
from kstep_core.cleaning.tabular import headings
from kstep_core.cleaning.tabular.table import Table
from kstep_core.errors import InputError, Message, Named

_LONGEST_EDGE_METRES = 4e7
_UNIT_TOLERANCE = 0.02
_PLAUSIBLE_RATIOS = (0.8, 2.5)
_DEGREES_RATIO = 1e-4


class Lengths(NamedTuple):
    """Metres an edge, the column that they come from, and what to report."""

    metres: FloatArray | None = None
    column: str | None = None
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()


def stated_lengths(table: Table, chosen: str | None) -> Lengths:
    """Return the lengths in the chosen or usual column, converted from the unit that its name gives."""
    if is_declined(chosen, table.columns):
        return Lengths()
    column = table.find(headings.LENGTHS, option="length_column", chosen=chosen)
    column = column or table.find(headings.DISTANCES, option="length_column")
    if column is None:
        unused = table.matching(["weight"]) if table.has_header else table.header[2:3]
        return Lengths(
            notes=tuple(
                Message(f"{name!r} is not read as a length. Choose it with ", Named("length_column"), ".")
                for name in unused
            )
        )
    key = headings.heading_key(column)
    unit = headings.LENGTHS.get(key) or headings.DISTANCES.get(key, "metres")
    stated, metres_per_unit = table.numbers(column), headings.METRES_PER_UNIT[unit]
    for problem, wrong in (
        ("missing", np.isnan(stated)),
        ("negative", stated < 0),
        ("longer than the equator", stated > _LONGEST_EDGE_METRES / metres_per_unit),
    ):
        if wrong.any():
            raise InputError(
                f"{table.where(*np.flatnonzero(wrong).tolist())}: the length in {column!r} is ",
                problem,
                ". Correct it, or ignore the column with ",
                Named("length_column"),
                f" {NO_COLUMN}.",
            )
    return Lengths(stated * metres_per_unit, column, (f"Lengths come from {column!r}, in {unit}.",))


def reconcile(stated: Lengths, measured: FloatArray, sample: slice = slice(None)) -> Lengths:
    """Return stated lengths, mended or doubted where they differ from those `measured` for a sample of the edges."""
    usable = measured > 0
    if stated.metres is None or not usable.any():
        return stated
    low, ratio, high = np.quantile(stated.metres[sample][usable] / measured[usable], [0.25, 0.5, 0.75])
    if _PLAUSIBLE_RATIOS[0] < ratio < _PLAUSIBLE_RATIOS[1]:
        return stated
    for unit, factor in headings.METRES_PER_UNIT.items():
        if abs(low * factor - 1) < _UNIT_TOLERANCE and abs(high * factor - 1) < _UNIT_TOLERANCE:
            warning = f"The map shows that {stated.column!r} is in {unit}, so it was converted to metres."
            return Lengths(stated.metres * factor, stated.column, warnings=(warning,))
    if 0 < ratio < _DEGREES_RATIO:
        return Lengths(warnings=(f"{stated.column!r} seems to be in degrees, so it is not used.",))
    warning = Message(
        f"The lengths in {stated.column!r} are about {ratio:.2g} times those on the map. ",
        "If they are not metres, measure the map instead with ",
        Named("length_column"),
        f" {NO_COLUMN}.",
    )
    return stated._replace(warnings=(warning,))
