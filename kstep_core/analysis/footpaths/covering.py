"""Maximal covering (Church and ReVelle, 1974): choose some rows of a matrix so that their columns weigh the most.

Give each column a multiplier u from 0 to its weight w. A set of N rows then covers no more than the sum of all w - u,
plus the N greatest *scores*, where a row's score is the sum of its columns' multipliers (Galvão and ReVelle, 1996).
The same sum, with one row forced in, shows that most rows are in no set better than the greedy one. HiGHS solves the
rest.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import sparse

from kstep_core.analysis.programs import Program, maximise
from kstep_core.arrays import FloatArray, Int64Array
from kstep_core.run import Run

TOLERANCE = 1e-9
"""Sums that differ by less than this share of themselves are equal."""

_SUBGRADIENT_STEPS = 150
_STEPS_BEFORE_HALVING = 10
_MOST_BRANCHES = 2000
_MOST_ROWS_COMPARED = 5000


class Cover(NamedTuple):
    """The chosen rows, what they cover, and what no set of as many rows covers more than."""

    rows: Int64Array
    value: float
    bound: float


class Needs(NamedTuple):
    """Column j is a need of the weight ``owners[j]``, and any row that is marked in it meets that need."""

    met_by: sparse.csr_array
    owners: Int64Array


class Relaxation(NamedTuple):
    """A bound, and the rows' scores from which it comes."""

    bound: float
    scores: FloatArray


def best_cover(covers: sparse.csr_array, weights: FloatArray, costs: Int64Array, count: int, run: Run) -> Cover:
    """Return the best `count` rows, or fewer if more would add nothing. Between equal rows, the cheaper is taken."""
    rows = greedy_cover(covers, weights, costs, count)
    value = covered_weight(covers, weights, rows)
    if count == 1 or len(rows) < count:
        return Cover(rows, value, value)
    hopeful, bound = hopeful_rows(covers, weights, count, value, run)
    if len(hopeful):
        needs = [Needs(covers[hopeful], np.arange(len(weights)))]
        chosen, program_bound = meet_needs(needs, weights, costs[hopeful], count, run)
        bound = min(bound, max(program_bound, value))
        if (better := covered_weight(covers, weights, hopeful[chosen])) > value:
            rows = hopeful[chosen]
            value = better
    if bound <= value * (1 + TOLERANCE):
        bound = value
    return Cover(_cheapened(covers, costs, rows), value, bound)


def hopeful_rows(
    covers: sparse.csr_array, weights: FloatArray, count: int, known: float, run: Run
) -> tuple[Int64Array, float]:
    """Return the rows that may be in a set of `count` that covers more than `known`, and a bound on any set."""
    bound, scores = _relax(covers, weights, count, known, run)
    least_of_the_best = np.sort(scores)[-count:][0]
    with_row = bound - np.maximum(least_of_the_best - scores, 0)
    return np.flatnonzero(with_row > known * (1 + TOLERANCE)), bound


def covered_weight(covers: sparse.csr_array, weights: FloatArray, rows: Int64Array) -> float:
    """Return the weight of the columns that some rows cover."""
    return float(weights[np.unique(covers[rows].indices)].sum())


def greedy_cover(covers: sparse.csr_array, weights: FloatArray, costs: Int64Array, count: int) -> Int64Array:
    """Return up to `count` rows, each of which adds the most to those before it."""
    by_column = covers.tocsc()
    left = weights.copy()
    gains = covers @ left
    rows: list[int] = []
    # Subtraction leaves crumbs of rounding, which are not gains.
    least = TOLERANCE * weights.min(initial=np.inf)
    while len(rows) < count and gains.max(initial=0) > least:
        tied = np.flatnonzero(gains >= gains.max() * (1 - TOLERANCE))
        row = int(tied[np.argmin(costs[tied])])
        columns = _columns(covers, row)
        if left[columns].any():
            rows.append(row)
        gains -= by_column[:, columns] @ left[columns]
        gains[row] = 0
        left[columns] = 0
    return np.array(rows, np.int64)


