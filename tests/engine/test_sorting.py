import numpy as np
import pytest

from mediator.engine.arrays.threads import sort_on_all_cores


@pytest.mark.parametrize("cores", [1, 2, 3])
def test_a_large_array_is_sorted_whole(cores):
    keys = np.random.default_rng(1).integers(0, 50_000, 450_001)
    expected = sorted(keys.tolist())
    sort_on_all_cores(keys, cores)
    assert keys.tolist() == expected
