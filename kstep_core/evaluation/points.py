"""The figures at each point of demand, and their sums and averages over people."""

from typing import NamedTuple

import numpy as np

from kstep_core.arrays import BoolArray, FloatArray, Int32Array

WORST_SERVED_SHARE = 0.1


class PointFigures(NamedTuple):
    """Each point of demand: its position and junction, its people, how they are served, and what they reach."""

    xy: FloatArray
    nodes: Int32Array
    people: FloatArray
    served: BoolArray
    frequent: BoolArray
    access: FloatArray


class GroupFigures(NamedTuple):
    """Some people: how many, how many are served and frequently, their mean access, and that of their worst tenth."""

    total: float
    served: float
    frequent: float
    access: float
    worst_tenth: float


def worst_tenth_of(people: FloatArray, access: FloatArray) -> FloatArray:
    """Return how many of the people at each point are among the tenth who reach least. Ties share alike."""
    _, level = np.unique(access, return_inverse=True)
    at_level = np.bincount(level, people)
    room = np.clip(WORST_SERVED_SHARE * people.sum() - (np.cumsum(at_level) - at_level), 0, at_level)
    return people * np.divide(room, at_level, out=np.zeros_like(room), where=at_level > 0)[level]


def mean_over(people: FloatArray, values: FloatArray) -> float:
    """Return the mean of some values over some people, or 0 if there are none."""
    return float((people * values).sum() / (people.sum() or 1))


def figures_for(people: FloatArray, points: PointFigures) -> GroupFigures:
    """Return the figures of some people, given how many of them are at each point."""
    return GroupFigures(
        total=float(people.sum()),
        served=float(people[points.served].sum()),
        frequent=float(people[points.frequent].sum()),
        access=mean_over(people, points.access),
        worst_tenth=mean_over(worst_tenth_of(people, points.access), points.access),
    )
