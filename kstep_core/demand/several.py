"""The amounts of several files as one list: what each is called, which are one amount, and which leads."""

import re
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from kstep_core.cleaning.tabular.headings import heading_key
from kstep_core.cleaning.tabular.table import listed
from kstep_core.demand.amounts.kinds import column_choice, leading, people_among
from kstep_core.demand.placing.merge import added, on_shared_points
from kstep_core.errors import Message
from kstep_core.network import Network
from kstep_core.placements import Demand

_UNTELLING = ("points", "demand", "count", "value", "amount", "weight", "estimate", "observation", "total", "n", "z")
_JOBS = re.compile(r"(?<![a-z])(jobs?|employment)(?![a-z])", re.IGNORECASE)
_PEOPLE = re.compile(r"(?<![a-z])(pop|population|people|residents)(?![a-z])", re.IGNORECASE)
_MOST_SHARED = 0.25


class Placed(NamedTuple):
    """The amounts of one file, with its main one first. `credit` is a note that is passed on word for word."""

    name: str
    demands: list[Demand]
    is_raster: bool = False
    credit: str = ""


def combined(network: Network, files: Sequence[Placed], column: str | None) -> list[Demand]:
    """Return all the files' amounts on shared points, with the leading one first. Each has the notes on every file."""
    if len(files) > 1:
        files = [_named_for_its_file(file, column) for file in files]
    shared = on_shared_points(network, [file.demands for file in files])
    amounts: dict[str, Demand] = {}
    holders: dict[str, list[Placed]] = {}
    notes = [note for file in files for note in file.demands[0].notes]
    for file, demands in zip(files, shared, strict=True):
        summed = []
        renamed = []
        for demand in demands:
            key = heading_key(demand.label) if len(files) > 1 else demand.label
            earlier = [other for other in holders.get(key, ()) if other is not file]
            if earlier and all(_lie_apart(file, other) for other in earlier):
                summed.append(repr(demand.label))
                demand = added(amounts[key], demand)
            elif key in amounts:
                renamed.append(repr(demand.label))
                key = f"{demand.label} ({file.name})"
                while key in amounts:
                    key += "'"
                demand = replace(demand, label=key)
            amounts[key] = demand
            holders.setdefault(key, []).append(file)
        if summed:
            notes.append(f"{file.name} covers other ground, so its {listed(summed)} was added to the earlier files'.")
        if renamed:
            notes.append(f"{file.name} has {listed(renamed)} for the same ground as an earlier file. It is kept apart.")
        if len(files) > 1 and not any(demand.weights.any() for demand in demands):
            notes.append(f"None of the demand in {file.name} lies on {network.name}.")
    by_label = {
        each.label: replace(each, notes=tuple(dict.fromkeys((*notes, *each.notes)))) for each in amounts.values()
    }
    by_file = [[each.label for key, each in amounts.items() if holders[key][0] is file] for file in files]
    return [by_label.pop(_lead(by_file, column)), *by_label.values()]


def _named_for_its_file(file: Placed, column: str | None) -> Placed:
    """Return a file with its name in its notes, and in place of a label such as "count" that says nothing."""
    stem = file.name.partition(".")[0] or file.name
    demands = []
    for demand in file.demands:
        label = demand.label
        untelling = heading_key(label) in _UNTELLING and heading_key(label) != heading_key(column or "")
        # A raster's lone band is called population only for want of a name.
        if len(file.demands) == 1 and (untelling or (file.is_raster and label == "population")):
            if _JOBS.search(stem):
                label = "jobs"
            elif untelling:
                label = "population" if _PEOPLE.search(stem) else stem
        notes = (
            note if file.name in note or note == file.credit else Message(f"{file.name}: ", note)
            for note in demand.notes
        )
        demands.append(replace(demand, label=label, notes=tuple(notes)))
    return file._replace(demands=demands)


def _lie_apart(first: Placed, second: Placed) -> bool:
    """Return whether two files are for different areas, such as two counties, and not two counts of one."""
    here, there = (np.sum([demand.weights for demand in file.demands], axis=0) for file in (first, second))
    both = (here > 0) & (there > 0)
    return all(weights[both].sum() <= _MOST_SHARED * weights.sum() for weights in (here, there))


def _lead(by_file: list[list[str]], column: str | None) -> str:
    """Return the chosen amount, or else the first that counts people, or else the first file's one amount."""
    labels = [label for file in by_file for label in file]
    if column is not None:
        return leading(labels, column, f"The demand has no column {column!r}")
    if people := next(filter(None, map(people_among, by_file)), None):
        return people
    # Beside jobs, the other file is likely to be the people.
    first = min(filter(None, by_file), key=lambda file: bool(_JOBS.search(file[0])))
    # A total leads its own parts, which are named after it.
    if all(label.startswith(f"{first[0]} ") for label in first[1:]):
        return first[0]
    raise column_choice("The demand has several columns of numbers", labels)
