"""Pick a set from a pool of routes: by swaps from many starts, and by an integer program among the best of those."""

from collections.abc import Sequence

import numpy as np
from scipy import sparse

from kstep_core.analysis.lines.pool import Pool
from kstep_core.analysis.programs import Program, maximise
from kstep_core.arrays import FloatArray, Int64Array
from kstep_core.run import Run

_STARTS = 48
_NOISE = 1e-6
_UNITS = 1e4  # The total weight, as HiGHS sees it: large beside its tolerances.
PROGRAM_ROUTES = 24
_PROGRAM_NODES = 30


def _grouped(pool: Pool, numbers: Int64Array) -> tuple[sparse.csr_array, FloatArray]:
    """Return what some routes cover, with the sites that the same ones cover as one, and each such group's share."""
    covers = pool.covers(numbers)
    signatures = covers.T @ np.random.default_rng(0).random(len(numbers))
    _, firsts, groups = np.unique(signatures, return_index=True, return_inverse=True)
    return covers[:, firsts], np.bincount(groups, pool.weights) / pool.weights.sum()


def by_swaps(pool: Pool, numbers: Int64Array, start: Sequence[int], run: Run) -> list[list[int]]:
    """Return the sets of some routes that no swap improves, best first. `numbers` ascend, and hold those of `start`.

    This is the interchange heuristic of Teitz and Bart (1968). It starts from that set, and from many that are drawn
    at random from the relaxed one, and takes them all a step at a time.
    """
    covers, shares = _grouped(pool, numbers)
    covers = covers.astype(np.float32)
    covered = covers.T.astype(np.int8).toarray(order="C")
    column = shares.astype(np.float32)[:, None]
    odds = pool.mix[numbers] + len(start) / len(numbers)
    sets = np.random.default_rng(len(numbers)).choice(len(numbers), (_STARTS, len(start)), p=odds / odds.sum())
    sets[0] = np.searchsorted(numbers, start)
    moving = np.arange(_STARTS)
    while len(moving) and not run.over:
        times = covered[:, sets[moving]].sum(axis=2, dtype=np.int8)
        changed = np.zeros(len(moving), np.bool_)
        for slot in range(len(start)):
            held = sets[moving, slot]
            times -= covered[:, held]
            gains = covers @ (column * (times == 0))
            better = gains.max(axis=0) > gains[held, np.arange(len(moving))] + 10 * _NOISE
            sets[moving, slot] = np.where(better, gains.argmax(axis=0), held)
            times += covered[:, sets[moving, slot]]
            changed |= better
        moving = moving[changed]
    return sorted(np.unique(np.sort(numbers[sets]), axis=0).tolist(), key=pool.coverage, reverse=True)


def by_program(pool: Pool, sets: Sequence[Sequence[int]], run: Run) -> list[int]:
    """Return the best set that HiGHS finds among the routes of the first few of some sets, or the first of those."""
    count = len(sets[0])
    routes = list(dict.fromkeys(number for each in sets for number in each))
    numbers = np.array(routes[: max(PROGRAM_ROUTES, 2 * count)])
    if len(numbers) <= count + 1:  # Every other set is one swap away.
        return list(sets[0])
    covers, shares = _grouped(pool, numbers)
    # The variables are the routes, and then the groups. A group counts only if a route that covers it is chosen.
    groups = len(shares)
    rows = sparse.block_array([[-covers.T, sparse.eye_array(groups)], [np.ones((1, len(numbers))), None]])
    gains = np.concatenate((np.zeros(len(numbers)), _UNITS * shares))
    program = Program(gains, rows, np.full(groups + 1, -np.inf), np.append(np.zeros(groups), count), len(numbers))
    x, _ = maximise(program, run, mip_max_nodes=_PROGRAM_NODES)
    if x is None:
        return list(sets[0])
    chosen = numbers[np.argsort(-x[: len(numbers)], kind="stable")[:count]].tolist()
    return max(list(sets[0]), chosen, key=pool.coverage)
