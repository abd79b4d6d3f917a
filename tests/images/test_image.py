import numpy as np
import pytest

from sklearn_csim._images.image import select


@pytest.mark.parametrize("dtype", ["?", "i1", ">u2", "f2", ">f4", "f8", "i8", "g"])
def test_select_is_where(dtype):
    random = np.random.default_rng(0)
    first, second = random.integers(-2, 3, (2, 6, 5, 3)).astype(dtype)
    if first.dtype.kind == "f":
        first[0], second[1] = np.nan, -np.inf
    first, second = first.T, second.T  # As when the channels come last.
    where = random.random((1, 5, 6)) < 0.5
    result = select(where, first, second)
    np.testing.assert_array_equal(result, np.where(where, first, second))
