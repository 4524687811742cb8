"""Random numbers for kernels. The whole state is one number in an array, so a seed gives the same run anywhere."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from kstep_core.runtime.compiler import inlined

Dice = NDArray[np.unsignedinteger]
"""The state of a random number generator, in one 64-bit number."""


def new_dice(seed: int | Sequence[int]) -> Dice:
    """Return the state that a seed starts from."""
    return np.random.SeedSequence(seed).generate_state(1, np.uint64)


@inlined
def roll(dice: Dice, sides: int) -> int:
    """Return a number below `sides`, from the upper half of a linear congruential generator."""
    dice[0] = dice[0] * np.uint64(6364136223846793005) + np.uint64(1442695040888963407)
    return (np.int64(dice[0] >> np.uint64(33)) * sides) >> 31  # type: ignore[return-value]


@inlined
def fraction(dice: Dice) -> float:
    """Return a number from 0 up to, but not including, 1."""
    return roll(dice, 1 << 30) / (1 << 30)
