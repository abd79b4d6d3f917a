"""`simd` as NumPy arrays, for ``NUMBA_DISABLE_JIT=1``. Slow, and checks bounds."""

import operator
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

# Sixteen float32 fill a cache line, and the widest register of today's processors.
WIDTH = 16
# Eight are one line of a patch.
OCTET = 8


def inlined(function: Callable[..., Any]) -> Callable[..., Any]:
    """Return the helper as it is; give its module a ``max`` and ``min`` for lanes."""
    # Python's own cannot be overloaded.
    function.__globals__.setdefault("max", _max)
    function.__globals__.setdefault("min", _min)
    return function


def load(array: np.ndarray, index: Any) -> np.ndarray:
    """Return the lanes that start at ``array[index]``."""
    return _view(array, index, WIDTH).copy()


def store(array: np.ndarray, index: Any, lanes: np.ndarray) -> None:
    """Write the lanes from ``array[index]`` on."""
    _view(array, index, len(lanes))[:] = lanes


def splat(value: Any) -> np.ndarray:
    """Return the same float in every lane."""
    return np.full(WIDTH, value)


def load8(array: np.ndarray, index: Any) -> np.ndarray:
    """Return the eight lanes that start at ``array[index]``."""
    return _view(array, index, OCTET).copy()


def splat8(value: Any) -> np.ndarray:
    """Return the same float in eight lanes."""
    return np.full(OCTET, value)


def spread8(array: np.ndarray, index: Any) -> np.ndarray:
    """Return ``array[index]`` in eight lanes."""
    return np.full(OCTET, array[index])


def find(lanes: np.ndarray, wanted: np.ndarray) -> int:
    """Return the first lane where both are equal, or ``WIDTH``."""
    return int(np.append(lanes == wanted, True).argmax())


def count_below(lanes: np.ndarray, bound: np.ndarray) -> int:
    """Return the number of lanes under the bound's."""
    return int(np.count_nonzero(lanes < bound))


def total(lanes: np.ndarray) -> Any:
    """Return the sum of the lanes."""
    return lanes.sum()


def largest(lanes: np.ndarray) -> Any:
    """Return the largest of the lanes."""
    return lanes.max()


def _extreme(
    builtin: Callable[..., Any], beats: Callable[..., Any], *values: Any, **options: Any
) -> Any:
    if len(values) == 2 and isinstance(values[0], np.ndarray):
        return np.where(beats(*values), *values)
    return builtin(*values, **options)


_max = partial(_extreme, max, operator.gt)
_min = partial(_extreme, min, operator.lt)


def _view(array: np.ndarray, index: Any, count: int) -> np.ndarray:
    start = index
    if array.ndim > 1 or isinstance(index, tuple):
        start = np.ravel_multi_index(np.array(index, np.intp, ndmin=1), array.shape)
    if not 0 <= start <= array.size - count:
        raise IndexError("The lanes run past the end of the array.")
    return array.reshape(-1)[start : start + count]
