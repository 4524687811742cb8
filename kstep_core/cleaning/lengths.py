"""Edge lengths: those that a source states, checked against those that its map shows."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from kstep_core.arrays import BoolArray, FloatArray
from kstep_core.cleaning.choices import NO_COLUMN, is_declined
from kstep_core.cleaning.tabular import headings
from kstep_core.cleaning.tabular.table import Table
from kstep_core.errors import InputError, Message, Named

_LONGEST_EDGE_METRES = 4e7
_ROWS_CHECKED = 2000
_TOLERANCE = 0.02
_PLAUSIBLE_RATIOS = (0.8, 2.5)
# Streets wind, so a unit fits roughly when it makes them somewhat longer than the map does. No two units can both fit.
_ROUGH_MEDIAN = (0.9, 1.44)
_ROUGH_QUARTILES = (0.7, 2.0)
_DEGREES_RATIO = 1e-4


class Lengths(NamedTuple):
    """Metres a row, and what to report."""

    metres: FloatArray | None = None
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()


class Map(NamedTuple):
    """How to measure a slice of the rows: in metres on the ellipsoid, and in the source's own coordinates."""

    on_ellipsoid: Callable[[slice], FloatArray]
    as_drawn: Callable[[slice], FloatArray]
    latitude: float


def row_lengths(table: Table, chosen: str | None, drawn: Map | None) -> Lengths:
    """Return the lengths in the chosen or usual column, mended or doubted by the map, or else those on the map."""
    column = None if is_declined(chosen, table.columns) else _length_column(table, chosen)
    lengths = Lengths(notes=() if chosen else _unused_weights(table))
    if column is not None:
        key = headings.heading_key(column)
        unit = table.units.get(column, "")
        if unit not in headings.METRES_PER_UNIT:
            unit = headings.LENGTHS.get(key) or headings.DISTANCES.get(key, "metres")
        stated = table.numbers(column)
        _refuse(table, column, "missing", np.isnan(stated) & (drawn is None))
        _refuse(table, column, "negative", stated < 0)
        _refuse(table, column, "longer than the equator", stated > _LONGEST_EDGE_METRES / headings.SHORTEST_UNIT)
        lengths = Lengths(stated * headings.METRES_PER_UNIT[unit], (f"Lengths come from {column!r}, in {unit}.",))
        if drawn is not None:
            lengths = _reconcile(lengths, stated, column, drawn)
        elif table.unstated_unit and key in headings.LENGTH_WORDS:
            doubt = f"{table.name} gives no unit for its lengths, and they are read as metres. If they are not, "
            lengths = lengths._replace(warnings=(f"{doubt}call the column length_miles, length_km or length_ft.",))
        if drawn is None and (row := table.doubtful_point(column)) is not None:
            doubt = f"{table.where(row)}: {table.columns[column][row]} in {column!r} is read as {stated[row]:g}. "
            remedy = "If its point marks thousands, save the file without such marks."
            lengths = lengths._replace(warnings=(*lengths.warnings, doubt + remedy))
        if lengths.metres is not None:
            _refuse(table, column, "longer than the equator", lengths.metres > _LONGEST_EDGE_METRES)
    if drawn is None:
        return lengths
    if lengths.metres is None:
        notes = (*lengths.notes, "Lengths are measured on the map.")
        return Lengths(drawn.on_ellipsoid(slice(None)), notes, lengths.warnings)
    if (missing := np.isnan(lengths.metres)).any():
        warning = (
            f"{table.where(*np.flatnonzero(missing).tolist())}: the length is missing, so it is measured on the map."
        )
        metres = np.where(missing, drawn.on_ellipsoid(slice(None)), lengths.metres)
        return Lengths(metres, lengths.notes, (*lengths.warnings, warning))
    return lengths


def _length_column(table: Table, chosen: str | None) -> str | None:
    """A column that is named as metres comes first: beside it, a bare ``length`` is in degrees or the like."""
    in_metres = [key for key, unit in headings.LENGTHS.items() if unit == "metres" and key not in headings.LENGTH_WORDS]
    found = (
        table.find(usual, option="length_column", chosen=chosen)
        for usual in (in_metres, headings.LENGTHS, headings.DISTANCES)
    )
    return next(filter(None, found), None)


def _unused_weights(table: Table) -> tuple[str, ...]:
    unused = table.matching(["weight"]) if table.has_header else table.header[2:3]
    return tuple(
        Message(f"{name!r} is not read as a length. Choose it with ", Named("length_column"), ".") for name in unused
    )


def _refuse(table: Table, column: str, problem: str, wrong: BoolArray) -> None:
    if wrong.any():
        raise InputError(
            f"{table.where(*np.flatnonzero(wrong).tolist())}: the length in {column!r} is {problem}. ",
            "Correct it, or ignore the column with ",
            Named("length_column"),
            f" {NO_COLUMN}.",
        )


def _reconcile(lengths: Lengths, stated: FloatArray, column: str, drawn: Map) -> Lengths:
    """Return the lengths as they are, in another unit, or not at all, by how a sample compares with the map."""
    assert lengths.metres is not None
    sample = slice(None, None, len(stated) // _ROWS_CHECKED + 1)
    measured = drawn.on_ellipsoid(sample)
    usable = (measured > 0) & ~np.isnan(stated[sample])
    if not usable.any():
        return lengths

    def quartiles(values: FloatArray, against: FloatArray) -> FloatArray:
        return np.quantile(values[sample][usable] / np.maximum(against[usable], 1e-12), [0.25, 0.5, 0.75])

    def converted(unit: str) -> Lengths:
        warning = f"The map shows that {column!r} is in {unit}, so it was read as {unit}."
        return Lengths(stated * headings.METRES_PER_UNIT[unit], warnings=(warning,))

    ratios = quartiles(lengths.metres, measured)
    if _fits(ratios):
        return lengths
    by_unit = {unit: quartiles(stated, measured) * factor for unit, factor in headings.METRES_PER_UNIT.items()}
    if unit := next((unit for unit, fit in by_unit.items() if _fits(fit)), None):
        return converted(unit)
    if 0 < ratios[1] < _DEGREES_RATIO:
        return Lengths(warnings=(f"{column!r} seems to be in degrees, so it is not used.",))
    # Web maps measure in Mercator, and the column may outlive the projection.
    in_mercator = measured / np.cos(np.radians(drawn.latitude))
    planes = (quartiles(stated, drawn.as_drawn(sample)), quartiles(lengths.metres, in_mercator))
    if abs(ratios[1] - 1) > _TOLERANCE and any(_fits(fit, _TOLERANCE / 2) for fit in planes):
        warning = (
            f"{column!r} was measured in a projection, at {ratios[1]:.2f} times the true lengths, so it is not used."
        )
        return Lengths(warnings=(warning,))
    if _PLAUSIBLE_RATIOS[0] < ratios[1] < _PLAUSIBLE_RATIOS[1]:
        return lengths
    for unit, (low, middle, high) in by_unit.items():
        if _ROUGH_MEDIAN[0] <= middle < _ROUGH_MEDIAN[1] and _ROUGH_QUARTILES[0] < low <= high < _ROUGH_QUARTILES[1]:
            return converted(unit)
    doubt = Message(
        f"The lengths in {column!r} are about {ratios[1]:.2g} times those on the map. ",
        "If they are not metres, measure the map instead with ",
        Named("length_column"),
        f" {NO_COLUMN}.",
    )
    return lengths._replace(warnings=(doubt,))


def _fits(ratios: FloatArray, tolerance: float = _TOLERANCE) -> bool:
    return bool((np.abs(ratios - 1) < tolerance).all())
