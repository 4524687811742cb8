import numpy as np
import pytest

from kstep_core.arrays import joined_ranges


@pytest.mark.parametrize("size", [0, 1, 20])
def test_joined_ranges_are_the_ranges_one_after_another(size):
    firsts, counts = np.random.default_rng(size).integers(0, 4, (2, size))
    expected = [number for first, count in zip(firsts, counts, strict=True) for number in range(first, first + count)]
    assert joined_ranges(firsts, counts).tolist() == expected
