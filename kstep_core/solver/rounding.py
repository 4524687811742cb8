"""Weights as whole numbers, so that the search is exact."""

import math
from typing import NamedTuple

import numpy as np

from kstep_core.arrays import FloatArray, Int64Array

_FRACTION_BITS = 36
_EXACT_BITS = 44  # Sums of these over many arcs still fit 64 bits.
_FLOAT_NOISE = 1e-15
_LARGEST_EXPONENT = 300  # Floats end a little past it.


class Whole(NamedTuple):
    """`weights` are `scale` times the true ones, rounded. That moves no two routes' difference by over `precision`."""

    weights: Int64Array
    scale: float
    precision: float


def divide_up(amount: int, divisor: int) -> int:
    """Return a quotient, rounded up."""
    return -(-amount // divisor)


def make_whole(weights: FloatArray, bits: int) -> Whole:
    """Return weights as whole numbers whose total fits `bits` bits. Whole ones stay as they are, where they fit."""
    total = float(weights.sum())
    if total < 2 ** min(bits, _EXACT_BITS) and (weights == np.rint(weights)).all():
        return Whole(weights.astype(np.int64), 1.0, 0.0)
    # A power of ten keeps decimal weights exact.
    spare_digits = math.floor(math.log10(2 ** min(bits, _FRACTION_BITS)) - math.log10(total))
    scale = 10.0 ** min(spare_digits, _LARGEST_EXPONENT)
    whole = np.rint(weights * scale)
    error = float(np.abs(whole / scale - weights).sum())
    return Whole(whole.astype(np.int64), scale, error if error > _FLOAT_NOISE * total else 0.0)