def _relax(covers: sparse.csr_array, weights: FloatArray, count: int, known: float, run: Run) -> Relaxation:
    """Return the least Lagrangian bound that subgradient steps find. `known` is a value that no bound is below."""
    count = min(count, covers.shape[0])
    weights = np.where(np.bincount(covers.indices, minlength=len(weights)) > 0, weights, 0)
    best = Relaxation(float(weights.sum()), np.zeros(covers.shape[0]))
    multipliers = weights.copy()
    step = 2.0
    since_progress = 0
    for _ in range(_SUBGRADIENT_STEPS):
        scores = covers @ multipliers
        top = np.argpartition(scores, -count)[-count:]
        bound = float((weights - multipliers).sum() + scores[top].sum())
        since_progress += 1
        if bound < best.bound:
            best = Relaxation(bound, scores)
            since_progress = 0
        elif since_progress % _STEPS_BEFORE_HALVING == 0:
            step /= 2
        times_covered = np.bincount(np.concatenate([_columns(covers, row) for row in top]), minlength=len(weights))
        slope = times_covered - 1.0
        slope[((slope < 0) & (multipliers >= weights)) | ((slope > 0) & (multipliers <= 0))] = 0
        # Each multiplier moves in proportion to its weight, as weights differ by orders of magnitude.
        size = slope**2 @ weights
        if not size or best.bound <= known * (1 + TOLERANCE) or run.over:
            break
        multipliers = np.clip(multipliers - step * (bound - known) / size * slope * weights, 0, weights)
    return best


def _columns(covers: sparse.csr_array, row: int) -> Int64Array:
    return covers.indices[covers.indptr[row] : covers.indptr[row + 1]]


def _undominated(covers: sparse.csr_array, costs: Int64Array) -> Int64Array:
    """Return the rows whose columns are not all in another row. Of equal rows, the cheapest stays."""
    if len(costs) > _MOST_ROWS_COMPARED:
        return np.arange(len(costs))
    sizes = np.diff(covers.indptr)
    rank = np.argsort(np.lexsort((costs, -sizes)))
    shared = (covers @ covers.T).tocoo()
    beaten = (shared.data == sizes[shared.row]) & (rank[shared.col] < rank[shared.row])
    return np.setdiff1d(np.arange(len(costs)), shared.row[beaten])


def meet_needs(
    needs: Sequence[Needs], weights: FloatArray, costs: Int64Array, count: int, run: Run
) -> tuple[Int64Array, float]:
    """Return the rows that HiGHS finds to meet all the needs of the most weight, and its bound on that weight."""
    met_by = sparse.hstack([need.met_by for need in needs], format="csr")
    owners = np.concatenate([need.owners for need in needs])
    rows = _undominated(met_by, costs)
    met_by = met_by[rows].tocsc()
    possible = np.setdiff1d(owners, owners[np.diff(met_by.indptr) == 0])
    if not len(possible):
        return rows[:0], 0.0
    needed = np.isin(owners, possible)
    need_count = int(needed.sum())
    of_owner = (np.ones(need_count), (np.arange(need_count), np.searchsorted(possible, owners[needed])))
    is_met = sparse.hstack((-met_by[:, needed].T, sparse.csr_array(of_owner)))
    how_many = sparse.csr_array(np.concatenate((np.ones(len(rows)), np.zeros(len(possible))))[None])
    # Weights are scaled, so that HiGHS's tolerances mean the same for shares as for millions.
    unit = weights[possible].mean()
    program = Program(
        gains=np.concatenate((np.zeros(len(rows)), weights[possible] / unit)),
        rows=sparse.vstack((is_met, how_many)),
        low=np.full(need_count + 1, -np.inf),
        high=np.append(np.zeros(need_count), count),
        whole=len(rows),
    )
    x, bound = maximise(program, run, mip_max_nodes=_MOST_BRANCHES)
    if x is None:
        return rows[:0], np.inf
    return rows[x[: len(rows)] > 0.5], bound * unit


def _cheapened(covers: sparse.csr_array, costs: Int64Array, rows: Int64Array) -> Int64Array:
    """Replace each row by the cheapest that has all the columns that it alone covers, and drop it if there are none."""
    by_column = covers.tocsc()
    times_covered = np.bincount(covers[rows].indices, minlength=covers.shape[1])
    kept = []
    for row in rows.tolist():
        columns = _columns(covers, row)
        times_covered[columns] -= 1
        own = columns[times_covered[columns] == 0]
        if len(own):
            others, shared = np.unique(by_column[:, own].indices, return_counts=True)
            as_good = others[shared == len(own)]
            kept.append(int(as_good[np.argmin(costs[as_good])]))
            times_covered[_columns(covers, kept[-1])] += 1
    return np.array(kept, np.int64)
