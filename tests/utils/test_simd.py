import numba
import numpy as np
import pytest
from numpy.testing import assert_array_equal

from sklearn_csim._utils import plain_simd, simd
from sklearn_csim._utils.simd import WIDTH


def exercise(module, larger):
    """Return a function that uses every operation of a module of lanes."""
    load, store, splat = module.load, module.store, module.splat
    find, total, largest = module.find, module.total, module.largest

    def run(table, out):
        a, b = load(table, (0, 3)), load(table, (1, WIDTH))
        store(out, (0, 1), a * b - splat(table[0, 0]) + a)
        store(out[1], 1, larger(abs(a), b))
        peak = largest(b)
        return total(a), peak, find(b, splat(peak)), find(b, splat(peak) + splat(peak))

    return run


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
@pytest.mark.parametrize(
    "run",
    [numba.njit(exercise(simd, max)), exercise(plain_simd, plain_simd._max)],
    ids=["compiled", "plain"],
)
def test_lanes_agree_with_numpy(run, dtype):
    # Small whole numbers: the arithmetic is exact, and the largest occurs twice.
    table = np.random.default_rng(0).integers(-9, 9, (2, 2 * WIDTH)).astype(dtype)
    table[1, [WIDTH + 5, WIDTH + 11]] = 9
    a, b = table[0, 3 : 3 + WIDTH], table[1, WIDTH:]
    out = np.full((2, WIDTH + 2), 99, dtype)
    assert run(table, out) == (a.sum(), 9, 5, WIDTH)
    assert_array_equal(out[:, 1:-1], [a * b - table[0, 0] + a, np.maximum(abs(a), b)])
    assert_array_equal(out[:, [0, -1]], 99)


@pytest.mark.parametrize("is_compiled", [True, False])
def test_integer_lanes_agree_with_numpy(is_compiled):
    module, smaller = (simd, min) if is_compiled else (plain_simd, plain_simd._min)
    load, store, count_below = module.load, module.store, module.count_below

    def run(table):
        a, b = load(table, (0, 0)), load(table, (1, 0))
        store(table, (2, 0), smaller(a, b))
        return count_below(a, b)

    table = np.random.default_rng(0).integers(-4, 4, (3, WIDTH), np.int32)
    assert (numba.njit(run) if is_compiled else run)(table) == sum(table[0] < table[1])
    assert_array_equal(table[2], table[:2].min(axis=0))


def test_bounds_are_checked_on_request():
    @numba.njit(boundscheck=True)
    def read(vector, start):
        return simd.total(simd.load(vector, start))

    vector = np.ones(WIDTH + 4)
    assert read(vector, 4) == WIDTH
    for start in (5, -1):
        with pytest.raises(IndexError):
            read(vector, start)
    with pytest.raises(IndexError):
        plain_simd.load(vector, 5)
